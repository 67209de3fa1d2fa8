// Package servo turns a plan in accelerations into a command for each state of a driver.
//
// The plan, integrated, is the reference (q_r, v_r). With h the driver's period and e = q_r − q, the command at t is
//
//	position: q_r(t + h)
//	velocity: (q_r(t + h) − q_r(t))/h + ω e
//	effort:   inverse dynamics with feedback on e, ė and ∫e
//
// The filter plans from the reference, so its model is exact, and margins on its limits cover e.
package servo

import (
	"math"
	"slices"
)

const (
	// maxOffset is the furthest, in radians or metres, that a position command is taken to be from a joint that obeys it.
	maxOffset = 0.02
	// A gap between commands is a pause if it is over pausePeriods of the driver's.
	pausePeriods = 2.5
)

// Trust says what may be done with a joint.
type Trust int

// The degrees of trust.
const (
	Trusted   Trust = iota // it gets feedback
	Blind                  // its readings are not used
	Unpowered              // its velocity or effort command is zero
)

// Servo follows one robot. It allocates nothing, and is for one goroutine at a time.
// The slices that it returns hold until the same method's next call.
type Servo struct {
	settings Settings
	plan     Plan
	joints   int
	// lag is how far the readings are taken to be behind the reference.
	lag float64

	reference reference
	// end is the time at which the next segment of the plan begins, and next the reference then.
	end  float64
	next []float64

	// beforeBraking is that of [Servo.BrakeAfter], or nil.
	beforeBraking func() [][]float64

	trust    []Trust
	feedback *computedTorque
	// offset is what remains of the difference between the commands before and after a start.
	offset []float64
	// sent is the time of the last command, or NaN. With resuming, the next must equal it.
	sent     float64
	resuming bool

	command, last                    []float64
	now, ahead, past, errors, sample []float64
}

// New checks the settings, and returns a servo that waits for [Servo.Start].
func New(s Settings, plan Plan) (*Servo, error) {
	if err := s.validate(plan); err != nil {
		return nil, err
	}
	n := len(plan.Limits.InputMin)
	limits := &plan.Limits
	for _, list := range []*[]float64{&s.EffortMax, &limits.StateMin, &limits.StateMax, &limits.InputMin, &limits.InputMax} {
		*list = slices.Clone(*list)
	}
	s.Bandwidth = s.bandwidth(plan)
	v := &Servo{settings: s, plan: plan, joints: n, lag: plan.Delay, trust: make([]Trust, n)}
	if s.Interface == Velocity { // feedback that expects too much lag holds a joint back, and one that expects too little makes it overshoot
		v.lag += plan.UnknownDelay + driverLag
	}
	v.reference = newReference(n, int(v.lag/plan.Period)+5)
	for _, list := range []*[]float64{&v.next, &v.now, &v.ahead, &v.past, &v.errors, &v.sample} {
		*list = make([]float64, 2*n)
	}
	v.offset, v.command, v.last = make([]float64, n), make([]float64, n), make([]float64, n)
	if s.Interface == Effort {
		v.feedback = newComputedTorque(s, n)
	}
	v.Reset()
	return v, nil
}

// Reset is for a robot that starts anew: the reference, the load and the last command are forgotten.
func (s *Servo) Reset() {
	s.ResetClock()
	clear(s.trust)
	if s.feedback != nil {
		s.feedback.reset()
	}
}

// ResetClock forgets the reference and the last command, and keeps what is known of the robot.
func (s *Servo) ResetClock() { s.reference.count, s.sent, s.resuming = 0, math.NaN(), false }

// Started reports whether there is a reference.
func (s *Servo) Started() bool { return s.reference.count > 0 }

// Commanded reports whether there has been a command since the last reset.
func (s *Servo) Commanded() bool { return !math.IsNaN(s.sent) }

// Start puts the reference at a measured state, and brakes from there unless [Servo.Follow] is called. The command does
// not jump: its difference from the last one fades. A joint that is not trusted keeps its reference. An unusable state is ignored.
func (s *Servo) Start(time float64, x []float64) {
	if !usable(x, 2*s.joints) || !finite(time) {
		return
	}
	s.reference.sample(s.now, time)
	for i, measured := range x {
		if s.trust[i%s.joints] == Trusted || !s.Started() {
			s.now[i] = measured
		}
	}
	s.reference.count, s.resuming = 0, s.Commanded()
	clear(s.offset)
	s.brakeFrom(time, s.now)
}

