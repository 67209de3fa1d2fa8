// Package supervisor decides when the filter may drive a real plant, and sends the stop command otherwise.
//
// It drives only on a plan that was found in time, from states that agree with the model. After any stop it does not
// start from outside the limits, and after a fault it does not start at all, until [Supervisor.Enable] is called.
//
// Under a servo the inputs are accelerations, the stop is to brake and hold, and [Supervisor.Command] gives what is sent.
package supervisor

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/monitor"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
)

// The time, in seconds or else in periods, after which finding no first plan is a fault.
// A plant that started by itself any later would surprise whoever enabled it.
const firstPlanSeconds, firstPlanPeriods = 2.0, 10

// Skipped begins the reason of a period whose state was an outlier.
const Skipped = "skipped a state: "

const disagreement = "the states disagree with the model: "

// Settings adjust a supervisor.
type Settings struct {
	// Stop is the stop command. Nil means zero, or the limit nearest to zero. A servo has no use for it.
	Stop []float64
	// LatchStops makes a loss of states wait for [Supervisor.Enable] too.
	LatchStops bool
	Monitor    monitor.Settings
}

// Mode says whether the plant is driven, and if not, what it waits for.
type Mode int

// The modes. In all but Driving the input is the stop command.
const (
	Waiting  Mode = iota // for a state
	Planning             // for a first plan
	Driving
	Disabled // for Enable, after Disable
	Latched  // for Enable, after a fault
)

// Decision is the answer for one period. Its slices hold until the supervisor's next call.
type Decision struct {
	// Step is the filter's. With the stop command its status is Stale, or Backup if the solver is the cause.
	psf.Step
	Mode Mode
	// Verdict is the monitor's, of a state that is driven on or skipped.
	Verdict monitor.Verdict
	// Reason says why the input is the stop command, or why the state was skipped or is in doubt.
	Reason string
	// Reference is the servo's state at the period's beginning, which the filter planned from. It is nil if there is none.
	Reference []float64
}

// Supervisor wraps a filter and a monitor. It starts enabled, and is for one goroutine at a time.
type Supervisor struct {
	problem  *loop.Problem
	settings Settings
	filter   *psf.Filter
	monitor  *monitor.Monitor
	zero     []float64
	// driver is nil without a servo, and target while it is the problem's.
	driver *driver
	target []float64
	// obstacles are as at the time obstaclesAt, and moved is room for them at another.
	obstacles, moved []task.Obstacle
	obstaclesAt      float64
	// decided is the time of the last period that was answered with the stop command.
	decided float64

	mode   Mode
	reason string
	// mayRecover allows a start from outside the limits, and held says that a hand may be on the mechanism.
	mayRecover, held bool
	// planningSince is when the first plan was first missed, and coldSolve how long a solve without a budget took.
	planningSince float64
	coldSolve     time.Duration
	needsWarmUp   bool
}

// New returns a supervisor with a filter of the problem's.
func New(p *loop.Problem, s Settings) (*Supervisor, error) {
	if p == nil {
		return nil, errors.New("the supervisor has no problem")
	}
	filter, err := p.NewFilter()
	if err != nil {
		return nil, err
	}
	checker, err := monitor.New(p, s.Monitor)
	if err != nil {
		return nil, err
	}
	if s.Monitor.Wraps = slices.Clone(s.Monitor.Wraps); p.Servo != nil {
		s.Stop = nil
	}
	if s.Stop, err = StopCommand(p.Filter.Limits, s.Stop); err != nil {
		return nil, fmt.Errorf("the stop command %w", err)
	}
	guard := &Supervisor{problem: p, settings: s, filter: filter, monitor: checker, zero: make([]float64, len(s.Stop)), held: true, decided: math.Inf(-1)}
	if p.Servo != nil {
		if err := guard.newDriver(); err != nil {
			return nil, err
		}
	}
	return guard, nil
}

// StopCommand returns a copy of the given command or, for none, the input nearest to zero. The error lacks its subject.
func StopCommand(limits psf.Limits, given []float64) ([]float64, error) {
	stop := make([]float64, min(len(limits.InputMin), len(limits.InputMax)))
	if len(given) != 0 && len(given) != len(stop) {
		return nil, fmt.Errorf("has %d values, but needs %d, one for each input", len(given), len(stop))
	}
	copy(stop, given)
	for i, u := range stop {
		low, high := limits.InputMin[i], limits.InputMax[i]
		if stop[i] = min(max(u, low), high); stop[i] != u && len(given) != 0 {
			return nil, fmt.Errorf("has %v, but must be within the input's limits, [%v, %v]", u, low, high)
		}
	}
	return stop, nil
}

