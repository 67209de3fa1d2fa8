package recordingtest

import (
	"slices"
	"strconv"
	"testing"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/monitor"
	"github.com/safeboost/safeboost/core/supervisor"
	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/internal/messages/wire"
)

// Servo records the shipped arm behind a driver, with a load, friction, delay and noise that the model lacks.
// Its target changes each second, and once lies outside the limits.
func Servo(t testing.TB, kind string, seconds int, settings ...string) *Run {
	t.Helper()
	var targets []loop.Target
	for i := range seconds {
		poses := [][]float64{{1.8, -1.9}, {0.1, 0.5}, {1.5, 0.2}, {-0.3, -1.5}, {9, -0.9}}
		targets = append(targets, loop.Target{Time: float64(i) + 0.1, Positions: poses[i%len(poses)]})
	}
	return Follow(t, "arm", 1, targets, slices.Concat(ServoSettings(kind), []string{
		"task.steps=" + strconv.Itoa(50*seconds), "plant.load=0.2", "plant.coulomb_friction=0.05", "plant.delay=0.002", "plant.noise=[1e-4,1e-4,2e-3,2e-3]",
	}, settings)...)
}

// ServoSettings put the shipped arm under a servo.
func ServoSettings(kind string) []string {
	return []string{
		"command.interface=" + kind, "model.substeps=1", "model.dt=0.02", "limits.u_min=[-6,-7]", "limits.u_max=[6,7]", "limits.x_min=[-0.8,-2.4,-2,-2.5]",
		"limits.x_max=[2.4,1,2,2.5]", "filter.q=[100,100,0.3,0.3]", "filter.r=[0.001,0.001]", "filter.supply=10", "schedule.epsilon=1",
		"policy.file=none", "obstacle.position=[5,5,6,6]",
		"obstacle.velocity=[0,0,0,0]", "robust.tracking=[0.04,0.05,0.4,0.6]", "robust.noise=[4e-4,4e-4,8e-3,8e-3]", "robust.delay=0.002",
	}
}

// Disable replaces the events by those of a supervisor that makes for a target, and is disabled on its way.
func (r *Run) Disable(target []float64, at, until float64) *Run {
	r.t.Helper()
	p := r.Problem
	guard, err := supervisor.New(p, supervisor.Settings{})
	r.check(err)
	truth, err := p.NewPlant(p.Nominal)
	r.check(err)
	r.check(guard.SetTarget(target))
	r.Events = []Event{{"/" + msg.TopicFilterTarget, 0, &msg.JointState{Name: p.Names.Joints, Position: target}}}
	r.check(guard.SetObstacles(0, p.Nominal.Obstacles))
	for i, o := range p.Nominal.Obstacles {
		odometry := new(msg.Odometry)
		wire.NewSpace(r.Config, p).Write(odometry, i, o)
		r.Events = append(r.Events, Event{"/" + msg.TopicObstacle, 0, odometry})
	}
	for k, step := 0, uint32(0); float64(k)*p.Servo.Period < until; k++ {
		reading := monitor.Reading{Time: float64(k) * p.Servo.Period, X: slices.Clone(truth.Measured())}
		header, n := msg.Header{Stamp: msg.Seconds(reading.Time)}, len(target)
		add := func(topic string, m msg.Message) { r.Events = append(r.Events, Event{"/" + topic, header.Stamp, m}) }
		add(msg.TopicJointStates, &msg.JointState{Header: header, Name: p.Names.Joints, Position: reading.X[:n], Velocity: reading.X[n:]})
		if reading.Time >= at {
			guard.Disable()
		}
		if guard.Due(reading.Time) {
			d := guard.Step(reading, nil)
			status := &msg.FilterStatus{Header: header, Step: step, X: slices.Clone(d.Reference)}
			if status.SetResult(d.Clone()); d.Mode != supervisor.Driving {
				status.Stopped, status.Message = true, msg.Disabled
			}
			add(msg.TopicFilterStatus, status)
			step++
		}
		command := slices.Clone(guard.Command(reading))
		add(msg.TopicCommand, &msg.Float64MultiArray{Data: command})
		truth.Apply(command)
	}
	return r
}
