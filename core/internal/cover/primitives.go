package cover

import (
	"math"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/internal/mesh"
)

const (
	// A cylinder's prism has so many sides that its edges stand out by at most prismWaste, in metres.
	prismWaste             = 0.0025
	fewestSides, mostSides = 8, 64
	// A round surface is drawn with so many facets about its axis.
	facets = 24
)

// Box returns a box about the origin. Its cover is exact.
func Box(size mesh.Point) Solid {
	corners := make([]mesh.Point, 8)
	for i := range corners {
		for axis := range size {
			corners[i][axis] = size[axis] * (float64(i>>axis&1) - 0.5)
		}
	}
	s := Solid{Pieces: []collision.Convex{{Points: corners}}}
	for _, f := range [][4]int{{0, 2, 3, 1}, {4, 5, 7, 6}, {0, 1, 5, 4}, {2, 6, 7, 3}, {0, 4, 6, 2}, {1, 3, 7, 5}} {
		a, b, c, d := corners[f[0]], corners[f[1]], corners[f[2]], corners[f[3]]
		s.Triangles = append(s.Triangles, mesh.Triangle{a, b, c}, mesh.Triangle{a, c, d})
	}
	return s
}

// Capsule returns all that is within a radius of a stretch of the z axis about the origin. With no length it is a sphere.
// Its cover is exact.
func Capsule(radius, length float64) Solid {
	piece := collision.Convex{Points: []mesh.Point{{2: -length / 2}, {2: length / 2}}, Radius: radius}
	if length == 0 {
		piece.Points = []mesh.Point{{}}
	}
	var profile [][2]float64
	for half, centre := range []float64{-length / 2, length / 2} {
		for i := range facets/4 + 1 {
			sin, cos := math.Sincos(2 * math.Pi * float64(i+half*facets/4) / facets)
			profile = append(profile, [2]float64{radius * sin, centre - radius*cos})
		}
	}
	return Solid{Triangles: revolve(profile), Pieces: []collision.Convex{piece}}
}

// Cylinder returns a cylinder along z, about the origin. Its cover is the prism whose sides touch it.
func Cylinder(radius, length float64) Solid {
	sides := fewestSides
	outer := func() float64 { return radius / math.Cos(math.Pi/float64(sides)) }
	for sides < mostSides && outer()-radius > prismWaste {
		sides += 4 // so that the prism is exact along x and y
	}
	var prism collision.Convex
	for i := range sides {
		sin, cos := math.Sincos(math.Pi * float64(2*i+1) / float64(sides))
		prism.Points = append(prism.Points, mesh.Point{outer() * cos, outer() * sin, -length / 2}, mesh.Point{outer() * cos, outer() * sin, length / 2})
	}
	profile := [][2]float64{{0, -length / 2}, {radius, -length / 2}, {radius, length / 2}, {0, length / 2}}
	return Solid{Triangles: revolve(profile), Pieces: []collision.Convex{prism}, Waste: outer() - radius}
}

// revolve turns a line of points (radius, z) about the z axis. The line begins and ends on the axis.
func revolve(profile [][2]float64) (triangles []mesh.Triangle) {
	at := func(ring, facet int) mesh.Point {
		sin, cos := math.Sincos(2 * math.Pi * float64(facet%facets) / facets)
		return mesh.Point{profile[ring][0] * cos, profile[ring][0] * sin, profile[ring][1]}
	}
	for ring := range len(profile) - 1 {
		for i := 0; i < facets && profile[ring] != profile[ring+1]; i++ {
			if ring > 0 {
				triangles = append(triangles, mesh.Triangle{at(ring, i), at(ring, i+1), at(ring+1, i+1)})
			}
			if ring+2 < len(profile) {
				triangles = append(triangles, mesh.Triangle{at(ring, i), at(ring+1, i+1), at(ring+1, i)})
			}
		}
	}
	return triangles
}
