//go:build peers

package main

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/bench/peers"
	"github.com/safeboost/safeboost/cmd/safeboost/internal/checkup"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/plant"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/internal/config"
)

var everyArm = flag.Bool("every-arm", false, "run init on each real arm and each interface, with 20 hostile episodes")

// realArms each name the interface that is tried without -every-arm, if any, and what init says that its margins on effort cover.
var realArms = []struct {
	name, path, usual string
	load, friction    float64
}{
	{"UR5", "ur_description/urdf/ur5_robot.urdf", "effort", 1.7, 0.3},
	{"UR10", "ur_description/urdf/ur10_robot.urdf", "", 0.38, 0.075},
	{"Panda", "panda_description/urdf/panda.urdf", "position", 1.2, 0.3},
	{"Z1", "z1_description/urdf/z1.urdf", "", 0.48, 0.095},
	{"xArm7", "xarm_description/urdf/xarm7.urdf", "", 0.74, 0.21},
	{"Kinova", "kinova_description/robots/kinova.urdf", "velocity", 0.028, 0.0055},
	{"SO-101", "so_arm_description/urdf/so101.urdf", "", 0.049, 0.0097},
}

func TestRealArmsWorkFromInitAlone(t *testing.T) {
	for _, arm := range realArms {
		for _, kind := range []string{"effort", "velocity", "position"} {
			episodes := 1
			if *everyArm {
				episodes = 20
			} else if kind != arm.usual {
				continue
			}
			t.Run(arm.name+"/"+kind, func(t *testing.T) {
				c, _ := initialise(t, filepath.Join(peers.Robots(t), arm.path), "--interface", kind)
				if failed := failedChecks(t, c); failed != nil {
					t.Errorf("the checks %q failed", failed)
				}
				// A joint may be kept from moving far, or from coming back, by a link that is in its way.
				if _, excess, left := pushAround(t, c, episodes); !c.Filter.Avoid || !(excess <= 0 && left <= 0.005) {
					t.Errorf("with filter.avoid %v it went %v beyond a limit, and ended %v rad away without saying why", c.Filter.Avoid, excess, left)
				}
				c.Filter.Avoid = false
				travel, excess, left := pushAround(t, c, episodes)
				t.Logf("every joint moved by %.2f rad or more, %.1e beyond a limit, and ended within %.1e rad; speeds %v, accelerations %v",
					travel, excess, left, c.Limits.XMax[len(c.Limits.UMax):], c.Limits.UMax)
				if !(travel >= 0.5 && excess <= 0 && left <= 0.005) {
					t.Error("that is not enough")
				}
			})
		}
	}
}

func TestRealArmsKeepTheirLimitsWithWhatTheMarginsCover(t *testing.T) {
	arms, episodes := realArms[:1], 3
	if *everyArm {
		arms, episodes = realArms, 100
	}
	for _, arm := range arms {
		c, printed := initialise(t, filepath.Join(peers.Robots(t), arm.path))
		if claim := fmt.Sprintf("with %v kg of load and %v N m", arm.load, arm.friction); !strings.Contains(printed, claim) {
			t.Errorf("%s: no %q in\n%s", arm.name, claim, printed)
		}
		c.Plant.Load = arm.load
		p, err := c.Problem()
		if err != nil {
			t.Fatal(err)
		}
		trial, err := checkup.Follow(t.Context(), p, episodes, false, func(s *plant.Settings) {
			s.Friction.Effort = arm.friction
			checkup.AtBounds(p, s)
		})
		if err != nil || trial.Excess != 0 {
			t.Fatalf("%s passed a limit by %v, error %v", arm.name, trial.Excess, err)
		}
		floats.Div(trial.Deviation, c.Robust.Tracking)
		t.Logf("%s strayed by up to %.2f times a margin", arm.name, floats.Max(trial.Deviation))
	}
}

// pushAround proposes up to twice the accelerations allowed for 8 s, and then nothing for 20 s. It returns the least range that a
// joint covered in an episode, the furthest that one of the driver's states was beyond a limit, and the largest error at an end
// where the filter does not say that the way is blocked.
func pushAround(t *testing.T, c *config.Config, episodes int) (travel, excess, left float64) {
	t.Helper()
	p, err := c.Problem()
	if err != nil {
		t.Fatal(err)
	}
	l, err := loop.New(p)
	if err != nil {
		t.Fatal(err)
	}
	n, random, travel := len(p.Names.Joints), rand.New(rand.NewPCG(9, 0)), math.Inf(1)
	for range episodes {
		rows := make([][]float64, int(8/p.Period))
		for k := range rows {
			rows[k] = make([]float64, n)
			for j := range n {
				// The first 3 s are steady, and take each joint to its speed limit or its stop.
				if k == 0 || float64(k)*p.Period > 3 && random.Float64() < 0.03 {
					rows[k][j] = math.Copysign(1+random.Float64(), random.NormFloat64()) * c.Limits.UMax[j]
				} else {
					rows[k][j] = rows[k-1][j]
				}
			}
		}
		start, low, high := p.Draw(random), make([]float64, n), make([]float64, n)
		var last psf.Avoidance
		summary, err := l.Run(start, &loop.Replay{Rows: rows}, int(28/p.Period), func(s loop.Sample) {
			last = s.Avoidance
			for _, exchange := range s.Exchanges {
				for i, v := range exchange.Measured {
					excess = max(excess, c.Limits.XMin[i]-v, v-c.Limits.XMax[i])
				}
			}
			for j := range n {
				if s.Time < 8 {
					low[j], high[j] = min(low[j], s.State[j]-start.Start[j]), max(high[j], s.State[j]-start.Start[j])
				}
			}
		})
		if err != nil {
			t.Fatal(err)
		}
		for j := range n {
			travel = min(travel, high[j]-low[j])
		}
		if excess = max(excess, summary.Excess); summary.Contact.Distance < 0 {
			t.Errorf("%s overlap by %v m", summary.Contact.Pair(), -summary.Contact.Distance)
		}
		if last.Blocked {
			t.Logf("it ended %.2g rad away, and said: %v", summary.FinalError, last)
		} else {
			left = max(left, summary.FinalError)
		}
	}
	return travel, excess, left
}
