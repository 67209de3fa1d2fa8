package psf

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/collision"
)

const (
	// refugeTries is how many new refuges a step tries for the wanted input. With no escape in hand it tries as many as its work allows.
	refugeTries = 3
	// A pose is pushed out to refugeRoom metres, by so many steps in which a joint moves by at most pushLength.
	refugeRoom, pushSteps, pushLength = 0.01, 10, 0.5
	// A step has so many rows, and is about so much work.
	pushRows, pushWork = 3, 50
)

// escapePlanner makes candidates for an escape. It knows the model and the limits, and nothing of collisions.
type escapePlanner interface {
	// longest is the most periods in a candidate.
	longest() int
	// brakes reports whether each joint can brake on its own, so that a plan needs no refuge.
	brakes() bool
	// plan fills a candidate from x to a refuge or, if that is nil, to wherever braking ends. It reports whether it keeps the limits.
	// The first input is as near to first as they allow, or is free if that is nil. The warm start may be nil.
	plan(e *escape, x, first []float64, refuge *rest, warm *escape) bool
	// hurry makes the plans that follow as fast as they can be, or lets them be the cheapest again.
	hurry(on bool)
	// fromPlan fills a candidate with the filter's own plan, if that is worth a check.
	fromPlan(e *escape) bool
	// settle finds the rest that is nearest to a pose, and reports whether there is one. It moves the pose there.
	settle(r rest, q []float64) bool
	// stoppingPose writes about where the quickest stop from x ends.
	stoppingPose(q, x []float64)
	// restRange returns the positions at which a joint may rest, and inputRange the limits of the first input at x.
	restRange(joint int) (low, high float64)
	firstInputs(x []float64, input int) (low, high float64)
	// work is in the units of [collision.Checker.Work].
	work() int
	reset()
}

// escape is a plan of some steps that ends at a rest. Its states and inputs are whole, and not counted from an origin.
type escape struct {
	states, inputs [][]float64
	steps          int
	period         float64
	refuge         rest
	// With brakes the refuge is only where braking ends. With stops the plan was made for want of an escape.
	brakes, stops bool
}

func newEscape(planner escapePlanner, home rest, period float64) *escape {
	e := &escape{period: period, refuge: home.clone(), brakes: true}
	n, m := len(home.state), len(home.hold)
	memory := make([]float64, (planner.longest()+1)*(n+m))
	for ; len(memory) > 0; memory = memory[n+m:] {
		e.states, e.inputs = append(e.states, memory[:n:n]), append(e.inputs, memory[n:n+m:n+m])
	}
	return e
}

func (e *escape) path() collision.Path {
	return collision.Path{States: e.states[:e.steps+1], Period: e.period}
}

func (e *escape) seconds() float64 { return float64(e.steps) * e.period }

// shift moves the plan one period on. Its last period is then repeated at rest.
func (e *escape) shift() {
	if e.steps == 1 {
		copy(e.states[0], e.states[1])
		copy(e.inputs[0], e.refuge.hold)
		return
	}
	state, input := e.states[0], e.inputs[0]
	copy(e.states, e.states[1:e.steps+1])
	copy(e.inputs, e.inputs[1:e.steps+1])
	e.states[e.steps], e.inputs[e.steps] = state, input
	e.steps--
}

// try plans a candidate, and holds it if it is an escape that begins with the given input. A nil input is free, and a nil refuge is to brake.
func (a *avoider) try(first []float64, refuge *rest) bool {
	return a.propose(first, refuge) && (first == nil || floats.Distance(first, a.trial.inputs[0], math.Inf(1)) <= predicted) && a.hold()
}

// propose plans the trial.
func (a *avoider) propose(first []float64, refuge *rest) bool {
	var warm *escape
	if a.holds {
		warm = a.held
	}
	return a.planner.plan(a.trial, a.x, first, refuge, warm)
}

// hold makes the trial the held escape, if it meets the demand.
func (a *avoider) hold() bool {
	if !a.restsClear(a.trial, 0) || !a.staysClear(a.trial, a.demand.Scope) {
		return false
	}
	a.held, a.trial = a.trial, a.held
	a.holds, a.sound, a.changed, a.held.stops = true, a.demand.whole, false, false
	return true
}

