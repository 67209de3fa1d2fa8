package evaluate

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
)

// Report is what [Run] found.
type Report struct {
	// Policy and Baseline are from the 12 reference starts. The baseline has the fixed rate, and proposes zero.
	Policy, Baseline *Trial
	// Sweep and Draws are the policy's. Draws is nil if there were none.
	Sweep, Draws *Trial

	minClear float64
}

// Trial is the episodes of one controller in a set of cases, with totals of their summaries.
type Trial struct {
	Episodes []Episode
	// Collisions counts the episodes that have [Episode.Collided], and Unavoidable those of them in which each contact was so.
	Collisions, Unavoidable int
	// Violations, Rises, Interventions and Statuses count steps, as in [loop.Summary].
	Violations, Rises, Interventions int
	Statuses                         map[psf.Status]int

	MeanCost, MinClearance, MaxFinalError, MaxSettlingTime float64
}

// Episode is one case, and what came of it.
type Episode struct {
	Case    loop.Case
	Summary loop.Summary
	// Avoidance is nil unless the filter avoids collisions.
	Avoidance *Avoidance
	// Samples are kept from the reference starts only, and thinned evenly to at most 20,000. They have no Exchanges, and have been through [Renumber].
	Samples []loop.Sample
}

// Collided reports whether the tip entered an obstacle or, if the filter avoids collisions, whether [Avoidance.Collided].
func (e Episode) Collided() bool {
	if e.Avoidance != nil {
		return e.Avoidance.Collided()
	}
	return e.Summary.Clearance.Collided()
}

func newTrial(episodes []Episode) *Trial {
	t := &Trial{Episodes: episodes, MinClearance: math.Inf(1), Statuses: map[psf.Status]int{}}
	for _, e := range episodes {
		s := e.Summary
		if e.Collided() {
			t.Collisions++
		}
		if c := e.Avoidance.Collision(); c != nil && c.Unavoidable() {
			t.Unavoidable++
		}
		t.Interventions += s.Interventions
		t.Violations += s.Violations
		t.Rises += s.Rises
		for status, count := range s.Statuses {
			t.Statuses[status] += count
		}
		t.MeanCost += s.Cost
		t.MinClearance = min(t.MinClearance, s.Clearance.Distance)
		t.MaxFinalError = max(t.MaxFinalError, s.FinalError)
		t.MaxSettlingTime = max(t.MaxSettlingTime, s.SettlingTime)
	}
	t.MeanCost /= float64(len(episodes))
	return t
}

// Verdict is nil if the policy kept the limits in every episode, and kept clear from every start and in
// [Settings.MinClear] of the draws. Otherwise it says what failed. Cost and settling are not judged.
func (r *Report) Verdict() error {
	if r == nil || r.Policy == nil || r.Sweep == nil {
		return errors.New("the policy has not been evaluated")
	}
	episodes := slices.Concat(r.Policy.Episodes, r.Sweep.Episodes)
	var faults []string
	if collisions := r.Policy.Collisions + r.Sweep.Collisions; collisions > 0 {
		faults = append(faults, fmt.Sprintf("collides in %d of %d episodes (%s)", collisions, len(episodes), worstCollision(episodes)))
	}
	steps := r.Policy.Violations + r.Sweep.Violations
	if d := r.Draws; d != nil {
		if share := float64(len(d.Episodes)-d.Collisions) / float64(len(d.Episodes)); share < r.minClear {
			fault := fmt.Sprintf("collides in %d of %d draws (MinClear is %v)", d.Collisions, len(d.Episodes), r.minClear)
			if d.Episodes[0].Avoidance != nil {
				fault += fmt.Sprintf(", in %d of them at rest and with no escape", d.Unavoidable)
			}
			faults = append(faults, fault)
		}
		steps, episodes = steps+d.Violations, append(episodes, d.Episodes...)
	}
	if steps > 0 {
		worst := slices.MaxFunc(episodes, func(a, b Episode) int { return cmp.Compare(a.Summary.Excess, b.Summary.Excess) })
		faults = append(faults, fmt.Sprintf("breaks a limit on %d steps (by %.3g from %v)", steps, worst.Summary.Excess, worst.Case.Start))
	}
	if faults == nil {
		return nil
	}
	return fmt.Errorf("the policy %s", strings.Join(faults, ", and "))
}

// worstCollision describes one of some episodes that collided. A contact that could be avoided comes before one that could not.
func worstCollision(episodes []Episode) string {
	var worst *Contact
	var start []float64
	for _, e := range episodes {
		if c := e.Avoidance.Collision(); c != nil && (worst == nil || worst.Unavoidable() && !c.Unavoidable()) {
			worst, start = c, e.Case.Start
		}
	}
	if worst != nil {
		return fmt.Sprintf("from %v, at %.2f s %v", start, worst.Begin, worst)
	}
	nearest := slices.MinFunc(episodes, func(a, b Episode) int {
		return cmp.Compare(a.Summary.Clearance.Distance, b.Summary.Clearance.Distance)
	})
	return fmt.Sprintf("clearance %.4f m from %v", nearest.Summary.Clearance.Distance, nearest.Case.Start)
}
