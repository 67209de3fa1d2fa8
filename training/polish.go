package training

// The polish is the model-gradient phase: stochastic gradient descent on the loss of whole episodes,
//
//	θ ← Adam(θ, ∇_θ Σ_t l_t)
//
// with the gradient from adjoint.go, and no critic. It is not in the paper. The actor-critic finds a way around the obstacles,
// but a critic is too coarse to find how closely that way can be followed.

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/training/internal/nn"
)

const (
	// polishEpisodes are played for each step of the polish. Many small steps beat fewer exact ones.
	polishEpisodes = 2
	polishRate     = 2e-3
	// polishAverage is the share of each step's actor in the average that is judged.
	polishAverage = 0.1
	// polishMargin is added to the margin at first, in radii.
	polishMargin = 0.1
	// polishNoise is the exploration of every second episode at first.
	// An undisturbed episode does not test the feedback along the detour.
	polishNoise = 0.02
	// restartCost is the factor on the best cost beyond which the polish begins again.
	restartCost = 1.3
	// lastWidth is the obstacle loss's width at the end. Under a soft loss the tip cuts the corner as it swings back.
	lastWidth = 0.04
	// If the filter avoids collisions, a near miss is no danger, and these stand for polishMargin and lastWidth.
	// It lets nothing in, so the loss needs its slope outside: a share of the width, the cushion, is added to the margin.
	guardedMargin, guardedWidth, cushion = 0.02, 0.02, 0.25
)

// polish is the state of the phase.
type polish struct {
	// optimisers has one for each of the actor's vectors. Until they have taken a step, the polish has not begun.
	optimisers []*nn.Adam
	// adjoints has one for each episode of a round.
	adjoints []*adjoint
	// extraMargin is what near misses have added to the margin, in radii.
	extraMargin float64
}

func (p *polish) begun() bool { return p.optimisers[0].Steps > 0 }

// polishRound plays a few episodes, and takes one step down the gradient of their loss.
func (t *Trainer) polishRound(ctx context.Context) ([]loop.Summary, error) {
	p, l, state, before := t.problem, t.learner, &t.polish, t.progress.Episodes
	if !state.begun() {
		t.beginPolish()
	}
	for len(state.adjoints) < polishEpisodes {
		j, err := newAdjoint(p, l)
		if err != nil {
			return nil, err
		}
		state.adjoints = append(state.adjoints, j)
	}
	left := cosineDecay(before-t.polishFrom, t.settings.Episodes-t.polishFrom)
	// The rate has a warm-up, since Adam's first steps are full-sized whatever the gradient is.
	rate := polishRate * (0.02 + 0.98*left) * min(float64(state.optimisers[0].Steps+1)/20, 1)
	obstacle := polishLoss(p, t.settings.Loss, left, state.extraMargin)

	behaviour := l.actor.policy()
	if behaviour.Validate() != nil {
		return nil, errDiverged
	}
	explore := func(i int, random *rand.Rand) (loop.Policy, error) {
		policy, err := mad.New(behaviour, p)
		if err == nil {
			policy.Explore(polishNoise*(1+3*left)/4*float64(i%2), random.Uint64())
		}
		return policy, err
	}
	var missed [polishEpisodes]bool
	differentiate := func(i int, c loop.Case, played episode) {
		missed[i] = t.nearMiss(played)
		state.adjoints[i].differentiate(played, l.layout.encode(played, p, behaviour, l.objective, returnSteps), obstacle, c.Plant.Delay)
	}
	summaries, err := t.collect(ctx, min(polishEpisodes, t.settings.Episodes-before), explore, differentiate, nil)
	if err != nil {
		return nil, err
	}

	for i, vector := range l.actor.vectors() {
		gradient := state.adjoints[0].gradients[i]
		for _, other := range state.adjoints[1:len(summaries)] {
			nn.Mix(gradient, other.gradients[i], 1, 1)
		}
		if i == 1 { // the rest are the LRU's
			rate *= lruShare
		}
		state.optimisers[i].Step(vector, gradient, rate)
	}
	l.actor.refresh()
	l.average.blend(l.actor, polishAverage)
	if p.Filter.Avoid != nil { // a near miss is no danger, and in an episode with noise it means nothing
		state.adaptMargin(missed[:1], 10, left)
	} else {
		state.adaptMargin(missed[:len(summaries)], 100, left)
	}
	return summaries, nil
}

// nearMiss reports whether an episode wanted more room. If the filter avoids collisions, that is one in which it first stepped in
// within the widest margin: one that it diverted further away was on the wrong side, or too fast.
func (t *Trainer) nearMiss(e episode) bool {
	radius, least := t.learner.actor.design.Reach, slack
	if t.problem.Filter.Avoid != nil {
		if first := slices.IndexFunc(e, func(t transition) bool { return t.diverted }); first >= 0 {
			return e[first].margin < (t.settings.Loss.Margin+firstMargin)*radius
		}
		least = 0
	}
	return slices.ContainsFunc(e, func(t transition) bool { return !t.ends() && t.margin < least*radius })
}

// polishLoss is the obstacle loss while a share of the polish is left.
func polishLoss(p *loop.Problem, loss Loss, left, extraMargin float64) obstacleLoss {
	first, last, outside := polishMargin, lastWidth, 0.0
	if p.Filter.Avoid != nil {
		first, last, outside = guardedMargin, guardedWidth, cushion
	}
	width := last * math.Pow(huberWidth/last, left)
	return obstacleLoss{weight: loss.Obstacle, margin: loss.Margin + max(first*left, extraMargin) + outside*width, width: width}
}

// adaptMargin widens the margin after each near miss, and slowly narrows it again, until one episode in so many is one.
// The more the cases differ, the less exact a policy is, and the more room it needs.
func (p *polish) adaptMargin(missed []bool, oneIn, left float64) {
	const step = 0.004
	for _, miss := range missed {
		if p.extraMargin -= step / oneIn; miss {
			p.extraMargin += step
		}
	}
	// While the schedule's own margin is still wide, near misses are for want of training and not of room.
	p.extraMargin = min(max(p.extraMargin, 0), 2*polishMargin*(1-left))
}

// beginPolish starts from the latest policy, unless the best is cheaper, or the latest goes through an obstacle and not around it.
func (t *Trainer) beginPolish() {
	l, latest := t.learner, t.progress.Latest
	if t.goesThrough(latest) || t.price(t.bestScreen) < t.price(latest) {
		l.average.load(t.best)
	}
	l.actor.blend(l.average, 1)
	l.actor.refresh()
	t.progress.CriticError = 0
}

// checkPolish follows a validation, and begins the polish again if the cost has risen far.
// From an episode in which the system falls, the gradient seldom leads back.
func (t *Trainer) checkPolish() {
	if t.progress.Best.Collisions == 0 && t.price(t.progress.Latest) > restartCost*t.price(t.bestScreen) {
		t.polish.optimisers = newOptimisers(t.learner.actor.vectors())
	}
}
