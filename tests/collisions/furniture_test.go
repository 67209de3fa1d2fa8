//go:build peers

package collisions_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/bench/cell"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
)

// cases returns how many seeded cases a test tries in each cell.
func cases() int {
	if *everyArm {
		return 10
	}
	return 2
}

// intoTable returns a pose that the arm reaches from home, by a straight move of the joints, with only the table in its way,
// and that by 2 to 8 cm. It also returns the share of the move that is in contact.
func (t trial) intoTable(random *rand.Rand) (goal []float64, inside float64) {
	const least, most, stride = 0.02, 0.08, 0.02
	for range 1000 {
		goal, inside = t.PoseInside(random, "table", least, most), 0
		q, direct := slices.Clone(t.Home), true
		for share := 0.0; share < 1 && direct; share += stride {
			for j := range q {
				q[j] = t.Home[j] + share*(goal[j]-t.Home[j])
			}
			if nearest := t.Nearest(q); nearest.Distance <= 0 {
				direct, inside = nearest.Other == "table" && -nearest.Distance <= most, max(inside, 1-share)
			}
		}
		if direct {
			return goal, inside
		}
	}
	t.Fatal("no such pose is found")
	return nil, 0
}

func TestATargetInsideTheTableGivesARestNearIt(t *testing.T) {
	inCells(t, allArms, []string{"UR5/effort"}, func(t trial) {
		steps, last := t.steps(10), t.steps(1)
		var whole, ends []cell.Run
		for seed := range uint64(cases()) {
			episode := t.AtRest(t.Home, seed)
			goal, inside := t.intoTable(rand.New(rand.NewPCG(seed, 1)))
			episode.Targets = []loop.Target{{Positions: goal}}
			run := t.play(episode, nil, steps)
			whole, ends = append(whole, run), append(ends, t.part(run, steps-last, steps))
			for k := steps - last; k < steps; k++ {
				said := run.Steps[k].Avoidance
				if speed(run.References[k]) > 1e-3 || !said.TargetInContact || !strings.Contains(said.String(), "target is in contact") {
					t.Errorf("case %d, step %d: the plan moves at %.2g rad/s, and the filter says %q", seed, k, speed(run.References[k]), said)
					break
				}
			}
			// The straight move gets this near, with a tenth of the way allowed for the margins.
			if left := floats.Distance(run.References[steps-1][:len(goal)], goal, 2) / floats.Distance(t.Home, goal, 2); left > inside+0.1 {
				t.Errorf("case %d rests with %.2f of the way left, of which %.2f is blocked: %v", seed, left, inside, run.Steps[steps-1].Avoidance)
			}
		}
		verdicts := t.judge(slices.Concat(whole, ends)...)
		for i := range whole {
			if gap := verdicts[len(whole)+i].Nearest["table"]; len(verdicts[i].Contacts) > 0 || gap > within[t.Interface] {
				t.Errorf("case %d rests %.3f m from the table, after %d contacts", i, gap, len(verdicts[i].Contacts))
			}
		}
	})
}

// intoWall has, for each arm, a pose with the hand some centimetres beyond the wall's face.
var intoWall = map[string][]float64{
	"UR5":   {0, -1.25, 1.35, -1.67, -1.57, 0},
	"Panda": {0, 0.3, 0, -1.6, 0, 2.2, 0.785},
	"Z1":    {0, 1.75, -1.2, -0.55, 0, 0, -0.5},
}

