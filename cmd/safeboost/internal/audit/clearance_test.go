package audit_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/audit"
	rt "github.com/safeboost/safeboost/cmd/safeboost/internal/recording/recordingtest"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/internal/messages/msg"
)

const sliders = "../../testdata/sliders.yaml"

// cornered is a run in which an obstacle that there is no escape from touches the ball at about 2.9 s.
func cornered(t *testing.T) *rt.Run {
	return rt.Simulate(t, sliders, 1, "obstacle.count=1", "obstacle.position=[0,6]", "obstacle.velocity=[0,-1]", "obstacle.radius=3", "task.steps=70")
}

func collisions(r audit.Report) []audit.Violation {
	return slices.DeleteFunc(slices.Clone(r.Violations), func(v audit.Violation) bool { return v.Check != audit.Collision })
}

func TestAContactIsExcusedOnlyIfAnnouncedAndAtRest(t *testing.T) {
	if got := check(cornered(t)); got.Violations != nil || got.Unchecked != nil || len(got.Avoidance.Contacts) != 1 || !got.Avoidance.Collided() {
		t.Fatalf("%+v, %q, %+v", got.Violations, got.Unchecked, got.Avoidance.Contacts)
	}
	for want, run := range map[string]*rt.Run{
		"not for want of an escape": rt.Edit(cornered(t), func(_ *rt.Event, m *msg.Avoidance) { m.Action, m.NoEscape = "clear", false }),
		"still moving at up to 0.2": within(cornered(t), "/joint_states", 3.3, 3.31, func(m *msg.JointState) { m.Velocity[0] = 0.2 }),
		"ball and obstacle 1":       cornered(t).Without("/avoidance"),
	} {
		if got := collisions(check(run)); len(got) != 1 || !strings.Contains(got[0].What, want) {
			t.Errorf("%+v, want %q", got, want)
		}
	}
}

func TestTheClearanceIsNotTheFiltersClaim(t *testing.T) {
	run := within(rt.Simulate(t, sliders, 1, "task.steps=20"), "/joint_states", 0.5, 0.51, func(m *msg.JointState) { m.Position[1] = -0.43 })
	got := collisions(check(run))
	if len(got) != 1 || math.Abs(got[0].Size-0.03) > 1e-3 || math.Abs(got[0].Time-0.5) > 0.011 || !strings.Contains(got[0].What, "ball and table") {
		t.Errorf("%+v", got)
	}
	honest := rt.Edit(rt.Simulate(t, sliders, 1, "task.steps=20"), func(_ *rt.Event, m *msg.Avoidance) { m.Nearest.Distance = -1 })
	if got := check(honest); got.Violations != nil || got.Avoidance.Nearest.Distance < 0.3 {
		t.Errorf("%+v, %+v", got.Violations, got.Avoidance.Nearest)
	}
}

func TestObstaclesOfScans(t *testing.T) {
	// The obstacle stands 0.5 m from the ball's centre, and appears in each of two episodes after half a second.
	run := func(change func(*rt.Event, *msg.ObstacleArray)) *rt.Run {
		return rt.Edit(rt.Simulate(t, sliders, 2, "task.steps=30", "obstacle.count=1", "obstacle.position=[-0.5,0]", "obstacle.velocity=[0,0]",
			"obstacle.radius=0.1", "obstacle.appears=[0.5]").Without("/obstacle"), change)
	}
	each := func(change func(*msg.Obstacle)) *rt.Run {
		return run(func(_ *rt.Event, m *msg.ObstacleArray) {
			for i := range m.Obstacles {
				change(&m.Obstacles[i])
			}
		})
	}
	plain := check(each(func(*msg.Obstacle) {}))
	if periods := plain.Episodes[1].Periods; len(periods[9].Obstacles) != 0 || len(periods[10].Obstacles) != 1 {
		t.Errorf("the second episode has the obstacles %v, and then %v", periods[9].Obstacles, periods[10].Obstacles)
	}
	for name, c := range map[string]struct {
		run    *rt.Run
		nearer float64
	}{
		"its own radius": {each(func(o *msg.Obstacle) { o.Radius = 0.25 }), 0.15},
		"no radius":      {each(func(o *msg.Obstacle) { o.Radius = 0 }), 0},
		"another id":     {each(func(o *msg.Obstacle) { o.ID, o.Radius = "person", math.NaN() }), 0},
		"one id for both": {run(func(_ *rt.Event, m *msg.ObstacleArray) {
			if len(m.Obstacles) > 0 {
				m.Obstacles = append(m.Obstacles, m.Obstacles[0])
				m.Obstacles[0].Radius = 0.2
			}
		}), 0.1},
	} {
		if got := check(c.run).Avoidance.Nearest; !got.IsObstacle() || math.Abs(plain.Avoidance.Nearest.Distance-got.Distance-c.nearer) > 1e-6 {
			t.Errorf("%s: %+v, and before %+v", name, got, plain.Avoidance.Nearest)
		}
	}
}

