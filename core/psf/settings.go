package psf

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"time"

	"github.com/safeboost/safeboost/core/model"
)

// The largest problem that [New] accepts.
const (
	MaxHorizon = 1000
	MaxStates  = 64
	MaxInputs  = 32
	MaxDelay   = 100 // periods
)

// Limits are the boxes X and U. State limits may be infinite; input limits may not.
type Limits struct {
	StateMin, StateMax []float64
	InputMin, InputMax []float64
}

// Outside returns the index of a state that is beyond its limits by more than rounding, or -1 if there is none.
func (l Limits) Outside(x []float64) int {
	for i, value := range x[:min(len(x), len(l.StateMin), len(l.StateMax))] {
		if !(value >= l.StateMin[i]-stateTolerance && value <= l.StateMax[i]+stateTolerance) {
			return i
		}
	}
	return -1
}

// Cost holds the diagonals of Q and R in the stage cost s = xᵀQx + uᵀRu.
// All are positive (Assumption 1).
type Cost struct {
	State, Input []float64
}

// Settings define the filter's problem.
type Settings struct {
	Horizon  int // N, in periods
	Limits   Limits
	Cost     Cost
	Schedule Schedule
	// Terminal is not used for [model.Integrators], whose plans end at any rest.
	Terminal Terminal
	// Target is the equilibrium to reach, and Hold the input that keeps it. Nil means zero. Proposals
	// and costs are relative to them; states, limits and the filter's inputs are not.
	Target, Hold []float64
	// RestWeight is W in the term W|r − target|² of J, where r is the rest at which a plan for [model.Integrators]
	// ends. Zero means 20 times each joint's weight on position. Other models do not use it.
	RestWeight float64
	// Supply is c in the term c|u_L|² that is added to the bound on J, so that a proposal can wake a system at rest.
	Supply float64
	// Tightened are the limits that a plan must keep at steps 1, 2 and so on, the last of them to its end.
	// Each lies within the one before, which keeps Theorem 1. Nil means Limits throughout.
	// For [model.Integrators] the last holds from the first step on, and all limits hold between samples too.
	Tightened []Limits
	// Delay is the known time from a state's measurement to the effect of its command, in seconds. The filter
	// plans from the state that it predicts for then. The model must be a [model.Flow]. If the delay is no
	// whole number of periods, the states' limits are tightened by what a state can move past them between samples.
	Delay float64
	// Budget is the time after which a step stops solving. Zero means no limit, which keeps runs
	// repeatable. A step's work is bounded by count as well; see [Step.Cautious].
	Budget time.Duration
	// StateNames are what errors and violations call the states. Nil means their numbers.
	StateNames []string
	// Avoid, if set, keeps the mechanism clear. That comes after the limits, and before the bound on J.
	Avoid *Avoid
}

// PaperSettings returns the settings of the paper's numerical example.
func PaperSettings() Settings {
	return Settings{
		Horizon: 20,
		Limits: Limits{
			StateMin: []float64{-2.6, -20}, StateMax: []float64{2.6, 20},
			InputMin: []float64{-3}, InputMax: []float64{3},
		},
		Cost:     Cost{State: []float64{50, 10}, Input: []float64{0.1}},
		Schedule: Schedule{Shape: Smooth, RhoBar: 0.5, Epsilon: 0.05, RhoMax: 10},
	}
}

func (s Settings) validate(states, inputs int) error {
	switch {
	case states < 1 || states > MaxStates || inputs < 1 || inputs > MaxInputs:
		return fmt.Errorf("the model has %d states and %d inputs, but must have 1 to %d and 1 to %d",
			states, inputs, MaxStates, MaxInputs)
	case s.Horizon < 1 || s.Horizon > MaxHorizon:
		return fmt.Errorf("the horizon is %d, but must be 1 to %d", s.Horizon, MaxHorizon)
	case len(s.Target) != states || len(s.Hold) != inputs:
		return fmt.Errorf("the target has %d states and %d inputs, but the model has %d and %d", len(s.Target), len(s.Hold), states, inputs)
	case s.StateNames != nil && len(s.StateNames) != states:
		return fmt.Errorf("there are %d state names, but the model has %d states", len(s.StateNames), states)
	case s.Terminal != Equality && s.Terminal != LQR:
		return errors.New("the terminal condition must be Equality or LQR")
	case !(s.Supply >= 0) || math.IsInf(s.Supply, 0):
		return fmt.Errorf("the supply is %v, but must be finite and not negative", s.Supply)
	case !(s.RestWeight >= 0) || math.IsInf(s.RestWeight, 0):
		return fmt.Errorf("the rest's weight is %v, but must be finite and not negative", s.RestWeight)
	case s.Budget < 0:
		return fmt.Errorf("the time budget is %v, but must not be negative", s.Budget)
	}
	for _, err := range []error{
		s.checkLimits(s.Limits),
		checkWeights("Q", s.Cost.State, states),
		checkWeights("R", s.Cost.Input, inputs),
		s.Schedule.validate(),
	} {
		if err != nil {
			return err
		}
	}
	if s.Avoid != nil {
		if err := s.Avoid.validate(states); err != nil {
			return err
		}
	}
	return s.checkTightened()
}

