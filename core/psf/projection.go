package psf

// The point nearest to a goal, within a box and some half-spaces,
//
//	min |u − goal|²  subject to  low ≤ u ≤ high,  slopes·u ≥ least for each row
//
// is the goal plus a multiple of each row's slopes, clamped to the box. Hildreth's method (1957) improves one multiplier at a time.
// It may stop short, so what it finds must be checked.

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/collision"
)

// A solve makes at most so many sweeps, and ends once no row is off by rowTolerance metres.
const hildrethSweeps, rowTolerance = 80, 1e-7

// projection is the problem and its memory. Before a solve, free is the goal.
type projection struct {
	low, high, free []float64
	rows            []row
}

// row keeps a pair apart.
type row struct {
	slopes            []float64
	least, multiplier float64
	contact           collision.Contact
}

func newProjection(size, rows int) projection {
	p := projection{low: make([]float64, size), high: make([]float64, size), free: make([]float64, size), rows: make([]row, rows)}
	for i := range p.rows {
		p.rows[i].slopes = make([]float64, size)
	}
	return p
}

// add returns a new row, whose slopes and least are the caller's to fill in.
func (s *projection) add() *row {
	s.rows = s.rows[:len(s.rows)+1]
	s.rows[len(s.rows)-1].multiplier = 0
	return &s.rows[len(s.rows)-1]
}

// solve writes the point. It starts from the multipliers of the last solve.
func (s *projection) solve(point []float64) {
	for i := range s.rows {
		floats.AddScaled(s.free, s.rows[i].multiplier, s.rows[i].slopes)
	}
	for sweep, worst := 0, math.Inf(1); sweep < hildrethSweeps && worst > rowTolerance; sweep++ {
		worst = 0
		for i := range s.rows {
			worst = max(worst, s.ascend(&s.rows[i]))
		}
	}
	for i, u := range s.free {
		point[i] = min(max(u, s.low[i]), s.high[i])
	}
}

// ascend changes a row's multiplier toward meeting it, and returns by how much it was off. The point is free, clamped to the box.
func (s *projection) ascend(r *row) float64 {
	short := r.least
	for i, slope := range r.slopes {
		if u := s.free[i]; u <= s.low[i] {
			short -= slope * s.low[i]
		} else if u >= s.high[i] {
			short -= slope * s.high[i]
		} else {
			short -= slope * u
		}
	}
	if short <= 0 && r.multiplier == 0 {
		return 0
	}
	curvature := 0.0
	for i, slope := range r.slopes {
		if rises := slope*short > 0; rises && s.free[i] < s.high[i] || !rises && s.free[i] > s.low[i] {
			curvature += slope * slope
		}
	}
	if curvature == 0 {
		return 0
	}
	change := max(short/curvature, -r.multiplier)
	r.multiplier += change
	floats.AddScaled(s.free, change, r.slopes)
	return math.Abs(short)
}
