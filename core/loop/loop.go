package loop

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/plant"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/servo"
	"github.com/safeboost/safeboost/core/task"
)

// Policy is a source of proposals. If it also has the method SetTarget(state []float64), a run
// tells it [Loop.Target] after Reset and whenever that changes. It must not change or keep the slice.
// If it has the method Began() bool, and that is true after a proposal, J* is infinite again: the policy has waited for its obstacles.
type Policy interface {
	// Reset starts a new episode.
	Reset()
	// Propose returns u_L for the measured state. It is called once a period,
	// and the result need hold only until the next call.
	Propose(x []float64, obstacles []task.Obstacle) []float64
	// Observe tells the policy what the filter made of its last proposal.
	Observe(step psf.Step)
}

// Sample is one period of a run.
type Sample struct {
	// Time is the period's beginning, in seconds from the episode's.
	Time float64
	// State is the true state at Time, and Next the true state a period later.
	State, Next []float64
	// Obstacles are those that have appeared, as at Time.
	Obstacles []task.Obstacle
	// Step is what the filter did. Its input is commanded from Time.
	psf.Step
	// Cost is the period's share of the task cost.
	Cost float64
	// Clearance is the tip's or, if the filter avoids collisions, the whole body's. Its margin is then negative in any contact.
	Clearance task.Clearance
	// Contact is the true nearest pair within the period, if the filter avoids collisions.
	Contact collision.Contact
	// Target is the rest that the filter aimed at, as a whole state. It is nil if that was the task's.
	Target []float64
	// Reference is the state that the filter planned from, and Command the period's first to the driver. Without a servo both are nil.
	Reference, Command []float64
	// Excess is the furthest that a state was outside its limits within the period. Only a servo's periods are looked into.
	Excess float64
	// Exchanges are the driver's periods within this one. Without a servo there are none.
	Exchanges []Exchange
}

// Clone returns a copy that the loop's next step does not change.
func (s Sample) Clone() Sample {
	s.State, s.Next, s.Obstacles = slices.Clone(s.State), slices.Clone(s.Next), slices.Clone(s.Obstacles)
	s.Target, s.Reference, s.Command = slices.Clone(s.Target), slices.Clone(s.Reference), slices.Clone(s.Command)
	s.Step, s.Exchanges = s.Step.Clone(), cloneExchanges(s.Exchanges)
	return s
}

// Loop is the filter and the plant as one system, with proposals as its input.
// It is for one goroutine at a time.
type Loop struct {
	problem *Problem
	filter  *psf.Filter
	// measured is the task with the case's tip and the present target.
	measured task.Task
	gauge    *Gauge

	plant                 *plant.Plant
	steps                 int
	course                Case
	before, now           []task.Obstacle
	state, previousEffort []float64

	// targets are the case's that are yet to come. With retargeted, the filter's is no longer the task's.
	targets            []Target
	checker            *psf.Filter
	retargeted         bool
	target, hold, told []float64

	servo              *servo.Servo
	exchanges          []Exchange
	reference, between []float64
}

// New returns a loop for the problem, at the start of its nominal case.
func New(p *Problem) (*Loop, error) {
	filter, err := p.NewFilter()
	if err != nil {
		return nil, err
	}
	if states, _ := p.Dynamics.Dims(); len(p.Task.Weights.State) != states {
		return nil, fmt.Errorf("the task has %d state weights, but the model has %d states", len(p.Task.Weights.State), states)
	}
	l := &Loop{problem: p, filter: filter}
	if p.Servo != nil {
		if l.servo, err = p.NewServo(); err != nil {
			return nil, err
		}
		l.exchanges = make([]Exchange, int(math.Round(p.Period/p.Servo.Period)))
	}
	if l.gauge, err = NewGauge(p, &l.measured); err != nil {
		return nil, err
	}
	if err := l.Reset(p.Nominal); err != nil {
		return nil, err
	}
	return l, nil
}

