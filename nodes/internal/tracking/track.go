package tracking

import (
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/internal/messages/wire"
	"github.com/safeboost/safeboost/nodes/internal/sense"
)

// courseSpan is the time over which a course is compared with what follows. From one message to the next, a turn would hardly show.
const courseSpan = time.Second

// Measurement is what one message says of one obstacle. Its radius is zero if the tracker gives none.
type Measurement struct {
	wire.Sighting
	Stamp msg.Time
	// Heard is the wall time of its receipt.
	Heard time.Time
	// scanned says that it is from obstacle_array.
	scanned bool
}

// repeats reports whether a message says nothing new: it has the last one's stamp, or claims a motion that it does not make.
func (m *Measurement) repeats(last *Measurement) bool {
	return m.Obstacle == last.Obstacle && m.Depth == last.Depth && (m.Stamp == last.Stamp && m.Stamp != 0 || Speed(m.Velocity) > Slow)
}

// Track is what is known of one obstacle.
type Track struct {
	ID string
	// Latest is the last message, and Basis the last that was no repetition. Fresh says that no tick has used Basis yet.
	Latest, Basis Measurement
	Fresh         bool
	// Interval is the time between the last two messages.
	Interval time.Duration
	// FirstMeasured is the first value of measured, once the track is placed.
	FirstMeasured msg.Time
	// Silence is the time from the arrival of Basis to the last tick, and Silent says that this is past the time-out.
	Silence time.Duration
	Silent  bool
	// Strayed is how far a fresh Basis is from the course of up to a second before, in metres.
	Strayed float64
	Rank

	// measured is the time that Basis describes and arrived that of its receipt, both on the states' clock.
	measured, arrived msg.Time
	placed            bool
	clock             clock
	velocity          velocityCheck
	course            course
	// corrected says that the twist has been found wrong at some time.
	corrected bool
	// jumps counts the jumps that followed one another within the time-out.
	jumps int
	began time.Time
}

// Rank is a track's standing with the tracker's user, who alone sets it. A jump clears it.
type Rank struct {
	// Margin is the less, the greater the threat. Passed says that the obstacle is clear and moves away.
	Margin float64
	Passed bool
	// Leads counts the messages in a row that outranked a chosen track, the first of them at LeadSince.
	Leads     int
	LeadSince msg.Time
	// Untrained counts the latest ticks in a row on which the policy was not trained for it.
	Untrained int
}

// course is an obstacle as it was believed to be at a time.
type course struct {
	task.Obstacle
	at    msg.Time
	known bool
}

func newTrack(id string, m Measurement) Track {
	return Track{ID: id, Latest: m, Basis: m, Fresh: true, began: m.Heard}
}

// estimate returns the obstacle of a message, with the velocity that is believed.
func (k *Track) estimate(m *Measurement) task.Obstacle {
	o := m.Obstacle
	if k.velocity.wrong {
		o.Velocity = k.velocity.fitted
	}
	return o
}

// Last returns the obstacle where it was last seen, with the velocity that is believed.
func (k *Track) Last() task.Obstacle { return k.estimate(&k.Basis) }

// At returns the obstacle at a time on the states' clock.
func (k *Track) At(stamp msg.Time) task.Obstacle {
	return k.Last().After(stamp.Sub(k.measured).Seconds())
}

// InSpace is [Track.At], with the distance from a planar task's plane as the third coordinate.
func (k *Track) InSpace(stamp msg.Time) task.Obstacle {
	o := k.At(stamp)
	o.Position[2] += k.Basis.Depth + k.Basis.DepthRate*stamp.Sub(k.measured).Seconds()
	o.Velocity[2] += k.Basis.DepthRate
	return o
}

// Moves reports whether the believed velocity is more than noise.
func (k *Track) Moves() bool { return Speed(k.Last().Velocity) > Slow }

// MayStand reports whether the obstacle is still by its velocity, or by its positions.
func (k *Track) MayStand() bool {
	return !k.Moves() || len(k.velocity.samples) >= fitSamples && Speed(k.velocity.fitted) <= Slow
}

// LeadsTo reports whether the course passes within a distance of a message's position, and within the time-out.
// Either the stamps or the times of arrival may show that, so that a step of the tracker's clock is no new obstacle.
func (k *Track) LeadsTo(m *Measurement, distance float64, timeout time.Duration, lockstep bool) bool {
	for _, from := range []*Measurement{&k.Basis, &k.Latest} {
		near := func(gap time.Duration) bool {
			expected := k.estimate(from).After(gap.Seconds()).Position
			return gap.Abs() <= timeout && floats.Distance(expected[:], m.Position[:], 2) <= distance
		}
		stamped := lockstep || m.Stamp != from.Stamp
		if stamped && near(m.Stamp.Sub(from.Stamp)) || !lockstep && near(m.Heard.Sub(from.Heard)) {
			return true
		}
	}
	return false
}

// place puts Basis on the states' clock: at its stamp if that can be believed, and otherwise at its arrival.
func (k *Track) place(arrived msg.Time, s *sense.Setup, timeout time.Duration) {
	lag := arrived.Sub(k.Basis.Stamp)
	k.clock.observe(lag, s)
	k.measured, k.arrived = k.Basis.Stamp, arrived
	if k.clock.foreign || lag.Abs() > timeout {
		k.measured = arrived
	}
	if !k.placed {
		k.FirstMeasured, k.placed = k.measured, true
	}
	k.velocity.observe(k.measured, k.Basis.Obstacle)
	age := k.measured.Sub(k.course.at)
	if k.course.known {
		expected := k.course.After(age.Seconds()).Position
		k.Strayed = floats.Distance(expected[:], k.Basis.Position[:], 2)
	}
	if !k.course.known || age.Abs() >= courseSpan {
		k.course = course{k.Last(), k.measured, true}
	}
}
