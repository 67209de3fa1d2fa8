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

type evalReport struct {
	Passed bool `json:"passed"`
	// Policy and Baseline are from the reference starts. Sweep is the policy's.
	Policy   *trial `json:"policy"`
	Baseline *trial `json:"baseline"`
	Sweep    *trial `json:"sweep"`
	// Draws is the policy's too, and null if there were none.
	Draws *trial `json:"draws"`
	// DecayTime is the time from which |u_L| ≤ Epsilon is guaranteed over the config's ranges. It is null if there is none.
	DecayTime jsonReal `json:"decay_time"`
	Epsilon   float64  `json:"epsilon"`
	Files     []string `json:"files"`

	minClear float64
	// undisturbed says that the decay time assumes no disturbance.
	undisturbed bool
}

// verdict is nil if the policy kept clear and inside the limits in all its episodes, but for a few of the draws.
func (r evalReport) verdict() error {
	episodes := slices.Concat(r.Policy.Episodes, r.Sweep.Episodes)
	var faults []string
	if collisions := r.Policy.Collisions + r.Sweep.Collisions; collisions > 0 {
		worst := slices.MinFunc(episodes, func(a, b episodeReport) int { return cmp.Compare(a.Clearance, b.Clearance) })
		faults = append(faults, fmt.Sprintf("collides in %d of %d episodes (clearance %.4f m from %v)",
			collisions, len(episodes), worst.Clearance, worst.Start))
	}
	steps := r.Policy.LimitViolations + r.Sweep.LimitViolations
	if d := r.Draws; d != nil {
		if share := float64(len(d.Episodes)-d.Collisions) / float64(len(d.Episodes)); share < r.minClear {
			faults = append(faults, fmt.Sprintf("collides in %d of %d draws (--min-clear is %v)", d.Collisions, len(d.Episodes), r.minClear))
		}
		steps, episodes = steps+d.LimitViolations, append(episodes, d.Episodes...)
	}
	if steps > 0 {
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
		fmt.Fprintf(&b, "%-24s", label)
		for _, t := range r.trials() {
			fmt.Fprintf(&b, " %14v", cell(t))
		}
		b.WriteString("\n")
	}
	headings := map[*trial]string{r.Policy: "policy", r.Baseline: "baseline", r.Sweep: "policy, sweep", r.Draws: "policy, draws"}
	row("", func(t *trial) any { return headings[t] })
	row("episodes", func(t *trial) any { return len(t.Episodes) })
	row("collisions", func(t *trial) any { return t.Collisions })
	row("least clearance", func(t *trial) any { return fmt.Sprintf("%.4f m", t.MinClearance) })
	row("mean task cost", func(t *trial) any { return fmt.Sprintf("%.1f", t.MeanTaskCost) })
	row("steps beyond a limit", func(t *trial) any { return t.LimitViolations })
	row("steps on which J* rose", func(t *trial) any { return t.JStarRises })
	row("largest final error", func(t *trial) any { return fmt.Sprintf("%.2g", t.MaxFinalError) })
	row("longest settling time", func(t *trial) any { return settlingText(t.MaxSettlingTime) })
	fmt.Fprintf(&b, "\nstatuses in the sweep: %v\n", r.Sweep.Statuses)
	b.WriteString(r.decayText())
	if len(r.Files) > 0 {
		fmt.Fprintf(&b, "wrote %s\n", strings.Join(r.Files, ", "))
	}
	return b.String()
}

func (r evalReport) trials() []*trial {
	return slices.DeleteFunc([]*trial{r.Policy, r.Baseline, r.Sweep, r.Draws}, func(t *trial) bool { return t == nil })
}

func (r evalReport) decayText() string {
	if math.IsInf(float64(r.DecayTime), 1) {
		return "decay: nothing guarantees that this policy's proposals die away\n"
	}
	return fmt.Sprintf("decay: from %.2f s on, |u_L| <= %v is guaranteed for every start and obstacle in the config's ranges%s\n",
		r.DecayTime, r.Epsilon, map[bool]string{true: ", if nothing disturbs the plant"}[r.undisturbed])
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
	if r.Draws != nil {
		add("draw", r.Draws)
	}
	return csv.NewWriter(w).WriteAll(rows)
}
