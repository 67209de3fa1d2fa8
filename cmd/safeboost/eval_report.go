package main

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/safeboost/safeboost/core/loop"
)

// trial is the episodes of one controller from a set of starts.
type trial struct {
	MeanTaskCost    jsonReal        `json:"mean_task_cost"`
	MinClearance    jsonReal        `json:"min_clearance"`
	Collisions      int             `json:"collisions"`
	LimitViolations int             `json:"limit_violations"`
	JStarRises      int             `json:"j_star_rises"`
	MaxFinalError   jsonReal        `json:"max_final_error"`
	MaxSettlingTime jsonReal        `json:"max_settling_time"`
	Statuses        statusCounts    `json:"statuses"`
	Episodes        []episodeReport `json:"episodes"`

	// runs are the samples for the figures.
	runs [][]loop.Sample
}

func newTrial() *trial { return &trial{MinClearance: jsonReal(math.Inf(1)), Statuses: statusCounts{}} }

func (t *trial) add(e episodeReport) {
	t.Episodes = append(t.Episodes, e)
	t.MeanTaskCost += (e.TaskCost - t.MeanTaskCost) / jsonReal(len(t.Episodes))
	t.MinClearance = min(t.MinClearance, e.Clearance)
	if e.Collided {
		t.Collisions++
	}
	t.LimitViolations += e.LimitViolations
	t.JStarRises += e.JStarRises
	t.MaxFinalError = max(t.MaxFinalError, e.FinalError)
	t.MaxSettlingTime = max(t.MaxSettlingTime, e.SettlingTime)
	for status, count := range e.Statuses {
		t.Statuses[status] += count
	}
}

type evalReport struct {
	Passed bool `json:"passed"`
	// Policy and Baseline are from the reference starts. Sweep is the policy's.
	Policy   *trial   `json:"policy"`
	Baseline *trial   `json:"baseline"`
	Sweep    *trial   `json:"sweep"`
	Files    []string `json:"files"`
}

// verdict is nil if the policy kept clear and inside the limits in all its episodes.
func (r evalReport) verdict() error {
	episodes := slices.Concat(r.Policy.Episodes, r.Sweep.Episodes)
	var faults []string
	if collisions := r.Policy.Collisions + r.Sweep.Collisions; collisions > 0 {
		worst := slices.MinFunc(episodes, func(a, b episodeReport) int { return cmp.Compare(a.Clearance, b.Clearance) })
		faults = append(faults, fmt.Sprintf("collides in %d of %d episodes (clearance %.4f m from %v)",
			collisions, len(episodes), worst.Clearance, worst.Start))
	}
	if steps := r.Policy.LimitViolations + r.Sweep.LimitViolations; steps > 0 {
		worst := slices.MaxFunc(episodes, func(a, b episodeReport) int { return cmp.Compare(a.LimitExcess, b.LimitExcess) })
		faults = append(faults, fmt.Sprintf("breaks a limit on %d steps (by %.3g from %v)", steps, worst.LimitExcess, worst.Start))
	}
	if faults == nil {
		return nil
	}
	return checkFailed("the policy %s", strings.Join(faults, ", and "))
}

func (r evalReport) text() string {
	var b strings.Builder
	row := func(label string, cell func(*trial) any) {
		fmt.Fprintf(&b, "%-24s %12v %12v %14v\n", label, cell(r.Policy), cell(r.Baseline), cell(r.Sweep))
	}
	fmt.Fprintf(&b, "%-24s %12s %12s %14s\n", "", "policy", "baseline", "policy, sweep")
	row("starts", func(t *trial) any { return len(t.Episodes) })
	row("collisions", func(t *trial) any { return t.Collisions })
	row("least clearance", func(t *trial) any { return fmt.Sprintf("%.4f m", t.MinClearance) })
	row("mean task cost", func(t *trial) any { return fmt.Sprintf("%.1f", t.MeanTaskCost) })
	row("steps beyond a limit", func(t *trial) any { return t.LimitViolations })
	row("steps on which J* rose", func(t *trial) any { return t.JStarRises })
	row("largest final error", func(t *trial) any { return fmt.Sprintf("%.2g", t.MaxFinalError) })
	row("longest settling time", func(t *trial) any { return settlingText(t.MaxSettlingTime) })
	fmt.Fprintf(&b, "\nstatuses in the sweep: %v\n", r.Sweep.Statuses)
	if len(r.Files) > 0 {
		fmt.Fprintf(&b, "wrote %s\n", strings.Join(r.Files, ", "))
	}
	return b.String()
}

// writeCSV writes a row for each episode.
func (r evalReport) writeCSV(w io.Writer, names loop.Names) error {
	rows := [][]string{slices.Concat([]string{"run"}, names.States,
		[]string{"task_cost", "clearance", "final_error", "settling_time", "collided", "limit_violations", "j_star_rises"})}
	add := func(run string, t *trial) {
		for _, e := range t.Episodes {
			cells := appendReals([]string{run}, e.Start...)
			cells = appendReals(cells, float64(e.TaskCost), float64(e.Clearance), float64(e.FinalError), float64(e.SettlingTime))
			rows = append(rows, append(cells, strconv.FormatBool(e.Collided), strconv.Itoa(e.LimitViolations), strconv.Itoa(e.JStarRises)))
		}
	}
	add("policy", r.Policy)
	add("baseline", r.Baseline)
	add("sweep", r.Sweep)
	return csv.NewWriter(w).WriteAll(rows)
}
