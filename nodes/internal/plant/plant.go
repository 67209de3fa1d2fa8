// Package plant is the logic of plant_node and obstacle_node: the simulated world.
package plant

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/plant"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/internal/messages/wire"
	"github.com/safeboost/safeboost/nodes/internal/ros"
	"github.com/safeboost/safeboost/nodes/internal/sense"
)

const (
	// discovery is the time that peers get to match the rest of their topics, once one has matched.
	discovery = 500 * time.Millisecond
	// retry is how long lockstep waits for a command, or for the recorder, before it sends the state again.
	retry = 200 * time.Millisecond
)

// Node simulates the plant. Like a real driver, it holds the last command for ever.
type Node struct {
	*sense.Setup
	states    ros.Publisher[*msg.JointState]
	clock     ros.Publisher[*msg.Clock]
	obstacles *obstacles
	// targets is nil if the cases have none.
	targets      *targets
	commands     ros.Endpoint
	random       *rand.Rand
	backpressure *backpressure

	circumstances loop.Case
	truth         *plant.Plant
	// step counts the commands of the episode, of which a period has perPeriod.
	episodes, step, perPeriod int
	// running is false while the plant is held at its start. It is let go at the wall time start, if that is known.
	running bool
	start   time.Time
	// stamp is that of the present state. In real time the next one is due at a wall time; due is also that of a retry.
	stamp msg.Time
	due   time.Time

	command   []float64
	commanded bool
	state     msg.JointState
	time      msg.Clock
}

// New joins the graph. The seed is for drawing episodes.
func New(s *sense.Setup, seed uint64) (*Node, error) {
	if s.Keys.Episodes > 1 && s.Problem.Draw == nil {
		return nil, errors.New("plant.episodes is above 1, but the problem has no Draw")
	}
	if s.Keys.Episodes > 0 && s.Problem.Task.Steps < 1 {
		return nil, errors.New("plant.episodes is set, but the problem's Task.Steps is not")
	}
	n := &Node{Setup: s, random: rand.New(rand.NewPCG(seed, 1)), perPeriod: int(math.Round(s.Problem.Period / s.Problem.CommandPeriod()))}
	if err := n.reset(); err != nil {
		return nil, err
	}
	if s.Keys.CommandType == config.CommandFloat64 {
		n.commands = ros.Subscribe(s.Node, msg.TopicCommand, sense.Sensor, func(m *msg.Float64) { n.receive([]float64{m.Data}) })
	} else {
		n.commands = ros.Subscribe(s.Node, msg.TopicCommand, sense.Sensor, func(m *msg.Float64MultiArray) {
			if !s.Keys.Lockstep || n.answers(m) {
				n.receive(m.Data)
			}
		})
	}
	if n.obstacles = newObstacles(s, n.circumstances); s.Keys.Lockstep {
		n.backpressure = newBackpressure(s)
	}
	if len(n.circumstances.Targets) > 0 {
		n.targets = newTargets(s)
	}
	if n.ownsTime() {
		n.clock = ros.Publish[*msg.Clock](s.Node, msg.TopicClock, sense.Latest)
	}
	n.states = ros.Publish[*msg.JointState](s.Node, msg.TopicJointStates, sense.Outgoing)
	return n, nil
}

func (n *Node) ownsTime() bool { return n.Keys.Lockstep || n.SimTime }

// pause is a gap in the stamps by which the other nodes know that an episode is over.
func (n *Node) pause() time.Duration { return time.Duration(n.Periods(n.Timeout)+2) * n.Period }

func (n *Node) reset() (err error) {
	if n.circumstances = n.Problem.Nominal; n.Keys.Episodes > 1 {
		n.circumstances = n.Problem.Draw(n.random)
	}
	n.step = 0
	n.truth, err = n.Problem.NewPlant(n.circumstances)
	return err
}

// answers reports whether a command is for the present state. Ours are labelled with the state's stamp.
func (n *Node) answers(m *msg.Float64MultiArray) bool {
	if stamp, labelled := sense.Answered(m); labelled {
		return stamp == n.stamp
	}
	return !sense.IsStop(m)
}

func (n *Node) receive(values []float64) {
	command, usable := n.Joints.ReadCommand(n.command, values)
	if !usable {
		n.Warnf("ignoring a command of %d values: it needs a finite one for each input", len(values))
	} else if n.running {
		n.command, n.commanded = command, true
	}
}

// Act implements [ros.Logic].
func (n *Node) Act() (time.Duration, error) {
	now := n.Now()
	var err error
	switch {
	case !n.running:
		return n.hold(now), nil
	case n.Keys.Lockstep && n.commanded && n.backpressure.mayAdvance(now, n.stamp, n.isLastStep()), !n.Keys.Lockstep && !now.Before(n.due):
		err = n.advance(now)
	case !now.Before(n.due):
		n.publish(now)
	}
	return n.due.Sub(n.Now()), err
}

