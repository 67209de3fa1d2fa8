package task_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/task"
)

func TestCost(t *testing.T) {
	paper := loop.Paper().Task
	if got, want := paper.Cost([]float64{0.5, 2}, []float64{3}, []float64{1}), 1.5+4+0.09+0.8; math.Abs(got-want) > 1e-12 {
		t.Errorf("cost %v, want %v", got, want)
	}
	paper.Target, paper.Hold = []float64{0.5, 0}, []float64{2}
	if got, want := paper.Cost([]float64{0.5, 2}, []float64{3}, nil), 4+0.01+0.2; math.Abs(got-want) > 1e-12 {
		t.Errorf("first cost about a target %v, want %v", got, want)
	}
}

func TestClearanceSeesATipPassThrough(t *testing.T) {
	obstacles := []task.Obstacle{{Position: task.Point{3, 3}, Radius: 1}, {Position: task.Point{0, 0.5}, Radius: 0.1}}
	got := task.NewGauge(&loop.Paper().Task).Clearance([]float64{-0.25, 10}, []float64{0.25, 10}, 0.05, obstacles)
	if !got.Collided() || got.Distance > 1e-4 {
		t.Errorf("%+v, want a direct hit", got)
	}
}

func TestClearanceAgreesWithFineSimulation(t *testing.T) {
	const period, slices = 0.05, 4000
	r, pendulum := rand.New(rand.NewPCG(1, 0)), model.PaperPendulum()
	gauge, integrator := task.NewGauge(&loop.Paper().Task), model.NewRK4(pendulum, period, 1)
	for range 300 {
		from, u := []float64{r.NormFloat64(), 20*r.Float64() - 10}, []float64{6*r.Float64() - 3}
		o := task.Obstacle{Position: task.Point{0.3 * r.NormFloat64(), 0.5}, Velocity: task.Point{-0.3}}
		x, want := []float64{from[0], from[1]}, math.Inf(1)
		for i := 0; ; i++ {
			tip, at := pendulum.Tip(x), o.After(period*float64(i)/slices).Position
			if want = min(want, math.Hypot(tip[0]-at[0], tip[1]-at[1])); i == slices {
				break
			}
			integrator.Advance(x, u, period/slices)
		}
		if got := gauge.Clearance(from, x, period, []task.Obstacle{o}).Distance; math.Abs(got-want) > 1e-4 {
			t.Errorf("from %v: clearance %v, want %v", from, got, want)
		}
	}
}
