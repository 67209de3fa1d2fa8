package render

import "math"

// crease is the cosine of the largest angle between two faces that are shaded as one smooth surface.
const crease = 0.75

// A mesh with more than mostTriangles is simplified on a grid of so many cells along its longest side.
const mostTriangles, cells = 50_000, 128

// Mesh is a surface, with a normal at each corner of each triangle.
type Mesh struct{ triangles, normals [][3]Point }

// NewMesh smooths the edges between faces that are nearly parallel. It keeps the triangles, unless there are too many to draw quickly.
func NewMesh(triangles [][3]Point) *Mesh {
	// A corner that very many faces share would take quadratic time.
	const mostShared = 32
	if len(triangles) > mostTriangles {
		triangles = simplify(triangles)
	}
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

// simplify moves each corner to the first one in its cell of a grid, and drops the triangles that vanish.
// This is vertex clustering (Rossignac and Borrel, 1993).
func simplify(triangles [][3]Point) (kept [][3]Point) {
	low, high := triangles[0][0], triangles[0][0]
	for _, t := range triangles {
		for axis := range low {
			low[axis], high[axis] = min(low[axis], t[0][axis], t[1][axis], t[2][axis]), max(high[axis], t[0][axis], t[1][axis], t[2][axis])
		}
	}
	size, first := max(high[0]-low[0], high[1]-low[1], high[2]-low[2])/cells, map[[3]int]Point{}
	for _, t := range triangles {
		for i, p := range t {
			cell := [3]int{int((p[0] - low[0]) / size), int((p[1] - low[1]) / size), int((p[2] - low[2]) / size)}
			if _, seen := first[cell]; !seen {
				first[cell] = p
			}
			t[i] = first[cell]
		}
		if t[0] != t[1] && t[1] != t[2] && t[2] != t[0] {
			kept = append(kept, t)
		}
	}
	return kept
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
