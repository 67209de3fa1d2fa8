package training

import (
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
)

// hook is the gantry with a filter that avoids collisions. A rod of 0.05 m radius hangs 1 m down from the tip, and the world has
// some posts. The obstacle passes the rod's lower end, at over four radii from the tip.
func hook(posts ...collision.Convex) *loop.Problem {
	p := gantry()
	p.Filter.Avoid = &psf.Avoid{ObstacleError: 0.01, Model: must(collision.New(collision.Geometry{
		Bodies: []collision.Body{ // each slides along its own z
			{Parent: collision.World, Joint: 0, Rotation: [3]task.Point{{0, 0, 1}, {0, 1, 0}, {-1, 0, 0}}, Slides: true, Lower: -2, Upper: 4},
			{Parent: 0, Joint: 1, Rotation: [3]task.Point{{0, 0, -1}, {0, 1, 0}, {1, 0, 0}}, Slides: true, Lower: -1, Upper: 5},
		},
		Shapes: []collision.Shape{
			{Link: "rod", Body: 1, Cover: []collision.Convex{{Points: []task.Point{{}, {0, 0, -1}}, Radius: 0.05}}},
			{Link: "posts", Body: collision.World, Cover: posts},
		},
	}))}
	p.Filter.Supply, p.Nominal.Obstacles[0].Position[2] = 100, 0.9
	return withStartsOnly(p)
}

// withStartsOnly makes the drawn cases the nominal one, but for their starts.
func withStartsOnly(p *loop.Problem) *loop.Problem {
	p.Draw = func(r *rand.Rand) loop.Case {
		c := p.Nominal
		c.Start = []float64{c.Start[0] + 0.2*r.Float64() - 0.1, c.Start[1], 0, 0}
		return c
	}
	return p
}

func ball(x, z, radius float64) collision.Convex {
	return collision.Convex{Points: []task.Point{{x, 0, z}}, Radius: radius}
}

// fence has no obstacle, and a post that the rod's end would sweep through on the straight way to the target.
func fence() *loop.Problem {
	p := hook(ball(0.2, 0.9, 0.1))
	p.Nominal.Start, p.Nominal.Obstacles = []float64{-0.6, 1.9, 0, 0}, nil
	return p
}

func TestTheRoomIsTheWholeBodysBeyondWhatTheFilterKeeps(t *testing.T) {
	// The widest margin is 0.2 m. At the target, the rod is 0.1 m from a post beside it, and 0.01 m from one against it.
	p := hook(ball(3, 1.5, 0.1))
	g := must(newGauge(p, &mad.Design{Reach: 0.2}, Loss{Margin: 0.7}))
	fast := []task.Obstacle{{Position: task.Point{0.13, 0.3, 1.5}, Velocity: task.Point{-2}, Radius: 0.2}}
	resting := func(g *gauge, x float64, obstacles []task.Obstacle) float64 {
		state := []float64{x, 2, 0, 0}
		room, _ := g.least(transition{View: mad.View{State: state, Obstacles: obstacles}}, state)
		return room
	}
	for name, c := range map[string][2]float64{
		"a post":                          {resting(g, 2.8, nil), 0.05 - collision.Tolerance},
		"an obstacle between the samples": {resting(g, 0, fast), 0.05 - 0.01 - collision.Tolerance},
		"a post beside the target":        {resting(must(newGauge(hook(ball(1.25, 1.5, 0.1)), &mad.Design{Reach: 0.2}, Loss{Margin: 0.7})), 1, nil), 0.2},
		"a post against the target":       {resting(must(newGauge(hook(ball(1.16, 1.5, 0.1)), &mad.Design{Reach: 0.2}, Loss{Margin: 0.7})), 1, nil), math.Inf(1)},
	} {
		if c[0] != c[1] && !(math.Abs(c[0]-c[1]) < 1e-4) {
			t.Errorf("%s: the room is %v, want %v", name, c[0], c[1])
		}
	}
}

