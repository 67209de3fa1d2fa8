// Package robust tightens a filter's limits along its horizon, so that the true limits
// hold on a plant that differs from the model by stated bounds.
package robust

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/internal/intersample"
	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/psf"
)

const (
	// carry is the share of a period's error that is taken to outlast the next period's feedback.
	carry = 0.5
	// depth is the step from which the margins stay as they are. They are then within 1% of their limit.
	depth = 7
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
	// Tracking bounds how far a servo lets each state stray from the plan. Nil means not at all.
	Tracking []float64
}

// Exact reports whether no bound differs from zero.
func (b Bounds) Exact() bool {
	return !slices.ContainsFunc(slices.Concat([]float64{b.Gain, b.Delay}, b.Input, b.Noise, b.Tracking), func(bound float64) bool { return bound != 0 })
}

// Narrow returns the value for [psf.Settings.Tightened] under a servo. The filter then plans from the servo's reference,
// which no error reaches, so the only margins are [Bounds.Tracking].
func Narrow(limits psf.Limits, b Bounds) ([]psf.Limits, error) {
	if b.Tracking == nil {
		return nil, nil
	}
	if len(b.Tracking) != len(limits.StateMin) || len(b.Tracking) != len(limits.StateMax) {
		return nil, fmt.Errorf("there are %d tracking bounds, but %d states", len(b.Tracking), len(limits.StateMin))
	}
	limits.StateMin, limits.StateMax = slices.Clone(limits.StateMin), slices.Clone(limits.StateMax)
	for i, margin := range b.Tracking {
		if !(margin >= 0 && margin <= math.MaxFloat64) {
			return nil, fmt.Errorf("the tracking bounds are %v, but must be finite and not negative", b.Tracking)
		}
		limits.StateMin[i], limits.StateMax[i] = limits.StateMin[i]+margin, limits.StateMax[i]-margin
	}
	return []psf.Limits{limits}, nil
}

