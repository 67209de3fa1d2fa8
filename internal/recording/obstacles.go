package recording

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"sort"

	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/wire"
)

// MaxObstacles bounds the child_frame_ids on the obstacle topic.
const MaxObstacles = 1024

// track is all that was heard of one obstacle.
type track []position

type position struct {
	time float64
	task.Obstacle
}

func (d *decoder) placeObstacles(r *Recording, t timeline) error {
	byID := map[string]track{}
	for _, s := range d.sightings {
		at, arrival := t.ofStamp(s.received, s.stamp), t.ofReceipt(s.received)
		if off := at.Sub(arrival).Abs(); off > otherClock || t.steady && off.Seconds() > r.memory { // the tracker has a clock of its own
			at = arrival
		}
		if byID[s.value.id] = append(byID[s.value.id], position{seconds(at), s.value.Obstacle}); len(byID) > MaxObstacles {
			return fmt.Errorf("%q has more child_frame_ids than the limit of %d", r.Topics.Obstacle, MaxObstacles)
		}
	}
	configured := d.problem.Nominal.Obstacles
	var largest float64
	for _, o := range configured {
		largest = max(largest, o.Radius)
	}
	for i, id := range slices.SortedFunc(maps.Keys(byID), wire.CompareIDs) {
		radius := largest
		if len(byID) == len(configured) {
			radius = configured[i].Radius
		}
		for j := range byID[id] {
			byID[id][j].Radius = radius
		}
		slices.SortStableFunc(byID[id], func(a, b position) int { return cmp.Compare(a.time, b.time) })
		r.tracks = append(r.tracks, byID[id])
	}
	if len(byID) <= len(configured) { // no other takes a silent one's place
		r.memory = math.Inf(1)
	}
	return nil
}

// Obstacles returns those that are known at a time, in the config's order, each moved on from its last message.
// They have the config's radii or, if their number is not the config's, the largest.
func (r *Recording) Obstacles(time float64) (obstacles []task.Obstacle) {
	for _, t := range r.tracks {
		i := sort.Search(len(t), func(i int) bool { return t[i].time > time }) - 1
		if i >= 0 && time-t[i].time <= r.memory {
			obstacles = append(obstacles, t[i].After(time-t[i].time))
		}
	}
	return obstacles
}
