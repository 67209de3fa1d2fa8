//go:build peers

// Collisions times the filter's step for a Panda among furniture, beside CSQP and IPOPT on the same plans, and gives
// cbfpy's filter the same hostile proposals. It fails unless we touch nothing, allocate nothing, and meet the goals below.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"slices"
	"text/tabwriter"

	"github.com/safeboost/safeboost/bench/cell"
)

// Our median must be so many times as fast as each solver's, and our slowest step at most so many medians.
const leastRatio, maxSpread = 10, 10

var (
	episodes = flag.Int("episodes", 10, "hostile episodes of 500 steps, and balls")
	solved   = flag.Int("solved", 25, "steps of each episode that the solvers get")
)

func main() {
	log.SetFlags(0)
	if flag.Parse(); *episodes < 1 || *solved < 1 || firstSolved+*solved > cell.EpisodeSteps {
		log.Fatalf("-episodes must be at least 1, and -solved from 1 to %d", cell.EpisodeSteps-firstSolved)
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	if err := errors.Join(compare(context.Background(), table), table.Flush()); err != nil {
		log.Fatal(err)
	}
}

func compare(ctx context.Context, table io.Writer) error {
	folder, err := os.MkdirTemp("", "cell")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	command, err := cell.Build(ctx, folder)
	if err != nil {
		return err
	}
	c, err := command.Init(ctx, cell.Panda, "position")
	if err != nil {
		return err
	}
	hostile, balls, err := record(c, *episodes)
	if err != nil {
		return err
	}
	// The machine's speed drifts, so our steps are timed again between the peers' turns.
	again := func() error { return replay(c, slices.Concat(hostile, balls)) }
	return errors.Join(besideSolvers(ctx, table, c, hostile, again), besideBarriers(ctx, table, c, hostile), again(), alone(table, c, hostile, balls))
}

// alone reports our own times.
func alone(table io.Writer, c *cell.Cell, hostile, balls []*episode) error {
	var faults []error
	fmt.Fprintln(table, "\nour steps\tcount\tmedian (µs)\tslowest (µs)\tratio")
	for i, list := range [][]*episode{hostile, balls} {
		var seconds []float64
		for _, e := range list {
			seconds = append(seconds, e.seconds...)
		}
		name := []string{"hostile proposals and targets", "holding a pose, with a ball"}[i]
		median, slowest := spread(seconds)
		fmt.Fprintf(table, "%s\t%d\t%.0f\t%.0f\t%.1f\n", name, len(seconds), 1e6*median, 1e6*slowest, slowest/median)
		// An arm that holds a pose is idle in most steps, so its median says little.
		if slowest >= c.Problem.Period/2 || i == 0 && slowest > maxSpread*median {
			faults = append(faults, fmt.Errorf("%s: our slowest step takes %.2f ms, which is %.1f medians", name, 1e3*slowest, slowest/median))
		}
	}
	return errors.Join(faults...)
}

func spread(seconds []float64) (median, slowest float64) {
	sorted := slices.Sorted(slices.Values(seconds))
	return sorted[len(sorted)/2], sorted[len(sorted)-1]
}
