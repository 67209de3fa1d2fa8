package psf_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/safeboost/safeboost/core/psf"
)

func admissible(t *testing.T, filter *psf.Filter, x []float64, bound float64) psf.Interval {
	t.Helper()
	interval, err := filter.Admissible(x, bound)
	if err != nil {
		t.Fatalf("at %v under %v: %v", x, bound, err)
	}
	return interval
}

func TestLemma1(t *testing.T) {
	r, w := rand.New(rand.NewPCG(2, 0)), newWitness(t, paperModel(), psf.PaperSettings())
	strict := 0
	for range 200 {
		w.startAnywhere(r)
		for range 1 + r.IntN(20) {
			if _, err := w.step([]float64{r.NormFloat64()}); err != nil {
				t.Fatal(err)
			}
		}
		rate := 2 * r.Float64()
		inner := admissible(t, w.filter, w.x, w.filter.Bound(rate))
		for _, bound := range []float64{w.filter.Bound(rate + 0.5), w.filter.Bound(rate) + 0.1*w.certificate} {
			outer := admissible(t, w.filter, w.x, bound)
			if outer.Low > inner.Low+1e-7 || outer.High < inner.High-1e-7 {
				t.Fatalf("at %v a looser bound shrinks %v to %v", w.x, inner, outer)
			}
			// Where the bound on J is what ends the interval, the growth is strict.
			widest := admissible(t, w.filter, w.x, math.Inf(1))
			if inner.High < widest.High-1e-3 {
				if strict++; outer.High < inner.High+1e-6 {
					t.Fatalf("at %v the bound is active, but loosening it leaves %v as %v", w.x, inner, outer)
				}
			}
		}
	}
	if strict < 100 {
		t.Errorf("the bound was active in only %d cases", strict)
	}
}

func TestAdmissibleEndsWhereIPOPTProjects(t *testing.T) {
	filter := newFilter(t, paperModel(), psf.PaperSettings())
	for i, c := range referenceCases(t) {
		interval, err := filter.Admissible(c.x, c.bound)
		if c.status == "relaxed" || c.status == "recovering" {
			if !errors.Is(err, psf.ErrEmpty) {
				t.Errorf("line %d is %s, but the set is %v, error %v", i+2, c.status, interval, err)
			}
			continue
		}
		if nearest := min(max(c.proposal, interval.Low), interval.High); err != nil || math.Abs(nearest-c.input) > 1e-5 {
			t.Errorf("line %d: %v, error %v, but %v projects to %v", i+2, interval, err, c.proposal, c.input)
		}
	}
}

// play returns the inputs and the certificates that a filter makes of some proposals.
func play(t *testing.T, shape psf.Shape, start float64, proposals []float64) (inputs, certificates []float64) {
	t.Helper()
	s := psf.PaperSettings()
	s.Schedule.Shape = shape
	w := newWitness(t, paperModel(), s)
	w.start([]float64{start, 0})
	for _, proposal := range proposals {
		step, err := w.step([]float64{proposal})
		if err != nil {
			t.Fatal(err)
		}
		inputs, certificates = append(inputs, step.Input[0]), append(certificates, step.Certificate)
	}
	return inputs, certificates
}

func firstDifference(a, b []float64) int {
	for i := range a {
		if math.Abs(a[i]-b[i]) > 1e-6 {
			return i
		}
	}
	return -1
}

func TestTheorem2Inclusion(t *testing.T) {
	s, r := psf.PaperSettings(), rand.New(rand.NewPCG(3, 0))
	scheduled := newFilter(t, paperModel(), s)
	s.Schedule.Shape = psf.Fixed
	fixed := newWitness(t, paperModel(), s)
	fixed.start([]float64{2, 1})
	for i := range 200 {
		x := slices.Clone(fixed.x)
		want, err := fixed.step([]float64{r.NormFloat64()})
		if got := scheduled.Step(x, want.Input); err != nil || math.Abs(got.Input[0]-want.Input[0]) > 1e-6 {
			t.Fatalf("step %d: the schedule turns the fixed rate's input %v into %v, error %v", i, want.Input, got.Input, err)
		}
	}
}

func TestTheorem2Separation(t *testing.T) {
	proposals := make([]float64, 700)
	for i := 10; i < 30; i++ {
		proposals[i] = 1
	}
	falling := func(certificates []float64) bool {
		return slices.IsSortedFunc(certificates, func(a, b float64) int { return int(math.Copysign(1, b-a)) })
	}
	for _, shape := range []psf.Shape{psf.Smooth, psf.Linear} {
		if _, certificates := play(t, psf.Fixed, 0.5, proposals); !falling(certificates) {
			t.Error("J* rose under the fixed rate")
		}
		detour, certificates := play(t, shape, 0.5, proposals)
		if falling(certificates) || certificates[len(certificates)-1] > 1e-6 {
			t.Errorf("under the %v schedule J* should rise, then vanish: %v", shape, certificates)
		}
		// The filter passes every admissible input, so no other proposals could do better than the detour's own inputs.
		attempt, _ := play(t, psf.Fixed, 0.5, detour)
		if step := firstDifference(attempt, detour); step < 10 || math.Abs(attempt[step]-detour[step]) < 0.01 {
			t.Errorf("the fixed rate should lose the %v detour clearly, once the push begins, but does at step %d", shape, step)
		}
	}
}
