package model_test

import (
	"math"
	"strings"
	"testing"

	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/model/modeltest"
)

var region = modeltest.Region{
	StateMin: []float64{-3, -20}, StateMax: []float64{3, 20}, InputMin: []float64{-3}, InputMax: []float64{3},
}

func TestDerivativesAreExact(t *testing.T) {
	if err := modeltest.Dynamics(model.PaperPendulum(), region); err != nil {
		t.Error(err)
	}
	for _, substeps := range []int{1, 3} {
		if err := modeltest.Model(model.NewRK4(model.PaperPendulum(), 0.05, substeps), region); err != nil {
			t.Errorf("%d substeps: %v", substeps, err)
		}
	}
}

// Without gravity the pendulum is linear, and its motion has a closed form.
func TestRK4IsOfFourthOrder(t *testing.T) {
	const decay, period = 8.0, 0.1
	d := model.Pendulum{Mass: 1, Length: 1, Damping: decay}
	miss := func(substeps int) float64 {
		next := make([]float64, 2)
		model.NewRK4(d, period, substeps).Step(next, []float64{0, 1}, []float64{0})
		return math.Abs(next[1] - math.Exp(-decay*period))
	}
	if ratio := miss(8) / miss(16); ratio < 15 || ratio > 18 {
		t.Errorf("half the step divides the error by %v, want about 16", ratio)
	}
}

type spoiled struct {
	model.Pendulum
	spoil func(rate, a, b, x []float64)
}

func (s spoiled) Jacobian(rate, a, b, x, u []float64) {
	s.Pendulum.Jacobian(rate, a, b, x, u)
	s.spoil(rate, a, b, x)
}

func TestConformanceFindsFaults(t *testing.T) {
	for want, spoil := range map[string]func(rate, a, b, x []float64){
		"result 1 by state 0":    func(_, a, _, _ []float64) { a[2] = -a[2] },
		"result 1 by input 0":    func(_, _, b, _ []float64) { b[1] *= 1.001 },
		"one finite number":      func(rate, _, _, _ []float64) { rate[0] = math.NaN() },
		"arguments were changed": func(_, _, _, x []float64) { x[0] = 0 },
	} {
		if err := modeltest.Dynamics(spoiled{model.PaperPendulum(), spoil}, region); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
}
