package psf

// With an escape in hand, the input nearest to the wanted one that has an escape too is found by linearising about it:
//
//	min |u − wanted|²  subject to  room + ∇room · S(t) (u − u₀) ≥ least,  for the near pairs at a few times t
//
// Here u₀ is the escape's first input, and S(t) the change of its positions with that input. Only what would bring a pair together is
// taken from the input, so the mechanism slides. This is a backup control barrier function (Chen, Jankovic, Santillo and Ames, 2021).
// The QP's answer is checked like any other candidate, and one that fails adds its own rows.

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/collision"
)

const (
	// A step may use approachRate of a pair's room above the cushion, in metres. The cushion absorbs the error of linearising.
	cushion, approachRate = 0.002, 0.5
	// There are rows for so many pairs at each time, at first at so many times.
	pairsPerTime, firstTimes = 6, 4
	// The QP is solved so many times, and then the way back to u₀ is halved.
	linearisations, halvings = 3, 3
	// leastProbe is the least change of an input that S is taken from, as a share of its range.
	leastProbe = 0.02
	// limitRoom is the share of a range that is left unused, since the filter's own plan needs room for rounding.
	limitRoom = 1e-5
)

// steering is the memory of [avoider.steer].
type steering struct {
	// sliding says that the last step was diverted by something still, and time is when its first candidate had no room.
	sliding bool
	time    float64
	// steered says that this step's escape depends on the wanted input.
	steered bool

	// probes differ from the escape by changes of the first input: each input's, or all at once if the joints are independent.
	probes                    []*escape
	changes, spare, anchor, u []float64
	// pull is how far beyond its limit each input would go toward the target.
	pull            []float64
	refuge          rest
	q, moved, sizes []float64
	near            []collision.Approach
	projection
}

func newSteering(planner escapePlanner, home rest, period float64) steering {
	n, m := len(home.state)/2, len(home.hold)
	s := steering{
		refuge: home.clone(), q: make([]float64, n), moved: make([]float64, n), sizes: make([]float64, n),
		near: make([]collision.Approach, 0, pairsPerTime), projection: newProjection(m, pairsPerTime*(firstTimes+linearisations)),
	}
	for _, list := range []*[]float64{&s.changes, &s.spare, &s.anchor, &s.u, &s.pull} {
		*list = make([]float64, m)
	}
	for i := 0; i < m && (i == 0 || !planner.brakes()); i++ {
		s.probes = append(s.probes, newEscape(planner, home, period))
	}
	return s
}

// steer replaces the held escape by one whose first input is nearer to the wanted one. It reports whether they still differ.
func (a *avoider) steer(wanted []float64) bool {
	s := &a.steering
	s.steered = true
	var refuge *rest
	if s.refuge.set(a.held.refuge); !a.held.brakes {
		refuge = &s.refuge
	}
	copy(s.anchor, a.held.inputs[0])
	a.probe(wanted, refuge)
	s.rows = s.rows[:0]
	a.linearise(a.held, math.Inf(1))
	for _, time := range [...]float64{a.held.seconds() / 3, a.held.seconds() * 2 / 3, s.time} {
		if time >= a.period && time < a.held.seconds() { // an earlier position barely depends on the input
			a.linearise(a.held, time)
		}
	}
	for i := range linearisations + halvings {
		if i < linearisations {
			a.project(wanted)
		} else {
			floats.Add(s.u, s.anchor)
			floats.Scale(0.5, s.u)
		}
		planned := a.propose(s.u, refuge)
		if planned && a.hold() || a.work() > a.limit {
			break
		}
		if planned && i+1 < linearisations {
			s.time = a.breach.time
			a.linearise(a.trial, s.time)
		}
	}
	return floats.Distance(a.held.inputs[0], wanted, math.Inf(1)) > predicted
}

