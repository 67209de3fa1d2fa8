package render

import "math"

// crease is the cosine of the largest angle between two faces that are shaded as one smooth surface.
const crease = 0.75

// Mesh is a surface, with a normal at each corner of each triangle.
type Mesh struct{ triangles, normals [][3]Point }

// NewMesh smooths the edges between faces that are nearly parallel. It keeps the triangles.
func NewMesh(triangles [][3]Point) *Mesh {
	// A corner that very many faces share would take quadratic time.
	const mostShared = 32
	faces, shared := make([]Point, len(triangles)), map[Point][]int{}
	for i, t := range triangles {
		faces[i] = unit(cross(minus(t[1], t[0]), minus(t[2], t[0])))
		for _, corner := range t {
			if len(shared[corner]) < mostShared {
				shared[corner] = append(shared[corner], i)
			}
		}
	}
	m := &Mesh{triangles, make([][3]Point, len(triangles))}
	for i, t := range triangles {
		for j, corner := range t {
			sum := faces[i]
			for _, other := range shared[corner] {
				if other != i && dot(faces[i], faces[other]) > crease {
					sum = plus(sum, 1, faces[other])
				}
			}
			m.normals[i][j] = unit(sum)
		}
	}
	return m
}

// Sphere returns the sphere of radius 1 about the origin.
func Sphere() *Mesh {
	const rings, facets = 20, 40
	at := func(ring, facet int) Point {
		sinR, cosR := math.Sincos(math.Pi * float64(ring) / rings)
		sinF, cosF := math.Sincos(2 * math.Pi * float64(facet) / facets)
		return Point{sinR * cosF, sinR * sinF, cosR}
	}
	m := &Mesh{}
	for ring := range rings {
		for facet := range facets {
			a, b, c, d := at(ring, facet), at(ring+1, facet), at(ring+1, facet+1), at(ring, facet+1)
			m.triangles = append(m.triangles, [3]Point{a, b, c}, [3]Point{a, c, d})
		}
	}
	m.normals = m.triangles
	return m
}
