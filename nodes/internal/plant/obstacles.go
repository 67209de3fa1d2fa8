package plant

import (
	"time"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/internal/messages/wire"
	"github.com/safeboost/safeboost/nodes/internal/ros"
	"github.com/safeboost/safeboost/nodes/internal/sense"
)

// obstacles publishes the topic obstacle and, where it is needed, obstacle_array.
type obstacles struct {
	*sense.Setup
	singles ros.Publisher[*msg.Odometry]
	scans   ros.Publisher[*msg.ObstacleArray]
	message msg.Odometry
	scan    msg.ObstacleArray
	// shown says which obstacles have ever been published. Only those can be gone.
	shown   []bool
	present []task.Obstacle
}

func newObstacles(s *sense.Setup, first loop.Case) *obstacles {
	o := &obstacles{Setup: s}
	if wire.HasScans(s.Problem) || wire.HasLateObstacles(first) {
		o.scans = ros.Publish[*msg.ObstacleArray](s.Node, msg.TopicObstacleArray, sense.Outgoing)
	}
	o.singles = ros.Publish[*msg.Odometry](s.Node, msg.TopicObstacle, sense.Outgoing)
	return o
}

// publish sends the obstacles that have appeared some seconds into a case.
func (o *obstacles) publish(c loop.Case, stamp msg.Time, seconds float64) {
	o.message.Header.Stamp, o.scan.Obstacles, o.scan.Gone = stamp, o.scan.Obstacles[:0], o.scan.Gone[:0]
	for len(o.shown) < len(c.Obstacles) {
		o.shown = append(o.shown, false)
	}
	for i, shown := range o.shown {
		if now, ok := o.at(c, i, seconds); ok {
			o.Space.Write(&o.message, i, now)
			now.Position, now.Velocity, o.shown[i] = o.message.Pose.Position, o.message.Linear, true
			o.scan.Obstacles = append(o.scan.Obstacles, msg.Obstacle{ID: o.message.ChildFrameID, Obstacle: now})
		} else if shown {
			o.scan.Gone = append(o.scan.Gone, wire.ObstacleID(i))
		}
	}
	o.scan.Header = o.message.Header
	o.scans.Send(&o.scan)
	for i := range o.scan.Obstacles {
		o.message = o.scan.Odometry(i)
		o.singles.Send(&o.message)
	}
}

// at returns one of a case's obstacles, if it has that many and this one has appeared.
func (o *obstacles) at(c loop.Case, i int, seconds float64) (task.Obstacle, bool) {
	if i >= len(c.Obstacles) {
		return task.Obstacle{}, false
	}
	one := loop.Case{Obstacles: c.Obstacles[i : i+1], Appears: c.Appears[min(i, len(c.Appears)):]}
	if o.present = one.ObstaclesAt(o.present[:0], seconds); len(o.present) == 0 {
		return task.Obstacle{}, false
	}
	return o.present[0], true
}

// ObstacleNode moves the config's obstacles beside a plant that has none. It goes by that plant's stamps.
type ObstacleNode struct {
	*obstacles
	states *sense.States
	// origin is the stamp at which the obstacles set off, and stamp that of the last message.
	origin, stamp msg.Time
	moving        bool
}

// NewObstacleNode joins the graph.
func NewObstacleNode(s *sense.Setup) *ObstacleNode {
	n := &ObstacleNode{obstacles: newObstacles(s, s.Problem.Nominal)}
	n.states = sense.NewStates(s)
	ros.ServeTrigger(s.Node, "~/restart", func() string {
		n.moving = false
		return "the obstacles go back to their start"
	})
	return n
}

// Act implements [ros.Logic]. The obstacles stay at their start until something subscribes to them.
func (n *ObstacleNode) Act() (time.Duration, error) {
	tick, fresh := n.states.Take()
	if fresh {
		if n.stamp = tick.Stamp; tick.Break || !n.moving {
			n.origin, n.moving = n.stamp, false
		}
	}
	if repeated := n.states.Repeated(); fresh || repeated && n.Keys.Lockstep {
		// In lockstep the subscriber may be found only while the first state is repeated.
		n.moving = n.moving || n.stamp == n.origin && (n.singles.Peers() > 0 || n.scans.RawPublisher != nil && n.scans.Peers() > 0)
		n.publish(n.Problem.Nominal, n.stamp, n.stamp.Sub(n.origin).Seconds())
	}
	return ros.Idle, nil
}

// Stop implements [ros.Logic].
func (*ObstacleNode) Stop() error { return nil }
