package cover

// A set of points is enclosed by the hull of a few of them and a radius: the point that is furthest from the hull is added until
// that distance, which becomes the radius, is small (Kamenev's estimate refinement). The points are first rounded to a grid of
// integers, on which the side of a face is decided exactly. So the hull is truly convex however many points share a plane, as in CAD.

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/internal/mesh"
)

// gridSteps keeps the determinant of three differences within an int64.
const gridSteps = 1 << 20

type gridPoint struct{ x, y, z int64 }

func (a gridPoint) minus(b gridPoint) gridPoint { return gridPoint{a.x - b.x, a.y - b.y, a.z - b.z} }
func (a gridPoint) dot(b gridPoint) int64       { return a.x*b.x + a.y*b.y + a.z*b.z }
func (a gridPoint) vec() r3.Vec                 { return r3.Vec{X: float64(a.x), Y: float64(a.y), Z: float64(a.z)} }

func (a gridPoint) cross(b gridPoint) gridPoint {
	return gridPoint{a.y*b.z - a.z*b.y, a.z*b.x - a.x*b.z, a.x*b.y - a.y*b.x}
}

type face struct {
	corners [3]gridPoint
	// normal points outward.
	normal gridPoint
}

func newFace(a, b, c gridPoint) face {
	return face{[3]gridPoint{a, b, c}, b.minus(a).cross(c.minus(a))}
}

func (f *face) height(p gridPoint) int64 { return f.normal.dot(p.minus(f.corners[0])) }

// hull is a convex polyhedron on a grid. Each of the points that it was made from is within radius of it.
type hull struct {
	faces        []face
	origin       r3.Vec
	step, radius float64
}

// enclose adds up to so many corners, until the radius is at most slack for each corner that it has.
func enclose(points []r3.Vec, most int, slack float64) *hull {
	box := boundsOf(points)
	size := box.Size()
	h := &hull{origin: box.Min, step: max(size.X, size.Y, size.Z, 1e-3) / gridSteps}
	type outlier struct {
		gridPoint
		// bound is the square of a distance from the hull, which has grown since.
		bound float64
	}
	onGrid, outside := make([]gridPoint, len(points)), make([]outlier, len(points))
	for i, p := range points {
		p = r3.Scale(1/h.step, r3.Sub(p, h.origin))
		onGrid[i] = gridPoint{int64(p.X + 0.5), int64(p.Y + 0.5), int64(p.Z + 0.5)}
		outside[i] = outlier{onGrid[i], math.Inf(1)}
	}
	h.begin(onGrid)
	for corners := 4; ; corners++ {
		var furthest outlier
		// A sparse pass first finds a far point, which spares most of the others their measurement.
		for _, stride := range []int{16, 1} {
			for i := 0; i < len(outside); i += stride {
				if o := &outside[i]; o.bound > furthest.bound {
					if o.bound = h.distanceSquared(o.gridPoint); o.bound > furthest.bound {
						furthest = *o
					}
				}
			}
		}
		// Rounding has moved each point by under a step.
		if h.radius = (math.Sqrt(furthest.bound) + 1) * h.step; furthest.bound == 0 || corners >= most || h.radius <= slack*float64(corners) {
			return h
		}
		h.add(furthest.gridPoint)
	}
}

// begin makes a large tetrahedron. Points that span none get one that is a step thick.
func (h *hull) begin(points []gridPoint) {
	furthest := func(near gridPoint, distance func(gridPoint) float64) (best gridPoint) {
		most := 0.0
		for _, candidates := range [][]gridPoint{points, {near.minus(gridPoint{x: 1}), near.minus(gridPoint{y: 1}), near.minus(gridPoint{z: 1})}} {
			for _, p := range candidates {
				if d := distance(p); d > most {
					best, most = p, d
				}
			}
			if most > 0 {
				break
			}
		}
		return best
	}
	a := slices.MinFunc(points, func(p, q gridPoint) int { return int(p.minus(q).dot(gridPoint{3, 2, 1})) })
	b := furthest(a, func(p gridPoint) float64 { return r3.Norm2(p.minus(a).vec()) })
	c := furthest(a, func(p gridPoint) float64 { return r3.Norm2(b.minus(a).cross(p.minus(a)).vec()) })
	base := newFace(a, b, c)
	d := furthest(a, func(p gridPoint) float64 { return math.Abs(float64(base.height(p))) })
	if base.height(d) > 0 {
		b, c = c, b
	}
	h.faces = []face{newFace(a, b, c), newFace(b, a, d), newFace(c, b, d), newFace(a, c, d)}
}

// distanceSquared is in steps. The nearest point is on a face that the point is above.
func (h *hull) distanceSquared(p gridPoint) float64 {
	least := math.Inf(1)
	for i := range h.faces {
		if f := &h.faces[i]; f.height(p) > 0 {
			t := triangle{f.corners[0].vec(), f.corners[1].vec(), f.corners[2].vec()}
			least = min(least, t.distanceSquared(p.vec()))
		}
	}
	if math.IsInf(least, 1) {
		return 0
	}
	return least
}

// add replaces the faces that a point is above by a cone from it to their horizon.
func (h *hull) add(p gridPoint) {
	var edges [][2]gridPoint
	h.faces = slices.DeleteFunc(h.faces, func(f face) bool {
		above := f.height(p) > 0
		if c := f.corners; above {
			edges = append(edges, [2]gridPoint{c[0], c[1]}, [2]gridPoint{c[1], c[2]}, [2]gridPoint{c[2], c[0]})
		}
		return above
	})
	for _, e := range edges {
		if !slices.Contains(edges, [2]gridPoint{e[1], e[0]}) {
			h.faces = append(h.faces, newFace(e[0], e[1], p))
		}
	}
}

func (h *hull) place(p gridPoint) r3.Vec { return r3.Add(h.origin, r3.Scale(h.step, p.vec())) }

func (h *hull) corners() (corners []r3.Vec) {
	for _, f := range h.faces {
		for _, corner := range f.corners {
			if p := h.place(corner); !slices.Contains(corners, p) {
				corners = append(corners, p)
			}
		}
	}
	return corners
}

func (h *hull) volume() (volume float64) {
	for i := range h.faces {
		volume -= float64(h.faces[i].height(h.faces[0].corners[0]))
	}
	return volume * h.step * h.step * h.step / 6
}

func (h *hull) convex() collision.Convex {
	c := collision.Convex{Radius: h.radius}
	for _, p := range h.corners() {
		c.Points = append(c.Points, mesh.PointOf(p))
	}
	return c
}
