// Package loop closes the loop of the paper's Figure 1: policy, filter and simulated plant.
package loop

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/plant"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/robust"
	"github.com/safeboost/safeboost/core/servo"
	"github.com/safeboost/safeboost/core/task"
)

// Problem is all that simulation, training and the nodes need to know, apart from the policy.
// Goroutines may share one.
type Problem struct {
	// Dynamics are what the filter believes.
	Dynamics model.Dynamics
	// Period is the control period in seconds, covered in Substeps Runge-Kutta steps (zero means one).
	Period   float64
	Substeps int
	// Filter takes its Target and Hold from Task, its StateNames from Names, and the margins of Avoid from Bounds.
	Filter psf.Settings
	// Bounds state how far the plant may be from Dynamics. States are checked against them, and they tighten the filter's limits.
	Bounds robust.Bounds
	// Servo, if set, makes a robot follow the plan. Dynamics are then [model.Integrators], and the inputs accelerations.
	Servo *servo.Settings
	Task  task.Task
	Names Names
	// Nominal is the one case that is run when none is drawn.
	Nominal Case
	// Draw returns a case from the distribution that policies are trained and judged on.
	// It must be safe for concurrent use, with a generator each.
	Draw func(*rand.Rand) Case
}

// Names label a problem's quantities in messages, tables and figures.
type Names struct {
	// Joints are in the order of the state: all positions, then all velocities.
	Joints []string
	// Driven are the joints that the inputs act on, in the order of the inputs.
	Driven []string
	// States, Proposals and Inputs are column names, such as theta, u_l and u.
	States, Proposals, Inputs []string
}

// State returns the name of a state, or its number if it has none.
func (n Names) State(i int) string {
	if i >= 0 && i < len(n.States) {
		return n.States[i]
	}
	return fmt.Sprint("state ", i)
}

// Case is the circumstances of one episode.
type Case struct {
	Start     []float64
	Obstacles []task.Obstacle
	// Appears holds the time at which each obstacle comes into being, where Obstacles has it. Nil means zero for all.
	Appears []float64
	// Plant is the simulated truth. Nil dynamics and zero substeps stand for the problem's own.
	// Under a servo they stand for its robot, and for one step in each of the driver's periods.
	Plant plant.Settings
	// Tip is the true tip, for a plant of another size. Nil stands for the task's.
	Tip func(x []float64) task.Point
	// Targets are in the order of their times. Before the first, the target is the task's.
	Targets []Target
}

// CommandPeriod returns the time from one command to the next: the driver's period, or without a servo the filter's.
func (p *Problem) CommandPeriod() float64 {
	if p.Servo != nil {
		return p.Servo.Period
	}
	return p.Period
}

// NewModel returns the discrete model that the filter predicts with.
func (p *Problem) NewModel() model.Model { return model.NewRK4(p.Dynamics, p.Period, p.Substeps) }

// Rest returns copies of the target and of the input that holds it, with zeros in place of nil.
// Without dynamics both are nil.
func (p *Problem) Rest() (target, hold []float64) {
	if p.Dynamics == nil {
		return nil, nil
	}
	states, inputs := p.Dynamics.Dims()
	target, hold = make([]float64, max(states, 0)), make([]float64, max(inputs, 0))
	copy(target, p.Task.Target)
	copy(hold, p.Task.Hold)
	return target, hold
}

// check returns an error for what would make the methods, or a [Summary], go wrong.
func (p *Problem) check() error {
	if p == nil || p.Dynamics == nil {
		return errors.New("the problem has no dynamics")
	}
	states, inputs := p.Dynamics.Dims()
	switch t := &p.Task; {
	case !(p.Period > 0) || math.IsInf(p.Period, 0):
		return fmt.Errorf("the period is %v s, but must be positive and finite", p.Period)
	case p.Substeps < 0:
		return fmt.Errorf("there are %d substeps, but must be at least one, or zero for one", p.Substeps)
	case t.Target != nil && len(t.Target) != states || t.Hold != nil && len(t.Hold) != inputs:
		return fmt.Errorf("the task's target has %d states and %d inputs, but the model has %d and %d", len(t.Target), len(t.Hold), states, inputs)
	case t.Dimensions < 0 || t.Dimensions > len(task.Point{}):
		return fmt.Errorf("the task has %d dimensions, but must have 2 or 3", t.Dimensions)
	case t.Joints < 0 || t.Joints > states/2:
		return fmt.Errorf("the task has %d joints, but the model's %d states allow 0 to %d", t.Joints, states, states/2)
	case p.Servo == nil:
		return nil
	}
	if _, ok := p.Dynamics.(model.Integrators); !ok {
		return fmt.Errorf("a servo follows a plan in accelerations, so the dynamics must be model.Integrators, but are a %T", p.Dynamics)
	}
	_, err := p.NewServo()
	return err
}