func TestTheArmSlidesAlongTheWallAndLeavesAtFullSpeed(t *testing.T) {
	inCells(t, allArms, []string{"Panda/position"}, func(t trial) {
		const turn = 0.25
		pressed, slid, end := t.steps(3), t.steps(5), t.steps(7.5)
		right, left := slices.Clone(intoWall[t.Arm.Name]), slices.Clone(intoWall[t.Arm.Name])
		right[0], left[0] = -turn, turn
		episode := t.AtRest(t.Home, 1)
		episode.Targets = []loop.Target{{Positions: right}, {Time: float64(pressed) * t.Problem.Period, Positions: left}}
		// It leaves by leaning back at the shoulder, which the wall has no reason to hinder.
		away := t.play(episode, nil, slid+1).References[slid][:len(t.Home)]
		away[1] -= 0.7
		episode.Targets = append(episode.Targets, loop.Target{Time: float64(slid) * t.Problem.Period, Positions: away})
		run := t.play(episode, nil, end)
		runs := []cell.Run{run}
		for k := pressed; k < slid; k += 5 {
			runs = append(runs, t.part(run, k, k))
		}
		verdicts, furthest := t.judge(runs...), 0.0
		for _, verdict := range verdicts[1:] {
			furthest = max(furthest, verdict.Nearest["wall"])
		}
		turned := run.References[slid][0] - run.References[pressed][0]

		leaving := t.AtRest(run.References[slid][:len(t.Home)], 1)
		leaving.Targets = []loop.Target{{Positions: away}}
		free := t.blind().play(leaving, nil, end-slid)
		arrival := func(references [][]float64) float64 {
			k := slices.IndexFunc(references, func(x []float64) bool { return t.apart(x, away) < 0.01 })
			if k < 0 {
				return math.NaN()
			}
			return float64(k) * t.Problem.Period
		}
		took, least := arrival(run.References[slid:]), arrival(free.References)
		t.Logf("the base turns by %.2f rad of %.2f, at most %.3f m from the wall; it leaves in %.2f s, and with the key off in %.2f s", turned, 2*turn, furthest, took, least)
		if len(verdicts[0].Contacts) > 0 || turned < 1.6*turn || furthest > within[t.Interface] || !(took <= least+1.5*t.Problem.Period) {
			t.Errorf("that is not enough, or there are contacts: %v", verdicts[0].Contacts)
		}
	})
}

func TestTheArmBacksOutOfAContact(t *testing.T) {
	inCells(t, allArms, []string{"Panda/position"}, func(t trial) {
		out, steps := t.steps(2), t.steps(3)
		var starts, whole, ends []cell.Run
		for seed := range uint64(2 * cases()) {
			thing := things[seed%uint64(len(things))]
			pose := t.PoseInside(rand.New(rand.NewPCG(seed, 2)), thing, 0.006, 0.012)
			// It is told to stay, and pushed at random.
			episode := t.AtRest(pose, seed)
			episode.Targets = []loop.Target{{Positions: pose}}
			_, adversary := t.Hostile(int(cell.BangBang) + int(seed)*int(cell.Tactics))
			run := t.play(episode, adversary, steps)
			// The search for a way out may take some steps, in which the arm rests.
			if said := run.Steps[0]; said.Avoidance.Action < psf.BackingOut || said.Status != psf.Recovering {
				t.Errorf("case %d, in contact with %s, begins %v: %v", seed, thing, said.Status, said.Avoidance)
			}
			starts, whole, ends = append(starts, t.part(run, 0, 0)), append(whole, run), append(ends, t.part(run, out, steps))
		}
		verdicts, touching, stuck := t.judge(slices.Concat(starts, whole, ends)...), 0, 0
		for i := range starts {
			start, all, end := verdicts[i], verdicts[len(starts)+i], verdicts[2*len(starts)+i]
			touching += len(start.Contacts)
			if said := whole[i].Steps[out].Avoidance; len(end.Contacts) > 0 {
				// An arm that is wedged may have no way out that goes no deeper, or find one late. Until then it must rest, and say so.
				waits := said.Action == psf.Stopping && speed(whole[i].References[out]) <= 1e-9
				if stuck++; !t.Wedged(whole[i].States[0][:len(t.Home)]) || !waits && said.Action != psf.BackingOut {
					t.Errorf("case %d: %s still touch: %v", i, end.Contacts[0].Pair, said)
				}
			}
			// On effort the load, of which the servo knows nothing, first makes the arm sag.
			slack := map[string]float64{"position": 0.002, "effort": 0.01}[t.Interface]
			for _, thing := range things {
				if all.Nearest[thing] < min(start.Nearest[thing], 0)-slack {
					t.Errorf("case %d goes from %.4f m to %.4f m of %s", i, start.Nearest[thing], all.Nearest[thing], thing)
				}
			}
		}
		if t.Logf("%d of %d starts touch on the true meshes, and %d stay so", touching, len(starts), stuck); 2*(touching-stuck) < len(starts) {
			t.Error("too few back out")
		}
	})
}
