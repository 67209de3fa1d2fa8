package collision

// Over a stretch of time Δt in which the joints move by Δ, and accelerate by at most a, each point of one body, seen from
// another, stays within
//
//	b = (|p″| + Σ r_j a_j Δt²) / 8
//
// of the straight line between its two ends (kinematics.go has r and |p″|). An obstacle keeps to that line. So a pair is apart
// throughout if one plane leaves it the room b at both ends. Pairs that this does not settle are tried on each half of the stretch.
// This is the adaptive bisection of Schwarzer, Saha and Latombe (2005), with a bound of second order.

import (
	"math"
	"slices"
)

const (
	// MaxPeriods is the length of the longest [Path].
	MaxPeriods = 2048
	// A period is halved down to one of so many ticks, so a path is halved at most maxDepth times.
	ticks, maxDepth = 64, 18
	// A stretch whose b is over coarse is halved without a closer look.
	coarse = 0.06
	// excuse is how much deeper than at its start a pair may go, if it starts with no room.
	excuse = 0.0001
)

// Path is a motion that starts at time zero. Each state is the joints' positions and then their velocities.
// Between two states, each position follows the cubic that fits both.
type Path struct {
	States [][]float64
	Period float64
}

// Breach is where a path first could not be shown to be clear.
type Breach struct {
	Approach
	Time float64
}

// sweeper is the memory of [Checker.Clear].
type sweeper struct {
	path  Path
	scope Scope
	limit int
	// poses holds the two ends, and then a middle for each depth. The pairs that are not settled are stacked in open.
	poses           []*pose
	open            []int32
	q, sizes, bends []float64
	breach          Breach
}

func newSweeper(m *Model) sweeper {
	w := sweeper{q: make([]float64, m.Joints()), sizes: make([]float64, m.Joints()), bends: make([]float64, m.Joints())}
	for range maxDepth + 2 {
		w.poses = append(w.poses, m.newPose())
	}
	return w
}

func (w *sweeper) reserve(pairs int) { w.open = slices.Grow(w.open[:0], pairs*(maxDepth+2)) }

// Excuse lets later paths start at a pose that has no room: each such pair must then only not go deeper. It replaces any earlier
// excuse, and returns the worst of those pairs.
func (c *Checker) Excuse(q []float64, s Scope) Approach {
	for i := range c.pairs {
		c.pairs[i].floor = 0
	}
	worst := Approach{Room: math.Inf(1)}
	c.scan(Stay{Positions: q}, s, func(*view, *pairState) float64 { return excuse }, func(a Approach) bool {
		if a.Room < worst.Room {
			worst = a
		}
		if a.Room > math.Inf(-1) {
			c.lowerFloor(a.pair, a.Room)
		}
		return true
	})
	return worst
}

// lowerFloor excuses a pair. Where that is in contact, its whole body is excused from the other's shape: the way out may lead along both.
func (c *Checker) lowerFloor(index int, room float64) {
	p := &c.pairs[index]
	if p.floor = min(p.floor, room-excuse); room > -Tolerance {
		return
	}
	pieces := c.model.pieces
	for i := range c.pairs {
		if o := &c.pairs[i]; o.group == p.group && pieces[o.a].shape == pieces[p.a].shape {
			o.floor = min(o.floor, room-Tolerance)
		}
	}
}

// Clear reports whether every pair has room all along a path. It gives up, and says no, once [Checker.Work] is over the limit.
func (c *Checker) Clear(path Path, s Scope, limit int) (Breach, bool) {
	w, n := &c.sweeper, len(c.margins)
	w.path, w.scope, w.limit, w.breach = path, s, limit, Breach{Approach: Approach{Room: math.Inf(-1)}}
	if len(path.States) < 2 || len(path.States) > MaxPeriods+1 || !(path.Period > 0) {
		return w.breach, false
	}
	for _, x := range path.States {
		if len(x) < 2*n || !c.usable(x) || !c.usable(x[n:]) {
			return w.breach, false
		}
	}
	w.open = w.open[:0]
	for i, end := c.span(s); i < end; i++ {
		w.open = append(w.open, int32(i)) //nolint:gosec // far under 2³¹
	}
	c.stretch(0)
	last := (len(path.States) - 1) * ticks
	c.moveTo(w.poses[0], 0)
	c.moveTo(w.poses[1], last)
	ok := c.sweep(2, w.poses[0], w.poses[1], 0, last, w.open)
	return w.breach, ok
}

