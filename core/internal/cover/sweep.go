package cover

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/internal/mesh"
)

// Travel is the range of a joint, from where it is now. Its axis has length 1, and passes through the origin.
type Travel struct {
	Origin, Axis mesh.Point
	Slides       bool
	Low, High    float64
}

// Sweep returns a piece that contains another wherever a joint takes it.
func Sweep(c collision.Convex, t Travel) collision.Convex {
	const longestStep = math.Pi / 16
	origin, axis := mesh.Vec(t.Origin), mesh.Vec(t.Axis)
	var points []r3.Vec
	bulge := 0.0
	for _, point := range c.Points {
		p := mesh.Vec(point)
		if t.Slides {
			points = append(points, r3.Add(p, r3.Scale(t.Low, axis)), r3.Add(p, r3.Scale(t.High, axis)))
			continue
		}
		low, span := t.Low, t.High-t.Low
		if !(span < 2*math.Pi) {
			low, span = 0, 2*math.Pi
		}
		steps, arm := math.Floor(span/longestStep)+1, r3.Sub(p, origin)
		for i := 0.0; i <= steps; i++ {
			points = append(points, r3.Add(origin, r3.Rotate(arm, low+span*i/steps, axis)))
		}
		bulge = max(bulge, r3.Norm(r3.Cross(axis, arm))*(1-math.Cos(span/steps/2))) // of an arc from its chord
	}
	swept := enclose(points, mostCorners, slack).convex()
	swept.Radius += c.Radius + bulge
	return swept
}
