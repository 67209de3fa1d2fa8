//go:build peers

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/bench/cell"
	"github.com/safeboost/safeboost/bench/peers"
)

// gains are those of cbfpy's class-K functions, in 1/s. The first is OSCBF's.
var gains = []float64{10, 3, 1}

// besideBarriers gives cbfpy's filter the same starts and proposals, and has coal judge it and us.
func besideBarriers(ctx context.Context, table io.Writer, c *cell.Cell, list []*episode) error {
	type result struct {
		Runs     []cell.Run
		Seconds  []float64
		Barriers int
	}
	request := struct {
		cell.Scene
		Limits    any
		Gains     []float64
		Interval  float64
		Exchanges int
		Episodes  []map[string]any
	}{c.Scene(), c.Problem.Filter.Limits, gains, c.Problem.CommandPeriod(), c.Exchanges(), nil}
	var ours result
	for _, e := range list {
		if !e.proposes() {
			continue
		}
		var proposals [][]float64
		for _, step := range e.Steps {
			proposals = append(proposals, step.Proposal)
		}
		request.Episodes = append(request.Episodes, map[string]any{"Start": e.Start, "Proposals": proposals})
		ours.Runs, ours.Seconds = append(ours.Runs, e.Run), append(ours.Seconds, e.seconds...)
	}
	var theirs []result
	if err := peers.AskIn(ctx, "mpc", "cell_cbf.py", request, &theirs); err != nil {
		return err
	}
	fmt.Fprintf(table, "\n%d steps in %d episodes\tmedian (µs)\tslowest (µs)\tsteps in contact\tepisodes with one\tbeyond a position limit (rad)\tmean speed (rad/s)\n", len(ours.Seconds), len(ours.Runs))
	var fault error
	for i, r := range append([]result{ours}, theirs...) {
		verdicts, err := c.Judge(ctx, r.Runs...)
		if err != nil {
			return err
		}
		contacts, touched := 0, 0
		for _, verdict := range verdicts {
			contacts, touched = contacts+len(verdict.Contacts), touched+min(len(verdict.Contacts), 1)
		}
		name := "ours"
		if i > 0 {
			name = fmt.Sprintf("cbfpy, %d barriers, gain %g", r.Barriers, gains[i-1])
		} else if contacts > 0 {
			fault = errors.New("our filter lets the arm touch something")
		}
		median, slowest := spread(r.Seconds)
		excess, speed := motion(c, r.Runs)
		fmt.Fprintf(table, "%s\t%.0f\t%.0f\t%d\t%d\t%.3f\t%.2f\n", name, 1e6*median, 1e6*slowest, contacts, touched, excess, speed)
	}
	return fault
}

// motion returns the furthest that a joint is beyond its position limits, and the mean speed of the fastest joint.
func motion(c *cell.Cell, runs []cell.Run) (excess, speed float64) {
	limits, n := &c.Problem.Filter.Limits, len(c.Home)
	for _, run := range runs {
		for _, x := range run.States {
			for j, q := range x[:n] {
				excess = max(excess, limits.StateMin[j]-q, q-limits.StateMax[j])
			}
			speed += floats.Norm(x[n:], math.Inf(1)) / float64(len(runs)*len(run.States))
		}
	}
	return excess, speed
}
