package main

import (
	"encoding/csv"
	"encoding/json"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// outcome is what a user sees of one call.
type outcome struct {
	status         int
	stdout, stderr string
}

func call(t *testing.T, stdin string, args ...string) outcome {
	t.Helper()
	var stdout, stderr strings.Builder
	status := run(t.Context(), args, strings.NewReader(stdin), &stdout, &stderr)
	return outcome{status, stdout.String(), stderr.String()}
}

// succeed returns the standard output of a call that must exit with 0.
func succeed(t *testing.T, args ...string) string {
	t.Helper()
	got := call(t, "", args...)
	if got.status != exitDone {
		t.Fatalf("%v: status %d\n%s%s", args, got.status, got.stdout, got.stderr)
	}
	return got.stdout
}

// expectRefusal checks for status 2, with one line that has the text in it, and no other output.
func expectRefusal(t *testing.T, want string, args ...string) {
	t.Helper()
	got := call(t, "", args...)
	if got.status != exitBadInput || got.stdout != "" || strings.Count(got.stderr, "\n") != 1 || !strings.Contains(got.stderr, want) {
		t.Errorf("%v: %+v, want status 2 and one line with %q", args, got, want)
	}
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %q", err, text)
	}
	return value
}

func writeTemp(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

func readText(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// row is a CSV row by its columns' names.
type row map[string]string

func (r row) real(column string) float64 {
	v, err := strconv.ParseFloat(r[column], 64)
	if err != nil {
		panic(err)
	}
	return v
}

func parseRows(t *testing.T, text string) []row {
	t.Helper()
	lines, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	rows := make([]row, len(lines)-1)
	for i, cells := range lines[1:] {
		rows[i] = row{}
		for j, cell := range cells {
			rows[i][lines[0][j]] = cell
		}
	}
	return rows
}

// trajectory runs sim with no figures, and returns its rows.
func trajectory(t *testing.T, args ...string) []row {
	t.Helper()
	out := t.TempDir()
	succeed(t, append([]string{"sim", "--no-plots", "--out", out}, args...)...)
	return parseRows(t, readText(t, out, "trajectory.csv"))
}

func TestBadInputGetsOneLineAndLeavesNothing(t *testing.T) {
	out := filepath.Join(t.TempDir(), "out")
	for want, args := range map[string][]string{
		"outside the limits: theta":       {"--x0", "2.7,0"},
		"task.start is [-3.0, 0.0]":       {"--set", "task.start=[-3,0]"},
		"x_max":                           {"--x0", "2.59,15"},
		"theta is NaN":                    {"--x0", "nan,0"},
		"needs 2 (theta, omega)":          {"--x0", "1"},
		`"up" is not a number`:            {"--x0", "up,0"},
		"unknown key filter.horizn":       {"--set", "filter.horizn=3"},
		"robot.yaml:2: unknown key":       {"--config", writeTemp(t, "robot.yaml", "model:\n  weight: 1\n")},
		"rho_bar is 1, but must be below": {"--set", "schedule.rho_bar=1"},
		"filter.r[0] is 0, but must be":   {"--set", "filter.r=[0]"},
		"filter.r is -1, but must be":     {"--set", "filter.r=-1"},
		"model.mass is NaN":               {"--set", "model.mass=.nan"},
		"the form key=value":              {"--set", "model.mass"},
		"--steps: task.steps is 0":        {"--steps", "0"},
		"neither a file nor a shipped":    {"--config", "pendulm"},
		`policy "gone.json" is neither`:   {"--policy", "gone.json"},
		"is an empty file":                {"--policy", writeTemp(t, "policy.json", "")},
		`inputs.csv:3: u_l is "x"`:        {"--inputs", writeTemp(t, "inputs.csv", "u_l\n1\nx\n")},
		"--inputs or --policy, not both":  {"--inputs", "a.csv", "--policy", "b.json"},
		"unknown flag: --fast":            {"--fast"},
	} {
		expectRefusal(t, want, append([]string{"sim", "--out", out}, args...)...)
	}
	expectRefusal(t, "needs --out", "sim", "--policy", "none")
	expectRefusal(t, "task.start_max", "eval", "--out", out, "--set", "task.start_max=[3,0]")
	expectRefusal(t, "unknown command", "simulate")
	if _, err := os.Stat(out); err == nil {
		t.Error("a refused call made its folder")
	}
}

func TestVersion(t *testing.T) {
	if got := succeed(t, "--version"); !strings.HasPrefix(got, "safeboost version "+version+" (") {
		t.Error(got)
	}
}

func TestCompletion(t *testing.T) {
	for typed, want := range map[string]string{
		"sim --config pen": "pendulum\n", "eval --policy n": "none\n", "config pen": "pendulum\n",
		"solve --set filter.ho": "filter.horizon=\t", "sim --set schedule.shape=l": "schedule.shape=linear\n",
	} {
		if got := succeed(t, append([]string{"__complete"}, strings.Fields(typed)...)...); !strings.HasPrefix(got, want) {
			t.Errorf("%s: %q, want %q first", typed, got, want)
		}
	}
	if !strings.Contains(succeed(t, "completion", "bash"), "__start_safeboost") {
		t.Error("no script for bash")
	}
}

func TestAPrintedConfigIsAStartingPoint(t *testing.T) {
	text := succeed(t, "config", "pendulum", "--set", "model.mass:=0.3")
	if !strings.Contains(text, "      ## Mass at the pendulum's tip. [kg]\n      mass: 0.3\n") {
		t.Errorf("the mass is not explained in:\n%s", text)
	}
	values := decode[map[string]any](t, succeed(t, "config", "--json", writeTemp(t, "robot.yaml", text)))
	if values["model.mass"] != 0.3 || values["plant.mass"] != 0.3 {
		t.Error(values)
	}
}

func TestAnEmptyConfigIsPointedOut(t *testing.T) {
	if got := call(t, "", "config", writeTemp(t, "robot.yaml", "")); got.status != exitDone || !strings.Contains(got.stderr, "has no keys") {
		t.Errorf("status %d, %q", got.status, got.stderr)
	}
}
