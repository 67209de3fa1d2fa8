package training

import (
	"context"
	"math"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
)

// Scorer gives the loss that a training lowers, a period at a time, for a learner of the caller's own.
// It is for one goroutine at a time.
type Scorer struct {
	objective objective
	obstacle  obstacleLoss
	design    mad.Design
	gauge     *gauge
	holds     holdFinder
}

// NewScorer measures the problem's scales as [New] does. The margin is that at the end of a training.
func NewScorer(ctx context.Context, p *loop.Problem, s Settings) (_ *Scorer, err error) {
	defer catch(&err)
	t := &Trainer{problem: p, settings: s}
	design, episodes, _, err := t.measureScales(ctx)
	if err != nil {
		return nil, err
	}
	g, err := newGauge(p, &design, s.Loss)
	if err != nil {
		return nil, err
	}
	return &Scorer{
		objective: newObjective(p, &s, &design, episodes), design: design, gauge: g, holds: holdFinder{problem: p},
		obstacle: polishLoss(p, s.Loss, 0, 0),
	}, nil
}

// Discount returns γ.
func (s *Scorer) Discount() float64 { return s.objective.Discount }

// Loss returns the loss of a period of the problem's loop, in typical costs. It allocates only when the target changes.
// A sample that does not have the problem's sizes gives NaN.
func (s *Scorer) Loss(sample loop.Sample) float64 {
	states, inputs := len(s.design.StateScale), len(s.design.InputScale)
	if len(sample.State) != states || len(sample.Next) != states || sample.Target != nil && len(sample.Target) != states ||
		len(sample.Input) != inputs || len(sample.Proposal) > inputs {
		return math.NaN()
	}
	t := transition{
		View:     mad.View{State: sample.State, Obstacles: sample.Obstacles, Target: sample.Target},
		proposal: sample.Proposal, input: sample.Input, margin: sample.Clearance.Margin, diverted: sample.Avoidance.Intervened(),
	}
	t.hold = s.holds.at(sample.Target)
	if g := s.gauge; g.checker != nil {
		g.checker.Reset()
		room, _ := g.least(t, sample.Next)
		t.margin = min(t.margin, room)
	}
	o := s.objective
	return sample.Cost/o.unit + o.Filter*intervention(t, s.design.InputScale) + s.obstacle.weight*s.obstacle.at(t.margin/s.design.Reach)
}