func TestTheWholeBodysAdjointMatchesFiniteDifferences(t *testing.T) {
	obstacle := hook()
	obstacle.Nominal.Obstacles[0].Position[2] = 0.52
	post := hook(ball(0.2, 0.75, 0.1))
	post.Nominal.Start, post.Nominal.Obstacles = []float64{-0.6, 1.9, 0, 0}, nil
	for _, c := range []struct {
		p    *loop.Problem
		form mad.Form
	}{{obstacle, mad.Obstacle}, {obstacle, mad.Threat}, {post, mad.Obstacle}} {
		p := c.p
		p.Filter.Schedule.Epsilon, p.Filter.Schedule.RhoMax = 1e-12, 1e9
		trainer := shaken(p, c.form, mad.Departures{})
		l, loss := trainer.learner, obstacleLoss{weight: 30, margin: 1.5, width: 1}
		l.regulariser, l.objective.Margin = regulariser{lateFrom: math.MaxFloat32}, loss.margin
		j := must(newAdjoint(p, l))
		play := func() episode { return j.gauge.measure(playOnce(trainer, p.Nominal)) }
		e, least := play(), math.Inf(1)
		for _, played := range e[:p.Task.Steps] {
			least = min(least, played.margin/l.actor.design.Reach)
		}
		if !(least < 1) || slices.ContainsFunc(e, func(t transition) bool { return t.diverted }) {
			t.Fatalf("the least room is %v radii, but the episode must enter the margin, and the filter must pass it", least)
		}
		j.differentiate(e, slices.Concat(rowsOf(trainer, e)...), loss, 0)
		checkSlopes(t, l.actor, j.gradients, 0.02, func() (sum float64) {
			for _, played := range play()[:p.Task.Steps] {
				sum += played.cost/l.objective.unit + loss.weight*loss.at(played.margin/l.actor.design.Reach)
			}
			return sum * l.objective.valuePerLoss()
		})
	}
}

func TestAPolicyLearnsToNeedTheFilterSeldom(t *testing.T) {
	t.Parallel()
	for name, p := range map[string]*loop.Problem{"an obstacle far from the tip": hook(), "no obstacle": fence()} {
		s := quick(120)
		s.Policy.Form, s.Replay, s.Loss.Margin, s.ValidationCases = mad.Threat, 20_000, 0.1, 12
		trainer := finish(must(New(p, s)))
		before, after := must(trainer.TestFirst(t.Context())), must(trainer.Test(t.Context()))
		if before.InterventionShare() < 0.02 || 10*after.Interventions > before.Interventions || after.Collisions+after.Unsettled > 0 {
			t.Errorf("%s: from %+v to %+v", name, before, after)
		}
		if progress := trainer.Progress(); progress.Collisions+progress.Violations > 0 || progress.Interventions == 0 {
			t.Errorf("%s: in training, %+v", name, progress)
		}
	}
}

// Without the obstacle's loss, the task cost pulls straight into the obstacle, and only the filter's corrections say otherwise.
func TestThePolishDoesNotPushAgainstTheFilter(t *testing.T) {
	p, s := hook(), quick(60)
	s.Policy.Form, s.Polish, s.Loss.Obstacle, s.ValidationCases = mad.Threat, 1, 0, 1
	corrections := func(trainer *Trainer) (sum float64) {
		for _, played := range playOnce(trainer, p.Nominal) {
			if played.diverted {
				sum += intervention(played, trainer.best.Design.InputScale) - divertedLoss
			}
		}
		return sum
	}
	trainer := must(New(p, s))
	before := corrections(trainer)
	if after := corrections(finish(trainer)); !(after < before) {
		t.Errorf("the filter's squared corrections go from %v to %v", before, after)
	}
}

// make bench-seeds-avoid is the long version.
func TestAShortTrainingWithTheFilterNeedsNoRoomToSpare(t *testing.T) {
	t.Parallel()
	p, s := loop.Paper(), DefaultSettings()
	p.Filter.Avoid = &psf.Avoid{Model: collision.Pendulum(0.5)}
	s.Episodes, s.Polish, s.ValidationCases, s.Loss.Margin = 500, 0.8, 4, 0
	trainer := finish(must(New(p, s)))
	var cases []loop.Case
	for _, theta := range []float64{-2.5, -2, -1.5, -1, -0.5, -0.1, 0.1, 0.5, 1, 1.5, 2, 2.5} {
		cases = append(cases, loop.Case{Start: []float64{theta, 0}, Obstacles: p.Nominal.Obstacles})
	}
	score := newScore(must(trainer.play(t.Context(), trainer.Best(), cases)))
	// The best possible is 370.6. The default margin alone would add about 14.
	if score.Cost > 395 || score.Collisions+score.Unsettled+trainer.Progress().Collisions > 0 || score.InterventionShare() > seldom || score.Clearance.Margin > 0.003 {
		t.Errorf("%+v, and %d training episodes collided", score, trainer.Progress().Collisions)
	}
}

func TestWithTheWholeBodyTheSeedAloneDecides(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	p, s := hook(ball(0.4, 0.7, 0.1)), quick(12)
	s.Workers = 1
	alone := finish(must(New(p, s)))
	s.Workers = 3
	resumed := must(New(p, s))
	for resumed.Progress().Episodes < 8 {
		must(0, resumed.Round())
	}
	if !cmp.Equal(state(alone), state(finish(must(Resume(p, s, save(resumed)))))) {
		t.Error("three workers and a checkpoint give another result than one worker")
	}
}

