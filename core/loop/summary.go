package loop

import (
	"math"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
)

const (
	// SettledWithin is how near its target every joint must be to count as settled, in radians or metres.
	SettledWithin = 0.05
	// LimitTolerance is the excess over a limit that is put down to rounding.
	LimitTolerance = 1e-6
)

// Summary is what an episode came to.
type Summary struct {
	Steps     int
	Cost      float64
	Clearance task.Clearance
	// Contact is the nearest pair of the episode, and Interventions counts the steps on which the filter stepped in to avoid a collision.
	Contact       collision.Contact
	Interventions int
	// Statuses counts the steps of each status, as [psf.Step.Reported] gives it.
	Statuses map[psf.Status]int
	// Violations counts the steps that end more than [LimitTolerance] outside a limit, or under a servo
	// are so at any time, and Excess is the furthest that any did.
	Violations int
	Excess     float64
	// Rises counts the steps on which J* was higher than on the step before.
	Rises int
	// FinalError is the furthest that a joint is from its target at the end.
	FinalError float64
	// SettlingTime is the time from which all joints stay within [SettledWithin] of their targets.
	// It is +Inf if they end outside.
	SettlingTime float64

	certificate float64
}

// NewSummary returns the summary of no steps.
func NewSummary() Summary {
	return Summary{Clearance: task.Clear(), Contact: collision.NoContact(), Statuses: map[psf.Status]int{}, certificate: math.Inf(1)}
}

// Add counts the episode's next sample. One that does not fit the problem counts as infinitely far outside the limits.
func (s *Summary) Add(p *Problem, sample Sample) {
	if s.Statuses == nil {
		*s = NewSummary()
	}
	if p == nil {
		p = &Problem{}
	}
	s.Steps++
	s.Cost += sample.Cost
	s.Clearance = s.Clearance.Join(sample.Clearance)
	s.Statuses[sample.Reported()]++
	if sample.Contact.Link != "" && sample.Contact.Distance < s.Contact.Distance {
		s.Contact = sample.Contact
	}
	if sample.Avoidance.Intervened() {
		s.Interventions++
	}

	limits := p.Filter.Limits
	excess := max(sample.Excess, beyond(sample.Next, limits.StateMin, limits.StateMax), beyond(sample.Input, limits.InputMin, limits.InputMax))
	s.Excess = max(s.Excess, excess)
	if !(excess <= LimitTolerance) {
		s.Violations++
	}

	if sample.Certificate > s.certificate {
		s.Rises++
	}
	s.certificate = sample.Certificate

	aimed := p.Task
	if sample.Target != nil {
		aimed.Target = sample.Target
	}
	s.FinalError = positionError(&aimed, sample.Next)
	if !(s.FinalError <= SettledWithin) {
		s.SettlingTime = math.Inf(1)
	} else if math.IsInf(s.SettlingTime, 1) {
		s.SettlingTime = sample.Time + p.Period
	}
}

func beyond(values, low, high []float64) float64 {
	if len(values) != len(low) || len(values) != len(high) || len(values) == 0 {
		return math.Inf(1)
	}
	var excess float64
	for i, v := range values {
		excess = max(excess, low[i]-v, v-high[i])
	}
	return excess
}

// positionError looks at every state of a system that has no joints.
func positionError(t *task.Task, x []float64) float64 {
	if len(x) < max(t.Joints, 1) || t.Target != nil && len(t.Target) != len(x) {
		return math.Inf(1)
	}
	if t.Joints > 0 {
		x = x[:t.Joints]
	}
	var furthest float64
	for i, position := range x {
		if t.Target != nil {
			position -= t.Target[i]
		}
		furthest = max(furthest, math.Abs(position))
	}
	return furthest
}
