package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"
	"sync"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/internal/config"
)

// trial is the episodes of one controller in a set of cases.
type trial struct {
	MeanTaskCost    jsonReal        `json:"mean_task_cost"`
	MinClearance    jsonReal        `json:"min_clearance"`
	Collisions      int             `json:"collisions"`
	LimitViolations int             `json:"limit_violations"`
	JStarRises      int             `json:"j_star_rises"`
	MaxFinalError   jsonReal        `json:"max_final_error"`
	MaxSettlingTime jsonReal        `json:"max_settling_time"`
	Statuses        statusCounts    `json:"statuses"`
	Episodes        []episodeReport `json:"episodes"`

	// runs are the samples for the figures. They are nil for a trial that is not drawn.
	runs [][]loop.Sample
}

// playAll uses all cores, with a result that does not depend on their number. A nil policy proposes zero.
func playAll(ctx context.Context, p *loop.Problem, policy *mad.Policy, cases []loop.Case, keepSamples bool) (*trial, error) {
	t := &trial{MinClearance: jsonReal(math.Inf(1)), Statuses: statusCounts{}, Episodes: make([]episodeReport, len(cases))}
	if keepSamples {
		t.runs = make([][]loop.Sample, len(cases))
	}
	errs := make([]error, min(runtime.GOMAXPROCS(0), len(cases)))
	var workers sync.WaitGroup
	for first := range errs {
		workers.Go(func() { errs[first] = t.playShare(ctx, p, policy, cases, first, len(errs)) })
	}
	workers.Wait()
	if err := cmp.Or(errs...); err != nil {
		return nil, err
	}
	for _, e := range t.Episodes {
		t.count(e)
	}
	t.MeanTaskCost /= jsonReal(len(cases))
	return t, nil
}

// playShare plays the first case and then every so many.
func (t *trial) playShare(ctx context.Context, p *loop.Problem, policy *mad.Policy, cases []loop.Case, first, stride int) (err error) {
	if policy != nil {
		if policy, err = mad.New(policy.Parameters(), p); err != nil {
			return err
		}
	}
	pl, err := newPlayer(p, proposer(policy))
	if err != nil {
		return err
	}
	checker, err := p.NewFilter()
	if err != nil {
		return err
	}
	pl.drawing = t.runs != nil
	for i := first; i < len(cases); i += stride {
		if err := config.FeasibleFor(p, checker, cases[i].Start); err != nil {
			return fmt.Errorf("narrow task.start_min and task.start_max: from %s, %w", config.Format(cases[i].Start), err)
		}
		summary, samples, err := pl.play(ctx, cases[i], nil)
		if err != nil {
			return err
		}
		if t.Episodes[i] = newEpisodeReport(cases[i].Start, summary); pl.drawing {
			t.runs[i] = samples
		}
	}
	return nil
}

func (t *trial) count(e episodeReport) {
	t.MeanTaskCost += e.TaskCost
	t.MinClearance = min(t.MinClearance, e.Clearance)
	if e.Collided {
		t.Collisions++
	}
	t.LimitViolations += e.LimitViolations
	t.JStarRises += e.JStarRises
	t.MaxFinalError = max(t.MaxFinalError, e.FinalError)
	t.MaxSettlingTime = max(t.MaxSettlingTime, e.SettlingTime)
	for status, count := range e.Statuses {
		t.Statuses[status] += count
	}
}
