//go:build peers

package collisions_test

import (
	"math"
	"slices"
	"testing"

	"github.com/safeboost/safeboost/bench/cell"
	"github.com/safeboost/safeboost/core/loop"
)

// An arm is at rest if its plan is, and no joint is faster than the servo's answer to the sensors' noise makes it, in rad/s.
const restSpeed = 0.05

// withBall plays an episode until the ball has long passed, and returns it from the time at which that appears.
func (t trial) withBall(episode loop.Case) cell.Run {
	appears := t.steps(episode.Appears[0])
	run := t.play(episode, nil, appears+t.steps(*seen/cell.BallSpeed+5))
	return cell.Run{
		States: run.States[appears*t.Exchanges():], Steps: run.Steps[appears:], References: run.References[appears:],
		Ball: &episode.Obstacles[0], Excess: run.Excess,
	}
}

func TestAPandaDodgesBalls(t *testing.T) {
	const batch = 40
	inCells(t, []cell.Arm{cell.Panda}, []string{"Panda/position"}, func(t trial) {
		// These are counted apart for the balls that also meet the column.
		thrown, dodged := map[bool]int{}, map[bool]int{}
		nearest, fastest, back := math.Inf(1), 0.0, 0
		for begin, end := *first, *first+*balls; begin < end; begin += batch {
			var runs []cell.Run
			var columns []bool
			for number := begin; number < min(begin+batch, end); number++ {
				episode, throughColumn := t.Throw(number, *seen)
				run := t.withBall(episode)
				still := cell.Run{States: slices.Repeat(run.States[:1], t.steps((*seen+0.2)/cell.BallSpeed)*t.Exchanges()), Ball: run.Ball}
				runs, columns = append(runs, run, still), append(columns, throughColumn)
			}
			verdicts := t.judge(runs...)
			for i, throughColumn := range columns {
				number, run, verdict := begin+i, runs[2*i], verdicts[2*i]
				if len(verdicts[2*i+1].Contacts) == 0 {
					t.Errorf("ball %d misses an arm that stands still", number)
				}
				if slices.ContainsFunc(things, func(thing string) bool { return verdict.Nearest[thing] <= 0 }) || run.Excess > 0 {
					t.Errorf("ball %d makes the arm touch something else, or pass a limit by %v: %v", number, run.Excess, verdict.Nearest)
				}
				if t.apart(run.States[len(run.States)-1], run.States[0]) < loop.SettledWithin {
					back++
				}
				if thrown[throughColumn]++; len(verdict.Contacts) == 0 {
					dodged[throughColumn], nearest = dodged[throughColumn]+1, min(nearest, verdict.Nearest["ball"])
					continue
				}
				contact := verdict.Contacts[0]
				step := max(contact.Pose-1, 0) / t.Exchanges()
				said, moving := run.Steps[step].Avoidance, speed(run.States[contact.Pose])
				if fastest = max(fastest, moving); moving > restSpeed || speed(run.References[step]) > 1e-3 || !said.NoEscape {
					t.Errorf("ball %d: %s touch in step %d at %.3f rad/s, and the filter says %q", number, contact.Pair, step, moving, said)
				} else if !throughColumn {
					t.Logf("ball %d: %s touch", number, contact.Pair)
				}
			}
		}
		t.Logf("dodged %d of %d, and %d of %d that meet the column, by %.4f m or more; at most %.4f rad/s at a first contact; %d end at their pose",
			dodged[false], thrown[false], dodged[true], thrown[true], nearest, fastest, back)
		if float64(dodged[false]) < 0.95*float64(thrown[false]) {
			t.Error("that is under 95%")
		}
	})
}
