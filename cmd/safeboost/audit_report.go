package main

import (
	"encoding/csv"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/audit"
	"github.com/safeboost/safeboost/cmd/safeboost/internal/csvfile"
	"github.com/safeboost/safeboost/cmd/safeboost/internal/recording"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/internal/messages/wire"
)

const (
	violationsHeader = "check,t,t_end,size,what"
	// mostListed is the number of violations that the text gives.
	mostListed = 50
)

type auditReport struct {
	Passed    bool             `json:"passed"`
	Topics    recording.Topics `json:"topics"`
	Duration  float64          `json:"duration"`
	Driven    float64          `json:"driven_seconds"`
	States    int              `json:"states"`
	Episodes  int              `json:"episodes"`
	Steps     int              `json:"steps"`
	TaskCost  jsonReal         `json:"task_cost"`
	Clearance jsonReal         `json:"clearance"`
	Collided  bool             `json:"collided"`
	Avoidance *avoidanceReport `json:"avoidance,omitempty"`
	// ObstacleIDs is given if they are not obstacle_1, obstacle_2 and so on, as the pairs call them.
	ObstacleIDs []string              `json:"obstacle_ids,omitempty"`
	LimitExcess jsonReal              `json:"limit_excess"`
	Statuses    statusCounts          `json:"statuses"`
	Skipped     int                   `json:"skipped_states"`
	Proposals   *proposalsReport      `json:"proposals"`
	Bounded     int                   `json:"j_star_checked"`
	Excused     int                   `json:"j_star_excused"`
	LongestGap  float64               `json:"longest_gap"`
	Latency     spreadReport          `json:"command_latency"`
	Age         spreadReport          `json:"state_age"`
	ModelError  map[string]missReport `json:"model_error"`
	Tracking    map[string]missReport `json:"tracking_error"`
	Targets     int                   `json:"targets"`
	Violations  []violationReport     `json:"violations"`
	Unchecked   []string              `json:"not_checked"`
	Warnings    []string              `json:"warnings"`
	Files       []string              `json:"files"`

	states    []string
	unbounded bool
}

type proposalsReport struct {
	Offered bool    `json:"offered"`
	Lost    int     `json:"lost"`
	Longest int     `json:"longest_run"`
	Time    float64 `json:"t_longest"`
}

func (p *proposalsReport) text(steps int) string {
	switch {
	case !p.Offered:
		return "none at all: the run had no policy, or one that never proposed"
	case p.Lost == 0:
		return "none lost"
	}
	return fmt.Sprintf("%d of %d lost, and at most %d in a row (from %.3f s)", p.Lost, steps, p.Longest, p.Time)
}

type spreadReport struct {
	Median jsonReal `json:"median"`
	Max    jsonReal `json:"max"`
}

type missReport struct {
	RMS  jsonReal `json:"rms"`
	Max  jsonReal `json:"max"`
	Time float64  `json:"t_max"`
}

func missReports(names loop.Names, misses []audit.Miss) map[string]missReport {
	reports := map[string]missReport{}
	for i, miss := range misses {
		reports[names.States[i]] = missReport{jsonReal(miss.RMS), jsonReal(miss.Max), miss.Time}
	}
	return reports
}

type violationReport struct {
	Check audit.Check `json:"check"`
	Time  float64     `json:"t"`
	End   float64     `json:"t_end"`
	Size  jsonReal    `json:"size"`
	What  string      `json:"what"`
}

