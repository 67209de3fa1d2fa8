package filter

import (
	"fmt"
	"math"
	"slices"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/files/textfile"
	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/internal/messages/wire"
	"github.com/safeboost/safeboost/nodes/internal/ros"
	"github.com/safeboost/safeboost/nodes/internal/sense"
	"github.com/safeboost/safeboost/nodes/internal/tracking"
)

const (
	// outOfReach is how far an obstacle must stay from all that the robot can reach to be of no concern, in metres.
	outOfReach = 0.5
	// resolution is the distance that rounded stamps and positions explain, in metres.
	resolution = 0.001
)

// obstacles gives the filter every obstacle that is tracked. In doubt it keeps one, since a ghost only costs room.
type obstacles struct {
	*tracking.Tracker
	report *ros.Diagnostics
	avoid  *psf.Avoid
	radii  wire.Radii
	// expected says that there should be a tracker: the config has obstacles, or one has been heard.
	expected bool
	// list is what the filter was given at the last tick, and named the same with ids.
	list  []task.Obstacle
	named []msg.Obstacle
}

func newObstacles(s *sense.Setup, report *ros.Diagnostics, radii wire.Radii) *obstacles {
	t := &obstacles{report: report, avoid: s.Problem.Filter.Avoid, radii: radii, expected: len(s.Problem.Nominal.Obstacles) > 0}
	t.Tracker = tracking.New(s, report, t)
	t.Listen()
	ros.ServeTrigger(s.Node, "forget_obstacles", func() string {
		before := len(t.Tracks)
		t.Forget(func(k *tracking.Track) bool { return k.Silent })
		return fmt.Sprintf("forgot %d silent obstacles, and kept %d that are heard", before-len(t.Tracks), len(t.Tracks))
	})
	return t
}

// Renamed implements [tracking.User]. A track that is still heard may be a close neighbour, so only a silent one gives way.
func (t *obstacles) Renamed(k *tracking.Track, m *tracking.Measurement) bool {
	distance := 2*t.avoid.ObstacleError + resolution - max(t.radiusOf(k)-t.radii.Of("", m.Radius), 0)
	return k.Silent && !k.Fresh && k.LeadsTo(m, distance, math.MaxInt64, t.Keys.Lockstep)
}

// Expendable implements [tracking.User]: the track that leaves the most room.
func (t *obstacles) Expendable() *tracking.Track {
	var furthest *tracking.Track
	most := math.Inf(-1)
	for _, k := range t.Tracks {
		if room := t.room(k, lastSeen(k)); !(room <= most) {
			furthest, most = k, room
		}
	}
	if most < outOfReach {
		t.report.Raise(ros.Error, "more than %d obstacles are within reach: obstacle %s is not avoided", tracking.MaxTracks, textfile.Quote(furthest.ID))
	}
	return furthest
}

// Renewed implements [tracking.User]. The filter needs no new episode for an obstacle.
func (*obstacles) Renewed(*tracking.Track) {}

func (t *obstacles) radiusOf(k *tracking.Track) float64 { return t.radii.Of(k.ID, k.Basis.Radius) }

// lastSeen is a track's obstacle where it was last seen, with its distance from a planar task's plane.
func lastSeen(k *tracking.Track) task.Obstacle {
	o := k.Last()
	o.Position[2], o.Velocity[2] = o.Position[2]+k.Basis.Depth, o.Velocity[2]+k.Basis.DepthRate
	return o
}

// room returns how far a course stays from all that the robot can reach, for as long as the filter looks ahead.
func (t *obstacles) room(k *tracking.Track, o task.Obstacle) float64 {
	var closing, squared float64
	for i, v := range o.Velocity {
		closing, squared = closing-o.Position[i]*v, squared+v*v
	}
	if closing > 0 {
		o = o.After(min(closing/squared, psf.LookAhead))
	}
	return math.Hypot(math.Hypot(o.Position[0], o.Position[1]), o.Position[2]) - t.radiusOf(k) - t.avoid.ObstacleError - t.avoid.Model.Reach()
}

// concerns reports whether a track may come within reach: on its course or, if it may stand, from where it was last seen.
func (t *obstacles) concerns(k *tracking.Track) bool {
	return t.room(k, k.InSpace(t.Stamp)) < outOfReach || k.MayStand() && t.room(k, task.Obstacle{Position: lastSeen(k).Position}) < outOfReach
}

// update makes the list for a tick.
func (t *obstacles) update(tick sense.Tick) {
	t.Place(tick)
	t.expected = t.expected || len(t.Tracks) > 0 || t.Scanned()
	t.Forget(func(k *tracking.Track) bool { return k.Silent && !t.concerns(k) })
	tracking.SortByID(t.Tracks)
	t.list, t.named = t.list[:0], t.named[:0]
	for _, k := range t.Tracks {
		if k.Basis.Depth != 0 && !t.concerns(k) { // the filter would take it to be in the plane
			continue
		}
		if k.Strayed > t.avoid.ObstacleError+resolution && t.concerns(k) {
			t.report.Raise(ros.Warn, "obstacle %s has left its course by %.3f m, but the filter allows for obstacle.error, %v m",
				textfile.Quote(k.ID), k.Strayed, t.avoid.ObstacleError)
		}
		o := k.At(tick.Stamp)
		t.add(k, o)
		if k.Silent && k.MayStand() && o.Velocity != (task.Point{}) { // its velocity may have been noise, which would carry it off
			t.add(k, task.Obstacle{Position: k.Last().Position})
		}
	}
	t.Examine(t.missed)
}

// missed says how to be rid of a silent obstacle that stays for ever. One that moves is missed until it has passed.
func (t *obstacles) missed(k *tracking.Track) bool {
	if k.MayStand() {
		t.report.Raise(ros.Warn, "nothing is heard of obstacle %s: assuming that it is still there, until forget_obstacles is called", textfile.Quote(k.ID))
		return false
	}
	return t.room(k, k.InSpace(t.Stamp)) < 0
}

func (t *obstacles) add(k *tracking.Track, o task.Obstacle) {
	o.Radius = t.radiusOf(k)
	absurd := func(value float64) bool { return !(math.Abs(value) <= collision.MaxSize) }
	if absurd(o.Radius) || slices.ContainsFunc(o.Position[:], absurd) || slices.ContainsFunc(o.Velocity[:], absurd) {
		t.report.Raise(ros.Error, "obstacle %s is not used: its position, velocity and radius must be within %g m and m/s", textfile.Quote(k.ID), collision.MaxSize)
		return
	}
	t.list, t.named = append(t.list, o), append(t.named, msg.Obstacle{ID: k.ID, Obstacle: o})
}

// at returns the last tick's obstacles as they are at another stamp. They hold until the next call.
func (t *obstacles) at(stamp msg.Time) []msg.Obstacle {
	for i, o := range t.list {
		t.named[i].Obstacle = o.After(stamp.Sub(t.Stamp).Seconds())
	}
	return t.named
}

// diagnose raises what is wrong with the trackers as a whole.
func (t *obstacles) diagnose() {
	if t.Diagnose(); t.expected && t.Absent() {
		t.report.Raise(ros.Warn, "no tracker: nothing publishes %s or %s, so no new obstacle is seen (without one, set obstacle.count to 0)",
			t.Topic(), msg.TopicObstacleArray)
	}
}
