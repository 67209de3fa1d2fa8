package collision

import (
	"math"

	"github.com/safeboost/safeboost/core/task"
)

// Stay is a pose that is held from a time on, for some seconds. Its positions may be followed by velocities, which are not used.
type Stay struct {
	Positions     []float64
	Time, Seconds float64
}

// scan hands visit each pair with less room than its limit, and stops if that returns false.
// A pose that lacks a position, or has one that is not finite, gets the room −Inf.
func (c *Checker) scan(stay Stay, s Scope, limit func(*view, *pairState) float64, visit func(Approach) bool) {
	if !c.usable(stay.Positions) {
		visit(Approach{Room: math.Inf(-1)})
		return
	}
	c.model.move(c.at, stay.Positions)
	c.at.time = stay.Time
	c.stretch(stay.Seconds)
	begin, end := c.span(s)
	c.work += moveWork + end - begin
	v := &c.views[0]
	// The pair that was last the worst comes first, since it is likely to settle the matter.
	first := min(max(c.nearest, begin), end-1)
	for k, current := 0, int32(-1); k < end-begin; k++ {
		i := first + k
		if i >= end {
			i -= end - begin
		}
		p := &c.pairs[i]
		if p.group != current {
			current = p.group
			c.look(v, current, c.at, s)
		}
		a, b := c.pieces(p, v)
		centre, enough := v.first().unplace(c.at.centres[p.b]), limit(v, p)
		if spheresApart(a, b, centre, centre, p.normal, enough+v.kept(p)) || c.room(p, v, enough) >= enough {
			continue
		}
		if found := c.approach(i, v); !(found.Room >= enough) && !visit(found) {
			return
		}
	}
}

func (c *Checker) usable(q []float64) bool {
	sum := 0.0
	for _, position := range q[:min(len(q), len(c.margins))] {
		sum += math.Abs(position)
	}
	return len(q) >= len(c.margins) && sum <= math.MaxFloat64
}

// Worst returns the pair with the least room, if that is under the cutoff. Otherwise its room is +Inf.
func (c *Checker) Worst(stay Stay, s Scope, cutoff float64) Approach {
	return c.worst(stay, s, cutoff, false)
}

// worst may leave out the pairs that are always near, unless they are unusually so.
func (c *Checker) worst(stay Stay, s Scope, cutoff float64, onlyNoted bool) Approach {
	worst := Approach{Room: math.Inf(1), pair: c.nearest}
	c.scan(stay, s, func(_ *view, p *pairState) float64 {
		if p.noted > 0 && onlyNoted {
			return min(cutoff, p.noted-Tolerance)
		}
		return cutoff
	}, func(a Approach) bool {
		worst, cutoff = a, a.Room
		return true
	})
	c.nearest = worst.pair
	return worst
}

// Near appends the pairs whose room would be under the cutoff, if each joint moved by up to its size. It does not grow the list:
// when that is full, the pairs with the most room give way.
func (c *Checker) Near(list []Approach, stay Stay, s Scope, cutoff float64, sizes []float64) []Approach {
	var last *group
	var reach float64
	c.scan(stay, s, func(v *view, _ *pairState) float64 {
		if v.group != last && len(sizes) >= len(c.margins) {
			last = v.group
			reach, _ = travel(v.levers, sizes)
		}
		if len(list) == cap(list) && len(list) > 0 {
			return min(cutoff+reach, list[roomiest(list)].Room)
		}
		return cutoff + reach
	}, func(a Approach) bool {
		if len(list) < cap(list) {
			list = append(list, a)
		} else if len(list) > 0 {
			list[roomiest(list)] = a
		}
		return true
	})
	return list
}

func roomiest(list []Approach) (index int) {
	for i := range list {
		if list[i].Room > list[index].Room {
			index = i
		}
	}
	return index
}

// Nearest returns the pair that is nearest at a pose and a time, of those that a scope covers. One that is within 5 cm in every pose counts only at
// under half its usual distance. For a pose that is not usable, the distance is NaN.
func (c *Checker) Nearest(q []float64, time float64, s Scope) Contact {
	if !c.usable(q) {
		return Contact{Distance: math.NaN()}
	}
	return c.Contact(c.worst(Stay{Positions: q, Time: time}, Scope{Static: s.Static, Obstacles: s.Obstacles}, math.Inf(1), true))
}

const (
	// A motion that could come within gaugeReach is measured each gaugeStep of travel, at up to gaugePieces poses.
	gaugeReach, gaugeStep, gaugePieces = 0.05, 0.004, 32
)

// Along returns the nearest approach to the world or the mechanism itself, and that to an obstacle, in the motion from one state
// to the next, some seconds later. A state is the positions and then the velocities. The obstacles are given as at the first state.
func (c *Checker) Along(from, to []float64, seconds float64, obstacles []task.Obstacle) (static, obstacle Contact) {
	n, w := len(c.margins), &c.sweeper
	if len(from) < 2*n || len(to) < 2*n {
		return Contact{Distance: math.NaN()}, Contact{Distance: math.NaN()}
	}
	c.SetObstacles(obstacles)
	for j := range n {
		w.sizes[j] = max(math.Abs(to[j]-from[j]), seconds*max(math.Abs(from[n+j]), math.Abs(to[n+j])))
	}
	moved, speed := 0.0, 0.0
	for _, levers := range c.model.fromWorld {
		first, _ := travel(levers, w.sizes)
		moved = max(moved, first)
	}
	for i := range c.obstacles {
		speed = max(speed, c.obstacles[i].velocity.norm())
	}
	return c.along(from, to, seconds, Scope{Static: true}, moved), c.along(from, to, seconds, Scope{Obstacles: true}, moved+speed*seconds)
}

func (c *Checker) along(from, to []float64, seconds float64, s Scope, moved float64) Contact {
	if begin, end := c.span(s); begin == end {
		return NoContact()
	}
	nearest, q := c.Nearest(from, 0, s), c.sweeper.q
	pieces := 1.0
	if nearest.Distance < moved+gaugeReach {
		pieces = min(max(math.Ceil(moved/gaugeStep), 1), gaugePieces)
	}
	for piece := 1.0; piece <= pieces && !math.IsNaN(nearest.Distance); piece++ {
		interpolate(q, from, to, seconds, piece/pieces)
		if contact := c.Nearest(q, seconds*piece/pieces, s); !(contact.Distance >= nearest.Distance) {
			nearest = contact
		}
	}
	return nearest
}
