package main

import (
	"math"
	"testing"

	"github.com/safeboost/safeboost/core/loop"
)

const fewStarts = 20

func shipped(t *testing.T) (*loop.Problem, loop.Policy) {
	t.Helper()
	_, p, policy, err := load()
	if err != nil || policy == nil {
		t.Fatalf("the config has no policy: %v", err)
	}
	return p, policy
}

func judged(t *testing.T, p *loop.Problem, policy loop.Policy) tally {
	t.Helper()
	result, err := judge(p, policy, fewStarts)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// expectClear also holds the judge's geometry to the URDF's, through the loop's own measure.
func expectClear(t *testing.T, got tally) {
	t.Helper()
	if got.contacts+got.violations > 0 || math.Abs(got.gap-got.reported) > 0.003 {
		t.Errorf("%d starts have a contact, and %d steps break a limit. The least gap is %v m, and the loop says %v", got.contacts, got.violations, got.gap, got.reported)
	}
}

func TestTheBaselineStallsAndSaysSo(t *testing.T) {
	p, _ := shipped(t)
	got := judged(t, p.Baseline(), nil)
	if expectClear(t, got); got.swapped > 0 || 2*got.blocked < fewStarts {
		t.Errorf("of %d starts, %d swap and %d are blocked", fewStarts, got.swapped, got.blocked)
	}
}

func TestThePolicySwapsSidesByLettingTheCertificateRise(t *testing.T) {
	p, policy := shipped(t)
	got := judged(t, p, policy)
	if expectClear(t, got); starts*got.swapped < leastSwapped*fewStarts || got.peaks[fewStarts/2] < 1.1 {
		t.Errorf("%d of %d starts swap, and J* peaks at %.2f times its first", got.swapped, fewStarts, got.peaks)
	}
}

func TestThePolicyNeedsTheSchedule(t *testing.T) {
	p, policy := shipped(t)
	got := judged(t, p.Baseline(), policy)
	if expectClear(t, got); got.swapped > 0 || got.peaks[fewStarts-1] > 1.1 {
		t.Errorf("under the fixed rate, %d of %d starts swap, and J* peaks at %.2f times its first", got.swapped, fewStarts, got.peaks)
	}
}

func TestTheJudgeSeesContacts(t *testing.T) {
	p, _ := shipped(t)
	blind := p.Baseline()
	blind.Filter.Avoid = nil
	if got := judged(t, blind, nil); got.contacts != fewStarts {
		t.Errorf("without avoidance, %d of %d starts have a contact", got.contacts, fewStarts)
	}
	// Blue cuts a wall's corner between two states that are clear.
	cut := loop.Sample{Exchanges: []loop.Exchange{{Measured: []float64{2.5, 0.215, -3, 0}}}, Next: []float64{2.76, 0.475, -3, 0}}
	if got, want := leastGap(cut), 0.26/math.Sqrt2-radius; math.Abs(got-want) > 1e-9 {
		t.Errorf("the gap at a corner is %v m, want %v", got, want)
	}
}
