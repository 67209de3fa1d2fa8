package policy

import (
	"cmp"
	"slices"
	"time"

	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/internal/messages/wire"
	"github.com/safeboost/safeboost/nodes/internal/ros"
	"github.com/safeboost/safeboost/nodes/internal/sense"
	"github.com/safeboost/safeboost/nodes/internal/tracking"
)

const (
	// renameDistance is how near a new id must be to a track's course to be the same obstacle, in metres.
	renameDistance = 0.1
	// sameScan is the least time between a tracker's scans.
	sameScan = 5 * time.Millisecond
	// wayPoints is the number of points that stand for the tip's way back to the target.
	wayPoints = 8
)

// obstacles gives the policy its obstacles at each tick.
type obstacles struct {
	*tracking.Tracker
	selection
	// needed is false with no policy. takesAll says that the policy takes any number, and needs no new episode for a new one.
	needed, takesAll bool
	// appeared says that a chosen obstacle is not the one that the episode began with.
	appeared        bool
	list            []task.Obstacle
	target, between []float64
}

func newObstacles(s *sense.Setup, report *ros.Diagnostics, takesAll, needed bool) *obstacles {
	t := &obstacles{needed: needed, takesAll: takesAll}
	t.Tracker, t.count = tracking.New(s, report, t), len(s.Problem.Nominal.Obstacles)
	for _, o := range s.Problem.Nominal.Obstacles {
		t.radius = max(t.radius, o.Radius)
	}
	if t.target, _ = s.Problem.Rest(); s.Problem.Task.Tip != nil {
		t.tip = s.Problem.Task.Tip(t.target)
	}
	if t.count > 0 {
		t.Listen()
	}
	return t
}

// Renamed implements [tracking.User]. Only a track that moves or threatens is followed so: for any other, a new episode interrupts nothing.
func (t *obstacles) Renamed(k *track, m *tracking.Measurement) bool {
	due := !t.Keys.Lockstep && m.Heard.Sub(k.Latest.Heard) >= max(k.Interval/2, sameScan) && (m.Stamp != k.Latest.Stamp || m.Stamp == 0)
	matters := len(t.chosen) > 0 && (k.Moves() || threatens(k))
	return due && matters && k.LeadsTo(m, min(renameDistance, t.Keys.ObstacleJump), t.Patience, false)
}

// Expendable implements [tracking.User]: the track that has been silent for longest, unless it has one of a fixed number of places.
func (t *obstacles) Expendable() (oldest *track) {
	for _, k := range t.Tracks {
		if (t.takesAll || !t.has(k)) && (oldest == nil || k.Latest.Heard.Before(oldest.Latest.Heard)) {
			oldest = k
		}
	}
	return oldest
}

// Renewed implements [tracking.User].
func (t *obstacles) Renewed(k *track) { t.appeared = t.appeared || t.has(k) }

// restart drops what was heard before a break in the states.
func (t *obstacles) restart(stamp msg.Time) {
	t.Restart(stamp, false)
	t.chosen = nil
}

// traceWayBack follows the tip along the straight line from a state to the target.
func (t *obstacles) traceWayBack(x []float64) {
	t.wayBack = t.wayBack[:0]
	if t.Problem.Task.Tip == nil || len(t.Tracks) <= t.count && !t.takesAll {
		return
	}
	for point := range wayPoints {
		t.between = t.between[:0]
		for i, goal := range t.target {
			t.between = append(t.between, x[i]+(goal-x[i])*float64(point)/wayPoints)
		}
		t.wayBack = append(t.wayBack, t.Problem.Task.Tip(t.between))
	}
}

// awaited reports whether there are fewer obstacles than the config has, because some are yet to appear.
func (t *obstacles) awaited() bool {
	return len(t.Tracks) < t.count && (t.Keys.Lockstep && t.Scanned() || !t.Keys.Lockstep && wire.HasLateObstacles(t.Problem.Nominal))
}

// at returns the obstacles at a tick, whether they are not those of the last call, and whether all are known.
// One that has fallen silent keeps its course.
func (t *obstacles) at(tick sense.Tick) (list []task.Obstacle, changed, known bool) {
	if t.count == 0 {
		return nil, false, true
	}
	t.traceWayBack(tick.X)
	t.Place(tick)
	for _, k := range t.Tracks {
		t.assess(k, tick.Stamp)
	}
	changed, known = t.choose(tick.Stamp)
	if t.needed { // the faults of a track that is not chosen count too, since they spoil its rank
		t.Examine(func(k *track) bool { return t.has(k) && (!t.takesAll || !k.Passed) }) // a tracker drops what has left the scene
	} else {
		t.Examine(nil)
	}
	if !known {
		return nil, changed, false
	}
	t.list = t.list[:0]
	for i, k := range t.chosen {
		o := k.At(tick.Stamp)
		switch {
		case o.Radius > 0:
		case len(t.chosen) == t.count:
			o.Radius = t.Problem.Nominal.Obstacles[i].Radius
		case t.Keys.Lockstep && t.Scanned(): // a simulation's radius may be zero
		default:
			o.Radius = t.radius
		}
		t.list = append(t.list, o)
	}
	return t.list, changed, true
}

// choose fills chosen, and reports whether that calls for a new episode, and whether the tick can be answered.
func (t *obstacles) choose(now msg.Time) (changed, known bool) {
	if t.takesAll {
		t.Forget(func(k *track) bool { return k.Silent && !threatens(k) && (k.Passed || !k.Moves()) })
	}
	// In lockstep a scan that has no more than the policy takes is handed on as it is, as in a [loop.Loop].
	simulated := t.Keys.Lockstep && t.Scanned() && len(t.Tracks) <= t.count
	if t.takesAll || simulated || t.awaited() {
		changed, t.appeared = t.appeared && !t.takesAll, false
		t.chosen = append(t.chosen[:0], t.Tracks...)
		if t.takesAll {
			t.chosen = slices.DeleteFunc(t.chosen, func(k *track) bool { return t.offPlane(k, now) })
		}
		tracking.SortByID(t.chosen)
		return changed, !t.Keys.Lockstep || t.Complete(now)
	}
	if len(t.Tracks) < t.count {
		return false, false
	}
	if len(t.chosen) < t.count || slices.ContainsFunc(t.chosen, func(k *track) bool { return !slices.Contains(t.Tracks, k) }) {
		t.chosen = nil
	}
	changed, t.appeared = t.update(t.Tracks, now) || t.appeared, false
	return changed, !t.Keys.Lockstep || !slices.ContainsFunc(t.chosen, func(k *track) bool { return k.Basis.Stamp != now })
}

// offPlane reports whether a track is far from a planar task's plane, though its projection would be a threat.
func (t *obstacles) offPlane(k *track, now msg.Time) bool {
	projected := k.At(now)
	projected.Radius = cmp.Or(projected.Radius, t.radius)
	return k.Basis.Depth != 0 && !threatens(k) && projected.PredictedMargin(t.tip) < threatMargin
}
