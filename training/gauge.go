package training

// If the filter avoids collisions, the room that the loss counts is the whole body's: the least, within a period, to an obstacle,
// to the world or to itself, beyond what the filter keeps. The filter steps in before that is zero.

import (
	"math"
	"slices"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
)

const (
	// A period is measured at so many poses. The step around the nearest is then halved so many times.
	gaugePoses, gaugeHalvings = 3, 3
	// nearPairs is the most pairs that are compared at a pose.
	nearPairs = 64
	// maxStretch is the largest factor on a pair's room. A pair that needs more is left to the filter.
	maxStretch = 4
)

// gauge measures an episode for the loss and for the policy. It is for one goroutine at a time.
type gauge struct {
	problem *loop.Problem
	// body is nil unless the policy sees the whole body, and checker unless the filter avoids collisions.
	body    *mad.Gauge
	checker *collision.Checker
	scope   collision.Scope
	// widest is the largest margin that the loss ever asks for, in metres.
	widest float64
	// stretches are factors on the rooms of the pairs of links that are within that at the target, so that resting there costs nothing.
	stretches map[[2]string]float64
	target    []float64

	near        []collision.Approach
	q, gradient []float64
}

func newGauge(p *loop.Problem, d *mad.Design, loss Loss) (*gauge, error) {
	g := &gauge{problem: p}
	avoid, err := p.Avoid()
	if avoid == nil || err != nil {
		return g, err
	}
	if g.body, err = mad.NewGauge(d, p); err != nil {
		return nil, err
	}
	g.scope = collision.Scope{Static: true, Obstacles: true, Margins: true, ObstacleError: avoid.ObstacleError}
	g.widest, g.stretches, g.near = (loss.Margin+firstMargin)*d.Reach, map[[2]string]float64{}, make([]collision.Approach, 0, nearPairs)
	g.q, g.gradient = make([]float64, avoid.Model.Joints()), make([]float64, avoid.Model.Joints())
	g.checker, err = collision.NewChecker(avoid.Model, avoid.Margins)
	return g, err
}

// measure returns the episode with the rooms that the policy sees, and with the whole body's margins if those are less than the true tip's.
func (g *gauge) measure(e episode) episode {
	if g.checker == nil {
		return e
	}
	g.reset()
	e = slices.Clone(e)
	var rooms []mad.Room
	for i := range e {
		t, first := &e[i], len(rooms)
		rooms = g.body.AppendRooms(rooms, t.View)
		if t.Rooms = rooms[first:]; !t.ends() {
			room, _ := g.least(*t, e[i+1].State)
			t.margin = min(t.margin, room)
		}
	}
	return e
}

// reset makes what follows independent of what was measured before, down to rounding.
func (g *gauge) reset() {
	if g.checker != nil {
		g.checker.Reset()
		g.target = g.target[:0]
	}
}

// least returns the least room in a period, and the share of the period at which it is. It is +Inf if no margin reaches that far.
func (g *gauge) least(t transition, next []float64) (room, share float64) {
	g.aim(t.targetIn(g.problem))
	g.checker.SetObstacles(t.Obstacles)
	room = math.Inf(1)
	try := func(s float64) {
		if found, _, _ := g.at(t.State, next, s); found < room {
			room, share = found, s
		}
	}
	for i := range gaugePoses {
		try((float64(i) + 0.5) / gaugePoses)
	}
	for i, step := 0, 0.5/gaugePoses; i < gaugeHalvings && !math.IsInf(room, 1); i, step = i+1, step/2 {
		middle := share
		try(max(middle-step, 0))
		try(min(middle+step, 1))
	}
	return room, share
}

// at returns the least room at a share of a period, with its pair and the factor that it includes.
func (g *gauge) at(from, to []float64, share float64) (room float64, pair collision.Approach, stretch float64) {
	period, n := g.problem.Period, len(g.q)
	w := hermite(share, period)
	for j := range g.q {
		g.q[j] = w[0]*from[j] + w[1]*from[n+j] + w[2]*to[j] + w[3]*to[n+j]
	}
	room = math.Inf(1)
	// The poses between may be nearer than those that are measured first.
	for _, near := range g.checker.Near(g.near, collision.Stay{Positions: g.q, Time: share * period}, g.scope, 1.5*g.widest, nil) {
		contact := g.checker.Contact(near)
		factor := max(g.stretches[[2]string{contact.Link, contact.Other}], 1)
		if factor <= maxStretch && factor*near.Room < room {
			room, pair, stretch = factor*near.Room, near, factor
		}
	}
	return room, pair, stretch
}

// hermite returns the weights of a joint's first position and velocity, and then of its last, in its position at a share of a period.
func hermite(s, period float64) [4]float64 {
	last := s * s * (3 - 2*s)
	return [4]float64{1 - last, period * s * (1 - s) * (1 - s), last, -period * s * s * (1 - s)}
}

// aim finds the stretches for a target, where nil means zero.
func (g *gauge) aim(target []float64) {
	for j := range g.q {
		g.q[j] = entry(target, j)
	}
	if slices.Equal(g.q, g.target) {
		return
	}
	g.target = append(g.target[:0], g.q...)
	clear(g.stretches)
	g.checker.SetObstacles(nil)
	for _, near := range g.checker.Near(g.near, collision.Stay{Positions: g.target}, g.scope, g.widest, nil) {
		contact := g.checker.Contact(near)
		links := [2]string{contact.Link, contact.Other}
		g.stretches[links] = max(g.stretches[links], g.widest/max(near.Room, smallest))
	}
}

// addSlopes adds the derivatives of a period's least room by the states at its two ends, times a weight.
func (g *gauge) addSlopes(first, last []float64, weight float64, t transition, next []float64) {
	_, share := g.least(t, next)
	_, pair, stretch := g.at(t.State, next, share)
	g.checker.Gradient(g.gradient, pair)
	w, n := hermite(share, g.problem.Period), len(g.q)
	for j, slope := range g.gradient {
		slope *= weight * stretch
		first[j], first[n+j], last[j], last[n+j] = first[j]+w[0]*slope, first[n+j]+w[1]*slope, last[j]+w[2]*slope, last[n+j]+w[3]*slope
	}
}
