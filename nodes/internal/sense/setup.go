// Package sense turns the stream of joint states into control periods. Every node uses
// it on the same stream, which is how they agree on the periods with no timer between them.
package sense

import (
	"time"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/internal/messages/wire"
	"github.com/safeboost/safeboost/nodes/internal/ros"
)

// Setup is what every node's logic starts from.
type Setup struct {
	*ros.Node
	Keys    config.Nodes
	Problem *loop.Problem
	Joints  *wire.Joints
	Space   *wire.Space
	// Timeout is the longest gap between states that does not end an episode.
	Period, Timeout time.Duration
	// CommandPeriod is the driver's under a servo, and otherwise Period.
	CommandPeriod time.Duration
}

// NewSetup checks the nodes' keys against the problem.
func NewSetup(n *ros.Node, c *config.Config, p *loop.Problem) (*Setup, error) {
	joints, err := wire.NewJoints(c, p)
	if err != nil {
		return nil, err
	}
	if _, inputs := p.Dynamics.Dims(); c.Nodes.CommandType == config.CommandFloat64 && inputs > 1 {
		return nil, c.Errorf("command.type", "command.type is %s, but the model has %d inputs: use %s", config.CommandFloat64, inputs, config.CommandArray)
	}
	period := Duration(p.Period)
	return &Setup{
		Node: n, Keys: c.Nodes, Problem: p, Joints: joints, Space: wire.NewSpace(c, p),
		Period: period, Timeout: max(Duration(c.Nodes.StateTimeout), period*3/2), CommandPeriod: Duration(p.CommandPeriod()),
	}, nil
}

// Duration converts from seconds.
func Duration(seconds float64) time.Duration { return time.Duration(msg.Seconds(seconds)) }

// Periods returns the whole number of periods nearest to a span.
func (s *Setup) Periods(span time.Duration) int { return int((span + s.Period/2) / s.Period) }

// The qualities of service. State is read best-effort and all is written reliably, which matches any peer.
var (
	// Outgoing is deep enough for a recorder that falls behind for a moment in lockstep.
	Outgoing = ros.QoS{Depth: 1000}
	// Latest is for commands, of which only the newest is of any use.
	Latest = ros.QoS{Depth: 1}
	Sensor = ros.QoS{Depth: 100, BestEffort: true}
	// StaticTransforms is that of tf2's listener.
	StaticTransforms = ros.QoS{Depth: 100, Latched: true}
)
