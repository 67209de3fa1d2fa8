package recording

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/safeboost/safeboost/internal/config"
)

// assemble puts the messages on one timeline.
func (d *decoder) assemble(r *Recording) error {
	warnings, err := d.faults()
	if err != nil {
		return err
	}
	r.Warnings = append(r.Warnings, warnings...)
	byReceipt(d.steps)
	byReceipt(d.efforts)
	readings := d.usableReadings(r)
	if len(readings) == 0 {
		return errors.New("there is no state in it")
	}
	t, kept := newTimeline(readings)
	for i, a := range t.anchors {
		r.States = append(r.States, State{Time: seconds(a.at), X: kept[i].value.x, Effort: kept[i].value.effort, Age: a.received.Sub(a.stamp).Seconds()})
		if a.jumped {
			r.Pauses = append(r.Pauses, i)
			r.warnOfJump(seconds(a.at))
		}
	}
	if r.Estimated {
		r.estimateVelocities()
	}
	if err := d.numberObstacles(r); err != nil {
		return err
	}
	for _, s := range d.steps {
		said, reported := d.reports[stepKey{s.stamp, s.value.Episode, s.value.Number}]
		s.value.Avoidance, s.value.HasAvoidance = said.numbered(r), reported
		s.value.Time = seconds(t.ofStamp(s.received, s.stamp))
		r.Steps, r.Offered = append(r.Steps, s.value), r.Offered || s.value.Proposed
	}
	d.placeCommands(r, t)
	r.findDriven()
	r.findStops()
	r.markOutliers()
	// A state that comes late is answered after the stale steps that stood in for later ones.
	slices.SortStableFunc(r.Steps, func(a, b Step) int { return cmp.Compare(a.Time, b.Time) })
	if d.problem.Servo != nil && len(r.Steps) == 0 {
		r.Warnings = append(r.Warnings, "there is no filter_status, so the plan that the commands followed is not known")
	}
	d.placeObstacles(r, t)
	return d.placeTargets(r, t)
}

func (r *Recording) warnOfJump(time float64) {
	if len(r.Pauses) == 1 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("the stamps jump at %.3f s: each such jump counts as a pause between episodes", time))
	}
}

// usableReadings returns the states in order of receipt, each with a stamp.
func (d *decoder) usableReadings(r *Recording) []heard[reading] {
	readings := d.readings
	if d.chosen[stateRole].Name == "" {
		for _, s := range d.steps {
			if s.value.X != nil {
				readings = append(readings, heard[reading]{s.received, s.stamp, reading{x: s.value.X, complete: true}})
			}
		}
		return readings
	}
	byReceipt(readings)
	// As for the nodes, messages without velocities are another publisher's once any has had them.
	partial := func(s heard[reading]) bool { return !s.value.complete }
	r.Estimated = d.keys.Joints.Velocity == config.VelocityObserver && 2*d.problem.Task.Joints == len(d.problem.Names.States) ||
		!slices.ContainsFunc(readings, func(s heard[reading]) bool { return s.value.complete })
	if !r.Estimated {
		readings = slices.DeleteFunc(readings, partial)
	}
	if len(readings) > 1 && !slices.ContainsFunc(readings, func(s heard[reading]) bool { return s.stamp != readings[0].stamp }) {
		r.Warnings = append(r.Warnings, "the joint states' stamps never change, so their times of receipt are used")
		for i := range readings {
			readings[i].stamp = readings[i].received
		}
	}
	return readings
}

// estimateVelocities takes the slope of the positions over about a period.
func (r *Recording) estimateVelocities() {
	joints := r.problem.Task.Joints
	near := func(i, j int) bool {
		return j >= 0 && j < len(r.States) && math.Abs(r.States[j].Time-r.States[i].Time) <= r.problem.Period*1.5
	}
	for i, s := range r.States {
		low, high := i, i
		for near(i, low-1) && s.Time-r.States[low].Time < r.problem.Period/4 {
			low--
		}
		for near(i, high+1) && r.States[high].Time-s.Time < r.problem.Period/4 {
			high++
		}
		for j := range joints {
			if s.X[joints+j] = 0; low < high {
				s.X[joints+j] = (r.States[high].X[j] - r.States[low].X[j]) / (r.States[high].Time - r.States[low].Time)
			}
		}
	}
}

// placeCommands believes the labels of lockstep, which name the state that was answered, and drops its repeats.
func (d *decoder) placeCommands(r *Recording, t timeline) {
	varied := slices.ContainsFunc(d.efforts, func(e heard[effort]) bool { return e.value.labelled && e.stamp != d.efforts[0].stamp })
	for _, e := range d.efforts {
		at := t.ofReceipt(e.received)
		if answered := t.ofStamp(e.received, e.stamp); varied && e.value.labelled && answered.Sub(at).Abs() < otherClock {
			at = answered
		}
		r.Commands = append(r.Commands, Command{Time: seconds(at), U: e.value.u})
	}
	d.retimeStalled(r, t)
	slices.SortStableFunc(r.Commands, func(a, b Command) int { return cmp.Compare(a.Time, b.Time) })
	r.Commands = slices.CompactFunc(r.Commands, func(a, b Command) bool { return a.Time == b.Time && slices.Equal(a.U, b.U) })
}

// LongestLatency is the number of periods for which a state's command is looked for.
const LongestLatency = 20

// CommandOf finds the input that answered the state of some time on the command topic. A servo's commands are never the input.
func (r *Recording) CommandOf(time float64, input []float64) (Command, bool) {
	if r.problem.Servo != nil {
		return Command{}, false
	}
	period := r.problem.Period
	for _, c := range r.Commands[r.CommandFrom(time-period/2):r.CommandFrom(time+LongestLatency*period)] {
		if slices.Equal(c.U, input) {
			return c, true
		}
	}
	return Command{}, false
}

// CommandFrom returns the index of the first command that is not before a time, or the number of commands.
func (r *Recording) CommandFrom(time float64) int {
	return sort.Search(len(r.Commands), func(i int) bool { return r.Commands[i].Time >= time })
}

// StateFrom is [Recording.CommandFrom] for the states.
func (r *Recording) StateFrom(time float64) int {
	return sort.Search(len(r.States), func(i int) bool { return r.States[i].Time >= time })
}

// StatesIn returns the states of a span, with those at its ends.
func (r *Recording) StatesIn(span Span) []State {
	return r.States[r.StateFrom(span.Begin):r.StateFrom(math.Nextafter(span.End, math.Inf(1)))]
}

// StepFrom is [Recording.CommandFrom] for the filter's steps.
func (r *Recording) StepFrom(time float64) int {
	return sort.Search(len(r.Steps), func(i int) bool { return r.Steps[i].Time >= time })
}
