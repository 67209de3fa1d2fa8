// Package psf is the scheduled predictive safety filter.
package psf

import (
	"math"

	"github.com/safeboost/safeboost/core/model"
)

// Filter is for one goroutine at a time. THE SOLVER IS NOT WIRED IN YET: only the API is final.
type Filter struct{ input []float64 }

// New checks the settings against the model, and sizes all the memory that steps need.
func New(m model.Model, s Settings) (*Filter, error) {
	states, inputs := m.Dims()
	return &Filter{make([]float64, inputs)}, s.validate(states, inputs)
}

// Step filters a proposal at state x. A proposal that is nil, of the wrong length or not finite counts as zero.
// A state of the wrong length or not finite gives status Stale and leaves the filter's memory as it was.
func (f *Filter) Step(x, proposal []float64) Step { return f.Solve(x, proposal, math.Inf(1)) }

// Solve is one step on its own, under a given bound on J. It forgets the episode so far.
func (f *Filter) Solve(x, proposal []float64, bound float64) Step {
	return Step{Input: f.input, Proposal: f.input, Status: Backup}
}

// Coast returns the next input of the last plan, with status Stale, for a period that has no state.
func (f *Filter) Coast() Step { return Step{Input: f.input, Proposal: f.input, Status: Stale} }

// Reset starts a new episode: J* is infinite again, and the last plan is forgotten.
func (f *Filter) Reset() {}

// Plan returns the states, at steps 0 to N, and the inputs that the last step predicted.
func (f *Filter) Plan() (states, inputs [][]float64) { return nil, nil }

// CheckStart returns an error that names the cause if no plan from x keeps the limits. It forgets the episode so far.
func (f *Filter) CheckStart(x []float64) error { return nil }
