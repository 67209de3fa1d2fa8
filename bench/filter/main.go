//go:build peers

// Filter times our filter beside IPOPT and fatrop, on the same recorded steps, and checks that the answers agree.
// Its arguments are the robots to run: pendulum, cartpole, arm, six_joints, or horizon for the growth with N.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"slices"
	"text/tabwriter"

	"github.com/safeboost/safeboost/bench/peers"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/internal/config"
)

const (
	// The pushes of ordinary and of hostile proposals, as shares of the input range.
	gentle, hostile = 0.1, 1.0
	// length is that of an episode: the transient, and no rest.
	length = 45
	// accuracy is what a peer's answer must agree to, as for the reference cases.
	accuracy = 1e-5
	// The machine's speed drifts, so what is compared takes turns for some rounds, and each step's least time counts.
	rounds, growthRounds = 3, 20
)

func main() {
	log.SetFlags(0)
	names := os.Args[1:]
	if len(names) == 0 {
		names = []string{"pendulum", "cartpole", "arm", "six_joints", "horizon"}
	}
	for _, name := range names {
		run := compare
		if name == "horizon" {
			run = growth
		}
		table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
		if err := errors.Join(run(table, name), table.Flush()); err != nil {
			log.Fatalf("%s: %v", name, err)
		}
		fmt.Println()
	}
}

// fastest keeps the quicker of two runs of each step. The earlier run may be empty.
func fastest[T any](earlier, later []T, seconds func(T) float64) []T {
	for i, before := range earlier {
		if seconds(before) < seconds(later[i]) {
			later[i] = before
		}
	}
	return later
}

// record runs our filter once more.
func record(earlier []peers.Step, p *loop.Problem, episodes int, share float64) ([]peers.Step, error) {
	steps, err := peers.Record(p, episodes, length, share)
	if err != nil {
		return nil, err
	}
	return fastest(earlier, steps, ourTime), nil
}

func ourTime(step peers.Step) float64 { return step.Elapsed.Seconds() }

func peerTime(answer peers.Answer) float64 { return answer.Seconds }

func cautious(step peers.Step) bool { return step.Cautious }

// quantile returns microseconds.
func quantile(seconds []float64, share float64) float64 {
	return 1e6 * slices.Sorted(slices.Values(seconds))[int(share*float64(len(seconds)-1))]
}

func times(steps []peers.Step) (seconds []float64) {
	for _, step := range steps {
		seconds = append(seconds, ourTime(step))
	}
	return seconds
}

func compare(table *tabwriter.Writer, name string) error {
	// These are the fastest settings that were found to reach the accuracy.
	source, episodes, solvers := name, 4, []peers.Solver{
		{Solver: "ipopt", Tolerance: 1e-8, Barrier: 1e-9, Compile: true},
		{Solver: "fatrop", Tolerance: 1e-8, Barrier: 1e-6, Compile: true},
	}
	if name == "six_joints" { // its Hessian takes too long to compile
		source, episodes, solvers = peers.Path(name+".yaml"), 1, []peers.Solver{{Solver: "ipopt", Tolerance: 1e-8, Barrier: 1e-9}}
	}
	c, err := config.Load(source)
	if err != nil {
		return err
	}
	c.Filter.Avoid = false // the peers solve the paper's problem
	p, err := c.Problem()
	if err != nil {
		return err
	}
	var shared, mild, rough []peers.Step
	answers := make([][]peers.Answer, len(solvers))
	for range rounds {
		if mild, err = record(mild, p, 10*episodes, gentle); err != nil {
			return err
		}
		if rough, err = record(rough, p, 10*episodes, hostile); err != nil {
			return err
		}
		// A cautious step is knowingly not the nearest input, so there is nothing to compare. It counts in the 99th percentile.
		shared = slices.DeleteFunc(slices.Concat(mild[:episodes*length], rough[:episodes*length]), cautious)
		for i, solver := range solvers {
			again, err := solver.Solve(context.Background(), c, shared)
			if err != nil {
				return err
			}
			answers[i] = fastest(answers[i], again, peerTime)
		}
	}
	all := slices.Concat(mild, rough)
	if careful := len(all) - len(slices.DeleteFunc(slices.Clone(all), cautious)); careful > 0 {
		fmt.Fprintf(table, "%d of %d steps were cautious, and are not put to the peers\n", careful, len(all))
	}
	fmt.Fprintf(table, "%s\tpeer\tsteps\tours, µs\tpeer, µs\tratio\tratio without the peer's model\tpeer failed\tdisagree\n", name)
	doubtful := make([]bool, len(shared))
	for which, solver := range solvers {
		if err := report(table, solver.Solver, shared, answers[which], times(all)); err != nil {
			return err
		}
		for i, answer := range answers[which] {
			doubtful[i] = doubtful[i] || !agrees(answer, shared[i])
		}
	}
	return settle(table, c, shared, doubtful)
}

