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
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/training/evaluate"
)

type evalReport struct {
	Passed bool `json:"passed"`
	// Policy and Baseline are from the reference starts. Sweep is the policy's.
	Policy   *trial `json:"policy"`
	Baseline *trial `json:"baseline"`
	Sweep    *trial `json:"sweep"`
	// Draws is the policy's too, and null if there were none.
	Draws *trial `json:"draws"`
	// DecayTime is the time from which |u_L| ≤ Epsilon is guaranteed over the config's ranges. It is null if there is none.
	// For the form threat it counts from the last threat.
	DecayTime jsonReal `json:"decay_time"`
	Epsilon   float64  `json:"epsilon"`
	// OutOfRange counts the draws with an obstacle unlike those that the policy was trained on, and firstOutOfRange describes one.
	OutOfRange int      `json:"draws_out_of_range"`
	Files      []string `json:"files"`

	verdict, firstOutOfRange error
	form                     mad.Form
	unbounded                bool
}

// trial is an [evaluate.Trial] for scripts.
type trial struct {
	MeanTaskCost    jsonReal        `json:"mean_task_cost"`
	MinClearance    jsonReal        `json:"min_clearance"`
	Collisions      int             `json:"collisions"`
	LimitViolations int             `json:"limit_violations"`
	JStarRises      int             `json:"j_star_rises"`
	MaxFinalError   jsonReal        `json:"max_final_error"`
	MaxSettlingTime jsonReal        `json:"max_settling_time"`
	Statuses        statusCounts    `json:"statuses"`
	Avoidance       *trialAvoidance `json:"avoidance,omitempty"`
	Episodes        []episodeReport `json:"episodes"`

	// runs are the samples for the figures.
	runs [][]loop.Sample
}

func newEvalReport(found *evaluate.Report, c *config.Config, policy *mad.Policy) evalReport {
	r := evalReport{
		Policy: newTrial(found.Policy), Baseline: newTrial(found.Baseline), Sweep: newTrial(found.Sweep), Draws: newTrial(found.Draws),
		Epsilon: c.Schedule.Epsilon, Files: []string{}, unbounded: c.Schedule.Shape == psf.None.String(),
	}
	if err := found.Verdict(); err != nil {
		r.verdict = checkFailed("%s", strings.Replace(err.Error(), "MinClear", "--min-clear", 1))
	}
	r.Passed = r.verdict == nil
	if policy != nil {
		cases := c.Corners()
		for _, e := range found.Policy.Episodes {
			cases = append(cases, e.Case)
		}
		r.DecayTime = jsonReal(policy.DecayTime(c.Schedule.Epsilon, cases...))
		r.form = policy.Parameters().Design.Form
		if found.Draws != nil {
			r.countOutOfRange(policy, found.Draws.Episodes)
		}
	}
	return r
}

func (r *evalReport) countOutOfRange(policy *mad.Policy, draws []evaluate.Episode) {
	for _, e := range draws {
		if err := policy.CheckCase(e.Case); err != nil {
			r.OutOfRange, r.firstOutOfRange = r.OutOfRange+1, cmp.Or(r.firstOutOfRange, err)
		}
	}
}

func newTrial(found *evaluate.Trial) *trial {
	if found == nil {
		return nil
	}
	t := &trial{
		MeanTaskCost: jsonReal(found.MeanCost), MinClearance: jsonReal(found.MinClearance),
		Collisions: found.Collisions, LimitViolations: found.Violations, JStarRises: found.Rises,
		MaxFinalError: jsonReal(found.MaxFinalError), MaxSettlingTime: jsonReal(found.MaxSettlingTime), Statuses: found.Statuses,
		Avoidance: newTrialAvoidance(found),
	}
	for _, e := range found.Episodes {
		t.Episodes, t.runs = append(t.Episodes, newEpisodeReport(e)), append(t.runs, e.Samples)
	}
	return t
}

