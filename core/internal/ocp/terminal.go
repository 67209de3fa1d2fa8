package ocp

import "math"

const (
	// highestPrice caps the multiplier of the terminal set. Above it the cost no longer shapes the plan.
	highestPrice = 1e6
	// softPrice is that multiplier when no plan keeps the limits.
	softPrice = 1e3
	// edgeTolerance is how near the edge of the terminal set, relative to its size, a plan must end to count as on it.
	edgeTolerance = 1e-11
	// roughEdge is that for a plan that is still far from the solution.
	roughEdge = 1e-2
	maxTries  = 60
)

// Terminal holds the ingredients of the paper's Assumption 2: the cost m(x) = xᵀPx,
// the law u = Kx, and the set m(x) ≤ Level.
type Terminal struct {
	Weight, Gain []float64 // P and K, in row-major order
	Level        float64
}

// Cost returns m(x).
func (t *Terminal) Cost(x []float64) float64 {
	var cost float64
	for i, v := range x {
		cost += v * dot(x, t.Weight[i*len(x):])
	}
	return cost
}

// Control writes the law's input at x.
func (t *Terminal) Control(u, x []float64) {
	for i := range u {
		u[i] = dot(x, t.Gain[i*len(x):])
	}
}

// land solves the convex problem with its terminal condition. It reports false if no plan keeps the limits.
//
// An ellipsoid is no half-space, so it is folded into the bound on the cost: J + μm ≤ bound + μ·level.
// That is a ball again, and for the price μ at which the plan ends on the ellipsoid's
// edge, it has the same solution as the two constraints (surrogate duality).
func (s *Solver) land(goal []float64, bound float64) bool {
	if s.Terminal == nil {
		return s.qp.weigh(1) && s.qp.solve(goal, bound, s.hints, nil)
	}
	e, top := &s.edge, math.Log1p(highestPrice)
	var search bracket
	for range maxTries {
		excess, ok := s.try(goal, bound)
		if !ok {
			return false
		}
		if last := search.last; last.value != 0 && (excess-last.value)/(e.logPrice-last.at) < 0 {
			e.slope = (excess - last.value) / (e.logPrice - last.at)
		}
		e.exact = math.Abs(excess) <= edgeTolerance || excess < 0 && e.logPrice == 0
		switch {
		case e.exact || math.Abs(excess) <= e.tolerance:
			return true
		case excess > 0 && e.logPrice == top:
			return s.retreat(goal, bound, excess)
		}
		next := min(max(search.next(e.logPrice, excess, e.slope), 0), top)
		if e.exact = math.Abs(next-e.logPrice) < 1e-14; e.exact { // as near as rounding allows
			break
		}
		e.logPrice = next
	}
	return true
}

// edge is the search for the price, which goes on from one iteration to the next.
type edge struct {
	// logPrice is log(1 + μ), and slope is how the excess over the terminal set changes with it.
	logPrice, slope float64
	// tolerance is loose while the plan still moves, and exact says that the last search met the tight one.
	tolerance float64
	exact     bool
}

func (s *Solver) softEmphasis() float64 {
	if s.Terminal == nil {
		return 1
	}
	return 1 + softPrice
}

// try solves at the present price, and returns by what share the plan ends outside the terminal set.
func (s *Solver) try(goal []float64, bound float64) (excess float64, ok bool) {
	price, level := math.Expm1(s.edge.logPrice), s.Terminal.Level*(1-backOff)
	if !s.qp.weigh(1+price) || !s.qp.solve(goal, bound+price*level*(1-3*edgeTolerance), s.hints, nil) {
		return 0, false
	}
	s.keepHints()
	return math.Sqrt(s.Terminal.Cost(s.State(s.qp.plan, s.Horizon))/level) - 1, true
}

// retreat handles a goal that the terminal set stops before the bound does. With the bound
// lowered to the plan's own cost, the folded constraint is the terminal set alone.
func (s *Solver) retreat(goal []float64, bound, excess float64) bool {
	for range maxTries {
		before := excess
		var ok bool
		if excess, ok = s.try(goal, min(s.Cost(s.qp.plan), bound)); !ok {
			return false
		}
		if s.edge.exact = math.Abs(excess) <= 4*edgeTolerance || math.Abs(excess) > 0.9*math.Abs(before); s.edge.exact {
			break
		}
		if math.Abs(excess) <= s.edge.tolerance {
			return true
		}
	}
	return excess < backOff/2
}

// bracket finds the root of a falling function, by the slope until it has points
// on both sides, and then by regula falsi as Anderson and Björck amended it.
type bracket struct {
	strides int
	// last is the latest point, and far the latest on the root's other side.
	last, far sample
}

type sample struct{ at, value float64 }

func (b *bracket) next(at, value, slope float64) float64 {
	previous := b.last
	b.last = sample{at, value}
	switch {
	case previous.value*value < 0:
		b.far = previous
	case b.far.value == 0:
		// Where the function levels off short of zero, ever longer strides reach the end of the range.
		stride, reach := math.Abs(value/slope), math.Pow(3, float64(b.strides))
		if b.strides++; b.strides > 1 && value/previous.value > 0.2 {
			stride *= reach
		}
		return at + math.Copysign(min(stride, reach), value)
	case value/previous.value < 1:
		b.far.value *= 1 - value/previous.value
	default:
		b.far.value /= 2
	}
	share := value / (value - b.far.value)
	if math.Abs(b.far.at-at) > 1 { // over a wide bracket the function is too far from a line
		share = min(max(share, 0.3), 0.7)
	}
	return at + (b.far.at-at)*share
}