// Next returns the time at which the plan's next period begins, and the state to plan it from.
func (s *Servo) Next() (time float64, x []float64) { return s.end, s.next }

// Follow adds a period of the plan. Accelerations that are unusable begin a stop.
func (s *Servo) Follow(accelerations []float64) {
	switch {
	case !s.Started():
	case !usable(accelerations, s.joints):
		s.Brake(s.end)
	default:
		g := s.reference.add(s.end, s.next, false)
		copy(g.accelerations, accelerations)
		g.sample(s.next, s.plan.Period)
		s.end += s.plan.Period
	}
}

// Brake begins a stop, unless one is under way. Each joint brakes at its limit, so it goes no further than under any plan.
func (s *Servo) Brake(time float64) {
	if s.Started() && !s.reference.newest().braking && finite(time) {
		if time < s.sent { // what has been sent stands
			time = s.sent
		}
		if s.beforeBraking != nil && !(s.sent > s.end) {
			periods := s.beforeBraking()
			s.reference.reserve(len(periods))
			for _, accelerations := range periods {
				if usable(accelerations, s.joints) {
					s.Follow(accelerations)
				}
			}
			time = s.end
		}
		time = min(time, s.end+pausePeriods*s.settings.Period)
		s.reference.sample(s.now, time)
		s.brakeFrom(time, s.now)
	}
}

// BrakeAfter makes a stop keep to a path that has been checked: it finishes the period, follows the accelerations that
// before then returns, and only then brakes. Such a stop may allocate.
func (s *Servo) BrakeAfter(before func() [][]float64) { s.beforeBraking = before }

func (s *Servo) brakeFrom(time float64, x []float64) {
	g := s.reference.add(time, x, true)
	for j := range g.accelerations {
		if g.accelerations[j] = s.plan.Limits.InputMax[j]; x[s.joints+j] > 0 {
			g.accelerations[j] = s.plan.Limits.InputMin[j]
		}
	}
	s.end = time
	copy(s.next, x)
}

// Stopped reports whether a stop has come to rest by some time, and has had time to reach the driver.
func (s *Servo) Stopped(time float64) bool {
	g := s.reference.newest()
	return !s.Started() || g.braking && time >= g.rest()+s.plan.Delay+s.plan.UnknownDelay+driverLag
}

// Reference returns the reference at a time. It is nil before a start.
func (s *Servo) Reference(time float64) []float64 {
	if !s.Started() {
		return nil
	}
	s.reference.sample(s.sample, time)
	return s.sample
}

// Distrust lowers what is done with a joint. The integral action goes back to its recent mean, since a fault winds it up.
func (s *Servo) Distrust(joint int, trust Trust) {
	if joint < 0 || joint >= s.joints || trust <= s.trust[joint] {
		return
	}
	if s.trust[joint] = trust; s.feedback != nil {
		s.feedback.unwind(1)
		s.feedback.lost = true
	}
}

// Yield moves a stop to the positions of a robot that has left it, so that feedback damps the robot and does not pull it back.
// A stalled joint, or -1 for none, stops at once, and the effort that has built up against it is dropped. It is for Effort.
func (s *Servo) Yield(time float64, x []float64, stalled int) {
	if !s.Started() || s.feedback == nil || !usable(x, 2*s.joints) || !finite(time) {
		return
	}
	s.reference.sample(s.past, time)
	copy(s.past, x[:s.joints])
	if stalled >= 0 && stalled < s.joints {
		s.past[s.joints+stalled] = 0
		s.feedback.unwind(1)
	}
	s.Start(time, s.past)
	s.resuming, s.feedback.yielding = false, true
}

// Restore undoes [Servo.Distrust], and gives the full feedback back after [Servo.Yield].
func (s *Servo) Restore() {
	if clear(s.trust); s.feedback != nil {
		s.feedback.yielding, s.feedback.lost = false, false
	}
}

