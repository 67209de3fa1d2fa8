package main

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"
)

type evalSummary struct {
	Passed                         bool
	Policy, Baseline, Sweep, Draws *struct {
		Collisions int
		Episodes   []struct {
			Start      []float64
			Clearance  float64
			TaskCost   float64 `json:"task_cost"`
			FinalError float64 `json:"final_error"`
			Rises      int     `json:"j_star_rises"`
			Violations int     `json:"limit_violations"`
			Statuses   map[string]int
		}
	}
	DecayTime float64 `json:"decay_time"`
}

func TestTheShippedPolicyClearsWhereTheBaselineCollides(t *testing.T) {
	const starts, radius = 251, 0.2146
	got := decode[evalSummary](t, succeed(t, "eval", "--json", "--starts", fmt.Sprint(starts)))
	sweep := got.Sweep.Episodes
	if len(sweep) != starts || sweep[0].Start[0] != -2.5 || sweep[starts/2].Start[0] != 0 || sweep[starts-1].Start[0] != 2.5 || !got.Passed || got.Draws != nil {
		t.Fatalf("%d starts from %v; passed: %v", len(sweep), sweep[0].Start, got.Passed)
	}
	for _, e := range append(sweep, got.Policy.Episodes...) {
		if e.Clearance < radius || e.Rises == 0 || e.FinalError > 0.05 || e.Violations > 0 || e.Statuses["passed"]+e.Statuses["modified"] != 250 {
			t.Errorf("policy: %+v", e)
		}
	}
	for _, e := range got.Baseline.Episodes {
		if e.Clearance >= radius || e.Rises > 0 {
			t.Errorf("baseline: %+v", e)
		}
	}
}

func TestProposalsHaveDiedAwayWhenEvalSays(t *testing.T) {
	const steps = 1500
	decay := decode[evalSummary](t, succeed(t, "eval", "--json", "--starts", "1")).DecayTime
	if !(decay > 0 && decay < steps*0.05) {
		t.Fatalf("decay time %v s", decay)
	}
	for _, start := range []string{"-2.5,0", "0,0", "2.5,0"} {
		for _, r := range trajectory(t, "--x0", start, "--steps", fmt.Sprint(steps), "--set", "policy.exploration=1") {
			if r.real("t") >= decay && math.Abs(r.real("u_l")) > 0.05 {
				t.Fatalf("from %s, after %v s: %v", start, decay, r)
			}
		}
	}
}

func TestExplorationIsSeeded(t *testing.T) {
	proposal := func(sets ...string) string {
		return trajectory(t, append(sets, "--x0", "0,0", "--steps", "30")...)[29]["u_l"]
	}
	noisy := []string{"--set", "policy.exploration=0.3"}
	if a := proposal(noisy...); a != proposal(noisy...) || a == proposal() || a == proposal(append(noisy, "--set", "policy.exploration_seed=7")...) {
		t.Error("exploration does not follow its keys")
	}
}

func TestACollisionFailsTheCheckButLeavesTheResults(t *testing.T) {
	out := t.TempDir()
	got := call(t, "", "eval", "--policy", "none", "--starts", "3", "--out", out, "--set", "task.steps=12", "--set", "obstacle.position=[0.1,0.5]")
	if got.status != exitCheckFailed || !strings.Contains(got.stderr, "the policy collides") || !strings.Contains(got.stdout, "least clearance") {
		t.Errorf("%+v", got)
	}
	expectPictures(t, out, "eval_positions.png", "eval_certificate.png", "eval_clearance.png", "eval_animation.gif")
	if rows := parseRows(t, readText(t, out, "eval.csv")); len(rows) != 12+12+3 || rows[25]["collided"] != "true" {
		t.Errorf("%d rows, and from upright %v", len(rows), rows[25])
	}
}

