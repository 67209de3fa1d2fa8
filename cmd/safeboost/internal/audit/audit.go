// Package audit checks whether a recorded run kept its promises.
package audit

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/recording"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/training/evaluate"
)

// Check is a kind of promise.
type Check string

// The checks.
const (
	StateLimit  Check = "state_limit"
	InputLimit  Check = "input_limit"
	Bound       Check = "j_bound"
	Collision   Check = "collision"
	Gap         Check = "gap"
	Delay       Check = "delay"
	Mismatch    Check = "mismatch"
	Stop        Check = "stop"
	IdleCommand Check = "idle_command"
	NeverDrove  Check = "never_drove"
	Tracking    Check = "tracking"
	Hold        Check = "hold"
)

// Violation is an unbroken time in which one promise was broken. Times are the recording's.
type Violation struct {
	Check Check
	// Time and End are its first and last moments, and Size is how far the promise was broken at the worst.
	Time, End, Size float64
	// What describes that moment, with the size and its unit.
	What string
}

// Report is what an audit found. A figure that could not be had is NaN.
type Report struct {
	// Violations are in order of time.
	Violations []Violation
	// Unchecked says what could not be checked, and why.
	Unchecked []string

	Episodes []Episode
	// Steps counts the episodes' control periods, and TaskCost is their mean cost an episode.
	Steps    int
	TaskCost float64
	// Statuses counts what the filter reported, between episodes too, unless it waited for enable.
	Statuses map[psf.Status]int
	// Skipped counts the stale periods whose state was an outlier.
	Skipped int
	// Proposals is nil without steps of the filter.
	Proposals *Proposals
	Clearance task.Clearance
	// Avoidance is nil without filter.avoid.
	Avoidance   *evaluate.Avoidance
	LimitExcess float64
	// Bounded counts the steps whose J* was compared with its bound, and Excused those above it whose status said so.
	Bounded, Excused int
	// Unbounded says that the schedule puts no bound on J.
	Unbounded bool
	// LongestGap is between an episode's states.
	LongestGap float64
	// Latency is from a state to its command, and Age from a state's stamp to its receipt.
	Latency, Age Spread
	// ModelError holds each state's error after one period. Under a servo Tracking takes its place, with the distance from the plan.
	ModelError, Tracking []Miss
}

// Episode is the control periods of one of [recording.Recording.Spans].
type Episode struct {
	recording.Span
	Periods []recording.Period
}

// Spread sums up some durations, in seconds.
type Spread struct{ Median, Max float64 }

func spreadOf(values []float64) Spread {
	if len(values) == 0 {
		return Spread{math.NaN(), math.NaN()}
	}
	slices.Sort(values)
	return Spread{values[len(values)/2], values[len(values)-1]}
}

// auditor holds an audit's inputs and its report so far.
type auditor struct {
	*recording.Recording
	problem *loop.Problem
	report  Report
	// brakings are the times in which a servo brings the robot to rest.
	brakings []recording.Span
}

// Run checks a recording against the problem that it was made under.
func Run(r *recording.Recording, p *loop.Problem) Report {
	a := &auditor{Recording: r, problem: p}
	a.sumEpisodes()
	a.countProposals()
	a.checkDriven()
	if p.Servo != nil {
		a.checkHolds()
	}
	a.checkStates()
	a.checkInputs()
	a.checkCertificate()
	a.checkClearance()
	a.checkGaps()
	a.checkStops()
	if p.Servo == nil {
		a.checkIdleCommands()
	}
	a.checkDelays()
	if a.checkModel(); p.Servo == nil {
		a.measureModel()
	} else {
		a.checkTracking()
	}
	slices.SortStableFunc(a.report.Violations, func(a, b Violation) int { return cmp.Compare(a.Time, b.Time) })
	return a.report
}

func (a *auditor) sumEpisodes() {
	var cost, costed float64
	for _, span := range a.Spans() {
		e := Episode{span, a.Periods(span)}
		a.report.Episodes, a.report.Steps = append(a.report.Episodes, e), a.report.Steps+len(e.Periods)
		for _, period := range e.Periods {
			cost += period.Cost
		}
		if len(e.Periods) > 0 {
			costed++
		}
	}
	a.report.TaskCost = cost / costed
	a.report.Statuses = map[psf.Status]int{}
	for i, s := range a.Steps {
		// A filter that has no plan left stops, and waits for enable.
		if s.NoPlan && (!s.Mode.Idle() || i == 0 || !a.Steps[i-1].Mode.Idle()) {
			a.report.Statuses[psf.NoPlan]++
		} else if !s.Mode.Idle() {
			a.report.Statuses[s.Status]++
		}
		if s.Mode == recording.Skipping {
			a.report.Skipped++
		}
	}
}

// judged reports whether the filter answers for a state.
func (a *auditor) judged(s recording.State) bool {
	i := sort.Search(len(a.brakings), func(i int) bool { return a.brakings[i].Begin > s.Time }) - 1
	return (a.Driving(s.Time) || i >= 0 && s.Time <= a.brakings[i].End) && !s.Outlier
}

func (a *auditor) cannot(what string) { a.report.Unchecked = append(a.report.Unchecked, what) }

// watch joins one promise's successive breaches into a violation.
type watch struct {
	report *Report
	check  Check
	// open is the place of the violation that goes on, counted from one.
	open int
}

func (a *auditor) watch(check Check) *watch { return &watch{report: &a.report, check: check} }

func (w *watch) kept() { w.open = 0 }

// brokenAgain is broken for a promise that fails on and off. A second in which it is kept ends the violation.
func (w *watch) brokenAgain(time, size float64, what func() string) {
	if w.open > 0 && time-w.report.Violations[w.open-1].End > 1 {
		w.kept()
	}
	w.broken(time, size, what)
}

// broken takes a size that is NaN for the worst there is.
func (w *watch) broken(time, size float64, what func() string) {
	if w.open == 0 {
		w.report.Violations = append(w.report.Violations, Violation{Check: w.check, Time: time, Size: math.Inf(-1)})
		w.open = len(w.report.Violations)
	}
	v := &w.report.Violations[w.open-1]
	if v.End = time; !(size <= v.Size) && !math.IsNaN(v.Size) {
		v.Size, v.What = size, what()
	}
}
