package psf

// For any other model an escape is the cheapest plan to its refuge. A second filter, whose origin is moved there, finds it.
// Under [LQR] the terminal law then runs on until the state has settled.

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/internal/ocp"
	"github.com/safeboost/safeboost/core/model"
)

const (
	// The terminal law has settled once each state is within settled of the refuge, and has settleSeconds for that.
	settled, settleSeconds = 1e-4, 20.0
	// solverWork is how many of the solver's multiply-adds take as long as a unit of [collision.Checker.Work].
	solverWork = 40
	// A stop is taken to end where the joints would be after so many periods at their present speeds.
	stoppingPeriods = 1.5
	// A plan in a hurry has so many times the weight on positions. A calm one, planned anew each period, falls behind the last.
	haste = 16
)

// sqpEscapes is the [escapePlanner] for any model.
type sqpEscapes struct {
	// Plans are made by second, which is calm or hasty.
	own, second, calm, hasty *sqpPlanner
	period                   float64
	spent                    int
}

func (f *sqpPlanner) newEscapes(m model.Model) (escapePlanner, error) {
	s := f.settings
	if floats.Norm(s.Target[len(s.Target)/2:], 1) != 0 {
		return nil, errors.New("avoiding collisions needs a state of positions and then velocities, but the second half of the target is not zero")
	}
	s.Avoid, s.Delay = nil, 0
	calm, err := New(m, s)
	hasty := calm
	if err == nil && s.Terminal == Equality { // an ellipsoid depends on the weights, and an escape must end in the filter's own
		s.Cost.State = slices.Clone(s.Cost.State)
		floats.Scale(haste, s.Cost.State[:len(s.Target)/2])
		hasty, err = New(m, s)
	}
	if err != nil {
		return nil, err
	}
	p := &sqpEscapes{own: f, calm: calm.planner.(*sqpPlanner), hasty: hasty.planner.(*sqpPlanner), period: f.period}
	p.hurry(false)
	return p, nil
}

func (p *sqpEscapes) hurry(on bool) {
	if p.second = p.calm; on {
		p.second = p.hasty
	}
}

func (p *sqpEscapes) reset() {
	p.calm.Reset()
	p.hasty.Reset()
}

func (p *sqpEscapes) longest() int {
	if p.own.solver.Terminal == nil {
		return p.own.shape.Horizon
	}
	return int(min(float64(p.own.shape.Horizon)+settleSeconds/p.period, collision.MaxPeriods))
}

func (*sqpEscapes) brakes() bool { return false }
func (p *sqpEscapes) work() int  { return p.spent }

func (p *sqpEscapes) restRange(joint int) (low, high float64) {
	low, high = p.second.restRange(joint)
	return max(low, -farthest), min(high, farthest)
}

func (p *sqpEscapes) firstInputs(_ []float64, input int) (low, high float64) {
	return p.own.settings.Limits.InputMin[input], p.own.settings.Limits.InputMax[input]
}

func (p *sqpEscapes) settle(r rest, q []float64) bool {
	f := p.second
	for j := range q {
		low, high := p.restRange(j)
		f.governor.asked.state[j] = min(max(q[j], low), high)
	}
	if p.spent += 20 * len(q); !f.restAt(f.governor.asked, 1) || !f.alike(f.governor.candidate) {
		return false
	}
	r.set(f.governor.candidate)
	copy(q, r.state)
	return true
}

func (p *sqpEscapes) stoppingPose(q, x []float64) {
	for j := range q {
		low, high := p.restRange(j)
		q[j] = min(max(x[j]+stoppingPeriods*p.period*x[len(q)+j], low), high)
	}
}

func (p *sqpEscapes) fromPlan(e *escape) bool { return p.own.unfold(e, p.own.plan) }

func (p *sqpEscapes) plan(e *escape, x, first []float64, refuge *rest, warm *escape) bool {
	f := p.second
	if !f.origin.equal(*refuge) {
		f.moveOrigin(*refuge)
	}
	if f.observe(x); warm != nil && warm.refuge.equal(*refuge) {
		f.fold(f.trial, warm)
	} else {
		f.solver.Guess(f.trial, f.state)
	}
	var goal []float64
	if first != nil {
		goal = floats.SubTo(f.goal, first, refuge.hold)
	}
	// A solve ends as soon as it finds no plan, since another refuge costs less than the proof.
	f.solver.ResetWork()
	result := f.solver.Solve(f.trial, goal, math.Inf(1), ocp.Budget{Work: f.shape.StepWork() / 2, SoftWork: 1})
	p.spent += f.solver.Work() / solverWork
	return result.Outcome == ocp.Solved && f.unfold(e, f.trial)
}

// unfold makes an escape of a checked plan, and reports whether it settles.
func (f *sqpPlanner) unfold(e *escape, plan []float64) bool {
	e.refuge.set(f.origin)
	e.brakes, e.steps = false, f.shape.Horizon
	for k := range e.steps + 1 {
		copy(e.states[k], f.shape.State(plan, k))
		copy(e.inputs[k], f.shape.Input(plan, k))
	}
	for law := f.solver.Terminal; law != nil && !(floats.Norm(e.states[e.steps], math.Inf(1)) <= settled); e.steps++ {
		if e.steps == len(e.states)-1 {
			return false
		}
		law.Control(e.inputs[e.steps], e.states[e.steps])
		f.solver.Model.Step(e.states[e.steps+1], e.states[e.steps], e.inputs[e.steps])
	}
	for k := range e.steps + 1 {
		floats.Add(e.states[k], f.origin.state)
		floats.Add(e.inputs[k], f.origin.hold)
	}
	return true
}

// fold is the inverse of unfold, for an escape to the origin. The plan starts at the present state.
func (f *sqpPlanner) fold(plan []float64, e *escape) {
	clear(plan)
	for k := range min(e.steps, f.shape.Horizon) {
		floats.SubTo(f.shape.Input(plan, k), e.inputs[k], f.origin.hold)
		floats.SubTo(f.shape.State(plan, k+1), e.states[k+1], f.origin.state)
	}
	copy(f.shape.State(plan, 0), f.state)
}

func (*sqpPlanner) pull([]float64, float64) {}

// divert moves the origin to the refuge if no plan to it begins with the escape's input. The governor then brings it back.
func (f *sqpPlanner) divert(e *escape) (result ocp.Result, moved bool) {
	copy(f.trial, f.plan)
	copy(f.shape.State(f.trial, 0), f.state)
	f.solver.ResetWork()
	goal := floats.SubTo(f.goal, e.inputs[0], f.origin.hold)
	result = f.solver.Solve(f.trial, goal, math.Inf(1), ocp.Budget{Work: f.shape.StepWork() / 2, SoftWork: 1})
	if result.Reached = false; result.Outcome == ocp.Solved && floats.Distance(f.shape.Input(f.trial, 0), goal, math.Inf(1)) <= predicted {
		return result, false
	}
	floats.Add(f.state, f.origin.state)
	f.moveOrigin(e.refuge)
	floats.Sub(f.state, f.origin.state)
	f.fold(f.trial, e)
	return ocp.Result{Outcome: ocp.Solved, Iterations: result.Iterations}, true
}