func (s Settings) checkTightened() error {
	outer := s.Limits
	for k, inner := range s.Tightened {
		if err := s.checkLimits(inner); err != nil {
			return fmt.Errorf("the margins for the model's error leave no room at step %d: %w", k+1, err)
		}
		low, high := slices.Concat(outer.StateMin, outer.InputMin), slices.Concat(outer.StateMax, outer.InputMax)
		innerHigh := slices.Concat(inner.StateMax, inner.InputMax)
		for i, innerLow := range slices.Concat(inner.StateMin, inner.InputMin) {
			if innerLow < low[i] || innerHigh[i] > high[i] {
				return fmt.Errorf("the tightened limits of step %d must lie within those of step %d", k+1, k)
			}
		}
		outer = inner
	}
	return nil
}

func (s Settings) limitsAt(step int) Limits {
	if step = min(step, len(s.Tightened)); step > 0 {
		return s.Tightened[step-1]
	}
	return s.Limits
}

// own returns settings with no nil target, and that later changes by the caller do not reach.
func (s Settings) own(states, inputs int) Settings {
	if s.Target == nil {
		s.Target = make([]float64, min(max(states, 0), MaxStates))
	}
	if s.Hold == nil {
		s.Hold = make([]float64, min(max(inputs, 0), MaxInputs))
	}
	for _, list := range []*[]float64{&s.Cost.State, &s.Cost.Input, &s.Target, &s.Hold} {
		*list = slices.Clone(*list)
	}
	s.Limits, s.StateNames, s.Tightened = s.Limits.clone(), slices.Clone(s.StateNames), slices.Clone(s.Tightened)
	for k, limits := range s.Tightened {
		s.Tightened[k] = limits.clone()
	}
	if s.Avoid != nil {
		avoid := *s.Avoid
		avoid.Margins, s.Avoid = slices.Clone(avoid.Margins), &avoid
	}
	return s
}

func (l Limits) clone() Limits {
	return Limits{slices.Clone(l.StateMin), slices.Clone(l.StateMax), slices.Clone(l.InputMin), slices.Clone(l.InputMax)}
}

func (s Settings) stateName(i int) string {
	if s.StateNames != nil && s.StateNames[i] != "" {
		return s.StateNames[i]
	}
	return fmt.Sprint("state ", i)
}

func checkModel(m model.Model) error {
	if value := reflect.ValueOf(m); m == nil || value.Kind() == reflect.Pointer && value.IsNil() {
		return errors.New("the model is nil")
	}
	if flow, ok := m.(model.Flow); ok && !(flow.Period() > 0 && flow.Period() <= math.MaxFloat64) {
		return fmt.Errorf("the model's period is %v s, but must be positive and finite", flow.Period())
	}
	return nil
}

func (s Settings) checkLimits(l Limits) error {
	return cmp.Or(
		checkBox("state", s.stateName, l.StateMin, l.StateMax, s.Target, true),
		checkBox("input", func(i int) string { return fmt.Sprint("input ", i) }, l.InputMin, l.InputMax, s.Hold, false),
	)
}

func checkBox(what string, name func(int) string, low, high, rest []float64, mayBeOpen bool) error {
	if len(low) != len(rest) || len(high) != len(rest) {
		return fmt.Errorf("there are %d lower and %d upper %s limits, but the model has %d %ss",
			len(low), len(high), what, len(rest), what)
	}
	for i, at := range rest {
		if !(low[i] < at && at < high[i]) {
			return fmt.Errorf("the limits of %s are [%.6g, %.6g], but must have its value at rest, %.6g, strictly inside",
				name(i), low[i], high[i], at)
		}
		if !mayBeOpen && math.IsInf(high[i]-low[i], 0) {
			return fmt.Errorf("the limits of %s are [%v, %v], but must be finite", name(i), low[i], high[i])
		}
	}
	return nil
}

func checkWeights(name string, weights []float64, size int) error {
	if len(weights) != size {
		return fmt.Errorf("%s has %d weights, but the model needs %d", name, len(weights), size)
	}
	for i, w := range weights {
		if !(w > 0) || math.IsInf(w, 0) {
			return fmt.Errorf("weight %d of %s is %v, but must be positive and finite for J to be a certificate", i, name, w)
		}
	}
	return nil
}

func (s Schedule) validate() error {
	switch {
	case s.Shape < Smooth || s.Shape > None:
		return errors.New("the schedule's shape must be Smooth, Linear, Fixed or None")
	case !(s.RhoBar >= 0 && s.RhoBar < 1):
		return fmt.Errorf("rho_bar is %v, but must be at least 0, and below 1 for the loop to be stable", s.RhoBar)
	case s.Shape >= Fixed:
		return nil
	case !(s.Epsilon > 0) || math.IsInf(s.Epsilon, 0):
		return fmt.Errorf("epsilon is %v, but must be positive and finite", s.Epsilon)
	case !(s.RhoMax >= 1) || math.IsInf(s.RhoMax, 0):
		return fmt.Errorf("rho_max is %v, but must be finite and at least 1", s.RhoMax)
	}
	return nil
}
