package mad

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/safeboost/safeboost/core/loop"
)

// scanLimit is the most steps that [Policy.DecayTime] examines one by one.
const scanLimit = 1_000_000

// DecayTime returns a time in seconds from which ‖u_L‖ ≤ epsilon for ever, with or without exploration.
// It holds for every episode whose first state and obstacles lie in the smallest box around those of the cases,
// so two opposite corners stand for a whole range. With no cases it holds for any episode at all.
// It counts from the episode's beginning, and allows for the wait until the cases' obstacles have appeared.
// For the [Disturbance] form it assumes that there is none. For the [Plain] form it is +Inf.
// For the [Threat] form it counts from the last step with a threat, if there is one, and holds for any obstacles until then.
func (p *Policy) DecayTime(epsilon float64, cases ...loop.Case) float64 {
	if p.parameters.Design.Form == Plain || !(epsilon > 0) {
		return math.Inf(1)
	}
	var wait float64
	for _, c := range cases {
		wait = max(wait, p.firstStep(c))
	}
	low, high := p.impulseBox(cases)
	// Each mode shrinks by |λ| a step, so the sum of their sizes is a bound that only falls.
	var slowest, envelope float64
	for k, m := range p.parameters.Modes {
		var in float64
		for j, weight := range m.In {
			in += math.Hypot(weight[0], weight[1]) * max(-low[j], high[j])
		}
		out := p.proposalBound(func(j int) float64 { return math.Hypot(m.Out[j][0], m.Out[j][1]) })
		slowest, envelope = max(slowest, cmplx.Abs(p.eigenvalues[k])), envelope+(in+p.stored(k))*out
	}
	if envelope <= epsilon {
		return 0
	}
	if slowest >= 1 { // by rounding, at a period far shorter than the design's
		return math.Inf(1)
	}
	steps := math.Floor(math.Log(epsilon/envelope)/math.Log(slowest)) + 1
	// Before that step modes may cancel, and the largest output over the box is known exactly.
	for p.parameters.Design.Form != Threat && steps > 0 && steps <= scanLimit && p.largestMagnitude(steps-1, low, high) <= epsilon {
		steps--
	}
	return (wait + steps) * p.problem.Period
}

// firstStep is the step of a case on which the policy begins.
func (p *Policy) firstStep(c loop.Case) float64 {
	return max(math.Ceil((p.parameters.Design.Form.Begins(c)-1e-9)/p.problem.Period), 0)
}

// stored is the most that threats can leave in a mode: the sum of a geometric series, since none exceeds 1.
func (p *Policy) stored(k int) float64 {
	if p.parameters.Design.Form != Threat {
		return 0
	}
	weight := p.parameters.Modes[k].Disturbance[0]
	return math.Hypot(weight[0], weight[1]) * p.problem.Period / max(1-cmplx.Abs(p.eigenvalues[k]), negligible)
}

// proposalBound turns a bound on each channel into one on ‖u_L‖. It uses that |tanh v| ≤ |v|.
func (p *Policy) proposalBound(channel func(j int) float64) (norm float64) {
	for i, scale := range p.parameters.Design.InputScale {
		var size float64
		if len(p.parameters.ReadOut) == 0 {
			size = channel(i)
		} else {
			for j, weight := range p.parameters.ReadOut[i] {
				size += math.Abs(weight) * channel(j)
			}
		}
		norm = math.Hypot(norm, scale*size)
	}
	return norm
}

// impulseBox returns bounds on each entry of the impulse. An entry rises with the one value that it comes from.
func (p *Policy) impulseBox(cases []loop.Case) (low, high []float64) {
	d := &p.parameters.Design
	size, _ := d.Sizes()
	unusable := func(c loop.Case) bool { return !p.usable(c.Start, c.Obstacles) }
	if len(cases) == 0 || slices.ContainsFunc(cases, unusable) {
		return slices.Repeat([]float64{-featureLimit}, size), slices.Repeat([]float64{featureLimit}, size)
	}
	low, high = slices.Repeat([]float64{featureLimit}, size), slices.Repeat([]float64{-featureLimit}, size)
	for _, c := range cases {
		if step := p.firstStep(c); step > 0 { // by then the state may be anywhere
			c.Obstacles = c.ObstaclesAt(nil, step*p.problem.Period)
			for j := range c.Start {
				low[j], high[j] = -featureLimit, featureLimit
			}
		}
		for j, v := range d.AppendImpulse(nil, &p.problem.Task, View{State: c.Start, Obstacles: c.Obstacles}) {
			low[j], high[j] = min(low[j], v), max(high[j], v)
		}
	}
	return low, high
}

// largestMagnitude bounds the magnitude's norm at a step. The modes are linear, so each channel peaks at a corner of the box.
func (p *Policy) largestMagnitude(step float64, low, high []float64) float64 {
	gains := make([]float64, len(low))
	return p.proposalBound(func(i int) float64 {
		clear(gains)
		for k, m := range p.parameters.Modes {
			out := complex(m.Out[i][0], m.Out[i][1]) * cmplx.Pow(p.eigenvalues[k], complex(step, 0))
			for j, in := range m.In {
				gains[j] += real(out)*in[0] - imag(out)*in[1]
			}
		}
		var least, most float64
		for j, gain := range gains {
			least, most = least+min(gain*low[j], gain*high[j]), most+max(gain*low[j], gain*high[j])
		}
		return max(-least, most)
	})
}
