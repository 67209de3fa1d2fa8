package checkup

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/training/evaluate"
)

const (
	// The trial opens with a short episode for each kind of proposal, which is all of it that [Quick] runs.
	shortEpisodes, shortLength = 4, 8
	longEpisodes, longLength   = 12, 60
	// A filter that avoids collisions gets up to so many steps, for the obstacles to arrive and the walls to be reached.
	avoidingLength = 150
	// stillness is the largest move in a period that may be only the solver's tolerance.
	stillness = 1e-6
)

// Visit is a step of the closed loop on the exact model.
type Visit struct {
	State, Next []float64
	psf.Step
	// Episode is what the whole of the step's episode came to. It is nil unless the filter avoids collisions.
	Episode *evaluate.Avoidance
}

// Exercise runs the filter on its own model, from drawn starts that are feasible: with no proposal, and under
// steady, swaying and random ones that span the input limits. It ends early at a step that is not finite.
func Exercise(ctx context.Context, p *loop.Problem) ([]Visit, error) {
	return playHostile(ctx, p, shortEpisodes+longEpisodes)
}

func playHostile(ctx context.Context, p *loop.Problem, episodes int) ([]Visit, error) {
	exact := *p
	exact.Filter.Delay, exact.Filter.Budget = 0, 0
	filter, err := exact.NewFilter()
	if err != nil {
		return nil, err
	}
	gauge, err := loop.NewGauge(p, nil)
	if err != nil {
		return nil, err
	}
	var visits []Visit
	m, limits := p.NewModel(), p.Filter.Limits
	short, long := rand.New(rand.NewPCG(1, 1)), rand.New(rand.NewPCG(1, 0))
	proposal := make([]float64, len(limits.InputMax))
	for episode := 0; episode < episodes && ctx.Err() == nil; episode++ {
		random, length := long, longLength
		if episode < shortEpisodes {
			random, length = short, shortLength
		} else if p.Filter.Avoid != nil {
			length = min(max(p.Task.Steps, length), avoidingLength)
		}
		c := p.Draw(random)
		x, found := c.Start, evaluate.NewAvoidance(p, loop.Case{}, nil)
		if filter.CheckStart(x) != nil {
			x, _ = p.Rest()
		}
		filter.Reset()
		for t := 0; t < length && ctx.Err() == nil; t++ {
			for i := range proposal {
				share := [4]float64{0, float64(1 - (episode/4+i+1)%2*2), math.Sin(0.3*float64(t) + float64(i)), 2*random.Float64() - 1}[episode%4]
				proposal[i] = share * (limits.InputMax[i] - limits.InputMin[i]) / 2
			}
			sample := loop.Sample{Time: float64(t) * p.Period, State: x, Next: make([]float64, len(x))}
			sample.Obstacles = c.ObstaclesAt(nil, sample.Time)
			if err := filter.SetObstacles(sample.Obstacles); err != nil {
				return nil, err
			}
			sample.Step = filter.Step(x, proposal).Clone()
			if m.Step(sample.Next, x, sample.Input); found != nil {
				sample.Clearance, sample.Contact = gauge.Measure(x, sample.Next, p.Period, sample.Obstacles)
				found.Add(evaluate.Renumber(c, sample))
			}
			visit := Visit{x, sample.Next, sample.Step, found}
			if x, visits = visit.Next, append(visits, visit); !finite(x...) {
				return visits, nil
			}
		}
	}
	return visits, ctx.Err()
}

// unmeasured says why the visits are no evidence, or returns "" if they are.
func unmeasured(visits []Visit) string {
	var move float64
	for _, v := range visits {
		if !finite(v.Next...) {
			return fmt.Sprintf("nothing was measured: the model's step from %.4g under the input %.4g is not finite", v.State, v.Input)
		}
		move = max(move, floats.Distance(v.State, v.Next, 2))
	}
	if move <= stillness {
		return fmt.Sprintf("nothing was measured: the filter let nothing move in %d steps under hostile proposals", len(visits))
	}
	return ""
}

// Integration compares the model's steps with ones in ten times the substeps.
func Integration(p *loop.Problem, visits []Visit) Finding {
	const name, allowed, advice = "integration", 0.01, "; raise model.substeps, or lower model.dt"
	fine, want := model.NewRK4(p.Dynamics, p.Period, 10*max(p.Substeps, 1)), make([]float64, len(p.Filter.Limits.StateMin))
	var miss, move, share float64
	for i, v := range visits {
		if fine.Step(want, v.State, v.Input); !finite(want...) {
			return Finding{name, false, fmt.Sprintf("nothing was measured: in ten times the substeps, the step from %.4g under the input %.4g is not finite", v.State, v.Input)}
		}
		if !finite(v.Next...) {
			return Finding{name, false, unmeasured(visits) + advice}
		}
		miss, move = max(miss, floats.Distance(v.Next, want, 2)), max(move, floats.Distance(v.State, want, 2))
		// The short episodes are judged on their own too, so that Quick is never the stricter.
		if i+1 == shortEpisodes*shortLength || i+1 == len(visits) {
			share = max(share, miss/max(move, stillness))
		}
	}
	if why := unmeasured(visits); why != "" {
		return Finding{name, false, why}
	}
	finding := Finding{name, share <= allowed, fmt.Sprintf("a period's error is at most %.2g%% of the largest move", 100*share)}
	if !finding.Passed {
		finding.Detail += advice
	}
	return finding
}

// Solves checks that every step had a status that Theorem 1 allows, unless it gave way to avoid a collision.
func Solves(visits []Visit) Finding {
	gaveWay, held := 0, "limits"
	for _, v := range visits {
		if !math.IsInf(v.Bound, 1) {
			held = "limits and bound"
		}
		if evaluate.GaveWay(v.Step) {
			gaveWay++
		} else if v.Status != psf.Passed && v.Status != psf.Modified {
			return Finding{"solves", false, fmt.Sprintf("on its own model the filter gave the status %v at %.4g, for the proposal %.4g", v.Status, v.State, v.Proposal)}
		}
	}
	if why := unmeasured(visits); why != "" {
		return Finding{"solves", false, why}
	}
	detail := fmt.Sprintf("%s held in %d steps under hostile proposals", held, len(visits))
	if gaveWay > 0 && held != "limits" {
		detail += fmt.Sprintf(", but for the bound on %d that avoided a collision", gaveWay)
	}
	return Finding{"solves", true, detail}
}

// Timing checks that 99% of the steps took at most half a period, which leaves the rest for the messages.
func Timing(p *loop.Problem, visits []Visit) Finding {
	if why := unmeasured(visits); why != "" {
		return Finding{"timing", false, why}
	}
	times := make([]time.Duration, len(visits))
	for i, v := range visits {
		times[i] = v.Elapsed.Round(time.Microsecond)
	}
	slices.Sort(times)
	period, slow := time.Duration(p.Period*float64(time.Second)), times[len(times)*99/100]
	finding := Finding{"timing", slow <= period/2, fmt.Sprintf("a step takes %v in the median, %v at the 99th percentile and %v at worst; the period is %v",
		times[len(times)/2], slow, times[len(times)-1], period)}
	if !finding.Passed {
		finding.Detail += ", and 99% should fit in half of it: lower filter.horizon, or raise model.dt"
	}
	return finding
}
