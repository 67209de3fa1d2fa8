package chain

// A solve finds each joint's cheapest plan, moves them all toward the goal while J ≤ bound, and checks the result.

import (
	"fmt"
	"math"
	"time"

	"github.com/safeboost/safeboost/core/internal/ocp"
)

// MaxHorizon bounds the memory, which grows with the horizon's square.
const MaxHorizon = 300

// Request is one step's question.
type Request struct {
	// The first input is to be near Goal, plus Share of the cheapest plan's. A nil Goal asks for the cheapest plan.
	Goal  []float64
	Share float64
	Bound float64
	// Deadline ends the solve, unless it is zero.
	Deadline time.Time
	// Next says in how many periods the next solve comes, which then starts from this one's active sets.
	// If it is negative, this solve neither uses those of the last nor leaves any.
	Next int
}

// Solver holds the memory for solving one [Problem]. A solve allocates nothing.
type Solver struct {
	*Problem
	qps      []qp
	cheapest []float64
	deadline time.Time
}

// NewSolver sizes a solver for the problem.
func NewSolver(p *Problem) (*Solver, error) {
	if p.Horizon < 2 || p.Horizon > MaxHorizon {
		return nil, fmt.Errorf("the horizon is %d, but must be 2 to %d for a plan in accelerations", p.Horizon, MaxHorizon)
	}
	s, grams := &Solver{Problem: p, cheapest: p.NewPlan()}, map[Weights]*gram{}
	for j := range p.Joints {
		joint := &p.Joints[j]
		if grams[joint.Weights] == nil {
			g, err := newGram(joint.Weights, p.Horizon, p.Period)
			if err != nil {
				return nil, fmt.Errorf("joint %d: %w", j, err)
			}
			grams[joint.Weights] = g
		}
		s.qps = append(s.qps, newQP(joint, grams[joint.Weights], p.Horizon, p.Period))
	}
	return s, nil
}

// Rests returns the positions at which a joint's plan may end.
func (s *Solver) Rests(j int) Range {
	return s.Joints[j].Position.narrowed(float64(s.Horizon) * s.qps[j].margins[positionRow])
}

// Forget drops the active sets that the next solve would start from.
func (s *Solver) Forget() {
	for j := range s.qps {
		s.qps[j].warmTarget = math.NaN()
	}
}

// Solve fills a plan from its first state. If no plan meets the bound, it is the cheapest. Unless the outcome is Solved, the plan is of no
// use. Reached says that the first input is Goal itself, and Cautious that it may not be the nearest.
func (s *Solver) Solve(plan []float64, r Request) ocp.Result {
	s.deadline = r.Deadline
	if outcome := s.solveCheapest(plan, r.Next); outcome != ocp.Solved {
		return ocp.Result{Outcome: outcome, Iterations: 1}
	}
	result, moves := ocp.Result{Outcome: ocp.Solved, Iterations: 1}, false
	for j, goal := range r.Goal {
		goal += r.Share * plan[j]
		s.qps[j].path = segment{goal: goal, sign: math.Copysign(1, goal-s.qps[j].y[inputRow])}
		moves = moves || goal != plan[j]
	}
	bound := r.Bound * (1 - 1e-12) // so that rounding does not carry the cost past it
	if room := bound - s.Cost(plan); moves && room > 0 {
		copy(s.cheapest, plan)
		result.Cautious = !s.approach(room)
		if !s.write(plan) || !(s.Cost(plan) <= r.Bound*(1+1e-10)) {
			copy(plan, s.cheapest)
			result.Cautious = true
		}
	}
	result.Reached = r.Goal != nil
	for j, goal := range r.Goal {
		result.Reached = result.Reached && math.Abs(plan[j]-goal) <= 1e-12*math.Abs(goal)+1e-20
	}
	return result
}

func (s *Solver) solveCheapest(plan []float64, next int) ocp.Outcome {
	x := s.State(plan, 0)
	for j := range s.Joints {
		if _, viable := s.ViableInputs(j, s.Target[j]+x[j], x[s.Inputs+j]); !viable {
			return ocp.Infeasible
		}
	}
	for j := range s.qps {
		if s.late() {
			return ocp.OutOfTime
		}
		q := &s.qps[j]
		if !q.solve(x[j], x[s.Inputs+j], s.Target[j], next >= 0) {
			return ocp.Failed
		}
		if next >= 0 {
			q.keep(next, s.Target[j])
		}
	}
	if !s.write(plan) {
		return ocp.Failed
	}
	return ocp.Solved
}

// write makes a plan of the QPs' inputs, and reports whether it is feasible.
func (s *Solver) write(plan []float64) bool {
	for j := range s.qps {
		for k := range s.Horizon {
			plan[k*s.Width()+j] = s.Joints[j].Input.Clamp(s.qps[j].y[k*stepRows+inputRow])
		}
	}
	s.Simulate(plan)
	return s.WorstBreach(plan) == Breach{}
}

func (s *Solver) late() bool { return !s.deadline.IsZero() && time.Now().After(s.deadline) }
