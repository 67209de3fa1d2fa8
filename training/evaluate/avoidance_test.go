package evaluate_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/training/evaluate"
)

func avoiding(p *loop.Problem) *loop.Problem {
	p.Filter.Avoid = &psf.Avoid{Model: collision.Pendulum(0.5)}
	return p
}

func TestTheBaselineCollidesUnlessItAvoids(t *testing.T) {
	c := shortCall(t)
	c.problem.Task.Steps, c.Sweep = 110, 1
	if r := c.report(t); r.Baseline.Collisions != 12 || r.Baseline.Interventions != 0 || r.Baseline.Episodes[0].Avoidance != nil {
		t.Errorf("without avoidance, %d collisions", r.Baseline.Collisions)
	}
	// The obstacle that matters is the case's second, and the only one of any sample.
	nominal := &avoiding(c.problem).Nominal
	nominal.Obstacles, nominal.Appears = append([]task.Obstacle{{Radius: 1}}, nominal.Obstacles...), []float64{99, 0}
	r := c.report(t)
	e := r.Baseline.Episodes[0]
	if r.Verdict() != nil || r.Baseline.Collisions != 0 || r.Baseline.Interventions == 0 || e.Avoidance.Steps != e.Summary.Interventions ||
		e.Avoidance.Nearest.Pair() != "tip and obstacle 2" || e.Samples[0].Avoidance.Nearest.Obstacle != 1 {
		t.Errorf("%v, %d collisions, and %+v", r.Verdict(), r.Baseline.Collisions, e.Avoidance)
	}
}

func TestContactsAreJudged(t *testing.T) {
	// moment is a period at some distance and speed, with what the filter did.
	type moment struct {
		distance, speed float64
		action          psf.Action
		other           string
	}
	free, stop, back := psf.Clear, psf.Stopping, psf.BackingOut
	for want, c := range map[string]struct {
		moments               []moment
		collided, unavoidable bool
	}{
		"it was at rest":     {[]moment{{1, 1, stop, ""}, {-0.1, 0, stop, ""}, {-0.2, 0.04, stop, ""}, {-0.01, 1, back, ""}}, true, true},
		"still moving":       {[]moment{{1, 1, stop, ""}, {-0.1, 0.06, stop, ""}, {-0.2, 0, stop, ""}}, true, false},
		"up to 2 a second":   {[]moment{{1, 0, stop, ""}, {-0.1, 0, stop, ""}, {-0.2, 2, back, ""}}, true, false},
		"not for want":       {[]moment{{1, 0, stop, ""}, {-0.1, 0, free, ""}, {-0.2, 0, stop, ""}}, true, false},
		"tip and table":      {[]moment{{1, 0, stop, ""}, {-0.1, 0, stop, "table"}}, true, false},
		"and backed out":     {[]moment{{-0.1, 0, back, ""}, {-0.05, 1, back, ""}, {0.01, 1, back, ""}}, false, false},
		"went deeper":        {[]moment{{-0.1, 0, back, ""}, {-0.11, 1, back, ""}, {0.01, 1, back, ""}}, true, false},
		"or did not get out": {[]moment{{-0.1, 0, back, ""}, {-0.05, 1, back, ""}}, true, false},
	} {
		a := evaluate.NewAvoidance(avoiding(loop.Paper()), loop.Case{}, nil)
		for i, m := range c.moments {
			x := []float64{0, m.speed}
			a.Add(loop.Sample{
				Time: float64(i), State: x, Next: x, Obstacles: []task.Obstacle{{Position: task.Point{0.5 + m.distance, 0.5}, Radius: 0.5}},
				Contact: collision.Contact{Link: "tip", Other: m.other, Distance: m.distance}, Step: psf.Step{Avoidance: psf.Avoidance{Action: m.action}},
			})
		}
		if len(a.Contacts) != 1 || a.Collided() != c.collided || a.Contacts[0].Unavoidable() != c.unavoidable || !strings.Contains(a.Contacts[0].String(), want) {
			t.Errorf("%v, want %q", a.Contacts, want)
		}
	}
}

func TestOnlyStatusesThatAvoidACollisionArePutDownToIt(t *testing.T) {
	a := evaluate.NewAvoidance(avoiding(loop.Paper()), loop.Case{}, nil)
	for i, step := range []psf.Step{
		{Status: psf.Relaxed, Avoidance: psf.Avoidance{Action: psf.Diverting, Tight: true, Blocked: true}},
		{Status: psf.Relaxed, Avoidance: psf.Avoidance{Action: psf.Clear}},
		{Status: psf.Recovering, Avoidance: psf.Avoidance{Action: psf.Stopping}},
		{Status: psf.Recovering, Avoidance: psf.Avoidance{Action: psf.Diverting}},
		{Status: psf.Recovering},
	} {
		a.Add(loop.Sample{Time: 0.3 * float64(i), Step: step})
	}
	var kinds []evaluate.NoticeKind
	for _, n := range a.Notices {
		kinds = append(kinds, n.Kind)
	}
	if a.Statuses[psf.Relaxed] != 1 || a.Statuses[psf.Recovering] != 1 || a.Steps != 3 || len(a.Interventions) != 2 ||
		!slices.Equal(kinds, []evaluate.NoticeKind{evaluate.Tight, evaluate.Blocked, evaluate.NoEscape, evaluate.LimitsFirst}) {
		t.Errorf("%+v", a)
	}
}
