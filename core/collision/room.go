package collision

// With each joint within e_j of a pose, a point p is displaced along a plane's normal n by at most
//
//	Σ e_j |n·∂p/∂q_j| + |p″|/2
//
// where |p″| is the bound of kinematics.go for Δ = e. A joint that moves a link along a wall so costs it no room.

import "math"

// The work of each kind of test, in that of the broad phase.
const (
	moveWork, roomWork, separateWork = 16, 4, 40
)

// view is a group at a pose.
type view struct {
	*group
	at     *pose
	fa, fb *frame
	moving frame
	// extra is what each pair must keep besides its margin, which is at most margin. Its part of second order is curvature.
	extra, margin, curvature float64
	// share is the part of the margin that the scope keeps.
	share float64
}

func (c *Checker) look(v *view, index int32, at *pose, s Scope) {
	g := &c.groups[index]
	v.group, v.at, v.fa, v.fb = g, at, &at.frames[g.a+1], &at.frames[g.b+1]
	if v.extra, v.margin, v.curvature, v.share = Tolerance, 0, 0, 1; g.obstacle >= 0 {
		v.moving, v.fa, v.share = identity, nil, max(1-s.Relief, 0)
		v.moving.origin, v.extra = c.obstacles[g.obstacle].velocity.times(at.time), Tolerance+(1-s.Relief)*s.ObstacleError
	}
	if s.Margins {
		v.margin, v.curvature = travel(g.levers, c.margins)
	}
}

// first returns the frame of the group's first body, or of its obstacle.
func (v *view) first() *frame {
	if v.fa == nil {
		return &v.moving
	}
	return v.fa
}

// kept returns the most that a pair must keep.
func (v *view) kept(p *pairState) float64 { return v.extra - p.allowance + p.share*v.share*v.margin }

func (c *Checker) pieces(p *pairState, v *view) (a, b *piece) {
	if v.obstacle >= 0 {
		return &c.obstacles[v.obstacle].piece, &c.model.pieces[p.b]
	}
	return &c.model.pieces[p.a], &c.model.pieces[p.b]
}

// separate finds a pair's best plane, and keeps its normal.
func (c *Checker) separate(p *pairState, v *view) separation {
	a, b := c.pieces(p, v)
	relative := v.first().relative(v.fb)
	s := separate(a, b, &relative, p.normal)
	if p.normal, c.work = s.normal, c.work+separateWork; s.distance < -a.radius-b.radius {
		c.work += 3 * separateWork
	}
	return s
}

// room returns a lower bound on a pair's room, from its kept normal. It takes no pains over one that is at least enough.
func (c *Checker) room(p *pairState, v *view, enough float64) float64 {
	if p.normal == (vector{}) {
		return math.Inf(-1)
	}
	a, b := c.pieces(p, v)
	normal := v.first().rotate(p.normal)
	inB := v.fb.unrotate(normal)
	offset := normal.dot(v.fb.origin.minus(v.first().origin)) - a.extent(p.normal) - b.radius - v.extra + p.allowance
	lowest, share := b.support(inB.times(-1)).dot(inB), p.share*v.share
	margin := share * v.margin
	if c.work += roomWork; margin == 0 || lowest+offset-margin >= enough {
		return lowest + offset - margin
	}
	rates := c.rates[:len(v.levers)]
	for i := range v.levers {
		w, constant := v.levers[i].rate(v.at, normal)
		e := share * c.margins[v.levers[i].joint]
		rates[i] = rate{v.fb.unrotate(w).times(e), e * (constant + w.dot(v.fb.origin))}
	}
	least := math.Inf(1)
	for _, point := range b.points {
		height := point.dot(inB)
		if height-margin >= least || height > lowest+margin {
			continue
		}
		for i := range rates {
			height -= math.Abs(rates[i].w.dot(point) + rates[i].c)
		}
		least = min(least, height)
	}
	c.work += 2 * roomWork
	return offset + max(lowest-margin, least-share*v.curvature/2)
}

// Approach is a pair at the pose of a checker's last measurement.
type Approach struct {
	// Room is the distance, less all that the scope asks to keep. It is +Inf for no pair.
	Room float64

	pair int
	// plane is in the world's frame.
	plane separation
}

func (c *Checker) approach(i int, v *view) Approach {
	s := c.separate(&c.pairs[i], v)
	return Approach{c.room(&c.pairs[i], v, math.Inf(1)), i, separation{s.distance, v.first().rotate(s.normal), v.first().place(s.witness)}}
}

// Contact names an approach's pair. The obstacles must not have changed in number since.
func (c *Checker) Contact(a Approach) Contact {
	if a.plane.normal == (vector{}) || a.pair >= len(c.pairs) {
		return NoContact()
	}
	p, shapes := &c.pairs[a.pair], c.model.geometry.Shapes
	contact := Contact{
		Link: shapes[c.model.pieces[p.b].shape].Link, Obstacle: max(c.groups[p.group].obstacle, 0), Distance: a.plane.distance + p.allowance,
		Point: a.plane.witness.point(), OtherPoint: a.plane.witness.minus(a.plane.normal.times(a.plane.distance)).point(),
	}
	if a.pair < len(c.model.pairs) {
		contact.Other = shapes[c.model.pieces[p.a].shape].Link
	}
	return contact
}

// Gradient writes the derivative of an approach's distance by each joint's position. It holds until the next measurement.
func (c *Checker) Gradient(gradient []float64, a Approach) {
	if clear(gradient); a.plane.normal == (vector{}) || a.pair >= len(c.pairs) || len(gradient) < len(c.margins) {
		return
	}
	levers := c.groups[c.pairs[a.pair].group].levers
	for i := range levers {
		w, constant := levers[i].rate(c.at, a.plane.normal)
		gradient[levers[i].joint] = w.dot(a.plane.witness) + constant
	}
}
