package tracking

import (
	"time"

	"github.com/safeboost/safeboost/internal/files/textfile"
	"github.com/safeboost/safeboost/nodes/internal/ros"
)

const (
	// Discovery is the time that a tracker and /tf_static get to be heard, before their absence is a fault.
	Discovery = time.Second
	// restless is the number of jumps in a row that no restart of an obstacle explains.
	restless = 3
)

// frames is what went wrong in bringing obstacles into the base.
type frames struct {
	// noTransforms is why /tf_static cannot be read, if it cannot.
	noTransforms error
	// unresolved is why the obstacle refused was not used, last at lastRefusal. firstRefusal is the node's first of all.
	unresolved                error
	refused                   string
	firstRefusal, lastRefusal time.Time
}

func (t *Tracker) refuse(id string, err error) {
	f := &t.frames
	if f.unresolved, f.refused, f.lastRefusal = err, id, t.Now(); f.firstRefusal.IsZero() {
		f.firstRefusal = f.lastRefusal
	}
	t.RaiseUnresolved()
}

// RaiseUnresolved names the last obstacle whose frame could not be resolved, and reports whether there is one.
func (t *Tracker) RaiseUnresolved() bool {
	switch f := &t.frames; {
	case f.unresolved == nil:
		return false
	case f.noTransforms != nil:
		t.report.Raise(ros.Error, "obstacle %s is not used: %v; but first install tf2_msgs (%v)", textfile.Quote(f.refused), f.unresolved, f.noTransforms)
	case t.Now().Sub(f.firstRefusal) >= Discovery:
		t.report.Raise(ros.Error, "obstacle %s is not used: %v", textfile.Quote(f.refused), f.unresolved)
	}
	return true
}

func (t *Tracker) accept(id string, warning error) {
	if id == t.frames.refused {
		t.frames.unresolved = nil
	}
	if warning != nil {
		t.report.Raise(ros.Warn, "obstacle %s may be misplaced: %v", textfile.Quote(id), warning)
	}
}

// Diagnose raises the faults that last from one report to the next.
func (t *Tracker) Diagnose() {
	if t.Now().Sub(t.frames.lastRefusal) <= t.Patience {
		t.RaiseUnresolved()
	}
	if t.Scanned() && !t.Keys.Lockstep && t.Now().Sub(t.scanHeard) > t.Patience {
		t.report.Raise(ros.Warn, "the tracker on %s has fallen silent, so no new obstacle is seen", t.scans.Topic())
	}
}

// Examine ends a tick. It raises each track's faults, and its silence if missed says so. With nil it raises nothing.
func (t *Tracker) Examine(missed func(*Track) bool) {
	now := t.Now()
	for _, k := range t.Tracks {
		switch repeating := k.Latest.Heard.After(k.Basis.Heard) && now.Sub(k.Latest.Heard) <= t.Patience; {
		case missed == nil:
		case k.Silent && repeating:
			t.report.Raise(ros.Warn, "the tracker repeats a frozen message of obstacle %s: assuming that it keeps its course", textfile.Quote(k.ID))
		case k.Silent && missed(k):
			t.report.Raise(ros.Warn, "nothing is heard of obstacle %s: assuming that it keeps its course", textfile.Quote(k.ID))
		case k.Fresh:
			t.examineClock(k)
			t.examineMotion(k, now.Sub(k.began) < t.Patience)
		}
		k.Fresh = false
	}
}

func (t *Tracker) examineClock(k *Track) {
	switch lag := k.clock.lag.Round(10 * time.Millisecond); {
	case len(k.clock.lags) <= lagSamples/2:
	case k.clock.foreign && k.Basis.Stamp == 0:
		t.report.Raise(ros.Warn, "obstacle %s has no stamps: going by the time of arrival, so the tracker's latency is not compensated", textfile.Quote(k.ID))
	case k.clock.foreign && lag < 0:
		t.report.Raise(ros.Warn, "the stamps of obstacle %s are %v ahead of the states': assuming a clock offset, and going by the time of arrival "+
			"(synchronise the clocks, and give all nodes the same use_sim_time)", textfile.Quote(k.ID), -lag)
	case k.clock.foreign:
		t.report.Raise(ros.Warn, "the stamps of obstacle %s are %v behind the states': assuming a clock offset, and going by the time of arrival "+
			"(synchronise the clocks; if it is latency, raise obstacle.latency)", textfile.Quote(k.ID), lag)
	case lag > max(usualLatency, t.Period):
		t.report.Raise(ros.Warn, "the stamps of obstacle %s are %v behind the states': assuming latency, and predicting over it "+
			"(if it is a clock offset, synchronise the clocks)", textfile.Quote(k.ID), lag)
	}
}

func (t *Tracker) examineMotion(k *Track, young bool) {
	switch {
	case k.jumps >= restless && young:
		t.report.Raise(ros.Warn, "obstacle %s keeps jumping by more than obstacle.jump: give each object its own child_frame_id, and its velocity", textfile.Quote(k.ID))
	case !k.velocity.wrong:
	case Speed(k.Basis.Velocity) == 0:
		t.report.Raise(ros.Warn, "obstacle %s moves, but has no twist: estimating its velocity from its positions", textfile.Quote(k.ID))
	default:
		t.report.Raise(ros.Warn, "the twist of obstacle %s disagrees with its motion: estimating its velocity from its positions "+
			"(Odometry's twist is in the child frame)", textfile.Quote(k.ID))
	}
}
