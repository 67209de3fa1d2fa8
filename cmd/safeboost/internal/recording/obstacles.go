package recording

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"
	"sort"
	"time"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/internal/messages/wire"
)

// MaxObstacles bounds the ids on the topics of obstacles.
const MaxObstacles = 1024

// track is all that was heard of one obstacle.
type track []position

type position struct {
	time float64
	sighting
}

// numberObstacles gives each id its place in the config if all are called so, since one may never have appeared. Otherwise they are in order.
func (d *decoder) numberObstacles(r *Recording) error {
	r.numbers = map[string]int{}
	for _, s := range d.sightings {
		r.numbers[s.value.id] = 0
	}
	for _, said := range d.reports {
		for _, id := range said.ids {
			r.numbers[id] = 0
		}
	}
	if len(r.numbers) > MaxObstacles {
		return fmt.Errorf("%q has more child_frame_ids than the limit of %d", cmp.Or(r.Topics.Obstacle, r.Topics.ObstacleArray, r.Topics.Avoidance), MaxObstacles)
	}
	for i := range d.problem.Nominal.Obstacles {
		r.ObstacleIDs = append(r.ObstacleIDs, wire.ObstacleID(i))
	}
	ids := slices.SortedFunc(maps.Keys(r.numbers), wire.CompareIDs)
	if !wire.HasScans(d.problem) || slices.ContainsFunc(ids, func(id string) bool { return !slices.Contains(r.ObstacleIDs, id) }) {
		r.ObstacleIDs = ids
	}
	for i, id := range r.ObstacleIDs {
		r.numbers[id] = i
	}
	return nil
}

func (d *decoder) placeObstacles(r *Recording, t timeline) {
	byID, foreign := map[string][]position{}, d.foreignClocks(t)
	for _, s := range d.sightings {
		at, arrival := t.ofStamp(s.received, s.stamp), t.ofReceipt(s.received)
		if off := at.Sub(arrival).Abs(); foreign[s.value.id] || off > otherClock || t.steady && off.Seconds() > max(r.memory, d.keys.ObstacleLatency) { // the tracker has a clock of its own
			at = arrival
		}
		byID[s.value.id] = append(byID[s.value.id], position{seconds(at), s.value})
	}
	configured := d.problem.Nominal.Obstacles
	for number, id := range r.ObstacleIDs {
		radius, positions := d.radii.Of(id, 0), byID[id]
		if d.problem.Filter.Avoid == nil { // the policy goes by their order
			if radius = d.radii.Of("", 0); len(r.ObstacleIDs) == len(configured) {
				radius = configured[number].Radius
			}
		}
		slices.SortStableFunc(positions, func(a, b position) int { return cmp.Compare(a.time, b.time) })
		if first := slices.IndexFunc(positions, func(p position) bool { return p.Radius > 0 }); first >= 0 {
			radius = positions[first].Radius
		}
		for j := range positions {
			if positions[j].Radius > 0 {
				radius = positions[j].Radius
			}
			positions[j].Radius = radius
		}
		r.tracks = append(r.tracks, positions)
	}
	// No other takes a silent one's place, or the filter too takes it to keep its course.
	if len(byID) <= len(configured) || d.problem.Filter.Avoid != nil {
		r.memory = math.Inf(1)
	}
}

// foreignClocks finds the obstacles whose usual lag is no latency, as the policy's node does.
func (d *decoder) foreignClocks(t timeline) map[string]bool {
	lags, foreign := map[string][]time.Duration{}, map[string]bool{}
	for _, s := range d.sightings {
		lags[s.value.id] = append(lags[s.value.id], t.ofReceipt(s.received).Sub(t.ofStamp(s.received, s.stamp)))
	}
	least, most := wire.LatencyRange(d.keys, time.Duration(msg.Seconds(d.problem.Period)))
	for id, all := range lags {
		slices.Sort(all)
		foreign[id] = t.steady && (all[len(all)/2] < least || all[len(all)/2] > most)
	}
	return foreign
}

// Obstacles returns those that are known at a time, in the config's order, each moved on from its last message.
// They have the radii of obstacle_array, or else the config's: the largest, for one that it does not list.
func (r *Recording) Obstacles(time float64) (obstacles []task.Obstacle) {
	for o := range r.Sightings(time) {
		obstacles = append(obstacles, o)
	}
	return obstacles
}

// Sightings gives the same, each with the time at which it was first heard of.
func (r *Recording) Sightings(time float64) iter.Seq2[task.Obstacle, float64] {
	return func(yield func(task.Obstacle, float64) bool) {
		for _, t := range r.tracks {
			if o, known := t.at(time, r.memory); known && !yield(o, t[0].time) {
				return
			}
		}
	}
}

func (t track) at(time, memory float64) (o task.Obstacle, known bool) {
	i := sort.Search(len(t), func(i int) bool { return t[i].time > time }) - 1
	if i < 0 || t[i].gone || time-t[i].time > memory {
		return o, false
	}
	return t[i].After(time - t[i].time), true
}

// Measure returns the motion from one state to the next, some seconds later, with its obstacles, its clearance and its nearest pair.
// That counts obstacles as [Recording.ObstacleIDs] does. It is for one goroutine at a time.
func (r *Recording) Measure(time float64, from, to []float64, seconds float64) loop.Sample {
	s := loop.Sample{Time: time, State: from, Next: to}
	var numbers []int
	for number, t := range r.tracks {
		if o, known := t.at(time, r.memory); known {
			s.Obstacles, numbers = append(s.Obstacles, o), append(numbers, number)
		}
	}
	if s.Clearance, s.Contact = r.gauge.Measure(from, to, seconds, s.Obstacles); s.Contact.IsObstacle() {
		s.Contact.Obstacle = numbers[s.Contact.Obstacle]
	}
	return s
}
