package training

// The scales of features, proposals and losses, measured from a few episodes, so that the same settings suit any problem.

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/core/task"
)

const (
	// probes is the number of episodes that measure a problem's scales.
	probes = 12
	// leastDecay is how many e-folds the magnitude falls over an episode, at the least, unless a radius is set.
	leastDecay = 9
	// threatDecay is the same for each second, in the form that has no use for an episode's length.
	threatDecay = 1
	// smallest is the least scale of anything.
	smallest = 1e-6
)

// newDesign scales a policy to the problem. The cases are drawn from it, and the episodes are from [probe].
func newDesign(p *loop.Problem, s PolicySettings, gains [][]float64, cases []loop.Case, episodes []episode) mad.Design {
	d := mad.Design{
		Form: s.Form, Certificate: s.Certificate, Obstacles: len(p.Nominal.Obstacles), Dimensions: max(p.Task.Dimensions, 2),
		MaxRadius: cmp.Or(s.MaxRadius, math.Exp(-leastDecay/float64(p.Task.Steps))), Period: p.Period, InputScale: inputScale(p),
		WholeBody: p.Filter.Avoid != nil && !p.Filter.Avoid.Model.IsTip() && len(p.Nominal.Obstacles) > 0,
	}
	if with := s.With; s.Form == mad.Printed {
		d.Certificate, s.Without = true, mad.Departures{Feedback: !with.Feedback, Gate: !with.Gate, Saturation: !with.Saturation, Division: !with.Division}
	} else if s.Form == mad.Threat {
		d.MaxRadius = cmp.Or(s.MaxRadius, math.Exp(-threatDecay*p.Period))
	}
	d.Without = s.Without
	var certificates []float64
	d.StateScale = make([]float64, len(p.Nominal.Start))
	peaks := make([]float64, len(d.StateScale))
	for _, e := range episodes {
		for _, t := range e {
			for i, x := range t.State {
				away := x - entry(t.targetIn(p), i)
				d.StateScale[i], peaks[i] = d.StateScale[i]+away*away, max(peaks[i], math.Abs(away))
			}
			certificates = append(certificates, t.Certificate)
		}
	}
	for i, sum := range d.StateScale {
		d.StateScale[i] = max(math.Sqrt(sum/float64(len(certificates))), peaks[i]/3.5, smallest)
	}
	for i, row := range gains {
		scaled := floats.MulTo(make([]float64, len(row)), row, d.StateScale)
		floats.Scale(1/d.InputScale[i], scaled)
		if d.Without.Feedback {
			clear(scaled)
		}
		d.Feedback = append(d.Feedback, scaled)
	}
	slices.Sort(certificates)
	d.CertificateScale = min(max(certificates[len(certificates)/2], smallest), 1/smallest)
	if scaleObstacles(&d, cases, float64(p.Task.Steps)*p.Period); d.Form == mad.Threat {
		shareVelocityScale(&d, cases)
	}
	if d.Obstacles == 0 && p.Filter.Avoid != nil {
		d.Reach = max(d.Reach, bodyRadius(p))
	}
	return d
}

// bodyRadius stands for an obstacle's radius where there is none. It is the mean, over the shapes that move, of half the
// middle side of the box around each at the target.
func bodyRadius(p *loop.Problem) float64 {
	var radii []float64
	target, _ := p.Rest()
	for _, shape := range p.Filter.Avoid.Model.Place(target) {
		if shape.Body == collision.World || len(shape.Cover) == 0 {
			continue
		}
		var sides [3]float64
		for axis := range sides {
			low, high := math.Inf(1), math.Inf(-1)
			for _, piece := range shape.Cover {
				for _, point := range piece.Points {
					low, high = min(low, point[axis]-piece.Radius), max(high, point[axis]+piece.Radius)
				}
			}
			sides[axis] = high - low
		}
		slices.Sort(sides[:])
		radii = append(radii, sides[1]/2)
	}
	return stat.Mean(radii, nil)
}

// inputScale is the room that each input has around the one that holds the target.
func inputScale(p *loop.Problem) []float64 {
	limits := p.Filter.Limits
	scale := make([]float64, len(limits.InputMax))
	for i := range scale {
		scale[i] = (limits.InputMax[i] - limits.InputMin[i]) / 2
	}
	return scale
}

