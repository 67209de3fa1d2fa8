package psf

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/internal/ocp"
	"github.com/safeboost/safeboost/core/model"
)

const (
	// finest is the least √J that is told from zero when the model keeps its relative
	// accuracy all the way to the target. It leaves room above [negligible] for any weights.
	finest = 1e-90
	// Any other model rounds at about 1e-16 of the target's size. The solver works to
	// rounding, and its answers are compared to coarse, each a share of that size.
	rounding, coarse = 1e-13, 1e-10
	// maxDrift is how far the state may move from the target in a period, for rounding's sake.
	maxDrift = 1e-9
)

// newProblem lays the settings out for the solver, whose origin is the target.
// The resolution is the least √J that can be told from zero.
func newProblem(m model.Model, s Settings) (p *ocp.Problem, resolution float64, err error) {
	states, inputs := m.Dims()
	drift := make([]float64, states)
	m.Step(drift, s.Target, s.Hold)
	floats.Sub(drift, s.Target)
	for i, amount := range drift {
		if !(math.Abs(amount) <= maxDrift) {
			return nil, 0, fmt.Errorf("the target is no equilibrium of the model: state %d moves by %.3g in one period", i, amount)
		}
	}
	rest := slices.Concat(s.Hold, s.Target)
	p = &ocp.Problem{
		Shape: ocp.Shape{States: states, Inputs: inputs, Horizon: s.Horizon}, Model: m,
		Weights: slices.Concat(s.Cost.Input, s.Cost.State), Resolution: finest,
	}
	for k := range s.Horizon + 1 {
		limits := s.limitsAt(k)
		p.Low = append(append(p.Low, limits.InputMin...), limits.StateMin...)
		p.High = append(append(p.High, limits.InputMax...), limits.StateMax...)
		floats.Sub(p.Stage(p.Low, k), rest)
		floats.Sub(p.Stage(p.High, k), rest)
	}
	if floats.Norm(rest, 1)+floats.Norm(drift, 1) == 0 && accurateNearOrigin(m) {
		return p, finest, nil
	}
	p.Model = newCentred(m, s.Target, s.Hold)
	size := math.Sqrt(p.StageCost(rest) + floats.Sum(p.Weights))
	p.Resolution = rounding * size
	return p, size * max(coarse, 1e3*floats.Norm(drift, 2)), nil
}

// accurateNearOrigin reports whether the model follows its linearisation at states far too small to add to 1.
func accurateNearOrigin(m model.Model) bool {
	const tiny = 1e-60
	states, inputs := m.Dims()
	next, a, b := make([]float64, states), make([]float64, states*states), make([]float64, states*inputs)
	x, u := make([]float64, states), make([]float64, inputs)
	m.Linearize(next, a, b, x, u)
	for i := range x {
		x[i] = tiny * math.Sqrt(float64(i+2))
	}
	for i := range u {
		u[i] = tiny * math.Cbrt(float64(i+2))
	}
	m.Step(next, x, u)
	for i, got := range next {
		want := floats.Dot(a[i*states:(i+1)*states], x) + floats.Dot(b[i*inputs:(i+1)*inputs], u)
		if !(math.Abs(got-want) <= 1e-12*(tiny+math.Abs(want))) {
			return false
		}
	}
	return true
}

// centred is a model with its origin moved to an equilibrium.
type centred struct {
	model.Model
	// rest is where the model itself goes from the target.
	target, hold, rest []float64
	x, u               []float64
}

func newCentred(m model.Model, target, hold []float64) *centred {
	c := &centred{Model: m, target: target, hold: hold, rest: slices.Clone(target), x: slices.Clone(target), u: slices.Clone(hold)}
	m.Step(c.rest, target, hold)
	return c
}

func (c *centred) Step(next, x, u []float64) {
	c.Model.Step(next, floats.AddTo(c.x, x, c.target), floats.AddTo(c.u, u, c.hold))
	floats.Sub(next, c.rest)
}

func (c *centred) Linearize(next, a, b, x, u []float64) {
	c.Model.Linearize(next, a, b, floats.AddTo(c.x, x, c.target), floats.AddTo(c.u, u, c.hold))
	floats.Sub(next, c.rest)
}
