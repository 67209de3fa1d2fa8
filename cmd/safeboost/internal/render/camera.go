package render

import "math"

// Point is a position or a direction, in metres. Its z is up.
type Point = [3]float64

func dot(a, b Point) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }
func minus(a, b Point) Point { return Point{a[0] - b[0], a[1] - b[1], a[2] - b[2]} }

func cross(a, b Point) Point {
	return Point{a[1]*b[2] - a[2]*b[1], a[2]*b[0] - a[0]*b[2], a[0]*b[1] - a[1]*b[0]}
}

// plus returns a + s b.
func plus(a Point, s float64, b Point) Point {
	return Point{a[0] + s*b[0], a[1] + s*b[1], a[2] + s*b[2]}
}

func unit(a Point) Point { return plus(Point{}, 1/math.Sqrt(dot(a, a)+1e-300), a) }

// Camera is an orthographic projection onto a picture.
type Camera struct {
	right, up, toward Point
	// Scale is in pixels a metre. The origin is seen at (x, y), from the picture's upper left corner.
	Scale, x, y   float64
	width, height int
}

// NewCamera returns a camera whose picture just holds some points. It stands at an azimuth from +x about z, and an elevation, in degrees.
// So at −90 and 0 it has x across and z up, and at −90 and 90 it has x across and y up.
func NewCamera(azimuth, elevation float64, points []Point, width, height int) Camera {
	const filled, smallest = 0.92, 1e-3
	sinA, cosA := math.Sincos(azimuth * math.Pi / 180)
	sinE, cosE := math.Sincos(elevation * math.Pi / 180)
	c := Camera{right: Point{-sinA, cosA, 0}, toward: Point{cosE * cosA, cosE * sinA, sinE}, width: width, height: height}
	c.up = cross(c.toward, c.right)
	left, right, bottom, top := math.Inf(1), math.Inf(-1), math.Inf(1), math.Inf(-1)
	for _, p := range points {
		x, y := dot(p, c.right), dot(p, c.up)
		left, right, bottom, top = min(left, x), max(right, x), min(bottom, y), max(top, y)
	}
	c.Scale = filled * min(float64(width)/max(right-left, smallest), float64(height)/max(top-bottom, smallest))
	c.x, c.y = (float64(width)-c.Scale*(left+right))/2, (float64(height)+c.Scale*(bottom+top))/2
	return c
}

// Project returns a point's place in pixels, from the upper left corner, and how far it is toward the camera, in metres.
func (c *Camera) Project(p Point) Point {
	return Point{c.x + c.Scale*dot(p, c.right), c.y - c.Scale*dot(p, c.up), dot(p, c.toward)}
}

// unproject is the inverse of [Camera.Project].
func (c *Camera) unproject(p Point) Point {
	return plus(plus(plus(Point{}, (p[0]-c.x)/c.Scale, c.right), (c.y-p[1])/c.Scale, c.up), p[2], c.toward)
}

// brightness is that of a surface under a light above the camera's left shoulder, from 0 to 1.
func (c *Camera) brightness(normal Point) float64 {
	key := unit(plus(plus(plus(Point{2: 0.35}, 0.55, c.toward), 0.45, c.up), -0.45, c.right))
	return 0.26 + 0.58*max(dot(normal, key), 0) + 0.16*math.Abs(dot(normal, c.toward))
}
