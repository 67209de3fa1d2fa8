package policy

import (
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/msg"
	"github.com/safeboost/safeboost/internal/wire"
	"github.com/safeboost/safeboost/nodes/internal/ros"
	"github.com/safeboost/safeboost/nodes/internal/sense"
)

// maxTracks is the number of child_frame_ids that are remembered.
const maxTracks = 256

// track is the last that was heard of one obstacle.
type track struct {
	task.Obstacle
	id    string
	stamp msg.Time
	heard time.Time
}

// tracker follows the obstacle topic. The policy has a fixed number of obstacles, and gets those that appeared last.
type tracker struct {
	*sense.Setup
	endpoint ros.Endpoint
	timeout  time.Duration
	// tracks are in the order of their appearance, and chosen are in the order of their names.
	tracks, chosen []*track
	appeared       bool
	obstacles      []task.Obstacle
	waiting        time.Time
}

func newTracker(s *sense.Setup) *tracker {
	t := &tracker{Setup: s, timeout: max(sense.Duration(s.Keys.ObstacleTimeout), s.Timeout), obstacles: slices.Clone(s.Problem.Nominal.Obstacles)}
	t.endpoint = ros.Subscribe(s.Node, msg.TopicObstacle, sense.Sensor, t.receive)
	return t
}

func (t *tracker) receive(m *msg.Odometry) {
	o, finite := t.Space.Read(m)
	if !finite {
		t.Warnf("ignoring a message on %s that is not finite", msg.TopicObstacle)
		return
	}
	heard := track{Obstacle: o, id: m.ChildFrameID, stamp: m.Header.Stamp, heard: t.Now()}
	i := slices.IndexFunc(t.tracks, func(known *track) bool { return known.id == heard.id })
	if i >= 0 && t.continues(t.tracks[i], &heard) {
		*t.tracks[i] = heard
		return
	}
	if i >= 0 || len(t.tracks) == maxTracks {
		t.tracks = slices.Delete(t.tracks, max(i, 0), max(i, 0)+1)
	}
	t.tracks, t.appeared = append(t.tracks, new(heard)), true
}

func (t *tracker) continues(known, heard *track) bool {
	gap := heard.stamp.Sub(known.stamp)
	if gap == 0 && heard.stamp == 0 && !t.Keys.Lockstep { // the tracker does not stamp its messages
		gap = heard.heard.Sub(known.heard)
	}
	expected := known.After(gap.Seconds()).Position
	return gap.Abs() <= t.timeout && floats.Distance(expected[:], heard.Position[:], 2) <= t.Keys.ObstacleJump
}

// forgetBefore drops what was heard before a break in the states.
func (t *tracker) forgetBefore(stamp msg.Time) {
	t.tracks = slices.DeleteFunc(t.tracks, func(known *track) bool { return stamp.Sub(known.stamp).Abs() > t.Timeout })
	t.appeared = true
}

// at returns the obstacles at a tick, whether they are not those of the last call, and whether all are known.
// One that has fallen silent keeps its course.
func (t *tracker) at(tick sense.Tick) (obstacles []task.Obstacle, changed, known bool) {
	count := len(t.obstacles)
	if count == 0 {
		return nil, false, true
	}
	if len(t.tracks) < count {
		if t.waiting.IsZero() {
			t.waiting = tick.Arrived
		} else if t.Now().Sub(t.waiting) > time.Second {
			t.Warnf("proposing nothing: the policy needs %d obstacles, and %s has had %d child_frame_ids", count, t.endpoint.Topic(), len(t.tracks))
		}
		return nil, false, false
	}
	if changed, t.appeared, t.waiting = t.appeared, false, (time.Time{}); changed {
		t.chosen = slices.SortedFunc(slices.Values(t.tracks[len(t.tracks)-count:]), func(a, b *track) int { return wire.CompareIDs(a.id, b.id) })
	}
	for i, chosen := range t.chosen {
		age, silence := tick.Stamp.Sub(chosen.stamp), tick.Arrived.Sub(chosen.heard)
		switch {
		case t.Keys.Lockstep && age != 0:
			return nil, changed, false
		case t.Keys.Lockstep:
		case silence > t.timeout:
			t.Warnf("nothing is heard of obstacle %q: assuming that it keeps its course", chosen.id)
			age = silence
		case (age - silence).Abs() > t.timeout: // its stamps are from another clock
			age = max(silence, 0)
		}
		now := chosen.After(age.Seconds())
		t.obstacles[i].Position, t.obstacles[i].Velocity = now.Position, now.Velocity
	}
	return t.obstacles, changed, true
}