// Reset starts an episode. After an error the loop is as it was.
func (l *Loop) Reset(c Case) error {
	measured := l.problem.Task
	if c.Tip != nil {
		measured.Tip = c.Tip
	}
	if avoid := l.problem.Filter.Avoid; len(c.Obstacles) > 0 && measured.Tip == nil && (avoid == nil || avoid.Model.IsTip()) {
		return errors.New("there are obstacles, but the task has no tip that must avoid them")
	}
	if err := c.checkObstacles(); err != nil {
		return err
	}
	if err := l.checkTargets(c.Targets); err != nil {
		return err
	}
	truth, err := l.problem.NewPlant(c)
	if err != nil {
		return err
	}
	l.measured, l.plant, l.steps, l.previousEffort = measured, truth, 0, nil
	l.course = Case{Obstacles: slices.Clone(c.Obstacles), Appears: slices.Clone(c.Appears)}
	l.before, l.now = make([]task.Obstacle, 0, len(c.Obstacles)), c.ObstaclesAt(make([]task.Obstacle, 0, len(c.Obstacles)), 0)
	l.gauge.Reset()
	l.filter.Reset()
	if l.servo != nil {
		l.servo.Reset()
	}
	l.targets, l.retargeted, l.told = cloneTargets(c.Targets), false, l.told[:0]
	l.takeTargets()
	return nil
}

// Measured returns the state that policy and filter see. It holds until the next step.
func (l *Loop) Measured() []float64 { return l.plant.Measured() }

// Obstacles returns the obstacles that have appeared, as they are now. They hold until the next step.
func (l *Loop) Obstacles() []task.Obstacle { return l.now }

// Step filters a proposal and lets one period pass. The sample holds until the next step.
func (l *Loop) Step(proposal []float64) Sample {
	period := l.problem.Period
	l.state = append(l.state[:0], l.plant.State()...)
	sample := Sample{Time: float64(l.steps) * period, State: l.state, Target: l.aimTask()}
	if l.problem.Filter.Avoid != nil {
		_ = l.filter.SetObstacles(l.now) // Reset has checked them
	}
	if l.servo != nil {
		l.stepServo(&sample, proposal)
	} else {
		sample.Step = l.filter.Step(l.plant.Measured(), proposal)
		l.plant.Apply(sample.Input)
	}
	l.steps++
	l.before, l.now = l.now, l.course.ObstaclesAt(l.before[:0], float64(l.steps)*period)

	sample.Next, sample.Obstacles = l.plant.State(), l.before
	sample.Cost = l.measured.Cost(sample.Next, sample.Input, l.previousEffort)
	sample.Clearance, sample.Contact = l.gauge.Measure(sample.State, sample.Next, period, sample.Obstacles)
	l.previousEffort = append(l.previousEffort[:0], sample.Input...)
	l.takeTargets()
	return sample
}

// Run plays an episode of some steps, and hands each sample to visit, which may be nil.
// A nil policy proposes zero.
func (l *Loop) Run(c Case, policy Policy, steps int, visit func(Sample)) (Summary, error) {
	return l.RunContext(context.Background(), c, policy, steps, func(sample Sample) error {
		if visit != nil {
			visit(sample)
		}
		return nil
	})
}

// RunContext is [Loop.Run], but ends early with the context's error or with visit's. The summary is then of the steps so far.
func (l *Loop) RunContext(ctx context.Context, c Case, policy Policy, steps int, visit func(Sample) error) (Summary, error) {
	if ctx == nil {
		return Summary{}, errors.New("the run has a nil context")
	}
	if steps < 0 {
		return Summary{}, fmt.Errorf("the run has %d steps, but that must not be negative", steps)
	}
	if err := l.Reset(c); err != nil {
		return Summary{}, err
	}
	if value := reflect.ValueOf(policy); policy == nil || value.Kind() == reflect.Pointer && value.IsNil() {
		policy = &Replay{}
	}
	policy.Reset()
	summary := NewSummary()
	for range steps {
		if err := ctx.Err(); err != nil {
			return summary, err
		}
		l.tell(policy)
		proposal := policy.Propose(l.Measured(), l.Obstacles())
		if late, ok := policy.(interface{ Began() bool }); ok && l.steps > 0 && late.Began() {
			l.filter.Restart()
		}
		sample := l.Step(proposal)
		policy.Observe(sample.Step)
		summary.Add(l.problem, sample)
		if visit != nil {
			if err := visit(sample); err != nil {
				return summary, err
			}
		}
	}
	return summary, nil
}

// Replay is the [Policy] that proposes its rows in turn, and then zero.
type Replay struct {
	Rows [][]float64
	next int
}

// Reset implements [Policy].
func (r *Replay) Reset() { r.next = 0 }

// Propose implements [Policy].
func (r *Replay) Propose([]float64, []task.Obstacle) []float64 {
	if r.next >= len(r.Rows) {
		return nil
	}
	r.next++
	return r.Rows[r.next-1]
}

// Observe implements [Policy].
func (*Replay) Observe(psf.Step) {}
