// Package training trains a MAD policy by off-policy actor-critic, as in the paper's section on training.
// Filter and plant are a black box to it, and the filter guards every step, exploration included.
// Features, magnitudes and losses are scaled from the problem, so any [loop.Problem] will do.
package training

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
)

var (
	// roundEpisodes are played with one policy, while the learner works on earlier ones.
	roundEpisodes = 4
	// warmUp is the number of episodes before the actor starts to move.
	warmUp = 16
	// The rates and the noise end at these shares of their first values.
	lastRate, lastNoise = 0.2, 0.5
	// firstMargin is added to the margin at first, in radii.
	firstMargin = 0.3
	grazeShare  = 0.1
	marginPace  = 1.0
	firstWander = 0.5
	wanderEnd   = 0.6
	// validations is how often a training validates its policy.
	validations = 40
)

const (
	// surveyCases are drawn to learn the ranges, and to pick the validation cases from.
	surveyCases = 2048
	// horizon is the default discount's, in seconds.
	horizon = 2.5
)

// Progress is the state of a training after a validation.
type Progress struct {
	Episodes, Steps, Updates int
	// Violations counts the training steps so far that broke a limit.
	Violations int
	// Exploring is the score of the latest round of training episodes, with their noise.
	Exploring Score
	// Latest is the present policy's score on the first validation cases, and Best is the best policy's on all.
	Latest, Best Score
	// CriticError is the critic's root mean square Bellman error in the latest round, in task cost.
	CriticError float64
}

// Trainer is a training under way. It is for one goroutine at a time.
type Trainer struct {
	problem  *loop.Problem
	settings Settings
	learner  *learner
	crew     crew
	// loops has one for each worker.
	loops      []*loop.Loop
	validation []loop.Case
	adjoints   []*adjoint
	// probed is the score of the episodes that measured the scales.
	probed Score

	progress Progress
	history  []Progress
	best     *mad.Parameters
	// bestScreen is the best policy's score on the first validation cases.
	bestScreen Score
	// extraMargin is what near misses have added to the margin, in radii.
	extraMargin float64
}

// Train runs a whole training. It returns the best policy, and its score on cases that had no part in choosing it.
// To watch a training, or to stop it early and keep the policy, use [New].
func Train(ctx context.Context, p *loop.Problem, s Settings) (*mad.Parameters, Score, error) {
	t, err := New(p, s)
	if err != nil {
		return nil, Score{}, err
	}
	for !t.Done() {
		if err := cmp.Or(ctx.Err(), t.Round()); err != nil {
			return nil, Score{}, err
		}
	}
	score, err := t.Test(ctx)
	return t.Best(), score, err
}

// New measures the problem's scales and prepares a training. The same problem and settings give the same policy.
func New(p *loop.Problem, s Settings) (*Trainer, error) {
	t := &Trainer{problem: p, settings: s}
	if err := t.prepare(); err != nil {
		return nil, err
	}
	cases, err := t.draw(surveyStream, max(surveyCases, s.ValidationCases))
	if err != nil {
		return nil, err
	}
	gains := regulator(p)
	episodes, summaries := make([]episode, probes), make([]loop.Summary, probes)
	if err := t.crew.run(probes, func(worker, i int) (err error) {
		episodes[i], summaries[i], err = rollout(p, t.loops[worker], cases[i], newProbe(p, gains, probeStream.generator(s.Seed, i)))
		return err
	}, nil); err != nil {
		return nil, err
	}
	t.count(summaries)
	t.probed = t.progress.Exploring

	policy := s.Init
	if policy == nil {
		policy = newPolicy(newDesign(p, s.Policy, gains, cases, episodes), s.Policy, float64(p.Task.Steps)*p.Period, weightStream.generator(s.Seed, 0))
	}
	if _, err := mad.New(policy, p); err != nil {
		return nil, fmt.Errorf("the first policy: %w", err)
	}
	o := objective{Loss: s.Loss, unit: typicalCost(p, &policy.Design, episodes)}
	o.Discount = cmp.Or(o.Discount, 1-min(p.Period/horizon, 0.5))
	t.learner = newLearner(p, policy, o, &s)
	t.validation = spread(p, policy.Design, cases, s.ValidationCases)
	return t, t.validate()
}

func (t *Trainer) prepare() error {
	p := t.problem
	if err := t.settings.validate(); err != nil {
		return err
	}
	if p.Task.Steps < 1 || p.Task.Steps > MaxEpisodeSteps {
		return fmt.Errorf("an episode has %d steps, but must have 1 to %d for training", p.Task.Steps, MaxEpisodeSteps)
	}
	t.crew.workers = min(cmp.Or(t.settings.Workers, MaxWorkers), runtime.GOMAXPROCS(0))
	for range t.crew.workers {
		l, err := loop.New(p)
		if err != nil {
			return err
		}
		t.loops = append(t.loops, l)
	}
	return nil
}

// Done reports whether all the episodes have been played.
func (t *Trainer) Done() bool { return t.progress.Episodes >= t.settings.Episodes }

// Progress returns the present state of the training.
func (t *Trainer) Progress() Progress { return t.progress }

// History returns the progress at each validation so far.
func (t *Trainer) History() []Progress { return t.history[:len(t.history):len(t.history)] }

// Best returns the policy that has done best in validation so far. Only the seed of its origin is filled in.
func (t *Trainer) Best() *mad.Parameters {
	best := *t.best
	best.Origin = mad.Origin{Seed: t.settings.Seed}
	return &best
}

// Round plays a few episodes and learns from them, and now and then validates. It takes a fraction of a second.
// After an error, only [Trainer.Best] and [Trainer.History] are of use.
func (t *Trainer) Round() error {
	if t.Done() {
		return nil
	}
	round, before := t.explore, t.progress.Episodes
	if before >= t.polishFrom() {
		round = t.polish
	}
	summaries, err := round()
	if err != nil {
		return err
	}
	t.count(summaries)
	t.progress.Episodes += len(summaries)
	every, now := max(t.settings.Episodes/validations, 4*roundEpisodes), t.progress.Episodes
	if now < t.polishFrom() && t.settings.Polish > 0 {
		every = max(every/2, 4*roundEpisodes)
	}
	if t.Done() || now/every > before/every || now == t.polishFrom() {
		return t.validate()
	}
	return nil
}

var errDiverged = errors.New("the training diverged: lower its rates")

// remaining eases from 1 to 0 over some episodes.
func remaining(done, episodes int) float64 {
	return (1 + math.Cos(math.Pi*float64(done)/float64(episodes))) / 2
}

func (t *Trainer) count(summaries []loop.Summary) {
	t.progress.Exploring = newScore(summaries)
	t.progress.Steps += len(summaries) * t.problem.Task.Steps
	t.progress.Violations += t.progress.Exploring.Violations
}
