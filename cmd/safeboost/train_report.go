package main

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/training"
)

// sameCost is the factor within which a policy's cost is no worse than another's.
const sameCost = 1.01

type trainReport struct {
	Form     mad.Form `json:"form"`
	Episodes int      `json:"episodes"`
	Steps    int      `json:"steps"`
	Updates  int      `json:"updates"`
	Seconds  float64  `json:"seconds"`
	// LimitViolations counts training steps.
	LimitViolations int `json:"limit_violations"`
	// Avoidance is of the training steps, if the filter avoids collisions.
	Avoidance  *trainAvoidance `json:"avoidance,omitempty"`
	Validation scoreReport     `json:"validation"`
	Test       scoreReport     `json:"test"`
	// Init is the test of the policy that recordings were to improve.
	Init       scoreReport    `json:"init,omitzero"`
	Recordings *recordingsUse `json:"recordings,omitempty"`
	Passed     bool           `json:"passed"`
	Files      []string       `json:"files"`
	// An earlier policy at --out is either Kept there, or has been moved to Previous.
	Kept     string `json:"kept,omitempty"`
	Previous string `json:"previous,omitempty"`
}

type trainAvoidance struct {
	// Collisions counts episodes.
	Collisions        int     `json:"collisions"`
	InterventionShare float64 `json:"intervention_share"`
}

type scoreReport struct {
	Cases           int      `json:"cases"`
	TaskCost        jsonReal `json:"task_cost"`
	Clearance       jsonReal `json:"clearance"`
	Collisions      int      `json:"collisions"`
	Unsettled       int      `json:"unsettled"`
	LimitViolations int      `json:"limit_violations"`
	// InterventionShare is that of the steps on which the filter stepped in, if it avoids collisions.
	InterventionShare *float64 `json:"intervention_share,omitempty"`
}

func newScoreReport(s training.Score, avoids bool) scoreReport {
	r := scoreReport{s.Cases, jsonReal(s.Cost), jsonReal(s.Clearance.Distance), s.Collisions, s.Unsettled, s.Violations, nil}
	if avoids && s.Cases > 0 {
		r.InterventionShare = new(s.InterventionShare())
	}
	return r
}

func newTrainReport(p training.Progress, test, first training.Score, form mad.Form, use *recordingsUse, avoids bool) trainReport {
	r := trainReport{
		Form: form, Episodes: p.Episodes, Steps: p.Steps, Updates: p.Updates, LimitViolations: p.Violations,
		Validation: newScoreReport(p.Best, avoids), Test: newScoreReport(test, avoids), Init: newScoreReport(first, avoids), Recordings: use,
	}
	if avoids && p.Steps > 0 {
		r.Avoidance = &trainAvoidance{p.Collisions, float64(p.Interventions) / float64(p.Steps)}
	}
	r.Passed = r.verdict() == nil
	return r
}

func (r trainReport) text() string {
	text := r.Recordings.text() + fmt.Sprintf("training    %d simulated episodes, %d updates, %.0f s\n", r.Episodes, r.Updates, r.Seconds)
	if r.Steps > 0 {
		text += fmt.Sprintf("limits      violated on %d of %d training steps\n", r.LimitViolations, r.Steps)
	}
	if a := r.Avoidance; a != nil {
		text += fmt.Sprintf("avoidance   contact in %d training episodes; %s\n", a.Collisions, steppedIn(a.InterventionShare))
	}
	if r.Validation.Cases > 0 {
		text += fmt.Sprintf("validation  %s\n", r.Validation)
	}
	if r.Init.Cases > 0 {
		text += fmt.Sprintf("--init      %s\n", r.Init)
	}
	text += fmt.Sprintf("test        %s\nwrote       %s\n", r.Test, strings.Join(r.Files, ", "))
	if r.Kept != "" {
		text += fmt.Sprintf("kept        the earlier %s as it was\n", r.Kept)
	} else if r.Previous != "" {
		text += fmt.Sprintf("kept        the earlier policy as %s\n", r.Previous)
	}
	return text
}

func (s scoreReport) String() string {
	text := fmt.Sprintf("%d cases: mean task cost %.1f", s.Cases, s.TaskCost)
	if !math.IsInf(float64(s.Clearance), 1) {
		text += fmt.Sprintf(", least clearance %.4f m, %d collide", s.Clearance, s.Collisions)
	} else if s.InterventionShare != nil {
		text += fmt.Sprintf(", %d collide", s.Collisions)
	}
	if text += fmt.Sprintf(", %d do not settle", s.Unsettled); s.InterventionShare != nil {
		text += "; " + steppedIn(*s.InterventionShare)
	}
	return text
}

func steppedIn(share float64) string {
	return fmt.Sprintf("the filter stepped in on %.2f%% of steps", 100*share)
}

// beats reports whether a policy was tested, is safe, and settles more often than the other, or as often at less cost.
func (s scoreReport) beats(other scoreReport) bool {
	if s.Cases == 0 || s.Collisions+s.LimitViolations > 0 {
		return false
	}
	return cmp.Or(cmp.Compare(s.Unsettled, other.Unsettled), cmp.Compare(sameCost*s.TaskCost, other.TaskCost)) < 0
}

func (s scoreReport) noWorseThan(other scoreReport) bool {
	return cmp.Or(cmp.Compare(s.Collisions, other.Collisions), cmp.Compare(s.LimitViolations, other.LimitViolations),
		cmp.Compare(s.Unsettled, other.Unsettled), cmp.Compare(s.TaskCost, other.TaskCost)) <= 0
}

func (r trainReport) verdict() error {
	cases := r.Test.Cases + r.Validation.Cases
	if collisions := r.Test.Collisions + r.Validation.Collisions; collisions > 0 {
		advice := "raise train.episodes or train.margin, or try another --seed"
		if r.Test.InterventionShare != nil {
			advice = "the filter found no escape there, or the plant differs from the model by more than the robust.* keys allow; eval shows the cases"
		} else if r.Recordings != nil && r.Episodes == 0 {
			advice = "record more, raise train.margin, or add --then-simulate"
		}
		return checkFailed("the policy still collides in %d of %d cases: %s", collisions, cases, advice)
	}
	if violations := r.Test.LimitViolations + r.Validation.LimitViolations; violations > 0 {
		return checkFailed("the loop breaks a limit on %d steps of %d cases: the plant differs from the model by more than the robust.* keys allow",
			violations, cases)
	}
	if was, now := r.Init, r.Test; was.beats(now) {
		return checkFailed("the policy is worse than --init, with a task cost of %.1f against %.1f, and %d cases that do not settle against %d: "+
			"keep that one, record more, or raise train.imitation", now.TaskCost, was.TaskCost, now.Unsettled, was.Unsettled)
	}
	if r.Kept != "" {
		return checkFailed("the unfinished policy is not shown to be as good as %s, which is kept: --resume goes on", r.Kept)
	}
	return nil
}
