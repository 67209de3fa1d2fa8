package psf

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// Status says what the filter did with a proposal.
type Status int

// With an exact model and a feasible start, only the first two occur (Theorem 1).
const (
	Passed     Status = iota // the proposal is admissible, and is the input bit for bit (plus Hold)
	Modified                 // the input is the admissible one nearest to the proposal
	Relaxed                  // no plan meets the bound on J; the input is from the plan of least J, or avoids a collision
	Recovering               // no plan meets the limits, or stays clear; the input is from the plan that violates them least, or stops
	Backup                   // the solver failed or ran out of time; the input is from the previous plan
	Stale                    // there is no usable state; see [Filter.Coast]
	NoPlan                   // Backup with no plan to follow, so that nothing keeps the state's limits; only from [Step.Reported]
)

var statusNames = []string{"passed", "modified", "relaxed", "recovering", "backup", "stale", "no_plan"}

// String returns the status as it stands in CSV files and messages.
func (s Status) String() string { return nameOf(statusNames, int(s)) }

// ParseStatus is the inverse of [Status.String].
func ParseStatus(name string) (Status, error) {
	i, err := indexOf(statusNames, "status", name)
	return Status(i), err
}

// Step is the filter's answer for one period.
// Its slices belong to the filter and hold until its next call; [Step.Clone] keeps them.
type Step struct {
	// Input is the whole effort to apply. It is always finite and inside the input limits.
	Input []float64
	// Proposal is u_L as the filter took it: zero in place of a missing or unusable one.
	Proposal []float64
	Status   Status
	// Certificate is J*, the cost of the cheapest plan that starts with Input or, if the step's work ran out, of
	// an admissible one. It is +Inf if the solver has failed and there is no plan to follow.
	Certificate float64
	// Bound is what J* had to stay under. It is +Inf on an episode's first step, and after a change of target.
	// For [model.Integrators] it is raised to the least J, if no plan has the paper's fall but the last plan's own holds.
	Bound float64
	// Rate is ρ, the schedule's value for this proposal.
	Rate float64
	// Violation is the plan's worst breach of a limit, when Status is Recovering. Under Backup it is the present state's, if any.
	Violation Violation
	// Cautious says that Status is Modified, and that the solver stopped before it had found the
	// nearest admissible input. Input is admissible too, but may be further from the proposal.
	Cautious bool
	// Unplanned says that the status is Backup or Stale and that there was no plan to follow: none was found yet, or the last
	// has run out. Input is then only the terminal controller's, and nothing keeps the state's limits.
	Unplanned bool
	// Avoidance reports on collisions, under [Settings.Avoid].
	Avoidance Avoidance
	// Iterations counts the linearisations of the horizon.
	Iterations int
	Elapsed    time.Duration
}

// Reported returns the status for files and reports: NoPlan for a Backup step that is Unplanned, and otherwise Status.
func (s Step) Reported() Status {
	if s.Status == Backup && s.Unplanned {
		return NoPlan
	}
	return s.Status
}

// Clone returns a copy that the filter's next call does not change.
func (s Step) Clone() Step {
	s.Input, s.Proposal = slices.Clone(s.Input), slices.Clone(s.Proposal)
	return s
}

// Violation is a breach of a state limit, or of the terminal condition, by a plan.
type Violation struct {
	State     int     // index into the state
	Step      int     // periods from now; 0 is the present state
	Amount    float64 // how far outside, in the state's unit; negative under a lower limit
	Tightened bool    // the limit is one of [Settings.Tightened], and the true one may hold
	Name      string  // the state's, from [Settings.StateNames], or empty
	Terminal  bool    // the plan keeps the limits, but does not reach the terminal set
}

// String names the limit, the step and the amount. It is empty for the zero value.
func (v Violation) String() string {
	if v == (Violation{}) {
		return ""
	}
	kind, name := "", cmp.Or(v.Name, fmt.Sprint("state ", v.State))
	if v.Tightened {
		kind = "the tightened "
	}
	switch {
	case v.Terminal:
		return fmt.Sprintf("%s misses the terminal condition by %.3g at step %d", name, v.Amount, v.Step)
	case v.Amount < 0:
		return fmt.Sprintf("%s is %.3g under %sx_min at step %d", name, -v.Amount, kind, v.Step)
	}
	return fmt.Sprintf("%s is %.3g over %sx_max at step %d", name, v.Amount, kind, v.Step)
}
