// Package psf is the scheduled predictive safety filter of Saccani, Shen, Furieri and
// Ferrari-Trecate, "Safety-Aware Performance Boosting for Constrained Nonlinear Systems".
//
// Each period the filter looks for a plan that keeps the limits, ends at rest and costs no more
// than a bound, and whose first input is as near as can be to a proposal. The paper
// leaves the rest of the plan open; here it is the cheapest, so that J* is well defined.
package psf

import (
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/internal/ocp"
	"github.com/safeboost/safeboost/core/model"
)

const (
	// negligible is the size under which a state or a proposal counts as zero. The state shrinks
	// for ever, and its squares would otherwise become denormal, slow and inaccurate.
	negligible = 1e-100
	// stateTolerance is how far outside its limits the present state may be, for rounding's sake.
	stateTolerance = 1e-7
	// maxProposal caps a proposal, in widths of the input range. Beyond that only its direction matters.
	maxProposal = 1e6
)

// Filter is a predictive safety filter. A step allocates nothing.
// A Filter is for one goroutine at a time.
type Filter struct {
	settings Settings
	shape    ocp.Shape
	planner  planner
	// avoider is nil without [Settings.Avoid], and period is zero for a model that is no [model.Flow].
	avoider *avoider
	period  float64

	// origin is the rest that plans, costs and proposals are counted from. It is the target, or on its way there.
	origin, target rest
	// asked holds the positions that the target was made from.
	asked []float64

	// plan is the last one that was acted on, trial is the solver's, and shifted is room for the last plan shifted.
	plan, trial, shifted []float64
	planned              bool
	// unfinished says that trial holds the work of a solve that ran out of time.
	unfinished bool
	// certificate and stageCost are J* and s(x, u) of the last step, and stageFromRest is s counted from its plan's end.
	certificate, stageCost, stageFromRest float64
	// coasted counts the periods since the last usable state.
	coasted int
	// remaining counts the inputs of the plan that have not been sent. It is zero once the plant has left the plan.
	remaining int

	// resolution is the least √J that is told from zero.
	resolution float64

	predictor predictor

	// outside says that the state is outside its limits.
	outside bool
	// state and goal are relative to the origin.
	state, proposal, goal, input []float64
	planStates, planInputs       [][]float64
}

// New checks the settings against the model, and sizes all the memory that steps need.
func New(m model.Model, s Settings) (*Filter, error) {
	if err := checkModel(m); err != nil {
		return nil, err
	}
	states, inputs := m.Dims()
	s = s.own(states, inputs)
	if err := s.validate(states, inputs); err != nil {
		return nil, err
	}
	predictor, err := newPredictor(m, s)
	if err != nil {
		return nil, err
	}
	if s.Tightened, err = predictor.tighten(s); err != nil {
		return nil, err
	}
	if err := s.checkTightened(); err != nil {
		return nil, fmt.Errorf("a delay of %v s is no whole number of periods, so it needs margins: %w", s.Delay, err)
	}
	shape := ocp.Shape{States: states, Inputs: inputs, Horizon: s.Horizon}
	f := &Filter{
		settings: s, shape: shape, predictor: predictor, plan: shape.NewPlan(), trial: shape.NewPlan(), shifted: shape.NewPlan(),
		origin: rest{s.Target, s.Hold}.clone(), target: rest{s.Target, s.Hold}.clone(), asked: make([]float64, states/2),
		state: make([]float64, states), proposal: make([]float64, inputs),
		goal: make([]float64, inputs), input: make([]float64, inputs),
	}
	if flow, ok := m.(model.Flow); ok {
		f.period = flow.Period()
	}
	if integrates(m) {
		f.planner, err = newChainPlanner(f)
	} else {
		f.planner, err = newSQPPlanner(f, m)
	}
	if err == nil && s.Avoid != nil {
		f.avoider, err = newAvoider(f, m)
	}
	if err != nil {
		return nil, err
	}
	shown := shape.NewPlan()
	for k := range s.Horizon {
		f.planStates, f.planInputs = append(f.planStates, shape.State(shown, k)), append(f.planInputs, shape.Input(shown, k))
	}
	f.planStates = append(f.planStates, shape.State(shown, s.Horizon))
	f.Reset()
	return f, nil
}