// Tighten returns the value for [psf.Settings.Tightened] without a servo.
//
// The states' margin at step 1 is the largest error of one period's prediction, to first order, plus the most that a
// state can pass a limit by between two samples. Later steps add what remains of earlier errors. The limits of later inputs
// leave a reserve, from which the weakest plant can match the plan, and feedback can make up for a late command.
func Tighten(d model.Dynamics, period float64, substeps int, limits psf.Limits, b Bounds) ([]psf.Limits, error) {
	b, errs, deviation, err := b.errors(d, period, substeps, limits)
	if err != nil {
		return nil, err
	}
	tightened, carried := make([]psf.Limits, depth), 0.0
	for k := range tightened {
		carried = 1 + carry*carried
		inner := &tightened[k]
		for i := range errs {
			margin := deviation[i] + carried*errs[i]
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

// Stray returns the value for [psf.Avoid.Margins] without a servo: how far each position, the first half of the state, may be from
// a plan. That is the sensor's error, and what the errors of all periods add up to.
func Stray(d model.Dynamics, period float64, substeps int, limits psf.Limits, b Bounds) ([]float64, error) {
	b, errs, _, err := b.errors(d, period, substeps, limits)
	if err != nil {
		return nil, err
	}
	n := len(errs) / 2
	return floats.AddScaledTo(make([]float64, n), b.Noise[:n], 1/(1-carry), errs[:n]), nil
}

// errors checks the bounds, and returns them with zeros in place of nil, and what [Bounds.measure] finds.
func (b Bounds) errors(d model.Dynamics, period float64, substeps int, limits psf.Limits) (whole Bounds, errs, deviation []float64, err error) {
	if d == nil {
		return b, nil, nil, errors.New("there are no dynamics")
	}
	states, inputs := d.Dims()
	if states < 1 || inputs < 1 {
		return b, nil, nil, fmt.Errorf("the dynamics have %d states and %d inputs, but need at least one of each", states, inputs)
	}
	if b.Input == nil {
		b.Input = make([]float64, inputs)
	}
	if b.Noise == nil {
		b.Noise = make([]float64, states)
	}
	if err = b.validate(states, inputs, period, limits); err == nil {
		errs, deviation, err = b.measure(model.Own(d), period, substeps, limits)
	}
	return b, errs, deviation, err
}

func (b Bounds) validate(states, inputs int, period float64, limits psf.Limits) error {
	switch {
	case !(period > 0 && period <= math.MaxFloat64):
		return fmt.Errorf("the period is %v s, but must be positive and finite", period)
	case len(limits.StateMin) != states || len(limits.StateMax) != states || len(limits.InputMin) != inputs || len(limits.InputMax) != inputs:
		return fmt.Errorf("the limits do not fit %d states and %d inputs", states, inputs)
	case len(b.Input) != inputs || len(b.Noise) != states:
		return fmt.Errorf("there are %d input bounds and %d noise bounds, but %d inputs and %d states", len(b.Input), len(b.Noise), inputs, states)
	case slices.ContainsFunc(b.Tracking, func(bound float64) bool { return bound != 0 }):
		return errors.New("there are tracking bounds, but no servo that they could be of")
	case b.Delay > period:
		return fmt.Errorf("the bound on the unknown delay is %v s, but must be at most the period, %v s", b.Delay, period)
	}
	high := slices.Concat(limits.StateMax, limits.InputMax)
	for i, low := range slices.Concat(limits.StateMin, limits.InputMin) {
		if !(low < high[i]) || i >= states && math.IsInf(high[i]-low, 0) {
			return fmt.Errorf("there are limits [%v, %v], but a lower limit must be under its upper one, and an input's must be finite", low, high[i])
		}
	}
	for _, bound := range slices.Concat([]float64{b.Gain, b.Delay}, b.Input, b.Noise) {
		if !(bound >= 0 && bound <= math.MaxFloat64) {
			return errors.New("the error bounds must be finite and not negative")
		}
	}
	return nil
}

// measure returns, for each state, the largest error after one period and the largest deviation between two samples.
func (b Bounds) measure(d model.Dynamics, period float64, substeps int, limits psf.Limits) (errs, deviation []float64, err error) {
	n, m := d.Dims()
	whole, late := model.NewRK4(d, period, substeps), model.NewRK4(d, period-b.Delay, substeps)
	errs = make([]float64, n)
	next, byState, byInput, byLateInput := make([]float64, n), make([]float64, n*n), make([]float64, n*m), make([]float64, n*m)
	deviation, err = intersample.Deviation(whole, intersample.Limits(limits), func(x, u []float64) {
		late.Linearize(next, byState, byLateInput, x, u)
		whole.Linearize(next, byState, byInput, x, u)
		for i := range n {
			errs[i] = max(errs[i], b.predictionError(byState[i*n:][:n], byInput[i*m:][:m], byLateInput[i*m:][:m], u, limits))
		}
	})
	if err == nil && !(slices.Max(errs) <= math.MaxFloat64) {
		err = errors.New("the model's derivatives are NaN or infinite within the limits, so the margins cannot be sized")
	}
	floats.Scale(1+b.Gain, deviation)
	return errs, deviation, err
}

// predictionError bounds the error of one state's prediction, from its derivatives by the state, the input, and an input that comes late.
func (b Bounds) predictionError(byState, byInput, byLateInput, u []float64, limits psf.Limits) (sum float64) {
	for j, noise := range b.Noise {
		sum += math.Abs(byState[j]) * noise
	}
	for j, unknown := range b.Input {
		sum += math.Abs(byInput[j]) * (b.Gain*math.Abs(u[j]) + (1+b.Gain)*unknown)
		sum += math.Abs(byInput[j]-byLateInput[j]) * (1 + b.Gain) * (limits.InputMax[j] - limits.InputMin[j])
	}
	return sum
}
