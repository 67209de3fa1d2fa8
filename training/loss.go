package training

// The loss is that of the paper's numerical example, the discounted sum over an episode of
//
//	l_t = l_traj / unit + β₂ l_psf + β₃ l_obs
//
// l_traj is the task cost, l_psf the squared change that the filter makes to the proposal, and l_obs the depth to which the tip
// enters a margin around an obstacle. All three methods of training lower it.
//
// If the filter avoids collisions, l_obs is the whole body's (gauge.go), and l_psf has a price for each step on which the filter steps in.

import (
	"math"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
)

const (
	// huberWidth is the depth, in radii, over which l_obs bends from flat to its full slope.
	huberWidth = 0.2
	// These weigh the terms of the [regulariser], in typical costs.
	outputWeight, lateWeight = 0.01, 3
	// On a step that the filter diverts, l_psf is divertedLoss plus divertedGain times the squared change.
	divertedLoss, divertedGain = 10, 10
)

// objective is the paper's loss, scaled to a problem.
type objective struct {
	Loss
	// unit is the typical cost of a step.
	unit float64
	// quietFrom is the share of an episode from which proposals should be under epsilon.
	quietFrom float64
}

// valuePerLoss scales a discounted sum of losses to about 1.
func (o objective) valuePerLoss() float64 { return 1 - o.Discount }

// intervention is the paper's l_psf.
func intervention(t transition, scale []float64) float64 {
	var sum float64
	for i, proposal := range t.proposal {
		change := (t.input[i] - entry(t.hold, i) - proposal) / scale[i]
		sum += change * change
	}
	if t.diverted {
		return divertedGain*sum + divertedLoss
	}
	return sum
}

// obstacleLoss is β₃ l_obs: a one-sided Huber function of the depth. It starts smoothly, so that a critic can follow it.
// Each method narrows the margin as it goes.
type obstacleLoss struct {
	// margin is the room that is asked for, and width that of the quadratic part, both in radii.
	weight, margin, width float64
}

// at returns l_obs, without the weight, for some room around the obstacle, in radii.
func (o obstacleLoss) at(room float64) float64 {
	switch depth := o.margin - room; {
	case depth <= 0:
		return 0
	case depth < o.width:
		return depth * depth / (2 * o.width)
	default:
		return depth - o.width/2
	}
}

// slope is the derivative of β₃ l_obs in the room.
func (o obstacleLoss) slope(room float64) float64 {
	return -o.weight * min(max(o.margin-room, 0)/o.width, 1)
}

// regulariser holds the terms of the actor's loss that need no critic.
type regulariser struct {
	// output weighs z² for each output z of the network, which leaves the feedback in charge where the critic is indifferent.
	output float32
	// late weighs log(m / quiet) for each magnitude m above quiet, from the step lateFrom on.
	// Once the proposal is under epsilon the filter itself settles the state, so that should happen within the episode.
	late     float32
	lateFrom float32
	quiet    []float32
}

func newRegulariser(p *loop.Problem, d *mad.Design, o objective) regulariser {
	if d.Form == mad.Printed { // the paper's loss has its three terms alone
		return regulariser{lateFrom: math.MaxFloat32}
	}
	r := regulariser{
		output: float32(outputWeight * o.valuePerLoss()), late: float32(lateWeight * o.valuePerLoss()),
		lateFrom: float32(o.quietFrom) * float32(p.Task.Steps),
	}
	if d.Form == mad.Threat { // it fades when the obstacles have passed, whenever that is
		r.lateFrom = math.MaxFloat32
	}
	for _, scale := range d.InputScale {
		r.quiet = append(r.quiet, float32(max(p.Filter.Schedule.Epsilon/scale, 0.001)))
	}
	return r
}

// learner is the policy in training, with its loss.
type learner struct {
	objective   objective
	regulariser regulariser
	layout      layout
	// first is the policy that training began with.
	first *mad.Parameters
	// average is a Polyak average of the actor over its updates. It is the one that is judged and kept.
	actor, average *actor
}

func newLearner(p *loop.Problem, policy *mad.Parameters, o objective) *learner {
	l := &learner{first: policy, objective: o, regulariser: newRegulariser(p, &policy.Design, o), layout: newLayout(&policy.Design, len(policy.Modes))}
	l.actor, l.average = newActor(policy, &l.layout, p), newActor(policy, &l.layout, p)
	return l
}
