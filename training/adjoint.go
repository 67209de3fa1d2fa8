package training

// The gradient of one played episode's loss in the actor's parameters θ, by the adjoint method (backpropagation through time).
// With x⁺ = f(x, u), u = μ_θ(x), and the model's Jacobians A and B, it runs backward from the costate p_T = 0:
//
//	g_t = ∂l/∂u + Bᵀ p_{t+1},   p_t = ∂l/∂x + Aᵀ p_{t+1} + (∂u/∂x)ᵀ g_t,   ∇_θ = Σ_t (∂μ/∂θ)ᵀ g_t
//
// The filter is not differentiated. A proposal is taken to pass, and where one did not, ∂u/∂x is taken to be the design's feedback.
// Where it diverted the input to avoid a collision, g_t loses the part that would push the proposal further against it.

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/task"
)

const (
	// differenceStep is the step of finite differences, in state scales.
	differenceStep = 1e-6
	// maxCostate clips the costate, in typical costs per state scale. Along a stretch
	// on which the loop is unstable it grows exponentially, and says nothing about a finite step.
	maxCostate = 5000
	// guardedGain is a factor on the weight of the filter's change, if it avoids collisions. The gradient takes each proposal to pass,
	// so it drifts toward ones that the bound on J cuts, and the input chatters. With no room to spare, that is much of the cost left to gain.
	guardedGain = 30
)

// adjoint is the memory for the gradient of one episode.
type adjoint struct {
	*learner
	problem *loop.Problem
	design  *mad.Design
	model   model.Model
	tip     *task.Gauge
	gauge   *gauge
	pass    *actorPass
	rows    [][]float32
	// gradients have the shape of the actor's vectors.
	gradients [][]float32

	// Each of these has a row for each step. policyJacobian is ∂u/∂x. inputSlope is Bᵀ p_{t+1}, for the input
	// that acts on the plant, which is an earlier command if there is a delay.
	policyJacobian, inputSlope [][]float64
	// nextCostate is p_{t+1}, and costate p_t.
	nextCostate, costate, a, b, scratch []float64
	// slopes is g_t in input scales, and corrections are what the filter took from the proposal.
	slopes, corrections []float64
	// changes has a row for each step, of what a perturbation of each state in turn does to the features and then to the gate.
	changes [][]float64
	gates   []float64
}

func newAdjoint(p *loop.Problem, l *learner) (*adjoint, error) {
	a := l.actor
	g, err := newGauge(p, &a.design, l.objective.Loss)
	states, inputs := p.Dynamics.Dims()
	matrix := func(columns int) [][]float64 {
		return slices.Collect(slices.Chunk(make([]float64, p.Task.Steps*columns), columns))
	}
	return &adjoint{
		learner: l, gradients: a.newGradients(), problem: p, design: &a.design, model: p.NewModel(), tip: task.NewGauge(&p.Task), gauge: g, pass: a.newPass(p.Task.Steps),
		policyJacobian: matrix(inputs * states), inputSlope: matrix(inputs),
		nextCostate: make([]float64, states), costate: make([]float64, states), scratch: make([]float64, states),
		a: make([]float64, states*states), b: make([]float64, states*inputs),
		slopes: make([]float64, inputs), corrections: make([]float64, inputs),
		changes: matrix(states * (l.layout.features.size() + 1)), gates: make([]float64, p.Task.Steps),
	}, err
}

// differentiate fills the gradients, for an episode that the actor played with some seconds of delay in the plant.
func (j *adjoint) differentiate(e episode, encoded []float32, obstacle obstacleLoss, delay float64) {
	j.rows = slices.AppendSeq(j.rows[:0], slices.Chunk(encoded, j.layout.width))[:len(e)-1]
	j.actor.forward(j.pass, j.rows, nil)
	j.linearisePolicy(e)
	j.gauge.reset()

	states, inputs := len(j.nextCostate), len(j.design.InputScale)
	clear(j.nextCostate)
	for step, t := range slices.Backward(e[:len(e)-1]) {
		clear(j.costate)
		j.stateLoss(t, e[step+1].State, obstacle)
		j.model.Linearize(j.scratch, j.a, j.b, t.State, t.input)
		clear(j.inputSlope[step])
		for k, slope := range j.nextCostate {
			floats.AddScaled(j.costate, slope, j.a[k*states:][:states])
			floats.AddScaled(j.inputSlope[step], slope, j.b[k*inputs:][:inputs])
		}
		for i, scale := range j.design.InputScale {
			slope := j.inputLoss(e, step, i)/j.objective.unit + j.delayed(step, i, delay)
			floats.AddScaled(j.costate, slope, j.policyJacobian[step][i*states:][:states])
			j.slopes[i], j.corrections[i] = slope*scale, (t.proposal[i]+entry(t.hold, i)-t.input[i])/scale
		}
		weight := 2 * j.objective.Filter
		if j.problem.Filter.Avoid != nil {
			weight *= guardedGain
		}
		if t.diverted {
			if against := floats.Dot(j.slopes, j.corrections); against < 0 {
				floats.AddScaled(j.slopes, -against/floats.Dot(j.corrections, j.corrections), j.corrections)
			}
			weight *= divertedGain
		}
		for i, slope := range j.slopes {
			j.pass.gradient[step*inputs+i] = float32((slope + weight*j.corrections[i]) * j.objective.valuePerLoss())
		}
		for k, scale := range j.design.StateScale {
			j.nextCostate[k] = min(max(j.costate[k], -maxCostate/scale), maxCostate/scale)
		}
	}
	j.actor.backward(j.pass, j.rows, &j.regulariser, j.gradients)
}