func agrees(answer peers.Answer, step peers.Step) bool {
	input, cost := answer.Errors(step)
	return answer.Solved && input <= accuracy && cost <= accuracy
}

// settle has IPOPT repeat the doubtful steps at a much tighter tolerance, to see whose the error was.
func settle(table *tabwriter.Writer, c *config.Config, steps []peers.Step, doubtful []bool) error {
	var again []peers.Step
	for i, step := range steps {
		if doubtful[i] {
			again = append(again, step)
		}
	}
	if len(again) == 0 {
		return nil
	}
	answers, err := peers.Solver{Solver: "ipopt", Tolerance: 1e-11, Barrier: 1e-5}.Solve(context.Background(), c, again)
	if err != nil {
		return err
	}
	var faults []error
	for i, answer := range answers {
		if input, cost := answer.Errors(again[i]); !agrees(answer, again[i]) {
			faults = append(faults, fmt.Errorf("IPOPT (converged: %v) is off by %.1e in u and %.1e in J*", answer.Solved, input, cost))
		}
	}
	fmt.Fprintf(table, "of %d steps that a peer failed or disagreed on, IPOPT at 1e-11 agrees on %d\n", len(again), len(again)-len(faults))
	return errors.Join(faults...)
}

// report prints medians over the steps on which the peer converged and agrees.
func report(table *tabwriter.Writer, solver string, steps []peers.Step, answers []peers.Answer, all []float64) error {
	slow := quantile(all, 0.99)
	for _, row := range []string{"no limit binds", "a limit binds", "all"} {
		var ours, theirs, bare []float64
		var failed, disagree int
		for i, step := range steps {
			switch {
			case row != "all" && step.LimitBinds != (row == "a limit binds"):
			case !answers[i].Solved:
				failed++
			case !agrees(answers[i], step):
				disagree++
			default:
				ours, theirs = append(ours, ourTime(step)), append(theirs, answers[i].Seconds)
				bare = append(bare, answers[i].Seconds-answers[i].ModelSeconds)
			}
		}
		if len(ours) == 0 {
			return fmt.Errorf("%s solved no step where %s", solver, row)
		}
		we, they := quantile(ours, 0.5), quantile(theirs, 0.5)
		fmt.Fprintf(table, "%s\t%s\t%d\t%.1f\t%.0f\t%.1f\t%.1f\t%d\t%d\n", row, solver, len(ours), we, they, they/we, quantile(bare, 0.5)/we, failed, disagree)
		if row == "all" {
			fmt.Fprintf(table, "our 99th percentile\t%s\t%d\t%.1f\t%.0f\t%.1f\t\t\t\n", solver, len(all), slow, they, they/slow)
		}
	}
	return nil
}

func growth(table *tabwriter.Writer, _ string) error {
	fmt.Fprintln(table, "horizon\tN\tmedian step, µs\tµs / N")
	horizons := []int{20, 50, 100, 200}
	for _, name := range []string{"pendulum", "cartpole", "arm"} {
		c, err := config.Load(name)
		if err != nil {
			return err
		}
		steps := make([][]peers.Step, len(horizons))
		for range growthRounds {
			for i, horizon := range horizons {
				c.Filter.Horizon, c.Filter.Avoid = horizon, false
				p, err := c.Problem()
				if err != nil {
					return err
				}
				if steps[i], err = record(steps[i], p, 6, gentle); err != nil {
					return err
				}
			}
		}
		for i, horizon := range horizons {
			median := quantile(times(steps[i]), 0.5)
			fmt.Fprintf(table, "%s\t%d\t%.1f\t%.2f\n", name, horizon, median, median/float64(horizon))
		}
	}
	return nil
}
