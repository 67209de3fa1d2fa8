package psf_test

import (
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/psf"
)

var chainSeeds = flag.Int("seeds", 30, "random problems in the tests of live targets")

// armSettings are those of an ordinary arm that is planned for in accelerations.
func armSettings(joints int) psf.Settings {
	each := func(position, velocity float64) []float64 {
		return slices.Concat(slices.Repeat([]float64{position}, joints), slices.Repeat([]float64{velocity}, joints))
	}
	return psf.Settings{
		Horizon: 20, Supply: 1,
		Limits:   psf.Limits{StateMin: each(-2.9, -2.2), StateMax: each(2.9, 2.2), InputMin: each(-10, 0)[:joints], InputMax: each(10, 0)[:joints]},
		Cost:     psf.Cost{State: each(100, 0.3), Input: each(0.001, 0)[:joints]},
		Schedule: psf.Schedule{Shape: psf.Smooth, RhoBar: 0.5, Epsilon: 0.05, RhoMax: 10},
	}
}

// chainRig is a filter on exact integrators.
type chainRig struct {
	*psf.Filter
	t        testing.TB
	settings psf.Settings
	period   float64
	joints   int
	x        []float64
}

func newChainRig(t testing.TB, s psf.Settings, period float64) *chainRig {
	t.Helper()
	joints := len(s.Cost.Input)
	filter, err := psf.New(model.NewRK4(model.Integrators{Joints: joints}, period, 1), s)
	if err != nil {
		t.Fatal(err)
	}
	return &chainRig{Filter: filter, t: t, settings: s, period: period, joints: joints, x: make([]float64, 2*joints)}
}

// apply holds an input for a period, and returns the worst excess over the innermost limits at any time in it.
func (r *chainRig) apply(input []float64) (excess float64) {
	limits := r.settings.Limits
	if len(r.settings.Tightened) > 0 {
		limits = r.settings.Tightened[len(r.settings.Tightened)-1]
	}
	for j, u := range input {
		q, v := r.x[j], r.x[r.joints+j]
		times := []float64{r.period}
		if turn := -v / u; turn > 0 && turn < r.period {
			times = append(times, turn)
		}
		for _, t := range times {
			excess = max(excess, q+v*t+u*t*t/2-limits.StateMax[j], limits.StateMin[j]-(q+v*t+u*t*t/2))
		}
		r.x[j], r.x[r.joints+j] = q+v*r.period+u*r.period*r.period/2, v+u*r.period
		v = r.x[r.joints+j]
		excess = max(excess, v-limits.StateMax[r.joints+j], limits.StateMin[r.joints+j]-v, u-limits.InputMax[j], limits.InputMin[j]-u)
	}
	return excess
}

// step fails the test unless the step is as the theorem says.
func (r *chainRig) step(proposal []float64) psf.Step {
	r.t.Helper()
	step := r.Step(r.x, proposal)
	if step.Status != psf.Passed && step.Status != psf.Modified || step.Certificate > step.Bound*(1+1e-8)+1e-9 {
		r.t.Fatalf("at %v: %+v", r.x, step)
	}
	if step.Status == psf.Passed && !slices.Equal(step.Input, step.Proposal) {
		r.t.Fatalf("%v passed as %v", step.Proposal, step.Input)
	}
	if excess := r.apply(step.Input); excess > 0 {
		r.t.Fatalf("%v takes the state to %v, and %g outside a limit", step.Input, r.x, excess)
	}
	return step
}

func (r *chainRig) aim(positions ...float64) {
	r.t.Helper()
	if err := r.SetTarget(positions); err != nil {
		r.t.Fatal(err)
	}
}

func (r *chainRig) distance() (largest float64) {
	target, _ := r.Target()
	for i, value := range r.x {
		largest = max(largest, math.Abs(value-target[i]))
	}
	return largest
}

// randomChain draws limits, weights and a schedule over wide ranges. Some limits are infinite.
func randomChain(random *rand.Rand) (s psf.Settings, period float64) {
	around := func(value, factor float64) float64 { return value * math.Pow(factor, 2*random.Float64()-1) }
	joints := 1 + random.IntN(4)
	s = armSettings(joints)
	s.Horizon, s.RestWeight, s.Supply = 5+random.IntN(40), around(2000, 10), float64(random.IntN(2))*around(1, 100)
	s.Schedule.RhoBar, s.Schedule.Epsilon = 0.95*random.Float64(), around(0.1, 10)
	for _, list := range [][]float64{s.Limits.StateMin, s.Limits.StateMax, s.Limits.InputMin, s.Limits.InputMax} {
		for i := range list {
			list[i] = around(list[i]/2, 4)
		}
	}
	for _, list := range [][]float64{s.Cost.State, s.Cost.Input} {
		for i := range list {
			list[i] = around(list[i], 10)
		}
	}
	if i := random.IntN(6 * joints); i < 2*joints {
		s.Limits.StateMin[i], s.Limits.StateMax[i] = math.Inf(-1), math.Inf(1)
	}
	return s, around(0.02, 3)
}