func newAuditReport(r *recording.Recording, names loop.Names, found audit.Report) auditReport {
	report := auditReport{
		Passed: len(found.Violations) == 0, Topics: r.Topics, Duration: r.States[len(r.States)-1].Time, States: len(r.States),
		Episodes: len(found.Episodes), Steps: found.Steps, TaskCost: jsonReal(found.TaskCost),
		Clearance: jsonReal(found.Clearance.Distance), Collided: found.Clearance.Collided(), LimitExcess: jsonReal(found.LimitExcess),
		Skipped: found.Skipped, Proposals: (*proposalsReport)(found.Proposals),
		Statuses: found.Statuses, Bounded: found.Bounded, Excused: found.Excused, LongestGap: found.LongestGap,
		Latency:    spreadReport{jsonReal(found.Latency.Median), jsonReal(found.Latency.Max)},
		Age:        spreadReport{jsonReal(found.Age.Median), jsonReal(found.Age.Max)},
		ModelError: missReports(names, found.ModelError), Tracking: missReports(names, found.Tracking), Targets: len(r.Targets),
		Violations: []violationReport{}, Files: []string{},
		Unchecked: append([]string{}, found.Unchecked...), Warnings: append([]string{}, r.Warnings...), states: names.States, unbounded: found.Unbounded,
	}
	if report.Avoidance = newAvoidanceReport(found.Avoidance); report.Avoidance != nil {
		report.Collided = found.Avoidance.Collided()
		for i, id := range r.ObstacleIDs {
			if id != wire.ObstacleID(i) {
				report.ObstacleIDs = r.ObstacleIDs
			}
		}
	}
	for _, e := range found.Episodes {
		report.Driven += e.End - e.Begin
	}
	for _, v := range found.Violations {
		report.Violations = append(report.Violations, violationReport{v.Check, v.Time, v.End, jsonReal(v.Size), v.What})
	}
	return report
}

func (r auditReport) verdict() error {
	if r.Passed {
		return nil
	}
	first := r.Violations[0]
	return checkFailed("%s, the first at %.3f s: %s", counted(len(r.Violations), "violation"), first.Time, first.What)
}

func counted(count int, noun string) string {
	if count != 1 {
		noun += "s"
	}
	return fmt.Sprint(count, " ", noun)
}

// summaryText is lines of a label and a value.
type summaryText struct{ strings.Builder }

func (t *summaryText) line(label, format string, args ...any) {
	fmt.Fprintf(t, "%-14s %s\n", label, fmt.Sprintf(format, args...))
}

// known is line for a figure that is left out unless it is finite.
func (t *summaryText) known(figure jsonReal, label, format string, args ...any) {
	if wire.Finite(float64(figure)) {
		t.line(label, format, args...)
	}
}

func (r auditReport) text() string {
	var t summaryText
	topics := slices.DeleteFunc([]string{
		r.Topics.JointStates, r.Topics.Command, r.Topics.FilterStatus, r.Topics.Avoidance, r.Topics.Obstacle, r.Topics.ObstacleArray, r.Topics.Target,
	}, func(s string) bool { return s == "" })
	t.line("topics", "%s", printable(strings.Join(topics, ", ")))
	t.line("run", "%.2f s, %s, %s, %s", r.Duration, counted(r.States, "state"), counted(r.Steps, "step"), counted(r.Episodes, "episode"))
	if r.Driven < r.Duration {
		t.line("driven", "%.2f s of it", r.Driven)
	}
	if r.Targets > 0 {
		t.line("target", "changed %s", counted(r.Targets, "time"))
	}
	r.summariseClearance(&t)
	t.known(r.TaskCost, "task cost", "%.1f%s", r.TaskCost, map[bool]string{true: " an episode"}[r.Episodes > 1])
	if slices.ContainsFunc(r.Violations, func(v violationReport) bool { return v.Check == audit.StateLimit || v.Check == audit.InputLimit }) {
		t.line("limits", "broken, by up to %.3g", r.LimitExcess)
	} else if r.Episodes > 0 {
		t.line("limits", "kept")
	}
	if len(r.Statuses) > 0 {
		bound := fmt.Sprintf("checked on %s; above it on %d whose status says so", counted(r.Bounded, "step"), r.Excused)
		if r.unbounded {
			bound = "none, since schedule.shape is none"
		}
		t.line("bound on J*", "%s", bound)
		t.line("statuses", "%s%s", r.Statuses.shares(), r.Avoidance.statusNote())
	}
	if r.Skipped > 0 {
		t.line("outliers", "%s skipped by the filter, and not judged", counted(r.Skipped, "state"))
	}
	if r.Proposals != nil {
		t.line("proposals", "%s", r.Proposals.text(r.Steps))
	}
	if r.Episodes > 0 {
		t.line("longest gap", "%.1f ms between states", 1e3*r.LongestGap)
	}
	t.known(r.Age.Max, "state age", "%.1f ms from stamp to receipt, and at most %.1f ms", 1e3*r.Age.Median, 1e3*r.Age.Max)
	t.known(r.Latency.Max, "latency", "%.1f ms from state to command, and at most %.1f ms", 1e3*r.Latency.Median, 1e3*r.Latency.Max)
	for _, name := range r.states {
		if miss, ok := r.ModelError[name]; ok {
			t.line("model error", "%s after one period: %.2g rms, and at most %.2g (at %.3f s)", name, miss.RMS, miss.Max, miss.Time)
		}
		if miss, ok := r.Tracking[name]; ok {
			t.line("tracking", "%s from the plan: %.2g rms, and at most %.2g (at %.3f s)", name, miss.RMS, miss.Max, miss.Time)
		}
	}
	for _, what := range r.Unchecked {
		t.line("not checked", "%s", what)
	}
	if len(r.Files) > 0 {
		t.line("wrote", "%s", strings.Join(r.Files, ", "))
	}
	r.Avoidance.list(&t)
	r.listViolations(&t)
	return t.String()
}

