package checkup

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/psf"
)

func TestQuick(t *testing.T) {
	if err := Quick(t.Context(), loop.Paper()); err != nil {
		t.Error(err)
	}
	for want, spoil := range map[string]func(*loop.Problem){
		`"controllable" failed`: func(p *loop.Problem) { p.Filter.Horizon = 1 },
		`"integration" failed`:  func(p *loop.Problem) { p.Period = 0.3 },
	} {
		p := loop.Paper()
		spoil(p)
		if err := Quick(t.Context(), p); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %s", err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := Quick(ctx, loop.Paper()); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled, it gave %v", err)
	}
}

func TestACheckThatMeasuredNothingFails(t *testing.T) {
	p, broken, rest := loop.Paper(), loop.Paper(), []float64{0, 0}
	broken.Dynamics = model.Pendulum{}
	step := psf.Step{Input: []float64{0}, Status: psf.Passed}
	findings := []Finding{Controllability(broken), Integration(broken, []Visit{{rest, []float64{1, 1}, step, nil}})}
	for _, visits := range [][]Visit{nil, {{rest, rest, step, nil}}, {{rest, []float64{0, math.NaN()}, step, nil}}} {
		findings = append(findings, Integration(p, visits), Solves(visits), Timing(p, visits))
	}
	for _, f := range findings {
		if f.Passed || !strings.Contains(f.Detail, "nothing was measured") || strings.Contains(f.Detail, "NaN") || strings.Contains(f.Detail, "drive") {
			t.Errorf("%+v", f)
		}
	}
}
