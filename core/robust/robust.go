// Package robust tightens a filter's limits along its horizon, so that the true limits
// hold on a plant that differs from the model by stated bounds.
package robust

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/psf"
)

const (
	// carry is the share of a period's error that is taken to outlast the next period's feedback.
	carry = 0.5
	// depth is the step from which the margins stay as they are. They are then within 1% of their limit.
	depth = 7
	// The model's sensitivities are taken at so many steps within the limits, of at most maxTries drawn.
	samples, maxTries = 512, 100_000
	// pieces divide a period, for measuring the bulge.
	pieces = 4
	// openReach stands for an infinite limit when states are drawn.
	openReach = 10
)

// Bounds state how far the plant may be from the model. The zero value is an exact model.
type Bounds struct {
	// Gain bounds the error in each input's effect, which is between 1/(1+Gain) and 1+Gain times the model's.
	// For a pendulum whose mass may be 20% off it is 0.25.
	Gain float64
	// Input bounds an unknown effort that adds to each input, such as friction. Nil means none.
	Input []float64
	// Noise bounds the sensor's error in each state. Nil means none.
	Noise []float64
	// Delay bounds the delay that the filter does not know of, in seconds. It is at most a period.
	Delay float64
}

// Tighten returns the value for [psf.Settings.Tightened].
//
// The states' margin at step 1 is the largest error of one period's prediction, to first order, plus the most that a
// state can bulge between two samples. Later steps add what remains of earlier errors. Planned inputs
// keep back what the weakest plant needs to match them, and what feedback needs to make up for a late command.
func Tighten(d model.Dynamics, period float64, substeps int, limits psf.Limits, b Bounds) ([]psf.Limits, error) {
	states, inputs := d.Dims()
	if b.Input == nil {
		b.Input = make([]float64, inputs)
	}
	if b.Noise == nil {
		b.Noise = make([]float64, states)
	}
	if err := b.validate(states, inputs, period, limits); err != nil {
		return nil, err
	}
	miss, bulge, found := b.measure(model.Own(d), period, substeps, limits)
	if found < samples/8 {
		return nil, errors.New("nearly every input takes the state out of its limits within a period, so the margins cannot be sized: narrow the input limits, or shorten the period")
	}
	tightened, carried := make([]psf.Limits, depth), 0.0
	for k := range tightened {
		carried = 1 + carry*carried
		inner := &tightened[k]
		for i := range states {
			margin := bulge[i] + carried*miss[i]
			inner.StateMin, inner.StateMax = append(inner.StateMin, limits.StateMin[i]+margin), append(inner.StateMax, limits.StateMax[i]-margin)
		}
		for i, unknown := range b.Input {
			low, high := limits.InputMin[i], limits.InputMax[i]
			reserve := unknown + (1-carry)*(high-low)*b.Delay/period
			inner.InputMin = append(inner.InputMin, max(low/(1+b.Gain), low*(1+b.Gain))+reserve)
			inner.InputMax = append(inner.InputMax, min(high/(1+b.Gain), high*(1+b.Gain))-reserve)
		}
	}
	return tightened, nil
}

func (b Bounds) validate(states, inputs int, period float64, limits psf.Limits) error {
	switch {
	case len(limits.StateMin) != states || len(limits.StateMax) != states || len(limits.InputMin) != inputs || len(limits.InputMax) != inputs:
		return fmt.Errorf("the limits do not fit %d states and %d inputs", states, inputs)
	case len(b.Input) != inputs || len(b.Noise) != states:
		return fmt.Errorf("there are %d input bounds and %d noise bounds, but %d inputs and %d states", len(b.Input), len(b.Noise), inputs, states)
	case b.Delay > period:
		return fmt.Errorf("the bound on the unknown delay is %v s, but must be at most the period, %v s", b.Delay, period)
	}
	for _, bound := range slices.Concat([]float64{b.Gain, b.Delay}, b.Input, b.Noise) {
		if !(bound >= 0 && bound <= math.MaxFloat64) {
			return errors.New("the error bounds must be finite and not negative")
		}
	}
	return nil
}

// measure returns, for each state, the largest error after one period and the largest bulge within one, over the steps that it found.
func (b Bounds) measure(d model.Dynamics, period float64, substeps int, limits psf.Limits) (miss, bulge []float64, found int) {
	n, m := d.Dims()
	whole, late := model.NewRK4(d, period, substeps), model.NewRK4(d, period-b.Delay, substeps)
	floats := func(size int) []float64 { return make([]float64, size) }
	x, u, next, between := floats(n), floats(m), floats(n), floats(n)
	byState, byInput, byLateInput := floats(n*n), floats(n*m), floats(n*m)
	miss, bulge = floats(n), floats(n)
	random := rand.New(rand.NewPCG(1, 0))
	for tries := 0; tries < maxTries && found < samples; tries++ {
		draw(random, x, limits.StateMin, limits.StateMax)
		draw(random, u, limits.InputMin, limits.InputMax)
		// The filter never takes a step that leaves the limits, and those are the wildest.
		if whole.Step(next, x, u); !inside(next, limits) {
			continue
		}
		found++
		late.Linearize(next, byState, byLateInput, x, u)
		whole.Linearize(next, byState, byInput, x, u)
		for i := range n {
			miss[i] = max(miss[i], b.miss(byState[i*n:][:n], byInput[i*m:][:m], byLateInput[i*m:][:m], u, limits))
		}
		copy(between, x)
		for piece := 1; piece < pieces; piece++ {
			whole.Flow(between, u, period/pieces)
			for i, value := range between {
				chord := x[i] + (next[i]-x[i])*float64(piece)/pieces
				bulge[i] = max(bulge[i], (1+b.Gain)*math.Abs(value-chord))
			}
		}
	}
	return miss, bulge, found
}

// miss bounds the error of one state's prediction, from its derivatives by the state, the input, and an input that comes late.
func (b Bounds) miss(byState, byInput, byLateInput, u []float64, limits psf.Limits) (sum float64) {
	for j, noise := range b.Noise {
		sum += math.Abs(byState[j]) * noise
	}
	for j, unknown := range b.Input {
		sum += math.Abs(byInput[j]) * (b.Gain*math.Abs(u[j]) + (1+b.Gain)*unknown)
		sum += math.Abs(byInput[j]-byLateInput[j]) * (1 + b.Gain) * (limits.InputMax[j] - limits.InputMin[j])
	}
	return sum
}

// draw fills values from a box. A third of them lie on its faces.
func draw(random *rand.Rand, values, lows, highs []float64) {
	for i := range values {
		low, high := lows[i], highs[i]
		if math.IsInf(high-low, 0) {
			low, high = max(low, min(high, 0)-openReach), min(high, max(low, 0)+openReach)
		}
		values[i] = low + (high-low)*min(max(1.5*random.Float64()-0.25, 0), 1)
	}
}

func inside(x []float64, limits psf.Limits) bool {
	for i, value := range x {
		if !(value >= limits.StateMin[i] && value <= limits.StateMax[i]) {
			return false
		}
	}
	return true
}
