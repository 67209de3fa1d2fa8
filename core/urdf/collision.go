package urdf

import (
	"fmt"
	"math"

	"github.com/safeboost/safeboost/core/collision"
)

// CollisionOptions are what a collision model needs beyond the URDF. The zero value adds nothing.
type CollisionOptions struct {
	// SRDF lists pairs of links that may touch. With or without it, [collision.New] works out those that cannot be kept apart.
	SRDF *SRDF
	// Planar is [collision.Geometry.Planar].
	Planar bool
	// StateMin and StateMax are the caller's limits, which count where they are wider than the URDF's. Nil means the URDF's.
	StateMin, StateMax []float64
}

// Collision returns the collision model of the robot's [Robot.Solids], to which the caller may have added some.
func (r *Robot) Collision(solids []Solid, o CollisionOptions) (*collision.Model, error) {
	if r.Root() == "" {
		return nil, errNotParsed
	}
	if n := 2 * len(r.joints); len(o.StateMin) != len(o.StateMax) || len(o.StateMin) != 0 && len(o.StateMin) != n {
		return nil, fmt.Errorf("the limits have %d and %d values, but must each have %d, or none", len(o.StateMin), len(o.StateMax), n)
	}
	g := collision.Geometry{Planar: o.Planar}
	for _, b := range r.tree {
		j := r.joints[b.Joint]
		if len(o.StateMin) > 0 {
			if j.Prismatic && !finite(j.Lower, j.Upper) {
				j.Lower, j.Upper = o.StateMin[b.Joint], o.StateMax[b.Joint]
			}
			j.Lower, j.Upper = min(j.Lower, o.StateMin[b.Joint]), max(j.Upper, o.StateMax[b.Joint])
		}
		if !(j.Lower <= j.Upper) || j.Prismatic && max(math.Abs(j.Lower), math.Abs(j.Upper)) > collision.MaxSize {
			return nil, fmt.Errorf("joint %q has the limits [%v, %v], but to avoid collisions they must be in order and, if it slides, within ±%g m",
				j.Name, j.Lower, j.Upper, collision.MaxSize)
		}
		g.Bodies = append(g.Bodies, collision.Body{
			Parent: b.Parent, Joint: b.Joint, Origin: b.Mount.Origin, Rotation: b.Mount.Rotation, Slides: b.Slides, Lower: j.Lower, Upper: j.Upper,
		})
	}
	for _, s := range solids {
		g.Shapes = append(g.Shapes, s.Shape)
	}
	if _, err := o.SRDF.Check(r); err != nil {
		return nil, err
	}
	g.Ignore = o.SRDF.ignored(g.Shapes)
	return collision.New(g)
}