// NewFilter returns a filter for the problem. Unless Filter has tightened limits, it gets those that Bounds call for.
func (p *Problem) NewFilter() (*psf.Filter, error) {
	if err := p.check(); err != nil {
		return nil, err
	}
	settings := p.Filter
	if settings.Target == nil && settings.Hold == nil {
		settings.Target, settings.Hold = p.Task.Target, p.Task.Hold
	}
	if !sameRest(settings.Target, p.Task.Target) || !sameRest(settings.Hold, p.Task.Hold) {
		return nil, errors.New("the filter's target and holding input differ from the task's: set only the task's")
	}
	if states, _ := p.Dynamics.Dims(); settings.StateNames == nil && len(p.Names.States) == states {
		settings.StateNames = p.Names.States
	}
	var err error
	switch {
	case len(settings.Tightened) > 0 || p.Bounds.Exact():
	case p.Servo != nil:
		settings.Tightened, err = robust.Narrow(settings.Limits, p.Bounds)
	default:
		settings.Tightened, err = robust.Tighten(p.Dynamics, p.Period, p.Substeps, settings.Limits, p.Bounds)
	}
	if err != nil {
		return nil, err
	}
	if settings.Avoid, err = p.Avoid(); err != nil {
		return nil, err
	}
	if p.Servo != nil { // the reference has no delay
		settings.Delay = 0
	}
	return psf.New(p.NewModel(), settings)
}

// sameRest compares two vectors, of which nil stands for zero.
func sameRest(a, b []float64) bool {
	if a == nil || b == nil {
		return !slices.ContainsFunc(slices.Concat(a, b), func(v float64) bool { return v != 0 })
	}
	return slices.Equal(a, b)
}

// NewPlant returns the case's plant at its start. It takes a command each [Problem.CommandPeriod].
func (p *Problem) NewPlant(c Case) (*plant.Plant, error) {
	if p == nil {
		return nil, errors.New("the problem is nil")
	}
	truth := c.Plant
	if truth.Dynamics == nil && p.Servo != nil {
		truth.Dynamics = p.Servo.Robot
	}
	if truth.Dynamics == nil {
		truth.Dynamics = p.Dynamics
	}
	if p.Servo != nil {
		return plant.NewDriver(truth, p.Servo.Interface, p.Servo.Period, c.Start)
	}
	if truth.Substeps == 0 {
		truth.Substeps = p.Substeps
	}
	if truth.Idle == nil {
		truth.Idle = p.Task.Hold
	}
	return plant.New(truth, p.Period, c.Start)
}

// Baseline returns a copy of the problem with a fixed rate of decrease. Run with no policy, it is the paper's baseline.
func (p *Problem) Baseline() *Problem {
	baseline := *p
	f, t, n := &baseline.Filter, &baseline.Task, &baseline.Names
	f.Schedule.Shape, f.Tightened = psf.Fixed, slices.Clone(f.Tightened)
	for k := range f.Tightened {
		unshareLimits(&f.Tightened[k])
	}
	unshareLimits(&f.Limits)
	unshare(&f.Cost.State, &f.Cost.Input, &f.Target, &f.Hold, &t.Target, &t.Hold, &t.Weights.State, &baseline.Bounds.Input, &baseline.Bounds.Noise)
	unshare(&f.StateNames, &n.Joints, &n.Driven, &n.States, &n.Proposals, &n.Inputs)
	unshare(&baseline.Bounds.Tracking)
	if p.Servo != nil {
		settings := *p.Servo
		settings.EffortMax, baseline.Servo = slices.Clone(settings.EffortMax), &settings
	}
	if f.Avoid != nil {
		avoid := *f.Avoid
		avoid.Margins, f.Avoid = slices.Clone(avoid.Margins), &avoid
	}
	c := &baseline.Nominal
	c.Targets = cloneTargets(c.Targets)
	unshare(&c.Start, &c.Appears, &c.Plant.Idle, &c.Plant.Noise)
	c.Obstacles, c.Plant.Friction.Speeds = slices.Clone(c.Obstacles), slices.Clone(c.Plant.Friction.Speeds)
	return &baseline
}

func unshareLimits(l *psf.Limits) { unshare(&l.StateMin, &l.StateMax, &l.InputMin, &l.InputMax) }

// unshare replaces each slice by a copy.
func unshare[T any](lists ...*[]T) {
	for _, list := range lists {
		*list = slices.Clone(*list)
	}
}

// Paper returns the paper's numerical example, with starts at rest within 2.5 rad of upright.
func Paper() *Problem {
	pendulum := model.PaperPendulum()
	from := func(theta float64) Case {
		return Case{
			Start:     []float64{theta, 0},
			Obstacles: []task.Obstacle{{Position: task.Point{1, 0.5}, Velocity: task.Point{-0.2}, Radius: 0.2146}},
		}
	}
	return &Problem{
		Dynamics: pendulum, Period: 0.05, Filter: psf.PaperSettings(),
		Task: task.Task{
			Steps: 250, Weights: task.Weights{State: []float64{6, 1}, Input: 0.01, InputChange: 0.2},
			Dimensions: 2, Tip: pendulum.Tip, Skeleton: pendulum.Skeleton, Joints: 1,
		},
		Names: Names{
			Joints: []string{"pivot"}, Driven: []string{"pivot"}, States: []string{"theta", "omega"},
			Proposals: []string{"u_l"}, Inputs: []string{"u"},
		},
		Nominal: from(2.5),
		Draw:    func(r *rand.Rand) Case { return from(5*r.Float64() - 2.5) },
	}
}
