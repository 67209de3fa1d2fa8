package training

// Validation chooses the best policy, on fixed cases that cover the ranges. The test then judges it on others.

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
)

// screenShare divides the validation cases: every candidate plays the first quarter, and only one that does well there plays the rest.
const screenShare = 4

// offlineCases are added to the default number of validation cases, for a policy from recordings.
const offlineCases = 72

// validate judges the present policy, and keeps it if it is the best so far.
func (t *Trainer) validate(ctx context.Context) error {
	candidate := t.learner.average.policy()
	if candidate.Validate() != nil {
		return errDiverged
	}
	if t.validation == nil {
		cases, err := t.draw(surveyStream, max(surveyCases, t.settings.ValidationCases))
		if err != nil {
			return err
		}
		t.validation = spread(t.problem, candidate.Design, cases, t.settings.ValidationCases)
		if t.offline.updates > 0 && t.settings.Offline.Validate {
			// No rollout corrects such a policy, so it is less even from case to case. Nor does a recording with exploration show a start at the target.
			t.validation = spread(t.problem, candidate.Design, cases, cmp.Or(t.settings.ValidationCases, len(t.validation)+offlineCases))
			t.validation = append(t.validation, cases[nearestToTarget(t.problem, cases)])
		}
	}
	isFirst := t.progress.Best.Cases == 0
	first := (len(t.validation) + screenShare - 1) / screenShare
	summaries, err := t.play(ctx, candidate, t.validation[:first])
	if err != nil {
		return err
	}
	screen := newScore(summaries)
	// The best policy's flaws may lie outside the screen, and then one that is no better inside it may have none.
	estimate := screen
	estimate.Cost = t.progress.Best.Cost + (screen.Cost - t.bestScreen.Cost)
	if isFirst || t.better(estimate, t.progress.Best) {
		rest, err := t.play(ctx, candidate, t.validation[first:])
		if err != nil {
			return err
		}
		if score := newScore(append(summaries, rest...)); isFirst || t.better(score, t.progress.Best) {
			t.best, t.progress.Best, t.bestScreen = candidate, score, screen
		}
	}
	t.progress.Latest = screen
	t.history = append(t.history, t.progress)
	return nil
}

// Test judges the best policy on fresh cases, which had no part in training it or in choosing it.
// One of them starts as near the target as any of many draws, but for the form [mad.Printed], which is known not to act from there.
func (t *Trainer) Test(ctx context.Context) (Score, error) { return t.TestPolicy(ctx, t.best) }

// TestFirst judges the policy that the training began with, on the cases of [Trainer.Test].
func (t *Trainer) TestFirst(ctx context.Context) (Score, error) {
	return t.TestPolicy(ctx, t.learner.first)
}

// TestPolicy judges any policy for the problem, on the cases of [Trainer.Test].
func (t *Trainer) TestPolicy(ctx context.Context, policy *mad.Parameters) (_ Score, err error) {
	defer catch(&err)
	cases, err := t.draw(testStream, max(surveyCases, t.settings.TestCases))
	if err != nil {
		return Score{}, err
	}
	if t.best.Design.Form != mad.Printed {
		nearest := nearestToTarget(t.problem, cases)
		cases[0], cases[nearest] = cases[nearest], cases[0]
	}
	summaries, err := t.play(ctx, policy, cases[:t.settings.TestCases])
	if err != nil {
		return Score{}, err
	}
	return newScore(summaries), nil
}

// nearestToTarget returns the index of the case that starts there. From near the target J* is tiny, and the filter
// holds a detour back. Few draws are that near, but many real starts are.
func nearestToTarget(p *loop.Problem, cases []loop.Case) (nearest int) {
	target, _ := p.Rest()
	for i, c := range cases {
		if floats.Distance(c.Start, target, 2) < floats.Distance(cases[nearest].Start, target, 2) {
			nearest = i
		}
	}
	return nearest
}

// play runs a policy on each case, with no exploration.
func (t *Trainer) play(ctx context.Context, parameters *mad.Parameters, cases []loop.Case) ([]loop.Summary, error) {
	summaries := make([]loop.Summary, len(cases))
	return summaries, t.pool.run(len(cases), func(worker, i int) error {
		policy, err := mad.New(parameters, t.problem)
		if err == nil {
			_, summaries[i], err = rollout(ctx, t.problem, t.loops[worker], cases[i], policy)
		}
		return err
	}, nil)
}

func (t *Trainer) draw(from stream, count int) (cases []loop.Case, err error) {
	random := from.generator(t.settings.Seed, 0)
	cases = make([]loop.Case, count)
	for i := 0; i < count && err == nil; i++ {
		cases[i], err = t.drawOne(random)
	}
	return cases, err
}

// drawOne takes a problem that cannot draw to have the one case.
func (t *Trainer) drawOne(random *rand.Rand) (loop.Case, error) {
	nominal := t.problem.Nominal
	if t.problem.Draw == nil {
		return nominal, nil
	}
	c := t.problem.Draw(random)
	if len(c.Start) != len(nominal.Start) || len(c.Obstacles) != len(nominal.Obstacles) {
		return c, fmt.Errorf("a drawn case has %d states and %d obstacles, but the nominal one has %d and %d",
			len(c.Start), len(c.Obstacles), len(nominal.Start), len(nominal.Obstacles))
	}
	return c, nil
}
