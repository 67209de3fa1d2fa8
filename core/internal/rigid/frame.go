package rigid

import "math"

// Vector is a point or a direction in space.
type Vector = [3]float64

// Matrix is a rotation or an inertia, by rows.
type Matrix [3]Vector

// Frame is a pose: it takes a point p in the frame to Rotation·p + Origin in the outer one.
type Frame struct {
	Rotation Matrix
	Origin   Vector
}

// Identity returns the frame that moves nothing.
func Identity() Frame { return Frame{Rotation: Matrix{{1}, {1: 1}, {2: 1}}} }

// Pose returns the frame at an origin, turned about the fixed axes x, y and z in that order.
func Pose(origin, rollPitchYaw Vector) Frame {
	f := Identity()
	for axis, angle := range rollPitchYaw {
		f.Rotation = about(axis, angle).times(f.Rotation)
	}
	f.Origin = origin
	return f
}

// Along returns a frame whose z axis is the direction, which must not be zero.
func Along(direction Vector) Frame {
	z, least := unit(direction), 0
	for i, v := range z {
		if math.Abs(v) < math.Abs(z[least]) {
			least = i
		}
	}
	var aside Vector
	aside[least] = 1
	y := unit(cross(z, aside))
	return Frame{Rotation: Matrix{cross(y, z), y, z}.Transposed()}
}

// Then returns the pose of a frame that is given within f.
func (f Frame) Then(inner Frame) Frame {
	return Frame{Rotation: f.Rotation.times(inner.Rotation), Origin: f.Place(inner.Origin)}
}

// Place returns a point of the frame in the outer one.
func (f Frame) Place(point Vector) Vector {
	for i, row := range f.Rotation {
		f.Origin[i] += dot(row, point)
	}
	return f.Origin
}

// Transposed returns the transpose.
func (m Matrix) Transposed() (t Matrix) {
	for i, row := range m {
		t[0][i], t[1][i], t[2][i] = row[0], row[1], row[2]
	}
	return t
}

func (m Matrix) times(other Matrix) (product Matrix) {
	for j, column := range other.Transposed() {
		for i, row := range m {
			product[i][j] = dot(row, column)
		}
	}
	return product
}

func about(axis int, angle float64) (m Matrix) {
	sin, cos := math.Sincos(angle)
	// A quarter turn leaves 6e-17 in place of zero, which would hide from the tape that a term vanishes.
	if math.Abs(cos) < 1e-15 {
		cos = 0
	} else if math.Abs(sin) < 1e-15 && math.Abs(angle) > 1 {
		sin = 0
	}
	i, j := (axis+1)%3, (axis+2)%3
	m[axis][axis], m[i][i], m[i][j], m[j][i], m[j][j] = 1, cos, -sin, sin, cos
	return m
}

func dot(a, b Vector) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }

func cross(a, b Vector) Vector {
	return Vector{a[1]*b[2] - a[2]*b[1], a[2]*b[0] - a[0]*b[2], a[0]*b[1] - a[1]*b[0]}
}

func unit(v Vector) Vector {
	length := math.Hypot(math.Hypot(v[0], v[1]), v[2])
	return Vector{v[0] / length, v[1] / length, v[2] / length}
}
