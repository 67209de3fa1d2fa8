package training

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
)

const (
	// surveyCases are drawn to learn the ranges, and to pick the validation cases from.
	surveyCases = 2048
	// These are the default discount's horizons, in seconds. With recordings no new episode corrects the critic,
	// and its errors pile up less over a shorter one.
	onlineHorizon, offlineHorizon = 2.5, 1.25
)

// New measures the problem's scales and prepares a training. The same problem and settings give the same policy.
// Here and in the trainer's methods, a panic of the problem's own functions is returned as an error.
func New(p *loop.Problem, s Settings) (*Trainer, error) {
	return NewContext(context.Background(), p, s)
}

// NewContext is [New], but gives up when the context ends.
func NewContext(ctx context.Context, p *loop.Problem, s Settings) (_ *Trainer, err error) {
	defer catch(&err)
	s.Init = s.Init.Clone()
	t := &Trainer{problem: p, settings: s}
	design, episodes, cases, err := t.measureScales(ctx)
	if err != nil {
		return nil, err
	}
	lasting, err := lastingShare(p, &design, cases)
	if err != nil {
		return nil, err
	}
	policy := s.Init
	if policy == nil {
		policy = newPolicy(design, s.Policy, float64(p.Task.Steps)*p.Period, lasting, weightStream.generator(s.Seed, 0))
	}
	if _, err := mad.New(policy, p); err != nil {
		return nil, fmt.Errorf("the first policy: %w", err)
	}
	if obstacles := len(p.Nominal.Obstacles); obstacles != policy.Design.Obstacles {
		return nil, fmt.Errorf("the first policy attends to %d obstacles, so it must be trained with that many, and not %d", policy.Design.Obstacles, obstacles)
	}
	if t.ranges = policy.Ranges; t.ranges == nil || len(s.Offline.Recorded) == 0 {
		t.ranges = mad.NewRanges(restingTip(p), cases)
	}
	o := newObjective(p, &s, &design, episodes)
	o.quietFrom = lasting + 0.25
	t.best, t.probeCost = policy, t.progress.Exploring.Cost
	t.polishFrom, t.fingerprint = t.cycle(), fingerprint(episodes)

	recorded := 0
	if len(s.Offline.Recorded) > 0 {
		for _, e := range episodes {
			recorded += versions(p) * len(e)
		}
	}
	if err := t.begin(newLearner(p, policy, o), recorded); err != nil {
		return nil, err
	}
	for range t.loops {
		g, err := newGauge(p, &policy.Design, s.Loss)
		if err != nil {
			return nil, err
		}
		t.gauges = append(t.gauges, g)
	}
	if recorded > 0 {
		t.loadRecordings(episodes)
		if t.settings.Offline.Recorded = nil; !s.Offline.Validate {
			return t, nil
		}
	}
	return t, t.validate(ctx)
}

// measureScales prepares the workers, and returns the design, with the episodes and cases of [Trainer.survey].
func (t *Trainer) measureScales(ctx context.Context) (mad.Design, []episode, []loop.Case, error) {
	if err := t.prepare(); err != nil {
		return mad.Design{}, nil, nil, err
	}
	gains := lqrGains(t.problem)
	episodes, cases, err := t.survey(ctx, gains)
	if err != nil {
		return mad.Design{}, nil, nil, err
	} else if first := t.settings.Init; first != nil {
		return first.Design, episodes, cases, nil
	}
	return newDesign(t.problem, t.settings.Policy, gains, cases, episodes), episodes, cases, nil
}

func newObjective(p *loop.Problem, s *Settings, d *mad.Design, episodes []episode) objective {
	o, horizon := objective{Loss: s.Loss, unit: typicalCost(p, d, episodes)}, onlineHorizon
	if len(s.Offline.Recorded) > 0 {
		horizon = offlineHorizon
	}
	o.Discount = cmp.Or(o.Discount, 1-min(p.Period/horizon, 0.5))
	return o
}

// begin sets the methods to work on a learner, with room in the replay for so many recorded rows.
func (t *Trainer) begin(l *learner, recorded int) error {
	a, err := newActorCritic(t.problem, l, &t.settings, recorded)
	if err != nil {
		return err
	}
	t.learner, t.actorCritic, t.polish = l, a, polish{optimisers: newOptimisers(l.actor.vectors())}
	t.pool.spinners = len(a.shards) - 1
	return nil
}

// survey returns episodes and cases that show the problem's scales: the recorded ones, or else probes.
// The cases have their obstacles as the policy first sees them.
func (t *Trainer) survey(ctx context.Context, gains [][]float64) ([]episode, []loop.Case, error) {
	p, s := t.problem, &t.settings
	form := s.Policy.Form
	if s.Init != nil {
		form = s.Init.Design.Form
	}
	if len(s.Offline.Recorded) > 0 {
		return recordedEpisodes(p, form, s.Offline.Recorded)
	}
	cases, err := t.draw(surveyStream, surveyCases)
	if err != nil {
		return nil, nil, err
	}
	episodes, summaries := make([]episode, probes), make([]loop.Summary, probes)
	err = t.pool.run(probes, func(worker, i int) (err error) {
		episodes[i], summaries[i], err = rollout(ctx, p, t.loops[worker], cases[i], newProbe(p, gains, probeStream.generator(s.Seed, i)))
		return err
	}, nil)
	t.count(summaries)
	for i, c := range cases {
		if form.Begins(c) > float64(p.Task.Steps-1)*p.Period+1e-9 {
			return nil, nil, errNeverBegins
		}
		cases[i] = form.FirstSeen(c)
	}
	return episodes, cases, err
}

func (t *Trainer) prepare() error {
	p := t.problem
	if p == nil {
		return errors.New("the training has no problem")
	}
	if err := t.settings.validate(); err != nil {
		return err
	}
	if p.Task.Steps < 1 || p.Task.Steps > MaxEpisodeSteps {
		return fmt.Errorf("an episode has %d steps, but must have 1 to %d for training", p.Task.Steps, MaxEpisodeSteps)
	}
	t.pool.workers = min(cmp.Or(t.settings.Workers, MaxWorkers), runtime.GOMAXPROCS(0))
	for range t.pool.workers {
		l, err := loop.New(p)
		if err != nil {
			return err
		}
		t.loops = append(t.loops, l)
	}
	return nil
}
