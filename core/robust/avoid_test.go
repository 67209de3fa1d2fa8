package robust_test

import (
	"flag"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/launch"
)

var (
	firstEpisode = flag.Int("first", 0, "the first episode among obstacles")
	verbose      = flag.Bool("steps", false, "log each step among obstacles")
)

const (
	rodLength, ballRadius = 0.5, 0.2146
	// notice is the least time from an obstacle's appearance to its touching the tip's circle.
	notice = 2.0
)

// crossing draws one obstacle or two, from any side at 0.1 to 1.5 m/s, whose paths cross the tip's circle. It also returns the time at which
// the last has left it. So that an escape exists, two leave some angles free of both, and the second does not appear while the first is due.
func crossing(random *rand.Rand, free float64) (c loop.Case, passed float64) {
	due := math.Inf(1)
	for range 1 + random.IntN(2) {
		speed, heading := within(random, 0.1, 1.5), 2*math.Pi*random.Float64()
		aside := (2*random.Float64() - 1) * (rodLength + ballRadius)
		half := math.Sqrt((rodLength+ballRadius)*(rodLength+ballRadius) - aside*aside)
		lead, appears := within(random, notice, 2*notice), 0.05*float64(random.IntN(80))
		if len(c.Appears) > 0 && (appears > due-notice || appears+lead < c.Appears[0]+notice) {
			appears = []float64{c.Appears[0], 0.05 * math.Ceil(passed/0.05)}[random.IntN(2)]
		}
		sin, cos := math.Sincos(heading)
		back := half + speed*lead
		c.Obstacles = append(c.Obstacles, task.Obstacle{
			Position: task.Point{-back*cos - aside*sin, -back*sin + aside*cos}, Velocity: task.Point{speed * cos, speed * sin}, Radius: ballRadius,
		})
		c.Appears, due, passed = append(c.Appears, appears), appears+lead, max(passed, appears+(back+half)/speed)
	}
	for theta := -2.3; theta <= 2.3; theta += 0.01 {
		room := math.Inf(1)
		for _, o := range c.Obstacles {
			x, y := -rodLength*math.Sin(theta)-o.Position[0], rodLength*math.Cos(theta)-o.Position[1]
			room = min(room, math.Abs(x*o.Velocity[1]-y*o.Velocity[0])/math.Hypot(o.Velocity[0], o.Velocity[1])-o.Radius)
		}
		if room > free {
			return c, passed
		}
	}
	return crossing(random, free)
}

// chase pushes the tip toward the obstacle that is nearest to it.
func chase(_ int, r *rig) (proposal float64) {
	nearest := math.Inf(1)
	for _, o := range r.obstacles {
		if distance := math.Hypot(o.Position[0]+rodLength*math.Sin(r.theta), o.Position[1]-rodLength*math.Cos(r.theta)); distance < nearest {
			nearest, proposal = distance, math.Copysign(3, math.Atan2(-o.Position[0], o.Position[1])-r.theta)
		}
	}
	return proposal
}

// encounter is a filter among obstacles. With exact, the samples are the model's, and the rig only shows what happens between them.
type encounter struct {
	filter *psf.Filter
	policy *mad.Policy
	model  model.Model
	exact  bool
	// free is the room that two obstacles must leave, and settles how near to upright an episode must end.
	free, settles float64
	actions       map[psf.Action]int
}

func (e *encounter) play(t *testing.T, source string, episode int) rig {
	random := rand.New(rand.NewPCG(6, uint64(episode)))
	r, propose := newRig(random), hostile(random, episode)
	if episode%7 == 6 {
		propose = chase
	}
	if e.exact {
		r.mass, r.friction, r.delay = 0.2, 0, 0
	}
	scene, passed := crossing(random, e.free)
	if *verbose {
		t.Logf("%+v %v", scene.Obstacles, scene.Appears)
	}
	e.filter.Reset()
	e.policy.Reset()
	next, furthest := make([]float64, 2), 0.0
	for k := 0; r.time < passed+2 || r.time < passed+40 && math.Abs(r.theta)+0.1*math.Abs(r.omega) > e.settles; k++ {
		r.obstacles = scene.ObstaclesAt(r.obstacles[:0], 0.05*float64(k))
		x := []float64{r.theta, r.omega}
		if !e.exact {
			x = r.measure(random)
		}
		var proposal []float64
		if source == "policy" {
			proposal = e.policy.Propose(x, r.obstacles)
		} else if source == "hostile" && r.time < passed {
			proposal = []float64{propose(k, &r)}
		}
		if err := e.filter.SetObstacles(r.obstacles); err != nil {
			t.Fatal(err)
		}
		step := e.filter.Step(x, proposal)
		e.policy.Observe(step)
		e.actions[step.Avoidance.Action]++
		if *verbose {
			t.Logf("%.2f %.4f %.3f u %.3f %v %v %.4f %v", r.time, x[0], x[1], step.Input[0], step.Status, step.Avoidance.Action, step.Avoidance.Nearest.Distance, step.Avoidance)
		}
		if e.exact && r.time > passed+0.1 && (step.Avoidance.Intervened() || step.Status > psf.Modified) {
			t.Errorf("%s, episode %d: after the obstacles, at %.2f s, the step is %v: %v", source, episode, r.time, step.Status, step.Avoidance)
		}
		if r.apply(step.Input[0]); e.exact { // the paper's filter keeps the limits at the samples
			e.model.Step(next, x, step.Input)
			furthest = max(furthest, math.Abs(next[0]))
			r.theta, r.omega, r.furthest = next[0], next[1], furthest
		}
	}
	return r
}

// run plays the episodes of a shipped config under each source of proposals.
func (e *encounter) run(t *testing.T, name string) {
	p := shipped(t, name)
	p.Filter.Avoid = &psf.Avoid{Model: collision.Pendulum(rodLength)}
	data, _ := launch.Policy(name)
	var err error
	if e.policy, err = mad.Load(data, p); err != nil {
		t.Fatal(err)
	}
	e.filter, e.model = newFilter(t, p), p.NewModel()
	for _, source := range []string{"none", "hostile", "policy"} {
		t.Run(source, func(t *testing.T) {
			nearest, furthest := math.Inf(1), 0.0
			e.actions = map[psf.Action]int{}
			for episode := *firstEpisode; episode < *firstEpisode+*episodes; episode++ {
				r := e.play(t, source, episode)
				if r.clearance < ballRadius || r.furthest > 2.6+1e-8 || math.Abs(r.theta) > e.settles {
					t.Errorf("episode %d: the tip comes within %.4f m, reaches %.4f rad, and ends at %.4f rad", episode, r.clearance, r.furthest, r.theta)
				}
				nearest, furthest = min(nearest, r.clearance), max(furthest, r.furthest)
			}
			if t.Logf("least clearance %.4f m, furthest %.4f rad, steps %v", nearest, furthest, e.actions); e.actions[psf.Diverting] == 0 {
				t.Error("the filter never stepped in, so the obstacles were no test")
			}
		})
	}
}

func TestThePendulumAvoidsObstaclesFromAnySide(t *testing.T) {
	(&encounter{exact: true, free: 0.02, settles: 0.01}).run(t, "pendulum_any_obstacle")
}

func TestTheWrongPlantAvoidsObstaclesFromAnySide(t *testing.T) {
	(&encounter{free: 0.1, settles: 0.02}).run(t, "pendulum_robust")
}