// At writes a path's positions at a time. After its end they stay as they are.
func (p Path) At(q []float64, time float64) {
	last := len(p.States) - 1
	if k := time / p.Period; k >= 0 && k < float64(last) {
		interpolate(q, p.States[int(k)], p.States[int(k)+1], p.Period, k-math.Floor(k))
	} else if last >= 0 {
		copy(q, p.States[last])
	}
}

// interpolate writes the positions at a share s of the way between two states.
func interpolate(q, from, to []float64, seconds, s float64) {
	n := len(q)
	for j := range q {
		change := to[j] - from[j]
		q[j] = from[j] + s*(change+(1-s)*((1-s)*(seconds*from[n+j]-change)-s*(seconds*to[n+j]-change)))
	}
}

func (c *Checker) moveTo(at *pose, tick int) {
	w := &c.sweeper
	at.time = w.path.Period * float64(tick) / ticks
	w.path.At(w.q, at.time)
	c.model.move(at, w.q)
	c.work += moveWork
}

// measureStretch sets each joint's Δ, and its a Δt².
func (w *sweeper) measureStretch(from, to *pose, begin, end int) {
	n, h, periods := len(w.q), w.path.Period, float64(end-begin)/ticks
	clear(w.bends)
	for k := begin / ticks; k*ticks < end; k++ {
		x, next := w.path.States[k], w.path.States[k+1]
		for j := range n {
			// A cubic's second derivative is largest at an end.
			if bend := math.Abs(h*(next[n+j]-x[n+j])) + math.Abs(6*(next[j]-x[j])-3*h*(x[n+j]+next[n+j])); bend > w.bends[j] {
				w.bends[j] = bend
			}
		}
	}
	for j := range n {
		w.sizes[j], w.bends[j] = math.Abs(to.q[j]-from.q[j]), w.bends[j]*periods*periods
	}
}

func (c *Checker) sweep(depth int, from, to *pose, begin, end int, pairs []int32) bool {
	w := &c.sweeper
	w.measureStretch(from, to, begin, end)
	c.work += len(pairs)
	open, current, bulge := pairs[len(pairs):], int32(-1), 0.0
	ends := &c.views
	for _, i := range pairs {
		p := &c.pairs[i]
		if p.group != current {
			current = p.group
			c.look(&ends[0], current, from, w.scope)
			c.look(&ends[1], current, to, w.scope)
			_, curved := travel(ends[0].levers, w.sizes)
			bent, _ := travel(ends[0].levers, w.bends)
			bulge = (curved + bent) / 8
		}
		a, b := c.pieces(p, &ends[0])
		enough := bulge + p.floor
		if spheresApart(a, b, ends[0].first().unplace(from.centres[p.b]), ends[1].first().unplace(to.centres[p.b]), p.normal, enough+ends[0].kept(p)) {
			continue
		}
		if last := end-begin == 1; bulge <= coarse || last {
			if settled, breached := c.settle(int(i), ends, enough); settled {
				continue
			} else if breached || last || c.work > w.limit {
				return false
			}
		}
		open = append(open, i)
	}
	if len(open) == 0 {
		return true
	}
	middle, at := (begin+end)/2, w.poses[depth]
	c.moveTo(at, middle)
	return c.sweep(depth+1, from, at, begin, middle, open) && c.sweep(depth+1, at, to, middle, end, open)
}

// settle looks for a plane that leaves a pair enough room at both ends of a stretch.
func (c *Checker) settle(i int, ends *[2]view, enough float64) (settled, breached bool) {
	p, w := &c.pairs[i], &c.sweeper
	before, after := c.room(p, &ends[0], enough), c.room(p, &ends[1], enough)
	if before >= enough && after >= enough {
		return true, false
	}
	worse, other := &ends[1], &ends[0]
	if before < after {
		worse, other = other, worse
	}
	w.breach = Breach{c.approach(i, worse), worse.at.time}
	return w.breach.Room >= enough && c.room(p, other, enough) >= enough, !(w.breach.Room >= p.floor)
}
