package cover

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

type triangle [3]r3.Vec

// normal is as long as twice the area.
func (t *triangle) normal() r3.Vec { return r3.Cross(r3.Sub(t[1], t[0]), r3.Sub(t[2], t[0])) }

func (t *triangle) centre() r3.Vec { return r3.Scale(1.0/3, r3.Add(t[0], r3.Add(t[1], t[2]))) }

// distanceSquared is to a point that is surely in the triangle, so that rounding in a sliver cannot make it too small.
func (t *triangle) distanceSquared(p r3.Vec) float64 {
	ab, ac, ap, normal := r3.Sub(t[1], t[0]), r3.Sub(t[2], t[0]), r3.Sub(p, t[0]), t.normal()
	area := r3.Norm2(normal)
	toB, toC := r3.Dot(r3.Cross(ap, ac), normal)/area, r3.Dot(r3.Cross(ab, ap), normal)/area
	if toB >= 0 && toC >= 0 && toB+toC <= 1 {
		return r3.Norm2(r3.Sub(ap, r3.Add(r3.Scale(toB, ab), r3.Scale(toC, ac))))
	}
	return min(fromSegment(ap, ab), fromSegment(ap, ac), fromSegment(r3.Sub(p, t[1]), r3.Sub(t[2], t[1])))
}

// fromSegment returns the squared distance of p from the segment between the origin and an end.
func fromSegment(p, end r3.Vec) float64 {
	switch along, length := r3.Dot(p, end), r3.Norm2(end); {
	case along <= 0:
		return r3.Norm2(p)
	case along >= length:
		return r3.Norm2(r3.Sub(p, end))
	default:
		return r3.Norm2(r3.Sub(p, r3.Scale(along/length, end)))
	}
}

// crossing is +1 if a ray passes through the triangle along its normal, −1 if against it, and otherwise 0 (Möller and Trumbore).
func (t *triangle) crossing(from, direction r3.Vec) int {
	ab, ac, ap := r3.Sub(t[1], t[0]), r3.Sub(t[2], t[0]), r3.Sub(from, t[0])
	p, q := r3.Cross(direction, ac), r3.Cross(ap, ab)
	determinant := r3.Dot(ab, p)
	toB, toC := r3.Dot(ap, p)/determinant, r3.Dot(direction, q)/determinant
	if !(toB >= 0 && toC >= 0 && toB+toC <= 1 && r3.Dot(ac, q)/determinant > 0) {
		return 0
	}
	return -int(math.Copysign(1, determinant))
}

func lesser(a, b r3.Vec) r3.Vec  { return r3.Vec{X: min(a.X, b.X), Y: min(a.Y, b.Y), Z: min(a.Z, b.Z)} }
func greater(a, b r3.Vec) r3.Vec { return r3.Vec{X: max(a.X, b.X), Y: max(a.Y, b.Y), Z: max(a.Z, b.Z)} }

// extend is not [r3.Box.Union], which takes a flat box for none.
func extend(box r3.Box, points ...r3.Vec) r3.Box {
	for _, p := range points {
		box.Min, box.Max = lesser(box.Min, p), greater(box.Max, p)
	}
	return box
}

func boundsOf(points []r3.Vec) r3.Box {
	return extend(r3.Box{Min: points[0], Max: points[0]}, points...)
}

// surface is a bounding volume hierarchy of triangles. A node has either two halves or some triangles.
type surface struct {
	box       r3.Box
	halves    [2]*surface
	triangles []triangle
}

// newSurface reorders the triangles.
func newSurface(triangles []triangle, depth int) *surface {
	const leaf, deepest = 8, 48
	if len(triangles) <= leaf || depth == deepest {
		s := &surface{box: boundsOf(triangles[0][:]), triangles: triangles}
		for i := range triangles {
			s.box = extend(s.box, triangles[i][:]...)
		}
		return s
	}
	// Some of the triangles show well enough where the middle is.
	centres := boundsOf([]r3.Vec{triangles[0].centre()})
	for i := 0; i < len(triangles); i += 1 + len(triangles)/32 {
		centres = extend(centres, triangles[i].centre())
	}
	axis := slices.MaxFunc(axes, func(a, b r3.Vec) int { return cmp.Compare(r3.Dot(a, centres.Size()), r3.Dot(b, centres.Size())) })
	middle, count := r3.Dot(axis, centres.Center()), 0
	for i := range triangles {
		if r3.Dot(axis, triangles[i].centre()) < middle {
			triangles[i], triangles[count] = triangles[count], triangles[i]
			count++
		}
	}
	if count == 0 || count == len(triangles) {
		count = len(triangles) / 2
	}
	low, high := newSurface(triangles[:count], depth+1), newSurface(triangles[count:], depth+1)
	return &surface{box: extend(low.box, high.box.Min, high.box.Max), halves: [2]*surface{low, high}}
}

var axes = []r3.Vec{{X: 1}, {Y: 1}, {Z: 1}}

func (s *surface) boxDistanceSquared(p r3.Vec) float64 {
	return r3.Norm2(r3.Sub(p, greater(s.box.Min, lesser(p, s.box.Max))))
}

// distanceSquared returns the least of a point's and a known one. It stops at any that is no more than enough.
func (s *surface) distanceSquared(p r3.Vec, least, enough float64) float64 {
	for i := range s.triangles {
		least = min(least, s.triangles[i].distanceSquared(p))
	}
	if s.triangles != nil {
		return least
	}
	gaps, first := [2]float64{s.halves[0].boxDistanceSquared(p), s.halves[1].boxDistanceSquared(p)}, 0
	if gaps[1] < gaps[0] {
		first = 1
	}
	for _, i := range [2]int{first, 1 - first} {
		if least > enough && gaps[i] < least {
			least = s.halves[i].distanceSquared(p, least, enough)
		}
	}
	return least
}

func (s *surface) crossings(from, direction r3.Vec) (sum int) {
	along := func(to r3.Vec) r3.Vec {
		return r3.Vec{X: (to.X - from.X) / direction.X, Y: (to.Y - from.Y) / direction.Y, Z: (to.Z - from.Z) / direction.Z}
	}
	a, b := along(s.box.Min), along(s.box.Max)
	if in, out := lesser(a, b), greater(a, b); max(in.X, in.Y, in.Z, 0) > min(out.X, out.Y, out.Z)+1e-9 {
		return 0
	}
	if s.triangles == nil {
		return s.halves[0].crossings(from, direction) + s.halves[1].crossings(from, direction)
	}
	for i := range s.triangles {
		sum += s.triangles[i].crossing(from, direction)
	}
	return sum
}

// rays are near the axes, so that they find the opening of a bin, but off them, so that they miss edges.
var rays = []r3.Vec{{X: 1, Y: 1.37e-4, Z: 2.91e-4}, {X: 1.73e-4, Y: 1, Z: -2.29e-4}, {X: -3.11e-4, Y: 1.19e-4, Z: 1}}

// body is the solid that a surface bounds.
type body struct {
	*surface
	// leaks is how many of six rays may find a hole in the surface, from a point that still counts as inside.
	leaks int
}

// encloses reports whether the rays from a point leave the surface more often than they enter, or less. For a closed surface
// that is the winding number, so shells may overlap. An odd count cannot cancel, so faces may be turned the wrong way.
func (b body) encloses(p r3.Vec) bool {
	leaks := 0
	for i := 0; i < 2*len(rays) && leaks <= b.leaks; i++ {
		if b.crossings(p, r3.Scale(float64(1-i%2*2), rays[i/2])) == 0 {
			leaks++
		}
	}
	return leaks <= b.leaks
}
