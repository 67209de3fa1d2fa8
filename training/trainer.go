// Package training trains a MAD policy, by three methods in turn:
//
//   - offline learning from recordings, if there are any (offline.go);
//   - an off-policy actor-critic, to which filter and plant are a black box as in the paper, and which finds a way around
//     the obstacles (online.go);
//   - gradient descent along the model's Jacobians, which tightens that way (polish.go).
//
// The filter guards every simulated step, exploration included.
// Features, magnitudes and losses are scaled from the problem, so any [loop.Problem] will do.
package training

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
)

// validations is how often a training validates its policy.
const validations = 40

var (
	errDiverged    = errors.New("the training diverged: lower its rates")
	errNeverBegins = errors.New("an obstacle appears after the episode's last step, and only a policy of the form threat acts before all have appeared")
)

// Progress is the state of a training.
type Progress struct {
	// Episodes and Steps are simulated ones, and Updates are the critic's.
	Episodes, Steps, Updates int
	// Violations counts the training steps so far that broke a limit, and Interventions those on which the filter stepped in to avoid a collision.
	Violations, Interventions int
	// Collisions counts the training episodes so far that had one.
	Collisions int
	// Exploring is the score of the latest round of training episodes, with their noise.
	Exploring Score
	// Latest is the present policy's score on the first validation cases, and Best is the best policy's on all.
	// They have no cases while the training has only recordings, without [Offline.Validate].
	Latest, Best Score
	// CriticError is the critic's root mean square Bellman error in the latest round, on its own scale.
	CriticError float64
}

// Trainer is a training under way. It is for one goroutine at a time.
type Trainer struct {
	problem  *loop.Problem
	settings Settings
	pool     pool
	// loops and gauges have one for each worker.
	loops      []*loop.Loop
	gauges     []*gauge
	validation []loop.Case
	// probeCost is the mean task cost of the probes.
	probeCost float64
	// ranges are those of the obstacles in training.
	ranges []mad.Range
	// fingerprint stands for the problem and the recordings in a checkpoint.
	fingerprint []float64

	learner     *learner
	actorCritic *actorCritic
	offline     offline
	polish      polish
	// polishFrom is the number of episodes that the actor-critic has.
	polishFrom int

	progress Progress
	history  []Progress
	best     *mad.Parameters
	// bestScreen is the best policy's score on the first validation cases.
	bestScreen Score
	// failed is the error that ended a round.
	failed error
}

// Train runs a whole training. It returns the best policy, and its score on cases that had no part in choosing it.
// To watch a training, or to stop it early and keep the policy, use [New].
func Train(ctx context.Context, p *loop.Problem, s Settings) (*mad.Parameters, Score, error) {
	t, err := NewContext(ctx, p, s)
	if err != nil {
		return nil, Score{}, err
	}
	for !t.Done() {
		if err := t.RoundContext(ctx); err != nil {
			return nil, Score{}, err
		}
	}
	score, err := t.Test(ctx)
	return t.Best(), score, err
}

// Done reports whether the training is complete.
func (t *Trainer) Done() bool { return !t.offlineLeft() && t.progress.Episodes >= t.settings.Episodes }

// Progress returns the present state of the training.
func (t *Trainer) Progress() Progress { return t.progress }

// History returns the progress at each validation so far.
func (t *Trainer) History() []Progress { return slices.Clone(t.history) }

// Best returns a copy of the policy that has done best in validation so far. Only the seed of its origin is filled in.
func (t *Trainer) Best() *mad.Parameters {
	best := t.best.Clone()
	best.Origin, best.Ranges = mad.Origin{Seed: t.settings.Seed}, slices.Clone(t.ranges)
	return best
}

// Round plays a few episodes and learns from them, and now and then validates. On a small problem it takes a fraction of a second.
// After an error, the round is half done: there can be no other, and no checkpoint.
func (t *Trainer) Round() error { return t.RoundContext(context.Background()) }

// RoundContext is [Trainer.Round], but gives up within a step of the simulation when the context ends.
func (t *Trainer) RoundContext(ctx context.Context) (err error) {
	defer func() { t.failed = err }()
	defer catch(&err)
	switch {
	case t.failed != nil:
		return t.failed
	case ctx.Err() != nil:
		return ctx.Err()
	case t.Done():
		return nil
	case t.offlineLeft():
		return t.offlineRound(ctx)
	}
	round, every, before := t.onlineRound, t.settings.Episodes/validations, t.progress.Episodes
	if before >= t.polishFrom {
		round = t.polishRound
	} else if t.settings.Polish > 0 {
		every /= 2 // the actor-critic's progress is uneven, and the polish starts from its best
	}
	summaries, err := round(ctx)
	if err != nil {
		return err
	}
	t.count(summaries)
	t.progress.Episodes += len(summaries)
	every, now := max(every, 4*roundEpisodes), t.progress.Episodes
	if t.Done() || now/every > before/every || now == t.polishFrom {
		err = t.validate(ctx)
		t.checkPolish()
	}
	if err == nil && now == t.polishFrom {
		return t.endCycle()
	}
	return err
}

// update makes some of the actor-critic's updates, with the help of idle workers.
func (t *Trainer) update(updates int, now hyperparameters) {
	t.progress.CriticError = t.actorCritic.train(&t.pool, updates, now)
	t.progress.Updates = t.actorCritic.updates
}

// cosineDecay falls from 1 to 0 over some episodes.
func cosineDecay(done, episodes int) float64 {
	return (1 + math.Cos(math.Pi*float64(done)/float64(episodes))) / 2
}

func (t *Trainer) count(summaries []loop.Summary) {
	t.progress.Exploring = newScore(summaries)
	t.progress.Steps += len(summaries) * t.problem.Task.Steps
	t.progress.Violations += t.progress.Exploring.Violations
	t.progress.Interventions += t.progress.Exploring.Interventions
	t.progress.Collisions += t.progress.Exploring.Collisions
}
