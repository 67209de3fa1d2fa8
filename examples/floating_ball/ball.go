package main

import (
	"math"
	"math/rand/v2"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
)

const gravity = 9.81 // m/s²

// ball floats on a jet of air, which no URDF can say. Its state is
// height and upward speed, and its input is the speed of the air.
type ball struct {
	// hover is the air speed whose drag carries the ball, in m/s.
	hover float64
}

// Dims implements model.Dynamics.
func (ball) Dims() (states, inputs int) { return 2, 1 }

// Rate implements model.Dynamics.
func (b ball) Rate(rate, x, u []float64) {
	wind := (u[0] - x[1]) / b.hover
	rate[0], rate[1] = x[1], gravity*(wind*math.Abs(wind)-1)
}

// Jacobian implements model.Dynamics.
func (b ball) Jacobian(rate, byState, byInput, x, u []float64) {
	b.Rate(rate, x, u)
	drag := 2 * gravity * math.Abs(u[0]-x[1]) / (b.hover * b.hover)
	byState[0], byState[1] = 0, 1
	byState[2], byState[3] = 0, -drag
	byInput[0], byInput[1] = 0, drag
}

// newProblem holds the ball at 1 m, where an obstacle will pass.
func newProblem() *loop.Problem {
	b := ball{hover: 8}
	from := func(height float64) loop.Case {
		return loop.Case{
			Start:     []float64{height, 0},
			Obstacles: []task.Obstacle{{Position: task.Point{0.9, 1}, Velocity: task.Point{-0.4}, Radius: 0.15}},
		}
	}
	return &loop.Problem{
		Dynamics: b, Period: 0.05,
		Filter: psf.Settings{
			Horizon: 20,
			Limits: psf.Limits{
				StateMin: []float64{0.2, -3}, StateMax: []float64{1.8, 3}, InputMin: []float64{4}, InputMax: []float64{12},
			},
			Cost:     psf.Cost{State: []float64{50, 5}, Input: []float64{0.1}},
			Schedule: psf.Schedule{RhoBar: 0.5, Epsilon: 0.05, RhoMax: 10},
		},
		Task: task.Task{
			Steps: 160, Weights: task.Weights{State: []float64{6, 1}, Input: 0.01, InputChange: 0.05},
			Target: []float64{1, 0}, Hold: []float64{b.hover},
			Joints: 1, Dimensions: 2, Tip: func(x []float64) task.Point { return task.Point{0, x[0]} },
		},
		Names: loop.Names{
			Joints: []string{"ball"}, Driven: []string{"ball"},
			States: []string{"height", "speed"}, Proposals: []string{"u_l"}, Inputs: []string{"air"},
		},
		Nominal: from(0.5),
		Draw:    func(r *rand.Rand) loop.Case { return from(0.5 + r.Float64()) },
	}
}
