package policy

import (
	"strconv"
	"strings"
	"time"

	"github.com/safeboost/safeboost/internal/files/textfile"
	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/nodes/internal/ros"
	"github.com/safeboost/safeboost/nodes/internal/sense"
	"github.com/safeboost/safeboost/nodes/internal/tracking"
)

// health says why there are no proposals, in the log and on /diagnostics.
type health struct {
	*ros.Diagnostics
	setup *sense.Setup
	// waiting is since when a state has had no proposal, or zero.
	waiting          time.Time
	ticks, proposals int
}

// wait notes that a state cannot be answered for want of obstacles, and raises that once it has lasted.
func (h *health) wait(t *obstacles) {
	if h.waiting.IsZero() {
		h.waiting = h.setup.Now()
	}
	switch {
	case h.setup.Now().Sub(h.waiting) <= tracking.Discovery:
	case len(t.Tracks) >= t.count || t.awaited():
		h.Raise(ros.Warn, "proposing nothing: in lockstep, each obstacle on %s needs the stamp of the state", t.Topic())
	case len(t.Tracks) == 0 && t.RaiseUnresolved():
	case len(t.Tracks) == 0 && t.Absent():
		h.Raise(ros.Warn, "proposing nothing: the policy needs %d obstacles, and nothing publishes %s as nav_msgs/Odometry", t.count, t.Topic())
	default:
		h.Raise(ros.Warn, "proposing nothing: the policy needs %d obstacles, and %s has had %d usable child_frame_ids", t.count, t.Topic(), len(t.Tracks))
	}
}

// report publishes if it is time, and returns the time until it next is.
func (h *health) report(t *obstacles) time.Duration {
	if wait := h.Wait(); wait > 0 {
		return wait
	}
	t.Diagnose()
	well := "proposing"
	switch {
	case h.ticks == 0:
		h.Add(ros.Warn, "no new state on "+msg.TopicJointStates)
	case h.proposals == 0:
		h.Add(ros.Warn, "waiting for obstacles or the filter")
	case t.needed && t.count > 0 && (t.takesAll || t.awaited()) && t.Absent():
		h.Add(ros.Warn, "nothing publishes "+t.Topic()+" as nav_msgs/Odometry, so the policy sees no obstacle")
	case !t.needed:
		well = "no policy: proposing zero"
	}
	var ids []string
	for _, k := range t.chosen {
		ids = append(ids, textfile.Quote(k.ID))
	}
	h.Publish(t.Stamp, well, msg.KeyValue{Key: "proposals", Value: strconv.Itoa(h.proposals)},
		msg.KeyValue{Key: "tracks", Value: strconv.Itoa(len(t.Tracks))}, msg.KeyValue{Key: "chosen", Value: strings.Join(ids, ", ")})
	h.ticks, h.proposals = 0, 0
	return h.Wait()
}
