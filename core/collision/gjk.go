package collision

// The distance between convex sets A and B is that of their difference B − A from the origin. The algorithm of Gilbert, Johnson
// and Keerthi (1988) finds it by growing a simplex in B − A toward the origin. Any unit vector n gives a lower bound,
//
//	d ≥ min over B of n·b − max over A of n·a
//
// which also holds where the sets overlap and d is negative. Only such bounds are returned, so stopping early is safe.

import "math"

const (
	gjkTolerance, gjkIterations = 1e-7, 48
	// Overlapping sets are moved this far apart, so many times, to refine the direction that parts them.
	partingGap, partingRounds = 0.01, 4
)

// separation is a plane between two pieces, in the frame of the first.
type separation struct {
	distance float64
	// normal points toward the second piece, and witness is that piece's nearest point.
	normal, witness vector
}

// separate finds the best plane between a and b, whose pose within a's frame is given. The hint is a guess at its normal, or zero.
func separate(a, b *piece, pose *frame, hint vector) separation {
	s, apart := gjk(a, b, pose, hint)
	if !apart {
		s = part(a, b, pose, hint)
	}
	s.distance -= a.radius + b.radius
	s.witness = s.witness.minus(s.normal.times(b.radius))
	return s
}

// vertex is a point of B − A, with its point of B.
type vertex struct{ at, onB vector }

func supportVertex(a, b *piece, pose *frame, normal vector) vertex {
	onB := pose.place(b.support(pose.unrotate(normal.times(-1))))
	return vertex{onB.minus(a.support(normal)), onB}
}

// gjk leaves the pieces' radii out. It reports whether their hulls are apart.
func gjk(a, b *piece, pose *frame, hint vector) (best separation, apart bool) {
	if hint == (vector{}) {
		hint = pose.place(b.centre).minus(a.centre)
	}
	first := supportVertex(a, b, pose, hint)
	s := simplex{vertices: [4]vertex{first}, size: 1, nearest: first}
	best.distance = math.Inf(-1)
	for range gjkIterations {
		upper := s.nearest.at.norm()
		if !(upper > gjkTolerance) {
			return best, false
		}
		normal := s.nearest.at.times(1 / upper)
		next := supportVertex(a, b, pose, normal)
		if lower := next.at.dot(normal); lower > best.distance {
			best.distance, best.normal = lower, normal
		}
		if best.witness = s.nearest.onB; upper-best.distance <= gjkTolerance || !s.grow(next) {
			break
		}
	}
	return best, best.distance > 0
}

// part finds a short way out for hulls that overlap: the best of a few directions, refined by moving b out along it and asking gjk.
func part(a, b *piece, pose *frame, hint vector) separation {
	best := separation{distance: math.Inf(-1), normal: identity.z}
	try := func(direction vector) (better bool) {
		length := direction.norm()
		if !(length > gjkTolerance) {
			return false
		}
		normal := direction.times(1 / length)
		v := supportVertex(a, b, pose, normal)
		if better = v.at.dot(normal) > best.distance+gjkTolerance; better {
			best = separation{v.at.dot(normal), normal, v.onB}
		}
		return better
	}
	try(hint)
	for _, direction := range [...]vector{identity.x, identity.y, identity.z, pose.x, pose.y, pose.z, pose.place(b.centre).minus(a.centre)} {
		try(direction)
		try(direction.times(-1))
	}
	for range partingRounds {
		moved, move := *pose, best.normal.times(partingGap-best.distance)
		moved.origin = moved.origin.plus(move)
		s, apart := gjk(a, b, &moved, best.normal)
		better := apart && try(s.normal)
		if apart {
			best.witness = s.witness.minus(move)
		}
		if !better {
			break
		}
	}
	return best
}

// simplex holds the fewest vertices whose hull has its nearest point.
type simplex struct {
	vertices [4]vertex
	size     int
	nearest  vertex
}

// grow adds a vertex, and reports whether that brought the simplex nearer to the origin.
func (s *simplex) grow(v vertex) bool {
	old, before := s.vertices, s.nearest.at.dot(s.nearest.at)
	switch s.size {
	case 1:
		s.offerEdge(v, old[0])
	case 2:
		s.offerTriangle(v, old[0], old[1])
	default:
		inside := true
		for i := range 3 {
			b, c, d := old[i], old[(i+1)%3], old[(i+2)%3]
			normal := b.at.minus(v.at).cross(c.at.minus(v.at))
			if normal.dot(v.at)*normal.dot(d.at.minus(v.at)) >= -1e-30 { // the origin is beyond this face, or the simplex is flat
				inside = false
				s.offerTriangle(v, b, c)
			}
		}
		if inside {
			s.nearest.at = vector{}
		}
	}
	return s.nearest.at.dot(s.nearest.at) < before
}

func (s *simplex) offerEdge(a, b vertex) {
	share := nearestOnSegment(a.at, b.at)
	if at := a.at.plus(b.at.minus(a.at).times(share)); at.dot(at) < s.nearest.at.dot(s.nearest.at) {
		s.vertices[0], s.vertices[1], s.size = a, b, 2
		if s.nearest = (vertex{at, a.onB.plus(b.onB.minus(a.onB).times(share))}); share == 0 {
			s.size = 1
		}
	}
}

// offerTriangle leaves out the edge from b to c, which the simplex has had.
func (s *simplex) offerTriangle(a, b, c vertex) {
	ab, ac := b.at.minus(a.at), c.at.minus(a.at)
	normal := ab.cross(ac)
	area := normal.dot(normal)
	toB, toC := ac.cross(a.at).dot(normal)/area, a.at.cross(ab).dot(normal)/area
	if !(toB > 0 && toC > 0 && toB+toC < 1 && area > 1e-20*ab.dot(ab)*ac.dot(ac)) {
		s.offerEdge(a, b)
		s.offerEdge(a, c)
	} else if at := normal.times(a.at.dot(normal) / area); at.dot(at) < s.nearest.at.dot(s.nearest.at) {
		s.vertices[0], s.vertices[1], s.vertices[2], s.size = a, b, c, 3
		s.nearest = vertex{at, a.onB.plus(b.onB.minus(a.onB).times(toB)).plus(c.onB.minus(a.onB).times(toC))}
	}
}
