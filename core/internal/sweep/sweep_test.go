package sweep

import (
	"math"
	"math/rand/v2"
	"regexp"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/urdf"
	"github.com/safeboost/safeboost/launch"
)

func arm(t *testing.T, damping string) model.Dynamics {
	t.Helper()
	text, _ := launch.Robot("arm")
	robot, err := urdf.Parse(regexp.MustCompile(`damping="[^"]*"`).ReplaceAll(text, []byte(`damping="`+damping+`"`)))
	if err != nil {
		t.Fatal(err)
	}
	d, err := robot.Dynamics([]string{"elbow", "shoulder"}, 9.81)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestRecordedModelsMatchThePlainOnes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	draw := func(count int) []float64 {
		values := make([]float64, count)
		for i := range values {
			values[i] = random.NormFloat64()
		}
		return values
	}
	var implicit int
	for _, d := range []model.Dynamics{model.Pendulum{Mass: 0.3, Length: 0.7, Damping: 0.1, Gravity: 3}, arm(t, "0.05"), arm(t, "50")} {
		for substeps, horizon := range []int{1, 20, 33, 70} {
			n, m := d.Dims()
			rk4, target, hold, plan := model.NewRK4(d, 0.03, substeps), draw(n), draw(m), draw((horizon+1)*(n+m))
			var results [2][]float64
			for i, s := range []*Model{New(rk4, target, hold, horizon), New(struct{ model.Model }{rk4}, target, hold, horizon)} {
				if recorded := s.step != nil; recorded != (i == 0) {
					t.Fatalf("model %d: recorded is %v", i, recorded)
				}
				results[i] = make([]float64, horizon*n*(n+m+2))
				s.StepAll(results[i][:horizon*n], plan)
				if count := testing.AllocsPerRun(4, func() { s.LinearizeAll(results[i][horizon*n:], plan) }); count > 0 {
					t.Errorf("model %d allocates %v times", i, count)
				}
			}
			allowed := 1e-13
			if rk4.Implicit() { // the weights of the extrapolation magnify rounding
				allowed, implicit = 1e-11, implicit+1
			}
			if gap := floats.Distance(results[0], results[1], math.Inf(1)); !(gap <= allowed) {
				t.Errorf("%d states, %d substeps, horizon %d: they differ by %v", n, substeps, horizon, gap)
			}
		}
	}
	if implicit != 4 {
		t.Errorf("%d models were implicit, want the 4 with strong damping", implicit)
	}
}

func TestAMovedModelMatchesOneMadeThere(t *testing.T) {
	const horizon, n, m = 3, 4, 2
	target, hold, plan := []float64{0.3, -1, 0, 0}, []float64{2, 0.5}, floats.Span(make([]float64, (horizon+1)*(n+m)), -1, 1)
	rk4 := model.NewRK4(arm(t, "0.05"), 0.03, 2)
	for _, discrete := range []model.Model{rk4, struct{ model.Model }{rk4}, model.NewRK4(arm(t, "50"), 0.03, 2)} {
		moved := New(discrete, []float64{1, 2, 0, 0}, []float64{-1, 1}, horizon)
		moved.Move(target, hold)
		var results [2][horizon * n * (n + m + 2)]float64
		for i, s := range []*Model{moved, New(discrete, target, hold, horizon)} {
			s.StepAll(results[i][:horizon*n], plan)
			s.LinearizeAll(results[i][horizon*n:], plan)
		}
		if !floats.EqualApprox(results[0][:], results[1][:], 1e-11) {
			t.Errorf("%T: %v, want %v", discrete, results[0], results[1])
		}
	}
}

func TestATypeThatEmbedsThePendulumIsNotTakenForIt(t *testing.T) {
	type changed struct{ model.Pendulum }
	if recordingOf(changed{}) != nil {
		t.Error("it was recorded")
	}
}
