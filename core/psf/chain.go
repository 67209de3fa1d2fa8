package psf

// For [model.Integrators] a plan may end at any rest r within the limits, and costs
//
//	J = Σ s(x_k − (r, 0), u_k) + W |r − target|²
//
// The target is then in no constraint. This is the MPC for tracking of Limon et al. (2008), which package chain solves.

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/internal/chain"
	"github.com/safeboost/safeboost/core/internal/ocp"
)

// restWeightFactor is the default W, as a multiple of the joint's weight on position.
const restWeightFactor = 20

// chainPlanner is the [planner] for [model.Integrators]. The filter's origin is its target.
type chainPlanner struct {
	*Filter
	solver *chain.Solver
}

func newChainPlanner(f *Filter) (planner, error) {
	s, n := &f.settings, f.shape.Inputs
	problem := &chain.Problem{Shape: f.shape, Period: f.period, Target: f.origin.state}
	limits := s.limitsAt(len(s.Tightened))
	for j := range n {
		if s.Target[n+j] != 0 || s.Hold[j] != 0 {
			return nil, fmt.Errorf("the target is no equilibrium of the model: %s is %v and its acceleration %v, but both must be zero",
				s.stateName(n+j), s.Target[n+j], s.Hold[j])
		}
		problem.Joints = append(problem.Joints, chain.Joint{
			Weights: chain.Weights{
				Position: s.Cost.State[j], Velocity: s.Cost.State[n+j], Input: s.Cost.Input[j], Rest: cmp.Or(s.RestWeight, restWeightFactor*s.Cost.State[j]),
			},
			Position: chain.Range{Low: limits.StateMin[j], High: limits.StateMax[j]},
			Velocity: chain.Range{Low: limits.StateMin[n+j], High: limits.StateMax[n+j]},
			Input:    chain.Range{Low: limits.InputMin[j], High: limits.InputMax[j]},
			Outer:    chain.Range{Low: s.Limits.StateMin[j], High: s.Limits.StateMax[j]},
		})
	}
	solver, err := chain.NewSolver(problem)
	return chainPlanner{f, solver}, err
}

func (f chainPlanner) search(goal []float64, bound float64, budget ocp.Budget) ocp.Result {
	// Without the cheapest plan's input, a quiet filter would do the least that makes J fall, and crawl.
	share := 1 - f.settings.Schedule.ramp(floats.Norm(f.proposal, 2))
	result := f.solve(chain.Request{Goal: goal, Share: share, Bound: bound, Deadline: budget.Deadline, Next: 1})
	if result.Outcome == ocp.Solved || result.Outcome == ocp.Infeasible {
		return result
	}
	if f.remaining > 0 {
		copy(f.shifted, f.plan)
		for range f.coasted + 1 {
			f.solver.Shift(f.shifted)
		}
		copy(f.shape.State(f.shifted, 0), f.state)
		if f.solver.Simulate(f.shifted); f.solver.WorstBreach(f.shifted) == (chain.Breach{}) {
			return result
		}
	}
	return ocp.Result{Outcome: f.brake(), Iterations: result.Iterations, Cautious: true}
}

func (chainPlanner) govern(ocp.Budget) (result ocp.Result, moved bool) { return result, false }

func (f chainPlanner) solveCold(goal []float64, bound float64) ocp.Outcome {
	outcome := f.solve(chain.Request{Goal: goal, Bound: bound, Next: -1}).Outcome
	if outcome == ocp.Failed && goal == nil {
		return f.brake()
	}
	return outcome
}

// solve brakes where the state is outside the limits, or no plan keeps them.
func (f chainPlanner) solve(request chain.Request) ocp.Result {
	copy(f.shape.State(f.trial, 0), f.state)
	result := ocp.Result{Outcome: ocp.Infeasible}
	if !f.outside {
		result = f.solver.Solve(f.trial, request)
	}
	if result.Outcome == ocp.Infeasible {
		result.Outcome, result.Cautious = f.brake(), true
	}
	return result
}

func (f chainPlanner) brake() ocp.Outcome {
	if f.solver.Brake(f.trial, nil); f.solver.WorstBreach(f.trial) != (chain.Breach{}) {
		return ocp.Infeasible
	}
	return ocp.Solved
}

func (f chainPlanner) warmStart() { f.solve(chain.Request{Bound: math.Inf(1)}) }

func (f chainPlanner) reset() {
	f.origin.set(f.target)
	f.solver.Forget()
	f.setResolution()
}

func (f chainPlanner) retarget(positions []float64) error {
	for j, position := range positions {
		position = f.solver.Rests(j).Clamp(min(max(position, -farthest), farthest))
		move := position - f.origin.state[j]
		if move == 0 {
			continue
		}
		for k := range f.shape.Horizon + 1 {
			f.shape.State(f.plan, k)[j] -= move
		}
		f.origin.state[j], f.target.state[j] = position, position
		f.Restart()
	}
	f.setResolution()
	return nil
}

func (f chainPlanner) setResolution() {
	size := 0.0
	for j, joint := range f.solver.Joints {
		w, at := joint.Weights, f.origin.state[j]
		size += (w.Position + w.Velocity + w.Input + w.Rest) * (1 + at*at)
	}
	f.resolution = coarse * math.Sqrt(size)
}

func (f chainPlanner) shiftOn(plan []float64) { f.solver.Shift(plan) }

func (f chainPlanner) costs(plan []float64) (total, stage, stageFromRest float64) {
	stage, stageFromRest = f.solver.StageCosts(plan)
	return f.solver.Cost(plan), stage, stageFromRest
}

func (f chainPlanner) worstViolation(plan []float64) Violation {
	b := f.solver.WorstBreach(plan)
	return f.named(Violation{State: b.State, Step: b.Step, Amount: b.Amount, Terminal: b.Terminal, Tightened: !b.Terminal && len(f.settings.Tightened) > 0})
}
