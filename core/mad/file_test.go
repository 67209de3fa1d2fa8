package mad_test

import (
	"bytes"
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
)

func sample(tb testing.TB) []byte {
	tb.Helper()
	data, err := os.ReadFile("testdata/version1.json")
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

// The expected values are from testdata/version1.py, a second implementation.
func TestVersion1KeepsItsMeaning(t *testing.T) {
	p := loop.Paper()
	policy, err := mad.Load(sample(t), p)
	if err != nil {
		t.Fatal(err)
	}
	for step, want := range []float64{-0.023508634394851503, -0.2217229032668307, -0.2189893367382857} {
		got := policy.Propose([]float64{0.3 - 0.1*float64(step), 0.2}, p.Nominal.Obstacles)[0]
		if math.Abs(got-want) > 1e-9 {
			t.Errorf("step %d: %v, want %v", step, got, want)
		}
		policy.Observe(psf.Step{Input: []float64{0.5}, Certificate: 7})
	}
}

func TestVersion2KeepsItsMeaning(t *testing.T) {
	p := loop.Paper()
	for form, want := range map[string]float64{"threat": 0.1259594675027917, "printed": -0.005016415333790097} {
		data, err := os.ReadFile("testdata/version2_" + form + ".json")
		if err != nil {
			t.Fatal(err)
		}
		policy, err := mad.Load(data, p)
		if err != nil {
			t.Fatal(err)
		}
		var got float64
		for step := range 3 {
			got = policy.Propose([]float64{0.3 - 0.1*float64(step), 0.2}, p.Nominal.Obstacles)[0]
		}
		if ranges := policy.Parameters().Ranges; math.Abs(got-want) > 1e-12 || len(ranges) != 1 || ranges[0].Max.Speed != 0.2 {
			t.Errorf("%s: the third proposal is %v, want %v; the ranges are %v", form, got, want, ranges)
		}
	}
}

func TestAFileComesBackTheSame(t *testing.T) {
	for seed := range uint64(20) {
		r := rand.New(rand.NewPCG(seed, 4))
		want := randomParameters(r, randomProblem(r), mad.Forms()[seed%6], 1)
		want.Ranges = mad.NewRanges(task.Point{}, []loop.Case{randomProblem(r).Nominal})
		want.Origin = mad.Origin{Command: "train '[\n 1, 2\n]'", Seed: math.MaxUint64, Config: "a: [\n 1]\n"}
		data, err := want.Marshal()
		if err != nil {
			t.Fatal(err)
		}
		var compact bytes.Buffer
		if err := json.Compact(&compact, data); err != nil {
			t.Fatal(err)
		}
		for _, saved := range []string{string(data), compact.String(), "\ufeff" + strings.ReplaceAll(string(data), "\n", "\r\n")} {
			got, err := mad.Parse([]byte(saved))
			if diff := cmp.Diff(want, got); err != nil || diff != "" {
				t.Fatalf("seed %d: %v %s", seed, err, diff)
			}
		}
		want.Direction[0].Biases[0] = math.NaN()
		if _, err := want.Marshal(); err == nil {
			t.Error("a NaN was written")
		}
	}
}

func TestDamageIsNamed(t *testing.T) {
	good := string(sample(t))
	edit := func(old, text string) string { return strings.Replace(good, old, text, 1) }
	for _, c := range [][2]string{
		{"", "not a policy file"},
		{"model:\n  mass: 1\n", "not a policy file"},
		{`{"weights": []}`, "not a policy file"},
		{good[:len(good)/2], "ends too early"},
		{good + good, "text after its end"},
		{edit(`"policy_version": 1`, `"policy_version": 4`), "reads versions 1 to 3"},
		{edit(`"reach": 0.2`, `"reach": NaN`), "line "},
		{edit(`"reach": 0.2`, `"reach": "far"`), "design.reach cannot be this string"},
		{edit(`"reach": 0.2`, `"reach": 0.3`), "checksum"},
		{edit(`"reach": 0.2`, `"reach": 0`), "reach holds 0"},
		{edit(`"reach"`, `"raech"`), `unknown field "raech"`},
		{edit(`"max_radius": 0.9`, `"max_radius": 1`), "below 1 for the loop to be stable"},
		{edit(`"biases": [`, `"biases": [1,`), "layer 0: biases has 6 values, but needs 5"},
		{edit(`"disturbance"`, `"magic"`), `the form is "magic"`},
	} {
		if _, err := mad.Parse([]byte(c[0])); err == nil || !strings.Contains(err.Error(), c[1]) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%v, want one line with %q", err, c[1])
		}
	}
}

func FuzzLoad(f *testing.F) {
	// Without its checksum a changed file gets as far as a proposal.
	f.Add(regexp.MustCompile(`"checksum".*`).ReplaceAll(sample(f), nil))
	f.Fuzz(func(t *testing.T, data []byte) {
		p := loop.Paper()
		policy, err := mad.Load(data, p)
		if err != nil {
			return
		}
		if u := policy.Propose(p.Nominal.Start, p.Nominal.Obstacles)[0]; math.IsNaN(u) || math.IsInf(u, 0) {
			t.Errorf("the proposal is %v", u)
		}
	})
}
