package training

// From recorded samples to the transitions that offline.go learns from.

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/core/task"
)

// recordedEpisodes checks the samples and turns them into transitions. Each run of periods ends with a bare view,
// so that no transition spans a gap. The cases are the episodes' beginnings, as a policy of the form sees them.
func recordedEpisodes(p *loop.Problem, form mad.Form, recorded [][]loop.Sample) (episodes []episode, cases []loop.Case, err error) {
	holds := holdFinder{problem: p}
	for index, samples := range recorded {
		lacks := func(s loop.Sample) bool { return len(s.Obstacles) < len(p.Nominal.Obstacles) }
		whole := slices.IndexFunc(samples, func(s loop.Sample) bool { return !lacks(s) })
		if whole >= 0 && form != mad.Threat && p.Nominal.Appears != nil { // without one of its obstacles the policy was silent
			samples = slices.Concat(samples[:whole], slices.DeleteFunc(slices.Clone(samples[whole:]), lacks))
		}
		var e episode
		certificate := math.Inf(1)
		for i, s := range samples {
			t, err := recordedTransition(p, s, certificate, &holds)
			if err == nil && i > 0 && t.step <= stepAt(p, samples[i-1].Time) {
				err = errors.New("it is not a period later than the one before")
			}
			if err != nil {
				return nil, nil, fmt.Errorf("recorded episode %d, sample %d: %w", index, i, err)
			}
			if e = append(e, t); s.Certificate >= 0 {
				certificate = s.Certificate
			}
			if i == len(samples)-1 || stepAt(p, samples[i+1].Time) != t.step+1 {
				e = append(e, transition{step: t.step + 1, hold: t.hold, View: mad.View{State: s.Next, Obstacles: after(s.Obstacles, p.Period), Certificate: certificate, Target: s.Target}})
			}
		}
		if whole >= 0 {
			cases = append(cases, recordedCase(p, form, samples[whole], whole > 0))
		}
		if e = e.from(&mad.Design{Form: form, Obstacles: len(p.Nominal.Obstacles)}); e != nil {
			episodes = append(episodes, e)
		}
	}
	if len(cases) == 0 && slices.ContainsFunc(recorded, func(samples []loop.Sample) bool { return len(samples) > 0 }) {
		return nil, nil, errors.New("the recordings end before all the obstacles have appeared")
	} else if len(cases) == 0 {
		return nil, nil, errors.New("the recordings hold no transition")
	}
	return episodes, cases, nil
}

// recordedCase follows the obstacles of the first sample that has them all back to where the policy first saw them.
// With late, the samples before it had fewer.
func recordedCase(p *loop.Problem, form mad.Form, s loop.Sample, late bool) loop.Case {
	c := loop.Case{Start: s.State, Obstacles: after(s.Obstacles, -s.Time)}
	for i := range p.Nominal.Appears {
		if form == mad.Threat {
			c.Obstacles[i] = s.Obstacles[i].After(min(p.Nominal.Appears[i]-s.Time, 0))
		} else if late {
			c.Obstacles[i] = s.Obstacles[i]
		}
	}
	return c
}

func recordedTransition(p *loop.Problem, s loop.Sample, certificate float64, holds *holdFinder) (transition, error) {
	states, inputs := p.Dynamics.Dims()
	t := transition{
		View: mad.View{State: s.State, Obstacles: s.Obstacles, Certificate: certificate, Target: s.Target},
		step: stepAt(p, s.Time), proposal: s.Proposal, input: s.Input, cost: s.Cost, margin: s.Clearance.Margin, diverted: s.Avoidance.Intervened(),
	}
	sum := floats.Sum(s.State) + floats.Sum(s.Next) + floats.Sum(s.Input) + floats.Sum(s.Proposal) + floats.Sum(s.Target) + s.Cost + s.Time
	switch {
	case len(s.State) != states || len(s.Next) != states || len(s.Input) != inputs || s.Proposal != nil && len(s.Proposal) != inputs ||
		s.Target != nil && len(s.Target) != states ||
		len(s.Obstacles) > len(p.Nominal.Obstacles) || len(s.Obstacles) < len(p.Nominal.ObstaclesAt(nil, 0)):
		return t, fmt.Errorf("it needs %d states now and next, %d inputs and %d obstacles", states, inputs, len(p.Nominal.Obstacles))
	case math.IsNaN(sum+min(t.margin, 0)) || math.IsInf(sum, 0):
		return t, errors.New("it has a number that is not finite")
	case t.step < 0 || t.step >= p.Task.Steps:
		return t, fmt.Errorf("its time, %v s, is outside the task's %d steps", s.Time, p.Task.Steps)
	}
	if t.hold = holds.at(s.Target); t.proposal == nil {
		t.proposal = passing(s.Input, t.hold)
	}
	return t, nil
}

// passing returns the proposal that is an input, if the filter passes it.
func passing(input, hold []float64) []float64 {
	proposal := slices.Clone(input)
	for i := range proposal {
		proposal[i] -= entry(hold, i)
	}
	return proposal
}

func stepAt(p *loop.Problem, seconds float64) int { return int(math.Round(seconds / p.Period)) }

func after(obstacles []task.Obstacle, seconds float64) []task.Obstacle {
	moved := make([]task.Obstacle, len(obstacles))
	for i, o := range obstacles {
		moved[i] = o.After(seconds)
	}
	return moved
}
