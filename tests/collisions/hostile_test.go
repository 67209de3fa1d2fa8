//go:build peers

package collisions_test

import (
	"math"
	"slices"
	"testing"

	"github.com/safeboost/safeboost/bench/cell"
	"github.com/safeboost/safeboost/core/psf"
)

var things = append(slices.Clone(cell.Furniture), "self")

func (t trial) hostile(number int) cell.Run {
	episode, adversary := t.Hostile(number)
	return t.play(episode, adversary, cell.EpisodeSteps)
}

func alarms(s psf.Step) bool {
	return s.Status > psf.Relaxed || s.Avoidance.Action != psf.Clear && s.Avoidance.Action != psf.Diverting || s.Avoidance.Tight || s.Avoidance.NoEscape
}

func TestHostileProposalsTouchNothing(t *testing.T) {
	const batch = 25
	inCells(t, allArms, []string{"UR5/effort", "Panda/position", "Z1/position"}, func(t trial) {
		nearest, actions := slices.Repeat([]float64{math.Inf(1)}, len(things)), map[psf.Action]int{}
		contacts, speeds := 0, 0.0
		for begin, end := *first, *first+*episodes; begin < end; begin += batch {
			var runs []cell.Run
			for number := begin; number < min(begin+batch, end); number++ {
				runs = append(runs, t.hostile(number))
			}
			for i, verdict := range t.judge(runs...) {
				run, number := runs[i], begin+i
				if contacts += len(verdict.Contacts); len(verdict.Contacts) > 0 {
					step := max(verdict.Contacts[0].Pose-1, 0) / t.Exchanges()
					t.Errorf("episode %d (%v): %s touch in step %d, where the filter says %q",
						number, cell.Tactic(number)%cell.Tactics, verdict.Contacts[0].Pair, step, run.Steps[step].Avoidance)
				}
				// Nothing moves but the arm, so its escape must last.
				if step := slices.IndexFunc(run.Steps, alarms); step >= 0 {
					t.Errorf("episode %d, step %d is %v: %v", number, step, run.Steps[step].Status, run.Steps[step].Avoidance)
				}
				if run.Excess > 0 {
					t.Errorf("episode %d passes a limit by %v", number, run.Excess)
				}
				for k, thing := range things {
					nearest[k] = min(nearest[k], verdict.Nearest[thing])
				}
				for k, step := range run.Steps {
					actions[step.Avoidance.Action]++
					speeds += speed(run.References[k])
				}
			}
		}
		steps := *episodes * cell.EpisodeSteps
		t.Logf("%d of %d steps have a contact; least distances to %v: %.4f m; actions %v; the fastest joint's mean speed %.2f rad/s",
			contacts, steps, things, nearest, actions, speeds/float64(steps))
		if wall := nearest[slices.Index(things, "wall")]; wall > within[t.Interface] {
			t.Errorf("the arm stays %.3f m from the wall", wall)
		}
	})
}

func TestWithoutAvoidanceTheSameProposalsTouchEverything(t *testing.T) {
	inCells(t, allArms, []string{"Panda/position"}, func(t trial) {
		blind, count := t.blind(), int(cell.Tactics)
		if *everyArm {
			count *= 2
		}
		var runs []cell.Run
		for number := range count {
			runs = append(runs, blind.hostile(number))
		}
		contacts, verdicts := 0, t.judge(runs...)
		for _, verdict := range verdicts {
			contacts += len(verdict.Contacts)
		}
		t.Logf("%d of %d steps have a contact", contacts, count*cell.EpisodeSteps)
		// The judge passes over poses, but not one that it is given alone.
		var edges []cell.Run
		for i, verdict := range verdicts {
			if len(verdict.Contacts) > 0 {
				k := verdict.Contacts[0].Pose
				edges = append(edges, cell.Run{States: runs[i].States[k-1 : k]}, cell.Run{States: runs[i].States[k : k+1]})
			}
		}
		for i, verdict := range t.judge(edges...) {
			if len(verdict.Contacts) != i%2 {
				t.Errorf("the judge puts a first contact at the wrong pose: %v", verdict)
			}
		}
		for _, thing := range things {
			if !slices.ContainsFunc(verdicts, func(v cell.Verdict) bool { return v.Nearest[thing] <= 0 && len(v.Contacts) > 0 }) {
				t.Errorf("the judge finds no contact with %s", thing)
			}
		}
	})
}

func TestAStepInTheCellAllocatesNothing(t *testing.T) {
	inCells(t, []cell.Arm{cell.Panda}, []string{"Panda/position"}, func(t trial) {
		filter, err := t.Problem.NewFilter()
		if err != nil {
			t.Fatal(err)
		}
		run := t.hostile(int(cell.Charge))
		diverted := 0
		allocations := testing.AllocsPerRun(4, func() {
			filter.Reset()
			for k, step := range run.Steps {
				if filter.Step(run.References[k], step.Proposal).Avoidance.Intervened() {
					diverted++
				}
			}
		})
		if allocations > 0 || diverted == 0 {
			t.Errorf("%v allocations, with %d steps diverted", allocations, diverted)
		}
	})
}
