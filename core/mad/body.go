package mad

import (
	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/task"
)

// sight is the room, in units of Reach, beyond which it makes no difference to a feature or to the gate.
const sight = 8

// Room is the distance in metres from an obstacle's surface to the whole body's. Each is +Inf if it is too large to matter.
type Room struct {
	// Now is negative in a collision.
	Now float64
	// Ahead is the least in the next 3 s if the body stays as it is, and AtTarget if it is at the target. Neither is negative.
	Ahead, AtTarget float64
}

// Gauge measures [View.Rooms]. An answer does not depend on earlier ones. It is for one goroutine at a time.
type Gauge struct {
	checker  *collision.Checker
	cutoff   float64
	target   []float64
	obstacle [1]task.Obstacle
}

// NewGauge returns the gauge for a design on a problem. It is nil, and measures nothing, unless the design
// has [Design.WholeBody] and the filter avoids collisions with more than a tip.
func NewGauge(d *Design, p *loop.Problem) (*Gauge, error) {
	if d == nil || p == nil || !d.WholeBody || p.Filter.Avoid == nil || p.Filter.Avoid.Model.IsTip() {
		return nil, nil //nolint:nilnil // a nil gauge is usable
	}
	checker, err := collision.NewChecker(p.Filter.Avoid.Model, nil)
	if err != nil {
		return nil, err
	}
	target, _ := p.Rest()
	return &Gauge{checker: checker, cutoff: sight * d.Reach, target: target}, nil
}

// AppendRooms appends the room of each obstacle in a view.
func (g *Gauge) AppendRooms(to []Room, v View) []Room {
	if g == nil {
		return to
	}
	for _, o := range v.Obstacles {
		now, ahead := g.nearest(v.State, o, 0), g.nearest(v.State, o, foresight)
		to = append(to, Room{Now: now.Room + collision.Tolerance, Ahead: clearOf(ahead), AtTarget: g.atTarget(v.Target, o)})
	}
	return to
}

// Slopes writes the derivatives of an obstacle's [Room.Now] and [Room.Ahead] by each state.
func (g *Gauge) Slopes(now, ahead, state []float64, o task.Obstacle) {
	clear(now)
	if clear(ahead); g == nil {
		return
	}
	g.checker.Gradient(now, g.nearest(state, o, 0))
	if nearest := g.nearest(state, o, foresight); clearOf(nearest) > 0 {
		g.checker.Gradient(ahead, nearest)
	}
}

// atTarget takes nil for the task's target.
func (g *Gauge) atTarget(target []float64, o task.Obstacle) float64 {
	if target == nil {
		target = g.target
	}
	return clearOf(g.nearest(target, o, foresight))
}

func (g *Gauge) nearest(state []float64, o task.Obstacle, seconds float64) collision.Approach {
	// A warm start would change the last digits, and a node must propose what a simulation does.
	g.checker.Reset()
	g.obstacle[0] = o
	g.checker.SetObstacles(g.obstacle[:])
	return g.checker.Worst(collision.Stay{Positions: state, Seconds: seconds}, collision.Scope{Obstacles: true}, g.cutoff)
}

func clearOf(a collision.Approach) float64 { return max(a.Room+collision.Tolerance, 0) }

// roomAhead is an obstacle's [Room.Ahead], or that around the tip if the view has no rooms.
func (v View) roomAhead(i int, tip task.Point) float64 {
	if len(v.Rooms) > 0 {
		return v.Rooms[i].Ahead
	}
	return roomAhead(tip, v.Obstacles[i])
}

// roomAtTarget is the same for [Room.AtTarget].
func (v View) roomAtTarget(i int, home task.Point) float64 {
	if len(v.Rooms) > 0 {
		return v.Rooms[i].AtTarget
	}
	return roomAhead(home, v.Obstacles[i])
}
