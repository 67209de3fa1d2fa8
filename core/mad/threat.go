package mad

// The Threat form. An obstacle's threat to a point is
//
//	w = (1 − (r / 2 Reach)²)² if r < 2 Reach, and otherwise 0
//
// where r is the least room that it leaves around the point in the next 3 s. The LRU is fed the largest w to the tip, or to the
// whole body, at the target. That does not depend on the state, and is zero from some time on for an obstacle that moves, so it is in ℓ₂.

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
)

// threatRoom is the room, in units of Reach, from which an obstacle is no threat.
const threatRoom = 2

// Threat returns the greatest threat of the obstacles to a point. It is 1 if one of them will touch the point
// within 3 s, and falls smoothly to 0 for those that leave twice the Reach of room.
func (d *Design) Threat(point task.Point, obstacles ...task.Obstacle) (greatest float64) {
	for _, o := range obstacles {
		greatest = max(greatest, d.threatAt(roomAhead(point, o)))
	}
	return greatest
}

// TargetThreat returns the greatest threat of a view's obstacles to the mechanism at its target, where the tip is at home.
func (d *Design) TargetThreat(home task.Point, v View) (greatest float64) {
	if len(v.Rooms) != len(v.Obstacles) {
		return d.Threat(home, v.Obstacles...)
	}
	for _, room := range v.Rooms {
		greatest = max(greatest, d.threatAt(room.AtTarget))
	}
	return greatest
}

func (d *Design) threatAt(room float64) float64 {
	if room /= threatRoom * d.Reach; room < 1 { // not if the distance overflows
		return (1 - room*room) * (1 - room*room)
	}
	return 0
}

// origin stands for a nil target, and is never written to.
var origin [psf.MaxStates]float64

// targetTip returns the tip at a target, for a task that has a tip.
func (d *Design) targetTip(t *task.Task, target []float64) task.Point {
	if target == nil {
		target = origin[:min(len(d.StateScale), len(origin))]
	}
	return t.Tip(target)
}

// appendThreats appends the bearings of the most urgent obstacles, each times its threat to the mechanism as it is or at the target.
// An obstacle thus fades in and out, and none is the same as one that is far away. It also opens the gate by those threats.
func (d *Design) appendThreats(to []float64, t *task.Task, v View, shut float64) ([]float64, float64) {
	end := len(to) + d.Obstacles*(2*d.Dimensions+1)
	if len(v.Obstacles) > 0 {
		tip, home := t.Tip(v.State), d.targetTip(t, v.target(t))
		last := attended{urgency: math.Inf(1)}
		for k := range d.Obstacles {
			if last = d.nextMostUrgent(tip, home, v, last); last.urgency == 0 {
				break
			}
			to = d.appendBearing(to, tip, v, last.index, k)
			floats.Scale(last.threat, to[len(to)-2*d.Dimensions-1:])
			shut *= 1 - last.threat
		}
	}
	filled := len(to)
	to = slices.Grow(to, end-filled)[:end]
	clear(to[filled:])
	return to, shut
}

type attended struct {
	index           int
	threat, urgency float64
}

// nextMostUrgent returns the obstacle that ranks after another. Of two that threaten alike, the nearer is more urgent.
func (d *Design) nextMostUrgent(tip, home task.Point, v View, after attended) (best attended) {
	for i, o := range v.Obstacles {
		threat := max(d.threatAt(v.roomAhead(i, tip)), d.threatAt(v.roomAtTarget(i, home)))
		if threat == 0 {
			continue
		}
		urgency := threat / (1 + distance(o.Position, home)/d.Reach)
		if urgency > best.urgency && (urgency < after.urgency || urgency == after.urgency && i > after.index) {
			best = attended{i, threat, urgency}
		}
	}
	return best
}

func distance(a, b task.Point) float64 {
	return math.Sqrt((a[0]-b[0])*(a[0]-b[0]) + (a[1]-b[1])*(a[1]-b[1]) + (a[2]-b[2])*(a[2]-b[2]))
}