// probe plans the probes. Their inputs change as far as is wanted, so that S is a secant over the range that matters.
func (a *avoider) probe(wanted []float64, refuge *rest) {
	s := &a.steering
	for i, u := range s.anchor {
		low, high := a.planner.firstInputs(a.x, i)
		spare := limitRoom * max(high, -low)
		s.spare[i] = spare
		s.low[i], s.high[i] = min(low+spare, u, max(wanted[i], low)), max(high-spare, u, min(wanted[i], high))
		least := leastProbe * (s.high[i] - s.low[i])
		if s.changes[i] = min(max(wanted[i], s.low[i]), s.high[i]) - u; math.Abs(s.changes[i]) < least {
			s.changes[i] = math.Copysign(least, s.low[i]+s.high[i]-2*u)
		}
	}
	for i, probe := range s.probes {
		if copy(s.u, s.anchor); a.planner.brakes() {
			floats.Add(s.u, s.changes)
		} else {
			s.u[i] += s.changes[i]
		}
		if !a.planner.plan(probe, a.x, s.u, refuge, a.held) {
			probe.steps = 0
		} else if !a.planner.brakes() { // the limits may have allowed less
			s.changes[i] = probe.inputs[0][i] - s.anchor[i]
		}
	}
}

// linearise adds the rows of a plan at a time. Those of the held escape keep most of their room, and those of a failed trial regain some.
func (a *avoider) linearise(e *escape, time float64) {
	s := &a.steering
	stay := collision.Stay{Positions: a.pose, Time: time}
	kept := cushion / 2
	if time >= e.seconds() { // the plans end at different times
		stay.Time, stay.Seconds, time, kept = e.seconds(), a.demand.rest, math.Inf(1), cushion
	}
	e.path().At(a.pose, time)
	a.held.path().At(s.q, time)
	clear(s.sizes)
	for _, probe := range s.probes {
		if probe.path().At(s.moved, time); probe.steps > 0 && e == a.held {
			for j, q := range s.q {
				s.sizes[j] += math.Abs(s.moved[j]-q) / approachRate
			}
		}
	}
	for _, near := range a.checker.Near(s.near[:0], stay, a.demand.Scope, cushion, s.sizes) {
		r := s.add()
		r.contact = a.checker.Contact(near)
		a.checker.Gradient(a.gradient, near)
		reach := a.setSlopes(r.slopes, time)
		gain := approachRate * (kept - near.Room)
		switch {
		case e != a.held:
			gain = kept/2 - near.Room
		case kept < cushion:
			gain = min(gain, 0)
		default: // a pair that the input can barely part must not take all of it
			gain = min(gain, reach/10)
		}
		if r.least = floats.Dot(r.slopes, e.inputs[0]) + gain; !(reach > 100*rowTolerance) || math.IsInf(gain, 0) {
			s.rows = s.rows[:len(s.rows)-1]
		}
	}
}

// setSlopes writes the gradient times S, and returns by how much the inputs can change the room.
func (a *avoider) setSlopes(slopes []float64, time float64) (reach float64) {
	s := &a.steering
	for i := range slopes {
		probe := s.probes[min(i, len(s.probes)-1)]
		if slopes[i] = 0; i < len(s.probes) && probe.steps > 0 {
			probe.path().At(s.moved, time)
			floats.Sub(s.moved, s.q)
		}
		switch {
		case probe.steps == 0 || math.Abs(s.changes[i]) < predicted:
		case a.planner.brakes():
			slopes[i] = a.gradient[i] * s.moved[i] / s.changes[i]
		default:
			slopes[i] = floats.Dot(a.gradient, s.moved) / s.changes[i]
		}
		reach += math.Abs(slopes[i]) * (s.high[i] - s.low[i])
	}
	return reach
}

// project solves the QP, and names the row that pushes hardest as the cause.
func (a *avoider) project(wanted []float64) {
	s := &a.steering
	// A saturated input hides how far each joint has to go, and could stall against a wall that leads nearer to the target.
	for i, u := range wanted {
		if s.free[i] = u; s.pull[i] > 0 && u >= s.high[i]-s.spare[i] || s.pull[i] < 0 && u <= s.low[i]+s.spare[i] {
			s.free[i] += s.pull[i]
		}
	}
	s.solve(s.u)
	hardest := 0.0
	for i := range s.rows {
		if push := s.rows[i].multiplier * floats.Norm(s.rows[i].slopes, 2); push > hardest {
			hardest, a.report.Cause = push, s.rows[i].contact
		}
	}
}
