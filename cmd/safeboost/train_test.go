package main

import (
	"context"
	"image/png"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/launch"
	"github.com/safeboost/safeboost/training"
)

// brief is a training that takes no time. With no obstacle it also passes.
func brief(out string, more ...string) []string {
	return append([]string{
		"train", "--no-plots", "--out", out, "--set", "task.steps=30", "--set", "train.episodes=40", "--set", "train.offline_updates=50",
		"--set", "train.validation_cases=2", "--set", "train.test_cases=3",
	}, more...)
}

func TestTrainWritesAPolicyThatItsCommandMakesAgain(t *testing.T) {
	out := filepath.Join(t.TempDir(), "new", "policy.json")
	report := decode[trainReport](t, succeed(t, brief(out, "--json", "--no-plots=false", "--seed", "7")...))
	if !report.Passed || report.Episodes != 40 || report.Test.Cases != 3 || len(report.Files) != 4 {
		t.Fatalf("%+v", report)
	}
	if rows := parseRows(t, readText(t, report.Files[1])); rows[len(rows)-1].real("best_task_cost") != float64(report.Validation.TaskCost) {
		t.Errorf("the metrics end with %v", rows[len(rows)-1])
	}
	if !strings.HasPrefix(readText(t, report.Files[3]), "\x89PNG") {
		t.Error("there is no learning curve")
	}
	policy, err := mad.Parse([]byte(readText(t, out)))
	if err != nil || policy.Origin.Seed != 7 || !strings.Contains(policy.Origin.Config, "task.steps: 30") {
		t.Fatalf("%v, %+v", err, policy)
	}
	again := filepath.Join(t.TempDir(), "again.json")
	succeed(t, append(strings.Fields(policy.Origin.Command)[1:], "--out", again, "--workers", "1", "--no-plots")...)
	if readText(t, again) != readText(t, out) {
		t.Errorf("%q makes another file", policy.Origin.Command)
	}
	succeed(t, brief(again, "--init", out)...)
}

// interrupter cancels a context at the first line of progress, as Ctrl-C would.
type interrupter struct {
	strings.Builder
	cancel func()
}

func (i *interrupter) Write(text []byte) (int, error) {
	i.cancel()
	return i.Builder.Write(text)
}

func TestAStoppedTrainingKeepsItsPolicyAndResumes(t *testing.T) {
	folder := t.TempDir()
	whole, out := filepath.Join(folder, "whole.json"), filepath.Join(folder, "policy.json")
	succeed(t, brief(whole)...)

	ctx, cancel := context.WithCancel(t.Context())
	stderr := &interrupter{cancel: cancel}
	if status := run(ctx, brief(out), nil, stderr, stderr); status != exitInterrupted || !strings.Contains(stderr.String(), "--resume") {
		t.Fatalf("status %d: %s", status, stderr)
	}
	trajectory(t, "--policy", out, "--steps", "2")
	if report := decode[trainReport](t, succeed(t, brief(out, "--resume", "--stop-after", "20", "--json")...)); report.Episodes != 20 {
		t.Errorf("it stopped after %d episodes", report.Episodes)
	}
	expectRefusal(t, "Seed 1, not 2", brief(out, "--resume", "--seed", "2")...)
	succeed(t, brief(out, "--resume", filepath.Join(folder, "policy.checkpoint"))...)
	if readText(t, out) != readText(t, whole) {
		t.Error("the policy differs from that of a training that never stopped")
	}
}

func TestAPolicyThatCollidesFailsButIsKept(t *testing.T) {
	out := filepath.Join(t.TempDir(), "policy.json")
	got := call(t, "", brief(out, "--set", "obstacle.radius=5", "--set", "policy.form=plain")...)
	if got.status != exitCheckFailed || !strings.Contains(got.stderr, "still collides in 5 of 5") || !strings.Contains(got.stderr, "nothing guarantees") ||
		!strings.Contains(got.stdout, "violated on 0 of 1560 training steps") || readText(t, out) == "" {
		t.Errorf("%+v", got)
	}
}

func TestTrainSaysHowOftenTheFilterSteppedIn(t *testing.T) {
	out := filepath.Join(t.TempDir(), "policy.json")
	// The obstacle comes within the brief episode, and so short a training leaves it to the filter.
	args := brief(out, "--set", "filter.avoid=true", "--set", "obstacle.position=[0.6, 0.5]", "--set", "obstacle.velocity=[-0.5, 0]", "--stop-after", "4")
	report := decode[trainReport](t, succeed(t, append(args, "--json")...))
	if a, share := report.Avoidance, report.Test.InterventionShare; a == nil || a.Collisions > 0 || a.InterventionShare == 0 || share == nil || *share == 0 {
		t.Fatalf("%+v", report)
	}
	if text := report.text(); !strings.Contains(text, "contact in 0 training episodes") || strings.Count(text, "the filter stepped in on") != 3 {
		t.Error(text)
	}
	if !strings.Contains(readText(t, out), `train.margin: 0.0\n`) || !strings.Contains(readText(t, strings.TrimSuffix(out, "json")+"metrics.csv"), ",best_intervention_share\n") {
		t.Error("the default margin is not zero, or the metrics lack the share")
	}
}

