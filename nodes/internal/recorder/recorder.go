// Package recorder is the logic of recorder_node.
package recorder

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/internal/messages/cdr"
	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/msgs/bag"
	"github.com/safeboost/safeboost/nodes/internal/ros"
	"github.com/safeboost/safeboost/nodes/internal/sense"
)

const (
	// depth is the number of messages of a topic that may wait while the disk is busy.
	depth = 10_000
	// On exit, recording goes on until the topics have been quiet for lull, but at most for lastWords.
	lull, lastWords = 100 * time.Millisecond, 500 * time.Millisecond
)

// stream is one recorded topic.
type stream struct {
	topic bag.Topic
	// optional says that the bag gets the topic only with its first message, which is still to come.
	optional bool
	// received is when the last message was.
	received time.Time
	// stamp is the latest in lockstep, and seen holds the messages that had it.
	stamp msg.Time
	seen  []string
}

// entry is a message that waits to be written, in the order of rank.
type entry struct {
	bag.Message
	rank int64
}

// Node writes each message as it came, with the time at which the middleware received it. In
// lockstep, where no time passes between a state and its command, that is the state's stamp.
type Node struct {
	*sense.Setup
	writer *bag.Writer
	batch  []entry
	count  int
	// progress is nil in real time.
	progress *progress

	// latest is the newest stamp in lockstep. Otherwise clock has the simulated time, from /clock if hasClock.
	latest   msg.Time
	clock    simClock
	hasClock bool
	codec    cdr.Codec
	header   msg.Header
	command  msg.Float64MultiArray
	status   msg.FilterStatus
}

// New joins the graph and starts the bag.
func New(s *sense.Setup) (*Node, error) {
	if s.Keys.RecordPath == "" {
		return nil, errors.New("record.path is empty, but must name the bag's folder: pass -p record.path:=DIR")
	}
	if err := bag.CheckFolder(s.Keys.RecordPath); err != nil {
		return nil, err
	}
	n := &Node{Setup: s}
	if s.SimTime && !s.Keys.Lockstep {
		ros.Subscribe(s.Node, msg.TopicClock, ros.QoS{Depth: depth, BestEffort: true}, func(m *msg.Clock) {
			n.clock.set(n.Received(), m.Clock)
			n.hasClock = true
		})
	}
	topics, err := n.subscribe()
	if err != nil {
		return nil, err
	}
	if static, ok := n.subscribeToTransforms(); ok {
		topics = append(topics, static)
	}
	if n.writer, err = bag.Create(s.Keys.RecordPath); err != nil {
		return nil, err
	}
	for _, topic := range topics {
		if err := n.writer.AddTopic(topic, msg.Schema(topic.Type)); err != nil {
			return nil, cmp.Or(n.writer.Close(), err)
		}
	}
	return n, nil
}

// subscribe goes in the order of cause and effect, which is then the order of messages that are taken together.
func (n *Node) subscribe() (topics []bag.Topic, err error) {
	var command msg.Message = &msg.Float64MultiArray{}
	if n.Keys.CommandType == config.CommandFloat64 {
		command = &msg.Float64{}
	}
	statuses := map[string]ros.Endpoint{}
	for _, source := range []struct {
		name string
		kind msg.Message
	}{
		{msg.TopicObstacleArray, &msg.ObstacleArray{}}, {msg.TopicObstacle, &msg.Odometry{}}, {msg.TopicTarget, &msg.JointState{}},
		{msg.TopicJointStates, &msg.JointState{}}, {msg.TopicProposal, &msg.Proposal{}}, {msg.TopicFilterTarget, &msg.JointState{}},
		{msg.TopicCommand, command}, {msg.TopicAvoidance, &msg.Avoidance{}}, {msg.TopicFilterStatus, &msg.FilterStatus{}},
	} {
		// Best effort matches any publisher. In lockstep all are ours, and too fast for it.
		// There a status is also the one message that is not repeated for a subscriber that is late.
		isStatus := source.name == msg.TopicFilterStatus || source.name == msg.TopicAvoidance
		qos := ros.QoS{Depth: depth, BestEffort: !n.Keys.Lockstep && !isStatus, Latched: n.Keys.Lockstep && isStatus}
		switch source.name {
		case msg.TopicTarget:
			qos.BestEffort = false
		case msg.TopicFilterTarget: // it may have last changed before the bag began
			qos.BestEffort, qos.Latched = false, true
		}
		s := &stream{}
		endpoint, err := n.Graph.Subscribe(source.name, source.kind.Type(), qos, func(data []byte) { n.receive(s, source.name, data) })
		if err != nil {
			return nil, err
		}
		if isStatus {
			statuses[source.name] = endpoint
		}
		s.topic = bag.Topic{Name: endpoint.Topic(), Type: source.kind.Type()}
		if s.optional = source.name == msg.TopicObstacleArray || source.name == msg.TopicAvoidance; !s.optional {
			topics = append(topics, s.topic)
		}
	}
	if n.Keys.Lockstep {
		n.progress = newProgress(n.Node, statuses, n.Period-n.CommandPeriod)
	}
	return topics, nil
}

