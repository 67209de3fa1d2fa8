package serve

import (
	"cmp"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/monitor"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/servo"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/config"
)

// filter is the controller's side of [loop.Loop], for a plant that the client has.
type filter struct {
	problem *loop.Problem
	filter  *psf.Filter
	// judge tries starts, which would disturb the filter's warm start.
	judge   *psf.Filter
	monitor *monitor.Monitor
	// servo is nil for a problem that has none.
	servo *servo.Servo

	// steps counts the episode's periods, and commands those of the driver in the last of them, which began at begin on the servo's clock.
	steps, commands int
	begin           float64
	// mismatch is the monitor's fault, until a step has reported it.
	mismatch string
}

func newFilter(c *config.Config, p *loop.Problem) (_ map[uint32]handler, err error) {
	f := &filter{problem: p}
	if f.filter, err = p.NewFilter(); err != nil {
		return nil, err
	}
	if f.monitor, err = monitor.New(p, monitor.Settings{Scale: c.Nodes.Tolerance()}); err != nil {
		return nil, err
	}
	if p.Servo != nil {
		if f.servo, err = p.NewServo(); err != nil {
			return nil, err
		}
	}
	return map[uint32]handler{
		resetRequest: f.reset, stepRequest: f.step, effortRequest: f.stepEffort, commandRequest: f.command,
		targetRequest: f.setTarget, obstaclesRequest: f.setObstacles, startRequest: f.checkStart,
	}, nil
}

func (f *filter) reset([]float64, *frame) error {
	f.filter.Reset()
	f.monitor.Reset()
	if f.servo != nil {
		f.servo.Reset()
	}
	f.steps, f.commands, f.mismatch = 0, 0, ""
	return nil
}

// step takes the state as a list, and then u_L.
func (f *filter) step(numbers []float64, reply *frame) error {
	x, proposal, err := f.stepArguments(numbers, "u_l", f.problem.Names.Proposals)
	if err == nil {
		f.plan(x, proposal, reply)
	}
	return err
}

// stepEffort is step for a whole input, from which it takes the one that holds the target.
func (f *filter) stepEffort(numbers []float64, reply *frame) error {
	x, effort, err := f.stepArguments(numbers, "the action", f.problem.Names.Inputs)
	if err == nil {
		_, hold := f.filter.Target()
		floats.Sub(effort, hold)
		f.plan(x, effort, reply)
	}
	return err
}

func (f *filter) stepArguments(numbers []float64, what string, names []string) (x, input []float64, err error) {
	if x, input, err = cut(numbers); err != nil {
		return nil, nil, err
	}
	if due := commandsPerStep(f.problem); f.commands > 0 && f.commands < due {
		return nil, nil, fmt.Errorf("the last step has had %d of its %d commands: call command() once for each of the driver's periods", f.commands, due)
	}
	return x, input, cmp.Or(checkVector("the state", x, f.problem.Names.States), checkVector(what, input, names))
}

func (f *filter) plan(x, proposal []float64, reply *frame) {
	var step psf.Step
	if f.servo == nil {
		time := float64(f.steps) * f.problem.Period
		step = f.filter.Step(x, proposal)
		f.watch(time, x, step.Input)
	} else {
		// The reference stands for the state only while the servo keeps the robot on it.
		if begin, _ := f.servo.Next(); f.commands > 0 && f.mismatch != "" {
			f.servo.Start(begin, x)
			f.monitor.Reset()
		} else if f.commands == 0 {
			f.servo.Reset()
			f.servo.Start(0, x)
			f.monitor.Reset()
		}
		f.begin, x = f.servo.Next()
		step = f.filter.Step(x, proposal)
		f.servo.Follow(step.Input)
	}
	reply.addStep(step, f.mismatch)
	f.steps, f.commands, f.mismatch = f.steps+1, 0, ""
}

// watch gives the monitor a state, and the command that answers it.
func (f *filter) watch(time float64, x, command []float64) {
	if f.monitor.Check(monitor.Reading{Time: time, X: x}) == monitor.Faulty && f.mismatch == "" {
		f.mismatch = f.monitor.Fault().String()
	}
	f.monitor.Sent(time, command)
}

// command takes a state of the driver's, and gives the servo's answer.
func (f *filter) command(x []float64, reply *frame) error {
	switch due := commandsPerStep(f.problem); {
	case f.servo == nil:
		return errors.New("the config has no command.interface, so there is no servo: the command is the step's u")
	case f.steps == 0 || f.commands == due:
		return fmt.Errorf("a step is due: each one is followed by %d commands", due)
	}
	if err := checkVector("the state", x, f.problem.Names.States); err != nil {
		return err
	}
	time := f.begin + float64(f.commands)*f.problem.Servo.Period
	f.monitor.Planned(time, f.servo.Reference(time))
	command := f.servo.Command(time, x)
	f.watch(time, x, command)
	f.commands++
	reply.add(command...)
	return nil
}

// setTarget takes a position for each joint. It gives the rest that is aimed at, and then its holding input.
func (f *filter) setTarget(positions []float64, reply *frame) error {
	if err := checkVector("the target", positions, f.problem.Names.Joints); err != nil {
		return err
	}
	err := f.filter.SetTarget(positions)
	state, hold := f.filter.Target()
	reply.add(state...)
	reply.add(hold...)
	return err
}

// setObstacles takes three lists for each obstacle: its position, its velocity, which may be empty, and its radius.
func (f *filter) setObstacles(numbers []float64, _ *frame) (err error) {
	if len(numbers) > 0 && f.problem.Filter.Avoid == nil {
		return errors.New("filter.avoid is false, so the filter would not keep clear of these obstacles: set it to true")
	}
	var obstacles []task.Obstacle
	axes := []string{"x", "y", "z"}[:f.problem.Task.Dimensions]
	for len(numbers) > 0 {
		var parts [3][]float64
		for i := range parts {
			if parts[i], numbers, err = cut(numbers); err != nil {
				return err
			}
		}
		position, velocity, radius := parts[0], parts[1], parts[2]
		if len(velocity) == 0 {
			velocity = make([]float64, len(axes))
		}
		err := cmp.Or(checkVector("position", position, axes), checkVector("velocity", velocity, axes), checkVector("radius", radius, []string{"radius"}))
		if err != nil {
			return fmt.Errorf("obstacle %d: its %w", len(obstacles), err)
		}
		o := task.Obstacle{Radius: radius[0]}
		copy(o.Position[:], position)
		copy(o.Velocity[:], velocity)
		obstacles = append(obstacles, o)
	}
	return f.filter.SetObstacles(obstacles)
}

// checkStart takes a state. It gives the reason why the limits cannot be kept from there, or nothing.
func (f *filter) checkStart(x []float64, reply *frame) (err error) {
	if err := checkVector("the state", x, f.problem.Names.States); err != nil {
		return err
	}
	if f.judge == nil {
		if f.judge, err = f.problem.NewFilter(); err != nil {
			return err
		}
	}
	f.judge.Reset()
	if err := config.FeasibleFor(f.problem, f.judge, x); err != nil {
		reply.bytes = append(reply.bytes, err.Error()...)
	}
	return nil
}