func TestDraws(t *testing.T) {
	// The config's own obstacle is out of reach, and so are most of those drawn.
	judge := func(more ...string) (int, evalSummary) {
		got := call(t, "", append([]string{
			"eval", "--json", "--config", "pendulum_any_obstacle", "--policy", "none", "--starts", "1", "--draws", "40",
			"--set", "obstacle.position=[9,9]", "--set", "task.steps=70", "--set", "filter.avoid=false",
		}, more...)...)
		return got.status, decode[evalSummary](t, got.stdout)
	}
	status, first := judge()
	if status != exitCheckFailed || len(first.Draws.Episodes) != 40 || first.Draws.Collisions == 0 || first.Sweep.Collisions > 0 {
		t.Errorf("status %d, with %d collisions in the draws", status, first.Draws.Collisions)
	}
	status, again := judge("--min-clear", "0.1")
	_, other := judge("--seed", "2")
	if cost := first.Draws.Episodes[39].TaskCost; status != exitDone || cost != again.Draws.Episodes[39].TaskCost || cost == other.Draws.Episodes[39].TaskCost {
		t.Errorf("status %d, or the draws do not follow the seed", status)
	}
}

func TestBadPoliciesAreRefused(t *testing.T) {
	shipped := readText(t, "../../launch/policies/pendulum.json")
	digit := len(shipped)/2 + strings.Index(shipped[len(shipped)/2:], ",0.") + len(",0.")
	for want, text := range map[string]string{
		"it ends too early": shipped[:len(shipped)/2], "do not match its checksum": shipped[:digit] + "0909" + shipped[digit:],
		"not a policy file": "model.mass: 1",
	} {
		expectRefusal(t, want, "eval", "--policy", writeTemp(t, "policy.json", text))
	}
	expectRefusal(t, "trained for 2 states and 1 input, but the model has 4 and 2", "sim", "--config", "arm", "--policy", "pendulum", "--out", t.TempDir())
}

type trialFigures struct {
	Policy, Draws struct {
		MinClearance  float64 `json:"min_clearance"`
		MeanTaskCost  float64 `json:"mean_task_cost"`
		MaxFinalError float64 `json:"max_final_error"`
	}
}

func TestThePrintedMethodClearsTheReferenceStartsAndRestsAtTheTarget(t *testing.T) {
	report := decode[trialFigures](t, succeed(t, "eval", "--json", "--config", "paper", "--starts", "2"))
	if p := report.Policy; p.MinClearance < 0.2146 || p.MeanTaskCost > 480 {
		t.Errorf("the clearance is %v and the cost %v", p.MinClearance, p.MeanTaskCost)
	}
	for _, r := range trajectory(t, "--config", "paper", "--x0", "0,0") {
		if r.real("u_l") != 0 {
			t.Fatalf("from rest at the target it proposes %v", r)
		}
	}
}

func TestObstaclesFromAfarAreDodged(t *testing.T) {
	got := call(t, "", "eval", "--json", "--config", "pendulum_any_obstacle", "--starts", "1", "--draws", "20", "--min-clear", "1", "--set", "task.steps=1300",
		"--set", "ranges.obstacle.position_min=[1,0.45]", "--set", "ranges.obstacle.position_max=[8,0.6]")
	if draws := decode[trialFigures](t, got.stdout).Draws; got.status != 0 || got.stderr != "" || draws.MinClearance > 0.3 || draws.MaxFinalError > 0.01 {
		t.Errorf("status %d, %q; the clearance is %v and the final error %v", got.status, got.stderr, draws.MinClearance, draws.MaxFinalError)
	}
}

func TestEveryCommandNamesAnObstacleOutsideTheTrainingRanges(t *testing.T) {
	bag, late := filepath.Join(t.TempDir(), "bag"), []string{"--set", "obstacle.position=[2,0.5]"}
	for _, args := range [][]string{
		append([]string{"sim", "--no-plots", "--out", t.TempDir(), "--record", bag}, late...),
		append([]string{"eval", "--starts", "1"}, late...),
		{"eval", "--starts", "1", "--draws", "3", "--set", "ranges.obstacle.position_min=[2,0.5]", "--set", "ranges.obstacle.position_max=[2.2,0.5]"},
		{"audit", bag},
	} {
		if got := call(t, "", args...).stderr; !strings.Contains(got, "outside the ranges") || !strings.Contains(got, "took at most 5.0") {
			t.Errorf("%v says %q", args, got)
		}
	}
	if got := call(t, "", "audit", bag, "--policy", "pendulum_any_obstacle").stderr; strings.Contains(got, "outside the ranges") {
		t.Errorf("of a policy that can wait, audit says %q", got)
	}
}
