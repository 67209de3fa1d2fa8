package supervisor

// Under a servo there are two rates: the filter plans each period, and each of the driver's states gets a command.
// A stop is no constant command: the reference brakes, and the servo holds the robot where it ends.

import (
	"fmt"
	"math"
	"slices"

	"github.com/safeboost/safeboost/core/monitor"
	"github.com/safeboost/safeboost/core/servo"
)

const (
	// The gap in commands, in seconds or else in periods, after which the robot is no longer where the reference says.
	gapSeconds, gapPeriods = 0.05, 2.5
	// A time that is so many seconds before the last is of a clock that was set.
	clockSet = 1.0
)

// driver is what a supervisor keeps for a problem with a servo.
type driver struct {
	*servo.Servo
	// period is the driver's, and gap the longest that commands or states may be missing.
	period, gap float64
	// time is the latest that was given, and seen that of the last usable state.
	time, seen float64

	// x is the last state, with its angles unwrapped, and verdict the monitor's of it.
	// With shared it came by Step, or by Command if byStep is false, and the other may bring it again.
	x, raw         []float64
	verdict        monitor.Verdict
	shared, byStep bool

	// adrift says that the hold must start again from the next state, and enabled that all joints are then trusted again.
	adrift, enabled bool
	// faulted says that the robot has not followed the reference, and blamed that a joint's failure is in the reason.
	faulted, blamed bool

	// reference and decision are those of the last period that was planned.
	reference []float64
	decision  Decision
}

func (s *Supervisor) newDriver() (err error) {
	p := s.problem
	states, _ := p.Dynamics.Dims()
	s.driver = &driver{
		period: p.Servo.Period, gap: max(gapSeconds, gapPeriods*p.Period), time: math.Inf(-1), seen: math.Inf(-1), reference: make([]float64, states),
	}
	if s.driver.Servo, err = p.NewServo(); err == nil && p.Filter.Avoid != nil {
		s.driver.BrakeAfter(s.filter.BeforeBraking)
	}
	return err
}

// Due reports whether a state at this time should go to [Supervisor.Step] before [Supervisor.Command]. Without a servo each should.
// A caller with a clock of its own may instead step once a period: a step that is early plans the period after the present one.
func (s *Supervisor) Due(time float64) bool {
	d := s.driver
	if d == nil || !d.Started() {
		return true
	}
	next, _ := d.Next()
	if s.mode != Driving {
		next = s.decided + s.problem.Period
	}
	return !(time < next-d.period/2) || time < d.time-clockSet
}

// Stopped reports whether the filter does not drive and, under a servo, the braking is over by this time.
func (s *Supervisor) Stopped(time float64) bool {
	return s.mode != Driving && (s.driver == nil || s.driver.Stopped(time))
}

// Command returns what to send to a servo's driver for a state, in every mode. It is for each of the driver's states, after
// [Supervisor.Step] if that is due. It checks the state, so it may change the mode. The result holds until the next call.
//
// Nil means that nothing is to be sent: there is no servo, there has been no state yet, or the robot is on
// position and stopped after a fault or without states, so that it may be far from the last command.
func (s *Supervisor) Command(r monitor.Reading) []float64 {
	if s.driver == nil {
		return nil
	}
	s.advance(r.Time)
	s.continuePlan(r.Time)
	// After a fault the robot is expected to be off its reference, and feedback is what brings it to rest.
	r, verdict := s.observe(r, false)
	if verdict == monitor.Outlier && (!s.driver.faulted || s.monitor.Fault().Cause == monitor.Frozen) {
		r.X = nil
	}
	return s.command(r.Time, r.X)
}

// CommandBlind is [Supervisor.Command] for a time at which the driver's state is missing. It has no feedback.
func (s *Supervisor) CommandBlind(time float64) []float64 {
	if s.driver == nil {
		return nil
	}
	s.advance(time)
	s.continuePlan(time)
	return s.command(time, nil)
}

func (s *Supervisor) command(time float64, x []float64) []float64 {
	d := s.driver
	if !finite(time) {
		time = d.time
	}
	if s.mode != Driving {
		d.Brake(time)
	}
	command := d.Command(time, x)
	if s.onPosition() && d.Stopped(time) && (d.faulted || time-d.seen > d.gap) {
		return nil
	}
	s.monitor.Sent(time, command)
	return command
}

func (s *Supervisor) onPosition() bool { return s.problem.Servo.Interface == servo.Position }

// advance takes account of the time since the last call.
func (s *Supervisor) advance(time float64) {
	d := s.driver
	if d == nil || !finite(time) {
		return
	}
	if time < d.time-clockSet {
		s.Reset()
	}
	d.time = max(d.time, time)
	if gap := d.Pause(time, d.gap); gap > d.gap {
		if d.adrift = true; s.mode == Driving {
			s.interrupt(fmt.Sprintf("no command was sent for %.3g s", gap))
		}
	}
}

