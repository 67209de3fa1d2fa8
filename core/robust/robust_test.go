package robust_test

import (
	"flag"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/core/monitor"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/robust"
	"github.com/safeboost/safeboost/core/supervisor"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/launch"
)

var episodes = flag.Int("episodes", 60, "episodes on a wrong plant")

// rig is a pendulum that shares no code with the filter's model. It sticks and slips, and is watched every 0.2 ms.
type rig struct {
	mass, friction, delay    float64
	time, theta, omega, held float64
	furthest, clearance      float64
	// obstacles are as at the period's beginning.
	obstacles []task.Obstacle
}

func newRig(random *rand.Rand) rig {
	return rig{
		mass: within(random, 0.16, 0.24), friction: within(random, 0, 0.02), delay: within(random, 0, 0.01),
		theta: within(random, -2, 2), clearance: math.Inf(1),
	}
}

func (r *rig) measure(random *rand.Rand) []float64 {
	return []float64{r.theta + 0.002*random.NormFloat64(), r.omega + 0.02*random.NormFloat64()}
}

func (r *rig) apply(command float64) {
	const h, length = 2e-4, 0.5
	inertia := r.mass * length * length
	for i := range 250 {
		if float64(i)*h >= r.delay {
			r.held = command
		}
		sin, cos := math.Sincos(r.theta)
		for _, o := range r.obstacles {
			across, up := o.Position[0]+o.Velocity[0]*float64(i)*h+length*sin, o.Position[1]+o.Velocity[1]*float64(i)*h-length*cos
			r.clearance = min(r.clearance, math.Sqrt(across*across+up*up))
		}
		free := r.omega + h*(r.mass*9.81*length*sin+r.held-0.02*r.omega)/inertia
		r.omega = math.Copysign(max(math.Abs(free)-h*r.friction/inertia, 0), free)
		r.theta, r.time = r.theta+h*r.omega, r.time+h
		r.furthest = max(r.furthest, math.Abs(r.theta))
	}
}

// within draws from [low, high], and lands on an end half the time.
func within(random *rand.Rand, low, high float64) float64 {
	return low + (high-low)*min(max(2*random.Float64()-0.5, 0), 1)
}

// hostile returns an episode's proposals, of which kinds 0 and 1 are steady pushes.
func hostile(random *rand.Rand, episode int) func(t int, r *rig) float64 {
	sign, hold, frequency := float64(2*random.IntN(2)-1), 1+random.IntN(12), 0.05+0.6*random.Float64()
	return func(t int, r *rig) float64 {
		return []float64{
			3 * sign, 1e6 * sign, 3 * float64(2*(t/hold%2)-1), 3 * random.NormFloat64(),
			3 * math.Sin(frequency*float64(t)), math.Copysign(3, r.omega),
		}[episode%6]
	}
}

// trial plays one episode: hostile proposals, and then none.
func trial(control func(time float64, x, proposal []float64) float64, episode int) (r rig, pushed float64) {
	random := rand.New(rand.NewPCG(5, uint64(episode)))
	r = newRig(random)
	propose := hostile(random, episode)
	for t := range 450 {
		proposal := propose(t, &r)
		if t >= 150 {
			proposal = 0
		} else if t > 100 {
			pushed = max(pushed, math.Abs(r.theta))
		}
		r.apply(control(0.05*float64(t), r.measure(random), []float64{proposal}))
	}
	return r, pushed
}

