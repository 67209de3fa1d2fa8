package training

import (
	"math/rand/v2"
	"slices"

	"github.com/safeboost/safeboost/internal/nn"
)

// straySpread is the deviation of a stray from its recorded state, in state scales.
const straySpread = 1

// A recording is a thin tube of states. A better policy leaves it, to where neither critic nor recording says
// anything, and there the network may have drifted into fighting the feedback: the system falls.
// So the actor is also held to the given first policy on strays, which are states scattered around the recorded ones.

// scatter returns the episode with each state astray. The first stays, since it is the impulse.
func scatter(e episode, scales []float64, r *rand.Rand) episode {
	e = slices.Clone(e)
	for i := 1; i < len(e); i++ {
		e[i].State = slices.Clone(e[i].State)
		for k, scale := range scales {
			e[i].State[k] += straySpread * scale * r.NormFloat64()
		}
	}
	return e
}

// tether adds rows to the strays, with the actor's present proposals as their actions.
func (l *learner) tether(encoded []float32) {
	rows := slices.Collect(slices.Chunk(encoded, l.replay.width))
	pass, inputs := l.actor.newPass(len(rows)), l.replay.action.size()
	l.actor.forward(pass, rows, nil)
	for r, row := range rows {
		for i := range inputs {
			row[i] = actionGain * pass.proposal[r*inputs+i]
		}
	}
	l.strays = append(l.strays, rows...)
}

// tetherGradient adds the pull of a batch of strays to the direction's gradient. It overwrites the shard's next rows.
func (l *learner) tetherGradient(s *shard) {
	for r := range s.to {
		s.to[r] = l.strays[s.random.IntN(len(l.strays))]
	}
	l.actor.forward(s.actor, s.to, nil)
	clear(s.actor.gradient)
	l.imitate(s.actor, s.to)
	l.actor.backward(s.actor, s.to, &l.restraints, s.pull)
	nn.Mix(s.gradients[len(l.critics)], s.pull[0], 1, 1)
}