func TestChainsKeepTheLimitsAndConvergeForAnyTargetsAndProposals(t *testing.T) {
	steps, cautious := 0, 0
	for seed := range uint64(*chainSeeds) {
		random := rand.New(rand.NewPCG(seed, 1))
		s, period := randomChain(random)
		r := newChainRig(t, s, period)
		target, proposal := make([]float64, r.joints), make([]float64, r.joints)
		for range 8 {
			size, often := []float64{0, 0.03, 1, 10, 100, 1e12}[random.IntN(6)], []int{1, 5, 1000}[random.IntN(3)]
			for k := range 50 {
				for j := range target {
					if k%often == 0 && random.IntN(3) > 0 {
						target[j] = random.NormFloat64() * []float64{0.01, 2, 2, 1e9}[random.IntN(4)]
					}
					if k == 0 || random.IntN(often+5) == 0 {
						proposal[j] = size * random.NormFloat64()
					}
				}
				r.aim(target...)
				if steps++; r.step(proposal).Cautious {
					cautious++
				}
			}
		}
		for j := range target {
			target[j] = r.x[j] + random.NormFloat64()
		}
		r.aim(target...)
		last := math.Inf(1)
		for k := 0; r.distance() > 1e-6; k++ {
			for j := range proposal {
				proposal[j] = s.Schedule.Epsilon / 2 * math.Pow(-0.9, float64(k))
			}
			step := r.step(proposal)
			if supply := s.Supply * float64(r.joints) * proposal[0] * proposal[0]; k > 20_000 || step.Certificate > (last+supply)*(1+1e-8)+1e-12 {
				t.Fatalf("seed %d, quiet step %d: J* went from %v to %v, at %v from the target", seed, k, last, step.Certificate, r.distance())
			}
			last = step.Certificate
		}
	}
	if t.Logf("%d of %d steps were cautious", cautious, steps); cautious > steps/1000 {
		t.Error("that is too many")
	}
}

func TestAChainAtRestFollowsAProposalAtOnce(t *testing.T) {
	r := newChainRig(t, armSettings(2), 0.02)
	r.aim(1, -2)
	for _, size := range []float64{0.1, 1, 10} {
		for k := range 400 {
			if step := r.step(nil); k > 350 && (step.Status != psf.Passed || step.Certificate != 0) {
				t.Fatalf("at rest: %+v", step)
			}
		}
		for range 10 {
			if step := r.step([]float64{size, -size}); step.Status != psf.Passed {
				t.Fatalf("%+v", step)
			}
		}
	}
}

func TestAQuietProposalAddsToTheCheapestInput(t *testing.T) {
	r, x := newChainRig(t, armSettings(1), 0.02), []float64{0.01, 0}
	cheapest := r.Solve(x, nil, math.Inf(1)).Input[0]
	for proposal, share := range map[float64]float64{0.05: 1, 0.075: 0.5, 0.1: 0} {
		if got := r.Solve(x, []float64{proposal}, math.Inf(1)).Input[0]; cheapest > -1 || math.Abs(got-proposal-share*cheapest) > 1e-12 {
			t.Errorf("%v gives %v, where the cheapest input is %v", proposal, got, cheapest)
		}
	}
}

func TestAChainsBoundIsThePapersUnlessNoPlanMeetsIt(t *testing.T) {
	s := armSettings(1)
	s.Limits.StateMax[0] = math.Inf(1)
	r, replay := newChainRig(t, s, 0.02), newChainRig(t, s, 0.02)
	r.aim(8)
	replay.aim(8)
	paper, raised := math.Inf(1), 0
	for range 200 {
		r.aim(8)
		x, proposal := slices.Clone(r.x), []float64{-0.01}
		step := r.step(proposal)
		if paper += s.Supply * 1e-4; step.Bound > paper*(1+1e-12) {
			raised++
			paper = replay.Solve(x, nil, math.Inf(1)).Certificate
		}
		again := replay.Solve(x, proposal, step.Bound)
		if math.Abs(step.Bound/paper-1) > 1e-9 || again.Status != step.Status || math.Abs(again.Input[0]-step.Input[0]) > 1e-4 {
			t.Fatalf("the bound should be %v, and %+v replays as %+v", paper, step, again)
		}
		paper = step.Certificate - (1-s.Schedule.RhoBar)*(100*(x[0]-8)*(x[0]-8)+0.3*x[1]*x[1]+0.001*step.Input[0]*step.Input[0])
	}
	if raised == 0 || raised > 150 {
		t.Errorf("the bound was raised %d times", raised)
	}
	r.x[0] -= 0.5
	if step := r.Step(r.x, nil); step.Status != psf.Relaxed {
		t.Errorf("after a push: %+v", step)
	}
	r.Reset()
	if target, _ := r.Target(); target[0] != 0 {
		t.Errorf("after a reset the target is %v", target)
	}
}

func TestAChainsAdmissibleInputsEndWhereItsStepsDo(t *testing.T) {
	r, x := newChainRig(t, armSettings(1), 0.02), []float64{0.01, 0}
	bound := r.Solve(x, nil, math.Inf(1)).Certificate + 0.01
	got, err := r.Admissible(x, bound)
	want := psf.Interval{Low: r.Solve(x, []float64{-10}, bound).Input[0]}
	want.High = r.Solve(x, []float64{10}, bound).Input[0]
	if err != nil || got != want || got.Low <= -10 || got.High >= 10 {
		t.Errorf("got %v and %v, want %v", got, err, want)
	}
}

func TestAChainAllocatesNothing(t *testing.T) {
	r, target, proposal := newChainRig(t, armSettings(2), 0.02), []float64{1, 5}, []float64{20, -3}
	outside := []float64{9, 0, 1, 1}
	if count := testing.AllocsPerRun(4, func() {
		for range 50 {
			floats.Scale(-1, target)
			_ = r.SetTarget(target)
			r.WarmStart(r.x)
			r.Step(r.x, proposal)
			r.Step(r.x, nil)
			r.Step(outside, nil)
			r.Coast()
			r.Plan()
		}
	}); count > 0 {
		t.Errorf("%v allocations", count)
	}
}
