package training

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/internal/nn"
)

// shardRows is the size of the pieces that cores share a batch in. It is fixed, so that sums have one order.
const shardRows = 32

const (
	// actorEvery is the number of the critic's updates for each one of the actor and of the targets.
	actorEvery = 2
	targetRate = 0.05
	// averageRate smooths the actor over its updates. It is the average that is judged and kept.
	averageRate = 0.005
	// lruShare slows the magnitude. It matters on few steps, so its gradient is mostly noise.
	lruShare = 0.1
	// smoothing is the deviation of TD3's noise on the target's direction, as a share of the exploration's.
	smoothing = 0.25
	// These weigh the [restraints], in typical costs.
	outputRestraint, lateRestraint = 0.01, 3
	// knee is the depth, in radii, over which the obstacle's loss bends from flat to its full slope.
	knee = 0.2
	// maxReplayBytes keeps a mistyped size from taking all the memory.
	maxReplayBytes = 4 << 30
)

// pace is what changes over a training.
type pace struct {
	actorRate, criticRate, noise, wander float64
	// margin is the room that is asked for around an obstacle, in radii. The loss within it has this weight and knee.
	margin, obstacle, knee float64
	// imitation is as in [Offline], and with ignoreCritic it is all that the actor follows.
	imitation    float64
	ignoreCritic bool
}

// learner improves an actor from a replay of transitions. It knows nothing of where they come from.
type learner struct {
	objective  objective
	restraints restraints
	seed       uint64
	replay     *replay
	// strays are rows for [learner.tetherGradient]. They follow from the recordings, so no checkpoint holds them.
	strays [][]float32

	actor, targetActor, average *actor
	critics, targetCritics      []*nn.Net
	// optimisers has one for each critic, and then one for each of the actor's vectors.
	optimisers []*nn.Adam
	parameters [][]float32
	// polishers are optimisers for the actor's vectors too, for the gradients of [adjoint].
	polishers []*nn.Adam
	updates   int

	pace   pace
	shards []*shard
	work   func(shard int)
}

// shard is the memory for one piece of a batch.
type shard struct {
	source    *rand.PCG
	random    *rand.Rand
	indices   []int
	from, to  [][]float32
	targets   []float32
	actor     *actorPass
	critic    *nn.Pass
	gradients [][]float32
	// pull has the shape of the actor's vectors.
	pull [][]float32
	// squaredError sums the first critic's errors since it was last cleared.
	squaredError float64
}

// newLearner makes room for at least the recorded number of rows.
func newLearner(p *loop.Problem, policy *mad.Parameters, o objective, s *Settings, recorded int) (*learner, error) {
	rows, capacity := newLayout(&policy.Design, len(policy.Modes)), max(s.Replay, p.Task.Steps+1, recorded)
	if 4*float64(capacity)*float64(rows.width) > maxReplayBytes {
		return nil, fmt.Errorf("a replay of %d steps needs more than %d GiB: make it smaller", capacity, maxReplayBytes>>30)
	}
	l := &learner{objective: o, seed: s.Seed, replay: newReplay(rows, capacity)}
	layout := &l.replay.layout
	for _, a := range []**actor{&l.actor, &l.targetActor, &l.average} {
		*a = newActor(policy, layout, p.Task.Steps, p.Period)
	}
	l.restraints = restraints{
		output: float32(outputRestraint * l.valuePerLoss()), late: float32(lateRestraint * l.valuePerLoss()),
		lateFrom: float32(o.quietFrom) * float32(p.Task.Steps),
	}
	for _, scale := range policy.Design.InputScale {
		l.restraints.quiet = append(l.restraints.quiet, float32(max(p.Filter.Schedule.Epsilon/scale, 0.001)))
	}
	critics := 1
	if s.Algorithm == TD3 {
		critics = 2
	}
	for i := range critics {
		for _, nets := range []*[]*nn.Net{&l.critics, &l.targetCritics} {
			critic := nn.New(layout.critic.size(), s.CriticWidth, s.CriticWidth, 1)
			critic.Randomize(weightStream.generator(s.Seed, 1+i), 0.1)
			*nets = append(*nets, critic)
		}
		l.parameters = append(l.parameters, l.critics[i].Params)
	}
	l.parameters = append(l.parameters, l.actor.vectors()...)
	for _, vector := range l.parameters {
		l.optimisers = append(l.optimisers, nn.NewAdam(len(vector)))
	}
	for _, vector := range l.actor.vectors() {
		l.polishers = append(l.polishers, nn.NewAdam(len(vector)))
	}
	for first := 0; first < s.Batch; first += shardRows {
		l.shards = append(l.shards, l.newShard(min(shardRows, s.Batch-first)))
	}
	l.work = l.differentiate
	return l, nil
}

