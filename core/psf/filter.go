// Package psf is the scheduled predictive safety filter of Saccani, Shen, Furieri and
// Ferrari-Trecate, "Safety-Aware Performance Boosting for Constrained Nonlinear Systems".
//
// Each period the filter looks for a plan that keeps the limits, ends at rest and costs no more
// than a bound, and whose first input is as near as can be to a proposal. The paper
// leaves the rest of the plan open; here it is the cheapest, so that J* is well defined.
package psf

import (
	"math"
	"time"

	"github.com/safeboost/safeboost/core/internal/ocp"
	"github.com/safeboost/safeboost/core/model"
)

const (
	// negligible is the size under which a state or a proposal counts as zero. The state shrinks
	// for ever, and its squares would otherwise become denormal, slow and inaccurate.
	negligible = 1e-100
	// stateTolerance is how far outside its limits the present state may be, for rounding's sake.
	stateTolerance = 1e-7
	// boundTolerance is the relative excess of √J over its bound that is put down to rounding.
	boundTolerance = 1e-9
	// farthest caps a proposal, in widths of the input range. Beyond that only its direction matters.
	farthest = 1e6
)

// Filter is a predictive safety filter. A step allocates nothing.
// A Filter is for one goroutine at a time.
type Filter struct {
	settings Settings
	solver   *ocp.Solver

	// plan is the last one that was acted on, and trial is the solver's.
	plan, trial, spare []float64
	planned            bool
	// unfinished says that trial holds the work of a solve that ran out of time.
	unfinished bool
	// certificate and stageCost are J* and s(x, u) of the last step.
	certificate, stageCost float64
	// coasted counts the periods since the last usable state.
	coasted int

	state, proposal, goal, input []float64
	planStates, planInputs       [][]float64
}

// New checks the settings against the model, and sizes all the memory that steps need.
func New(m model.Model, s Settings) (*Filter, error) {
	states, inputs := m.Dims()
	if err := s.validate(states, inputs); err != nil {
		return nil, err
	}
	problem, err := newProblem(m, s)
	if err != nil {
		return nil, err
	}
	f := &Filter{
		settings: s.clone(), solver: ocp.NewSolver(problem), plan: problem.NewPlan(), trial: problem.NewPlan(), spare: problem.NewPlan(),
		state: make([]float64, states), proposal: make([]float64, inputs),
		goal: make([]float64, inputs), input: make([]float64, inputs),
	}
	for k := range s.Horizon {
		f.planStates, f.planInputs = append(f.planStates, problem.State(f.plan, k)), append(f.planInputs, problem.Input(f.plan, k))
	}
	f.planStates = append(f.planStates, problem.State(f.plan, s.Horizon))
	f.Reset()
	return f, nil
}

// Reset starts a new episode: J* is infinite again, and the last plan is forgotten.
func (f *Filter) Reset() {
	clear(f.plan)
	f.planned, f.unfinished, f.coasted = false, false, 0
	f.certificate, f.stageCost = math.Inf(1), 0
}

// Step filters a proposal at state x. A proposal that is nil, of the wrong length or not finite
// counts as zero. A state of the wrong length or not finite gets the answer of [Filter.Coast].
func (f *Filter) Step(x, proposal []float64) Step {
	rate := f.take(proposal)
	return f.step(x, rate, f.Bound(rate))
}

// Solve is one step on its own, under a given bound on J, so that a logged step can be replayed.
// It forgets the episode so far.
func (f *Filter) Solve(x, proposal []float64, bound float64) Step {
	f.Reset()
	return f.step(x, f.take(proposal), bound)
}

// Bound returns what J must stay under at the next step, if the schedule gives
// that rate: the right side of the paper's equation (10).
func (f *Filter) Bound(rate float64) float64 { return max(f.certificate-(1-rate)*f.stageCost, 0) }

// Coast returns the next input of the last plan, with status Stale, for a period that has no state.
// The next usable state gets the answer that it would have had without this call.
func (f *Filter) Coast() Step {
	f.coasted = min(f.coasted+1, f.settings.Horizon)
	clear(f.proposal)
	f.output(f.solver.Input(f.plan, f.coasted))
	rate := f.settings.Schedule.RhoBar
	return Step{Input: f.input, Proposal: f.proposal, Status: Stale, Certificate: f.certificate, Bound: math.Inf(1), Rate: rate}
}

// Plan returns the states, at steps 0 to N, and the inputs that the last step predicted.
// They belong to the filter, and hold until its next call.
func (f *Filter) Plan() (states, inputs [][]float64) { return f.planStates, f.planInputs }

// take stores a proposal and the solver's goal, and returns the schedule's rate for it.
func (f *Filter) take(proposal []float64) float64 {
	if usable(proposal, len(f.proposal)) {
		copy(f.proposal, proposal)
	} else {
		clear(f.proposal)
	}
	low, high := f.solver.Low, f.solver.High
	size, shrink := 0.0, 1.0
	for i, u := range f.proposal {
		size = math.Hypot(size, u)
		shrink = min(shrink, farthest*(high[i]-low[i])/math.Abs(u))
	}
	for i, u := range f.proposal {
		f.goal[i] = flush(u * shrink)
	}
	if len(f.goal) == 1 { // on a line, the nearest admissible point is the same
		f.goal[0] = min(max(f.goal[0], low[0]), high[0])
	}
	return f.settings.Schedule.Rate(size)
}