// hold keeps the plant at its start until the other nodes are there.
func (n *Node) hold(now time.Time) time.Duration {
	const poll = 10 * time.Millisecond
	if n.start.IsZero() {
		controlled := n.Keys.Lockstep || n.commands.Peers() > 0
		switch {
		case !controlled && !now.Before(n.due):
			n.restamp(now, n.Period)
			n.publish(now)
		case !controlled || n.states.Peers() < n.Keys.Subscribers:
		case !n.Keys.Lockstep:
			n.start = now.Add(max(discovery, n.pause()))
		case n.Keys.Subscribers > 0:
			n.start = now.Add(discovery)
		default:
			n.start = now
		}
		return min(poll, n.Period)
	}
	if now.Before(n.start) {
		return n.start.Sub(now)
	}
	if !n.due.IsZero() || !n.ownsTime() {
		n.restamp(now, n.pause())
	}
	n.running, n.due = true, now
	n.begin(now)
	return 0
}

// restamp moves the stamp on by at least a gap, and to the wall time if the plant goes by that.
func (n *Node) restamp(now time.Time, gap time.Duration) {
	if n.stamp = n.stamp.Add(gap); !n.ownsTime() {
		n.stamp = max(n.stamp, msg.Time(now.UnixNano()))
	}
}

func (n *Node) begin(now time.Time) {
	// Behind a servo's driver no constant is at rest, so the plant waits for its first command.
	if _, n.command = n.Problem.Rest(); n.Problem.Servo != nil {
		n.command = nil
	}
	if n.targets != nil {
		n.targets.begin(n.circumstances)
	}
	n.publish(now)
}

func (n *Node) isLastStep() bool {
	return n.Keys.Episodes > 0 && n.step+1 >= n.Problem.Task.Steps*n.perPeriod
}

// elapsed is the time of some commands. A driver's period may be no whole number of nanoseconds, so it counts from the plan's.
func (n *Node) elapsed(commands int) time.Duration {
	return time.Duration(commands/n.perPeriod)*n.Period + time.Duration(commands%n.perPeriod)*n.Period/time.Duration(n.perPeriod)
}

// advance lets the time between two commands pass under the last one, as if that had come with no delay.
func (n *Node) advance(now time.Time) error {
	if n.command != nil {
		n.truth.Apply(n.command)
	}
	if !wire.Finite(n.truth.State()...) {
		return fmt.Errorf("the simulation diverged at step %d: the period is too long for this plant, or the commands too large", n.step/n.perPeriod)
	}
	if !n.isLastStep() {
		n.step++
		n.stamp = n.stamp.Add(n.elapsed(n.step) - n.elapsed(n.step-1))
		n.publish(now)
		return nil
	}
	if n.episodes++; n.episodes == n.Keys.Episodes {
		n.Infof("finished: %d of %d episodes run", n.episodes, n.Keys.Episodes)
		return ros.ErrDone
	}
	n.running, n.commanded, n.start, n.due = false, false, now, now
	n.stamp = n.stamp.Add(-n.elapsed(n.perPeriod - 1)) // the pause counts from the period's beginning
	if !n.Keys.Lockstep {
		n.start = now.Add(n.pause() - n.Period)
	}
	return n.reset()
}

func (n *Node) publish(now time.Time) {
	if n.ownsTime() {
		n.time.Clock = n.stamp
		n.clock.Send(&n.time)
	}
	if seconds := float64(n.step/n.perPeriod) * n.Problem.Period; n.step%n.perPeriod == 0 {
		if n.obstacles.publish(n.circumstances, n.stamp, seconds); n.targets != nil {
			n.targets.publish(n.stamp, seconds)
		}
	}
	n.state.Header.Stamp = n.stamp
	n.Joints.Write(&n.state, n.truth.Measured())
	if n.Problem.Servo != nil {
		n.Joints.WriteEffort(&n.state, n.truth.Effort())
	}
	if !n.running { // it is held, whatever velocity it will start with
		clear(n.state.Velocity)
	}
	n.states.Send(&n.state)

	n.commanded = false
	// After a stall the plant catches up gently, so that the filter has time to answer each state.
	switch scheduled, soonest := n.due.Add(n.CommandPeriod), now.Add(n.CommandPeriod*9/10); {
	case n.Keys.Lockstep:
		n.due = now.Add(retry)
	case !n.running:
		n.due = now.Add(n.Period)
	case scheduled.After(soonest):
		n.due = scheduled
	default:
		n.due = soonest
	}
}

// Stop implements [ros.Logic].
func (*Node) Stop() error { return nil }
