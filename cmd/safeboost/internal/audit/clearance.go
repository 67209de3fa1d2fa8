package audit

import (
	"fmt"
	"math"
	"slices"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/recording"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/training/evaluate"
)

// checkClearance follows the tip, or the whole body, between all states, which may be many more than one a period.
// It measures the recorded states and obstacles, and takes no distance from the filter.
func (a *auditor) checkClearance() {
	a.report.Clearance = task.Clear()
	avoids, expected := a.problem.Filter.Avoid != nil, len(a.problem.Nominal.Obstacles) > 0
	if !avoids && a.Topics.Avoidance != "" {
		a.cannot("the whole body's clearance: the filter avoided collisions, but this config has filter.avoid off")
	}
	switch {
	case avoids:
		a.checkBody()
	case expected || a.Topics.ObstacleArray != "":
		a.checkTip()
	case a.Topics.Obstacle != "":
		a.cannot("the clearance: the config has no obstacle, and so no radius")
	}
	if math.IsInf(a.report.Clearance.Distance, 1) && (expected || avoids && len(a.ObstacleIDs) > 0) {
		a.report.Clearance.Distance = math.NaN()
		a.cannot("the clearance: no obstacle was recorded while the filter drove")
	}
}

// motionFrom measures the way from a state that is judged to the next.
func (a *auditor) motionFrom(i int) loop.Sample {
	from, to := a.States[i], a.States[min(i+1, len(a.States)-1)]
	if !a.judged(to) || !a.continues(from, to) {
		to = from
	}
	motion := a.Measure(from.Time, from.X, to.X, to.Time-from.Time)
	a.report.Clearance = a.report.Clearance.Join(motion.Clearance)
	return motion
}

func (a *auditor) checkTip() {
	w := a.watch(Collision)
	for i, from := range a.States {
		if !a.judged(from) {
			w.kept()
			continue
		}
		clearance := a.motionFrom(i).Clearance
		if !clearance.Collided() {
			w.kept()
			continue
		}
		w.broken(from.Time, -clearance.Margin, func() string {
			return fmt.Sprintf("the tip is %.4f m from an obstacle's centre, which is %.4f m inside it", clearance.Distance, -clearance.Margin)
		})
	}
}

// checkBody excuses a contact that was unavoidable, or that the robot began in and backed out of.
func (a *auditor) checkBody() {
	found := evaluate.NewAvoidance(a.problem, loop.Case{}, a.problem.Bounds.Noise)
	steps, unreported := a.Steps, 0
	stepUpTo := func(time float64) {
		for ; len(steps) > 0 && steps[0].Time <= time; steps = steps[1:] {
			if s := steps[0]; s.HasAvoidance {
				found.Add(loop.Sample{Time: s.Time, Step: s.Step})
			} else if s.Mode == recording.Solving {
				unreported++
			}
		}
	}
	for i, s := range a.States {
		stepUpTo(s.Time)
		if _, opens := slices.BinarySearch(a.Pauses, i); opens || !a.judged(s) && !s.Outlier {
			found.Restart()
		}
		if a.judged(s) {
			found.Add(a.motionFrom(i))
		}
	}
	stepUpTo(math.Inf(1))
	a.report.Avoidance = found
	for _, c := range found.Contacts {
		if !c.Unavoidable() && !c.BackedOut {
			a.report.Violations = append(a.report.Violations, Violation{Collision, c.Begin, c.End, -c.Deepest.Distance, c.String()})
		}
	}
	if a.Topics.Avoidance == "" || len(a.Steps) == 0 {
		a.cannot("when the filter stepped in, and whether it had no escape: that takes the topics avoidance and filter_status")
	} else if unreported > 0 {
		a.cannot(fmt.Sprintf("whether the filter stepped in on %d of its steps: they have no report on the topic avoidance", unreported))
	}
	if a.problem.Servo != nil && a.Topics.JointStates == "" {
		a.cannot("the robot's clearance, but only the plan's: there are no joint states")
	}
}

// continues reports whether the motion between two states can be filled in: there is no gap, wrap or reset between them.
func (a *auditor) continues(from, to recording.State) bool {
	const largestSurprise = 1.0
	joints, seconds := a.problem.Task.Joints, to.Time-from.Time
	surprises := make([]float64, joints+1)
	for j := range joints {
		surprises[j] = math.Abs(to.X[j] - from.X[j] - seconds*(from.X[joints+j]+to.X[joints+j])/2)
	}
	return seconds <= lostAfter*a.problem.Period && slices.Max(surprises) < largestSurprise
}