// stateLoss adds the slopes of a period's task cost and obstacle loss in the states at its two ends.
func (j *adjoint) stateLoss(t transition, next []float64, obstacle obstacleLoss) {
	goal := &j.problem.Task
	for k, x := range next {
		j.nextCostate[k] += 2 * goal.Weights.State[k] * (x - entry(t.targetIn(j.problem), k)) / j.objective.unit
	}
	perMetre := obstacle.slope(t.margin/j.design.Reach) / j.design.Reach
	if !(perMetre < 0) {
		return
	}
	if j.problem.Filter.Avoid != nil {
		j.gauge.addSlopes(j.costate, j.nextCostate, perMetre, t, next)
		return
	}
	margin := func(from, to []float64) float64 {
		return j.tip.Clearance(from, to, j.problem.Period, t.Obstacles).Margin
	}
	base := margin(t.State, next)
	for k, scale := range j.design.StateScale {
		j.costate[k] += perMetre * (margin(j.perturbed(t.State, k), next) - base) / (differenceStep * scale)
		j.nextCostate[k] += perMetre * (margin(t.State, j.perturbed(next, k)) - base) / (differenceStep * scale)
	}
}

func (j *adjoint) perturbed(x []float64, k int) []float64 {
	copy(j.scratch, x)
	j.scratch[k] += differenceStep * j.design.StateScale[k]
	return j.scratch
}

// inputLoss is the slope of the task cost's input terms in one input.
func (j *adjoint) inputLoss(e episode, step, i int) float64 {
	w, hold := j.problem.Task.Weights, entry(e[step].hold, i)
	u, before := e[step].input[i], hold
	if step > 0 {
		before = e[step-1].input[i]
	}
	slope := w.Input*(u-hold) + w.InputChange*(u-before)
	if after := e[step+1].input; after != nil {
		slope += w.InputChange * (u - after[i])
	}
	return 2 * slope
}

// delayed is the loss's slope in a command, which is shared between the two periods that it acts in.
func (j *adjoint) delayed(step, i int, delay float64) float64 {
	whole, part := math.Modf(delay / j.problem.Period)
	var slope float64
	for k, share := range [...]float64{1 - part, part} {
		if at := step + int(whole) + k; at < len(j.rows) {
			slope += share * j.inputSlope[at][i]
		}
	}
	return slope
}

// lineariseFeatures fills the changes and the gates. A room is found only to a micrometre, so it moves along its own slope.
func (j *adjoint) lineariseFeatures(e episode) {
	d, states := j.design, len(j.scratch)
	var features []float64
	var rooms []mad.Room
	slopes := make([]float64, 2*states*d.Obstacles)
	for step, t := range e[:len(j.rows)] {
		features, j.gates[step] = d.AppendFeatures(features[:0], &j.problem.Task, t.View)
		for o := range t.Rooms {
			j.gauge.body.Slopes(slopes[2*o*states:][:states], slopes[(2*o+1)*states:][:states], t.State, t.Obstacles[o])
		}
		for k, scale := range d.StateScale {
			rooms = append(rooms[:0], t.Rooms...)
			for o := range rooms {
				rooms[o].Now += differenceStep * scale * slopes[2*o*states+k]
				rooms[o].Ahead += differenceStep * scale * slopes[(2*o+1)*states+k]
			}
			view, at := t.View, k*(len(features)+1)
			view.State, view.Rooms = j.perturbed(t.State, k), rooms
			moved, gate := d.AppendFeatures(j.changes[step][at:at], &j.problem.Task, view)
			floats.Sub(moved, features)
			j.changes[step][at+len(features)] = gate - j.gates[step]
		}
	}
}

// linearisePolicy finds ∂u/∂x at each step. It follows the actor's forward pass.
func (j *adjoint) linearisePolicy(e episode) {
	a, d, net := j.actor, j.design, j.pass.net
	states, inputs := len(d.StateScale), len(d.InputScale)
	features := j.layout.features.size()
	j.lineariseFeatures(e)
	for i, scale := range d.InputScale {
		for step := range j.rows {
			clear(net.OutGradient(step))
			net.OutGradient(step)[i] = 1
		}
		a.direction.Backward(net, nil, a.layout.features.size())
		for step, t := range e[:len(j.rows)] {
			row := j.policyJacobian[step][i*states:][:states]
			floats.DivTo(row, d.Feedback[i], d.StateScale)
			floats.Scale(scale, row)
			if math.Abs(t.proposal[i]+entry(t.hold, i)-t.input[i]) > 1e-9*scale {
				continue
			}
			direction := float64(j.pass.direction[step*inputs+i])
			slope := 1 - direction*direction
			if d.Without.Division {
				slope *= float64(j.pass.magnitude[step*inputs+i])
			}
			for k := range row {
				moved := j.changes[step][k*(features+1):]
				change := moved[features]*float64(net.Out(step)[i]) + d.Feedback[i][k]*moved[k]
				for f, weight := range net.InGradient(step)[:features] {
					change += j.gates[step] * float64(weight) * moved[f]
				}
				row[k] = scale * slope * change / (differenceStep * d.StateScale[k])
			}
		}
	}
}
