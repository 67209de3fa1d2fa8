//go:build peers

// Package collisions_test tries the filter's collision avoidance on real arms, and has coal judge it on their true meshes.
package collisions_test

import (
	"context"
	"flag"
	"log"
	"math"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/bench/cell"
	"github.com/safeboost/safeboost/core/loop"
)

var (
	everyArm = flag.Bool("every-arm", false, "try each arm on each interface")
	first    = flag.Int("first", 0, "the number of the first hostile episode, or of the first ball")
	episodes = flag.Int("episodes", int(cell.Tactics), "hostile episodes of 500 steps, for each arm and interface")
	balls    = flag.Int("balls", 4, "balls for each interface")
)

// within is how near to the furniture an arm must come on each interface, in metres.
var within = map[string]float64{"position": 0.03, "effort": 0.08}

var (
	command cell.Command
	cells   = map[string]*cell.Cell{}
)

func TestMain(m *testing.M) {
	folder, err := os.MkdirTemp("", "cells")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(folder) }()
	if command, err = cell.Build(context.Background(), folder); err != nil {
		log.Panic(err)
	}
	m.Run()
}

// trial is a test in one cell.
type trial struct {
	*testing.T
	*cell.Cell
	loop *loop.Loop
}

// inCells runs a test on each interface of some arms. Without -every-arm it runs only in the usual cells.
func inCells(t *testing.T, arms []cell.Arm, usual []string, test func(trial)) {
	for _, arm := range arms {
		for _, kind := range []string{"position", "effort"} {
			name := arm.Name + "/" + kind
			if !*everyArm && !slices.Contains(usual, name) {
				continue
			}
			t.Run(name, func(t *testing.T) {
				if cells[name] == nil {
					c, err := command.Init(t.Context(), arm, kind)
					if err != nil {
						t.Fatal(err)
					}
					cells[name] = c
				}
				test(newTrial(t, cells[name]))
			})
		}
	}
}

var allArms = []cell.Arm{cell.UR5, cell.Panda, cell.Z1}

func newTrial(t *testing.T, c *cell.Cell) trial {
	l, err := loop.New(c.Problem)
	if err != nil {
		t.Fatal(err)
	}
	return trial{t, c, l}
}

func (t trial) blind() trial { return newTrial(t.T, t.Blind()) }

func (t trial) play(episode loop.Case, policy loop.Policy, steps int) cell.Run {
	t.Helper()
	run, err := t.Play(t.loop, episode, policy, steps)
	if err != nil {
		t.Fatal(err)
	}
	return run
}

func (t trial) judge(runs ...cell.Run) []cell.Verdict {
	t.Helper()
	verdicts, err := t.Judge(t.Context(), runs...)
	if err != nil {
		t.Fatal(err)
	}
	return verdicts
}

// part returns the motion from one step to another, for the judge.
func (t trial) part(run cell.Run, from, to int) cell.Run {
	return cell.Run{States: run.States[from*t.Exchanges() : to*t.Exchanges()+1]}
}

func (t trial) steps(seconds float64) int { return int(math.Round(seconds / t.Problem.Period)) }

// speed returns that of the fastest joint.
func speed(x []float64) float64 { return floats.Norm(x[len(x)/2:], math.Inf(1)) }

// apart returns the largest difference between the positions of two states or poses.
func (t trial) apart(x, y []float64) float64 {
	return floats.Distance(x[:len(t.Home)], y[:len(t.Home)], math.Inf(1))
}
