package ocp

import "math"

// mixer watches the iterations converge, and speeds them up by Anderson acceleration of depth one.
type mixer struct {
	// roots are the square roots of the weights, laid out as a plan. Steps are multiplied by them.
	roots                      []float64
	step, lastStep, lastResult []float64
	// length, lastLength and shortest are those of the steps so far.
	length, lastLength, shortest float64
	// stalls counts the steps that were not clearly the shortest yet.
	stalls int
}

func newMixer(p *Problem, roots []float64) mixer {
	return mixer{roots: roots, step: p.NewPlan(), lastStep: p.NewPlan(), lastResult: p.NewPlan()}
}

func (m *mixer) reset() { m.length, m.shortest, m.stalls = 0, math.Inf(1), 0 }

// measure takes the step from a plan to its subproblem's result, and estimates the distance still to go.
func (m *mixer) measure(plan, result []float64) (remaining float64) {
	m.step, m.lastStep = m.lastStep, m.step
	for i, root := range m.roots {
		m.step[i] = root * (result[i] - plan[i])
	}
	m.length, m.lastLength = math.Sqrt(dot(m.step, m.step)), m.length
	if m.length > 0.7*m.shortest {
		m.stalls++
	}
	m.shortest = min(m.shortest, m.length)
	if m.length < m.lastLength/2 {
		return 2 * m.length * (m.length / m.lastLength)
	}
	return m.length
}

// mix moves the plan to the result or, if convergence is slow, to the point on the line
// through the last two results where the secant puts the shortest step.
func (m *mixer) mix(plan, result []float64) {
	copy(plan, result)
	if m.lastLength > 0 && m.length > m.lastLength/10 {
		axpy(m.lastStep, -1, m.step)
		if change := dot(m.lastStep, m.lastStep); change > 0 {
			share := min(max(-dot(m.step, m.lastStep)/change, -2), 0.9)
			axpy(plan, share, m.lastResult)
			axpy(plan, -share, result)
		}
	}
	copy(m.lastResult, result)
}