func (r auditReport) summariseClearance(t *summaryText) {
	if r.Avoidance == nil {
		t.known(r.Clearance, "clearance", "%.4f m (%s)", r.Clearance, clearOrCollided(r.Collided))
		return
	}
	var names []string
	for i, id := range r.ObstacleIDs[:min(len(r.ObstacleIDs), mostSpans)] {
		names = append(names, fmt.Sprintf("%d is %.60q", i+1, id))
	}
	if len(r.ObstacleIDs) > mostSpans {
		names = append(names, "and --json names the rest")
	}
	if names != nil {
		t.line("obstacles", "%s", strings.Join(names, ", "))
	}
	if r.Episodes > 0 && r.Topics.Avoidance != "" && r.Topics.FilterStatus != "" {
		r.Avoidance.summarise(t, r.Clearance, r.Steps)
	} else if r.Episodes > 0 {
		r.Avoidance.summarise(t, r.Clearance, 0)
	}
}

func (r auditReport) listViolations(t *summaryText) {
	if r.Passed {
		t.line("violations", "none")
		return
	}
	t.line("violations", "%d", len(r.Violations))
	for _, v := range r.Violations[:min(len(r.Violations), mostListed)] {
		when := fmt.Sprintf("at %.3f s", v.Time)
		if v.End > v.Time {
			when = fmt.Sprintf("from %.3f to %.3f s", v.Time, v.End)
		}
		fmt.Fprintf(t, "  %-12s %s: %s\n", v.Check, when, printable(v.What))
	}
	if more := len(r.Violations) - mostListed; more > 0 {
		fmt.Fprintf(t, "  and %d more, which --json and --out list\n", more)
	}
}

// shares lists the statuses that occurred, each with its share.
func (c statusCounts) shares() string {
	total := 0
	for _, count := range c {
		total += count
	}
	var parts []string
	for _, status := range slices.Sorted(maps.Keys(c)) {
		parts = append(parts, fmt.Sprintf("%d %v (%.1f%%)", c[status], status, math.Round(1000*float64(c[status])/float64(total))/10))
	}
	return strings.Join(parts, ", ")
}

func (r auditReport) writeCSV(w io.Writer) error {
	rows := [][]string{strings.Split(violationsHeader, ",")}
	for _, v := range r.Violations {
		rows = append(rows, append(appendReals([]string{string(v.Check)}, v.Time, v.End, float64(v.Size)), csvfile.Text(v.What)))
	}
	return csv.NewWriter(w).WriteAll(rows)
}