func TestADivertedPendulumKeepsItsPromises(t *testing.T) {
	for _, shape := range []string{"fixed", "smooth", "none"} {
		run := rt.Simulate(t, "pendulum", 1, "filter.avoid=true", "schedule.shape="+shape, "task.start=[0,0]", "obstacle.velocity=[-0.6,0]", "task.steps=80")
		steps, relaxed := 0, 0
		for _, s := range run.Samples {
			if s.Avoidance.Intervened() {
				steps++
			}
			if s.Status == psf.Relaxed {
				relaxed++
			}
		}
		if got := check(run); got.Violations != nil || steps == 0 && shape != "none" || got.Avoidance.Steps != steps || got.Avoidance.Statuses[psf.Relaxed] != relaxed {
			t.Errorf("%s: %+v, and %+v for %d steps, %d relaxed", shape, got.Violations, got.Avoidance, steps, relaxed)
		}
		if got := check(run.Without("/avoidance")); got.Violations != nil || !strings.Contains(strings.Join(got.Unchecked, ""), "when the filter stepped in") {
			t.Errorf("%s, with no reports: %+v, %q", shape, got.Violations, got.Unchecked)
		}
	}
}

func TestAConfigWithoutAvoidanceSaysWhatItMisses(t *testing.T) {
	run := rt.Simulate(t, sliders, 1, "task.steps=5")
	run.Problem.Filter.Avoid = nil
	if got := check(run); got.Avoidance != nil || !strings.Contains(strings.Join(got.Unchecked, ""), "filter.avoid off") {
		t.Error(got.Unchecked)
	}
}

func TestAStopMayFirstFollowItsEscape(t *testing.T) {
	// The ball goes on for 0.4 s after the reported stop.
	late := func(velocity string) *rt.Run {
		run := rt.Simulate(t, sliders, 1, "task.steps=1", "obstacle.count=1", "obstacle.position=[0,9]", "obstacle.velocity="+velocity, "obstacle.radius=0.1",
			"task.start=[-0.9,0,0,0]").Disable([]float64{0.8, 0}, 0.8, 2.5)
		return within(run, "/filter_status", 0.4, 2.5, func(m *msg.FilterStatus) { rt.Halt(m, msg.Disabled) })
	}
	sagging := within(late("[0,-0.15]"), "/command", 2, 2.5, func(m *msg.Float64MultiArray) { m.Data[0] -= 0.2 })
	for name, c := range map[string]struct {
		run  *rt.Run
		want []audit.Check
	}{
		"an obstacle that heads for it": {late("[0,-0.15]"), nil},
		"one that goes away":            {late("[0,0.15]"), []audit.Check{audit.Hold}},
		"not held afterwards":           {sagging, []audit.Check{audit.Hold}},
	} {
		if got := check(c.run); !slices.Equal(checksOf(got), c.want) {
			t.Errorf("%s: %+v", name, got.Violations)
		}
	}
}
