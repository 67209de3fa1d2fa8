package main

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/safeboost/safeboost/training/evaluate"
)

// noticeRows are the table's rows that count the episodes with each kind of notice.
var noticeRows = []struct {
	kind  evaluate.NoticeKind
	label string
}{
	{evaluate.LimitsFirst, "put the limits first"},
	{evaluate.NoEscape, "had no escape"},
	{evaluate.Tight, "gave up the margins"},
	{evaluate.BackingOut, "backed out"},
	{evaluate.TargetInContact, "had a target in contact"},
	{evaluate.Blocked, "were blocked"},
}

// trialAvoidance holds a trial's totals under filter.avoid.
type trialAvoidance struct {
	Nearest     *pairReport  `json:"nearest"`
	Steps       int          `json:"steps"`
	Unavoidable int          `json:"unavoidable"`
	Statuses    statusCounts `json:"statuses"`
	// Notices counts episodes.
	Notices map[evaluate.NoticeKind]int `json:"messages"`

	nearest evaluate.Episode
	// examples holds each kind's first notice, with its start.
	examples map[evaluate.NoticeKind]string
}

func newTrialAvoidance(found *evaluate.Trial) *trialAvoidance {
	if found.Episodes[0].Avoidance == nil {
		return nil
	}
	t := &trialAvoidance{
		Steps: found.Interventions, Unavoidable: found.Unavoidable, Statuses: statusCounts{}, nearest: found.Episodes[0],
		Notices: map[evaluate.NoticeKind]int{}, examples: map[evaluate.NoticeKind]string{},
	}
	for _, row := range noticeRows {
		t.Notices[row.kind] = 0
	}
	for _, e := range found.Episodes {
		if e.Avoidance.Nearest.Distance < t.nearest.Avoidance.Nearest.Distance {
			t.nearest = e
		}
		for status, count := range e.Avoidance.Statuses {
			t.Statuses[status] += count
		}
		for _, n := range firstNotices(e.Avoidance) {
			if t.Notices[n.Kind]++; t.Notices[n.Kind] == 1 {
				t.examples[n.Kind] = fmt.Sprintf("as from %v at %.2f s: %s", e.Case.Start, n.Begin, n.Text)
			}
		}
	}
	t.Nearest = newPairReport(t.nearest.Avoidance.Nearest, t.nearest.Avoidance.NearestTime)
	return t
}

func (r evalReport) avoidanceRows(row func(label string, cell func(*trial) any)) {
	if slices.ContainsFunc(r.trials(), func(t *trial) bool { return t.Collisions > 0 }) {
		row("  at rest, no escape", func(t *trial) any { return t.Avoidance.Unavoidable })
	}
	for _, notice := range noticeRows {
		if slices.ContainsFunc(r.trials(), func(t *trial) bool { return t.Avoidance.Notices[notice.kind] > 0 }) {
			row(notice.label, func(t *trial) any { return t.Avoidance.Notices[notice.kind] })
		}
	}
	row("steps it stepped in on", func(t *trial) any { return t.Avoidance.Steps })
	row("least distance", func(t *trial) any { return fmt.Sprintf("%.4f m", t.Avoidance.nearest.Avoidance.Nearest.Distance) })
}

// nearestText has a line for each trial, each after a line's end.
func (r evalReport) nearestText() (text string) {
	for _, t := range r.trials() {
		text += fmt.Sprintf("\nnearest (%s): %s", r.heading(t), nearestText(t.Avoidance.nearest.Avoidance))
	}
	return text
}

// warnOfNotices leaves out the baseline, which is not judged.
func (r evalReport) warnOfNotices(cmd *cobra.Command) {
	for _, notice := range noticeRows {
		count, total, example := 0, 0, ""
		for _, t := range slices.Backward(r.trials()) {
			if t == r.Baseline || t.Avoidance == nil {
				continue
			}
			if total += len(t.Episodes); t.Avoidance.Notices[notice.kind] > 0 {
				count, example = count+t.Avoidance.Notices[notice.kind], t.Avoidance.examples[notice.kind]
			}
		}
		if count > 0 {
			warn(cmd, "%d of the policy's %d episodes %s, %s", count, total, notice.label, example)
		}
	}
}
