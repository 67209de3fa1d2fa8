package collision

import "math"

// vector is a [Point] as a struct, which the compiler keeps in registers.
type vector struct{ x, y, z float64 }

func vectorOf(p Point) vector { return vector{p[0], p[1], p[2]} }
func (a vector) point() Point { return Point{a.x, a.y, a.z} }

func (a vector) plus(b vector) vector   { return vector{a.x + b.x, a.y + b.y, a.z + b.z} }
func (a vector) minus(b vector) vector  { return vector{a.x - b.x, a.y - b.y, a.z - b.z} }
func (a vector) times(s float64) vector { return vector{a.x * s, a.y * s, a.z * s} }
func (a vector) dot(b vector) float64   { return a.x*b.x + a.y*b.y + a.z*b.z }
func (a vector) norm() float64          { return math.Sqrt(a.dot(a)) }

func (a vector) cross(b vector) vector {
	return vector{a.y*b.z - a.z*b.y, a.z*b.x - a.x*b.z, a.x*b.y - a.y*b.x}
}

// nearestOnSegment returns the share of the way from a to b that is nearest to the origin.
func nearestOnSegment(a, b vector) float64 {
	along := b.minus(a)
	toward, length := -a.dot(along), along.dot(along)
	switch {
	case toward <= 0:
		return 0
	case toward >= length:
		return 1
	}
	return toward / length
}

// frame is a pose, by its axes and its origin in the outer frame.
type frame struct{ x, y, z, origin vector }

var identity = frame{x: vector{x: 1}, y: vector{y: 1}, z: vector{z: 1}}

func (f *frame) rotate(v vector) vector {
	return vector{f.x.x*v.x + f.y.x*v.y + f.z.x*v.z, f.x.y*v.x + f.y.y*v.y + f.z.y*v.z, f.x.z*v.x + f.y.z*v.y + f.z.z*v.z}
}

func (f *frame) unrotate(v vector) vector { return vector{f.x.dot(v), f.y.dot(v), f.z.dot(v)} }
func (f *frame) place(p vector) vector    { return f.rotate(p).plus(f.origin) }
func (f *frame) unplace(p vector) vector  { return f.unrotate(p.minus(f.origin)) }

// relative returns the pose of another frame within f.
func (f *frame) relative(other *frame) frame {
	return frame{f.unrotate(other.x), f.unrotate(other.y), f.unrotate(other.z), f.unplace(other.origin)}
}
