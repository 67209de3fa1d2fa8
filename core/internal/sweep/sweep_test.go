package sweep

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/urdf"
	"github.com/safeboost/safeboost/launch"
)

func arm(t *testing.T) model.Dynamics {
	t.Helper()
	text, _ := launch.Robot("arm")
	robot, err := urdf.Parse(text)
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
	for _, d := range []model.Dynamics{model.Pendulum{Mass: 0.3, Length: 0.7, Damping: 0.1, Gravity: 3}, arm(t)} {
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
				s.LinearizeAll(results[i][horizon*n:], plan)
			}
			if gap := floats.Distance(results[0], results[1], math.Inf(1)); !(gap <= 1e-13) {
				t.Errorf("%d states, %d substeps, horizon %d: they differ by %v", n, substeps, horizon, gap)
			}
		}
	}
}

func TestATypeThatEmbedsThePendulumIsNotTakenForIt(t *testing.T) {
	type changed struct{ model.Pendulum }
	if recordingOf(changed{}) != nil {
		t.Error("it was recorded")
	}
}
