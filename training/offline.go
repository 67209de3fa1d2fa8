package training

// Offline learning, by TD3+BC (Fujimoto and Gu, "A Minimalist Approach to Offline Reinforcement Learning"). The replay is filled
// once, from recordings. The critic's update is that of actorcritic.go, and the actor minimises
//
//	Q(x, μ(x)) + α ‖μ(x) − u_L‖² + α ‖μ(x̃) − μ₀(x̃)‖²
//
// The second term imitates the recorded proposal u_L. The third imitates the first policy μ₀ at perturbed states x̃: a recording
// is a thin tube of states, a better policy leaves it, and outside it the network may have drifted into fighting the feedback.

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/training/internal/nn"
)

// Offline is training from recordings, by TD3+BC. It learns from no step of the simulator, and comes before any episodes that it does learn from.
type Offline struct {
	// Recorded holds the samples of each episode, in order. Periods may be missing, but each sample needs its Next.
	// Time is from the episode's beginning, and must be within the task's steps. A nil Proposal stands for
	// one that passed, and a Certificate of NaN for one that is not known.
	Recorded [][]loop.Sample
	Updates  int
	// Imitation is the weight, in typical costs, of a proposal's squared distance from the recorded one, in input scales.
	// It holds the policy where the critic has seen data. Around the recorded states, it weighs the distance from Init.
	Imitation float64
	// Validate chooses among the first policy and the later ones by simulating them, so that the result is no worse than Init.
	// Without it nothing is simulated, and the last policy is the result.
	Validate bool
}

const (
	// roundUpdates is the number of updates in a round.
	roundUpdates = 250
	// imitateOnly is the share of the updates in which the actor does not heed the critic, which knows nothing yet.
	imitateOnly = 0.15
	// offlineMargin is added to the margin, in radii. No rollout shows how near the new policy comes.
	offlineMargin = 0.08
	// With validation, that margin and the weight of imitation fall to these shares. The policies then range from
	// cautious to bold, and the boldest that is safe is kept.
	lastMargin, lastImitation = 0.5, 0.2
	// offlineObstacle is a factor on the obstacle's weight. A gentler loss is easier to learn, and no way around has to be found.
	offlineObstacle = 0.5
	// displacedCopies are made of each episode, with obstacles moved by these deviations, in radii.
	// Larger ones bury the task cost under collisions that no policy could have avoided.
	displacedCopies    = 2
	alongPath, offPath = 0.4, 0.1
	// perturbation is the deviation of x̃ from its recorded state, in state scales.
	perturbation = 1
)

// offline is the state of offline learning. It follows from the settings and the recordings, so no checkpoint holds it.
type offline struct {
	// updates is zero without recordings.
	updates int
	// perturbed are the rows of x̃, with μ₀(x̃) as their actions.
	perturbed [][]float32
}

// offlineLeft reports whether there are updates still to make from recordings alone.
func (t *Trainer) offlineLeft() bool { return t.actorCritic.updates < t.offline.updates }

// offlineRound makes some updates, and now and then validates.
func (t *Trainer) offlineRound(ctx context.Context) error {
	a, s := t.actorCritic, &t.settings
	left, margin, imitation := cosineDecay(a.updates, t.offline.updates), offlineMargin, s.Offline.Imitation
	if s.Offline.Validate {
		margin, imitation = margin*(lastMargin+(1-lastMargin)*left), imitation*(lastImitation+(1-lastImitation)*left)
	}
	rate := 0.05 + 0.95*left
	useCritic := float64(a.updates) >= imitateOnly*float64(t.offline.updates)
	if !useCritic {
		imitation = cmp.Or(imitation, 1)
	}
	now := hyperparameters{
		actorRate: s.ActorRate * rate, criticRate: s.CriticRate * rate, noise: s.Noise,
		obstacle:      obstacleLoss{weight: offlineObstacle * s.Loss.Obstacle, margin: s.Loss.Margin + margin, width: huberWidth},
		actorGradient: func(batch *shard) { t.offline.actorGradient(a, batch, imitation, useCritic) },
	}
	if err := t.pool.run(0, nil, func() { t.update(min(roundUpdates, t.offline.updates-a.updates), now) }); err != nil {
		return err
	}
	if every := max(t.offline.updates/roundUpdates/validations, 1) * roundUpdates; s.Offline.Validate {
		if a.updates%every == 0 || !t.offlineLeft() {
			return t.validate(ctx)
		}
		return nil
	}
	latest := a.average.policy()
	if latest.Validate() != nil {
		return errDiverged
	}
	t.best = latest // with nothing to judge it by
	if !t.offlineLeft() && !t.Done() {
		return t.validate(ctx)
	}
	t.history = append(t.history, t.progress)
	return nil
}

