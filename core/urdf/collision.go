package urdf

import (
	"fmt"
	"math"
	"slices"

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
	m, err := collision.New(g)
	if err != nil {
		return nil, err
	}
	if link := swallower(m, g.Bodies); link != "" {
		return nil, fmt.Errorf("link %q holds all that moves inside its solid, so nothing could be kept clear of it: "+
			"check its size and scale, and give a room's walls a thickness or a box each", link)
	}
	return m, nil
}

// swallower returns a fixed link that contains all that moves, at both ends of the joints' ranges and between them.
// Its pairs overlap in every pose, and so would go unchecked.
func swallower(m *collision.Model, bodies []collision.Body) string {
	var world []collision.Shape
	for _, share := range []float64{0.5, 0, 1} {
		q := make([]float64, len(bodies))
		for _, b := range bodies {
			low, high := max(b.Lower, -collision.MaxSize), min(b.Upper, collision.MaxSize)
			q[b.Joint] = low + share*(high-low)
		}
		shapes := m.Place(q)
		if world == nil {
			world = slices.DeleteFunc(slices.Clone(shapes), func(s collision.Shape) bool { return s.Body != collision.World })
		}
		world = slices.DeleteFunc(world, func(fixed collision.Shape) bool {
			return slices.ContainsFunc(shapes, func(s collision.Shape) bool { return s.Body != collision.World && !contains(fixed, s) })
		})
	}
	if len(world) == 0 {
		return ""
	}
	return world[0].Link
}

// contains reports whether each point of a shape's pieces is in some piece of another.
func contains(outer, inner collision.Shape) bool {
	for _, piece := range inner.Cover {
		for i := range piece.Points {
			point := collision.Convex{Points: piece.Points[i : i+1]}
			if !slices.ContainsFunc(outer.Cover, func(c collision.Convex) bool { return collision.Distance(c, point) <= 0 }) {
				return false
			}
		}
	}
	return true
}
