package training

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/safeboost/safeboost/core/loop"
)

// holdFinder gives the input that holds a live target, and remembers the last.
type holdFinder struct {
	problem      *loop.Problem
	target, hold []float64
}

// at solves f(target, u) = target by Gauss-Newton. A nil target is the task's.
func (h *holdFinder) at(target []float64) []float64 {
	if target == nil || h.problem.Servo != nil { // no acceleration holds any target
		return h.problem.Task.Hold
	} else if slices.Equal(target, h.target) {
		return h.hold
	}
	_, hold := h.problem.Rest()
	model, next, b := h.problem.NewModel(), make([]float64, len(target)), mat.NewDense(len(target), len(hold), nil)
	for range 3 {
		model.Linearize(next, make([]float64, len(target)*len(target)), b.RawMatrix().Data, target, hold)
		floats.Sub(next, target)
		var step mat.VecDense
		if step.SolveVec(b, mat.NewVecDense(len(next), next)) == nil {
			floats.Sub(hold, step.RawVector().Data)
		}
	}
	h.target, h.hold = slices.Clone(target), hold
	return hold
}
