package identify

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// grid is the step between the delays that are tried, in seconds.
const grid = 0.0025

// interval is a short time, with the integrals over it of the terms that do not depend on the delay.
type interval struct {
	from, to    float64
	terms       [delay]float64
	speedChange float64
}

// regress returns a first guess. For each delay on a grid, the change of speed over short intervals is linear in the other coefficients.
func regress(stretches []*stretch, c commands) coefficients {
	var intervals []interval
	for _, s := range stretches {
		intervals = append(intervals, intervalsOf(s)...)
	}
	terms, changes := mat.NewDense(len(intervals), delay, nil), mat.NewVecDense(len(intervals), nil)
	var best coefficients
	least := math.Inf(1)
	for lag := earliestDelay + grid; lag < longestDelay; lag += grid {
		for i, in := range intervals {
			in.terms[gain] = c.impulse(in.to-lag) - c.impulse(in.from-lag)
			terms.SetRow(i, in.terms[:])
			changes.SetVec(i, in.speedChange)
		}
		var normal mat.SymDense
		var projected, miss mat.VecDense
		normal.SymOuterK(1, terms.T())
		projected.MulVec(terms.T(), changes)
		solution := solveDamped(&normal, &projected, 1e-9)
		miss.MulVec(terms, solution)
		miss.SubVec(&miss, changes)
		// Of delays that fit alike, as under a steady command, the least is the likeliest.
		if size := miss.Norm(2) * (1 + 0.01*math.Abs(lag)); size < least {
			least, best[delay] = size, lag
			copy(best[:delay], solution.RawVector().Data)
		}
	}
	return best
}

func intervalsOf(s *stretch) (intervals []interval) {
	const shortest = 0.045
	var in interval
	first := 0
	for i := 1; i < len(s.samples); i++ {
		before, now := s.samples[i-1], s.samples[i]
		seconds := now.Time - before.Time
		in.terms[pull] += seconds * math.Sin((before.Angle+now.Angle)/2)
		in.terms[viscous] -= now.Angle - before.Angle
		in.terms[dry] -= seconds * (math.Tanh(s.speeds[i-1]/slip) + math.Tanh(s.speeds[i]/slip)) / 2
		if in.from, in.to = s.samples[first].Time, now.Time; in.to-in.from >= shortest {
			in.speedChange = s.speeds[i] - s.speeds[first]
			intervals, in, first = append(intervals, in), interval{}, i
		}
	}
	return intervals
}

// solveDamped solves normal equations whose diagonal is raised by a share of itself. It gives zero where that fails.
func solveDamped(normal mat.Symmetric, right mat.Vector, damping float64) *mat.VecDense {
	solution := mat.NewVecDense(right.Len(), nil)
	solution.MulVec(invertDamped(normal, damping), right)
	return solution
}

// invertDamped scales the diagonal to one first, since the coefficients' units differ by far.
func invertDamped(normal mat.Symmetric, damping float64) *mat.SymDense {
	size := normal.SymmetricDim()
	scales := make([]float64, size)
	for i := range scales {
		scales[i] = 1 / math.Sqrt(normal.At(i, i)+1e-12)
	}
	scaled, inverse := mat.NewSymDense(size, nil), mat.NewSymDense(size, nil)
	for i := range size {
		for j := range i {
			scaled.SetSym(i, j, normal.At(i, j)*scales[i]*scales[j])
		}
		scaled.SetSym(i, i, 1+damping)
	}
	var factors mat.Cholesky
	if !factors.Factorize(scaled) || factors.InverseTo(scaled) != nil {
		return inverse
	}
	for i := range size {
		for j := range i + 1 {
			inverse.SetSym(i, j, scaled.At(i, j)*scales[i]*scales[j])
		}
	}
	return inverse
}
