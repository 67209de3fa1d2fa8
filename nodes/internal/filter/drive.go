package filter

import (
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/internal/msg"
	"github.com/safeboost/safeboost/nodes/internal/ros"
	"github.com/safeboost/safeboost/nodes/internal/sense"
)

// drive publishes commands in the driver's signs and message type.
type drive struct {
	*sense.Setup
	stop []float64
	// stopped says that the last command was the stop command.
	stopped bool

	array  msg.Float64MultiArray
	repeat func()
}

func stopCommand(c *config.Config, p *loop.Problem) ([]float64, error) {
	low, high := p.Filter.Limits.InputMin, p.Filter.Limits.InputMax
	given, stop := c.Nodes.Stop, make([]float64, len(low))
	if len(given) != 0 && len(given) != len(stop) {
		return nil, c.Errorf("command.stop", "command.stop has %d values, but needs %d, one for each input", len(given), len(stop))
	}
	copy(stop, given)
	for i, u := range stop {
		if stop[i] = min(max(u, low[i]), high[i]); stop[i] != u && len(given) != 0 {
			return nil, c.Errorf("command.stop", "command.stop has %v, but must be within the input's limits, %v", u, config.Between(low[i], high[i]))
		}
	}
	return stop, nil
}

func newDrive(s *sense.Setup, stop []float64) *drive {
	d := &drive{Setup: s, stop: stop}
	if s.Keys.CommandType == config.CommandFloat64 {
		publisher, single := ros.Publish[*msg.Float64](s.Node, msg.TopicCommand, commandQoS(s)), new(msg.Float64)
		d.repeat = func() {
			single.Data = d.array.Data[0]
			publisher.Send(single)
		}
		return d
	}
	publisher := ros.Publish[*msg.Float64MultiArray](s.Node, msg.TopicCommand, commandQoS(s))
	d.repeat = func() { publisher.Send(&d.array) }
	if s.Keys.Lockstep {
		d.array.Dim = []msg.Dimension{{Label: sense.StopLabel, Size: uint32(len(stop)), Stride: uint32(len(stop))}}
	}
	return d
}

// commandQoS keeps only the newest command in real time, so that a link that returns gets no backlog of old ones.
func commandQoS(s *sense.Setup) ros.QoS {
	if s.Keys.Lockstep {
		return sense.Outgoing
	}
	return sense.Latest
}

// label marks the coming commands as answers to a state. In lockstep a plant tells repeats by it.
func (d *drive) label(stamp msg.Time) {
	if d.Keys.Lockstep {
		d.array.Dim[0].Label = sense.Label(stamp)
	}
}

func (d *drive) unlabel() {
	if d.Keys.Lockstep {
		d.array.Dim[0].Label = sense.StopLabel
	}
}

func (d *drive) send(input []float64) {
	var usable bool
	if d.array.Data, usable = d.Joints.Command(d.array.Data, input); !usable {
		d.array.Data, _ = d.Joints.Command(d.array.Data, d.stop)
	}
	d.stopped = !usable
	d.repeat()
}

func (d *drive) sendStop() { d.send(nil) }
