// Package rigid gives the equations of motion of a fixed-base tree of rigid bodies.
package rigid

// Base is the parent of the bodies that are jointed to the ground.
const Base = -1

// Body is all that one joint moves as a unit. The joint turns about the body's z axis, or slides along it.
type Body struct {
	// Parent is an earlier body, or Base.
	Parent int
	// Joint is the index of the joint's position in the state.
	Joint int
	// Mount is the body's pose in its parent when that position is zero.
	Mount   Frame
	Slides  bool
	Damping float64
	// Friction is the joint's Coulomb friction, and Rotor the inertia that its motor adds.
	Friction, Rotor float64

	Mass float64
	// Moment is the mass times its centre, and Inertia is about the body's origin.
	Moment  Vector
	Inertia Matrix
}

// Attach adds a mass, whose centre and inertia are those of a frame in the body.
func (b *Body) Attach(mass float64, centre Frame, inertia Matrix) {
	turned, at := centre.Rotation.times(inertia).times(centre.Rotation.Transposed()), centre.Origin
	b.Mass += mass
	for i := range at {
		b.Moment[i] += mass * at[i]
		for j := range at {
			b.Inertia[i][j] += turned[i][j] - mass*at[i]*at[j]
		}
		b.Inertia[i][i] += mass * dot(at, at)
	}
}

// Tree is a mechanism. Parents come before their children.
type Tree []Body

// each returns a property of each joint, in the order of the state.
func (t Tree) each(property func(Body) float64) []float64 {
	values := make([]float64, len(t))
	for _, b := range t {
		values[b.Joint] = property(b)
	}
	return values
}

// Pose returns the pose of a body in the base's frame, at the joint positions q.
func (t Tree) Pose(body int, q []float64) Frame {
	if body == Base {
		return Identity()
	}
	b, moved := &t[body], Identity()
	if b.Slides {
		moved.Origin[2] = q[b.Joint]
	} else {
		moved.Rotation = about(2, q[b.Joint])
	}
	return t.Pose(b.Parent, q).Then(b.Mount).Then(moved)
}

// Place returns where a point of a body is in the base's frame, at the joint positions q.
func (t Tree) Place(body int, point Vector, q []float64) Vector {
	for ; body != Base; body = t[body].Parent {
		if b := &t[body]; b.Slides {
			point[2] += q[b.Joint]
		} else {
			point = Frame{Rotation: about(2, q[b.Joint])}.Place(point)
		}
		point = t[body].Mount.Place(point)
	}
	return point
}
