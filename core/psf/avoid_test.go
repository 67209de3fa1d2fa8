package psf_test

import (
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
)

var logSteps = flag.Bool("steps", false, "log each step of the tests of collisions")

const (
	rodLength, rodRadius = 0.4, 0.03
	// The wall's near face is at wallAt, and the floor's at floorAt.
	wallAt, floorAt = 0.8, -0.3
)

func slab(low, high collision.Point) collision.Convex {
	var c collision.Convex
	for corner := range 8 {
		p := low
		for axis := range p {
			if corner>>axis&1 == 1 {
				p[axis] = high[axis]
			}
		}
		c.Points = append(c.Points, p)
	}
	return c
}

// rods is an arm of capsules in the plane z = 0, between a floor and a wall 2 cm thick.
func rods(t testing.TB, joints int) *collision.Model {
	g := collision.Geometry{Shapes: []collision.Shape{
		{Link: "wall", Body: collision.World, Cover: []collision.Convex{slab(collision.Point{wallAt, -2, -1}, collision.Point{wallAt + 0.02, 2, 1})}},
		{Link: "floor", Body: collision.World, Cover: []collision.Convex{slab(collision.Point{-2, floorAt - 0.02, -1}, collision.Point{2, floorAt, 1})}},
	}}
	for j := range joints {
		g.Bodies = append(g.Bodies, collision.Body{
			Parent: j - 1, Joint: j, Origin: collision.Point{rodLength * float64(min(j, 1))}, Rotation: [3]collision.Point{{1}, {1: 1}, {2: 1}}, Lower: -2.9, Upper: 2.9,
		})
		g.Shapes = append(g.Shapes, collision.Shape{
			Link: "rod" + string(rune('1'+j)), Body: j, Cover: []collision.Convex{{Points: []collision.Point{{}, {rodLength}}, Radius: rodRadius}},
		})
	}
	m, err := collision.New(g)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// cell is a filter on three rods. It judges them with its own arithmetic, twenty times a period.
type cell struct {
	*chainRig
	balls []task.Obstacle
	// world, self and ball are the least distances so far, and speedAtContact that of the joints when a ball first touched.
	world, self, ball, speedAtContact float64
}

func newCell(t testing.TB, start ...float64) *cell {
	s := armSettings(3)
	s.Target, s.Avoid = append(slices.Clone(start), 0, 0, 0), &psf.Avoid{Model: rods(t, 3)}
	c := &cell{chainRig: newChainRig(t, s, 0.02), world: math.Inf(1), self: math.Inf(1), ball: math.Inf(1)}
	copy(c.x, start)
	return c
}

func jointsAt(q []float64) (points [4][2]float64) {
	angle := 0.0
	for j := range 3 {
		angle += q[j]
		points[j+1] = [2]float64{points[j][0] + rodLength*math.Cos(angle), points[j][1] + rodLength*math.Sin(angle)}
	}
	return points
}

func toSegment(p, a, b [2]float64) float64 {
	s := min(max(((p[0]-a[0])*(b[0]-a[0])+(p[1]-a[1])*(b[1]-a[1]))/(rodLength*rodLength), 0), 1)
	return math.Hypot(a[0]+s*(b[0]-a[0])-p[0], a[1]+s*(b[1]-a[1])-p[1])
}

func fromWorld(q []float64) float64 {
	least := math.Inf(1)
	for _, p := range jointsAt(q) {
		least = min(least, wallAt-p[0]-rodRadius, p[1]-floorAt-rodRadius)
	}
	return least
}

func (c *cell) step(proposal []float64) psf.Step {
	c.t.Helper()
	if err := c.SetObstacles(c.balls); err != nil {
		c.t.Fatal(err)
	}
	step := c.Step(c.x, proposal)
	if *logSteps {
		c.t.Logf("%.4f u %.2f %v %v %.4f %v", c.x, step.Input, step.Status, step.Avoidance.Action, step.Avoidance.Nearest.Distance, step.Avoidance)
	}
	c.watch(step.Input)
	return step
}

func (c *cell) watch(input []float64) {
	for i := range 20 {
		time, q := c.period*float64(i+1)/20, make([]float64, 3)
		for j, u := range input {
			q[j] = c.x[j] + time*(c.x[3+j]+time*u/2)
		}
		p := jointsAt(q)
		c.world = min(c.world, fromWorld(q))
		c.self = min(c.self, min(toSegment(p[3], p[0], p[1]), toSegment(p[0], p[2], p[3]), toSegment(p[2], p[0], p[1]))-2*rodRadius)
		for _, o := range c.balls {
			at := o.After(time).Position
			for j := range 3 {
				distance := toSegment([2]float64{at[0], at[1]}, p[j], p[j+1]) - rodRadius - o.Radius
				if distance < 0 && c.ball >= 0 {
					c.speedAtContact = floats.Norm(c.x[3:], math.Inf(1))
				}
				c.ball = min(c.ball, distance)
			}
		}
	}
	if excess := c.apply(input); excess > 1e-9 {
		c.t.Fatalf("%v takes the state to %v, and %g outside a limit", input, c.x, excess)
	}
	for i, o := range c.balls {
		c.balls[i] = o.After(c.period)
	}
}

func (c *cell) run(steps int) (last psf.Step) {
	for range steps {
		last = c.step(nil)
	}
	return last
}

func TestHostileProposalsAndTargetsTouchNothing(t *testing.T) {
	nearest := math.Inf(1)
	for episode := range *chainSeeds {
		random, c, proposal := rand.New(rand.NewPCG(3, uint64(episode))), newCell(t, 1.5, -0.5, -0.5), make([]float64, 3)
		propose := hostile(episode, random, c.settings.Limits)
		for k := range 400 {
			if k%80 == 0 {
				c.aim(6*random.Float64()-3, 6*random.Float64()-3, 6*random.Float64()-3)
			}
			if propose(proposal, k, c.x); k/50%3 == 2 {
				clear(proposal)
			}
			if step := c.step(proposal); step.Status > psf.Relaxed || step.Avoidance.Action > psf.Diverting || step.Avoidance.NoEscape {
				t.Fatalf("episode %d, step %d is %v: %v", episode, k, step.Status, step.Avoidance)
			}
		}
		if nearest = min(nearest, c.world); c.world < 0 || c.self < 0 {
			t.Errorf("episode %d comes within %.4f m of the world, and %.4f m of itself", episode, c.world, c.self)
		}
	}
	if nearest > 0.005 {
		t.Errorf("the arm never comes nearer to the world than %.4f m", nearest)
	}
}

func TestATargetInTheWallGivesARestNearIt(t *testing.T) {
	for seed := range *chainSeeds {
		random := rand.New(rand.NewPCG(4, uint64(seed)))
		c, depth := newCell(t, 1.5, -0.5, -0.5), 0.01+0.09*random.Float64()
		// The target is where a straight way from the start has led that deep.
		target, way := slices.Clone(c.x[:3]), []float64{-random.Float64(), -2 * random.Float64(), random.NormFloat64()}
		for floats.Norm(target, math.Inf(1)) < 2.2 && fromWorld(target) > -depth {
			floats.AddScaled(target, 0.01, way)
		}
		if fromWorld(target) > -0.01 {
			continue
		}
		c.aim(target...)
		last := c.run(400)
		if speed := floats.Norm(c.x[3:], math.Inf(1)); speed > 1e-3 || floats.Norm(last.Input, math.Inf(1)) > 0.01 || c.distance() > 0.5 || c.world < 0 || fromWorld(c.x) > 0.01 {
			t.Errorf("seed %d: for the target %.3f the arm ends at %.4f under %.3f, %.4f m from the world", seed, target, c.x, last.Input, fromWorld(c.x))
		}
		if a := last.Avoidance; !a.TargetInContact || !a.Blocked || !strings.Contains(a.String(), "the target is in contact") {
			t.Errorf("seed %d: %+v", seed, a)
		}
	}
}

func TestTheArmSlidesAlongAWallAndLeavesItAtFullSpeed(t *testing.T) {
	// Both poses are clear, and the straight way between them leads through the wall.
	c, free := newCell(t, 1.4, -0.5, -0.3), newChainRig(t, armSettings(3), 0.02)
	c.aim(1.0, -1.2, -1.3)
	steps, slid := 0, 0
	for ; c.distance() > 0.01 && steps < 500; steps++ {
		if c.step(nil).Avoidance.Intervened() {
			slid++
		}
	}
	if t.Logf("%d steps, %d of them diverted", steps, slid); steps > 100 || slid == 0 || c.world < 0 {
		t.Fatalf("after %d steps, of which %d were diverted, the arm is at %v, and has come within %v m", steps, slid, c.x, c.world)
	}
	c = newCell(t, 1.4, -0.5, -0.3)
	c.aim(1.1, -0.6, -0.6)
	if last := c.run(200); !last.Avoidance.Blocked {
		t.Fatalf("the arm does not rest at the wall: %+v", last)
	}
	copy(free.x, c.x)
	c.aim(2, -0.6, -0.6)
	free.aim(2, -0.6, -0.6)
	var times [2]int
	for i, r := range []interface {
		step([]float64) psf.Step
		distance() float64
	}{c, free} {
		for ; r.distance() > 0.01 && times[i] < 500; times[i]++ {
			r.step(nil)
		}
	}
	if times[0] > times[1]+times[1]/10 {
		t.Errorf("leaving the wall takes %d steps, and the same move with no wall %d", times[0], times[1])
	}
}

func TestFromAStartInContactTheArmBacksOut(t *testing.T) {
	start := []float64{1.2, -0.8, -0.9}
	depth, c := fromWorld(start), newCell(t, start...)
	first := c.step([]float64{-10, 10, 10})
	if depth > -0.02 || first.Status != psf.Recovering || first.Avoidance.Action != psf.BackingOut || !strings.Contains(first.Avoidance.String(), "rod3 and wall") {
		t.Fatalf("at a distance of %.3f m the step is %v: %v", depth, first.Status, first.Avoidance)
	}
	if c.run(100); c.world < depth-1e-3 || fromWorld(c.x) < 0 {
		t.Errorf("from %.4f m the arm goes to %.4f m, and ends at %.4f m", depth, c.world, fromWorld(c.x))
	}
}

// thrown returns a ball that will pass through a point after some seconds.
func thrown(point [2]float64, heading, speed, seconds, radius float64) task.Obstacle {
	o := task.Obstacle{Position: task.Point{point[0], point[1]}, Velocity: task.Point{speed * math.Cos(heading), speed * math.Sin(heading)}, Radius: radius}
	return o.After(-seconds)
}

func TestBallsAreDodgedOrMetAtRest(t *testing.T) {
	dodged := 0
	for episode := range 2 * *chainSeeds {
		random, c, proposal := rand.New(rand.NewPCG(5, uint64(episode))), newCell(t, 1.8, -0.5, -0.5), make([]float64, 3)
		propose, warned := hostile(episode/2, random, c.settings.Limits), false
		for range 1 + episode%3 {
			c.balls = append(c.balls, thrown(jointsAt(c.x)[2+random.IntN(2)], 2*math.Pi*random.Float64(), 0.5, 4+random.Float64(), 0.03+0.05*random.Float64()))
		}
		for k := range 400 {
			if episode%2 == 1 {
				propose(proposal, k, c.x)
			}
			if step := c.step(proposal); c.ball >= 0 {
				warned = warned || step.Avoidance.NoEscape
			}
		}
		if c.ball >= 0 {
			dodged++
		}
		if c.world < 0 || c.self < 0 || c.ball < 0 && (!warned || c.speedAtContact > 1e-6) {
			t.Errorf("episode %d: world %.4f, itself %.4f, ball %.4f at %.3g rad/s; warned: %v", episode, c.world, c.self, c.ball, c.speedAtContact, warned)
		}
		c.balls = nil
		if last := c.run(600); last.Avoidance.Action != psf.Clear && !last.Avoidance.Blocked || last.Avoidance.Action == psf.Clear && c.distance() > 1e-6 {
			t.Errorf("episode %d ends at %v: %v", episode, c.x, last.Avoidance)
		}
	}
	if t.Logf("%d of %d dodged", dodged, 2**chainSeeds); dodged < *chainSeeds {
		t.Errorf("only %d of %d episodes had no contact", dodged, 2**chainSeeds)
	}
}

func TestABallAtTheBaseIsMetAtRest(t *testing.T) {
	c, said := newCell(t, 1.8, -0.5, -0.5), ""
	c.balls = []task.Obstacle{thrown([2]float64{}, -0.1, 0.5, 6, 0.1)}
	for k := 0; c.ball >= 0; k++ {
		step := c.step([]float64{10 * math.Sin(0.1*float64(k)), 10, -10 * math.Cos(0.1*float64(k))})
		if said = step.Avoidance.String(); !step.Avoidance.NoEscape || k == 10 && floats.Norm(c.x[3:], 1) == 0 {
			t.Fatalf("step %d at %v: %+v", k, c.x, step.Avoidance)
		}
	}
	if c.speedAtContact > 1e-9 || !strings.Contains(said, "no escape keeps rod1 and obstacle 1 apart") {
		t.Errorf("the ball meets the arm at %v rad/s, and the filter says %q", c.speedAtContact, said)
	}
}

func TestCoastingAndStopsFollowTheEscape(t *testing.T) {
	for k := 5; k < 60; k += 5 {
		c := newCell(t, 1.8, -0.5, -0.5)
		c.aim(0, 0, 0)
		c.run(k)
		for range 30 {
			c.watch(c.Coast().Input)
		}
		if c.world < 0 || floats.Norm(c.x[3:], 1) > 1e-9 {
			t.Errorf("coasting from step %d comes within %v m, and ends at %v", k, c.world, c.x)
		}
	}
}

func TestAvoidingAllocatesNothing(t *testing.T) {
	pendulum := psf.PaperSettings()
	pendulum.Avoid = &psf.Avoid{Model: collision.Pendulum(0.5), ObstacleError: 0.01}
	arm := newCell(t, 1.8, -0.5, -0.5)
	for _, rig := range []struct {
		filter   *psf.Filter
		model    model.Model
		x        []float64
		proposal []float64
	}{
		{newFilter(t, paperModel(), pendulum), paperModel(), []float64{0.1, 0}, []float64{0}},
		{arm.Filter, model.NewRK4(model.Integrators{Joints: 3}, 0.02, 1), arm.x, []float64{-3, 0, 0}},
	} {
		balls, next, diverted := []task.Obstacle{thrown([2]float64{0.1, 0.55}, 3, 0.5, 2, 0.1), thrown([2]float64{}, 0, 0.5, 5, 0.6)}, slices.Clone(rig.x), 0
		start := slices.Clone(rig.x)
		// The count is the whole process's, and the mean is rounded down. So equal runs leave out the garbage collector's own.
		if allocations := testing.AllocsPerRun(4, func() {
			rig.filter.Reset()
			copy(rig.x, start)
			_ = rig.filter.SetObstacles(balls[:1])
			for k := range 300 {
				if k == 200 {
					_ = rig.filter.SetObstacles(balls[1:])
				}
				step := rig.filter.Step(rig.x, rig.proposal)
				rig.model.Step(next, rig.x, step.Input)
				if copy(rig.x, next); step.Avoidance.Intervened() {
					diverted++
				}
			}
		}); allocations > 0 || diverted == 0 {
			t.Errorf("%v allocations, in %d steps that were diverted", allocations, diverted)
		}
	}
}

func TestWithNothingInTheWayTheFilterIsThePapers(t *testing.T) {
	s := psf.PaperSettings()
	plain := newFilter(t, paperModel(), s)
	s.Avoid = &psf.Avoid{Model: collision.Pendulum(0.5)}
	avoiding, m, x, next := newFilter(t, paperModel(), s), paperModel(), []float64{2, 0}, make([]float64, 2)
	if err := avoiding.SetObstacles([]task.Obstacle{thrown([2]float64{0, 1}, 0, 0.2, 3, 0.2)}); err != nil {
		t.Fatal(err)
	}
	for k := range 200 {
		proposal := []float64{3 * math.Sin(0.3*float64(k)) * math.Pow(0.95, float64(k))}
		want, got := plain.Step(x, proposal), avoiding.Step(x, proposal)
		if !sameAnswer(want, got) || got.Avoidance.Action != psf.Clear || got.Avoidance.Nearest.Pair() != "tip and obstacle 1" {
			t.Fatalf("step %d is %+v, and without avoiding %+v", k, got, want)
		}
		m.Step(next, x, got.Input)
		copy(x, next)
	}
}

func TestBadSettingsForAvoidingAreNamed(t *testing.T) {
	tip := collision.Pendulum(0.5)
	for want, avoid := range map[string]psf.Avoid{
		"no collision model": {}, "has 3 joints": {Model: rods(t, 3)}, "error is NaN": {Model: tip, ObstacleError: math.NaN()},
		"margins are [-1]": {Model: tip, Margins: []float64{-1}}, "lag is -1": {Model: tip, Lag: -1},
	} {
		s := psf.PaperSettings()
		s.Avoid = &avoid
		if _, err := psf.New(paperModel(), s); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
	c := newCell(t, 1.8, -0.5, -0.5)
	for _, bad := range [][]task.Obstacle{{{Radius: -1}}, {{Velocity: task.Point{1e200}}}, {{Position: task.Point{math.NaN()}}}, make([]task.Obstacle, psf.MaxObstacles+1)} {
		if c.SetObstacles(bad) == nil {
			t.Errorf("%v is accepted", bad[0])
		}
	}
}

func TestABallThatStraysWithinTheStatedErrorIsDodged(t *testing.T) {
	for _, stated := range []float64{0.03, 0} {
		touched := 0
		for episode := range *chainSeeds / 2 {
			random, c := rand.New(rand.NewPCG(6, uint64(episode))), newCell(t, 1.8, -0.5, -0.5)
			c.settings.Avoid.ObstacleError = stated
			c.Filter = newChainRig(t, c.settings, c.period).Filter
			c.balls = []task.Obstacle{thrown(jointsAt(c.x)[3], 0.6*random.Float64()-0.3+math.Pi*float64(episode%2), 0.5, 3, 0.05)}
			for range 250 {
				seen := c.balls[0]
				sin, cos := math.Sincos(2 * math.Pi * random.Float64())
				seen.Position[0], seen.Position[1] = seen.Position[0]+0.03*cos, seen.Position[1]+0.03*sin
				if err := c.SetObstacles([]task.Obstacle{seen}); err != nil {
					t.Fatal(err)
				}
				c.watch(c.Step(c.x, nil).Input)
			}
			if c.ball < 0 || c.world < 0 {
				touched++
			}
		}
		if (touched > 0) != (stated == 0) {
			t.Errorf("with an error of 0.03 m, of which %v is stated, %d balls touch", stated, touched)
		}
	}
}

func TestOneBallIsDodgedInACrowdOfOthers(t *testing.T) {
	random, c := rand.New(rand.NewPCG(7, 0)), newCell(t, 1.8, -0.5, -0.5)
	for range 300 {
		c.balls = append(c.balls, thrown([2]float64{0, 1.6 + random.Float64()}, math.Pi*float64(random.IntN(2)), 1, 4*random.Float64(), 0.1*random.Float64()))
	}
	c.balls = append(c.balls, thrown(jointsAt(c.x)[3], 0, 0.5, 1.5, 0.05))
	if c.run(200); c.ball < 0 || c.ball > 0.05 || c.distance() > 1e-3 {
		t.Errorf("a ball comes within %.4f m, and the arm ends at %v", c.ball, c.x)
	}
}
