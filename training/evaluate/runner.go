package evaluate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"runtime"
	"slices"
	"sync"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
)

// maxSamples is the most samples that are kept of an episode.
const maxSamples = 20_000

// runner plays the episodes of one controller.
type runner struct {
	problem    *loop.Problem
	source     Source
	checkStart func(*psf.Filter, []float64) error
}

func (r runner) playAll(ctx context.Context, cases []loop.Case, keepSamples bool) (*Trial, error) {
	episodes := make([]Episode, len(cases))
	for i, c := range cases {
		episodes[i].Case = c
	}
	errs := make([]error, min(runtime.GOMAXPROCS(0), len(cases)))
	var workers sync.WaitGroup
	for first := range errs {
		// This stands after a runtime.Goexit, whose unplayed episodes would otherwise count as clear.
		errs[first] = errors.New("the policy or the problem ended its goroutine")
		workers.Go(func() { errs[first] = r.playShare(ctx, episodes, first, len(errs), keepSamples) })
	}
	workers.Wait()
	if err := cmp.Or(errs...); err != nil {
		return nil, err
	}
	return newTrial(episodes), nil
}

// playShare is one worker. It plays the first episode and then every so many.
func (r runner) playShare(ctx context.Context, episodes []Episode, first, stride int, keepSamples bool) (err error) {
	defer recoverAs(&err)
	policy, err := r.newPolicy()
	if err != nil {
		return err
	}
	closed, err := loop.New(r.problem)
	if err != nil {
		return err
	}
	checker, err := r.problem.NewFilter()
	if err != nil {
		return err
	}
	for i := first; i < len(episodes); i += stride {
		if err := r.checkStart(checker, episodes[i].Case.Start); err != nil {
			return err
		}
		if err := r.play(ctx, closed, policy, &episodes[i], keepSamples); err != nil {
			return err
		}
	}
	return nil
}

func (r runner) play(ctx context.Context, closed *loop.Loop, policy *checkedPolicy, e *Episode, keepSamples bool) (err error) {
	steps, step := r.problem.Task.Steps, 0
	thinning := (steps + maxSamples - 1) / maxSamples
	e.Avoidance = NewAvoidance(r.problem, e.Case, nil)
	e.Summary, err = closed.RunContext(ctx, e.Case, policy, steps, func(sample loop.Sample) error {
		if slices.ContainsFunc(sample.Next, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }) {
			return fmt.Errorf("%w at %.4g s", ErrDiverged, sample.Time)
		}
		sample = Renumber(e.Case, sample)
		if e.Avoidance.Add(sample); keepSamples && step%thinning == 0 {
			sample.Exchanges = nil // they are most of its size
			e.Samples = append(e.Samples, sample.Clone())
		}
		step++
		return policy.err
	})
	return err
}

func (r runner) newPolicy() (*checkedPolicy, error) {
	checked := &checkedPolicy{Policy: &loop.Replay{}}
	_, checked.inputs = r.problem.Dynamics.Dims()
	if r.source == nil {
		return checked, nil
	}
	policy, err := r.source()
	if value := reflect.ValueOf(policy); policy != nil && (value.Kind() != reflect.Pointer || !value.IsNil()) {
		checked.Policy = policy
	}
	return checked, err
}

// checkedPolicy keeps a policy's mistakes out of the figures. The filter would take a proposal of
// the wrong length for zero, and a write to the state or the obstacles would change what is measured.
type checkedPolicy struct {
	loop.Policy
	inputs    int
	x         []float64
	obstacles []task.Obstacle
	err       error
}

// SetTarget passes the target on to a policy that takes one.
func (c *checkedPolicy) SetTarget(state []float64) {
	if aimed, ok := c.Policy.(interface{ SetTarget(state []float64) }); ok {
		aimed.SetTarget(state)
	}
}

// Began asks a policy that waits for its obstacles.
func (c *checkedPolicy) Began() bool {
	late, ok := c.Policy.(interface{ Began() bool })
	return ok && late.Began()
}

func (c *checkedPolicy) Propose(x []float64, obstacles []task.Obstacle) []float64 {
	c.x, c.obstacles = append(c.x[:0], x...), append(c.obstacles[:0], obstacles...)
	proposal := c.Policy.Propose(c.x, c.obstacles)
	if len(proposal) != 0 && len(proposal) != c.inputs {
		c.err = fmt.Errorf("the policy proposed %d inputs, but the model has %d", len(proposal), c.inputs)
	}
	return proposal
}
