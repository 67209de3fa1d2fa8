package mad_test

import (
	"bytes"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
)

const rodRadius = 0.02

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// rod is the paper's problem, with a filter that keeps the whole pendulum clear, and a counterweight as long again below the pivot.
func rod() *loop.Problem {
	p := loop.Paper()
	p.Filter.Avoid = &psf.Avoid{Model: must(collision.New(collision.Geometry{
		Bodies: []collision.Body{{Parent: collision.World, Rotation: [3]task.Point{{1, 0, 0}, {0, 0, -1}, {0, 1, 0}}, Lower: -4, Upper: 4}},
		Shapes: []collision.Shape{{Link: "rod", Cover: []collision.Convex{{Points: []task.Point{{0, -0.5}, {0, 0.5}}, Radius: rodRadius}}}},
		Planar: true,
	}))}
	return p
}

// roomAroundRod is by the distance from a point to a segment, at each millisecond.
func roomAroundRod(theta float64, o task.Obstacle, seconds float64) float64 {
	least := math.Inf(1)
	for time := 0.0; time <= seconds+1e-9; time += 0.001 {
		at := o.After(time).Position
		along := min(max(at[1]*math.Cos(theta)-at[0]*math.Sin(theta), -0.5), 0.5)
		least = min(least, math.Hypot(at[0]+along*math.Sin(theta), at[1]-along*math.Cos(theta)))
	}
	return least - o.Radius - rodRadius
}

func TestRoomsAreTheWholeBodys(t *testing.T) {
	r, gauge := rand.New(rand.NewPCG(1, 1)), must(mad.NewGauge(&mad.Design{WholeBody: true, Reach: 1}, rod()))
	for range 200 {
		theta, target := 4*r.Float64()-2, 4*r.Float64()-2
		o := task.Obstacle{Position: task.Point(append(normals(r, 2, 0.8), 0)), Velocity: task.Point(append(normals(r, 2, 0.15), 0)), Radius: 0.1}
		view := mad.View{State: []float64{theta, 1}, Target: []float64{target, 0}, Obstacles: []task.Obstacle{o, o.After(9), o}}
		rooms, now, ahead := gauge.AppendRooms(nil, view), []float64{9, 9}, []float64{9, 9}
		gauge.Slopes(now, ahead, view.State, o)
		slope := func(seconds float64) float64 {
			return (max(roomAroundRod(theta+1e-4, o, seconds), 0) - max(roomAroundRod(theta-1e-4, o, seconds), 0)) / 2e-4
		}
		got := []float64{rooms[0].Now, rooms[0].Ahead, rooms[0].AtTarget, ahead[0] / 10, now[1], ahead[1]}
		want := []float64{roomAroundRod(theta, o, 0), max(roomAroundRod(theta, o, 3), 0), max(roomAroundRod(target, o, 3), 0), slope(3) / 10, 0, 0}
		if rooms[0].Now > 0.001 {
			got, want = append(got, now[0]/10), append(want, slope(0)/10)
		}
		if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-4 }) || rooms[2] != rooms[0] {
			t.Fatalf("at %v rad, for %+v: got %v, want %v; a second time, %+v", theta, o, got, want, rooms[2])
		}
	}
}

func TestAnObstacleFarFromTheTipWakesAPolicyThatSeesTheWholeBody(t *testing.T) {
	low := task.Obstacle{Position: task.Point{0.6, -0.4}, Velocity: task.Point{-0.3}, Radius: 0.1}
	for _, wholeBody := range []bool{false, true} {
		p := rod()
		parameters := randomParameters(rand.New(rand.NewPCG(1, 2)), p, mad.Threat, 1)
		parameters.Design.WholeBody, parameters.Ranges = wholeBody, mad.NewRanges(task.Point{0, 0.5}, []loop.Case{p.Nominal})
		policy, rest, obstacles := mustNew(t, parameters, p), []float64{0, 0}, []task.Obstacle{low}
		for range 1000 {
			policy.Propose(rest, nil)
		}
		if u := policy.Propose(rest, obstacles)[0]; (math.Abs(u) > 1e-3) != wholeBody {
			t.Errorf("with the whole body %v, the proposal is %v", wholeBody, u)
		}
		if err := policy.CheckObstacle(low, 0); (err != nil) != wholeBody {
			t.Errorf("with the whole body %v, the check of the ranges gives %v", wholeBody, err)
		}
		if allocations := testing.AllocsPerRun(10, func() { policy.Propose(rest, obstacles) }); allocations > 0 {
			t.Errorf("with the whole body %v, a step allocates %v times", wholeBody, allocations)
		}

		d, view := &parameters.Design, mad.View{State: rest, Obstacles: obstacles}
		d.Form, view.Rooms = mad.Obstacle, must(mad.NewGauge(d, p)).AppendRooms(nil, view)
		if _, gate := d.AppendFeatures(nil, &p.Task, view); (gate > 0.01) != wholeBody {
			t.Errorf("with the whole body %v, the gate of the form obstacle is %v", wholeBody, gate)
		}
	}
}