// Reset starts a new episode on a plant that starts anew too: J* is infinite again,
// the target is that of the settings, and the last plan, the obstacles and the commands in flight are forgotten.
func (f *Filter) Reset() {
	_ = f.SetObstacles(nil) // none are no error
	f.target.set(f.home())
	copy(f.asked, f.settings.Target)
	f.forget()
}

// forget is Reset but for the target and the obstacles.
func (f *Filter) forget() {
	if f.avoider != nil {
		f.avoider.forget()
	}
	f.planner.reset()
	clear(f.plan)
	f.planned, f.unfinished, f.coasted, f.remaining = false, false, 0, 0
	f.predictor.reset(f.origin.hold)
	f.Restart()
}

// Restart starts a new episode on a plant that runs on: J* is infinite again, and the rest is kept.
func (f *Filter) Restart() { f.certificate, f.stageCost, f.stageFromRest = math.Inf(1), 0, 0 }

// Step filters a proposal at state x. A proposal that is nil, of the wrong length or not finite
// counts as zero. A state of the wrong length or not finite gets the answer of [Filter.Coast].
func (f *Filter) Step(x, proposal []float64) Step {
	if !usable(x, len(f.state)) {
		return f.Coast()
	}
	size := f.setProposal(proposal)
	rate := f.settings.Schedule.Rate(size)
	bound, assured := f.Bound(rate), max(f.certificate-(1-rate)*f.stageFromRest, 0)
	if f.settings.Schedule.Shape == None {
		bound, assured = math.Inf(1), math.Inf(1)
	} else if f.settings.Supply > 0 {
		supply := f.settings.Supply * size * size
		bound, assured = bound+supply, assured+supply
	}
	predicted := f.predictor.predict(x)
	if !usable(predicted, len(x)) { // a plan from x itself would come too late
		step := f.finish(Step{Bound: bound, Rate: rate, Violation: f.observe(x)}, ocp.Result{Outcome: ocp.Failed}, bound)
		f.followEscape()
		return f.send(step)
	}
	return f.send(f.step(predicted, rate, bound, assured, f.shape.StepWork()))
}

// Solve is one step on its own, under a given bound on J, so that a logged step can be replayed.
// It forgets the episode so far but for its target and obstacles, compensates no delay, and has no bound on its work.
func (f *Filter) Solve(x, proposal []float64, bound float64) Step {
	if f.forget(); !usable(x, len(f.state)) {
		return f.Coast()
	}
	return f.send(f.step(x, f.settings.Schedule.Rate(f.setProposal(proposal)), bound, bound, 0))
}

// Bound returns what J must stay under at the next step, if the schedule gives that
// rate: the right side of the paper's equation (8). The supply comes on top.
func (f *Filter) Bound(rate float64) float64 { return max(f.certificate-(1-rate)*f.stageCost, 0) }

// Coast returns the next input of the last plan, or of its escape, with status Stale, for a period that has no state.
// The next usable state gets the answer that it would have had without this call, but for the commands in flight.
func (f *Filter) Coast() Step {
	f.coasted = min(f.coasted+1, f.settings.Horizon)
	clear(f.proposal)
	f.output(f.shape.Input(f.plan, f.coasted))
	f.followEscape()
	rate := f.settings.Schedule.RhoBar
	return f.send(Step{Input: f.input, Proposal: f.proposal, Status: Stale, Certificate: f.certificate, Bound: math.Inf(1), Rate: rate})
}

// WarmStart solves for the cheapest plan from x, with no time budget, as the starting point of the next step.
// A solve from nothing takes longest, and may not fit a budget that later steps keep. The episode goes on as it was.
func (f *Filter) WarmStart(x []float64) {
	if usable(x, len(f.state)) {
		f.observe(x)
		f.planner.warmStart()
	}
}

func (f *Filter) send(step Step) Step {
	step.Unplanned, f.remaining = f.remaining == 0, max(f.remaining-1, 0)
	if f.predictor.send(step.Input); f.avoider != nil {
		f.avoider.advance()
	}
	return step
}

// Plan returns the states, at steps 0 to N, and the whole efforts that the last step predicted.
// They belong to the filter, and hold until its next call.
func (f *Filter) Plan() (states, inputs [][]float64) {
	for k, x := range f.planStates {
		floats.AddTo(x, f.shape.State(f.plan, k), f.origin.state)
	}
	for k, u := range f.planInputs {
		floats.AddTo(u, f.shape.Input(f.plan, k), f.origin.hold)
	}
	return f.planStates, f.planInputs
}

