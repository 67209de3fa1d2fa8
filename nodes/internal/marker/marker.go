// Package marker draws the mechanism, its plan, the obstacles and what keeps them apart, for RViz.
package marker

import (
	"time"

	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/messages/cdr"
	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/nodes/internal/ros"
	"github.com/safeboost/safeboost/nodes/internal/sense"
)

// The shapes of visualization_msgs/Marker.
const (
	sphere       = 2
	lineStrip    = 4
	lineList     = 5
	text         = 9
	triangleList = 11
)

// redraw is the least time between two drawings.
const redraw = 30 * time.Millisecond

type colour [4]float32

var (
	planColour     = colour{0.34, 0.71, 0.91, 1}
	obstacleColour = colour{0.84, 0.37, 0, 0.6}
	statusColours  = map[psf.Status]colour{
		psf.Passed: {0, 0.62, 0.45, 1}, psf.Modified: {0, 0.45, 0.7, 1}, psf.Relaxed: {0.94, 0.89, 0.26, 1},
		psf.Recovering: {0.9, 0.1, 0.1, 1}, psf.Backup: {0.8, 0.47, 0.65, 1},
	}
)

// Canvas publishes markers, but only while something subscribes to them.
type Canvas struct {
	setup             *sense.Setup
	publisher         ros.Publisher[*array]
	drawn, worldDrawn time.Time
	world             marker
}

// NewCanvas makes the publisher.
func NewCanvas(s *sense.Setup) *Canvas {
	return &Canvas{setup: s, publisher: ros.Publish[*array](s.Node, msg.TopicMarkers, ros.QoS{Depth: 10})}
}

// Due reports whether it is time to draw, and anyone is looking.
func (c *Canvas) Due() bool {
	now := c.setup.Now()
	if now.Sub(c.drawn) < redraw {
		return false
	}
	c.drawn = now
	return c.publisher.Peers() > 0
}

// Hasten makes the next drawing due now.
func (c *Canvas) Hasten() { c.drawn = time.Time{} }

// Mechanism draws the mechanism in the colour of the filter's status, and the path that the plan gives its tip.
func (c *Canvas) Mechanism(x []float64, status psf.Status, plan [][]float64) {
	t, space := &c.setup.Problem.Task, c.setup.Space
	var all array
	if t.Skeleton != nil {
		links := c.marker("mechanism", lineList, 0.02, statusColours[status])
		for _, link := range t.Skeleton(x) {
			links.points = append(links.points, space.World(link[0]), space.World(link[1]))
		}
		all = append(all, links)
	}
	if t.Tip != nil {
		tip, path := c.marker("tip", sphere, 0.06, statusColours[status]), c.marker("plan", lineStrip, 0.008, planColour)
		tip.pose.Position = space.World(t.Tip(x))
		for _, state := range plan {
			path.points = append(path.points, space.World(t.Tip(state)))
		}
		all = append(all, tip, path)
	}
	c.publisher.Send(&all)
}

// Obstacles draws each obstacle as a ball of its radius.
func (c *Canvas) Obstacles(obstacles []task.Obstacle) {
	var all array
	for i, o := range obstacles {
		all = append(all, c.ball(i, o))
	}
	c.publisher.Send(&all)
}

func (c *Canvas) ball(index int, o task.Obstacle) marker {
	ball := c.marker("obstacles", sphere, max(2*o.Radius, 0.01), obstacleColour)
	ball.id, ball.pose.Position = int32(index), c.setup.Space.World(o.Position) //nolint:gosec // at most psf.MaxObstacles
	return ball
}

// marker leaves the stamp zero, so that RViz draws it whatever its clock says, and lets it fade when we fall silent.
func (c *Canvas) marker(group string, shape int32, size float64, paint colour) marker {
	return marker{
		header: msg.Header{FrameID: c.setup.Keys.MarkerFrame}, group: group, shape: shape, pose: msg.PoseAt([3]float64{}),
		scale: [3]float64{size, size, size}, colour: paint, lifetime: msg.Time(c.setup.Timeout + time.Second),
	}
}

// array is visualization_msgs/MarkerArray.
type array []marker

func (*array) Type() string { return "visualization_msgs/msg/MarkerArray" }

func (m *array) Walk(c *cdr.Codec) { cdr.Sequence(c, (*[]marker)(m)) }

// marker has the fields of visualization_msgs/Marker that we use. It is for writing only.
type marker struct {
	header    msg.Header
	group     string
	id, shape int32
	pose      msg.Pose
	scale     [3]float64
	colour    colour
	lifetime  msg.Time
	points    [][3]float64
	text      string
}

func (m *marker) Walk(c *cdr.Codec) {
	var (
		zero  uint32 // also the length of an empty sequence
		no    bool
		blank string
	)
	m.header.Walk(c)
	c.String(&m.group)
	c.Int32(&m.id)
	c.Int32(&m.shape)
	c.Uint32(&zero) // action: add
	m.pose.Walk(c)
	c.Float64Array(m.scale[:])
	for i := range m.colour {
		c.Float32(&m.colour[i])
	}
	m.lifetime.Walk(c)
	c.Bool(&no) // frame_locked
	cdr.Primitives(c, &m.points, func(c *cdr.Codec, p *[3]float64) { c.Float64Array(p[:]) })
	c.Uint32(&zero)         // colors
	c.String(&blank)        // texture_resource
	new(msg.Header).Walk(c) // texture.header
	c.String(&blank)        // texture.format
	c.Uint32(&zero)         // texture.data
	c.Uint32(&zero)         // uv_coordinates
	c.String(&m.text)
	c.String(&blank) // mesh_resource
	c.String(&blank) // mesh_file.filename
	c.Uint32(&zero)  // mesh_file.data
	c.Bool(&no)      // mesh_use_embedded_materials
}
