package collision

// Seen from one body, a point p of another moves by the joints on the way between them. With r_j a bound on p's distance
// from joint j's axis, or 1 if the joint slides, a straight move Δ of the joints has
//
//	|p′| ≤ Σ r_j |Δ_j|,      |p″| ≤ Σ over turning i of |Δ_i| (r_i |Δ_i| + 2 Σ over j beyond i of r_j |Δ_j|)

import (
	"math"
	"slices"
)

// pose holds the frames of the world and the bodies, and the centres of the pieces, at some joint positions.
type pose struct {
	frames  []frame
	centres []vector
	q       []float64
	// time is in seconds from the moment for which the obstacles are given.
	time float64
}

func (m *Model) newPose() *pose {
	at := &pose{frames: make([]frame, len(m.own)), centres: make([]vector, len(m.pieces)), q: make([]float64, m.Joints())}
	at.frames[0] = identity
	return at
}

// move is the forward kinematics.
func (m *Model) move(at *pose, q []float64) {
	copy(at.q, q)
	for i := range m.mounts {
		b, mount := &m.geometry.Bodies[i], &m.mounts[i]
		parent, f := &at.frames[b.Parent+1], &at.frames[i+1]
		x, y := parent.rotate(mount.x), parent.rotate(mount.y)
		f.z, f.origin = parent.rotate(mount.z), parent.place(mount.origin)
		if b.Slides {
			f.x, f.y, f.origin = x, y, f.origin.plus(f.z.times(q[b.Joint]))
		} else {
			sin, cos := math.Sincos(q[b.Joint])
			f.x, f.y = x.times(cos).plus(y.times(sin)), y.times(cos).minus(x.times(sin))
		}
		for _, p := range m.own[i+1] {
			at.centres[p] = f.place(m.pieces[p].centre)
		}
	}
}

// lever is a joint on the way between two bodies.
type lever struct {
	body, joint int
	// length is r_j, and sign is −1 if the joint moves the first body.
	length, sign float64
	slides       bool
}

// levers returns the joints on the way from body b back to body a, and a bound on the distance of b's pieces from the last one's mount.
func (m *Model) levers(a, b int) (levers []lever, reach float64) {
	bodies := m.geometry.Bodies
	var up, down []int
	for first, second := a, b; first != second; {
		if second > first {
			up, second = append(up, second), bodies[second].Parent
		} else {
			down, first = append(down, first), bodies[first].Parent
		}
	}
	slices.Reverse(down)
	radial := 0.0
	for _, i := range m.own[b+1] {
		for _, v := range m.pieces[i].points {
			reach, radial = max(reach, v.norm()+m.pieces[i].radius), max(radial, math.Hypot(v.x, v.y)+m.pieces[i].radius)
		}
	}
	add := func(body int, sign, length float64) {
		if bodies[body].Slides {
			// A state may be outside its limits, which half as much again allows for.
			length, reach = 1, reach+1.5*max(math.Abs(bodies[body].Lower), math.Abs(bodies[body].Upper))
		}
		levers = append(levers, lever{body: body, joint: bodies[body].Joint, length: length, sign: sign, slides: bodies[body].Slides})
	}
	for _, body := range up {
		add(body, 1, radial)
		origin := m.mounts[body].origin
		radial, reach = reach+math.Hypot(origin.x, origin.y), reach+origin.norm()
	}
	for _, body := range down {
		reach += m.mounts[body].origin.norm()
		add(body, -1, reach)
	}
	return levers, reach
}

// travel returns the bounds on |p′| and |p″| for moves of the joints by some sizes.
func travel(levers []lever, sizes []float64) (first, second float64) {
	for i := range levers {
		l := &levers[i]
		size := sizes[l.joint]
		if !l.slides {
			second += size * (size*l.length + 2*first)
		}
		first += size * l.length
	}
	return first, second
}

// rate returns w and c such that the joint moves a point p along a normal at the rate w·p + c. All are in the world's frame.
func (l *lever) rate(at *pose, normal vector) (w vector, c float64) {
	f := &at.frames[l.body+1]
	if l.slides {
		return vector{}, l.sign * normal.dot(f.z)
	}
	w = normal.cross(f.z).times(l.sign)
	return w, -w.dot(f.origin)
}
