package ocp

import (
	"math"
	"slices"
	"time"
)

const (
	maxIterations = 100
	// tolerance bounds the estimated distance to the solution, relative to the plan's size, in the norm of the cost.
	tolerance = 2e-8
	// backOff tightens the limits by this much more at each step of the horizon. A plan that
	// touches a limit then has room to spare one period later, where rounding would leave it none.
	backOff = 5e-9
	// When no plan keeps the limits, a breach costs this many times the state's weight.
	// The limits come before the terminal condition.
	limitPenalty, terminalPenalty = 1e8, 1e4
)

// Outcome says how a solve ended.
type Outcome int

// The outcomes of a solve.
const (
	Failed     Outcome = iota // the plan is of no use
	OutOfTime                 // the plan is unchecked, but a good start for the next solve
	Solved                    // the plan is checked, and is the cheapest if none meets the bound
	Infeasible                // no plan was found that keeps the limits; this one breaks them least
)

// Result describes a solve.
type Result struct {
	Outcome    Outcome
	Iterations int
	// Reached says that the first input is the goal.
	Reached bool
}

// Solver holds the memory for solving one [Problem]. A solve allocates nothing.
type Solver struct {
	*Problem
	qp    qp
	mixer mixer
	give  []float64
	hints []limit
	next  []float64
}

// NewSolver sizes a solver for the problem.
func NewSolver(p *Problem) *Solver {
	low, high, give := slices.Clone(p.Low), slices.Clone(p.High), p.NewPlan()
	for entry := range low {
		k, i := entry/p.Width(), entry%p.Width()
		margin := backOff * float64(k) * min(1, (high[entry]-low[entry])/4)
		low[entry], high[entry] = low[entry]+margin, high[entry]-margin
		switch isState := i >= p.Inputs; {
		case k == 0 && isState, k == p.Horizon && !isState:
			low[entry], high[entry] = math.Inf(-1), math.Inf(1)
		case k == p.Horizon:
			low[entry], high[entry], give[entry] = 0, 0, 1/math.Sqrt(terminalPenalty*p.Weights[i])
		case isState:
			give[entry] = 1 / math.Sqrt(limitPenalty*p.Weights[i])
		}
	}
	return &Solver{
		Problem: p, qp: newQP(p, low, high), mixer: newMixer(p), give: give,
		hints: make([]limit, 0, len(low)), next: make([]float64, p.States),
	}
}

// Solve improves a plan in place, from the state at its start. A nil goal asks for the
// cheapest plan. A zero deadline means none.
func (s *Solver) Solve(plan, goal []float64, bound float64, deadline time.Time) Result {
	var result Result
	s.guessHints(plan)
	s.mixer.reset()
	feasible := true
	for result.Iterations < maxIterations {
		if !deadline.IsZero() && time.Now().After(deadline) {
			return Result{Outcome: OutOfTime, Iterations: result.Iterations}
		}
		if !s.qp.prepare(plan) {
			return result
		}
		result.Iterations++
		// The factor keeps rounding from carrying the cost past the bound.
		feasible = s.qp.solve(goal, bound*(1-1e-12), s.hints, nil)
		if !feasible && !s.qp.solve(nil, 0, s.hints, s.give) {
			return result
		}
		s.keepHints()

		found := s.qp.plan
		size := math.Sqrt(s.Cost(found))
		remaining := s.mixer.advance(plan, found)
		if !(remaining <= tolerance*size+s.Resolution) {
			continue
		}
		if !feasible {
			break
		}
		result.Reached = s.reach(found, goal, size)
		if s.Holds(found) {
			copy(plan, found)
			result.Outcome = Solved
			return result
		}
	}
	if !feasible {
		copy(plan, s.qp.plan)
		result.Outcome = Infeasible
	}
	result.Reached = false
	return result
}


// reach makes the first input the goal, if only rounding tells them apart.
func (s *Solver) reach(plan, goal []float64, size float64) bool {
	if goal == nil {
		return false
	}
	for i, want := range goal {
		if !(math.Abs(plan[i]-want)*math.Sqrt(s.Weights[i]) <= 1e-13*size) {
			return false
		}
	}
	copy(plan, goal)
	return true
}

// guessHints expects the limits to bind that a plan touches.
func (s *Solver) guessHints(plan []float64) {
	const touching = 10 * backOff
	s.hints = s.hints[:0]
	for entry, value := range plan[:s.Horizon*s.Width()] {
		if math.Abs(value-s.qp.high[entry]) < touching {
			s.hints = append(s.hints, limit{entry: entry, side: 1})
		} else if math.Abs(value-s.qp.low[entry]) < touching {
			s.hints = append(s.hints, limit{entry: entry, side: -1})
		}
	}
}

// keepHints expects the limits to bind that did in the last iteration.
func (s *Solver) keepHints() {
	s.hints = s.hints[:0]
	for _, l := range s.qp.face.limits {
		if !l.equality {
			s.hints = append(s.hints, l)
		}
	}
}
