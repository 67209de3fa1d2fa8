// Package tracking follows what trackers publish on obstacle and obstacle_array, whatever their frames, clocks and faults.
// policy_node and filter_node each do so for themselves, since either may run without the other.
package tracking

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/internal/files/textfile"
	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/internal/messages/wire"
	"github.com/safeboost/safeboost/nodes/internal/ros"
	"github.com/safeboost/safeboost/nodes/internal/sense"
)

const (
	// MaxTracks is the number of ids that are remembered. The filter may make two obstacles of one.
	MaxTracks = psf.MaxObstacles / 2
	// maxScan is the number of entries that are read of each list in a scan, which bounds the time that it takes.
	maxScan = 2 * MaxTracks
)

// User makes the decisions that depend on what the tracks are for.
type User interface {
	// Renamed reports whether a measurement under a new id is a track's next one.
	Renamed(k *Track, m *Measurement) bool
	// Expendable returns the track to forget when there is no room for another, or nil.
	Expendable() *Track
	// Renewed says that a track has jumped, or that its twist has first been found wrong.
	Renewed(k *Track)
}

// Tracker keeps a track for each id.
type Tracker struct {
	*sense.Setup
	Tracks []*Track
	// Patience is the time for which an obstacle may be silent and still be the same one.
	Patience time.Duration
	// Stamp is that of the last tick, if ticked.
	Stamp  msg.Time
	ticked bool

	user       User
	report     *ros.Diagnostics
	transforms wire.TransformTree
	frames     frames
	// singles and scans are the two topics. The last scan had scanStamp and came at scanHeard, which is zero before the first.
	singles, scans ros.Endpoint
	scanStamp      msg.Time
	scanHeard      time.Time
	// scanIDs are those that it names.
	scanIDs map[string]bool
}

// New returns a tracker that hears nothing until [Tracker.Listen].
func New(s *sense.Setup, report *ros.Diagnostics, user User) *Tracker {
	return &Tracker{Setup: s, report: report, user: user, Patience: max(sense.Duration(s.Keys.ObstacleTimeout), s.Timeout), scanIDs: map[string]bool{}}
}

// Listen subscribes, and to /tf_static as tf2's listener does. An installation may lack tf2_msgs, and most trackers
// need no transform, so that failure is kept from the node's own error, which would end it.
func (t *Tracker) Listen() {
	optional := ros.NewNode(t.Graph)
	ros.Subscribe(optional, msg.TopicTFStatic, sense.StaticTransforms, func(m *msg.TFMessage) {
		if warning := t.transforms.Add(m); warning != nil {
			t.report.Raise(ros.Warn, "on %s, %v", msg.TopicTFStatic, warning)
		}
	})
	t.frames.noTransforms = optional.Err()
	t.scans = ros.Subscribe(t.Node, msg.TopicObstacleArray, sense.Sensor, t.receiveScan)
	t.singles = ros.Subscribe(t.Node, msg.TopicObstacle, sense.Sensor, t.receiveSingle)
}

// Topic returns the full name of obstacle.
func (t *Tracker) Topic() string { return t.singles.Topic() }

// Absent reports whether nothing publishes either topic.
func (t *Tracker) Absent() bool { return t.singles.Peers() == 0 && t.scans.Peers() == 0 }

// Scanned reports whether there has been a message on obstacle_array.
func (t *Tracker) Scanned() bool { return !t.scanHeard.IsZero() }

func (t *Tracker) find(id string) *Track {
	if i := slices.IndexFunc(t.Tracks, func(k *Track) bool { return k.ID == id }); i >= 0 {
		return t.Tracks[i]
	}
	return nil
}

// receiveSingle prefers the scans of a tracker that publishes both, as our plants do, since they have the radii.
func (t *Tracker) receiveSingle(m *msg.Odometry) {
	if t.Keys.Lockstep && t.scanIDs[m.ChildFrameID] {
		return
	}
	now, radius := t.Now(), 0.0
	if k := t.find(m.ChildFrameID); k != nil {
		if radius = k.Latest.Radius; k.Latest.scanned && now.Sub(k.Latest.Heard) <= t.Patience/2 {
			return
		}
	}
	t.receive(m, radius, Measurement{Heard: now})
}

func (t *Tracker) receiveScan(scan *msg.ObstacleArray) {
	t.scanStamp, t.scanHeard = scan.Header.Stamp, t.Now()
	if size := max(len(scan.Obstacles), len(scan.Gone)); size > maxScan {
		t.report.Raise(ros.Error, "a message on %s has a list of %d, of which only the first %d are read", msg.TopicObstacleArray, size, maxScan)
	}
	gone := scan.Gone[:min(len(scan.Gone), maxScan)]
	t.Forget(func(k *Track) bool { return slices.Contains(gone, k.ID) })
	clear(t.scanIDs)
	for i, o := range scan.Obstacles[:min(len(scan.Obstacles), maxScan)] {
		m := scan.Odometry(i)
		if t.scanIDs[o.ID] { // it would take the place of its namesake
			t.report.Raise(ros.Warn, "a message on %s has the id %s twice: telling them apart by their order", msg.TopicObstacleArray, textfile.Quote(o.ID))
			m.ChildFrameID = fmt.Sprintf("%s#%d", o.ID, i)
		}
		if t.scanIDs[o.ID] = true; !(o.Radius >= 0 && o.Radius <= math.MaxFloat64) {
			t.report.Raise(ros.Warn, "obstacle %s has the radius %v: taking the config's", textfile.Quote(o.ID), o.Radius)
			o.Radius = 0
		}
		t.receive(&m, o.Radius, Measurement{Heard: t.scanHeard, scanned: true})
	}
	for _, id := range gone {
		t.scanIDs[id] = true
	}
}

