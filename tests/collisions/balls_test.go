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

// tally is what came of some balls. The counts are apart for those that also meet the column.
type tally struct {
	thrown, dodged   map[bool]int
	nearest, fastest float64
	// back counts the episodes that end at the pose that they began with.
	back int
	// hits are the numbers of the balls that touched.
	hits []int
}

// throw plays an episode for each ball, until that has long passed. A pushed arm gets hostile proposals all the while.
func (t trial) throw(count int, distance float64, pushed bool) tally {
	const batch = 40
	sum := tally{thrown: map[bool]int{}, dodged: map[bool]int{}, nearest: math.Inf(1)}
	for begin, end := *first, *first+count; begin < end; begin += batch {
		var runs []cell.Run
		var columns []bool
		for number := begin; number < min(begin+batch, end); number++ {
			var policy loop.Policy
			if pushed {
				_, policy = t.Hostile(number/int(cell.Targets)*int(cell.Tactics) + number%int(cell.Targets))
			}
			episode, throughColumn := t.Throw(number, distance)
			appears := t.steps(episode.Appears[0])
			whole := t.play(episode, policy, appears+t.steps(distance/cell.BallSpeed+5))
			run := cell.Run{
				States: whole.States[appears*t.Exchanges():], Steps: whole.Steps[appears:], References: whole.References[appears:],
				Ball: &episode.Obstacles[0], Excess: whole.Excess,
			}
			still := cell.Run{States: slices.Repeat(whole.States[:1], t.steps((distance+0.2)/cell.BallSpeed)*t.Exchanges()), Ball: run.Ball}
			runs, columns = append(runs, run, still), append(columns, throughColumn)
		}
		verdicts := t.judge(runs...)
		for i, throughColumn := range columns {
			if len(verdicts[2*i+1].Contacts) == 0 {
				t.Errorf("ball %d misses an arm that stands still", begin+i)
			}
			t.count(&sum, begin+i, runs[2*i], verdicts[2*i], throughColumn)
		}
	}
	t.Logf("dodged %d of %d, and %d of %d that meet the column, by %.4f m or more; at most %.4f rad/s at a first contact; %d end where they began",
		sum.dodged[false], sum.thrown[false], sum.dodged[true], sum.thrown[true], sum.nearest, sum.fastest, sum.back)
	return sum
}

// count adds a ball's run, in which the arm may touch only the ball, and that only at rest and with a warning.
func (t trial) count(sum *tally, number int, run cell.Run, verdict cell.Verdict, throughColumn bool) {
	if slices.ContainsFunc(things, func(thing string) bool { return verdict.Nearest[thing] <= 0 }) || run.Excess > 0 {
		t.Errorf("ball %d makes the arm touch something else, or pass a limit by %v: %v", number, run.Excess, verdict.Nearest)
	}
	if t.apart(run.States[len(run.States)-1], run.States[0]) < loop.SettledWithin {
		sum.back++
	}
	if sum.thrown[throughColumn]++; len(verdict.Contacts) == 0 {
		sum.dodged[throughColumn], sum.nearest = sum.dodged[throughColumn]+1, min(sum.nearest, verdict.Nearest["ball"])
		return
	}
	sum.hits = append(sum.hits, number)
	contact := verdict.Contacts[0]
	step := max(contact.Pose-1, 0) / t.Exchanges()
	said, moving := run.Steps[step].Avoidance, speed(run.States[contact.Pose])
	if sum.fastest = max(sum.fastest, moving); moving > restSpeed || speed(run.References[step]) > 1e-3 || !said.NoEscape {
		t.Errorf("ball %d: %s touch in step %d at %.3f rad/s, and the filter says %q", number, contact.Pair, step, moving, said)
	} else if !throughColumn {
		t.Logf("ball %d: %s touch, at rest", number, contact.Pair)
	}
}

func TestAPandaDodgesBalls(t *testing.T) {
	inCells(t, []cell.Arm{cell.Panda}, []string{"Panda/position"}, func(t trial) {
		sum := t.throw(*balls, 1, false)
		if float64(sum.dodged[false]) < 0.95*float64(sum.thrown[false]) || sum.back < *balls {
			t.Error("it dodges under 95%, or does not always return")
		}
		inescapable := 0
		for _, number := range sum.hits {
			episode, _ := t.Throw(number, 1)
			withMargins, without := t.Refuges(episode.Obstacles[0])
			if withMargins > 0 {
				t.Errorf("ball %d hits, but %d random poses are out of its way", number, withMargins)
			}
			if without == 0 {
				inescapable++
			}
		}
		t.Logf("for %d of the %d that hit, no random pose is clear even without the margins", inescapable, len(sum.hits))
	})
}

// Without this, a count of no refuges could be the counter's fault.
func TestABallThatIsDodgedLeavesRefuges(t *testing.T) {
	inCells(t, []cell.Arm{cell.Panda}, []string{"Panda/position"}, func(t trial) {
		episode, _ := t.Throw(0, 1)
		if withMargins, without := t.Refuges(episode.Obstacles[0]); withMargins == 0 || without <= withMargins {
			t.Errorf("%d poses are clear with the margins, and %d without", withMargins, without)
		}
	})
}

func TestAPandaIsAtRestForBallsThatAreSeenLate(t *testing.T) {
	inCells(t, []cell.Arm{cell.Panda}, nil, func(t trial) { t.throw(*balls/4, 0.4, false) })
}

// These balls appear out of the arm's reach, since it may be anywhere by then.
func TestHostileProposalsDoNotDriveAPandaIntoBalls(t *testing.T) {
	inCells(t, []cell.Arm{cell.Panda}, nil, func(t trial) { t.throw(*balls/4, 2.5, true) })
}
