package main

import (
	"context"
	"image/png"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/safeboost/safeboost/launch"
)

// failures leaves out the timing, which depends on the machine.
func failures(t *testing.T, args ...string) (failed map[string]string, report checkReport) {
	t.Helper()
	got := call(t, "", append([]string{"check", "--json"}, args...)...)
	report, failed = decode[checkReport](t, got.stdout), map[string]string{}
	if want := map[bool]int{true: exitDone, false: exitCheckFailed}[report.Passed]; got.status != want {
		t.Errorf("%v: status %d, want %d", args, got.status, want)
	}
	for _, finding := range report.Checks {
		if !finding.Passed && finding.Name != "timing" {
			failed[finding.Name] = finding.Detail
		}
	}
	return failed, report
}

func TestCheckPassesTheShippedConfigs(t *testing.T) {
	for _, name := range launch.Configs() {
		if failed, report := failures(t, "--config", name); len(failed) > 0 || len(report.Checks) < 6 {
			t.Errorf("%s: %+v", name, report)
		}
	}
}

func TestCheckNamesWhatIsWrong(t *testing.T) {
	text, _ := launch.Robot("cartpole")
	sideways := writeTemp(t, "sideways.urdf", strings.Replace(string(text), `<axis xyz="0 1 0"/>`, `<axis xyz="1 0 0"/>`, 1))
	for _, c := range []struct{ config, set, finding, want string }{
		{"cartpole", "model.urdf=" + sideways, "controllable", "reach 2 of 4 directions, and not hinge_pos, hinge_vel"},
		{"cartpole", "model.urdf=" + sideways, "terminal", "cannot be stabilised"},
		{"pendulum", "filter.horizon=1", "controllable", "need 2 steps"},
		{"pendulum", "limits.u_min=-0.6", "starts", "task.start is [2.5, 0.0]"},
		{"arm", "model.substeps=1", "integration", "raise model.substeps"},
		{"pendulum", "model.delay=0.3", "starts", "before the first command acts, theta is"},
		{"pendulum", "model.damping=1e9", "integration", "nothing was measured"},
	} {
		if failed, _ := failures(t, "--config", c.config, "--set", "filter.avoid=false", "--set", c.set); !strings.Contains(failed[c.finding], c.want) {
			t.Errorf("%s with %s: %v, want %s: %s", c.config, c.set, failed, c.finding, c.want)
		}
	}
}

func TestAStartMustOutlastTheDelay(t *testing.T) {
	for _, c := range []struct{ delay, start, want string }{
		{"0.1", "[2.58,0]", "before the first command acts, theta is"},
		{"0.075", "[2.6,0]", "before the first command acts, theta is"},
		{"0.1", "[2,4.5]", "by then no plan"},
		{"0", "[2,4.5]", ""},
		{"0", "[2.58,0]", ""},
		{"0.1", "[2.5,0]", ""},
	} {
		sets := []string{"--set", "model.delay=" + c.delay, "--set", "task.start=" + c.start}
		failed, _ := failures(t, sets...)
		sim := call(t, "", append([]string{"sim", "--steps", "10", "--out", t.TempDir()}, sets...)...)
		if refused := c.want != ""; (len(failed) > 0) != refused || (sim.status == exitBadInput) != refused ||
			!strings.Contains(failed["starts"], c.want) || !strings.Contains(sim.stderr, c.want) {
			t.Errorf("%+v: check fails %v, and sim gives %+v", c, failed, sim)
		}
	}
}

func TestCheckPassesStrongDamping(t *testing.T) {
	text, _ := launch.Robot("arm")
	damped := writeTemp(t, "damped.urdf", regexp.MustCompile(`damping="[^"]*"`).ReplaceAllString(string(text), `damping="3"`))
	for _, args := range [][]string{{"--set", "model.damping=5", "--set", "task.start=[0.1,0]", "--set", "task.start_min=[-0.1,0]", "--set", "task.start_max=[0.1,0]"},
		{"--config", writeTemp(t, "damped.yaml", "model: {urdf: "+damped+"}")}} {
		if failed, _ := failures(t, args...); len(failed) > 0 {
			t.Errorf("%v: %v", args, failed)
		}
	}
}

// cancelOnWrite stands for a user who interrupts at the first line of progress.
type cancelOnWrite context.CancelFunc

func (c cancelOnWrite) Write(text []byte) (int, error) {
	c()
	return len(text), nil
}

func TestAnInterruptedCheckWritesNothing(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	out := t.TempDir()
	status := run(ctx, []string{"check", "--out", out}, nil, io.Discard, cancelOnWrite(cancel))
	if files, _ := os.ReadDir(out); status != exitInterrupted || len(files) > 0 {
		t.Errorf("status %d, files %v", status, files)
	}
}

func TestCheckDrawsAWiderSetUnderLQR(t *testing.T) {
	out := t.TempDir()
	_, report := failures(t, "--set", "limits.u_min=-0.6", "--set", "limits.u_max=0.6", "--set", "filter.horizon=8", "--out", out)
	if lqr, equality := report.FeasibleShare["lqr"]["pivot"], report.FeasibleShare["equality"]["pivot"]; !(equality > 0.01 && lqr > 1.1*equality && lqr < 0.2) {
		t.Errorf("the feasible shares are %v", report.FeasibleShare)
	}
	file, err := os.Open(filepath.Join(out, "feasible_starts.png"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if _, err := png.Decode(file); err != nil {
		t.Error(err)
	}
}
