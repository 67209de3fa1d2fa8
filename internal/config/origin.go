package config

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/core/model"
)

// dynamicsComment leads the line of an origin that stands for the model, since a URDF can change under its name.
const dynamicsComment = "# dynamics: "

// unusedAvoidKeys removes the keys of collision avoidance that are off, which programs from before it would refuse.
var unusedAvoidKeys = strings.NewReplacer("    filter.avoid: false\n", "", "    obstacle.error: 0.0\n", "", "    model.srdf: \"\"\n", "")

// Origin returns the config as a policy file records it.
func (c *Config) Origin(p *loop.Problem) string {
	config := string(c.Marshal())
	if !c.Filter.Avoid {
		config = unusedAvoidKeys.Replace(config)
	}
	return fmt.Sprintf("%s%s%.9g\n", config, dynamicsComment, sampleDynamics(p))
}

// sampleDynamics sums the sizes of the rates at one state and input that have nothing special about them.
func sampleDynamics(p *loop.Problem) (sum float64) {
	x, u := p.Rest()
	for _, values := range [][]float64{x, u} {
		for i := range values {
			values[i] += 0.3 + 0.1*float64(i)
		}
	}
	rate := make([]float64, len(x))
	model.Own(p.Dynamics).Rate(rate, x, u)
	for _, r := range rate {
		sum += math.Log1p(math.Abs(r))
	}
	return sum
}

// PolicyWarnings says why a policy may not do here what it did in training. Nil has no warnings.
// With own, the problem is the caller's and not the config's.
func (c *Config) PolicyWarnings(policy *mad.Policy, p *loop.Problem, own bool) (warnings []string) {
	if policy == nil {
		return nil
	}
	parameters := policy.Parameters()
	warnings = FormWarnings(c.PolicyFile, parameters.Design.Form, p)
	var differences []string
	if trained, err := Parse("origin", []byte(parameters.Origin.Config)); err == nil && !own && trained.IsSet("model.dt") {
		differences = c.differences(trained)
	} else if period := parameters.Design.Period; period != p.Period {
		differences = []string{fmt.Sprintf("the period is %v s, and was %v s", p.Period, period)}
	}
	_, recorded, _ := strings.Cut(parameters.Origin.Config, dynamicsComment)
	if was, err := strconv.ParseFloat(strings.TrimSpace(recorded), 64); err == nil && differences == nil && math.Abs(sampleDynamics(p)-was) > 1e-6*was {
		differences = []string{"the model's dynamics have changed"}
	}
	if differences != nil {
		warnings = append(warnings, fmt.Sprintf("policy %s was trained on another problem, and may collide or not settle: %s; "+
			"check it with eval, or train one for this config", c.PolicyFile, strings.Join(differences, "; ")))
	}
	if err := policy.CheckCase(p.Nominal); err != nil {
		warnings = append(warnings, fmt.Sprintf("policy %s is outside the ranges that it was trained on, and may collide: %v", c.PolicyFile, err))
	}
	return warnings
}

// rangesOf works out the ranges of a policy whose file has none, from the config that it records. They are nil if that fails.
func rangesOf(origin mad.Origin, p *loop.Problem) []mad.Range {
	const draws = 512
	trained, err := Parse("origin", []byte(origin.Config))
	if err != nil || p.Task.Tip == nil || !trained.IsSet("model.dt") || trained.checkObstacles() != nil {
		return nil
	}
	trained.Task.StartMin = nil // only the obstacles are drawn, which need no URDF
	for _, b := range trained.boxes() {
		if len(b.low) > 0 && (len(b.low) != len(*b.value) || len(b.high) != len(b.low)) {
			return nil
		}
	}
	if slices.ContainsFunc(trained.intervals(), func(in interval) bool { return len(in.ends) != 0 && len(in.ends) != 2 }) {
		return nil
	}
	random, cases := rand.New(rand.NewPCG(1, 1)), make([]loop.Case, draws)
	for i := range cases {
		_, drawn := trained.keysAt(random.Float64)
		if cases[i].Obstacles = drawn.obstacles(); trained.Ranges.Mirror && i%2 == 1 {
			mirror(cases[i].Obstacles)
		}
	}
	target, _ := p.Rest()
	return mad.NewRanges(p.Task.Tip(target), cases)
}

// differences lists the keys that shape what a policy meets, and that are not as they were in its training.
// The simulated plant is left out, since it is there to differ.
func (c *Config) differences(trained *Config) (differences []string) {
	shaping := []string{"model.", "limits.", "filter.", "schedule.", "robust.", "task.link", "task.point"}
	for _, p := range table {
		now, was := c.value(p), trained.value(p)
		if p.Locate != nil { // a file may have moved
			now, was = fileName(now), fileName(was)
		}
		shapes := slices.ContainsFunc(shaping, func(prefix string) bool { return strings.HasPrefix(p.Name, prefix) })
		if shapes && p.Name != "filter.budget" && p.Name != "model.joint" && Format(now) != Format(was) {
			differences = append(differences, fmt.Sprintf("%s is %s, and was %s", p.Name, Format(now), Format(was)))
		}
	}
	low, high := trained.Task.StartMin, trained.Task.StartMax
	if len(low) == 0 {
		low, high = trained.Task.Start, trained.Task.Start
	}
	if start := c.Task.Start; !slices.Equal(start, trained.Task.Start) && !inBox(start, low, high) {
		differences = append(differences, fmt.Sprintf("task.start is %s, and was from %s to %s", Format(start), Format(low), Format(high)))
	}
	return differences
}

func fileName(path any) string {
	_, name := filepath.Split(fmt.Sprint(path))
	return name
}

func inBox(point, low, high []float64) bool {
	if len(low) != len(point) || len(high) != len(point) {
		return false
	}
	for i, v := range point {
		if v < low[i] || v > high[i] {
			return false
		}
	}
	return true
}
