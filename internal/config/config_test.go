package config

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/launch"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func allValues(c *Config) map[string]any {
	all := map[string]any{}
	for _, p := range table {
		all[p.Name] = c.value(p)
	}
	return all
}

func expectEqual(t *testing.T, what string, got, want any) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func TestDefaultsAreThePapers(t *testing.T) {
	want := loop.Paper()
	for _, c := range []*Config{Default(), must(Load("pendulum"))} {
		got := must(c.Problem())
		expectEqual(t, "model", got.Dynamics, want.Dynamics)
		expectEqual(t, "limits", got.Filter.Limits, want.Filter.Limits)
		expectEqual(t, "filter", []any{got.Period, got.Filter.Horizon, got.Filter.Cost, got.Filter.Schedule},
			[]any{want.Period, want.Filter.Horizon, want.Filter.Cost, want.Filter.Schedule})
		expectEqual(t, "task", []any{got.Task.Steps, got.Task.Weights, got.Nominal.Obstacles},
			[]any{want.Task.Steps, want.Task.Weights, want.Nominal.Obstacles})
	}
}

func TestVersion1StillMeansTheSame(t *testing.T) {
	c := must(Load("testdata/version1.yaml"))
	p := must(c.Problem())
	expectEqual(t, "model", []any{p.Dynamics, p.Period, p.Names.Joints},
		[]any{model.Pendulum{Mass: 0.25, Length: 0.4, Damping: 0.03, Gravity: 9.8}, 0.04, []string{"hinge"}})
	expectEqual(t, "filter", []any{p.Filter.Horizon, p.Filter.Limits, p.Filter.Cost, p.Filter.Schedule}, []any{
		25, psf.Limits{StateMin: []float64{-2.7, math.Inf(-1)}, StateMax: []float64{2.5, 18}, InputMin: []float64{-2}, InputMax: []float64{2.5}},
		psf.Cost{State: []float64{40, 5}, Input: []float64{0.2}}, psf.Schedule{Shape: psf.Linear, RhoBar: 0.4, Epsilon: 0.1, RhoMax: 8},
	})
	expectEqual(t, "task", []any{p.Task.Steps, p.Task.Weights, p.Nominal.Start, p.Nominal.Obstacles, c.Task.StartMin, c.PolicyFile}, []any{
		300, task.Weights{State: []float64{5, 2}, Input: 0.02, InputChange: 0.1}, []float64{1, 0.5},
		[]task.Obstacle{{Position: task.Point{0.9, 0.4}, Velocity: task.Point{-0.1, 0.01}, Radius: 0.1}}, []float64{-1, 0}, NoPolicy,
	})
	truth := p.Nominal.Plant
	expectEqual(t, "plant", []any{c.Plant.Mass, c.Plant.Length, truth.Delay, truth.Noise, truth.Seed},
		[]any{0.26, 0.4, 0.01, []float64{0.001, 0.01}, uint64(4)})
}

func TestWrittenConfigsReadBack(t *testing.T) {
	awkward := must(Load("testdata/version1.yaml"))
	for key, value := range map[string]any{"model.joint": `on: "#1" \ é`, "schedule.epsilon": 1e-20} {
		if err := awkward.SetValue(key, value); err != nil {
			t.Fatal(err)
		}
	}
	configs := []*Config{Default(), awkward}
	for _, name := range launch.Configs() {
		configs = append(configs, must(Load(name)))
	}
	for _, c := range configs {
		must(c.Problem())
		expectEqual(t, "marshalled", allValues(must(Parse("marshalled", c.Marshal()))), allValues(c))
		expectEqual(t, "explained", allValues(must(Parse("explained", c.Explain()))), allValues(c))
		uncommented := regexp.MustCompile(`(?m)^( +)# `).ReplaceAll(c.Explain(), []byte("$1"))
		expectEqual(t, "uncommented", allValues(must(Parse("uncommented", uncommented))), allValues(c))
	}
}

func TestFormsOfOneFile(t *testing.T) {
	for _, text := range []string{
		"model:\n  mass: 3.0\nlimits:\n  u_max: [2.0]\n",
		"model.mass: 3\nlimits.u_max: 2\n",
		"\ufeff---\r\nmodel: {mass: 3e0}\r\nlimits:\r\n  u_max:\r\n    - +2\r\nfilter:\r\n",
		"/**:\n  ros__parameters:\n    use_sim_time: true\n    model: {mass: 3}\n    limits: {u_max: [2]}\n",
		"rig:\n  filter_node:\n    ros__parameters: {model.mass: 3}\n/**:\n  ros__parameters: {model.mass: 1, limits.u_max: [2]}\n",
		"controller_manager:\n  ros__parameters: {update_rate: 500}\n/**:\n  ros__parameters: {model.mass: 3, limits.u_max: [2]}\n",
	} {
		c, err := Parse("robot.yaml", []byte(text))
		if err != nil {
			t.Errorf("%q: %v", text, err)
			continue
		}
		expectEqual(t, text, []any{c.Model.Mass, c.Plant.Mass, c.Limits.UMax, c.Model.Length}, []any{3.0, 3.0, []float64{2}, 0.5})
	}
}

func TestFaultsAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"\nschedule:\n  rho_bar: 1.2":              "robot.yaml:3: schedule.rho_bar is 1.2, but must be below 1 for the loop to be stable",
		"filter:\n  horizn: 3":                     "robot.yaml:2: unknown key filter.horizn (did you mean filter.horizon?)",
		"horizon: 3":                               "did you mean filter.horizon?",
		"filter: 3":                                "filter is a section",
		"filter.horizon: 2.5":                      "must be a whole number",
		"filter.horizon: 010":                      "without a leading zero",
		"filter.r: [0]":                            "filter.r[0] is 0, but must be positive",
		"filter.q: [1]":                            "robot.yaml:1: filter.q has 1 value, but needs 2 (theta, omega)",
		"filter.q: [[1, 2]]":                       "nested",
		"model.mass: .nan":                         "model.mass is NaN, but must be a number",
		"model.mass: .inf":                         "must be finite",
		"model.mass: 0,3":                          "with a decimal point",
		"model.mass: '0.3'":                        "without quotes",
		"model.mass:":                              "model.mass is empty",
		"model.mass: 1\nmodel: {mass: 2}":          "robot.yaml:2: model.mass is given twice, here and on line 1",
		"model.mass: &m 1\nplant.mass: *m":         "aliases",
		"model:\n\tmass: 1":                        "robot.yaml:2: YAML must be indented with plain spaces",
		"model:\n  mass:\u00a01\n  length: 2":      "robot.yaml:2: there is a no-break space",
		"```yaml\nmodel.mass: 1\n```":              "robot.yaml:1: a Markdown fence",
		"model.mass: 1\n---\nmodel.length: 2":      "second YAML document",
		"/**:\n  ros_parameters:\n    model.dt: 1": "two underscores",
		"new.key: 1\nconfig_version: 2":            "needs a newer safeboost",
		"schedule.shape: round":                    "one of smooth, linear, fixed",
		"task.start_min: [2.6, 0]":                 "must not be above task.start_max",
		"[1, 2]":                                   "key: value",
		"a\x00b":                                   "not a text file",
		strings.Repeat("a: {", 99) + strings.Repeat("}", 99): "nested 16 deep",
		"filter.q: [" + strings.Repeat("1,", 2000) + "]":     "at most 1024",
		strings.Repeat("#", MaxFileSize+1):                   "limit of 1 MiB",
	} {
		c, err := Parse("robot.yaml", []byte(text))
		if err == nil {
			_, err = c.Problem()
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: error %v, want %q", text, err, want)
		}
	}
}

func TestPathsAreRelativeToTheFile(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "robot.yaml")
	for given, want := range map[string]string{"mine.json": filepath.Join(folder, "mine.json"), NoPolicy: NoPolicy} {
		if err := os.WriteFile(path, []byte("policy.file: "+given), 0o644); err != nil {
			t.Fatal(err)
		}
		expectEqual(t, given, must(Load(path)).PolicyFile, want)
	}
}

func TestARefusedValueAndAClonesChangesLeaveNoTrace(t *testing.T) {
	c := Default()
	if c.Set("filter.q", "[1, -1]") == nil {
		t.Error("a negative weight was taken")
	}
	clone := c.Clone()
	clone.Limits.UMax[0] = 7
	if err := clone.Set("model.mass", "1"); err != nil || c.IsSet("model.mass") {
		t.Errorf("error %v, set in the original: %v", err, c.IsSet("model.mass"))
	}
	expectEqual(t, "values", allValues(c), allValues(Default()))
}

func FuzzParse(f *testing.F) {
	f.Add(must(os.ReadFile("testdata/version1.yaml")))
	f.Add(Default().Marshal())
	f.Fuzz(func(t *testing.T, data []byte) {
		if c, err := Parse("fuzzed", data); err == nil && c.Validate() == nil {
			expectEqual(t, "marshalled", allValues(must(Parse("marshalled", c.Marshal()))), allValues(c))
		}
	})
}
