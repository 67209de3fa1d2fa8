// Package recording turns a bag into the time series of a run, in the model's coordinates, and a run into a bag.
package recording

import (
	"context"
	"fmt"
	"slices"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/monitor"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/internal/messages/wire"
	"github.com/safeboost/safeboost/msgs/bag"
)

// MaxMessages bounds the messages on a run's own topics, which are held in memory.
const MaxMessages = 20_000_000

// Recording is a run. All times are seconds from its first state, by the states' stamps, and each series is in order of time.
// Where the stamps jump to another clock, the times go on after a pause.
type Recording struct {
	// Topics are those that were read. One that the bag lacks is empty.
	Topics Topics
	// States are the joint states or, without that topic, those that the filter reported.
	States   []State
	Commands []Command
	Steps    []Step
	// Targets are the changes of the target. Before the first it is the task's.
	Targets []Target
	// ObstacleIDs names the obstacles, as pairs count them.
	ObstacleIDs []string
	// Estimated says that the states' velocities are slopes of their positions, since none were measured.
	Estimated bool
	// Pauses are the indices of the states that open an episode, after the first. Any other gap is a fault.
	Pauses []int
	// Driven are the stretches in which the filter answered for the plant, each from its first step up to, but without, the stop
	// command of a filter that was disabled, latched or shut down. A time-out or a kill ends none, so an end may be infinite.
	// Without filter_status there is one, of all time.
	Driven []Span
	// Stops are those for a fault. A simulated plant that has finished an episode is none.
	Stops []Stop
	// Offered says that there was a source of proposals, even if none came in time.
	Offered bool
	// Monitor says how the config has the states checked against the model.
	Monitor monitor.Settings
	// Warnings say what was damaged or left out, a line each.
	Warnings []string

	problem *loop.Problem
	gauge   *loop.Gauge
	// tracks are in the order of ObstacleIDs, and numbers is the inverse of that.
	tracks  []track
	numbers map[string]int
	stop    []float64
	// timeout is the gap that ends an episode, and memory how long a silent obstacle is taken to keep its course.
	timeout, memory float64
	// warmUp says that in the first episode the plant was only held for the nodes to start.
	warmUp bool
	// silentFilter says that the recorder listened to filter_status, and heard nothing.
	silentFilter bool
	// targetsStamped says that the targets are the filter's own reports.
	targetsStamped bool
}

// State is a measurement of the whole state.
type State struct {
	Time float64
	X    []float64
	// Effort is what the driver reported. It is kept only where the commands are not efforts.
	Effort []float64
	// Age is the time from its stamp to its receipt. It means little unless both are by one clock.
	Age float64
	// Outlier says that the filter skipped it.
	Outlier bool
}

// Command is a whole effort or what a servo sent, from when the recorder received it. It may be NaN.
type Command struct {
	Time float64
	U    []float64
	// Untimed says that the recorder was suspended, so that Time is that of the command's step.
	Untimed bool
}

// Step is what the filter reported of one period.
type Step struct {
	Time float64
	// X is nil if the status is stale. Under a servo it is the reference, and the input is an acceleration.
	X []float64
	psf.Step
	// Episode and Number count as the filter does: Number is zero where J* was made infinite.
	Episode, Number uint32
	// Proposed says that a proposal arrived in time, and Stopped that the input is the stop command.
	Proposed, Stopped bool
	Mode              Mode
	// NoPlan says that the solver had no plan to follow, even if the stop command was sent in its place.
	NoPlan bool
	// HasAvoidance says that its report on collisions was recorded.
	HasAvoidance bool

	cause string
}

// Load reads a bag, with joints and obstacles mapped as the nodes map them. Topics that are not given are found by type.
func Load(ctx context.Context, path string, c *config.Config, p *loop.Problem, given Topics) (*Recording, error) {
	joints, err := wire.NewJoints(c, p)
	if err != nil {
		return nil, err
	}
	stop, err := c.StopCommand(p)
	if err != nil {
		return nil, err
	}
	gauge, err := loop.NewGauge(p, nil)
	if err != nil {
		return nil, err
	}
	frames := new(frames)
	contents, err := bag.Read(ctx, path, frames.wants, frames.decode)
	if err != nil {
		return nil, err
	}
	chosen, err := choose(contents.Counts, given)
	if err != nil {
		return nil, explain(path, err, contents.Warnings)
	}
	d := newDecoder(c, p, joints, frames, chosen)
	if contents, err = bag.Read(ctx, path, d.wants, d.decode); err != nil {
		return nil, err
	}
	r := &Recording{
		Topics: chosen.names(), Warnings: contents.Warnings, problem: p, gauge: gauge,
		timeout: max(c.Nodes.StateTimeout, 1.5*p.Period), memory: c.Nodes.ObstacleTimeout,
		Monitor: joints.Monitor(c.Nodes), stop: stop, Offered: chosen.offered(contents.Counts), silentFilter: given.FilterStatus == "" && silent(contents.Counts, statusRole),
	}
	if err := d.assemble(r); err != nil {
		return nil, explain(path, err, contents.Warnings)
	}
	r.findPauses(c.Nodes.ObstacleJump)
	r.Stops = slices.DeleteFunc(r.Stops, r.endsEpisode)
	return r, nil
}

// explain adds the damage that may be an error's true cause.
func explain(path string, err error, warnings []string) error {
	if len(warnings) > 0 {
		return fmt.Errorf("%s: %w (%s)", path, err, warnings[len(warnings)-1])
	}
	return fmt.Errorf("%s: %w", path, err)
}
