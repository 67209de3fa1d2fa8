//go:build peers

package main

import (
	"flag"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/bench/peers"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/monitor"
	"github.com/safeboost/safeboost/core/supervisor"
	"github.com/safeboost/safeboost/internal/config"
)

var hostileEpisodes = flag.Int("hostile-episodes", 2, "episodes of each loaded arm under hostile proposals")

func TestLoadedArmsKeepTheirLimitsAndReachTheirTargets(t *testing.T) {
	for _, arm := range []struct{ name, urdf, load string }{
		{"UR5", "ur_description/urdf/ur5_robot.urdf", "1.5"},
		{"Panda", "panda_description/urdf/panda.urdf", "1"},
	} {
		t.Run(arm.name, func(t *testing.T) {
			t.Parallel()
			path := filepath.Join(t.TempDir(), "arm.yaml")
			// The targets are anywhere within the limits, so many are in contact. tests/collisions has these arms with filter.avoid.
			succeed(t, "init", filepath.Join(peers.Robots(t), arm.urdf), "--interface", "effort", "--set", "filter.avoid=false", "--out", path)
			c, err := config.Load(path)
			for key, value := range map[string]string{"plant.load": arm.load, "plant.coulomb_friction": "0.3", "plant.delay": "0.002"} {
				if err == nil {
					err = c.Set(key, value)
				}
			}
			if err != nil {
				t.Fatal(err)
			}
			p, err := c.Problem()
			if err != nil {
				t.Fatal(err)
			}
			trial := hostileTrial{problem: p, random: rand.New(rand.NewPCG(15, 0)), room: [2]float64{math.Inf(1), math.Inf(1)}}
			for episode := range *hostileEpisodes {
				trial.play(t, episode)
			}
			t.Logf("%d episodes: at most %.2g rad from a target; at least %.2g rad and %.2g rad/s inside the limits",
				*hostileEpisodes, trial.miss, trial.room[0], trial.room[1])
			if !(trial.miss <= 0.005 && min(trial.room[0], trial.room[1]) >= 0) {
				t.Error("a target was missed, or a limit broken")
			}
			if trial.room[0] > 0.05 || trial.room[1] > 0.5 {
				t.Error("the proposals did not take the arm to its limits")
			}
		})
	}
}

type hostileTrial struct {
	problem *loop.Problem
	random  *rand.Rand
	// miss is the largest distance from a target, and room the least from a limit on a position and on a velocity.
	miss float64
	room [2]float64
}

// pose is anywhere within the margins, and each joint is at one of them a third of the time.
func (h *hostileTrial) pose() (positions []float64) {
	limits := h.problem.Filter.Limits
	for j, margin := range h.problem.Bounds.Tracking[:h.problem.Task.Joints] {
		low, high := limits.StateMin[j]+margin+1e-3, limits.StateMax[j]-margin-1e-3
		positions = append(positions, low+(high-low)*min(max(1.5*h.random.Float64()-0.25, 0), 1))
	}
	return positions
}

// play proposes large accelerations for 4 s while the target jumps about, and then lets the arm settle at the last one.
func (h *hostileTrial) play(t *testing.T, episode int) {
	p, n := h.problem, h.problem.Task.Joints
	c := p.Nominal
	c.Start, c.Plant.Seed = slices.Concat(h.pose(), make([]float64, n)), uint64(episode)
	c.Plant.Noise = slices.Concat(slices.Repeat([]float64{1e-4}, n), slices.Repeat([]float64{2e-3}, n))
	truth, err := p.NewPlant(c)
	if err != nil {
		t.Fatal(err)
	}
	guard, err := supervisor.New(p, supervisor.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	const hostile, settling, longest = 4.0, 2.0, 30.0
	proposal, target, periodsHeld, end := make([]float64, n), h.pose(), []int{100, 10, 1, 40, 3}[episode%5], longest
	for tick := 0; float64(tick)*p.CommandPeriod() < end; tick++ {
		r := monitor.Reading{Time: float64(tick) * p.CommandPeriod(), X: truth.Measured()}
		if guard.Due(r.Time) {
			for j := range proposal {
				if r.Time > hostile {
					proposal[j] = 0
				} else if tick == 0 || h.random.IntN(periodsHeld) == 0 {
					proposal[j] = 100 * h.random.NormFloat64()
				}
			}
			if r.Time < hostile && h.random.IntN(periodsHeld) == 0 {
				target = h.pose()
			}
			if err := guard.SetTarget(target); err != nil {
				t.Fatal(err)
			}
			d := guard.Step(r, proposal)
			if d.Mode != supervisor.Driving || d.Reason != "" {
				t.Fatalf("episode %d, at %.3f s: %s", episode, r.Time, d.Reason)
			}
			if r.Time > hostile && floats.Distance(d.Reference[:n], target, math.Inf(1)) < 0.01 {
				end = min(end, r.Time+settling)
			}
		}
		truth.Apply(guard.Command(r))
		for i, x := range truth.State() {
			h.room[i/n] = min(h.room[i/n], x-p.Filter.Limits.StateMin[i], p.Filter.Limits.StateMax[i]-x)
		}
	}
	h.miss = max(h.miss, floats.Distance(truth.State()[:n], target, math.Inf(1)))
}