func (a *avoider) restsClear(e *escape, room float64) bool {
	if a.demand.rest < 0 {
		return true
	}
	worst := a.checker.Worst(collision.Stay{Positions: e.states[e.steps], Time: e.seconds(), Seconds: a.demand.rest}, a.demand.atRest(), room)
	if worst.Room < room {
		a.noteBreach(worst, e.seconds())
	}
	return worst.Room >= room
}

func (a *avoider) staysClear(e *escape, scope collision.Scope) bool {
	breach, ok := a.check(e, scope)
	if !ok {
		a.noteBreach(breach.Approach, breach.Time)
	}
	return ok
}

func (a *avoider) noteBreach(worst collision.Approach, time float64) {
	if contact := a.checker.Contact(worst); contact.Link != "" {
		a.breach.contact, a.breach.time = contact, time
	}
}

// flee tries the fastest plans to the held refuge, and to others beyond it.
func (a *avoider) flee() bool {
	a.planner.hurry(true)
	defer a.planner.hurry(false)
	for further := 1.0; further <= 4 && !a.held.brakes; further *= 2 {
		for j, q := range a.x[:len(a.pose)] {
			a.pose[j] = q + further*(a.held.refuge.state[j]-q)
		}
		if a.pushOut() && a.try(nil, &a.candidate) {
			return true
		}
	}
	return false
}

// search tries new refuges: the nearest to where a stop would end, and then random ones ever further away. Which side of an obstacle
// to go to is a choice that no local method makes. With no tries, it takes the end of the stop as it is.
func (a *avoider) search(first []float64, tries int) bool {
	if tries == 0 {
		a.planner.stoppingPose(a.pose, a.x)
		return !a.planner.brakes() && a.planner.settle(a.candidate, a.pose) && a.try(first, &a.candidate)
	}
	for i := 0; i < tries && (i == 0 || a.work() < a.limit); i++ {
		a.planner.stoppingPose(a.pose, a.x)
		spread := math.Pow(16, -a.random.Float64())
		for j := 0; j < len(a.pose) && i > 0; j++ {
			low, high := a.planner.restRange(j)
			width := spread * min(high-low, 2*math.Pi)
			low, high = max(low, a.pose[j]-width), min(high, a.pose[j]+width)
			a.pose[j] = low + (high-low)*a.random.Float64()
		}
		if a.pushOut() && a.try(first, &a.candidate) {
			return true
		}
	}
	return false
}

// pushOut moves the pose to a rest that is clear, and makes that the candidate. Each step is the least that parts the worst pair, to first order,
// and keeps those of the last steps apart: between two things, it would otherwise go back and forth.
func (a *avoider) pushOut() bool {
	p := &a.pushing
	p.rows = p.rows[:0]
	for range pushSteps {
		if !a.planner.settle(a.candidate, a.pose) {
			return false
		}
		worst := a.checker.Worst(collision.Stay{Positions: a.pose, Seconds: a.demand.rest}, a.demand.atRest(), 0)
		if worst.Room >= 0 {
			return true
		}
		if len(p.rows) == pushRows {
			oldest := p.rows[0]
			copy(p.rows, p.rows[1:])
			p.rows[pushRows-1], p.rows = oldest, p.rows[:pushRows-1]
		}
		r := p.add()
		if a.checker.Gradient(r.slopes, worst); !(floats.Norm(r.slopes, 2) > 1e-6) {
			return false
		}
		r.least = floats.Dot(r.slopes, a.pose) + refugeRoom - worst.Room
		for j, q := range a.pose {
			low, high := a.planner.restRange(j)
			p.low[j], p.high[j], p.free[j] = max(low, q-pushLength), min(high, q+pushLength), q
		}
		for i := range p.rows {
			p.rows[i].multiplier = 0
		}
		p.solve(a.pose)
		a.spent += pushWork
	}
	return false
}