// scaleObstacles centres and scales each coordinate over the part of the episodes in which a policy acts.
func scaleObstacles(d *mad.Design, cases []loop.Case, duration float64) {
	d.Reach = 0
	for _, c := range cases {
		for _, o := range c.Obstacles {
			d.Reach += o.Radius / float64(len(cases)*d.Obstacles)
		}
	}
	d.Reach = max(d.Reach, 0.01)
	values := make([]float64, len(cases))
	add := func(least float64, value func(i int) float64) {
		for i := range values {
			values[i] = value(i)
		}
		mean, variance := stat.PopMeanVariance(values, nil)
		// A coordinate that hardly varies must not be magnified: on a rig it will be a little off.
		d.ObstacleCentre, d.ObstacleScale = append(d.ObstacleCentre, mean), append(d.ObstacleScale, max(math.Sqrt(max(variance, 0)), least))
	}
	for o := range d.Obstacles {
		for axis := range d.Dimensions {
			add(d.Reach/2, func(i int) float64 {
				return cases[i].Obstacles[o].After(0.7 * duration * float64(i) / float64(len(cases))).Position[axis]
			})
		}
		for axis := range d.Dimensions {
			add(d.Reach/2, func(i int) float64 { return cases[i].Obstacles[o].Velocity[axis] })
		}
	}
}

// shareVelocityScale scales every velocity by the mean speed, since any obstacle may take any place among the features.
func shareVelocityScale(d *mad.Design, cases []loop.Case) {
	var speed float64
	for _, c := range cases {
		for _, o := range c.Obstacles {
			speed += floats.Norm(o.Velocity[:], 2) / float64(len(cases)*d.Obstacles)
		}
	}
	for at := range d.ObstacleScale {
		if at/d.Dimensions%2 == 1 {
			d.ObstacleCentre[at], d.ObstacleScale[at] = 0, max(speed, d.Reach/2)
		}
	}
}

// lastingShare is the share of an episode for which a policy must be able to act: until no obstacle is near the mechanism at its target.
func lastingShare(p *loop.Problem, d *mad.Design, cases []loop.Case) (float64, error) {
	const least, most, near = 0.65, 1, 2.3 // near is in radii
	if len(p.Nominal.Obstacles) == 0 {
		return least, nil
	}
	body, err := mad.NewGauge(d, p)
	if err != nil {
		return 0, err
	}
	target, _ := p.Rest()
	home, duration := restingTip(p), float64(p.Task.Steps)*p.Period
	isNear := func(o task.Obstacle) bool {
		if body != nil {
			return body.AppendRooms(nil, mad.View{State: target, Obstacles: []task.Obstacle{o}})[0].Now < (near-1)*o.Radius
		}
		return floats.Distance(o.Position[:], home[:], 2) < near*o.Radius
	}
	if body != nil { // each costs more
		cases = cases[:min(len(cases), 64)]
	}
	for share := float64(most); share > least; share -= 0.01 {
		for _, c := range cases {
			for _, o := range c.Obstacles {
				if isNear(o.After((share - 0.05) * duration)) {
					return share, nil
				}
			}
		}
	}
	return least, nil
}

func restingTip(p *loop.Problem) task.Point {
	if p.Task.Tip == nil {
		return task.Point{}
	}
	target, _ := p.Rest()
	return p.Task.Tip(target)
}

// typicalCost is the unit of the loss: the task cost of a step on which the tip stands aside by an obstacle's radius.
// Where that says nothing, it is a share of the probes' mean cost.
func typicalCost(p *loop.Problem, d *mad.Design, episodes []episode) float64 {
	var cost, moved, steps float64
	home := restingTip(p)
	for _, e := range episodes {
		for _, t := range e {
			if t.ends() {
				continue
			}
			cost, steps = cost+t.cost, steps+1
			if d.Obstacles > 0 {
				if t.Target != nil {
					home = p.Task.Tip(t.Target)
				}
				tip := p.Task.Tip(t.State)
				moved += math.Pow(floats.Distance(tip[:], home[:], 2)/d.Reach, 2)
			}
		}
	}
	share := 0.1
	if moved > 0 {
		share = min(max(0.25*steps/moved, 0.01), 10)
	}
	return max(share*cost/steps, smallest)
}

func entry(orZeros []float64, i int) float64 {
	if orZeros == nil {
		return 0
	}
	return orZeros[i]
}