// setProposal stores a proposal and the solver's goal, and returns the proposal's size.
func (f *Filter) setProposal(proposal []float64) float64 {
	if usable(proposal, len(f.proposal)) {
		copy(f.proposal, proposal)
	} else {
		clear(f.proposal)
	}
	size, shrink := 0.0, 1.0
	for i, u := range f.proposal {
		size = math.Hypot(size, u)
		low, high := f.inputRange(i)
		shrink = min(shrink, maxProposal*(high-low)/math.Abs(u))
	}
	for i, u := range f.proposal {
		f.goal[i] = flush(u * shrink)
	}
	if len(f.goal) == 1 { // on a line, the nearest admissible point is the same
		low, high := f.inputRange(0)
		f.goal[0] = min(max(f.goal[0], low), high)
	}
	return size
}

// inputRange returns the limits of an input, counted from the origin.
func (f *Filter) inputRange(i int) (low, high float64) {
	return f.settings.Limits.InputMin[i] - f.origin.hold[i], f.settings.Limits.InputMax[i] - f.origin.hold[i]
}

// step does at most so much work, or any if that is zero.
func (f *Filter) step(x []float64, rate, bound, assured float64, work int) Step {
	began := time.Now()
	step := Step{Bound: bound, Rate: rate, Violation: f.observe(x)}
	goal := f.goal
	if step.Violation != (Violation{}) || math.IsNaN(bound) {
		goal = nil
	}
	budget := ocp.Budget{Work: work}
	if f.settings.Budget > 0 {
		budget.Deadline = began.Add(f.settings.Budget)
	}
	var result ocp.Result
	moved := false
	if goal != nil {
		result, moved = f.planner.govern(budget)
	}
	if moved {
		step.Bound = math.Inf(1)
	} else {
		result = f.planner.search(goal, bound, budget)
	}
	begun := step
	if step = f.finish(step, result, assured); f.avoider != nil {
		step = f.avoid(step, begun, x, assured)
	}
	step.Elapsed = time.Since(began)
	return step
}

// finish acts on the solver's result, and fills in the rest of the step. The shifted plan assures a J that may be above the bound, if plans
// end at a rest of their own. Up to there, a least J above the bound is no fault, and takes the bound's place.
func (f *Filter) finish(step Step, result ocp.Result, assured float64) Step {
	f.commit(result)
	if result.Outcome == ocp.Solved && !f.within(f.certificate, step.Bound) && f.within(f.certificate, assured) {
		step.Bound = f.certificate
	}
	f.output(f.shape.Input(f.plan, 0))
	step.Input, step.Proposal, step.Certificate, step.Iterations = f.input, f.proposal, f.certificate, result.Iterations
	f.setStatus(&step, result)
	return step
}

// output sets the input to the whole effort. The clamp removes only rounding.
func (f *Filter) output(input []float64) {
	limits := &f.settings.Limits
	for i, u := range input {
		f.input[i] = min(max(f.origin.hold[i]+u, limits.InputMin[i]), limits.InputMax[i])
	}
}

// outputWhole is [Filter.output] for an input that is not counted from the origin.
func (f *Filter) outputWhole(input []float64) {
	for i, u := range input {
		f.input[i] = min(max(u, f.settings.Limits.InputMin[i]), f.settings.Limits.InputMax[i])
	}
}

// observe stores the state, and returns its worst breach of a limit.
func (f *Filter) observe(x []float64) (worst Violation) {
	limits := &f.settings.Limits
	for i, value := range x {
		f.state[i] = flush(value - f.origin.state[i])
		amount := value - min(max(value, limits.StateMin[i]), limits.StateMax[i])
		if math.Abs(amount) > max(math.Abs(worst.Amount), stateTolerance) {
			worst = f.named(Violation{State: i, Amount: amount})
		}
	}
	f.outside = worst != Violation{}
	return worst
}

func usable(values []float64, length int) bool {
	for _, v := range values {
		if !(math.Abs(v) <= math.MaxFloat64) {
			return false
		}
	}
	return len(values) == length
}

func flush(v float64) float64 {
	if math.Abs(v) < negligible {
		return 0
	}
	return v
}
