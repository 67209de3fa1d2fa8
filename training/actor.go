package training

import (
	"math"
	"math/rand/v2"

	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/internal/nn"
)

// actor is a MAD policy in the form that is trained: float32, in batches, with gradients.
// Its proposals are in input scales.
type actor struct {
	design    mad.Design
	layout    *layout
	direction *nn.Net
	// magnitude is nil for the plain form.
	magnitude *lru
}

// newPolicy returns a policy whose direction is near zero, and whose magnitude starts near the input scale and fades.
func newPolicy(d mad.Design, s PolicySettings, duration float64, r *rand.Rand) *mad.Parameters {
	impulse, features := d.Sizes()
	direction := nn.New(features, s.Width, s.Width, len(d.InputScale))
	direction.Randomize(r, 0.01)
	p := &mad.Parameters{Design: d, Direction: layersOf(direction)}
	if d.Form == mad.Plain {
		return p
	}
	pairs := func(size int, mean, deviation float64) [][2]float64 {
		values := make([][2]float64, size)
		for i := range values {
			values[i] = [2]float64{mean + deviation*r.NormFloat64(), deviation * r.NormFloat64()}
		}
		return values
	}
	share := math.Sqrt(firstMagnitude / float64(s.Modes))
	for range s.Modes {
		m := mad.Mode{
			LogRate: math.Log(1/duration) - 2*r.Float64(), Frequency: 2 * r.Float64() / duration,
			In: pairs(impulse, 0, 0.02*share), Out: pairs(len(d.InputScale), share, 0.02*share),
		}
		if states := len(d.StateScale); impulse > states {
			m.In[impulse-1][0] = share // the impulse's constant
		} else {
			m.In = pairs(states, share, 0.1*share)
		}
		if d.Form == mad.Disturbance {
			m.Disturbance = pairs(len(d.StateScale), 0, 0.02*share)
		}
		p.Modes = append(p.Modes, m)
	}
	return p
}

// newActor returns the actor of a policy, for episodes of so many steps of some seconds.
func newActor(p *mad.Parameters, l *layout, steps int, period float64) *actor {
	widths := []int{l.features.size()}
	for _, layer := range p.Direction {
		widths = append(widths, len(layer.Biases))
	}
	a := &actor{design: p.Design, layout: l, direction: nn.New(widths...)}
	for i, layer := range p.Direction {
		for out, row := range layer.Weights {
			*a.direction.Bias(i, out) = float32(layer.Biases[out])
			for in, weight := range row {
				*a.direction.Weight(i, in, out) = float32(weight)
			}
		}
	}
	a.direction.Refresh()
	if len(p.Modes) > 0 {
		a.magnitude = newLRU(p, l, steps, period)
	}
	return a
}

// policy returns a copy of the actor as a policy.
func (a *actor) policy() *mad.Parameters {
	p := &mad.Parameters{Design: a.design, Direction: layersOf(a.direction)}
	if a.magnitude != nil {
		p.Modes = a.magnitude.modes()
	}
	return p
}

func layersOf(n *nn.Net) []mad.Layer {
	layers := make([]mad.Layer, n.Layers())
	for l := range layers {
		inputs, outputs := n.Size(l)
		for out := range outputs {
			row := make([]float64, inputs)
			for in := range row {
				row[in] = float64(*n.Weight(l, in, out))
			}
			layers[l].Weights, layers[l].Biases = append(layers[l].Weights, row), append(layers[l].Biases, float64(*n.Bias(l, out)))
		}
	}
	return layers
}

// vectors returns the actor's parameters. Its gradients have the same shape.
func (a *actor) vectors() [][]float32 {
	if a.magnitude == nil {
		return [][]float32{a.direction.Params}
	}
	return [][]float32{a.direction.Params, a.magnitude.in.Params, a.magnitude.params}
}

// follow moves a share of the way to another actor.
func (a *actor) follow(leader *actor, share float32) {
	nn.Mix(a.direction.Params, leader.direction.Params, 1-share, share)
	if a.magnitude != nil {
		nn.Mix(a.magnitude.in.Params, leader.magnitude.in.Params, 1-share, share)
		nn.Mix(a.magnitude.params, leader.magnitude.params, 1-share, share)
	}
}

// actorPass holds a batch on its way through an actor. Its slices have a row for each transition and a column for each input.
type actorPass struct {
	net *nn.Pass
	lru *lruPass
	// A proposal is |output| · direction, and gradient is for the caller to fill with the loss's gradient in it.
	output, direction, gradient []float32
}

func (a *actor) newPass(rows int) *actorPass {
	size := rows * len(a.design.InputScale)
	p := &actorPass{net: a.direction.NewPass(rows), output: make([]float32, size), direction: make([]float32, size), gradient: make([]float32, size)}
	for i := range p.output {
		p.output[i] = 1
	}
	if a.magnitude != nil {
		p.lru = a.magnitude.newPass(rows)
	}
	return p
}

func (a *actor) forward(p *actorPass, rows [][]float32) {
	for r, row := range rows {
		copy(p.net.In(r), a.layout.features.of(row))
	}
	a.direction.Forward(p.net)
	inputs := len(a.design.InputScale)
	for r := range rows {
		for i, z := range p.net.Out(r) {
			p.direction[r*inputs+i] = float32(math.Tanh(float64(z)))
		}
	}
	if a.magnitude != nil {
		a.magnitude.forward(p.lru, rows, p.output)
	}
}

// backward follows forward, and overwrites the pass's gradient. It adds restraint · z² to the loss for each output z
// of the network, which keeps tanh out of saturation, and lets the proposal vanish where the critic is indifferent.
func (a *actor) backward(p *actorPass, rows [][]float32, restraint float32, gradients [][]float32) {
	inputs := len(a.design.InputScale)
	for r := range rows {
		for i, z := range p.net.Out(r) {
			at := r*inputs + i
			direction, sign := p.direction[at], float32(math.Copysign(1, float64(p.output[at])))
			p.net.OutGradient(r)[i] = p.gradient[at]*sign*p.output[at]*(1-direction*direction) + 2*restraint*z
			p.gradient[at] *= sign * direction
		}
	}
	a.direction.Backward(p.net, gradients[0], 0)
	if a.magnitude != nil {
		a.magnitude.backward(p.lru, rows, p.gradient, gradients[1], gradients[2])
	}
}
