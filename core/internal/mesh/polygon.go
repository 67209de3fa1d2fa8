package mesh

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

// mostEars bounds the corners of a polygon that is cut by ear clipping, which takes cubic time at worst.
const mostEars = 256

// appendPolygon cuts a polygon into triangles. What has no ear becomes a fan, which covers it and perhaps more.
func appendPolygon(triangles []Triangle, corners []Point) ([]Triangle, error) {
	if len(triangles)+len(corners)-2 > MaxTriangles {
		return nil, errTooMany
	}
	if n := len(corners); n > 3 && n <= mostEars {
		var normal r3.Vec
		for i := 2; i < n; i++ {
			normal = r3.Add(normal, area(corners[0], corners[i-1], corners[i]))
		}
		corners = slices.Clone(corners)
		// The bound on misses keeps the time quadratic.
		for i, misses := 1, 0; len(corners) > 3 && misses < 4*n; i %= len(corners) {
			ear := Triangle{corners[(i+len(corners)-1)%len(corners)], corners[i], corners[(i+1)%len(corners)]}
			if isEar(ear, corners, normal) {
				triangles, corners = append(triangles, ear), slices.Delete(corners, i, i+1)
			} else {
				i, misses = i+1, misses+1
			}
		}
	}
	return appendFan(triangles, corners), nil
}

func appendFan(triangles []Triangle, corners []Point) []Triangle {
	for i := 2; i < len(corners); i++ {
		triangles = append(triangles, Triangle{corners[0], corners[i-1], corners[i]})
	}
	return triangles
}

// area returns a triangle's normal, as long as twice its area.
func area(a, b, c Point) r3.Vec { return r3.Cross(r3.Sub(Vec(b), Vec(a)), r3.Sub(Vec(c), Vec(a))) }

func isEar(t Triangle, corners []Point, normal r3.Vec) bool {
	turnsLeft := func(a, b, c Point) bool { return r3.Dot(area(a, b, c), normal) >= 0 }
	return turnsLeft(t[0], t[1], t[2]) && !slices.ContainsFunc(corners, func(p Point) bool {
		return turnsLeft(t[2], t[0], p) && turnsLeft(t[0], t[1], p) && turnsLeft(t[1], t[2], p) && !slices.Contains(t[:], p)
	})
}
