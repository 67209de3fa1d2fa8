package loop_test

import (
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/config"
)

var (
	episodes = flag.Int("episodes", 4, "episodes in the tests of collisions")
	logSteps = flag.Bool("steps", false, "log each of their steps")
)

// walled returns a shipped robot's problem, with a box that is fixed to its root.
func walled(t *testing.T, name, box string) *loop.Problem {
	robot, path := string(must(os.ReadFile("../../launch/robots/"+name+".urdf"))), filepath.Join(t.TempDir(), "walled.urdf")
	wall := `<link name="wall"><collision>` + box + `</collision></link><joint name="ground" type="fixed"><parent link="world"/><child link="wall"/></joint></robot>`
	must(0, os.WriteFile(path, []byte(strings.Replace(robot, "</robot>", wall, 1)), 0o600))
	c := must(config.Load(name))
	must(0, c.Set("model.urdf", path))
	must(0, c.Set("filter.avoid", "true"))
	return must(c.Problem())
}

var walls = map[string]string{
	"arm":      `<origin xyz="0 0 -0.26"/><geometry><box size="3 1 0.02"/></geometry>`,
	"cartpole": `<origin xyz="0.8 0 0.5"/><geometry><box size="0.02 1 0.4"/></geometry>`,
}

func watch(t *testing.T) func(loop.Sample) {
	return func(s loop.Sample) {
		if *logSteps {
			t.Logf("%.2f %.4f u %.2f %v %v %.4f %v", s.Time, s.State, s.Input, s.Status, s.Avoidance.Action, s.Contact.Distance, s.Avoidance)
		}
	}
}

func TestRobotsInTorquesKeepClearAndThenConverge(t *testing.T) {
	for name, wall := range walls {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := walled(t, name, wall)
			l := must(loop.New(p))
			for episode := range *episodes {
				random, policy := rand.New(rand.NewPCG(8, uint64(episode))), &loop.Replay{}
				for len(policy.Rows) < 150*(episode%2) {
					var proposal []float64
					for _, most := range p.Filter.Limits.InputMax {
						proposal = append(proposal, most*random.NormFloat64())
					}
					for range 1 + random.IntN(20) {
						policy.Rows = append(policy.Rows, proposal)
					}
				}
				got := must(l.Run(p.Draw(random), policy, 700, watch(t)))
				if got.Clearance.Collided() || got.Interventions == 0 || got.Violations > 0 || got.FinalError > loop.SettledWithin || got.Statuses[psf.Recovering] > 0 {
					t.Errorf("episode %d: %+v", episode, got)
				}
			}
		})
	}
}

func TestRobotsInTorquesRestNearATargetInAWall(t *testing.T) {
	for name, target := range map[string][]float64{"arm": {-0.2, -0.5}, "cartpole": {0.8, 0}} {
		p := walled(t, name, walls[name])
		c := p.Nominal
		c.Obstacles, c.Appears, c.Targets = nil, nil, []loop.Target{{Positions: target}}
		var last loop.Sample
		got := must(must(loop.New(p)).Run(c, nil, 400, func(s loop.Sample) { watch(t)(s); last = s.Clone() }))
		if got.Clearance.Collided() || got.FinalError > 0.15 || floats.Norm(last.Next[2:], math.Inf(1)) > 0.01 || !last.Avoidance.TargetInContact {
			t.Errorf("%s ends at %v, and says %q: %+v", name, last.Next, last.Avoidance, got)
		}
	}
}

func TestNothingKnowsOfAnObstacleBeforeItAppears(t *testing.T) {
	p := must(config.Load("pendulum"))
	must(0, p.Set("filter.avoid", "true"))
	l := must(loop.New(must(p.Problem())))
	c := loop.Case{Start: []float64{0, 0}, Obstacles: []task.Obstacle{{Position: task.Point{1, 0.5}, Velocity: task.Point{-0.5}, Radius: 0.2}}, Appears: []float64{3}}
	got := must(l.Run(c, nil, 400, func(s loop.Sample) {
		if there := s.Time > 2.99; there != (len(s.Obstacles) == 1) || there != s.Avoidance.Nearest.IsObstacle() || there && math.Abs(s.Obstacles[0].Position[0]-(2.5-0.5*s.Time)) > 1e-9 {
			t.Fatalf("at %v s there are %v, and the filter has %+v", s.Time, s.Obstacles, s.Avoidance.Nearest)
		}
	}))
	if got.Clearance.Collided() || got.Interventions == 0 || got.Contact.Pair() != "tip and obstacle 1" {
		t.Errorf("%+v", got)
	}
	for _, appears := range [][]float64{{}, {-1}, {math.NaN()}, {1, 2}} {
		if c.Appears = appears; l.Reset(c) == nil {
			t.Errorf("the times %v are accepted", appears)
		}
	}
}
