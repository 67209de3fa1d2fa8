//go:build peers

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/bench/cell"
	"github.com/safeboost/safeboost/bench/peers"
	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/robust"
)

const (
	// The solvers get the steps from firstSolved on, when the arm is under way, with so many pairs at each state of the plan.
	firstSolved, pairs = 200, 4
	// The solvers take turns, and each step's least time counts.
	rounds = 3
	// An answer is as good as ours if it is at most this much further from the proposal, in rad/s², and breaks no constraint by more than breach.
	inputAccuracy, breach = 0.05, 0.005
)

// plan is one step, as cell_solvers.py takes it.
type plan struct {
	Proposal []float64
	// Escape runs from the present state to the horizon. At each later state, Gradients·q ≥ Least keeps the nearest pairs' margins.
	Escape    [][]float64
	Gradients [][][]float64
	Least     [][]float64

	ours    psf.Step
	seconds *float64
}

// plans linearises the nearest pairs along each step's escape, by our own checker.
func plans(c *cell.Cell, list []*episode) (all []plan, err error) {
	filter, err := c.Problem.NewFilter()
	if err != nil {
		return nil, err
	}
	checker, err := collision.NewChecker(c.Avoid.Model, c.Avoid.Margins)
	if err != nil {
		return nil, err
	}
	for _, e := range list {
		err = errors.Join(err, e.repeat(filter, c.Problem.Period, nil, func(k int) {
			escape := filter.Escape()
			if k < firstSolved || k >= firstSolved+*solved || !e.proposes() || escape == nil {
				return
			}
			p := plan{Proposal: e.Steps[k].Proposal, Escape: [][]float64{e.References[k]}, ours: e.Steps[k], seconds: &e.seconds[k]}
			for i := range c.Problem.Filter.Horizon {
				x := slices.Clone(escape[min(i, len(escape)-1)])
				gradients, least := linearise(checker, x[:len(x)/2])
				p.Escape, p.Gradients, p.Least = append(p.Escape, x), append(p.Gradients, gradients), append(p.Least, least)
			}
			all = append(all, p)
		}))
	}
	return all, err
}

func linearise(checker *collision.Checker, q []float64) (gradients [][]float64, least []float64) {
	scope := collision.Scope{Static: true, Margins: true}
	for _, near := range checker.Near(make([]collision.Approach, 0, pairs), collision.Stay{Positions: q}, scope, math.Inf(1), nil) {
		gradient := make([]float64, len(q))
		checker.Gradient(gradient, near)
		gradients, least = append(gradients, gradient), append(least, floats.Dot(gradient, q)-max(near.Room, 0))
	}
	return gradients, least
}

// besideSolvers has CSQP and IPOPT solve some of the steps.
func besideSolvers(ctx context.Context, table io.Writer, c *cell.Cell, list []*episode, again func() error) error {
	steps, err := plans(c, list)
	if err != nil {
		return err
	}
	limits, err := robust.Narrow(c.Problem.Filter.Limits, c.Problem.Bounds)
	if err != nil {
		return err
	}
	names, seconds, good := []string{"ours", "CSQP", "IPOPT"}, map[string][]float64{}, map[string]int{"ours": len(steps)}
	for _, name := range slices.Repeat(names[1:], rounds) {
		var answers []struct {
			Input           []float64
			Breach, Seconds float64
		}
		request := map[string]any{
			"Solver": name, "Period": c.Problem.Period, "Horizon": c.Problem.Filter.Horizon, "Limits": limits[len(limits)-1], "Pairs": pairs, "Steps": steps,
		}
		if err := errors.Join(again(), peers.AskIn(ctx, "mpc", "cell_solvers.py", request, &answers)); err != nil {
			return err
		}
		if good[name] = 0; seconds[name] == nil {
			seconds[name] = slices.Repeat([]float64{math.Inf(1)}, len(steps))
		}
		for i, answer := range answers {
			seconds[name][i] = min(seconds[name][i], answer.Seconds)
			if p := steps[i]; answer.Breach <= breach && floats.Distance(answer.Input, p.Proposal, 2) <= floats.Distance(p.ours.Input, p.Proposal, 2)+inputAccuracy {
				good[name]++
			}
		}
	}
	var diverted []int
	for i, p := range steps {
		if seconds["ours"] = append(seconds["ours"], *p.seconds); p.ours.Avoidance.Intervened() {
			diverted = append(diverted, i)
		}
	}
	if len(diverted) == 0 {
		return errors.New("none of the solvers' steps is diverted: raise -episodes or -solved")
	}
	medians := func(name string) (all, steered, slowest float64) {
		var some []float64
		for _, i := range diverted {
			some = append(some, seconds[name][i])
		}
		all, slowest = spread(seconds[name])
		steered, _ = spread(some)
		return all, steered, slowest
	}
	ours, oursSteered, _ := medians("ours")
	fmt.Fprintf(table, "%d steps\tmedian (µs)\tratio\tmedian of the %d diverted (µs)\tratio\tslowest (µs)\tas good as ours\n", len(steps), len(diverted))
	for _, name := range names {
		all, steered, slowest := medians(name)
		fmt.Fprintf(table, "%s\t%.0f\t%.1f\t%.0f\t%.1f\t%.0f\t%d\n", name, 1e6*all, all/ours, 1e6*steered, steered/oursSteered, 1e6*slowest, good[name])
		if name != "ours" && all < leastRatio*ours {
			err = errors.Join(err, fmt.Errorf("we are only %.1f times as fast as %s", all/ours, name))
		}
	}
	// Our escape is a plan of theirs, so a solver that does worse has not been given our problem.
	if best := max(good["CSQP"], good["IPOPT"]); best < len(steps) {
		err = errors.Join(err, fmt.Errorf("the better solver answers only %d of %d steps as well as we do", best, len(steps)))
	}
	return err
}