// continuePlan follows the last plan into a period for which there has been no step.
func (s *Supervisor) continuePlan(time float64) {
	for s.mode == Driving && finite(time) {
		if next, _ := s.driver.Next(); time < next+s.driver.period/2 {
			return
		}
		s.coast(time, "the period has had no step")
	}
}

// planned reports whether the reference already runs a whole period ahead, so that there is nothing to plan.
func (s *Supervisor) planned(time float64) bool {
	if s.driver == nil || s.mode != Driving {
		return false
	}
	next, _ := s.driver.Next()
	return time < next-s.problem.Period+s.driver.period/2
}

// observe checks a state once, though both Step and Command bring it, and acts on a fault.
func (s *Supervisor) observe(r monitor.Reading, byStep bool) (monitor.Reading, monitor.Verdict) {
	d := s.driver
	if d.shared = !d.shared || d.byStep == byStep || !slices.Equal(r.X, d.raw); !d.shared {
		r.X = d.x
		return r, d.verdict
	}
	d.raw, d.x, d.byStep = append(d.raw[:0], r.X...), append(d.x[:0], r.X...), byStep
	r.X = d.x
	if len(r.X) != len(d.reference) || !finite(r.Time) || slices.ContainsFunc(r.X, func(v float64) bool { return !finite(v) }) {
		d.verdict = s.monitor.Check(r)
		return r, d.verdict
	}
	if reference := d.Reference(r.Time); reference != nil {
		for j, wraps := range s.settings.Monitor.Wraps {
			if wraps {
				r.X[j] -= 2 * math.Pi * math.Round((r.X[j]-reference[j])/(2*math.Pi))
			}
		}
	}
	d.adrift, d.seen = d.adrift || !d.Started() || s.mode != Driving && r.Time-d.seen > d.gap, r.Time
	if d.verdict = monitor.Plausible; d.adrift && !s.restartHold(r) {
		return r, d.verdict
	}
	s.monitor.Planned(r.Time, d.Reference(r.Time))
	if d.verdict = s.monitor.Check(r); d.verdict == monitor.Faulty {
		s.contain(r, s.monitor.Fault())
	}
	return r, d.verdict
}

// mayStart reports whether the reference may be put at a measured state. On position a
// reading is behind the commands for as long as the robot moves, so a stop must end first.
func (s *Supervisor) mayStart(time float64) bool {
	d := s.driver
	return d == nil || !s.onPosition() || d.Stopped(time) || !d.Commanded()
}

// restartHold moves the hold to where the robot is, and reports whether it could.
func (s *Supervisor) restartHold(r monitor.Reading) bool {
	d := s.driver
	if d.Brake(r.Time); !s.mayStart(r.Time) {
		return false
	}
	if d.enabled {
		d.Restore()
		s.monitor.Restart(false)
		d.enabled, d.faulted, d.blamed = false, false, false
	}
	d.Start(r.Time, r.X)
	d.adrift = false
	return true
}

// contain latches a fault, and keeps feedback from acting on it.
func (s *Supervisor) contain(r monitor.Reading, fault monitor.Fault) {
	d, joints := s.driver, len(s.zero)
	failed := s.monitor.Failed(fault.State % joints)
	switch {
	case s.mode == Disabled && s.onPosition() && d.Stopped(r.Time): // another controller may have the robot
	case !d.faulted:
		s.mode, s.reason, d.blamed = Latched, disagreement+fault.String(), failed
	case failed && !d.blamed:
		s.reason, d.blamed = s.reason+"; then "+fault.String(), true
	}
	d.faulted = true
	d.Brake(r.Time)
	switch joint := fault.State % joints; {
	case s.onPosition():
		return
	case s.problem.Servo.Interface == servo.Velocity: // a command of zero holds a joint with no feedback
		for j := range joints {
			d.Distrust(j, servo.Blind)
		}
		return
	case fault.Cause == monitor.Reversed:
		d.Distrust(joint, servo.Unpowered)
	case failed:
		d.Distrust(joint, servo.Blind)
	}
	stalled := -1
	if fault.Cause == monitor.Stalled || fault.Cause == monitor.Unpowered {
		stalled = fault.State % joints
	}
	d.Yield(r.Time, r.X, stalled)
}

// follow hands a period's accelerations to the servo.
func (s *Supervisor) follow(decision Decision) Decision {
	d := s.driver
	_, next := d.Next()
	copy(d.reference, next)
	d.Follow(decision.Input)
	decision.Reference = d.reference
	d.decision = decision
	return decision
}

// brake begins a stop or goes on with one. It returns the reference, and makes the stop command the period's mean acceleration.
func (s *Supervisor) brake(time float64) []float64 {
	d, stop := s.driver, s.settings.Stop
	if clear(stop); !d.Started() || !finite(time) {
		return nil
	}
	d.Brake(time)
	copy(d.reference, d.Reference(time))
	limits := &s.problem.Filter.Limits
	for j, v := range d.Reference(time + s.problem.Period)[len(stop):] {
		stop[j] = min(max((v-d.reference[len(stop)+j])/s.problem.Period, limits.InputMin[j]), limits.InputMax[j])
	}
	return d.reference
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
