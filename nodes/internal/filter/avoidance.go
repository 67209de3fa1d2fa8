package filter

import (
	"fmt"
	"math"
	"strconv"

	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/internal/messages/wire"
	"github.com/safeboost/safeboost/nodes/internal/ros"
	"github.com/safeboost/safeboost/nodes/internal/sense"
)

// avoidance is the node's part in filter.avoid: it hears the obstacles, and tells what the filter does about collisions.
type avoidance struct {
	*obstacles
	publisher ros.Publisher[*msg.Avoidance]
	message   msg.Avoidance
	// nearest and interventions are of the periods since the last report.
	nearest       msg.Contact
	interventions int
}

func newAvoidance(s *sense.Setup, report *ros.Diagnostics, radii wire.Radii, qos ros.QoS) *avoidance {
	return &avoidance{
		obstacles: newObstacles(s, report, radii), publisher: ros.Publish[*msg.Avoidance](s.Node, msg.TopicAvoidance, qos),
		nearest: msg.Contact{Distance: math.Inf(1)},
	}
}

// send publishes the companion of a status, whose message it completes.
func (a *avoidance) send(status *msg.FilterStatus, result psf.Avoidance) {
	if status.Stopped { // its input was not sent
		result = psf.Avoidance{}
	}
	m := &a.message
	m.SetResult(status, result, a.at(status.Header.Stamp))
	a.publisher.Send(m)
	if m.Nearest.Distance < a.nearest.Distance {
		a.nearest = m.Nearest
	}
	if result.Intervened() {
		a.interventions++
	}
	// Each kind has a format of its own, so that none hides another in the report or the log.
	switch {
	case m.Nearest.Distance < 0 && result.Intervened():
		a.report.Raise(ros.Error, "contact: %s", m.Message)
	case result.NoEscape || result.Action == psf.Stopping:
		a.report.Raise(ros.Error, "collision ahead: %s", m.Message)
	case result.Tight || result.Action == psf.BackingOut:
		a.report.Raise(ros.Warn, "too close: %s", m.Message)
	case result.Blocked || result.TargetInContact:
		a.report.Raise(ros.Warn, "short of the target: %s", m.Message)
	case result.Intervened():
		a.Notef("stepping in: %s", m.Message)
	}
}

// values returns the figures since the last call.
func (a *avoidance) values() []msg.KeyValue {
	values := []msg.KeyValue{
		{Key: "nearest pair", Value: a.nearest.Pair()},
		{Key: "least distance (m)", Value: fmt.Sprintf("%.4f", a.nearest.Distance)},
		{Key: "interventions", Value: strconv.Itoa(a.interventions)},
		{Key: "obstacles", Value: strconv.Itoa(len(a.list))},
	}
	a.nearest, a.interventions = msg.Contact{Distance: math.Inf(1)}, 0
	return values
}