// The sample is version2_threat.json with whole_body. Where the body is only the tip, it must propose what that does.
func TestVersion3KeepsItsMeaning(t *testing.T) {
	data, tip := must(os.ReadFile("testdata/version3.json")), loop.Paper()
	tip.Filter.Avoid = &psf.Avoid{Model: collision.Pendulum(0.5)}
	for p, want := range map[*loop.Problem]float64{loop.Paper(): 0.1259594675027917, tip: 0.1259594675027917, rod(): 0.12358999574524367} {
		policy := must(mad.Load(data, p))
		var got float64
		for step := range 3 {
			got = policy.Propose([]float64{0.3 - 0.1*float64(step), 0.2}, p.Nominal.Obstacles)[0]
		}
		if math.Abs(got-want) > 1e-9 {
			t.Errorf("the third proposal is %v, want %v", got, want)
		}
	}
	parameters := must(mad.Parse(data))
	if !bytes.Equal(must(parameters.Marshal()), data) {
		t.Error("the file does not come back the same")
	}
	if _, err := mad.Parse(bytes.Replace(data, []byte(`"whole_body": true`), []byte(`"whole_body": false`), 1)); err == nil {
		t.Error("the checksum does not cover whole_body")
	}
	if parameters.Design.WholeBody = false; !bytes.Contains(must(parameters.Marshal()), []byte(`"policy_version": 2`)) {
		t.Error("a policy that needs nothing of version 3 is not written as version 2")
	}
}

// lateCase has a second obstacle that appears after 2.02 s, and so on step 41.
func lateCase(p *loop.Problem) loop.Case {
	p.Nominal.Obstacles = append(p.Nominal.Obstacles, task.Obstacle{Position: task.Point{-1, 0.6}, Velocity: task.Point{0.3}, Radius: 0.2})
	p.Nominal.Appears = []float64{0, 2.02}
	return p.Nominal
}

func TestAPolicyForAFixedCountBeginsWhenAllObstaclesHaveAppeared(t *testing.T) {
	for _, form := range mad.Forms() {
		p := loop.Paper()
		c, parameters := lateCase(p), randomParameters(rand.New(rand.NewPCG(1, 3)), p, form, 1)
		policy, fresh, begins, step := mustNew(t, parameters, p), mustNew(t, parameters, p), 41, 0
		if form == mad.Threat {
			begins = 0
		}
		decay := policy.DecayTime(0.05, c)
		must(must(loop.New(p)).Run(c, policy, 200, func(s loop.Sample) {
			var want float64
			if step >= begins {
				want = fresh.Propose(s.State, s.Obstacles)[0]
				fresh.Observe(s.Step)
			}
			if s.Proposal[0] != want || step == begins && (want == 0 || !math.IsInf(s.Bound, 1)) {
				t.Fatalf("%s: step %d has the proposal %v, want %v, and the bound %v", form, step, s.Proposal[0], want, s.Bound)
			}
			if step++; form != mad.Threat && s.Time >= decay && math.Abs(want) > 0.05 {
				t.Fatalf("%s: the proposal is %v at %v s, after the decay time of %v s", form, want, s.Time, decay)
			}
		}))
	}
}

func TestRangesCountFromWhenAnObstacleIsFirstSeen(t *testing.T) {
	for form, want := range map[mad.Form]string{mad.Obstacle: "waits for the last to appear at 9.0 s", mad.Threat: ""} {
		p := loop.Paper()
		c, parameters := lateCase(p), randomParameters(rand.New(rand.NewPCG(1, 3)), p, form, 1)
		c.Appears[1] = 0.5
		parameters.Ranges = mad.NewRanges(task.Point{0, 0.5}, []loop.Case{form.FirstSeen(c)})
		policy := mustNew(t, parameters, p)
		if err := policy.CheckCase(c); err != nil {
			t.Errorf("%s: the case of the ranges gives %v", form, err)
		}
		c.Appears[1] = 9
		if err := policy.CheckCase(c); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", form, err, want)
		}
	}
}
