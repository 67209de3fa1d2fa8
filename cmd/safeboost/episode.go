package main

import (
	"context"
	"fmt"
	"maps"
	"math"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/recording"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/monitor"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/internal/messages/wire"
	"github.com/safeboost/safeboost/training/evaluate"
)

// maxDrawn is the most samples of a run that are kept for its figures. Longer runs are thinned evenly.
const maxDrawn = 20_000

// interruptible turns Ctrl-C into an error, so that a file that is being written is cleared away.
func interruptible(ctx context.Context) (context.Context, context.CancelFunc) {
	return signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
}

// player runs episodes of one controller.
type player struct {
	problem *loop.Problem
	loop    *loop.Loop
	policy  loop.Policy
	// drawing keeps samples for the figures.
	drawing bool
	// recorder, if set, gets every period.
	recorder *recording.Writer
	// monitor, if set, checks the measured states up to the first fault, which mismatch then describes.
	monitor  *monitor.Monitor
	mismatch string
}

func newPlayer(p *loop.Problem, policy loop.Policy) (*player, error) {
	l, err := loop.New(p)
	return &player{problem: p, loop: l, policy: policy}, err
}

// play is [loop.Loop.Run], but stops at an interruption or an error from visit, which may be nil.
// The episode's samples are those for the figures.
func (pl *player) play(ctx context.Context, c loop.Case, visit func(loop.Sample) error) (e evaluate.Episode, err error) {
	e = evaluate.Episode{Case: c, Avoidance: evaluate.NewAvoidance(pl.problem, c, nil)}
	if err := pl.loop.Reset(c); err != nil { // for the first measurement, which the run's own reset repeats
		return e, err
	}
	measured, steps, step := slices.Clone(pl.loop.Measured()), pl.problem.Task.Steps, 0
	stride := (steps + maxDrawn - 1) / maxDrawn
	e.Summary, err = pl.loop.RunContext(ctx, c, pl.policy, steps, func(sample loop.Sample) error {
		if !wire.Finite(sample.Next...) {
			return pl.diverged(sample.Time)
		}
		shown := evaluate.Renumber(c, sample)
		if e.Avoidance.Add(shown); pl.drawing && step%stride == 0 {
			figure := shown
			figure.Exchanges = nil
			e.Samples = append(e.Samples, figure.Clone())
		}
		err := pl.hand(sample, measured)
		if err == nil && visit != nil {
			err = visit(shown)
		}
		step, measured = step+1, append(measured[:0], pl.loop.Measured()...)
		return err
	})
	return e, err
}

func (pl *player) diverged(time float64) error {
	if pl.problem.Servo != nil {
		return fmt.Errorf("the simulation diverged at %.4g s: command.bandwidth is too high, or command.rate too low, for this plant and its delay", time)
	}
	return fmt.Errorf("the simulation diverged at %.4g s: model.dt is too long for this plant's mass, length and damping", time)
}

// check gives the monitor each state and command of a period, up to the first fault.
func (pl *player) check(sample loop.Sample, measured []float64) {
	exchanges := sample.Exchanges
	if exchanges == nil {
		exchanges = []loop.Exchange{{Time: sample.Time, Measured: measured, Command: sample.Input}}
	}
	for _, e := range exchanges {
		pl.monitor.Planned(e.Time, e.Reference)
		if pl.monitor.Check(monitor.Reading{Time: e.Time, X: e.Measured}) == monitor.Faulty {
			pl.mismatch = fmt.Sprintf("at %.2f s, %v", e.Time, pl.monitor.Fault())
			return
		}
		pl.monitor.Sent(e.Time, e.Command)
	}
}

func (pl *player) hand(sample loop.Sample, measured []float64) error {
	if pl.monitor != nil && pl.mismatch == "" {
		pl.check(sample, measured)
	}
	if pl.recorder != nil {
		if late, ok := pl.policy.(interface{ Began() bool }); ok && sample.Time > 0 && late.Began() {
			pl.recorder.Restart()
		}
		return pl.recorder.Add(sample, measured)
	}
	return nil
}

// episodeReport is an episode's summary for scripts.
type episodeReport struct {
	Start           []float64        `json:"start"`
	Steps           int              `json:"steps"`
	TaskCost        jsonReal         `json:"task_cost"`
	Clearance       jsonReal         `json:"clearance"`
	Collided        bool             `json:"collided"`
	LimitViolations int              `json:"limit_violations"`
	LimitExcess     jsonReal         `json:"limit_excess"`
	JStarRises      int              `json:"j_star_rises"`
	FinalError      jsonReal         `json:"final_error"`
	SettlingTime    jsonReal         `json:"settling_time"`
	Statuses        statusCounts     `json:"statuses"`
	Avoidance       *avoidanceReport `json:"avoidance,omitempty"`
}

func newEpisodeReport(e evaluate.Episode) episodeReport {
	s := e.Summary
	return episodeReport{
		Start: e.Case.Start, Steps: s.Steps, TaskCost: jsonReal(s.Cost),
		Clearance: jsonReal(s.Clearance.Distance), Collided: e.Collided(), Avoidance: newAvoidanceReport(e.Avoidance),
		LimitViolations: s.Violations, LimitExcess: jsonReal(s.Excess), JStarRises: s.Rises,
		FinalError: jsonReal(s.FinalError), SettlingTime: jsonReal(s.SettlingTime), Statuses: s.Statuses,
	}
}

// statusCounts holds the number of steps of each status.
type statusCounts map[psf.Status]int

// String lists the statuses that occurred.
func (c statusCounts) String() string {
	var parts []string
	for _, status := range slices.Sorted(maps.Keys(c)) {
		parts = append(parts, fmt.Sprint(c[status], " ", status))
	}
	return strings.Join(parts, ", ")
}

// MarshalJSON gives every status by name, so that a script need not test for a key.
func (c statusCounts) MarshalJSON() ([]byte, error) {
	var parts []string
	for status := psf.Passed; status <= psf.NoPlan; status++ {
		parts = append(parts, fmt.Sprintf("%q:%d", status, c[status]))
	}
	return []byte("{" + strings.Join(parts, ",") + "}"), nil
}

func settlingText(seconds jsonReal) string {
	if math.IsInf(float64(seconds), 1) {
		return "not settled"
	}
	return fmt.Sprintf("%.2f s", seconds)
}
