package loop_test

import (
	"math"
	"testing"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/psf"
)

func run(t *testing.T, p *loop.Problem, c loop.Case, policy loop.Policy) (loop.Summary, []loop.Sample) {
	t.Helper()
	l, err := loop.New(p)
	if err != nil {
		t.Fatal(err)
	}
	var samples []loop.Sample
	summary, err := l.Run(c, policy, p.Task.Steps, func(s loop.Sample) { samples = append(samples, s.Clone()) })
	if err != nil {
		t.Fatal(err)
	}
	return summary, samples
}

func TestBaselineSettlesAndCollides(t *testing.T) {
	p := loop.Paper().Baseline()
	got, samples := run(t, p, p.Nominal, nil)
	if !got.Clearance.Collided() || got.Rises != 0 || got.Violations != 0 || got.Statuses[psf.Passed]+got.Statuses[psf.Modified] != 250 {
		t.Errorf("%+v", got)
	}
	settled := int(math.Round(got.SettlingTime / p.Period))
	if math.Abs(samples[settled].State[0]) > loop.SettledWithin || math.Abs(samples[settled-1].State[0]) <= loop.SettledWithin {
		t.Errorf("settling time %v, with angles %v and %v around it", got.SettlingTime, samples[settled-1].State, samples[settled].State)
	}
	if at := samples[100]; at.Time != 5 || math.Abs(at.Obstacles[0].Position[0]) > 1e-12 {
		t.Errorf("at %v s the obstacle is at %v, want it overhead at 5 s", at.Time, at.Obstacles[0].Position)
	}
}

func TestSummaryCountsAWrongModelsViolations(t *testing.T) {
	p := loop.Paper()
	heavy := p.Nominal
	heavy.Plant.Dynamics = model.Pendulum{Mass: 3, Length: 0.5, Gravity: 9.81}
	got, _ := run(t, p, heavy, &loop.Replay{Rows: [][]float64{{3}, {3}}})
	if got.Violations == 0 || got.Excess < 0.1 || !math.IsInf(got.SettlingTime, 1) {
		t.Errorf("a pendulum too heavy to lift: %+v", got)
	}
}
