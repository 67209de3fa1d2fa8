// Corridor makes the tables and the picture of docs/corridor.md.
//
//	go run ./bench/corridor                  the shipped policy and the baseline, from 100 starts
//	go run ./bench/corridor -picture FILE    also draw the config's own start, as a PNG
//	go run ./bench/corridor -seeds 5         train on seeds 1 to 5, with the schedule and with the fixed rate
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/training"
)

// Of so many starts, the shipped policy must swap leastSwapped.
const starts, leastSwapped = 100, 95

const (
	columns = "swap and settle | say blocked | contacts | least gap | highest J\\* / first | filter steps in | settling time |"
	rule    = "---|---|---|---|---|---|---|"
)

func main() {
	log.SetFlags(0)
	picture := flag.String("picture", "", "draw into this PNG `file`")
	seeds := flag.Int("seeds", 0, "train on the seeds 1 to `N`, in place of the shipped policy")
	flag.Parse()
	c, p, policy, err := load()
	if err == nil && *seeds > 0 {
		err = train(c, p, *seeds)
	} else if err == nil {
		err = compare(p, policy)
	}
	if err == nil && *picture != "" {
		err = drawPicture(*picture, p, policy)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func load() (*config.Config, *loop.Problem, *mad.Policy, error) {
	c, err := config.Load("corridor")
	if err != nil {
		return nil, nil, nil, err
	}
	p, err := c.Problem()
	if err != nil {
		return nil, nil, nil, err
	}
	policy, err := c.LoadPolicy(p)
	return c, p, policy, err
}

// compare fails on any contact or broken limit, or if the shipped policy swaps too few.
func compare(p *loop.Problem, policy loop.Policy) error {
	fmt.Printf("| rate | policy | %s\n|---|---|%s\n", columns, rule)
	var faults error
	for _, row := range []struct {
		name    string
		problem *loop.Problem
		policy  loop.Policy
		least   int
	}{
		{"fixed | none", p.Baseline(), nil, 0},
		{"fixed | `corridor`", p.Baseline(), policy, 0},
		{"scheduled | `corridor`", p, policy, leastSwapped},
	} {
		t, err := judge(row.problem, row.policy, starts)
		if err != nil {
			return err
		}
		if fmt.Printf("| %s | %s\n", row.name, t.cells()); t.swapped < row.least || t.contacts+t.violations > 0 {
			faults = errors.Join(faults, fmt.Errorf("%s: %d starts swap, %d have a contact, and %d steps break a limit", row.name, t.swapped, t.contacts, t.violations))
		}
	}
	return faults
}

func train(c *config.Config, p *loop.Problem, seeds int) error {
	fmt.Printf("| rate | seed | training episodes with a contact | %s\n|---|---|---|%s\n", columns, rule)
	for _, p := range []*loop.Problem{p, p.Baseline()} {
		for seed := 1; seed <= seeds; seed++ {
			trainer, err := training.New(p, c.Training(uint64(seed)))
			for err == nil && !trainer.Done() {
				err = trainer.Round()
			}
			if err != nil {
				return err
			}
			policy, err := mad.New(trainer.Best(), p)
			if err != nil {
				return err
			}
			t, err := judge(p, policy, starts)
			if err != nil {
				return err
			}
			fmt.Printf("| %v | %d | %d | %s\n", p.Filter.Schedule.Shape, seed, trainer.Progress().Collisions, t.cells())
		}
	}
	return nil
}

func (t tally) cells() string {
	share := 100 * float64(t.interventions) / float64(t.steps)
	return fmt.Sprintf("%d | %d | %d | %.0f mm | %s | %.2f%% | %s |",
		t.swapped, t.blocked, t.contacts, 1000*t.gap, spread(t.peaks, "%.2f", ""), share, spread(t.times, "%.1f", " s"))
}

// spread gives the median of sorted values, and their range in brackets.
func spread(values []float64, format, unit string) string {
	if len(values) == 0 {
		return ""
	}
	return fmt.Sprintf(format+unit+" ("+format+" to "+format+")", values[len(values)/2], values[0], values[len(values)-1])
}