func TestTrainRefusesBeforeItWrites(t *testing.T) {
	out, notes := filepath.Join(t.TempDir(), "out", "policy.json"), writeTemp(t, "notes.json", "my notes")
	for want, args := range map[string][]string{
		"needs --out":                      {"--out", ""},
		"is a folder":                      {"--out", t.TempDir()},
		"was not written by train":         {"--out", notes},
		"not a policy file":                {"--init", notes},
		"trained for 2 states":             {"--init", "pendulum", "--config", "cartpole"},
		"no checkpoint at":                 {"--resume"},
		"is not a checkpoint":              {"--resume", notes},
		"--then-simulate needs --bag":      {"--then-simulate"},
		"gone":                             {"--bag", "gone"},
		"below 1 for the loop":             {"--set", "policy.max_radius=1"},
		"must be [least, greatest]":        {"--set", "ranges.plant.mass=[0.3,0.2]"},
		"ranges.obstacle.position_max has": {"--set", "ranges.obstacle.position_min=[1,1]"},
		"1 to 100000 for training":         {"--set", "task.steps=200000"},
	} {
		expectRefusal(t, want, brief(out, args...)...)
	}
	if _, err := os.Stat(filepath.Dir(out)); err == nil || readText(t, notes) != "my notes" {
		t.Error("a refused call wrote something")
	}
}

func TestAPolicyFromBagsMustNotBeWorseThanItsInit(t *testing.T) {
	for _, c := range []struct {
		name      string
		init, now training.Score
		passed    bool
	}{
		{"cheaper", training.Score{Cases: 9, Cost: 600}, training.Score{Cost: 450}, true},
		{"dearer", training.Score{Cases: 9, Cost: 600}, training.Score{Cost: 610}, false},
		{"as dear", training.Score{Cases: 9, Cost: 600}, training.Score{Cost: 601}, true},
		{"cheaper but unsettled", training.Score{Cases: 9, Cost: 600}, training.Score{Cost: 450, Unsettled: 1}, false},
		{"dearer but settled", training.Score{Cases: 9, Cost: 600, Unsettled: 1}, training.Score{Cost: 700}, true},
		{"dearer but clear", training.Score{Cases: 9, Cost: 200, Collisions: 9}, training.Score{Cost: 450}, true},
		{"no init", training.Score{}, training.Score{Cost: 450}, true},
	} {
		if report := newTrainReport(training.Progress{}, c.now, c.init, mad.Obstacle, nil, false); report.Passed != c.passed {
			t.Errorf("%s: the verdict is %v", c.name, report.verdict())
		}
	}
}

func TestTrainFromBags(t *testing.T) {
	folder := t.TempDir()
	out, bags := filepath.Join(folder, "policy.json"), []string{"--json"}
	for _, steps := range []string{"20", "40"} {
		bag := filepath.Join(folder, steps)
		trajectory(t, "--steps", steps, "--record", bag, "--set", "policy.exploration=0.3")
		bags = append(bags, "--bag", bag)
	}
	for _, more := range [][]string{nil, {"--filter-status-topic", "none"}, {"--then-simulate", "--init", "pendulum"}} {
		report := decode[trainReport](t, succeed(t, brief(out, slices.Concat(bags, more)...)...))
		use := report.Recordings
		if use.Episodes != 2 || use.Transitions != 19+30 || use.Dropped["after task.steps"] != 9 || use.Dropped["before a gap or an episode's end"] != 2 {
			t.Errorf("%v: %+v", more, use)
		}
		if simulated := slices.Contains(more, "--then-simulate"); simulated != (report.Steps > 0) || report.Updates < 50 {
			t.Errorf("%v: %d simulated steps and %d updates", more, report.Steps, report.Updates)
		}
	}
	// Two episodes, a reckless rate and no imitation can only spoil a trained policy.
	reckless := slices.Concat(bags[1:], []string{"--init", "pendulum", "--set", "train.imitation=0", "--set", "train.actor_rate=0.1"})
	if chosen := decode[trainReport](t, succeed(t, brief(out, append(reckless, "--json")...)...)); chosen.Test.TaskCost > sameCost*chosen.Init.TaskCost {
		t.Errorf("validation chose %+v over %+v", chosen.Test, chosen.Init)
	}
	got := call(t, "", brief(out, append(reckless, "--bag-only")...)...)
	if got.status != exitCheckFailed || !strings.Contains(got.stderr, "worse than --init") || !strings.Contains(got.stderr, "do not end at the target") ||
		!strings.Contains(got.stdout, "--init      3 cases") {
		t.Errorf("%+v", got)
	}
	got = call(t, "", brief(out, append(bags[:3], "--obstacle-topic", "none")...)...)
	if got.status != exitBadInput || !strings.Contains(got.stderr, "19 without the config's obstacles") {
		t.Errorf("%+v", got)
	}
}