// Mode returns the present mode, and why it is not Driving.
func (s *Supervisor) Mode() (mode Mode, reason string) { return s.mode, s.reason }

// Plan is [psf.Filter.Plan].
func (s *Supervisor) Plan() (states, inputs [][]float64) { return s.filter.Plan() }

// SetTarget is [psf.Filter.SetTarget]. The target outlasts stops, [Supervisor.Enable] and [Supervisor.Reset].
func (s *Supervisor) SetTarget(positions []float64) error {
	if err := s.filter.SetTarget(positions); err != nil {
		return err
	}
	s.target = append(s.target[:0], positions...)
	return nil
}

// Target is [psf.Filter.Target].
func (s *Supervisor) Target() (state, hold []float64) { return s.filter.Target() }

// Restart is [psf.Filter.Restart].
func (s *Supervisor) Restart() { s.filter.Restart() }

// Reset begins an episode on a plant that starts anew, or whose clock was set. It ends no stop.
func (s *Supervisor) Reset() {
	s.resetFilter()
	s.monitor.Reset()
	s.obstaclesAt = math.NaN()
	if d := s.driver; d != nil {
		d.ResetClock()
		d.time, d.seen, d.shared, s.decided = math.Inf(-1), math.Inf(-1), false, math.Inf(-1)
	}
	if s.mode == Driving {
		s.mode = Waiting
	}
}

// Enable begins an episode with the next state, even from outside the limits. While the plant is driven it does nothing.
func (s *Supervisor) Enable() {
	if s.mode != Driving {
		s.resetFilter()
		s.mode, s.reason, s.mayRecover, s.held = Waiting, "", true, true
		if d := s.driver; d != nil {
			d.adrift, d.enabled, d.shared = true, true, false
		}
	}
}

// Disable makes the input the stop command until [Supervisor.Enable]. The caller sends that at once.
func (s *Supervisor) Disable() { s.mode, s.reason = Disabled, "disabled" }

func (s *Supervisor) resetFilter() {
	if s.filter.Reset(); s.reason != "" {
		s.assumeStopped()
	}
	if s.target != nil {
		_ = s.filter.SetTarget(s.target) // it has been taken before
	}
}

// assumeStopped tells the filter that all the commands in flight are the stop command.
func (s *Supervisor) assumeStopped() {
	for range int(s.problem.Filter.Delay/s.problem.Period) + 1 {
		s.filter.Sent(s.settings.Stop)
	}
}

// Step answers a period that has a state.
func (s *Supervisor) Step(r monitor.Reading, proposal []float64) Decision {
	r, verdict := s.check(r)
	switch {
	case s.mode >= Disabled:
		return s.stop(r.Time, psf.Stale)
	case verdict == monitor.Faulty:
		s.mode, s.reason = Latched, disagreement+s.monitor.Fault().String()
		return s.stop(r.Time, psf.Stale)
	case verdict == monitor.Outlier:
		d := s.Coast(r.Time, Skipped+s.monitor.Fault().String())
		d.Verdict = verdict
		return d
	case s.mode != Driving:
		return s.start(r, proposal)
	case s.planned(r.Time):
		return s.driver.decision
	}
	step := s.filterStep(r, proposal)
	if step.Unplanned {
		s.mode, s.reason = Latched, fmt.Sprintf("no plan is left: %s, and the last plan has run out", s.solverTrouble(step))
		return s.stopInPlaceOf(step, r.Time)
	}
	d := s.drive(r.Time, step)
	if d.Verdict = verdict; verdict == monitor.Jumped {
		d.Reason = "a position has jumped: " + s.monitor.Fault().String()
	}
	return d
}

func (s *Supervisor) check(r monitor.Reading) (monitor.Reading, monitor.Verdict) {
	if s.driver != nil {
		s.advance(r.Time)
		return s.observe(r, true)
	}
	if s.mode != Driving {
		s.monitor.Restart(s.held)
	}
	return r, s.monitor.Check(r)
}

