package audit

import (
	"fmt"
	"math"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/servo"
)

// limit watches one state or input.
type limit struct {
	*watch
	name      string
	low, high float64
}

func (l limit) observe(time, value float64) {
	excess, edge := l.low-value, l.low
	if value > l.high {
		excess, edge = value-l.high, l.high
	}
	if excess > 0 {
		l.report.LimitExcess = max(l.report.LimitExcess, excess)
	}
	if excess <= loop.LimitTolerance {
		l.kept()
		return
	}
	l.broken(time, excess, func() string {
		if math.IsNaN(value) {
			return l.name + " is NaN"
		}
		return fmt.Sprintf("%s is %.6g, which is %.3g beyond its limit of %g", l.name, value, excess, edge)
	})
}

func (a *auditor) checkStates() {
	limits := a.problem.Filter.Limits
	for i, name := range a.problem.Names.States {
		l := limit{a.watch(StateLimit), name, limits.StateMin[i], limits.StateMax[i]}
		if !a.Estimated || i < a.problem.Task.Joints {
			for _, s := range a.States {
				if a.judged(s) {
					l.observe(s.Time, s.X[i])
				} else if !s.Outlier {
					l.kept()
				}
			}
			continue
		}
		for _, s := range a.Steps {
			if s.X != nil {
				l.observe(s.Time, s.X[i])
			} else if s.Mode.Idle() {
				l.kept()
			}
		}
	}
	if a.problem.Servo != nil && a.Topics.JointStates == "" {
		a.cannot("the robot's limits, but only the plan's: there are no joint states")
	} else if a.Estimated && (len(a.Steps) == 0 || a.problem.Servo != nil) {
		a.cannot("the limits on velocities: the joint states have none")
	}
}

// checkInputs looks at what the filter says it sent only where that is not seen on the command topic too.
func (a *auditor) checkInputs() {
	if len(a.Commands)+len(a.Steps) == 0 {
		a.cannot("the input limits: there is neither command nor filter_status")
	}
	p := a.problem
	if p.Servo != nil && len(a.Commands) == 0 && len(a.Steps) > 0 {
		a.cannot("the limits on the driver's commands: there are none in the bag")
	}
	for i, name := range p.Names.Inputs {
		reported := limit{a.watch(InputLimit), name + " in filter_status", p.Filter.Limits.InputMin[i], p.Filter.Limits.InputMax[i]}
		sent := limit{a.watch(InputLimit), name, reported.low, reported.high}
		if p.Servo != nil {
			sent.name = fmt.Sprintf("the %v command of %s", p.Servo.Interface, p.Names.Joints[i])
			sent.low, sent.high = a.commandLimits(i)
		}
		for _, c := range a.Commands {
			if p.Servo != nil && p.Servo.Interface == servo.Position && !a.Driving(c.Time) && !math.IsNaN(c.U[i]) {
				sent.kept() // the robot is held wherever it was found
				continue
			}
			sent.observe(c.Time, c.U[i])
		}
		for _, s := range a.Steps {
			if _, seen := a.CommandOf(s.Time, s.Input); seen {
				reported.kept()
			} else {
				reported.observe(s.Time, s.Input[i])
			}
		}
	}
}
