package training

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/core/task"
)

// slack is the room, in radii, that a policy must keep on the validation cases, for the sake of the cases between them.
const slack = 0.01

// A policy needs the filter seldom if that steps in on at most this share of the steps.
const seldom = 0.01

// Score is how a policy did on some cases.
type Score struct {
	Cases int
	// Cost is the mean task cost, and Clearance the least of any case.
	Cost      float64
	Clearance task.Clearance
	// Collisions counts cases, and so does Unsettled: those that end further than [loop.SettledWithin] from the target.
	Collisions, Unsettled int
	// Of all the Steps, Violations broke a limit, and on Interventions the filter stepped in to avoid a collision.
	Steps, Violations, Interventions int
}

// InterventionShare returns the share of the steps on which the filter stepped in to avoid a collision.
func (s Score) InterventionShare() float64 {
	return float64(s.Interventions) / float64(max(s.Steps, 1))
}

func newScore(summaries []loop.Summary) Score {
	s := Score{Cases: len(summaries), Clearance: task.Clear()}
	for _, e := range summaries {
		s.Cost += e.Cost / float64(len(summaries))
		s.Clearance = s.Clearance.Join(e.Clearance)
		s.Steps, s.Violations, s.Interventions = s.Steps+e.Steps, s.Violations+e.Violations, s.Interventions+e.Interventions
		if e.Clearance.Collided() {
			s.Collisions++
		}
		if math.IsInf(e.SettlingTime, 1) {
			s.Unsettled++
		}
	}
	return s
}

// better puts collisions first, then settling, then the slack, and only then the cost. If the filter avoids collisions,
// needing it seldom stands for the slack.
func (t *Trainer) better(s, other Score) bool {
	d := &t.learner.actor.design
	if d.Form == mad.Printed { // its network's offset lasts as long as its magnitude, which is past the episode's end
		s.Unsettled = other.Unsettled
	}
	shortfall := func(s Score) float64 {
		switch {
		case t.problem.Filter.Avoid == nil:
			return max(slack*d.Reach-s.Clearance.Margin, 0)
		case s.InterventionShare() > seldom:
			return 1
		}
		return 0
	}
	return cmp.Or(
		cmp.Compare(s.Collisions, other.Collisions), cmp.Compare(s.Unsettled, other.Unsettled),
		cmp.Compare(shortfall(s), shortfall(other)), cmp.Compare(t.price(s), t.price(other)),
	) < 0
}

// price is the mean task cost with that of the filter's interventions.
func (t *Trainer) price(s Score) float64 {
	o := t.learner.objective
	return s.Cost + o.unit*o.Filter*divertedLoss*float64(s.Interventions)/float64(max(s.Cases, 1))
}

// spread picks cases that lie far apart, so that the corners of the ranges are among the first.
// A count of zero is chosen from the number of quantities that vary.
func spread(p *loop.Problem, d mad.Design, cases []loop.Case, count int) []loop.Case {
	d.Form = mad.Obstacle
	points := make([][]float64, len(cases))
	for i, c := range cases {
		points[i] = append(d.AppendImpulse(nil, &p.Task, mad.View{State: c.Start, Obstacles: c.Obstacles}), c.Plant.Delay/p.Period)
	}
	if count == 0 {
		count = 24 * min(max(varying(points), 1), 8)
	}
	nearest := slices.Repeat([]float64{math.Inf(1)}, len(cases))
	var picked []loop.Case
	for len(picked) < min(count, len(cases)) {
		next := floats.MaxIdx(nearest)
		picked = append(picked, cases[next])
		for i, point := range points {
			nearest[i] = min(nearest[i], floats.Distance(point, points[next], 2))
		}
		nearest[next] = -1 // cases that look alike may still differ in their plants
	}
	return picked
}

func varying(points [][]float64) int {
	count := 0
	for j, first := range points[0] {
		if slices.ContainsFunc(points, func(point []float64) bool { return point[j] != first }) {
			count++
		}
	}
	return count
}
