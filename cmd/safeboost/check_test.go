package main

import (
	"image/png"
	"os"
	"path/filepath"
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
		if failed, report := failures(t, "--config", name); len(failed) > 0 || len(report.Checks) != 6 {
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
	} {
		if failed, _ := failures(t, "--config", c.config, "--set", c.set); !strings.Contains(failed[c.finding], c.want) {
			t.Errorf("%s with %s: %v, want %s: %s", c.config, c.set, failed, c.finding, c.want)
		}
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
