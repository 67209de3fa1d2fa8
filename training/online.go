package training

// The actor-critic in simulation, which is the paper's method. Filter and plant are a black box. Each round
//
//  1. plays a few episodes with the present actor and exploration noise, and meanwhile
//  2. makes the updates of actorcritic.go from the replay, and then
//  3. adds the episodes to the replay.
//
// Learning rates and noise fall over a cycle of episodes. A cycle that finds no way around the obstacles is repeated.

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/safeboost/safeboost/core/loop"
)

const (
	// roundEpisodes are played with one policy, while the updates use earlier ones.
	roundEpisodes = 4
	// warmUp is the number of episodes before the actor starts to move.
	warmUp = 16
	// The rates and the noise end at these shares of their first values.
	lastRate, lastNoise = 0.2, 0.5
	// firstMargin is added to the margin at first, in radii.
	firstMargin = 0.3
	// firstOffset is the deviation of the [heldNoise] in every second episode at first.
	firstOffset = 0.5
	// stuckCost is the factor on the probes' cost beyond which an actor counts as stuck.
	stuckCost = 5
)

func (t *Trainer) onlineRound(ctx context.Context) ([]loop.Summary, error) {
	p, a, before := t.problem, t.actorCritic, t.progress.Episodes
	episodes, updates := min(roundEpisodes, t.polishFrom-before), 0
	if a.replay.added > 0 {
		updates = int(math.Ceil(t.settings.UpdatesPerStep * float64(episodes*p.Task.Steps)))
	}
	now, offset := t.onlineSchedule()
	behaviour, rows := a.actor.policy(), make([][]float32, episodes)
	if behaviour.Validate() != nil {
		return nil, errDiverged
	}
	explore := func(i int, random *rand.Rand) (loop.Policy, error) {
		return newExplorer(p, behaviour, now.noise, offset*float64(i%2), random)
	}
	encode := func(i int, _ loop.Case, played episode) {
		rows[i] = a.layout.encode(played, p, behaviour, a.objective, returnSteps)
	}
	summaries, err := t.collect(ctx, episodes, explore, encode, func() { t.update(updates, now) })
	if err != nil {
		return nil, err
	}
	for _, played := range rows {
		a.replay.add(played)
	}
	return summaries, nil
}

// onlineSchedule anneals the rates, the noise and the margin. It also returns the deviation of the held noise.
func (t *Trainer) onlineSchedule() (now hyperparameters, offset float64) {
	s, done, episodes := &t.settings, t.progress.Episodes, max(t.cycle(), 1)
	left := cosineDecay(done%episodes, episodes)
	rate, margin := lastRate+(1-lastRate)*left, s.Loss.Margin+firstMargin*(1+2*cosineDecay(done, s.Episodes))/3
	now = hyperparameters{
		actorRate: s.ActorRate * rate, criticRate: s.CriticRate * rate, noise: s.Noise * (lastNoise + (1-lastNoise)*left),
		obstacle: obstacleLoss{weight: s.Loss.Obstacle, margin: margin, width: huberWidth}, actorGradient: t.actorCritic.policyGradient,
	}
	// A critic that knows nothing yet would lead the actor astray.
	if t.actorCritic.replay.added < min(warmUp, episodes/4)*(t.problem.Task.Steps+1) && t.offline.updates == 0 {
		now.actorRate = 0
	}
	return now, firstOffset * left
}

// cycle is the number of episodes over which the actor-critic's rates and noise fall.
func (t *Trainer) cycle() int {
	return int(math.Round(float64(t.settings.Episodes) * (1 - t.settings.Polish)))
}

// endCycle gives the actor-critic another cycle if the best policy is stuck or goes through an obstacle, since the polish
// cannot find a way around. It may have up to two thirds of the episodes.
func (t *Trainer) endCycle() error {
	if 3*(t.polishFrom+t.cycle()) > 2*t.settings.Episodes {
		return nil
	}
	stuck := t.offline.updates == 0 && t.progress.Best.Cost > stuckCost*t.probeCost
	if stuck || t.goesThrough(t.progress.Best) {
		t.polishFrom += t.cycle()
	}
	if !stuck {
		return nil
	}
	// An actor that has run to a limit is saturated there, and learns no more. Forget all but the best policy.
	err := t.begin(newLearner(t.problem, t.learner.first, t.learner.objective), 0)
	t.actorCritic.updates = t.progress.Updates
	return err
}

// goesThrough tells a policy that crosses an obstacle from one that only grazes it on the way around.
// If the filter avoids collisions, that is one that leaves the way around to the filter.
func (t *Trainer) goesThrough(s Score) bool {
	return s.Clearance.Margin < -0.3*t.best.Design.Reach || s.InterventionShare() > 5*seldom
}