// start drives if the state allows it and a plan is found in time.
func (s *Supervisor) start(r monitor.Reading, proposal []float64) Decision {
	if !s.mayStart(r.Time) || s.driver != nil && s.driver.adrift && !s.restartHold(r) {
		s.reason = cmp.Or(s.reason, "the robot is still braking")
		return s.stop(r.Time, psf.Stale)
	}
	limits := s.problem.Filter.Limits
	outside := limits.Outside(r.X)
	if s.mayRecover = s.mayRecover && outside >= 0; outside >= 0 && !s.mayRecover {
		s.mode, s.reason = Latched, fmt.Sprintf("%s is %.3g, outside its limits [%v, %v], after a stop (%s)",
			s.problem.Names.State(outside), r.X[outside], limits.StateMin[outside], limits.StateMax[outside], cmp.Or(s.reason, "the filter has just started"))
		return s.stop(r.Time, psf.Stale)
	}
	if s.mode == Planning && s.needsWarmUp { // the stop command is in force, so this may take its time
		began := time.Now()
		s.filter.WarmStart(r.X)
		if s.coldSolve, s.needsWarmUp = time.Since(began), false; s.coldSolve.Seconds() > s.problem.Period/2 {
			return s.stop(r.Time, psf.Backup) // the state is too old by now
		}
	}
	if s.driver != nil {
		s.driver.Start(r.Time, r.X)
		s.filter.Restart()
	}
	step := s.filterStep(r, proposal)
	if !step.Unplanned {
		s.mode, s.reason, s.mayRecover, s.held = Driving, "", false, false
		return s.drive(r.Time, step)
	}
	if s.mode != Planning {
		s.mode, s.planningSince = Planning, r.Time
	}
	s.needsWarmUp, s.reason = true, "no first plan: "+s.solverTrouble(step)
	if r.Time-s.planningSince > max(firstPlanSeconds, firstPlanPeriods*s.problem.Period) {
		s.mode = Latched
	}
	return s.stopInPlaceOf(step, r.Time)
}

func (s *Supervisor) solverTrouble(step psf.Step) string {
	budget := s.problem.Filter.Budget
	if budget == 0 || step.Elapsed < budget {
		return "the solver fails"
	}
	text := fmt.Sprintf("the solver ran out of time, with a budget of %v", budget)
	if s.coldSolve > 0 {
		text += fmt.Sprintf(" where a first plan takes %v", s.coldSolve.Round(time.Microsecond))
	}
	return text + " (lengthen the period or the budget, or shorten the horizon)"
}

// Coast answers a period whose state is late, for the given reason, from the last plan while that lasts.
func (s *Supervisor) Coast(time float64, reason string) Decision {
	if s.advance(time); s.planned(time) {
		return s.driver.decision
	}
	return s.coast(time, reason)
}

func (s *Supervisor) coast(time float64, reason string) Decision {
	if s.mode == Waiting {
		s.reason = cmp.Or(s.reason, reason)
	}
	if s.mode != Driving {
		return s.stop(time, psf.Stale)
	}
	step := s.filter.Coast()
	if step.Unplanned {
		s.interrupt(reason + ", and the last plan has run out")
		step.Status = psf.Stale
		return s.stopInPlaceOf(step, time)
	}
	d := s.drive(time, step)
	if d.Reason = reason; s.driver != nil {
		s.driver.decision = d
	}
	return d
}

// Interrupt answers a period with the stop command, since the states are lost for the given reason.
func (s *Supervisor) Interrupt(time float64, reason string) Decision {
	s.advance(time)
	s.interrupt(reason)
	return s.stop(time, psf.Stale)
}

func (s *Supervisor) interrupt(reason string) {
	switch reason = cmp.Or(reason, "the states are lost"); {
	case s.mode >= Disabled:
	case s.mode == Driving && s.settings.LatchStops:
		s.mode, s.reason = Latched, reason
	default:
		s.mode, s.reason, s.mayRecover = Waiting, reason, false
	}
}

func (s *Supervisor) drive(time float64, step psf.Step) Decision {
	if s.driver != nil {
		return s.follow(Decision{Step: step, Mode: Driving})
	}
	s.monitor.Sent(time, step.Input)
	return Decision{Step: step, Mode: Driving}
}

func (s *Supervisor) stop(time float64, status psf.Status) Decision {
	var reference []float64
	if s.decided = time; s.driver != nil {
		reference = s.brake(time)
	} else {
		s.monitor.Sent(time, s.settings.Stop)
	}
	s.filter.Sent(s.settings.Stop)
	return Decision{Mode: s.mode, Reason: s.reason, Reference: reference, Step: psf.Step{
		Input: slices.Clone(s.settings.Stop), Proposal: s.zero, Status: status, Unplanned: true,
		Certificate: math.Inf(1), Bound: math.Inf(1), Rate: s.problem.Filter.Schedule.RhoBar,
	}}
}

// stopInPlaceOf sends the stop command where the filter has already answered, and counted its answer as in flight.
func (s *Supervisor) stopInPlaceOf(step psf.Step, time float64) Decision {
	s.assumeStopped()
	d := s.stop(time, step.Status)
	d.Iterations, d.Elapsed = step.Iterations, step.Elapsed
	return d
}
