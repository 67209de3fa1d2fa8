package nodes

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/nodes/internal/rostest"
)

// nosy is a policy whose proposal depends on all that a policy is told.
type nosy struct {
	steps, certificate float64
	// seen is the number of obstacles of the last proposal, and began says that it has just become three.
	seen  int
	began bool
}

func (p *nosy) Began() bool { return p.began }

func (p *nosy) Reset() { *p = nosy{} }

func (p *nosy) Propose(x []float64, obstacles []task.Obstacle) []float64 {
	p.steps, p.seen, p.began = p.steps+1, len(obstacles), p.seen < 3 && len(obstacles) == 3
	u := p.steps/10 + x[0] + p.certificate/1000
	for i, o := range obstacles {
		u += float64(i+1) * (o.Position[0] + o.Position[1] + o.Velocity[0] + o.Radius)
	}
	return []float64{2 * math.Sin(u)}
}

func (p *nosy) Observe(step psf.Step) { p.certificate = step.Certificate }

func TestThePipelineGivesTheLoopsTrajectory(t *testing.T) {
	const steps, episodes = 40, 3
	late := []string{
		"obstacle.count=3", "obstacle.position=[1, 0.5, -0.9, 0.3, 0, 1.2]", "obstacle.velocity=[-0.7, 0, 0.6, 0.1, 0, -0.3]",
		"obstacle.radii=[0.1, 0.2, 0.15]", "obstacle.appears=[0.5, 0.15, 0.82]",
	}
	for name, test := range map[string]struct {
		settings []string
		loss     float64
	}{
		"real time":                 {settings: []string{"filter.budget=0"}},
		"lockstep":                  {settings: []string{"lockstep=true"}},
		"lockstep losing a third":   {settings: []string{"lockstep=true"}, loss: 0.3},
		"noise, delay and a driver": {settings: []string{"lockstep=true", "plant.noise=[0.002, 0.02]", "plant.delay=0.01", "joints.sign=-1"}},
		"two obstacles in xz": {settings: []string{
			"lockstep=true", "obstacle.count=2", "obstacle.position=[1, 0.5, -1, 0.3]", "obstacle.velocity=[-0.2, 0, 0.1, 0.1]",
			"obstacle.radii=[0.1, 0.3]", "obstacle.plane=xz",
		}, loss: 0.1},
		"late obstacles":          {settings: append(late, "lockstep=true"), loss: 0.2},
		"late obstacles, avoided": {settings: append(late, "lockstep=true", "filter.avoid=true"), loss: 0.2},
		"avoided in real time":    {settings: []string{"filter.budget=0", "filter.avoid=true", "obstacle.velocity=[-0.6, 0]"}},
	} {
		t.Run(name, func(t *testing.T) {
			c, p := rostest.Configure(t, append(test.settings, "task.steps=40", "plant.episodes=3")...)
			bus, chance := rostest.NewBus(t), rand.New(rand.NewPCG(1, 2))
			bus.Lose = func(topic string) bool { return topic != msg.TopicFilterStatus && chance.Float64() < test.loss }
			heard := rostest.Listen[msg.FilterStatus](bus, msg.TopicFilterStatus)
			for _, node := range []Node{Plant(nil), Policy(nil, &nosy{}), Filter(nil)} {
				bus.Add(node.start(bus.Setup(c, p), c))
			}
			bus.Run(5 * time.Minute)
			statuses := slices.DeleteFunc(*heard, func(h rostest.Heard[msg.FilterStatus]) bool { return h.Message.Status == "stale" })
			if len(statuses) != steps*episodes {
				t.Fatalf("%d statuses, want %d; logs: %q", len(statuses), steps*episodes, bus.Logs)
			}

			l, err := loop.New(p)
			rostest.Must(t, err)
			draws, interventions := rand.New(rand.NewPCG(0, 1)), 0
			for range episodes {
				summary, err := l.Run(p.Draw(draws), &nosy{}, steps, func(want loop.Sample) {
					got := statuses[0].Message
					if statuses = statuses[1:]; !slices.Equal(got.U, want.Input) || !slices.Equal(got.UL, want.Proposal) || got.JBound != want.Bound {
						t.Fatalf("at %v s the nodes have %+v, and the loop %+v", want.Time, got, want.Step)
					}
				})
				rostest.Must(t, err)
				interventions += summary.Interventions
			}
			if (interventions > 0) != c.Filter.Avoid {
				t.Errorf("the filter stepped in %d times", interventions)
			}
		})
	}
}

func TestAPlantWithNoControllerIsHeldAtItsStart(t *testing.T) {
	c, p := rostest.Configure(t)
	bus := rostest.NewBus(t)
	states := rostest.Listen[msg.JointState](bus, msg.TopicJointStates)
	bus.Add(Plant(nil).start(bus.Setup(c, p), c))
	bus.Run(time.Second)
	if last := (*states)[len(*states)-1]; len(*states) != 21 || last.Message.Position[0] != 2.5 || last.Message.Header.Stamp != msg.Time(last.At.UnixNano()) {
		t.Errorf("%d states in a second, the last %+v", len(*states), last)
	}
	bus.Add(Filter(nil).start(bus.Setup(c, p), c))
	bus.Run(12 * time.Second)
	if last := (*states)[len(*states)-1].Message; math.Abs(last.Position[0]) > 0.05 {
		t.Errorf("with a filter and no policy the pendulum ends at %v", last.Position)
	}
}

func TestAProblemInGoRefusesKeysThatDescribeAnother(t *testing.T) {
	c, _ := rostest.Configure(t, "lockstep=true", "joints.sign=-1")
	own := loop.Paper()
	if p, _, err := Filter(own).describe(c); p != own || err != nil {
		t.Errorf("the nodes' own keys gave %v", err)
	}
	rostest.Must(t, c.Set("model.mass", "1"))
	if _, _, err := Filter(own).describe(c); err == nil || !strings.Contains(err.Error(), "model.mass would have no effect") {
		t.Errorf("model.mass gave %v", err)
	}
}
