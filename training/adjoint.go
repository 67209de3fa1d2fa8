package training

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
	// nudge is the step of finite differences, in state scales.
	nudge = 1e-6
	// steepest caps the loss's slope in a state, in typical costs per state scale. Along a stretch
	// on which the loop is unstable the slope grows exponentially, and says nothing about a finite step.
	steepest = 5000
)

// adjoint finds the gradient of one played episode's loss in the actor's parameters, by going back along it with
// the model's Jacobians. It does the critic's job exactly, but only for the policy that played.
//
// The filter is not differentiated. A proposal is taken to pass, and where one did not,
// the input is taken to answer the state as the design's feedback would.
type adjoint struct {
	problem *loop.Problem
	design  *mad.Design
	model   model.Model
	gauge   *task.Gauge
	pass    *actorPass
	rows    [][]float32
	// gradients have the shape of the actor's vectors.
	gradients [][]float32

	// Each of these has a row for each step. response is ∂u/∂x. effect is the loss's slope in the input
	// that acts on the plant, which is an earlier command if there is a delay.
	response, effect [][]float64
	// slope is the loss's in the next state, and earlier in the present one.
	slope, earlier, a, b, scratch []float64
}

func newAdjoint(p *loop.Problem, a *actor) *adjoint {
	states, inputs := p.Dynamics.Dims()
	matrix := func(columns int) [][]float64 {
		return slices.Collect(slices.Chunk(make([]float64, p.Task.Steps*columns), columns))
	}
	j := &adjoint{
		problem: p, design: &a.design, model: p.NewModel(), gauge: task.NewGauge(&p.Task), pass: a.newPass(p.Task.Steps),
		response: matrix(inputs * states), effect: matrix(inputs),
		slope: make([]float64, states), earlier: make([]float64, states), scratch: make([]float64, states),
		a: make([]float64, states*states), b: make([]float64, states*inputs),
	}
	for _, vector := range a.vectors() {
		j.gradients = append(j.gradients, make([]float32, len(vector)))
	}
	return j
}

// differentiate fills the gradients, for an episode that the actor played with some seconds of delay in the plant.
func (j *adjoint) differentiate(l *learner, e episode, encoded []float32, delay float64) {
	j.rows = slices.AppendSeq(j.rows[:0], slices.Chunk(encoded, l.replay.width))[:len(e)-1]
	l.actor.forward(j.pass, j.rows, nil)
	j.respond(l.actor, e)

	states, inputs := len(j.slope), len(j.design.InputScale)
	clear(j.slope)
	for step, t := range slices.Backward(e[:len(e)-1]) {
		clear(j.earlier)
		j.stateLoss(l, t, e[step+1].State)
		j.model.Linearize(j.scratch, j.a, j.b, t.State, t.input)
		clear(j.effect[step])
		for k, slope := range j.slope {
			floats.AddScaled(j.earlier, slope, j.a[k*states:][:states])
			floats.AddScaled(j.effect[step], slope, j.b[k*inputs:][:inputs])
		}
		for i, scale := range j.design.InputScale {
			slope := j.inputLoss(e, step, i)/l.objective.unit + j.delayed(step, i, delay)
			floats.AddScaled(j.earlier, slope, j.response[step][i*states:][:states])
			refused := (t.proposal[i] + entry(j.problem.Task.Hold, i) - t.input[i]) / scale
			j.pass.gradient[step*inputs+i] = float32((slope*scale + 2*l.objective.Filter*refused) * l.valuePerLoss())
		}
		for k, scale := range j.design.StateScale {
			j.slope[k] = min(max(j.earlier[k], -steepest/scale), steepest/scale)
		}
	}
	l.actor.backward(j.pass, j.rows, &l.restraints, j.gradients)
}

// stateLoss adds the slopes of a period's task cost and obstacle loss in the states at its two ends.
func (j *adjoint) stateLoss(l *learner, t transition, next []float64) {
	goal := &j.problem.Task
	for k, x := range next {
		j.slope[k] += 2 * goal.Weights.State[k] * (x - entry(goal.Target, k)) / l.objective.unit
	}
	depth := l.pace.margin - t.margin/j.design.Reach
	if !(depth > 0) {
		return
	}
	perMetre := -l.pace.obstacle * min(depth/l.pace.knee, 1) / j.design.Reach
	margin := func(from, to []float64) float64 {
		return j.gauge.Clearance(from, to, j.problem.Period, t.Obstacles).Margin
	}
	base := margin(t.State, next)
	for k, scale := range j.design.StateScale {
		j.earlier[k] += perMetre * (margin(j.nudged(t.State, k), next) - base) / (nudge * scale)
		j.slope[k] += perMetre * (margin(t.State, j.nudged(next, k)) - base) / (nudge * scale)
	}
}

func (j *adjoint) nudged(x []float64, k int) []float64 {
	copy(j.scratch, x)
	j.scratch[k] += nudge * j.design.StateScale[k]
	return j.scratch
}

// inputLoss is the slope of the task cost's input terms in one input.
func (j *adjoint) inputLoss(e episode, step, i int) float64 {
	w, hold := j.problem.Task.Weights, entry(j.problem.Task.Hold, i)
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
			slope += share * j.effect[at][i]
		}
	}
	return slope
}

// respond finds ∂u/∂x at each step. It follows the actor's forward pass.
func (j *adjoint) respond(a *actor, e episode) {
	d, net := j.design, j.pass.net
	states, inputs := len(d.StateScale), len(d.InputScale)
	var features, moved []float64
	for i, scale := range d.InputScale {
		for step := range j.rows {
			clear(net.OutGradient(step))
			net.OutGradient(step)[i] = 1
		}
		a.direction.Backward(net, nil, a.layout.features.size())
		for step, t := range e[:len(j.rows)] {
			response := j.response[step][i*states:][:states]
			floats.DivTo(response, d.Feedback[i], d.StateScale)
			floats.Scale(scale, response)
			if math.Abs(t.proposal[i]+entry(j.problem.Task.Hold, i)-t.input[i]) > 1e-9*scale {
				continue
			}
			var gate, movedGate float64
			features, gate = d.AppendFeatures(features[:0], &j.problem.Task, t.View)
			direction, view := float64(j.pass.direction[step*inputs+i]), t.View
			for k := range response {
				view.State = j.nudged(t.State, k)
				moved, movedGate = d.AppendFeatures(moved[:0], &j.problem.Task, view)
				change := (movedGate-gate)*float64(net.Out(step)[i]) + d.Feedback[i][k]*(moved[k]-features[k])
				for f, slope := range net.InGradient(step) {
					change += gate * float64(slope) * (moved[f] - features[f])
				}
				response[k] = scale * (1 - direction*direction) * change / (nudge * d.StateScale[k])
			}
		}
	}
}
