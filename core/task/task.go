// Package task defines what a run is judged by: its clearance from moving
// obstacles and its task cost.
package task

import "math"

// Point is a position or a velocity in the task's space, in metres.
// In a planar task x is across, y is up and z is zero.
type Point = [3]float64

// Obstacle is a ball that moves at a constant velocity.
type Obstacle struct {
	Position, Velocity Point
	// Radius is the least distance from the centre to the tip, or to any part of a body that avoids it, that is no collision.
	Radius float64
}

// After returns the obstacle as it will be some seconds from now.
func (o Obstacle) After(seconds float64) Obstacle {
	for i, v := range o.Velocity {
		o.Position[i] += v * seconds
	}
	return o
}

// Weights are the diagonal weights of the task cost.
type Weights struct {
	State       []float64 // on the next state
	Input       float64
	InputChange float64 // on the difference from the previous input
}

// Task is the job that the policy is trained for.
type Task struct {
	// Steps is the length of an episode.
	Steps   int
	Weights Weights
	// Dimensions is 2 for a planar task, or 3.
	Dimensions int
	// Tip returns the point of the mechanism that must avoid the obstacles.
	// It must be safe for concurrent use, and must not keep x.
	Tip func(x []float64) Point
	// Skeleton returns line segments that picture the mechanism. It may be nil.
	Skeleton func(x []float64) [][2]Point
	// Joints is the number of joints, if the state is their positions followed by
	// their velocities. With zero, motion between samples is taken to be a straight line in the state.
	Joints int
	// Target is the state to reach and Hold the input that keeps it there. Costs are
	// relative to them. Nil means zero.
	Target, Hold []float64
}

// Cost returns the task cost of one period: the input, after the previous one, led to the next state.
// On an episode's first step previous is nil, which stands for the holding input. Lengths that do not agree give NaN.
func (t *Task) Cost(next, input, previous []float64) float64 {
	if previous == nil {
		previous = t.Hold
	}
	if len(t.Weights.State) != len(next) || !nilOrLike(t.Target, next) || !nilOrLike(t.Hold, input) || !nilOrLike(previous, input) {
		return math.NaN()
	}
	var cost float64
	for i, x := range next {
		away := x - at(t.Target, i)
		cost += t.Weights.State[i] * away * away
	}
	for i, u := range input {
		effort, change := u-at(t.Hold, i), u-at(previous, i)
		cost += t.Weights.Input*effort*effort + t.Weights.InputChange*change*change
	}
	return cost
}

func nilOrLike(optional, values []float64) bool {
	return optional == nil || len(optional) == len(values)
}

func at(orZero []float64, i int) float64 {
	if orZero == nil {
		return 0
	}
	return orZero[i]
}