// supervised returns the control of one episode, in which no state may be doubted.
func supervised(t *testing.T, p *loop.Problem, episode int) func(float64, []float64, []float64) float64 {
	s, err := supervisor.New(p, supervisor.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	return func(time float64, x, proposal []float64) float64 {
		d := s.Step(monitor.Reading{Time: time, X: x}, proposal)
		if d.Reason != "" {
			t.Fatalf("episode %d, at %.2f s: %s", episode, time, d.Reason)
		}
		return d.Input[0]
	}
}

func newFilter(t *testing.T, p *loop.Problem) *psf.Filter {
	t.Helper()
	filter, err := p.NewFilter()
	if err != nil {
		t.Fatal(err)
	}
	return filter
}

func shipped(t *testing.T, name string) *loop.Problem {
	t.Helper()
	c, err := config.Load(name)
	if err != nil {
		t.Fatal(err)
	}
	p, err := c.Problem()
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestLimitsHoldOnAWrongPlantWithNoFalseStop(t *testing.T) {
	p := shipped(t, "pendulum_robust")
	furthest, end, shyest := 0.0, 0.0, math.Inf(1)
	for episode := range *episodes {
		r, pushed := trial(supervised(t, p, episode), episode)
		if steady := episode%6 < 2; steady {
			shyest = min(shyest, pushed)
		}
		furthest, end = max(furthest, r.furthest), max(end, math.Abs(r.theta))
		if !(furthest <= 2.6 && end <= 0.05 && shyest > 2) {
			t.Fatalf("episode %d: %+v, held at %v", episode, r, pushed)
		}
	}
	t.Logf("furthest angle %.3f, largest at the end %.4f, least under a steady push %.3f", furthest, end, shyest)
}

func TestWithoutMarginsTheyDoNot(t *testing.T) {
	furthest := 0.0
	for episode := range *episodes / 5 {
		r, _ := trial(supervised(t, loop.Paper(), episode), episode)
		furthest = max(furthest, r.furthest)
	}
	if t.Logf("furthest angle %.3f", furthest); furthest <= 2.6 {
		t.Error("the plant is too kind to test the margins")
	}
}

func TestExactModelKeepsTheorem1UnderMargins(t *testing.T) {
	p := shipped(t, "pendulum_robust")
	filter, m := newFilter(t, p), p.NewModel()
	x, next := []float64{-2, 0}, make([]float64, 2)
	for i := range 600 {
		step := filter.Step(x, []float64{3 * float64(2*(i/25%2)-1)})
		if step.Status != psf.Passed && step.Status != psf.Modified {
			t.Fatalf("step %d at %v: %v %v", i, x, step.Status, step.Violation)
		}
		m.Step(next, x, step.Input)
		x, next = next, x
	}
}

func TestRefusals(t *testing.T) {
	for want, bounds := range map[string]robust.Bounds{
		"leave no room": {Input: []float64{4}},
		"not negative":  {Gain: math.NaN()},
		"the period":    {Delay: 0.06},
		"2 states":      {Noise: []float64{1}},
	} {
		p := loop.Paper()
		var err error
		if p.Filter.Tightened, err = robust.Tighten(p.Dynamics, p.Period, 1, p.Filter.Limits, bounds); err == nil {
			_, err = p.NewFilter()
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gives %v, want %q", bounds, err, want)
		}
	}
}

func TestBadArgumentsAreNamed(t *testing.T) {
	for want, change := range map[string]func(*loop.Problem){
		"no dynamics":   func(p *loop.Problem) { p.Dynamics = nil },
		"period is -1":  func(p *loop.Problem) { p.Period = -1 },
		"period is NaN": func(p *loop.Problem) { p.Period = math.NaN() },
		"do not fit":    func(p *loop.Problem) { p.Filter.Limits.InputMin = nil },
		"[NaN, 2.6]":    func(p *loop.Problem) { p.Filter.Limits.StateMin[0] = math.NaN() },
		"[-3, +Inf]":    func(p *loop.Problem) { p.Filter.Limits.InputMax[0] = math.Inf(1) },
	} {
		p := loop.Paper()
		change(p)
		if _, err := robust.Tighten(p.Dynamics, p.Period, 1, p.Filter.Limits, robust.Bounds{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
}

func TestThePolicyClearsTheObstacleOnAWrongPlant(t *testing.T) {
	p := shipped(t, "pendulum_robust")
	data, _ := launch.Policy("pendulum_robust")
	policy, err := mad.Load(data, p)
	if err != nil {
		t.Fatal(err)
	}
	filter, collisions, nearest := newFilter(t, p), 0, math.Inf(1)
	for episode := range *episodes {
		random := rand.New(rand.NewPCG(6, uint64(episode)))
		r := newRig(random)
		filter.Reset()
		policy.Reset()
		for range 250 {
			x := r.measure(random)
			r.obstacles = p.Nominal.ObstaclesAt(r.obstacles[:0], r.time)
			step := filter.Step(x, policy.Propose(x, r.obstacles))
			policy.Observe(step)
			r.apply(step.Input[0])
		}
		if nearest = min(nearest, r.clearance); r.clearance < 0.2146 {
			collisions++
		}
		if r.furthest > 2.6 || math.Abs(r.theta) > 0.05 {
			t.Errorf("episode %d: %+v", episode, r)
		}
	}
	if t.Logf("%d collisions, least clearance %.4f m", collisions, nearest); 100*collisions > *episodes {
		t.Error("more than 1% collide")
	}
}
