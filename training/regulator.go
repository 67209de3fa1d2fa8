package training

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/lqr"
)

// regulator returns the gains, a row for each input, of the linear-quadratic regulator for the task cost at the target.
// A policy starts as this, and has only the detours to learn. The gains are zero if there is no such regulator.
func regulator(p *loop.Problem) [][]float64 {
	states, inputs := p.Dynamics.Dims()
	target, hold := p.Rest()
	a, b := mat.NewDense(states, states, nil), mat.NewDense(states, inputs, nil)
	p.NewModel().Linearize(make([]float64, states), a.RawMatrix().Data, b.RawMatrix().Data, target, hold)

	// A trace of the filter's own weights, which are positive, keeps the problem well posed.
	q, r, w := make([]float64, states), make([]float64, inputs), p.Task.Weights
	for i := range q {
		q[i] = entry(w.State, i) + 1e-4*p.Filter.Cost.State[i]
	}
	for i := range r {
		r[i] = w.Input + w.InputChange + 1e-4*p.Filter.Cost.Input[i]
	}

	gains := make([][]float64, inputs)
	_, gain, err := lqr.Solve(a, b, q, r)
	for i := range gains {
		if gains[i] = make([]float64, states); err == nil && mat.Norm(gain, math.Inf(1)) < 1/smallest {
			mat.Row(gains[i], i, gain)
		}
	}
	return gains
}

// wander is a random offset for each input, which holds for a while and then jumps.
// White noise only shakes a regulated system; this takes it to where a detour might lead.
type wander struct {
	random  *rand.Rand
	offsets []float64
	// deviation is in input scales, and chance is that of a jump at each step.
	deviation, chance float64
}

// wanderSeconds is how long an offset holds, on average.
const wanderSeconds = 1.5

func newWander(p *loop.Problem, deviation float64, r *rand.Rand) *wander {
	return &wander{random: r, offsets: make([]float64, len(p.Filter.Limits.InputMax)), deviation: deviation, chance: p.Period / wanderSeconds}
}

func (w *wander) step() []float64 {
	if w.random.Float64() < w.chance {
		for i := range w.offsets {
			w.offsets[i] = w.deviation * w.random.NormFloat64()
		}
	}
	return w.offsets
}

// probe is the regulator with a wander. Its episodes show the scales of a problem.
type probe struct {
	gains                   [][]float64
	target, scale, proposal []float64
	wander                  *wander
}

func newProbe(p *loop.Problem, gains [][]float64, r *rand.Rand) *probe {
	return &probe{gains: gains, target: p.Task.Target, scale: inputScale(p), proposal: make([]float64, len(gains)), wander: newWander(p, 0.35, r)}
}

func (*probe) Reset()           {}
func (*probe) Observe(psf.Step) {}

func (p *probe) Propose(x []float64, _ []task.Obstacle) []float64 {
	for i, z := range p.wander.step() {
		for j, gain := range p.gains[i] {
			z += gain * (x[j] - entry(p.target, j)) / p.scale[i]
		}
		p.proposal[i] = p.scale[i] * math.Tanh(z)
	}
	return p.proposal
}
