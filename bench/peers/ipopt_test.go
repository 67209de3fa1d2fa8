//go:build peers

package peers_test

import (
	"slices"
	"testing"

	"github.com/safeboost/safeboost/bench/peers"
	"github.com/safeboost/safeboost/internal/config"
)

func TestFilterAgreesWithIPOPT(t *testing.T) {
	for _, example := range []struct {
		config string
		sets   map[string]string
	}{
		{"cartpole", map[string]string{"filter.terminal": "lqr"}},
		{"cartpole", map[string]string{"filter.terminal": "equality"}},
		{"arm", map[string]string{"filter.terminal": "lqr"}},
		{"arm", map[string]string{"filter.terminal": "equality"}},
		// So weak a motor ends its plans on the ellipsoid's edge.
		{"pendulum", map[string]string{
			"filter.terminal": "lqr", "filter.horizon": "8", "limits.u_min": "-0.6", "limits.u_max": "0.6",
			"task.start_min": "[0.28, 0]", "task.start_max": "[0.33, 0]",
		}},
	} {
		t.Run(example.config+", "+example.sets["filter.terminal"], func(t *testing.T) {
			t.Parallel()
			c := must(config.Load(example.config))
			for key, value := range example.sets {
				if err := c.Set(key, value); err != nil {
					t.Fatal(err)
				}
			}
			c.Filter.Avoid = false // IPOPT solves the paper's problem
			p := must(c.Problem())
			steps := slices.Concat(must(peers.Record(p, 2, 25, 0.1)), must(peers.Record(p, 2, 25, 0.8)))
			answers := must(peers.Solver{Solver: "ipopt", Tolerance: 1e-11, Barrier: 1e-5}.Solve(t.Context(), c, steps))
			var worstInput, worstCost float64
			var passed, binding int
			for i, step := range steps {
				input, cost := answers[i].Errors(step)
				if !answers[i].Solved || !(input <= 1e-5 && cost <= 1e-5) {
					t.Errorf("step %d: u %v and J* %v under %v after %d iterations, but IPOPT has %+v", i, step.Input, step.Cost, step.Bound, step.Iterations, answers[i])
				}
				worstInput, worstCost = max(worstInput, input), max(worstCost, cost)
				if step.Passed {
					passed++
				}
				if step.LimitBinds {
					binding++
				}
			}
			t.Logf("%d steps, %d passed, a limit binds in %d; largest errors: u %.1e, J* %.1e", len(steps), passed, binding, worstInput, worstCost)
			if passed < 10 || passed > 90 || binding < 10 {
				t.Error("the steps are too much alike")
			}
		})
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