func (l *learner) newShard(rows int) *shard {
	s := &shard{
		source: &rand.PCG{}, indices: make([]int, rows), from: make([][]float32, rows), to: make([][]float32, rows),
		targets: make([]float32, rows), actor: l.actor.newPass(rows), critic: l.critics[0].NewPass(rows),
	}
	s.random = rand.New(s.source)
	for _, vector := range l.parameters {
		s.gradients = append(s.gradients, make([]float32, len(vector)))
	}
	for _, vector := range l.actor.vectors() {
		s.pull = append(s.pull, make([]float32, len(vector)))
	}
	return s
}

// update takes one step of the critics, and on every second call one of the actor and of the targets.
// The replay must not be empty.
func (l *learner) update(c *crew) {
	c.share(len(l.shards), l.work)
	for i, vector := range l.parameters {
		rate := l.pace.criticRate
		if i >= len(l.critics) {
			if rate = l.pace.actorRate; !l.actorsTurn() {
				break
			}
		}
		if i > len(l.critics) {
			rate *= lruShare
		}
		gradient := l.shards[0].gradients[i]
		for _, s := range l.shards[1:] {
			nn.Mix(gradient, s.gradients[i], 1, 1)
		}
		l.optimisers[i].Step(vector, gradient, rate)
	}
	if l.actorsTurn() {
		l.targetActor.follow(l.actor, targetRate)
		l.average.follow(l.actor, averageRate)
		for i, critic := range l.critics {
			nn.Mix(l.targetCritics[i].Params, critic.Params, 1-targetRate, targetRate)
		}
		l.refreshActors()
	}
	l.refreshCritics()
	l.updates++
}

func (l *learner) actorsTurn() bool { return l.updates%actorEvery == actorEvery-1 }

func (l *learner) refreshCritics() {
	for _, critic := range l.critics {
		critic.Refresh()
	}
}

func (l *learner) refreshActors() {
	l.actor.direction.Refresh()
	if l.actor.magnitude != nil {
		l.actor.magnitude.refresh()
		l.targetActor.magnitude.refresh()
	}
}

// differentiate finds the gradients on one shard of a fresh batch.
func (l *learner) differentiate(index int) {
	s := l.shards[index]
	s.source.Seed(batchStream.seeds(l.seed, l.updates*len(l.shards)+index))
	l.replay.draw(s.random, s.from, s.to, s.indices)
	l.bellmanTargets(s)
	l.criticGradients(s)
	if l.actorsTurn() {
		l.actorGradient(s)
		if l.pace.imitation > 0 && len(l.strays) > 0 {
			l.tetherGradient(s)
		}
	}
}

