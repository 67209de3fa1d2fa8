package audit

// Under a servo the filter answers for its reference, and the margins for the robot's distance from it.

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/recording"
	"github.com/safeboost/safeboost/core/monitor"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/servo"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/training/evaluate"
)

// A driver may trail the reference by so many seconds beyond the config's delay, as for the monitor.
const effortLag, motionLag = 0.01, 0.06

func (a *auditor) lag() float64 {
	p, own := a.problem, motionLag
	if p.Servo.Interface == servo.Effort {
		own = effortLag
	}
	return own + p.Servo.Period + p.Filter.Delay + p.Bounds.Delay
}

// commandLimits returns the range of what a joint's driver may be sent.
func (a *auditor) commandLimits(joint int) (low, high float64) {
	p := a.problem
	switch p.Servo.Interface {
	case servo.Effort:
		if p.Servo.EffortMax == nil {
			return math.Inf(-1), math.Inf(1)
		}
		return -p.Servo.EffortMax[joint], p.Servo.EffortMax[joint]
	case servo.Velocity:
		joint += p.Task.Joints
	}
	return p.Filter.Limits.StateMin[joint], p.Filter.Limits.StateMax[joint]
}

// checkTracking holds each state's distance from the reference to its margin, and the sensor's noise.
func (a *auditor) checkTracking() {
	p := a.problem
	size, count := len(p.Names.States), 0
	misses, allowed, watches := make([]Miss, size), make([]float64, size), make([]*watch, size)
	copy(allowed, p.Bounds.Noise)
	for i := range watches {
		if watches[i] = a.watch(Tracking); p.Bounds.Tracking == nil || a.Estimated && i >= p.Task.Joints {
			allowed[i] = math.Inf(1)
		} else {
			allowed[i] += p.Bounds.Tracking[i] + 1e-6
		}
	}
	for s, errors := range a.TrackingErrors(a.lag()) {
		count++
		for i, e := range errors {
			if misses[i].add(s.Time, e); e <= allowed[i]+a.startingJump(s.Time, i) {
				continue
			}
			watches[i].brokenAgain(s.Time, e, func() string {
				return fmt.Sprintf("%s is %.3g from the plan, but robust.tracking keeps plans only %.3g from its limits", p.Names.States[i], e, p.Bounds.Tracking[i])
			})
		}
	}
	if count == 0 {
		a.cannot("the tracking: it takes joint states, and the plan from filter_status")
		return
	}
	if a.report.Tracking = averaged(misses, count); p.Bounds.Tracking == nil {
		a.cannot("the tracking against its margins: the config has no robust.tracking")
	}
}

// startingJump is the speed at which a position driver takes up the noise in the measurement that the plan starts from.
func (a *auditor) startingJump(time float64, state int) float64 {
	p := a.problem
	if state < p.Task.Joints || p.Servo.Interface != servo.Position || p.Bounds.Noise == nil {
		return 0
	}
	if step := a.Steps[max(a.StepFrom(time)-1, 0)]; float64(step.Number)*p.Period > a.lag() {
		return 0
	}
	return p.Bounds.Noise[state-p.Task.Joints] / p.Servo.Period
}

// checkEpisodeTracking gives the monitor each of the driver's states, as the filter does.
func (a *auditor) checkEpisodeTracking(m *monitor.Monitor, span recording.Span) {
	m.Reset()
	faults, reference := a.watch(Mismatch), make([]float64, len(a.problem.Names.States))
	commands, sent := a.Commands[max(a.CommandFrom(span.Begin)-1, 0):], recording.Command{Time: math.Inf(-1)}
	for _, s := range a.StatesIn(span) {
		for ; len(commands) > 0 && commands[0].Time < s.Time; commands = commands[1:] {
			sent = commands[0]
			m.Sent(sent.Time, sent.U)
		}
		// A gap in the steps or the commands is a violation of its own, and may be the recorder's.
		if !a.Reference(reference, s.Time) || sent.Untimed || s.Time-sent.Time > commandLostAfter*a.problem.Servo.Period {
			m.Reset()
			continue
		}
		m.Planned(s.Time, reference)
		faults.ask(m, monitor.Reading{Time: s.Time, X: s.X, Estimated: a.Estimated})
	}
}