// late makes a second obstacle appear after a second.
func late(p *loop.Problem) *loop.Problem {
	p.Task.Steps, p.Nominal.Appears = 25, []float64{1, 0}
	p.Nominal.Obstacles = []task.Obstacle{{Position: task.Point{1, 1, 2}, Velocity: task.Point{0, -0.5}, Radius: 0.2}, p.Nominal.Obstacles[0]}
	return withStartsOnly(p)
}

func TestEveryFormTrainsWithAnObstacleThatAppearsLate(t *testing.T) {
	for _, p := range []*loop.Problem{late(gantry()), late(hook())} {
		for _, form := range mad.Forms() {
			s := quick(6)
			s.Policy.Form, s.ValidationCases, s.Offline.Updates = form, 1, 4
			first := must(New(p, s))
			s.Init, s.Offline.Recorded = first.Best(), record(p, first.Best(), 2)
			s.Offline.Recorded[1][20].Obstacles = s.Offline.Recorded[1][20].Obstacles[:1] // the tracker lost one
			trainer := finish(must(New(p, s)))

			// The recorded rows come first. The other forms begin at the eleventh step, and count from there.
			r, steps := trainer.actorCritic.replay, 15
			if form == mad.Threat {
				steps = 25
			}
			if sum := slices.Max(r.rows); math.IsNaN(float64(sum)) || r.row(0)[r.step] != 0 || r.row(steps)[r.step] != float32(steps) || r.row(steps)[r.ahead] != 0 {
				t.Errorf("%s: the replay has a NaN, or its first episode does not have steps 0 to %d", form, steps)
			}
			// The first obstacle is 2 s from the tip when it appears.
			s.Init = nil
			for _, ranges := range [][]mad.Range{first.Best().Ranges, must(New(p, s)).Best().Ranges} {
				if arrival := ranges[0].Max.Arrival; math.Abs(arrival-2) > 1e-9 {
					t.Errorf("%s: the obstacle arrives %v s after it is first seen", form, arrival)
				}
			}
		}
	}
	p := late(gantry())
	p.Nominal.Appears[0] = 2.45
	if _, err := New(p, quick(8)); !errors.Is(err, errNeverBegins) {
		t.Errorf("an obstacle that appears after the last step gives %v", err)
	}
}

func TestNothingKnowsOfAnObstacleBeforeItAppears(t *testing.T) {
	p := late(hook())
	trainer := shaken(p, mad.Threat, mad.Departures{})
	other := p.Nominal
	other.Obstacles = []task.Obstacle{{Position: task.Point{1, -0.8, 1.5}, Velocity: task.Point{0, 0.5}, Radius: 0.1}, other.Obstacles[1]}
	rows := func(c loop.Case) [][]float32 { return rowsOf(trainer, trainer.gauges[0].measure(playOnce(trainer, c))) }
	// A row holds the losses of the steps that it looks ahead to.
	if one, two, known := rows(p.Nominal), rows(other), 11-returnSteps; !cmp.Equal(one[:known], two[:known]) || cmp.Equal(one[10], two[10]) {
		t.Error("the rows must be the same until the obstacle appears, and differ then")
	}
}

func TestTheScorerGivesTheLossOfTraining(t *testing.T) {
	for _, p := range []*loop.Problem{gantry(), hook(), fence()} {
		trainer, scorer := must(New(p, quick(1))), must(NewScorer(t.Context(), p, quick(1)))
		l, obstacle := trainer.learner, polishLoss(p, trainer.settings.Loss, 0, 0)
		rows := slices.Collect(slices.Chunk(l.layout.encode(trainer.gauges[0].measure(playOnce(trainer, p.Nominal)), p, l.first, l.objective, 1), l.layout.width))
		var near float64
		must(trainer.loops[0].Run(p.Nominal, must(mad.New(l.actor.policy(), p)), p.Task.Steps, func(s loop.Sample) {
			row := rows[stepAt(p, s.Time)]
			depth := obstacle.weight * obstacle.at(float64(l.layout.margins.of(row)[0]))
			if got, want := scorer.Loss(s), float64(row[l.layout.loss])+depth; !(math.Abs(got-want) < 1e-3*(1+want)) {
				t.Fatalf("at %v s the loss is %v, want %v", s.Time, got, want)
			}
			if near += depth; testing.AllocsPerRun(4, func() { scorer.Loss(s) }) > 0 {
				t.Fatal("it allocates")
			}
		}))
		if near == 0 || scorer.Discount() != l.objective.Discount || !math.IsNaN(scorer.Loss(loop.Sample{})) {
			t.Errorf("the obstacle's loss is %v, the discount %v, and an empty sample's loss %v", near, scorer.Discount(), scorer.Loss(loop.Sample{}))
		}
	}
}
