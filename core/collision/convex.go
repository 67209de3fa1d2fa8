package collision

import "math"

// Point is a position or a direction, in metres.
type Point = [3]float64

// Convex is all that is within Radius of the convex hull of some points. One point makes a sphere, and two a capsule.
type Convex struct {
	Points []Point
	Radius float64
}

// Distance returns the distance between two convex sets, to a micrometre, and never more than the true one.
// If they overlap it is negative, and no shallower than the least move that parts them. Without points it is NaN.
func Distance(a, b Convex) float64 {
	if len(a.Points) == 0 || len(b.Points) == 0 {
		return math.NaN()
	}
	first, second := newPiece(a), newPiece(b)
	return separate(&first, &second, &identity, vector{}).distance
}

// piece is a [Convex] in its body's frame, with the sphere that holds it.
type piece struct {
	points        []vector
	radius, bound float64
	centre        vector
	shape         int
}

func newPiece(c Convex) piece {
	p := piece{radius: c.Radius, points: make([]vector, len(c.Points))}
	for i, point := range c.Points {
		p.points[i] = vectorOf(point)
	}
	p.enclose()
	return p
}

// enclose sets the bounding sphere, about the middle of the bounding box.
func (p *piece) enclose() {
	low, high := p.points[0], p.points[0]
	for _, v := range p.points[1:] {
		low, high = vector{min(low.x, v.x), min(low.y, v.y), min(low.z, v.z)}, vector{max(high.x, v.x), max(high.y, v.y), max(high.z, v.z)}
	}
	p.centre, p.bound = low.plus(high).times(0.5), 0
	for _, v := range p.points {
		p.bound = max(p.bound, v.minus(p.centre).norm()+p.radius)
	}
}

// support returns the point that is furthest in a direction.
func (p *piece) support(direction vector) vector {
	best, furthest := 0, math.Inf(-1)
	for i := range p.points {
		if along := p.points[i].dot(direction); along > furthest {
			best, furthest = i, along
		}
	}
	return p.points[best]
}

// extent returns how far the piece reaches along a unit vector.
func (p *piece) extent(direction vector) float64 {
	return p.support(direction).dot(direction) + p.radius
}
