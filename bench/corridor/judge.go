package main

// An episode is judged by plane geometry that shares nothing with core/collision or the URDF's reader.

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/safeboost/safeboost/core/loop"
)

const (
	// The robots are discs. The walls fill |x| ≤ halfLength from |y| = halfWidth outward. All are in metres.
	radius, halfLength, halfWidth = 0.25, 2.5, 0.475
	// pieces is the number of poses that are measured in each of the driver's periods.
	pieces = 20
	// drawStream sets the starts apart from those of training and of eval.
	drawStream = 0x636f7272
)

// gap returns the least distance between two surfaces at the pose (blue x, blue y, green x, green y). It is negative in a contact.
func gap(q []float64) float64 {
	toWall := func(x, y float64) float64 {
		return math.Hypot(max(math.Abs(x)-halfLength, 0), max(halfWidth-math.Abs(y), 0)) - radius
	}
	return min(math.Hypot(q[0]-q[2], q[1]-q[3])-2*radius, toWall(q[0], q[1]), toWall(q[2], q[3]))
}

// leastGap is the least [gap] within a period. A driver on velocity moves in a straight line from each of its states to the next.
func leastGap(s loop.Sample) float64 {
	least := math.Inf(1)
	for i, e := range s.Exchanges {
		from, to := e.Measured, s.Next
		if i+1 < len(s.Exchanges) {
			to = s.Exchanges[i+1].Measured
		}
		for piece := range pieces + 1 {
			var q [4]float64
			for j := range q {
				q[j] = from[j] + (to[j]-from[j])*float64(piece)/pieces
			}
			least = min(least, gap(q[:]))
		}
	}
	return least
}

// tally is what came of some starts.
type tally struct {
	// These count starts. One is blocked if the filter says so at the end.
	starts, swapped, blocked, contacts int
	// These count steps.
	steps, interventions, violations int
	// gap is the least by [leastGap], and reported the least by the loop's own measure.
	gap, reported float64
	// peaks has each start's highest J* as a multiple of its first, and times the settling time of each that swapped. Both are sorted.
	peaks, times []float64
}

// judge runs a policy, which may be nil, from the first so many of a fixed series of random starts.
func judge(p *loop.Problem, policy loop.Policy, starts int) (tally, error) {
	t := tally{starts: starts, gap: math.Inf(1), reported: math.Inf(1)}
	l, err := loop.New(p)
	if err != nil {
		return t, err
	}
	random := rand.New(rand.NewPCG(1, drawStream))
	for range starts {
		var certificates []float64
		least, blocked := math.Inf(1), false
		summary, err := l.Run(p.Draw(random), policy, p.Task.Steps, func(s loop.Sample) {
			certificates, least, blocked = append(certificates, s.Certificate), min(least, leastGap(s)), s.Avoidance.Blocked
		})
		if err != nil {
			return t, err
		}
		if !math.IsInf(summary.SettlingTime, 1) {
			t.swapped, t.times = t.swapped+1, append(t.times, summary.SettlingTime)
		}
		if blocked {
			t.blocked++
		}
		if !(least > 0) {
			t.contacts++
		}
		t.steps, t.interventions, t.violations = t.steps+summary.Steps, t.interventions+summary.Interventions, t.violations+summary.Violations
		t.gap, t.reported = min(t.gap, least), min(t.reported, summary.Contact.Distance)
		t.peaks = append(t.peaks, slices.Max(certificates)/certificates[0])
	}
	slices.Sort(t.peaks)
	slices.Sort(t.times)
	return t, nil
}