func (f *Filter) step(x []float64, rate, bound float64) Step {
	if !usable(x, len(f.state)) {
		return f.Coast()
	}
	began := time.Now()
	step := Step{Input: f.input, Proposal: f.proposal, Bound: bound, Rate: rate, Violation: f.observe(x)}
	goal := f.goal
	if step.Violation != (Violation{}) || math.IsNaN(bound) {
		goal = nil
	}
	var deadline time.Time
	if f.settings.Budget > 0 {
		deadline = began.Add(f.settings.Budget)
	}
	result := f.search(goal, bound, deadline)
	step.Iterations = result.Iterations
	f.commit(result)
	step.Certificate = f.certificate
	f.output(f.solver.Input(f.plan, 0))
	f.judge(&step, result)
	step.Elapsed = time.Since(began)
	return step
}

// search solves from the shifted plan, and afresh if that fails.
func (f *Filter) search(goal []float64, bound float64, deadline time.Time) ocp.Result {
	var result ocp.Result
	if f.planned || f.unfinished {
		if !f.unfinished {
			copy(f.trial, f.plan)
		}
		f.moveOn(f.trial)
		result = f.doubt(f.solver.Solve(f.trial, goal, bound, deadline), bound)
	}
	if result.Outcome == ocp.Failed {
		spent := result.Iterations
		f.solver.Guess(f.trial, f.state)
		result = f.doubt(f.solver.Solve(f.trial, goal, bound, deadline), bound)
		result.Iterations += spent
	}
	return result
}

// doubt calls it a failure if the solver found no plan within limits and bound, although the last plan is one.
// The solver is a local method, and could otherwise break Theorem 1.
func (f *Filter) doubt(result ocp.Result, bound float64) ocp.Result {
	overBound := result.Outcome == ocp.Solved && !f.within(f.solver.Cost(f.trial), bound)
	if !f.planned || result.Outcome != ocp.Infeasible && !overBound {
		return result
	}
	copy(f.spare, f.plan)
	f.moveOn(f.spare)
	if (!overBound || f.within(f.solver.Cost(f.spare), bound)) && f.solver.Holds(f.spare) {
		result.Outcome = ocp.Failed
	}
	return result
}

// moveOn shifts a plan by one period and starts it at the present state.
func (f *Filter) moveOn(plan []float64) {
	f.solver.Shift(plan)
	copy(f.solver.State(plan, 0), f.state)
}

// commit makes the solver's plan the one to act on or, if there is none, moves the last one on.
func (f *Filter) commit(result ocp.Result) {
	f.unfinished = result.Outcome == ocp.OutOfTime
	if result.Outcome == ocp.Solved || result.Outcome == ocp.Infeasible {
		copy(f.plan, f.trial)
		f.planned = true
	} else {
		for range f.coasted + 1 {
			f.solver.Shift(f.plan)
		}
	}
	f.coasted = 0
	if !f.planned {
		return
	}
	f.certificate, f.stageCost = f.solver.Cost(f.plan), f.solver.StageCost(f.plan)
	if math.Sqrt(f.certificate) <= f.solver.Resolution {
		f.certificate, f.stageCost = 0, 0
	}
}

// judge sets the step's status.
func (f *Filter) judge(step *Step, result ocp.Result) {
	switch {
	case result.Outcome == ocp.Infeasible:
		step.Status = Recovering
		if planned := f.worstViolation(f.plan); step.Violation == (Violation{}) ||
			!planned.Terminal && math.Abs(planned.Amount) > math.Abs(step.Violation.Amount) {
			step.Violation = planned
		}
	case result.Outcome != ocp.Solved:
		step.Status, step.Violation = Backup, Violation{}
	case step.Violation != Violation{}:
		step.Status = Recovering
	case !f.within(step.Certificate, step.Bound):
		step.Status = Relaxed
	case result.Reached && f.goalIsProposal():
		step.Status = Passed
		f.output(f.proposal)
	default:
		step.Status = Modified
	}
}

func (f *Filter) within(cost, bound float64) bool {
	return math.Sqrt(cost) <= math.Sqrt(bound)*(1+boundTolerance)+f.solver.Resolution
}

func (f *Filter) goalIsProposal() bool {
	for i, u := range f.proposal {
		if f.goal[i] != flush(u) || u < f.solver.Low[i] || u > f.solver.High[i] {
			return false
		}
	}
	return true
}

// output sets the input. The clamp removes only rounding.
func (f *Filter) output(input []float64) {
	limits := &f.settings.Limits
	for i, u := range input {
		f.input[i] = min(max(u, limits.InputMin[i]), limits.InputMax[i])
	}
}

// observe stores the state, and returns its worst breach of a limit.
func (f *Filter) observe(x []float64) (worst Violation) {
	limits := &f.settings.Limits
	for i, value := range x {
		f.state[i] = flush(value)
		amount := value - min(max(value, limits.StateMin[i]), limits.StateMax[i])
		if math.Abs(amount) > max(math.Abs(worst.Amount), stateTolerance) {
			worst = Violation{State: i, Amount: amount}
		}
	}
	return worst
}

// worstViolation describes what is wrong with a plan that the solver could not make feasible.
func (f *Filter) worstViolation(plan []float64) Violation {
	s := f.solver
	if entry, amount := s.WorstExcess(plan); math.Abs(amount) > 0 && entry%s.Width() >= s.Inputs {
		return Violation{State: entry%s.Width() - s.Inputs, Step: entry / s.Width(), Amount: amount}
	}
	worst := Violation{Step: s.Horizon, Terminal: true}
	for i, miss := range s.State(plan, s.Horizon) {
		if math.Abs(miss) > math.Abs(worst.Amount) {
			worst.State, worst.Amount = i, miss
		}
	}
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