// Pause takes account of a gap since the last command, and returns its length. It comes before all else at that time.
// A position driver has stood still meanwhile, so the reference waits for it. A gap over halt seconds ends in a stop.
func (s *Servo) Pause(time, halt float64) (gap float64) {
	h, position := s.settings.Period, s.settings.Interface == Position
	if gap = time - s.sent; !s.Started() || !(gap > pausePeriods*h) || !position && gap <= halt {
		return 0
	}
	s.reference.postpone(gap - h)
	s.end, s.sent = s.end+gap-h, time-h
	if gap > halt {
		if s.reference.sample(s.now, time); position {
			clear(s.now[s.joints:])
		}
		s.brakeFrom(time, s.now)
	}
	return gap
}

// Command returns what to send for a state. With one that is nil or unusable there is no feedback.
// Before a start it is nil, which means that nothing is to be sent, or on Velocity zero.
func (s *Servo) Command(time float64, x []float64) []float64 {
	if !s.Started() || !finite(time) {
		if clear(s.command); s.settings.Interface != Velocity {
			return nil
		}
		return s.command
	}
	h, measured, elapsed := s.settings.Period, time, s.settings.Period
	if s.Commanded() {
		time = max(time, s.sent) // the reference never runs backward
		elapsed = min(time-s.sent, pausePeriods*h)
	}
	if time > s.end+pausePeriods*h { // the plan has not been continued
		s.Brake(time)
	}
	s.reference.sample(s.now, time)
	s.reference.sample(s.ahead, time+h)
	seen := s.compare(measured, x)
	switch s.settings.Interface {
	case Position:
		copy(s.command, s.ahead)
	case Velocity:
		for j := range s.command {
			s.command[j] = (s.ahead[j]-s.now[j])/h + s.settings.Bandwidth*s.errors[j]
		}
	case Effort:
		if !seen && s.reference.newest().braking { // the integral's share for the motion so far would now push
			s.feedback.unwind(min(elapsed*s.settings.Bandwidth, 1))
		}
		s.feedback.effort(s.command, s.now, s.ahead, s.errors)
	}
	s.blend(elapsed)
	if s.feedback != nil && seen {
		s.feedback.integrate(s.errors, s.command, elapsed)
	}
	for j, command := range s.command {
		low, high := s.limits(j)
		if command = min(max(command, low), high); !math.IsNaN(command) {
			s.last[j] = command
		}
		if s.trust[j] == Unpowered && s.settings.Interface != Position {
			s.last[j] = 0
		}
	}
	s.sent = time
	copy(s.command, s.last)
	return s.command
}

// compare finds the tracking errors, which are zero where there is no reading to use. It reports whether there is a state.
func (s *Servo) compare(time float64, x []float64) bool {
	if clear(s.errors); !usable(x, 2*s.joints) {
		return false
	}
	s.reference.sample(s.past, time-s.lag)
	for j, trust := range s.trust {
		if v := s.joints + j; trust == Trusted {
			s.errors[j], s.errors[v] = s.past[j]-x[j], s.past[v]-x[v]
		}
	}
	return true
}

// blend is bumpless transfer. A position or a velocity that the joint is far from has not been obeyed, and is not carried over.
func (s *Servo) blend(elapsed float64) {
	most := [...]float64{Effort: math.MaxFloat64, Velocity: maxOffset * s.settings.Bandwidth, Position: maxOffset}[s.settings.Interface]
	for j, command := range s.command {
		s.offset[j] *= max(1-elapsed*s.settings.Bandwidth, 0)
		if offset := s.last[j] - command; s.resuming && math.Abs(offset) <= most {
			s.offset[j] = offset
		}
		if math.Abs(s.offset[j]) < 1e-12 {
			s.offset[j] = 0
		}
		s.command[j] += s.offset[j]
	}
	s.resuming = false
}

// limits returns the range of a joint's command. A reference that has started outside its limits is not cut short.
func (s *Servo) limits(j int) (low, high float64) {
	i := j
	switch s.settings.Interface {
	case Effort:
		return -s.feedback.most[j], s.feedback.most[j]
	case Velocity:
		i += s.joints
	}
	return min(s.plan.Limits.StateMin[i], s.now[i], s.ahead[i]), max(s.plan.Limits.StateMax[i], s.now[i], s.ahead[i])
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

func usable(values []float64, length int) bool {
	return len(values) == length && !slices.ContainsFunc(values, func(v float64) bool { return !finite(v) })
}
