package checkup

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
)

// Visit is a step of the closed loop on the exact model.
type Visit struct {
	State []float64
	psf.Step
}

// Exercise runs the filter on its own model, from drawn starts that are feasible: with no
// proposal, and under steady, swaying and random ones that span the input limits.
func Exercise(ctx context.Context, p *loop.Problem) ([]Visit, error) {
	const episodes, length = 12, 60
	exact := *p
	exact.Filter.Delay, exact.Filter.Budget = 0, 0
	filter, err := exact.NewFilter()
	if err != nil {
		return nil, err
	}
	var visits []Visit
	m, limits, random := p.NewModel(), p.Filter.Limits, rand.New(rand.NewPCG(1, 0))
	proposal := make([]float64, len(limits.InputMax))
	for episode := range episodes {
		x := p.Draw(random).Start
		if filter.CheckStart(x) != nil {
			x, _ = p.Rest()
		}
		filter.Reset()
		for t := 0; t < length && ctx.Err() == nil; t++ {
			for i := range proposal {
				share := [4]float64{0, float64(1 - (episode/4+i)%2*2), math.Sin(0.3*float64(t) + float64(i)), 2*random.Float64() - 1}[episode%4]
				proposal[i] = share * (limits.InputMax[i] - limits.InputMin[i]) / 2
			}
			visit := Visit{x, filter.Step(x, proposal).Clone()}
			x, visits = slices.Clone(x), append(visits, visit)
			m.Step(x, visit.State, visit.Input)
		}
	}
	return visits, ctx.Err()
}

// Solves checks that every step had a status that Theorem 1 allows.
func Solves(visits []Visit) Finding {
	for _, v := range visits {
		if v.Status != psf.Passed && v.Status != psf.Modified {
			return Finding{"solves", false, fmt.Sprintf("on its own model the filter gave the status %v at %.4g, for the proposal %.4g", v.Status, v.State, v.Proposal)}
		}
	}
	return Finding{"solves", true, fmt.Sprintf("limits and bound held in %d steps under hostile proposals", len(visits))}
}

// Timing checks that 99% of the steps took at most half a period, which leaves the rest for the messages.
func Timing(p *loop.Problem, visits []Visit) Finding {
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
