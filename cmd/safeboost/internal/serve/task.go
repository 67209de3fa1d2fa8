package serve

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/plots"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/urdf"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/internal/messages/wire"
	"github.com/safeboost/safeboost/training"
)

// environment is a config's closed loop with its training loss, one period at a time.
type environment struct {
	problem *loop.Problem
	loop    *loop.Loop
	scorer  *training.Scorer
	// camera is made when it is first needed, since most environments never draw.
	camera func() *plots.Camera

	summary loop.Summary
	// shown is the present, as the camera takes it. Its state is nil before the first reset.
	shown loop.Sample
}

func newTask(ctx context.Context, c *config.Config, p *loop.Problem) (_ map[uint32]handler, err error) {
	e := &environment{problem: p}
	if err := c.CheckStartRange(p); err != nil {
		return nil, err
	}
	if e.loop, err = loop.New(p); err != nil {
		return nil, err
	}
	var solids []urdf.Solid
	if c.Filter.Avoid {
		if solids, err = c.Solids(); err != nil {
			return nil, err
		}
	}
	e.camera = sync.OnceValue(func() *plots.Camera { return plots.NewCamera(p, plots.NewBody(c.Robot(), solids)) })
	// The seed is that of the loss's unit, which must be the same in every worker.
	if e.scorer, err = training.NewScorer(ctx, p, c.Training(1)); err != nil {
		return nil, err
	}
	return map[uint32]handler{resetRequest: e.reset, stepRequest: e.step, renderRequest: e.render}, nil
}

// reset takes a list that holds the seed of a drawn case, or is empty for the nominal one, and then a start, if any. It gives the observation.
func (e *environment) reset(numbers []float64, reply *frame) error {
	seed, start, err := cut(numbers)
	if err != nil {
		return err
	}
	c := e.problem.Nominal
	if len(seed) > 0 {
		c = e.problem.Draw(rand.New(rand.NewPCG(uint64(seed[0]), 0)))
	}
	if len(start) > 0 {
		c.Start = slices.Clone(start)
	}
	if len(start) > 0 || len(seed) == 0 {
		if err := config.Feasible(e.problem, c.Start); err != nil {
			return err
		}
	}
	if err := e.loop.Reset(c); err != nil {
		return err
	}
	e.summary = loop.NewSummary()
	e.observe(c.Start, reply)
	return nil
}

// step takes u_L. It gives the observation; the loss, the task cost and the clearance; whether the period had a collision, broke a limit,
// diverged, or was the last; the true state; and the filter's step.
func (e *environment) step(proposal []float64, reply *frame) error {
	switch {
	case e.shown.State == nil:
		return errNoEpisode
	case !wire.Finite(e.shown.State...):
		return fmt.Errorf("the simulation diverged at %.4g s: the period is too long for this plant", e.shown.Time)
	}
	if err := checkVector("the action", proposal, e.problem.Names.Proposals); err != nil {
		return err
	}
	sample, violations := e.loop.Step(proposal), e.summary.Violations
	e.summary.Add(e.problem, sample)
	e.observe(sample.Next, reply)
	e.shown.Contact, e.shown.Avoidance = sample.Contact, sample.Avoidance
	reply.add(e.scorer.Loss(sample), sample.Cost, sample.Clearance.Margin)
	reply.addFlags(sample.Clearance.Collided(), e.summary.Violations > violations, !wire.Finite(sample.Next...), e.summary.Steps >= e.problem.Task.Steps)
	reply.add(sample.Next...)
	reply.addStep(sample.Step, "")
	return nil
}

var errNoEpisode = errors.New("there is no episode: call reset() first")

// observe gives the measured state, and the position, velocity and radius of each obstacle. Zeros follow for those that are yet to appear.
func (e *environment) observe(truth []float64, reply *frame) {
	obstacles, size := e.loop.Obstacles(), e.problem.Task.Dimensions
	reply.add(e.loop.Measured()...)
	for _, o := range obstacles {
		reply.add(o.Position[:size]...)
		reply.add(o.Velocity[:size]...)
		reply.add(o.Radius)
	}
	for range (len(e.problem.Nominal.Obstacles) - len(obstacles)) * (2*size + 1) {
		reply.add(0)
	}
	e.shown = loop.Sample{
		Time: float64(e.summary.Steps) * e.problem.Period, State: append(e.shown.State[:0], truth...),
		Obstacles: obstacles, Clearance: e.summary.Clearance,
	}
}

// render gives the height and the width of a picture of the present, and its pixels as bytes of red, green and blue.
func (e *environment) render(_ []float64, reply *frame) error {
	if e.shown.State == nil {
		return errNoEpisode
	}
	picture, err := e.camera().Picture(e.shown)
	if err != nil {
		return err
	}
	reply.add(float64(picture.Rect.Dy()), float64(picture.Rect.Dx()))
	for pixel := range slices.Chunk(picture.Pix, 4) {
		reply.bytes = append(reply.bytes, pixel[:3]...)
	}
	return nil
}
