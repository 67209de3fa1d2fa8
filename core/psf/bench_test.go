package psf_test

import (
	"math"
	"testing"

	"github.com/safeboost/safeboost/core/psf"
)

// BenchmarkStep runs the transient from 2.5 rad under a proposal that keeps the pendulum moving.
func BenchmarkStep(b *testing.B) {
	m := paperModel()
	filter := newFilter(b, m, psf.PaperSettings())
	x, next, proposal := make([]float64, 2), make([]float64, 2), make([]float64, 1)
	b.ReportAllocs()
	for t := 0; b.Loop(); t = (t + 1) % 100 {
		if t == 0 {
			filter.Reset()
			x[0], x[1] = 2.5, 0
		}
		proposal[0] = -1.5*x[0] - 0.2*x[1] + 0.4*math.Sin(0.1*float64(t))
		m.Step(next, x, filter.Step(x, proposal).Input)
		x, next = next, x
	}
}
