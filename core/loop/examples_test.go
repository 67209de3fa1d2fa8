package loop_test

import (
	"math/rand/v2"
	"testing"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/launch"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestTheRobotsMakeADetourThatTheFixedRateCannot(t *testing.T) {
	for _, name := range []string{"cartpole", "arm"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := must(must(config.Load(name)).Problem())
			data, _ := launch.Policy(name)
			policy, random := must(mad.Load(data, p)), rand.New(rand.NewPCG(7, 0))
			conventional := p.Baseline()
			conventional.Filter.Supply = 0  // which is a second way for J* to rise
			conventional.Filter.Avoid = nil // and so is an escape
			scheduled, fixed := must(loop.New(p)), must(loop.New(conventional))
			for range 10 {
				c := p.Draw(random)
				got := must(scheduled.Run(c, policy, p.Task.Steps, nil))
				if got.Clearance.Collided() || got.Interventions > 0 || got.Rises == 0 || got.Violations > 0 || got.FinalError > loop.SettledWithin ||
					got.Statuses[psf.Passed]+got.Statuses[psf.Modified] != got.Steps {
					t.Errorf("from %v: %+v", c.Start, got)
				}
				if baseline := must(fixed.Run(c, nil, p.Task.Steps, nil)); !baseline.Clearance.Collided() || baseline.Rises > 0 {
					t.Errorf("the baseline from %v: %+v", c.Start, baseline)
				}
			}
			// From the target J* starts near zero, so under the fixed rate no policy can leave it.
			c := p.Nominal
			c.Start = append(c.Start[:0:0], 0, 0, 0, 0)
			copy(c.Start, p.Task.Target)
			with, without := must(scheduled.Run(c, policy, p.Task.Steps, nil)), must(fixed.Run(c, policy, p.Task.Steps, nil))
			if with.Clearance.Collided() || with.Interventions > 0 || !without.Clearance.Collided() {
				t.Errorf("from the target the policy has %+v, and under the fixed rate %+v", with.Clearance, without.Clearance)
			}
		})
	}
}
