package psf

import (
	"fmt"
	"slices"

	"github.com/safeboost/safeboost/core/internal/ocp"
	"github.com/safeboost/safeboost/core/model"
)

// resolution is the least √J that is told from zero. It leaves room above [negligible] for any weights.
const resolution = 1e-90

// newProblem lays the settings out for the solver.
func newProblem(m model.Model, s Settings) (*ocp.Problem, error) {
	states, inputs := m.Dims()
	next := make([]float64, states)
	m.Step(next, make([]float64, states), make([]float64, inputs))
	for i, drift := range next {
		if drift != 0 {
			return nil, fmt.Errorf("the origin is no equilibrium of the model: state %d moves by %.3g in one period", i, drift)
		}
	}
	return &ocp.Problem{
		Shape: ocp.Shape{States: states, Inputs: inputs, Horizon: s.Horizon}, Model: m,
		Weights:    slices.Concat(s.Cost.Input, s.Cost.State),
		Low:        slices.Repeat(slices.Concat(s.Limits.InputMin, s.Limits.StateMin), s.Horizon+1),
		High:       slices.Repeat(slices.Concat(s.Limits.InputMax, s.Limits.StateMax), s.Horizon+1),
		Resolution: resolution,
	}, nil
}

// clone returns settings that later changes by the caller do not reach.
func (s Settings) clone() Settings {
	for _, list := range []*[]float64{
		&s.Limits.StateMin, &s.Limits.StateMax, &s.Limits.InputMin, &s.Limits.InputMax, &s.Cost.State, &s.Cost.Input,
	} {
		*list = slices.Clone(*list)
	}
	return s
}