// subscribeToTransforms records what places an obstacle's frame. Without tf2_msgs there is none to record, and lockstep has no use for it.
func (n *Node) subscribeToTransforms() (bag.Topic, bool) {
	s := &stream{topic: bag.Topic{Name: msg.TopicTFStatic, Type: new(msg.TFMessage).Type()}}
	if n.Keys.Lockstep || len(n.Problem.Nominal.Obstacles) == 0 && n.Problem.Filter.Avoid == nil {
		return s.topic, false
	}
	endpoint, err := n.Graph.Subscribe(s.topic.Name, s.topic.Type, sense.StaticTransforms, func(data []byte) { n.receive(s, msg.TopicTFStatic, data) })
	if err == nil {
		s.topic.Name = endpoint.Topic()
	}
	return s.topic, err == nil
}

func (n *Node) receive(s *stream, name string, data []byte) {
	if s.optional {
		s.optional = false
		_ = n.writer.AddTopic(s.topic, msg.Schema(s.topic.Type)) // after a failure, Write has the error
	}
	// The time of receipt is worked out from two readings of the clock, whose error must not reorder a topic.
	if received := n.Received(); received.After(s.received) {
		s.received = received
	}
	at := msg.Time(s.received.UnixNano())
	rank := at // a simulation's own time goes back when it is reset
	switch {
	case n.Keys.Lockstep && name == msg.TopicTarget: // it may be sent ahead of its time, and so does not tell the time
		if at = n.latest; n.codec.Unmarshal(data, &n.header) == nil {
			at = max(at, n.header.Stamp)
		}
		rank = at
	case n.Keys.Lockstep:
		var isNew bool
		at, isNew = n.stamp(s, name == msg.TopicCommand, data)
		rank = at
		if n.progress.note(name, at); !isNew {
			return
		}
		if name == msg.TopicFilterStatus {
			n.progress.proposed = n.codec.Unmarshal(data, &n.status) == nil && n.status.Proposed
		}
	case n.SimTime:
		// Until /clock is heard the states tell the time, so that a bag never mixes two clocks.
		if !n.hasClock && name == msg.TopicJointStates && n.codec.Unmarshal(data, &n.header) == nil {
			n.clock.set(s.received, n.header.Stamp)
		}
		at = n.clock.at(s.received)
	}
	n.batch = append(n.batch, entry{bag.Message{Topic: s.topic, Time: int64(at), Data: slices.Clone(data)}, int64(rank)})
}

// stamp returns the time of a message in lockstep, and whether it is more than a repeat.
func (n *Node) stamp(s *stream, isCommand bool, data []byte) (at msg.Time, isNew bool) {
	at = n.latest
	if !isCommand && n.codec.Unmarshal(data, &n.header) == nil {
		at = n.header.Stamp
	} else if isCommand && n.codec.Unmarshal(data, &n.command) == nil {
		if stamp, ok := sense.Answered(&n.command); ok {
			at = stamp
		} else if sense.IsStop(&n.command) {
			at = at.Add(n.Period)
		}
	}
	if n.latest = max(n.latest, at); at != s.stamp || len(s.seen) > config.MaxObstacles {
		s.stamp, s.seen = at, s.seen[:0]
	}
	if slices.Contains(s.seen, string(data)) {
		return at, false
	}
	s.seen = append(s.seen, string(data))
	return at, true
}

// Act implements [ros.Logic].
func (n *Node) Act() (time.Duration, error) {
	slices.SortStableFunc(n.batch, func(a, b entry) int { return cmp.Compare(a.rank, b.rank) })
	batch := n.batch
	n.batch = n.batch[:0]
	for _, m := range batch {
		if err := n.writer.Write(m.Message); err != nil {
			return 0, err
		}
		n.count++
	}
	if n.progress != nil {
		n.progress.report()
	}
	return ros.Idle, nil
}

// Stop implements [ros.Logic]. The other nodes end at the same moment, and their last messages belong in the bag.
func (n *Node) Stop() error {
	var err error
	for began, heard := n.Now(), n.Now(); err == nil && n.Now().Sub(heard) < lull && n.Now().Sub(began) < lastWords; {
		if err = n.Graph.Wait(lull); len(n.batch) > 0 {
			_, err = n.Act()
			heard = n.Now()
		}
	}
	if _, last := n.Act(); err == nil {
		err = last
	}
	if err = cmp.Or(n.writer.Close(), err); err == nil {
		n.Infof("wrote %d messages to %s", n.count, n.Keys.RecordPath)
	}
	return err
}
