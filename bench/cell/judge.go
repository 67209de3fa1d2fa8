//go:build peers

package cell

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/safeboost/safeboost/bench/peers"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
)

// Run is an episode as it truly went.
type Run struct {
	// States holds the true state at the start, and after each of the driver's periods.
	States [][]float64
	// Steps are the filter's, and References the states that it planned from.
	Steps      []psf.Step
	References [][]float64
	// Ball is as at the first state, or nil.
	Ball *task.Obstacle
	// Excess is the furthest that a state was outside its limits.
	Excess float64
}

// Exchanges returns the number of the driver's periods in one of the filter's.
func (c *Cell) Exchanges() int { return int(math.Round(c.Problem.Period / c.Problem.CommandPeriod())) }

// Play runs an episode. A loop shows only the sensors' states between its samples, so a twin of the plant is given the same commands.
func (c *Cell) Play(l *loop.Loop, episode loop.Case, policy loop.Policy, steps int) (Run, error) {
	twin, err := c.Problem.NewPlant(episode)
	if err != nil {
		return Run{}, err
	}
	run := Run{States: [][]float64{slices.Clone(episode.Start)}}
	summary, err := l.RunContext(context.Background(), episode, policy, steps, func(s loop.Sample) error {
		for _, exchange := range s.Exchanges {
			twin.Apply(exchange.Command)
			run.States = append(run.States, slices.Clone(twin.State()))
		}
		run.Steps, run.References = append(run.Steps, s.Step.Clone()), append(run.References, slices.Clone(s.Reference))
		if !slices.Equal(twin.State(), s.Next) {
			return errors.New("the plant's twin has gone another way")
		}
		return nil
	})
	run.Excess = summary.Excess
	return run, err
}

// Verdict is what coal finds in a run.
type Verdict struct {
	// Nearest holds the least distance to each piece of furniture, to "self" and to "ball", in metres and up to 0.2. The true one
	// may be a tenth less. In a contact it is minus the overlap of the convex hulls.
	Nearest map[string]float64
	// Contacts has the first contact in each of the filter's periods that has any.
	Contacts []struct {
		// Pose is an index of [Run.States].
		Pose int
		Pair string
	}
}

// Scene is what the peers' scene.py needs to know of a cell.
type Scene struct {
	URDF              string
	Joints, Furniture []string
}

// Scene describes the cell to a peer.
func (c *Cell) Scene() Scene { return Scene{c.URDF, c.Problem.Names.Joints, Furniture} }

// Judge looks for contacts at every state of some runs, on the true meshes. It ignores only links that one joint connects.
func (c *Cell) Judge(ctx context.Context, runs ...Run) (verdicts []Verdict, err error) {
	type motion struct {
		Poses          []byte
		Interval       float64
		PosesPerPeriod int
		Ball           *task.Obstacle
	}
	request := struct {
		Scene
		Runs []motion
	}{Scene: c.Scene()}
	for _, run := range runs {
		m := motion{Interval: c.Problem.CommandPeriod(), PosesPerPeriod: c.Exchanges(), Ball: run.Ball}
		for _, x := range run.States {
			for _, position := range x[:len(c.Home)] {
				m.Poses = binary.LittleEndian.AppendUint64(m.Poses, math.Float64bits(position))
			}
		}
		request.Runs = append(request.Runs, m)
	}
	if err = peers.AskIn(ctx, "coal", "contacts.py", request, &verdicts); err == nil && len(verdicts) != len(runs) {
		err = fmt.Errorf("there are %d verdicts on %d runs", len(verdicts), len(runs))
	}
	return verdicts, err
}
