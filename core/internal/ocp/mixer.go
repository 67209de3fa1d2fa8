package ocp

import "math"

// mixer chooses where to linearise next.
type mixer struct {
	weights                    []float64
	step, lastStep, lastResult []float64
	last                       float64
	count                      int
}

func newMixer(p *Problem) mixer {
	m := mixer{weights: p.NewPlan(), step: p.NewPlan(), lastStep: p.NewPlan(), lastResult: p.NewPlan()}
	for i := range m.weights {
		m.weights[i] = math.Sqrt(p.Weights[i%p.Width()])
	}
	return m
}

func (m *mixer) reset() { m.count, m.last = 0, 0 }

func (m *mixer) advance(plan, result []float64) (remaining float64) {
	for i, w := range m.weights {
		m.step[i] = w * (result[i] - plan[i])
	}
	length := math.Sqrt(dot(m.step, m.step))
	remaining = length
	copy(plan, result)
	if m.count > 0 && length < m.last/2 {
		remaining = 2 * length * (length / m.last)
	}
	if m.count > 0 && length > m.last/4 {
		axpy(m.lastStep, -1, m.step)
		if change := dot(m.lastStep, m.lastStep); change > 0 {
			share := min(max(-dot(m.step, m.lastStep)/change, -2), 0.9)
			for i := range plan {
				plan[i] += share * (m.lastResult[i] - result[i])
			}
		}
	}
	m.step, m.lastStep = m.lastStep, m.step
	copy(m.lastResult, result)
	m.last = length
	m.count++
	return remaining
}
