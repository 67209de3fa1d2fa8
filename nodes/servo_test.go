package nodes

import (
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/nodes/internal/rostest"
)

// restless is a policy that pushes about its target for a while after each new one.
type restless struct {
	target []float64
	age    float64
}

func (p *restless) Reset() { *p = restless{} }

func (p *restless) SetTarget(state []float64) { p.target, p.age = slices.Clone(state), 0 }

func (p *restless) Propose(x []float64, _ []task.Obstacle) (proposal []float64) {
	p.age++
	for j := range len(x) / 2 {
		proposal = append(proposal, (1+p.target[j]-x[j])/p.age)
	}
	return proposal
}

func (*restless) Observe(psf.Step) {}

func TestLockstepWithTargetsGivesTheLoopsCommands(t *testing.T) {
	const steps, episodes = 25, 2
	offset, sign := []float64{1, -2, 0.5}, []float64{-1, 1, -1}
	for name, settings := range map[string][]string{
		"effort":   rostest.Arm("effort", "plant.load=0.2"),
		"velocity": rostest.Arm("velocity", "command.rate=300"),
		"position": rostest.Arm("position"),
		"pendulum": {"obstacle.count=0"},
		"avoiding": rostest.Arm("effort", "filter.avoid=true", "task.dimensions=3", "obstacle.count=1", "obstacle.appears=[0.07]",
			"obstacle.position=[0.5, 0, 0.7]", "obstacle.velocity=[-1, 0, 0]", "obstacle.radius=0.05"),
	} {
		t.Run(name, func(t *testing.T) {
			c, p := rostest.Configure(t, append(settings, "lockstep=true", "policy.file=own", "task.steps=25", "plant.episodes=2", "plant.delay=0.002")...)
			joints, draw := p.Task.Joints, p.Draw
			c.Nodes.Joints.Offset, c.Nodes.Joints.Sign, c.Nodes.RecordPath = offset[:joints], sign[:joints], filepath.Join(t.TempDir(), "bag")
			p.Draw = func(r *rand.Rand) loop.Case {
				drawn := draw(r)
				drawn.Targets = []loop.Target{{Time: 0.1, Positions: []float64{0.3, -0.2, 0.4}[:joints]}, {Time: 0.31, Positions: []float64{9, 0, -9}[:joints]}}
				return drawn
			}
			bus, chance := rostest.NewBus(t), rand.New(rand.NewPCG(1, 2))
			bus.Lose = func(topic string) bool { return topic == msg.TopicProposal && chance.Float64() < 0.05 }
			heard := rostest.Listen[msg.FilterStatus](bus, msg.TopicFilterStatus)
			sent := rostest.Listen[msg.Float64MultiArray](bus, msg.TopicCommand)
			for _, node := range []Node{Recorder(nil), Policy(nil, &restless{}), Filter(nil), Plant(nil)} {
				logic, err := node.start(bus.Setup(c, p), c)
				bus.Add(logic, err)
				if node.name == "recorder_node" {
					defer func() { rostest.Must(t, logic.Stop()) }()
				}
			}
			bus.Run(9 * time.Second)
			statuses := *heard
			commands := slices.CompactFunc(*sent, func(a, b rostest.Heard[msg.Float64MultiArray]) bool { return a.Message.Dim[0] == b.Message.Dim[0] })
			if len(statuses) != steps*episodes || len(commands) != len(statuses)*int(math.Round(p.Period/p.CommandPeriod())) || !bus.Logged("finished") {
				t.Fatalf("%d statuses and %d commands; logs: %q", len(statuses), len(commands), bus.Logs)
			}

			l, err := loop.New(p)
			rostest.Must(t, err)
			draws := rand.New(rand.NewPCG(0, 1))
			for range episodes {
				summary, err := l.Run(p.Draw(draws), &restless{}, steps, func(want loop.Sample) {
					got := statuses[0].Message
					if statuses = statuses[1:]; !floats.EqualApprox(got.U, want.Input, 1e-6) || !floats.EqualApprox(got.UL, want.Proposal, 1e-6) ||
						p.Servo != nil && !floats.EqualApprox(got.X, want.Reference, 1e-6) {
						t.Fatalf("at %v s the nodes have %+v, and the loop %+v", want.Time, got, want.Step)
					}
					for _, exchange := range want.Exchanges {
						command := floats.MulTo(make([]float64, joints), sign, exchange.Command)
						if name == "position" {
							floats.Add(command, offset)
						}
						if got := commands[0].Message.Data; !floats.EqualApprox(got, command, 1e-6) {
							t.Fatalf("at %v s the command is %v, want %v", exchange.Time, got, command)
						}
						commands = commands[1:]
					}
				})
				if rostest.Must(t, err); (summary.Interventions > 0) != c.Filter.Avoid {
					t.Errorf("the filter stepped in %d times", summary.Interventions)
				}
			}
		})
	}
}