func TestAnEarlierPolicySurvives(t *testing.T) {
	folder := t.TempDir()
	good, _ := launch.Policy("pendulum")
	out := writeTemp(t, "good.json", string(good))
	got := call(t, "", "train", "--no-plots", "--out", out, "--stop-after", "4", "--set", "train.validation_cases=2", "--set", "train.test_cases=3")
	candidate := strings.TrimSuffix(out, ".json") + ".candidate.json"
	if got.status != 1 || readText(t, out) != string(good) || !strings.Contains(readText(t, candidate), "--stop-after 4") {
		t.Errorf("an unfinished training: %+v", got)
	}

	out = filepath.Join(folder, "policy.json")
	succeed(t, brief(out, "--seed", "1")...)
	first := readText(t, out)
	report := decode[trainReport](t, succeed(t, brief(out, "--seed", "2", "--json")...))
	if readText(t, report.Previous) != first || !strings.Contains(readText(t, out), "--seed 2") || report.Files[0] != out {
		t.Errorf("a finished training: %+v", report)
	}
	if _, err := os.Stat(filepath.Join(folder, "policy.candidate.json")); err == nil {
		t.Error("the candidate is left")
	}
}

func TestAPictureOfTheUsersIsNeverReplaced(t *testing.T) {
	curve := writeTemp(t, "a.learning.png", "\x89PNG of mine")
	out := strings.TrimSuffix(curve, ".learning.png") + ".json"
	if got := call(t, "", brief(out, "--no-plots=false")...); readText(t, curve) != "\x89PNG of mine" || !strings.Contains(got.stderr, "left alone") {
		t.Errorf("%+v", got)
	}
	if err := os.Remove(curve); err != nil {
		t.Fatal(err)
	}
	for range 2 {
		if got := call(t, "", brief(out, "--no-plots=false")...); strings.Contains(got.stderr, "left alone") {
			t.Errorf("its own curve: %+v", got)
		}
	}
	if _, err := png.Decode(strings.NewReader(readText(t, curve))); err != nil {
		t.Error(err)
	}
	expectRefusal(t, "positions.png was not written by this command", "sim", "--out", filepath.Dir(writeTemp(t, "positions.png", "mine")))
}

func TestAPolicyUnderAnotherProblemIsWarnedOf(t *testing.T) {
	warnings := func(args ...string) string {
		return call(t, "", append([]string{"sim", "--no-plots", "--out", t.TempDir()}, args...)...).stderr
	}
	for _, name := range launch.Configs() {
		if got := warnings("--config", name); got != "" {
			t.Errorf("%s: %s", name, got)
		}
	}
	for setting, want := range map[string]string{
		"model.dt=0.01": "model.dt is 0.01, and was 0.05", "limits.u_max=2": "limits.u_max is [2.0], and was [3.0]",
		"obstacle.velocity=[-0.5,0]": "its speed is 0.50 m/s, and was 0.20 to 0.20", "plant.mass=0.21": "", "task.start=[1,0]": "", "state_timeout=1": "",
	} {
		if got := warnings("--set", "task.start=[0,0]", "--set", setting); !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("%s gives %q, want %q", setting, got, want)
		}
	}

	arm, _ := launch.Robot("arm")
	robot, policy := writeTemp(t, "mine.urdf", string(arm)), filepath.Join(t.TempDir(), "policy.json")
	keys := []string{"--set", "model.urdf=" + robot, "--set", "task.steps=30"}
	succeed(t, brief(policy, append(keys, "--stop-after", "4")...)...)
	before := warnings(append(keys, "--policy", policy)...)
	if err := os.WriteFile(robot, []byte(strings.Replace(string(arm), `<mass value="1.0"`, `<mass value="1.1"`, 1)), 0o600); err != nil {
		t.Fatal(err)
	}
	if after := warnings(append(keys, "--policy", policy)...); before != "" || !strings.Contains(after, "dynamics have changed") {
		t.Errorf("before the URDF is edited %q, and after %q", before, after)
	}
}

func TestTrainRunsTheQuickChecksFirst(t *testing.T) {
	policy := filepath.Join(t.TempDir(), "policy.json")
	expectRefusal(t, `the check "integration" failed`, brief(policy, "--set", "model.dt=0.4", "--set", "filter.horizon=3", "--set", "task.start=[0.01,0]",
		"--set", "task.start_min=[-0.01,0]", "--set", "task.start_max=[0.01,0]")...)
	if _, err := os.Stat(policy); err == nil {
		t.Error("a policy was written")
	}
}
