package recording

import (
	"cmp"
	"slices"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/internal/messages/cdr"
	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/internal/messages/wire"
	"github.com/safeboost/safeboost/msgs/bag"
	"github.com/safeboost/safeboost/training/evaluate"
)

// Writer records simulated episodes with the topics and times that recorder_node gives a run in lockstep.
type Writer struct {
	problem *loop.Problem
	bag     *bag.Writer
	joints  *wire.Joints
	space   *wire.Space
	single  bool
	codec   cdr.Codec
	topics  []bag.Topic
	// rest is the task's target, and target the last that was recorded.
	rest, target []float64

	period, pause, stamp msg.Time
	episode, step        uint32
}

// NewWriter starts a bag, which is never one that was there.
func NewWriter(folder string, c *config.Config, p *loop.Problem) (*Writer, error) {
	joints, err := wire.NewJoints(c, p)
	if err != nil {
		return nil, err
	}
	out, err := bag.Create(folder)
	if err != nil {
		return nil, err
	}
	rest, _ := p.Rest()
	return &Writer{
		problem: p, bag: out, joints: joints, space: wire.NewSpace(c, p), rest: rest, target: slices.Clone(rest),
		single: c.Nodes.CommandType == config.CommandFloat64,
		period: msg.Seconds(p.Period), pause: msg.Seconds(c.Nodes.StateTimeout + 2*p.Period),
	}, nil
}

// Add records a period, with the state as the sensors gave it, or under a servo with each of the driver's states and commands.
// A sample at time zero begins an episode. It is of the nominal case's obstacles, and as the loop gave it.
func (w *Writer) Add(sample loop.Sample, measured []float64) error {
	if sample.Time == 0 && w.step > 0 {
		w.episode, w.step, w.stamp = w.episode+1, 0, w.stamp+w.pause
	}
	header := msg.Header{Stamp: w.stamp}
	obstacles, err := w.writeObstacles(sample)
	if err != nil {
		return err
	}
	status := msg.FilterStatus{Header: header, Episode: w.episode, Step: w.step, X: measured, Proposed: true}
	status.SetResult(sample.Step)
	exchanges := []loop.Exchange{{Time: sample.Time, Measured: measured, Command: sample.Input}}
	if len(sample.Exchanges) > 0 {
		exchanges, status.X = sample.Exchanges, sample.Reference
	}
	var avoidance msg.Avoidance
	avoidance.SetResult(&status, sample.Avoidance, obstacles)
	err = cmp.Or(
		w.writeTarget(sample.Target),
		w.write(msg.TopicJointStates, w.stamp, w.state(exchanges[0], w.stamp)),
		w.write(msg.TopicProposal, w.stamp, &msg.Proposal{Header: header, Episode: w.episode, UL: sample.Proposal}),
		w.write(msg.TopicCommand, w.stamp, w.command(exchanges[0])),
		w.write(msg.TopicFilterStatus, w.stamp, &status),
	)
	if w.problem.Filter.Avoid != nil {
		err = cmp.Or(err, w.write(msg.TopicAvoidance, w.stamp, &avoidance))
	}
	for _, e := range exchanges[1:] {
		stamp := w.stamp + msg.Seconds(e.Time-sample.Time)
		err = cmp.Or(err, w.write(msg.TopicJointStates, stamp, w.state(e, stamp)), w.write(msg.TopicCommand, stamp, w.command(e)))
	}
	w.step, w.stamp = w.step+1, w.stamp+w.period
	return err
}

// Restart records that J* is infinite again in the next period, on a plant that runs on.
func (w *Writer) Restart() { w.episode, w.step = w.episode+1, 0 }

// writeObstacles returns the obstacles with their ids.
func (w *Writer) writeObstacles(sample loop.Sample) (named []msg.Obstacle, err error) {
	scan, appeared := msg.ObstacleArray{Header: msg.Header{Stamp: w.stamp}}, evaluate.Appeared(w.problem.Nominal, sample.Time)
	for i, o := range sample.Obstacles {
		odometry := msg.Odometry{Header: scan.Header}
		w.space.Write(&odometry, appeared[i], o)
		err = cmp.Or(err, w.write(msg.TopicObstacle, w.stamp, &odometry))
		named = append(named, msg.Obstacle{ID: odometry.ChildFrameID, Obstacle: o})
		o.Position, o.Velocity = odometry.Pose.Position, odometry.Linear
		scan.Header, scan.Obstacles = odometry.Header, append(scan.Obstacles, msg.Obstacle{ID: odometry.ChildFrameID, Obstacle: o})
	}
	for i := range w.problem.Nominal.Obstacles {
		if w.episode > 0 && sample.Time == 0 && !slices.Contains(appeared, i) {
			scan.Gone = append(scan.Gone, wire.ObstacleID(i))
		}
	}
	if wire.HasScans(w.problem) && len(w.problem.Nominal.Obstacles) > 0 {
		err = cmp.Or(err, w.write(msg.TopicObstacleArray, w.stamp, &scan))
	}
	return named, err
}

func (w *Writer) state(e loop.Exchange, stamp msg.Time) msg.Message {
	state := &msg.JointState{Header: msg.Header{Stamp: stamp}}
	w.joints.Write(state, e.Measured)
	if e.Effort != nil { // efforts change sign as velocities do
		var turned msg.JointState
		w.joints.Write(&turned, slices.Concat(e.Effort, e.Effort))
		state.Effort = turned.Velocity
	}
	return state
}

func (w *Writer) command(e loop.Exchange) msg.Message {
	values, _ := w.joints.Command(nil, e.Command) // the filter's commands are finite
	if w.single && len(values) == 1 {
		return &msg.Float64{Data: values[0]}
	}
	return &msg.Float64MultiArray{Data: values}
}

// writeTarget records a target that differs from the last. Nil stands for the task's.
func (w *Writer) writeTarget(target []float64) error {
	if target == nil {
		target = w.rest
	}
	if slices.Equal(target, w.target) {
		return nil
	}
	w.target = append(w.target[:0], target...)
	m := &msg.JointState{Header: msg.Header{Stamp: w.stamp}}
	w.joints.WriteTarget(m, target[:len(target)/2])
	return cmp.Or(w.write(msg.TopicTarget, w.stamp, m), w.write(msg.TopicFilterTarget, w.stamp, m))
}

func (w *Writer) write(name string, time msg.Time, m msg.Message) error {
	topic := bag.Topic{Name: "/" + name, Type: m.Type()}
	if !slices.Contains(w.topics, topic) {
		if err := w.bag.AddTopic(topic, msg.Schema(topic.Type)); err != nil {
			return err
		}
		w.topics = append(w.topics, topic)
	}
	return w.bag.Write(bag.Message{Topic: topic, Time: int64(time), Data: w.codec.Marshal(m)})
}

// Close finishes the bag.
func (w *Writer) Close() error { return w.bag.Close() }