// checkHolds finds a robot that does not brake and stay where it comes to rest, in each time that the filter reports a stop.
// It comes before the limits, which are judged while the robot brakes too.
func (a *auditor) checkHolds() {
	if a.Topics.JointStates == "" || len(a.Commands) == 0 {
		if slices.ContainsFunc(a.Steps, func(s recording.Step) bool { return s.Stopped }) {
			a.cannot("whether the robot braked and held at the stops: it takes joint states and commands")
		}
		return
	}
	period, watches := a.problem.Period, make([]*watch, a.problem.Task.Joints)
	for j := range watches {
		watches[j] = a.watch(Hold)
	}
	var stop *braking
	var escaping float64
	for i, s := range a.States {
		step, command := a.StepFrom(s.Time)-1, a.CommandFrom(s.Time)-1
		// A filter that sends nothing has let go of the robot. One that had lost its states holds it where it finds it.
		if step < 0 || !a.Steps[step].Stopped || s.Time-a.Steps[step].Time > commandLostAfter*period ||
			command < 0 || s.Time-a.Commands[command].Time > commandLostAfter*period {
			stop = nil
			continue
		}
		if stop == nil || s.Time-a.States[i-1].Time > commandLostAfter*period {
			stop, escaping = a.brakeFrom(s), math.Inf(-1)
			if step > 0 && !a.Steps[step-1].Stopped {
				a.brakings = append(a.brakings, recording.Span{Begin: a.Steps[step].Time, End: stop.end})
				escaping = a.escapeEnd(s.Time)
			}
		} else if s.Time <= escaping {
			stop = a.brakeFrom(s)
			a.brakings[len(a.brakings)-1].End = stop.end
		}
		if floats.Norm(s.X[len(watches):], math.Inf(1)) <= evaluate.RestSpeed { // from a rest, braking touches nothing
			escaping = math.Inf(-1)
		}
		positions := s.X
		if s.Time > stop.end && a.problem.Servo.Interface == servo.Position { // another controller may have the robot by now
			positions = a.Commands[command].U
		}
		stop.observe(s.Time, positions, watches, a.problem.Names.Joints)
	}
}

// escapeEnd returns the latest time at which a stop begins to brake. While an obstacle heads into the robot's reach,
// it may first follow its escape until braking touches nothing. That is not recorded.
func (a *auditor) escapeEnd(stopped float64) float64 {
	const dodgeSeconds = 3.0 // by which an escape may be longer than the horizon
	p := a.problem
	threatens := func(o task.Obstacle) bool {
		const forMargins = 1.25
		closest := -floats.Dot(o.Position[:], o.Velocity[:]) / max(floats.Dot(o.Velocity[:], o.Velocity[:]), math.SmallestNonzeroFloat64)
		o = o.After(min(max(closest, 0), psf.LookAhead))
		return floats.Norm(o.Position[:], 2) < o.Radius+p.Filter.Avoid.ObstacleError+forMargins*p.Filter.Avoid.Model.Reach()
	}
	if p.Filter.Avoid != nil && slices.ContainsFunc(a.Obstacles(stopped), threatens) {
		return stopped + float64(p.Filter.Horizon+1)*p.Period + dodgeSeconds
	}
	return math.Inf(-1)
}

// braking is where a stop may take each joint: between low and high until the end of the braking, and then nowhere.
type braking struct {
	end                  float64
	low, high, tolerance []float64
	resting              bool
}

func (a *auditor) brakeFrom(s recording.State) *braking {
	// Feedback gets settling seconds to bring the robot to the reference's rest, and a joint may be leastTolerance from it.
	const settling, leastTolerance = 0.2, 0.02
	p, n := a.problem, a.problem.Task.Joints
	b := &braking{tolerance: make([]float64, n)}
	copy(b.tolerance, p.Bounds.Tracking)
	for j, speed := range s.X[n:] {
		deceleration, late := p.Filter.Limits.InputMax[j], a.lag()+p.Period
		if speed > 0 {
			deceleration = -p.Filter.Limits.InputMin[j]
		}
		seconds := math.Abs(speed) / deceleration
		rest := s.X[j] + speed*(seconds/2+late)
		b.low, b.high, b.end = append(b.low, min(s.X[j], rest)), append(b.high, max(s.X[j], rest)), max(b.end, s.Time+seconds+late+settling)
		b.tolerance[j] = max(2*b.tolerance[j], leastTolerance)
	}
	return b
}

func (b *braking) observe(time float64, positions []float64, watches []*watch, names []string) {
	if time > b.end && !b.resting {
		for j := range b.low {
			b.low[j] = min(max(positions[j], b.low[j]), b.high[j])
		}
		b.high, b.resting = b.low, true
	}
	for j, w := range watches {
		distance := max(b.low[j]-positions[j], positions[j]-b.high[j])
		if distance <= b.tolerance[j] {
			w.kept()
			continue
		}
		w.broken(time, distance, func() string {
			return fmt.Sprintf("%s is at %.3g in a stop, which is %.3g from where it should brake and hold", names[j], positions[j], distance)
		})
	}
}
