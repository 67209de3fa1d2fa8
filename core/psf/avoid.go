package psf

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/internal/ocp"
	"github.com/safeboost/safeboost/core/task"
)

// MaxObstacles is the most that [Filter.SetObstacles] takes.
const MaxObstacles = 1024

// maxObstacleSpeed, in m/s, keeps the distance to an obstacle's whole path accurate.
const maxObstacleSpeed = 1e6

// LookAhead is the time, in seconds, for which an escape's rest must be out of the obstacles' way.
const LookAhead = 60.0

// Avoid makes the filter keep a mechanism clear of the world, of itself and of obstacles, between samples too.
// The state must be the joints' positions and then their velocities.
type Avoid struct {
	Model *collision.Model
	// Margins bound how far each joint may be from where a plan has it. Nil means not at all.
	Margins []float64
	// ObstacleError bounds how far an obstacle may be from its stated course, in metres.
	ObstacleError float64
	// Lag is the known time, in seconds, by which the mechanism follows a plan that is not made from its own state, as under a servo.
	Lag float64
}

// Action is what the filter did about collisions in one period.
type Action int

// The actions. With the last three the filter has stepped in.
const (
	NotAvoiding Action = iota // [Settings.Avoid] is nil, there is no usable state, or no plan keeps the limits, which come first
	Clear                     // the input is the one that it would have been with nothing in the way
	Diverting                 // that input would have left no escape
	BackingOut                // the mechanism is in contact, or within its margins, and moves to a clear pose
	Stopping                  // no escape was found, so the mechanism comes to rest
)

var actionNames = []string{"off", "clear", "diverting", "backing_out", "stopping"}

// String returns the action as it stands in CSV files and messages.
func (a Action) String() string { return nameOf(actionNames, int(a)) }

// ParseAction is the inverse of [Action.String].
func ParseAction(name string) (Action, error) {
	i, err := indexOf(actionNames, "action", name)
	return Action(i), err
}

// Avoidance is a step's report on collisions.
type Avoidance struct {
	Action Action
	// Nearest is the nearest pair at the state that was planned from.
	Nearest collision.Contact
	// Cause is the pair that made the filter step in, or that there is no escape from, as it would have come to be.
	Cause collision.Contact
	// NoEscape says that no plan was found that stays clear. The mechanism moves only while it can still be at rest before contact.
	NoEscape bool
	// Tight says that the escape keeps less than the whole margin from an obstacle.
	Tight bool
	// Blocked says that something still has kept the mechanism from its target for a second, with the proposal quiet.
	Blocked bool
	// TargetInContact says that the target is in contact with the world or the mechanism itself, or within the margins.
	TargetInContact bool
}

// Intervened reports whether the filter changed the input to avoid a collision.
func (a Avoidance) Intervened() bool { return a.Action >= Diverting }

// String says what a user should know, and is empty if all is clear.
func (a Avoidance) String() string {
	switch pair := a.Cause.Pair(); {
	case a.Action == Stopping:
		return "no escape keeps " + pair + " apart: coming to rest"
	case a.NoEscape:
		return "no escape keeps " + pair + " apart: will be at rest before contact"
	case a.Tight:
		return "no escape keeps the whole margin between " + pair
	case a.Action == BackingOut:
		return pair + " are in contact, or within the margin: backing out"
	case a.TargetInContact:
		return "the target is in contact, or within the margin: going as near as keeps " + pair + " apart"
	case a.Blocked:
		return "the way to the target is blocked: " + pair + " would touch"
	case a.Action == Diverting:
		return "keeping " + pair + " apart"
	}
	return ""
}

func (s *Avoid) validate(states int) error {
	switch joints := s.Model.Joints(); {
	case joints == 0:
		return errors.New("there is no collision model to avoid collisions with")
	case 2*joints != states:
		return fmt.Errorf("the collision model has %d joints, but the model has %d states, which must be their positions and velocities", joints, states)
	case !(s.ObstacleError >= 0 && s.ObstacleError <= collision.MaxSize):
		return fmt.Errorf("the obstacles' error is %v m, but must be 0 to %g", s.ObstacleError, collision.MaxSize)
	case !(s.Lag >= 0 && s.Lag <= LookAhead):
		return fmt.Errorf("the lag is %v s, but must be 0 to %g", s.Lag, LookAhead)
	}
	return nil
}

