package training

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
)

// transition is one period, as the learner needs it. It may come from a recording.
type transition struct {
	// View is what was known at the period's beginning.
	mad.View
	// step counts from the episode's beginning.
	step int
	// proposal is u_L, and input the whole effort that the filter made of it.
	proposal, input []float64
	// hold is the input that holds the target. Nil means zero.
	hold []float64
	// cost is the period's task cost, and margin its least room, in metres: see [gauge.measure].
	cost, margin float64
	// diverted says that the filter stepped in to avoid a collision.
	diverted bool
}

// ends reports whether the transition is only a view: the last of an episode, or the last before a gap.
func (t transition) ends() bool { return t.input == nil }

// targetIn returns the transition's target. Nil means zero.
func (t transition) targetIn(p *loop.Problem) []float64 {
	if t.Target != nil {
		return t.Target
	}
	return p.Task.Target
}

// episode is the transitions of one episode, in order.
type episode []transition

// from returns the part of an episode in which a design's policy acts, with its steps counted from there.
// It is nil if the policy waits for an obstacle to the end.
func (e episode) from(d *mad.Design) episode {
	first := slices.IndexFunc(e, func(t transition) bool { return !t.ends() && (d.Form == mad.Threat || len(t.Obstacles) == d.Obstacles) })
	if first < 0 {
		return nil
	} else if first == 0 {
		return e
	}
	e = slices.Clone(e[first:])
	for i := range slices.Backward(e) {
		e[i].step -= e[0].step
	}
	e[0].Certificate = math.Inf(1)
	return e
}

// collect plays the training's next episodes on the workers, each on a drawn case under the policy that explore gives, and hands
// it to use on that worker. Meanwhile is as in [pool.run].
func (t *Trainer) collect(
	ctx context.Context, episodes int, explore func(i int, random *rand.Rand) (loop.Policy, error), use func(i int, c loop.Case, played episode), meanwhile func(),
) ([]loop.Summary, error) {
	summaries, before := make([]loop.Summary, episodes), t.progress.Episodes
	return summaries, t.pool.run(episodes, func(worker, i int) error {
		random := episodeStream.generator(t.settings.Seed, before+i)
		c, err := t.drawOne(random)
		if err != nil {
			return err
		}
		policy, err := explore(i, random)
		if err != nil {
			return err
		}
		var played episode
		if played, summaries[i], err = rollout(ctx, t.problem, t.loops[worker], c, policy); err != nil {
			return err
		}
		if played = played.from(&t.learner.actor.design); played == nil {
			return errNeverBegins
		}
		use(i, c, t.gauges[worker].measure(played))
		return nil
	}, meanwhile)
}

// rollout plays one case through filter and plant, which are a black box to the learner.
func rollout(ctx context.Context, p *loop.Problem, l *loop.Loop, c loop.Case, policy loop.Policy) (episode, loop.Summary, error) {
	states, inputs := p.Dynamics.Dims()
	played, holds := make(episode, 0, p.Task.Steps+1), holdFinder{problem: p}
	numbers := make([]float64, 0, cap(played)*(states+2*inputs))
	obstacles := slices.Grow(c.Obstacles[:0:0], cap(played)*len(c.Obstacles))
	view := func(certificate float64) {
		v := mad.View{State: keep(&numbers, l.Measured()), Obstacles: keep(&obstacles, l.Obstacles()), Certificate: certificate}
		if len(c.Targets) > 0 {
			v.Target = keep(&numbers, l.Target())
		}
		played = append(played, transition{step: len(played), View: v, hold: holds.at(v.Target)})
	}
	if err := l.Reset(c); err != nil {
		return nil, loop.NewSummary(), err
	}
	view(math.Inf(1))
	summary, err := l.RunContext(ctx, c, policy, p.Task.Steps, func(s loop.Sample) error {
		if sum := floats.Sum(l.Measured()); math.IsNaN(sum) || math.IsInf(sum, 0) {
			return fmt.Errorf("the simulation diverged at %.4g s: the period is too long for this plant", s.Time+p.Period)
		}
		t := &played[len(played)-1]
		t.proposal, t.input, t.cost, t.margin = keep(&numbers, s.Proposal), keep(&numbers, s.Input), s.Cost, s.Clearance.Margin
		t.diverted = s.Avoidance.Intervened()
		if math.IsNaN(s.Certificate) {
			s.Certificate = t.Certificate
		}
		view(s.Certificate)
		return nil
	})
	return played, summary, err
}

// keep copies values to the end of a store, and returns the copy.
func keep[T any](store *[]T, values []T) []T {
	*store = append(*store, values...)
	return (*store)[len(*store)-len(values):]
}