// receive completes a measurement from a message.
func (t *Tracker) receive(m *msg.Odometry, radius float64, seen Measurement) {
	var err error
	switch seen.Sighting, err = t.Space.Locate(m, &t.transforms); {
	case errors.Is(err, wire.ErrNotFinite) && seen.scanned:
		t.report.Raise(ros.Warn, "ignoring obstacle %s on %s, which is not finite", textfile.Quote(m.ChildFrameID), msg.TopicObstacleArray)
	case errors.Is(err, wire.ErrNotFinite):
		t.report.Raise(ros.Warn, "ignoring a message on %s that is not finite", msg.TopicObstacle)
	case err != nil:
		t.refuse(m.ChildFrameID, err)
	default:
		t.accept(m.ChildFrameID, seen.Warning)
		seen.Stamp, seen.Radius = m.Header.Stamp, radius
		t.associate(m.ChildFrameID, seen)
	}
}

// associate adds a message to its track, or begins one.
func (t *Tracker) associate(id string, m Measurement) {
	k := t.find(id)
	for i := 0; k == nil && i < len(t.Tracks); i++ {
		if t.user.Renamed(t.Tracks[i], &m) {
			k = t.Tracks[i]
		}
	}
	if k == nil {
		if len(t.Tracks) >= MaxTracks {
			expendable := t.user.Expendable()
			t.Forget(func(k *Track) bool { return k == expendable })
		}
		t.Tracks = append(t.Tracks, new(newTrack(id, m)))
		return
	}
	repeated := !t.Keys.Lockstep && m.repeats(&k.Latest)
	if !repeated && !k.LeadsTo(&m, t.Keys.ObstacleJump, t.Patience, t.Keys.Lockstep) {
		next := newTrack(id, m)
		if next.course = k.course; m.Heard.Sub(k.began) < t.Patience {
			next.jumps = k.jumps + 1
		}
		*k = next
		t.user.Renewed(k)
		return
	}
	if !repeated {
		k.Basis, k.Fresh = m, true
	}
	k.ID, k.Latest, k.Interval = id, m, m.Heard.Sub(k.Latest.Heard)
}

// Forget drops some tracks.
func (t *Tracker) Forget(which func(*Track) bool) { t.Tracks = slices.DeleteFunc(t.Tracks, which) }

// Restart is for a break in the states, after which their clock may be another. What was not heard about that stamp
// is dropped or, with keep, goes on by the wall clock.
func (t *Tracker) Restart(stamp msg.Time, keep bool) {
	old := func(k *Track) bool { return stamp.Sub(k.Latest.Stamp).Abs() > t.Timeout }
	if !keep {
		t.Forget(old)
	}
	for _, k := range t.Tracks {
		if !old(k) {
			*k = newTrack(k.ID, k.Latest)
			continue
		}
		if k.MayStand() && k.Moves() { // the positions that show this are on the old clock
			k.Basis.Velocity = k.velocity.fitted
		}
		k.Fresh, k.clock, k.course, k.velocity.samples = true, clock{}, course{}, nil
	}
	t.ticked = false
}

// arrival returns the time on the states' clock at which a message came.
// A simulation's clock need not keep pace with the wall's, but the message came after the last tick.
func (t *Tracker) arrival(m *Measurement, tick sense.Tick) msg.Time {
	if t.Keys.Lockstep {
		return m.Stamp
	}
	arrived := tick.Stamp.Add(-max(tick.Arrived.Sub(m.Heard), 0))
	if t.ticked {
		return max(arrived, t.Stamp)
	}
	return arrived
}

// Place brings every track up to a tick. [Tracker.Examine] must follow.
func (t *Tracker) Place(tick sense.Tick) {
	for _, k := range t.Tracks {
		if k.Strayed = 0; k.Fresh {
			k.place(t.arrival(&k.Basis, tick), t.Setup, t.Patience)
		}
		if k.velocity.wrong && !k.corrected {
			k.corrected = true
			t.user.Renewed(k)
		}
		k.Silence = tick.Stamp.Sub(k.arrived)
		k.Silent = k.Silence > t.Patience
	}
	t.Stamp, t.ticked = tick.Stamp, true
}

// Complete reports whether all that belongs to the period with this stamp has come, which is what lockstep waits for:
// its scan or, if there have been no scans, a message for each of the config's obstacles.
func (t *Tracker) Complete(stamp msg.Time) bool {
	current := func(heard msg.Time) bool { return heard <= stamp && stamp.Sub(heard) < t.Period-t.CommandPeriod/2 }
	if t.Scanned() {
		return current(t.scanStamp)
	}
	missing := len(t.Problem.Nominal.Obstacles)
	for _, k := range t.Tracks {
		if current(k.Basis.Stamp) {
			missing--
		}
	}
	return missing <= 0
}

// SortByID puts tracks in the order of a config's obstacles.
func SortByID(tracks []*Track) {
	slices.SortFunc(tracks, func(a, b *Track) int { return wire.CompareIDs(a.ID, b.ID) })
}