// SetObstacles gives the obstacles as they are at the time of the next step's state. Until the next call each is taken to keep its course,
// and [Filter.Reset] removes them. After an error the old ones stay. Without [Settings.Avoid] it only checks them.
// It allocates only for more obstacles than there have been, and than eight.
func (f *Filter) SetObstacles(obstacles []task.Obstacle) error {
	err := CheckObstacles(obstacles)
	if err == nil && f.avoider != nil {
		f.avoider.setObstacles(obstacles)
	}
	return err
}

// CheckObstacles returns the error that [Filter.SetObstacles] would.
func CheckObstacles(obstacles []task.Obstacle) error {
	if len(obstacles) > MaxObstacles {
		return fmt.Errorf("there are %d obstacles, but may be %d", len(obstacles), MaxObstacles)
	}
	for i := range obstacles {
		o := &obstacles[i]
		if !usable(o.Position[:], len(o.Position)) || !usable(o.Velocity[:], len(o.Velocity)) || !(o.Radius >= 0 && o.Radius <= math.MaxFloat64) {
			return fmt.Errorf("obstacle %d is %v, but must be finite, with a radius that is not negative", i, *o)
		}
		if speed := floats.Norm(o.Velocity[:], 2); speed > maxObstacleSpeed {
			return fmt.Errorf("obstacle %d moves at %g m/s, but may at %g", i, speed, maxObstacleSpeed)
		}
	}
	return nil
}

// Escape returns the states of the escape that is in hand, from the next period on, or nil if there is none.
// They belong to the filter, and hold until its next call.
func (f *Filter) Escape() [][]float64 {
	if f.avoider == nil || !f.avoider.holds {
		return nil
	}
	return f.avoider.held.path().States
}

// BeforeBraking returns the inputs that must follow the last step's, before every joint may brake at its limit without touching the
// world or the mechanism. There are none unless an obstacle is being dodged. It is for [model.Integrators], and holds until the next call.
func (f *Filter) BeforeBraking() [][]float64 {
	if f.avoider == nil {
		return nil
	}
	return f.avoider.beforeBraking()
}

// avoid changes a finished step, if its input leaves no escape. The step as it was before [Filter.finish] is begun.
func (f *Filter) avoid(step, begun Step, x []float64, assured float64) Step {
	a := f.avoider
	solved := step.Status <= Relaxed
	size := floats.Norm(f.proposal, 2)
	quiet := 1 - f.settings.Schedule.ramp(size)
	f.planner.pull(a.steering.pull, quiet)
	a.progress.aim(f.target.state, quiet == 1)
	if a.decide(x, step.Input, solved, f.outside) {
		step = f.divert(step, begun, assured)
		// The bound on J goes before the proposal, which could otherwise raise J* without end, one diversion after another.
		if step.Status == Relaxed && a.steering.steered && size > f.settings.Schedule.Epsilon && f.planner.solveCold(nil, math.Inf(1)) == ocp.Solved {
			f.output(f.shape.Input(f.trial, 0))
			f.planner.pull(a.steering.pull, 1)
			a.steer(f.input)
			step = f.divert(step, begun, assured)
		}
	}
	a.watchProgress()
	if step.Avoidance = a.report; a.report.Action == Stopping || a.report.Action == BackingOut && a.report.Nearest.Distance < 0 {
		step.Status, step.Cautious = Recovering, false
	}
	return step
}

// divert finishes a step again, with the first input of the held escape.
func (f *Filter) divert(step, begun Step, assured float64) Step {
	result, moved := f.planner.divert(f.avoider.held)
	if result.Iterations += step.Iterations; moved {
		begun.Bound = math.Inf(1)
	}
	step = f.finish(begun, result, assured)
	f.outputWhole(f.avoider.held.inputs[0])
	return step
}

// followEscape replaces the input of a period that has no plan of its own, since the last plan may end in the way of something.
func (f *Filter) followEscape() {
	if a := f.avoider; a != nil && a.holds {
		f.outputWhole(a.held.inputs[0])
	}
}
