package wire

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/internal/messages/msg"
)

// planeFrame is the frame whose x and y are a planar task's across and up.
const planeFrame = "task_plane"

// Space maps the task's points to the obstacle topic and to markers.
type Space struct {
	planar bool
	// up is the topic's axis that holds a planar task's y.
	up    int
	frame string
	ids   []string
	// markerFrame and rootLink both name the base. rootLink is empty if it adds nothing.
	markerFrame, rootLink string
}

// NewSpace returns the mapping that obstacle.plane and markers.frame describe.
func NewSpace(c *config.Config, p *loop.Problem) *Space {
	s := &Space{planar: p.Task.Dimensions != 3, up: 2, frame: c.Nodes.MarkerFrame, markerFrame: frameName(c.Nodes.MarkerFrame)}
	// A root called world is the default of markers.frame, or else the user has said that the base is elsewhere.
	if root := frameName(c.RootLink()); root != "world" && root != s.markerFrame {
		s.rootLink = root
	}
	if s.planar && c.Nodes.ObstaclePlane == config.PlaneXY {
		s.up, s.frame = 1, planeFrame
	}
	return s
}

// World returns a point in the frame of the markers, where z is up.
func (s *Space) World(p task.Point) [3]float64 { return s.lift(p, 2) }

func (s *Space) lift(p task.Point, up int) [3]float64 {
	if !s.planar {
		return p
	}
	lifted := [3]float64{p[0]}
	lifted[up] = p[1]
	return lifted
}

func (s *Space) project(p [3]float64, up int) task.Point {
	if !s.planar {
		return p
	}
	return task.Point{p[0], p[up]}
}

// ObstacleID names a config's obstacles obstacle_1, obstacle_2 and so on.
func ObstacleID(index int) string { return fmt.Sprint("obstacle_", index+1) }

// Radii are for the obstacles whose tracker gives none, as the filter takes them.
type Radii struct {
	listed map[string]float64
	other  float64
}

// NewRadii gives each of a problem's obstacles its own radius, and any other the largest or, if there are none, obstacle.radius.
func NewRadii(c *config.Config, p *loop.Problem) Radii {
	r := Radii{listed: map[string]float64{}}
	for i, o := range p.Nominal.Obstacles {
		r.listed[ObstacleID(i)], r.other = o.Radius, max(r.other, o.Radius)
	}
	if len(r.listed) == 0 {
		r.other = c.Obstacle.Radius
	}
	return r
}

// Of returns the radius that a tracker gave, if that is positive and finite, and otherwise the one for the id.
func (r Radii) Of(id string, given float64) float64 {
	if given > 0 && Finite(given) {
		return given
	}
	if radius, listed := r.listed[id]; listed {
		return radius
	}
	return r.other
}

// HasLateObstacles reports whether any of a case's obstacles is not there from the start.
func HasLateObstacles(c loop.Case) bool {
	return slices.ContainsFunc(c.Appears, func(seconds float64) bool { return seconds > 0 })
}

// HasScans reports whether our plants publish obstacle_array: a node must then know the radii, or that it has heard of all that there are.
// A plant with no obstacles must not speak for a tracker beside it.
func HasScans(p *loop.Problem) bool {
	return p.Filter.Avoid != nil && len(p.Nominal.Obstacles) > 0 || HasLateObstacles(p.Nominal)
}

// Write fills in a message for one of a config's obstacles, but for its stamp.
func (s *Space) Write(m *msg.Odometry, index int, o task.Obstacle) {
	for len(s.ids) <= index {
		s.ids = append(s.ids, ObstacleID(len(s.ids)))
	}
	m.Header.FrameID, m.ChildFrameID = s.frame, s.ids[index]
	m.Pose, m.Linear = msg.PoseAt(s.lift(o.Position, s.up)), s.lift(o.Velocity, s.up)
}

// linearVelocity turns the twist from the child frame into the header's.
func linearVelocity(m *msg.Odometry) [3]float64 {
	// A tracker of points may leave the orientation zero or NaN.
	if q := m.Pose.Orientation; Finite(q[:]...) && [3]float64(q[:3]) != [3]float64{} {
		return newTransform(m.Pose).rotate(m.Linear)
	}
	return m.Linear
}

// CompareIDs orders child_frame_ids as the obstacles of a config are ordered: obstacle_9 before obstacle_10.
func CompareIDs(a, b string) int { return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b)) }

// LatencyRange returns the least and the most by which an obstacle's stamp may be behind its arrival on the states' clock.
// Beyond them it is from another clock. The least is negative, since the states have a latency too.
func LatencyRange(keys config.Nodes, period time.Duration) (least, most time.Duration) {
	const maxLead = 50 * time.Millisecond
	return -max(maxLead, period), max(time.Duration(msg.Seconds(keys.ObstacleLatency)), period)
}