func (r evalReport) text() string {
	var b strings.Builder
	row := func(label string, cell func(*trial) any) {
		fmt.Fprintf(&b, "%-24s", label)
		for _, t := range r.trials() {
			fmt.Fprintf(&b, " %14v", cell(t))
		}
		b.WriteString("\n")
	}
	row("", func(t *trial) any { return r.heading(t) })
	row("episodes", func(t *trial) any { return len(t.Episodes) })
	row("collisions", func(t *trial) any { return t.Collisions })
	avoids := r.Policy.Avoidance != nil
	if avoids {
		r.avoidanceRows(row)
	}
	if !avoids || slices.ContainsFunc(r.trials(), func(t *trial) bool { return !math.IsInf(float64(t.MinClearance), 1) }) {
		row("least clearance", func(t *trial) any { return fmt.Sprintf("%.4f m", t.MinClearance) })
	}
	row("mean task cost", func(t *trial) any { return fmt.Sprintf("%.1f", t.MeanTaskCost) })
	row("steps beyond a limit", func(t *trial) any { return t.LimitViolations })
	row("steps on which J* rose", func(t *trial) any { return t.JStarRises })
	row("largest final error", func(t *trial) any { return fmt.Sprintf("%.2g", t.MaxFinalError) })
	row("longest settling time", func(t *trial) any { return settlingText(t.MaxSettlingTime) })
	fmt.Fprintf(&b, "\nstatuses in the sweep: %v", r.Sweep.Statuses)
	if avoids {
		b.WriteString(avoidingNote(r.Sweep.Avoidance.Statuses) + r.nearestText())
	}
	b.WriteString("\n")
	b.WriteString(r.decayText())
	if r.unbounded {
		b.WriteString("schedule.shape is none, so nothing makes the state settle, even once the proposals have died away\n")
	}
	if len(r.Files) > 0 {
		fmt.Fprintf(&b, "wrote %s\n", strings.Join(r.Files, ", "))
	}
	return b.String()
}

func (r evalReport) heading(t *trial) string {
	return map[*trial]string{r.Policy: "policy", r.Baseline: "baseline", r.Sweep: "policy, sweep", r.Draws: "policy, draws"}[t]
}

func (r evalReport) trials() []*trial {
	return slices.DeleteFunc([]*trial{r.Policy, r.Baseline, r.Sweep, r.Draws}, func(t *trial) bool { return t == nil })
}

func (r evalReport) decayText() string {
	if math.IsInf(float64(r.DecayTime), 1) {
		return "decay: nothing guarantees that this policy's proposals die away\n"
	}
	if r.form == mad.Threat {
		return fmt.Sprintf("decay: |u_L| <= %v is guaranteed from %.2f s after the start or the last threat, whatever the obstacles\n", r.Epsilon, r.DecayTime)
	}
	return fmt.Sprintf("decay: from %.2f s on, |u_L| <= %v is guaranteed for every start and obstacle in the config's ranges%s\n",
		r.DecayTime, r.Epsilon, map[bool]string{true: ", if nothing disturbs the plant"}[r.form == mad.Disturbance])
}

// writeCSV writes a row for each episode.
func (r evalReport) writeCSV(w io.Writer, names loop.Names) error {
	rows := [][]string{slices.Concat([]string{"run"}, names.States,
		[]string{"task_cost", "clearance", "final_error", "settling_time", "collided", "limit_violations", "j_star_rises"})}
	if r.Policy.Avoidance != nil {
		rows[0] = slices.Concat(rows[0], pairColumns, []string{"interventions", "unavoidable"})
	}
	add := func(run string, t *trial) {
		for _, e := range t.Episodes {
			cells := appendReals([]string{run}, e.Start...)
			cells = appendReals(cells, float64(e.TaskCost), float64(e.Clearance), float64(e.FinalError), float64(e.SettlingTime))
			cells = append(cells, strconv.FormatBool(e.Collided), strconv.Itoa(e.LimitViolations), strconv.Itoa(e.JStarRises))
			if e.Avoidance != nil {
				found := e.Avoidance.found
				cells = append(appendPair(cells, found.Nearest), strconv.Itoa(found.Steps), strconv.FormatBool(e.Collided && found.Collision().Unavoidable()))
			}
			rows = append(rows, cells)
		}
	}
	add("policy", r.Policy)
	add("baseline", r.Baseline)
	add("sweep", r.Sweep)
	if r.Draws != nil {
		add("draw", r.Draws)
	}
	return csv.NewWriter(w).WriteAll(rows)
}
