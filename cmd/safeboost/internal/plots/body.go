package plots

import (
	"math"
	"slices"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/render"
	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/urdf"
)

// Body is the true solids of a robot and of its world.
type Body struct {
	robot *urdf.Robot
	parts []part
}

// part is a solid, ready to be drawn.
type part struct {
	urdf.Solid
	mesh *render.Mesh
	// corners are those of the box that holds its cover, in its body's frame.
	corners []render.Point
	// mechanism counts the robots of a URDF that has several, in the order of their joints.
	mechanism int
}

func (p part) fixed() bool { return p.Body == collision.World }

// NewBody returns the body of a robot's solids, or nil if there are none.
func NewBody(robot *urdf.Robot, solids []urdf.Solid) *Body {
	if len(solids) == 0 {
		return nil
	}
	b := &Body{robot: robot}
	for _, s := range solids {
		extent := newBounds()
		for _, piece := range s.Cover {
			for _, point := range piece.Points {
				extent.include(point, piece.Radius)
			}
		}
		b.parts = append(b.parts, part{Solid: s, mesh: render.NewMesh(s.Triangles), corners: extent.corners()})
	}
	b.findMechanisms()
	return b
}

// findMechanisms knows each by its first joint, which is the one that moves most of its parts.
func (b *Body) findMechanisms() {
	joints, probe := len(b.robot.Joints()), render.Point{0.31, 0.73, 1.19}
	moves := make([][]int, joints)
	for j := range moves {
		q := make([]float64, joints)
		q[j] = 1
		for i, p := range b.parts {
			if b.robot.Pose(p.Solid, q)(probe) != b.robot.Pose(p.Solid, make([]float64, joints))(probe) {
				moves[j] = append(moves[j], i)
			}
		}
	}
	count := 0
	for j, moved := range moves {
		carried := func(k int) bool {
			return slices.Contains(moves[k], moved[0]) && (len(moves[k]) > len(moved) || len(moves[k]) == len(moved) && k < j)
		}
		first := len(moved) > 0
		for k := 0; k < joints && first; k++ {
			first = !carried(k)
		}
		if first {
			for _, i := range moved {
				b.parts[i].mechanism = count
			}
			count++
		}
	}
}

// solid returns a part at a state, in the colour of its mechanism or of the world.
func (b *Body) solid(p part, x []float64) render.Solid {
	s := render.Solid{Mesh: p.mesh, Place: b.robot.Pose(p.Solid, x), Colour: stone}
	if !p.fixed() {
		s.Colour = mechanismColours[p.mechanism%len(mechanismColours)]
	}
	return s
}

// corners appends those of a part's box at a state.
func (b *Body) corners(points []render.Point, p part, x []float64) []render.Point {
	place := b.robot.Pose(p.Solid, x)
	for _, corner := range p.corners {
		points = append(points, place(corner))
	}
	return points
}

// withWorld adds to the points that a picture must hold the world around them, out to a share of their extent.
func (b *Body) withWorld(points []render.Point, share float64) []render.Point {
	near, rest := boundsOf(points), make([]float64, len(b.robot.Joints()))
	room := share * near.size()
	for _, p := range b.parts {
		if !p.fixed() {
			continue
		}
		shown := boundsOf(b.corners(nil, p, rest))
		for axis := range shown.low {
			shown.low[axis], shown.high[axis] = max(shown.low[axis], near.low[axis]-room), min(shown.high[axis], near.high[axis]+room)
		}
		points = append(points, shown.corners()...)
	}
	return points
}

// bounds is a box along the axes.
type bounds struct{ low, high render.Point }

func newBounds() bounds {
	inf := math.Inf(1)
	return bounds{render.Point{inf, inf, inf}, render.Point{-inf, -inf, -inf}}
}

func boundsOf(points []render.Point) bounds {
	b := newBounds()
	for _, p := range points {
		b.include(p, 0)
	}
	return b
}

func (b *bounds) include(centre render.Point, radius float64) {
	for axis, v := range centre {
		b.low[axis], b.high[axis] = min(b.low[axis], v-radius), max(b.high[axis], v+radius)
	}
}

func (b bounds) size() float64 {
	return max(b.high[0]-b.low[0], b.high[1]-b.low[1], b.high[2]-b.low[2])
}

// corners is empty for an empty box.
func (b bounds) corners() (corners []render.Point) {
	for i := range 8 {
		corner := b.low
		for axis := range corner {
			if !(b.low[axis] <= b.high[axis]) {
				return nil
			} else if i>>axis&1 == 1 {
				corner[axis] = b.high[axis]
			}
		}
		corners = append(corners, corner)
	}
	return corners
}