// actorGradient differentiates the three terms, with α = imitation. It overwrites the shard's rows of x⁺.
func (o *offline) actorGradient(a *actorCritic, s *shard, imitation float64, useCritic bool) {
	gradients := s.gradients[len(a.critics):]
	a.actor.forward(s.actor, s.from, nil)
	if clear(s.actor.gradient); useCritic {
		a.criticSlope(s)
	}
	a.addImitation(s.actor, s.from, imitation)
	a.actor.backward(s.actor, s.from, &a.regulariser, gradients)
	if imitation == 0 || len(o.perturbed) == 0 {
		return
	}
	for r := range s.to {
		s.to[r] = o.perturbed[s.random.IntN(len(o.perturbed))]
	}
	a.actor.forward(s.actor, s.to, nil)
	clear(s.actor.gradient)
	a.addImitation(s.actor, s.to, imitation)
	a.actor.backward(s.actor, s.to, &a.regulariser, s.spare)
	nn.Mix(gradients[0], s.spare[0], 1, 1) // the direction's alone
}

// addImitation adds to a pass's gradient that of α ‖μ − u‖², where u is each row's own action.
func (l *learner) addImitation(p *actorPass, rows [][]float32, imitation float64) {
	inputs, weight := l.layout.action.size(), float32(2*imitation*l.objective.valuePerLoss())
	for r, row := range rows {
		for i, action := range l.layout.action.of(row) {
			p.gradient[r*inputs+i] += weight * (p.proposal[r*inputs+i] - action/actionGain)
		}
	}
}

// loadRecordings puts each episode into the replay as it was, and then with its obstacles displaced.
//
// A recording of a policy that keeps clear never meets the obstacle's loss, so a critic would lead straight through
// the obstacle. But obstacles do not touch the plant: a transition is as true with them elsewhere, and only its loss changes.
// They do touch a filter that avoids them, so in a copy the input that it chose stands as the proposal.
func (t *Trainer) loadRecordings(episodes []episode) {
	p, l, gauge := t.problem, t.learner, task.NewGauge(&t.problem.Task)
	// Beyond one step the actions are the recorded policy's, which had other obstacles in view.
	encode := func(e episode) []float32 { return l.layout.encode(t.gauges[0].measure(e), p, l.first, l.objective, 1) }
	for i, e := range episodes {
		random := displaceStream.generator(t.settings.Seed, i)
		if t.settings.Init != nil { // a new policy is the feedback alone, which would undo the detour
			t.offline.perturbed = append(t.offline.perturbed, l.relabel(encode(perturb(e, l.first.Design.StateScale, random)))...)
		}
		t.actorCritic.replay.add(encode(e))
		for range versions(p) - 1 {
			t.actorCritic.replay.add(encode(displaced(p, gauge, e, random)))
		}
	}
	t.offline.updates = t.settings.Offline.Updates
}

// versions is how many times each recorded episode is in the replay.
func versions(p *loop.Problem) int { return 1 + displacedCopies*min(len(p.Nominal.Obstacles), 1) }

// displaced returns the episode with each obstacle earlier or later on its path, and a little off it.
func displaced(p *loop.Problem, gauge *task.Gauge, e episode, r *rand.Rand) episode {
	var offsets []task.Point
	e = slices.Clone(e)
	for i := range e {
		t := &e[i]
		if len(offsets) != len(t.Obstacles) { // one that appears may take any place in the list
			offsets = displacements(t.Obstacles, p.Task.Dimensions, r)
		}
		if t.diverted {
			t.proposal, t.diverted = passing(t.input, t.hold), false
		}
		t.Obstacles = slices.Clone(t.Obstacles)
		for k := range t.Obstacles {
			floats.Add(t.Obstacles[k].Position[:], offsets[k][:])
		}
		if !t.ends() {
			t.margin = gauge.Clearance(t.State, e[i+1].State, p.Period, t.Obstacles).Margin
		}
	}
	return e
}

func displacements(obstacles []task.Obstacle, dimensions int, r *rand.Rand) []task.Point {
	offsets := make([]task.Point, len(obstacles))
	for k, o := range obstacles {
		along := alongPath * r.NormFloat64() / max(floats.Norm(o.Velocity[:], 2), smallest)
		for i := range dimensions {
			offsets[k][i] = o.Radius * (along*o.Velocity[i] + offPath*r.NormFloat64())
		}
	}
	return offsets
}

// perturb returns the episode with noise on each state. The first stays, since it is the impulse.
func perturb(e episode, scales []float64, r *rand.Rand) episode {
	e = slices.Clone(e)
	for i := 1; i < len(e); i++ {
		e[i].State = slices.Clone(e[i].State)
		for k, scale := range scales {
			e[i].State[k] += perturbation * scale * r.NormFloat64()
		}
	}
	return e
}

// relabel returns the rows, with the actor's present proposals as their actions.
func (l *learner) relabel(encoded []float32) [][]float32 {
	rows := slices.Collect(slices.Chunk(encoded, l.layout.width))
	pass, inputs := l.actor.newPass(len(rows)), l.layout.action.size()
	l.actor.forward(pass, rows, nil)
	for r, row := range rows {
		for i := range inputs {
			row[i] = actionGain * pass.proposal[r*inputs+i]
		}
	}
	return rows
}