// bellmanTargets is the right side of the paper's Bellman equation, over several steps.
func (l *learner) bellmanTargets(s *shard) {
	var noise func() float32
	if len(l.critics) > 1 {
		noise = func() float32 { return float32(smoothing * l.pace.noise * min(max(s.random.NormFloat64(), -2.5), 2.5)) }
	}
	l.targetActor.forward(s.actor, s.to, noise)
	l.propose(s, s.to)
	clear(s.targets) // no loss is negative
	for _, critic := range l.targetCritics {
		critic.Forward(s.critic)
		for r := range s.targets {
			s.targets[r] = max(s.targets[r], s.critic.Out(r)[0])
		}
	}
	for r, row := range s.from {
		loss, weight := float64(row[l.replay.loss]), 1.0
		for _, margin := range l.replay.margins.of(row)[:int(row[l.replay.ahead])] {
			loss += weight * l.pace.obstacle * intrusion(l.pace.margin-float64(margin))
			weight *= l.objective.Discount
		}
		s.targets[r] = float32(squash(loss*l.valuePerLoss() + weight*unsquash(float64(s.targets[r]))))
	}
}

// squash is the scale on which critics learn. A collision would otherwise drown the small costs that precision depends on.
// A logarithm is too strong: an error then multiplies the value at each backup, and the twins' pessimism makes it diverge.
func squash(value float64) float64    { return math.Sqrt(1+2*value) - 1 }
func unsquash(output float64) float64 { return output * (1 + output/2) }

// valuePerLoss scales the critic's values to about 1.
func (l *learner) valuePerLoss() float64 { return 1 - l.objective.Discount }

// intrusion is the paper's l_obs, for a depth in radii. It starts smoothly, so that the critic can follow it.
func intrusion(depth float64) float64 {
	switch {
	case depth <= 0:
		return 0
	case depth < knee:
		return depth * depth / (2 * knee)
	}
	return depth - knee/2
}

func (l *learner) criticGradients(s *shard) {
	for r, row := range s.from {
		copy(s.critic.In(r), l.replay.critic.of(row))
	}
	for i, critic := range l.critics {
		critic.Forward(s.critic)
		for r, target := range s.targets {
			miss := s.critic.Out(r)[0] - target
			s.critic.OutGradient(r)[0] = miss
			if i == 0 {
				s.squaredError += float64(miss * miss)
			}
		}
		critic.Backward(s.critic, s.gradients[i], 0)
	}
}

// actorGradient is the paper's deterministic policy gradient. The critic's slope stands in for the filter's derivative.
func (l *learner) actorGradient(s *shard) {
	l.actor.forward(s.actor, s.from, nil)
	l.propose(s, s.from)
	l.critics[0].Forward(s.critic)
	for r := range s.from {
		s.critic.OutGradient(r)[0] = actionGain
	}
	inputs := l.replay.action.size()
	l.critics[0].Backward(s.critic, nil, inputs)
	for r := range s.from {
		copy(s.actor.gradient[r*inputs:], l.replay.action.of(s.critic.InGradient(r)))
	}
	if l.pace.ignoreCritic {
		clear(s.actor.gradient)
	}
	l.imitate(s.actor, s.from)
	l.actor.backward(s.actor, s.from, &l.restraints, s.gradients[len(l.critics):])
}

// imitate adds to a pass's gradient the pull of its proposals toward the rows' own.
func (l *learner) imitate(p *actorPass, rows [][]float32) {
	inputs, weight := l.replay.action.size(), float32(2*l.pace.imitation*l.valuePerLoss())
	for r, row := range rows {
		for i, action := range l.replay.action.of(row) {
			p.gradient[r*inputs+i] += weight * (p.proposal[r*inputs+i] - action/actionGain)
		}
	}
}

// propose fills the critic's input with the rows, and with the proposals of the actor's pass in place of their own.
func (l *learner) propose(s *shard, rows [][]float32) {
	inputs := l.replay.action.size()
	for r, row := range rows {
		in := s.critic.In(r)
		copy(in, l.replay.critic.of(row))
		for i := range inputs {
			in[i] = actionGain * s.actor.proposal[r*inputs+i]
		}
	}
}

// takeError returns the first critic's root mean square error over the updates since the last call.
func (l *learner) takeError(updates int) float64 {
	var sum, rows float64
	for _, s := range l.shards {
		sum, rows, s.squaredError = sum+s.squaredError, rows+float64(updates*len(s.from)), 0
	}
	return math.Sqrt(sum / max(rows, 1))
}
