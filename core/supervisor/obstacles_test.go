package supervisor_test

import (
	"math"
	"testing"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/servo"
	"github.com/safeboost/safeboost/core/task"
)

// nearest runs an arm among obstacles that are given as at time zero, and returns its least distance from them.
func (a *arm) nearest(seconds float64, obstacles []task.Obstacle) float64 {
	checker, err := collision.NewChecker(a.problem.Filter.Avoid.Model, nil)
	if err != nil {
		a.t.Fatal(err)
	}
	checker.SetObstacles(obstacles)
	least := math.Inf(1)
	for end := a.time + seconds; a.time < end-1e-9; {
		a.run(a.problem.CommandPeriod())
		least = min(least, checker.Nearest(a.truth.State(), a.time, collision.Scope{Obstacles: true}).Distance)
	}
	return least
}

func TestAStopAtAnyTimeKeepsToACheckedPath(t *testing.T) {
	post := []task.Obstacle{{Position: task.Point{0.45, 0.7}, Radius: 0.05}}
	onEachInterface(t, func(t *testing.T, kind servo.Interface) {
		least := math.Inf(1)
		for disabled := 0.107; disabled < 1; disabled += 0.107 {
			a := newArm(t, kind, true, "filter.avoid=true")
			if err := a.SetObstacles(0, post); err != nil {
				t.Fatal(err)
			}
			a.move(1.2)
			least = min(least, a.nearest(disabled, post))
			a.Disable()
			if least = min(least, a.nearest(0.6, post)); !a.Stopped(a.time) || least < 0 {
				t.Fatalf("disabled at %.3f s, the arm comes within %.4f m, and ends at %v", disabled, least, a.truth.State())
			}
		}
		if least > 0.05 {
			t.Errorf("the arm stays %.3f m away, so the post was no test", least)
		}
	})
}

func TestObstaclesKeepTheirCourseThroughAStop(t *testing.T) {
	ball := []task.Obstacle{{Position: task.Point{0.75, 2}, Velocity: task.Point{0, -0.5}, Radius: 0.05}}
	a := newArm(t, servo.Position, true, "filter.avoid=true", "model.delay=0.002")
	if err := a.SetObstacles(0, ball); err != nil {
		t.Fatal(err)
	}
	if a.SetObstacles(math.NaN(), nil) == nil || a.SetObstacles(0, []task.Obstacle{{Radius: -1}}) == nil {
		t.Error("bad obstacles are accepted")
	}
	a.run(0.5)
	a.Disable()
	a.run(1)
	a.Enable()
	if least := a.nearest(4, ball); least < 0 || least > 0.05 {
		t.Errorf("the ball comes within %.4f m", least)
	}
}
