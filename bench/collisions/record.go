//go:build peers

package main

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"runtime/debug"
	"slices"
	"time"

	"github.com/safeboost/safeboost/bench/cell"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
)

// episode is a run, with each step's least time so far.
type episode struct {
	loop.Case
	cell.Run
	seconds []float64
}

// proposes reports whether the episode is one of proposals, and not of targets.
func (e *episode) proposes() bool { return len(e.Targets) == 0 }

func record(c *cell.Cell, count int) (hostile, balls []*episode, err error) {
	l, err := loop.New(c.Problem)
	if err != nil {
		return nil, nil, err
	}
	play := func(course loop.Case, policy loop.Policy) *episode {
		run, fault := c.Play(l, course, policy, cell.EpisodeSteps)
		err = errors.Join(err, fault)
		return &episode{course, run, slices.Repeat([]float64{math.Inf(1)}, cell.EpisodeSteps)}
	}
	for number := range count {
		course, _ := c.Throw(number, 1)
		hostile, balls = append(hostile, play(c.Hostile(number))), append(balls, play(course, nil))
	}
	return hostile, balls, err
}

// repeat takes the episode's steps again, and times each with its change of target and obstacles. It calls visit after each.
func (e *episode) repeat(filter *psf.Filter, period float64, obstacles []task.Obstacle, visit func(k int)) error {
	filter.Reset()
	targets := e.Targets
	for k, step := range e.Steps {
		now := float64(k) * period
		obstacles = e.ObstaclesAt(obstacles[:0], now)
		began := time.Now()
		err := filter.SetObstacles(obstacles)
		if len(targets) > 0 && targets[0].Time < now+period/2 {
			err, targets = errors.Join(err, filter.SetTarget(targets[0].Positions)), targets[1:]
		}
		answer := filter.Step(e.References[k], step.Proposal)
		if e.seconds[k] = min(e.seconds[k], time.Since(began).Seconds()); err != nil {
			return err
		}
		if !slices.Equal(answer.Input, step.Input) {
			return fmt.Errorf("step %d gave %v, and now %v", k, step.Input, answer.Input)
		}
		visit(k)
	}
	return nil
}

// replay repeats the episodes on a new filter, and fails if that allocates.
func replay(c *cell.Cell, list []*episode) error {
	filter, err := c.Problem.NewFilter()
	if err != nil {
		return err
	}
	obstacles := make([]task.Obstacle, 0, 1)
	// With one thread, and no work left for the garbage collector, the count is of nothing else.
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	var before, after runtime.MemStats
	debug.FreeOSMemory()
	runtime.ReadMemStats(&before)
	for _, e := range list {
		if err := e.repeat(filter, c.Problem.Period, obstacles, func(int) {}); err != nil {
			return err
		}
	}
	if runtime.ReadMemStats(&after); after.Mallocs > before.Mallocs {
		return fmt.Errorf("%d episodes allocate %d times", len(list), after.Mallocs-before.Mallocs)
	}
	return nil
}
