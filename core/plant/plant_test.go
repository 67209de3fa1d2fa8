package plant_test

import (
	"math"
	"slices"
	"testing"

	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/plant"
)

func newPlant(t *testing.T, s plant.Settings, start ...float64) *plant.Plant {
	t.Helper()
	p, err := plant.New(s, 0.05, start)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// freeMass accelerates at exactly its input.
var freeMass = model.Pendulum{Mass: 1, Length: 1}

func TestFollowsTheModelBitForBit(t *testing.T) {
	p, want := newPlant(t, plant.Settings{Dynamics: model.PaperPendulum(), Substeps: 3}, 1, -2), make([]float64, 2)
	model.NewRK4(model.PaperPendulum(), 0.05, 3).Step(want, []float64{1, -2}, []float64{0.7})
	if got := p.Apply([]float64{0.7}); !slices.Equal(got, want) {
		t.Errorf("%v, want %v", got, want)
	}
}

func TestDelay(t *testing.T) {
	for _, delay := range []float64{0, 0.01, 0.05, 0.12, 0.15} {
		p := newPlant(t, plant.Settings{Dynamics: freeMass, Delay: delay, Substeps: 2}, 0, 0)
		for range 6 {
			p.Apply([]float64{1})
		}
		pushed := 0.3 - delay
		if x := p.State(); math.Abs(x[1]-pushed) > 1e-12 || math.Abs(x[0]-pushed*pushed/2) > 1e-12 {
			t.Errorf("delay %v: state %v after %v s of unit acceleration", delay, x, pushed)
		}
	}
}

func TestNoiseIsInTheSensorsAlone(t *testing.T) {
	const samples = 10_000
	s := plant.Settings{Dynamics: freeMass, Noise: []float64{0.002, 0.02}, Seed: 7}
	p, twin := newPlant(t, s, 0, 0), newPlant(t, s, 0, 0)
	var squares [2]float64
	for range samples {
		for i, v := range p.Apply([]float64{0}) {
			squares[i] += v * v
		}
		twin.Apply([]float64{0})
	}
	for i, want := range s.Noise {
		if got := math.Sqrt(squares[i] / samples); math.Abs(got/want-1) > 0.03 || p.State()[i] != 0 {
			t.Errorf("state %d is %v with deviation %v, want 0 and %v", i, p.State()[i], got, want)
		}
	}
	if !slices.Equal(p.Measured(), twin.Measured()) {
		t.Error("one seed gave two sequences")
	}
}
