package msg

import (
	"fmt"
	"math"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/files/textfile"
	"github.com/safeboost/safeboost/internal/messages/cdr"
)

// Obstacle is safeboost/Obstacle.
type Obstacle struct {
	ID string
	task.Obstacle
}

// Walk implements [cdr.Value].
func (m *Obstacle) Walk(c *cdr.Codec) {
	c.String(&m.ID)
	c.Float64Array(m.Position[:])
	c.Float64Array(m.Velocity[:])
	c.Float64(&m.Radius)
}

// ObstacleArray is safeboost/ObstacleArray. ObstacleArray.msg explains its fields.
type ObstacleArray struct {
	Header    Header
	Obstacles []Obstacle
	Gone      []string
}

// Type implements [Message].
func (*ObstacleArray) Type() string { return "safeboost/msg/ObstacleArray" }

// Walk implements [cdr.Value].
func (m *ObstacleArray) Walk(c *cdr.Codec) {
	m.Header.Walk(c)
	cdr.Sequence(c, &m.Obstacles)
	c.Strings(&m.Gone)
}

// Odometry returns an obstacle as the topic obstacle would have it, which is without its radius.
func (m *ObstacleArray) Odometry(index int) Odometry {
	o := &m.Obstacles[index]
	return Odometry{Header: m.Header, ChildFrameID: o.ID, Pose: PoseAt(o.Position), Linear: o.Velocity}
}

// Contact is safeboost/Contact. Contact.msg explains its fields.
type Contact struct {
	Link, Other       string
	Obstacle          int32
	Distance          float64
	Point, OtherPoint [3]float64
}

// Walk implements [cdr.Value].
func (m *Contact) Walk(c *cdr.Codec) {
	c.String(&m.Link)
	c.String(&m.Other)
	c.Int32(&m.Obstacle)
	c.Float64(&m.Distance)
	c.Float64Array(m.Point[:])
	c.Float64Array(m.OtherPoint[:])
}

func (m *Contact) set(c collision.Contact, obstacles []Obstacle) {
	*m = Contact{Link: c.Link, Other: c.Other, Obstacle: -1, Distance: c.Distance, Point: c.Point, OtherPoint: c.OtherPoint}
	switch {
	case c.Link == "":
		m.Distance = math.Inf(1)
	case c.IsObstacle():
		if m.Obstacle = int32(c.Obstacle); c.Obstacle < len(obstacles) { //nolint:gosec // at most psf.MaxObstacles
			m.Other = obstacles[c.Obstacle].ID
		}
	}
}

func (m *Contact) result() collision.Contact {
	c := collision.Contact{Link: m.Link, Other: m.Other, Distance: m.Distance, Point: m.Point, OtherPoint: m.OtherPoint}
	if m.Obstacle >= 0 {
		c.Other, c.Obstacle = "", int(m.Obstacle)
	}
	return c
}

// named is the contact for use in a text, where an obstacle goes by its id and not by its number.
func (m *Contact) named() collision.Contact {
	c := m.result()
	if c.IsObstacle() {
		c.Other = "obstacle " + textfile.Quote(m.Other)
	}
	return c
}

// Pair names the pair, as in `hand and table` or `hand and obstacle "ball"`. It is empty if there is none.
func (m *Contact) Pair() string { return m.named().Pair() }

// Avoidance is safeboost/Avoidance. Avoidance.msg explains its fields.
type Avoidance struct {
	Header                                    Header
	Episode, Step                             uint32
	Action                                    string
	Nearest, Cause                            Contact
	NoEscape, Tight, Blocked, TargetInContact bool
	Message                                   string
	Obstacles                                 []Obstacle
}

// Type implements [Message].
func (*Avoidance) Type() string { return "safeboost/msg/Avoidance" }

// Walk implements [cdr.Value].
func (m *Avoidance) Walk(c *cdr.Codec) {
	m.Header.Walk(c)
	c.Uint32(&m.Episode)
	c.Uint32(&m.Step)
	c.String(&m.Action)
	m.Nearest.Walk(c)
	m.Cause.Walk(c)
	c.Bool(&m.NoEscape)
	c.Bool(&m.Tight)
	c.Bool(&m.Blocked)
	c.Bool(&m.TargetInContact)
	c.String(&m.Message)
	cdr.Sequence(c, &m.Obstacles)
}

// SetResult makes this the companion of a status that is otherwise complete, and adds to that one's message what gave way to a collision.
// The obstacles are those that the filter was given. The message then shares them.
func (m *Avoidance) SetResult(status *FilterStatus, a psf.Avoidance, obstacles []Obstacle) {
	m.Header, m.Episode, m.Step, m.Obstacles = status.Header, status.Episode, status.Step, obstacles
	m.Action, m.NoEscape, m.Tight, m.Blocked, m.TargetInContact = a.Action.String(), a.NoEscape, a.Tight, a.Blocked, a.TargetInContact
	m.Nearest.set(a.Nearest, obstacles)
	m.Cause.set(a.Cause, obstacles)
	a.Cause = m.Cause.named()
	if m.Message = a.String(); !a.Intervened() {
		return
	}
	text := m.Message
	switch status.Status {
	case psf.Modified.String():
		text = "the proposal gave way: " + text
	case psf.Relaxed.String():
		text = "the bound on J gave way: " + text
	}
	if status.Message != "" {
		text = status.Message + separator + text
	}
	status.Message = text
}

// Result is the inverse of [Avoidance.SetResult]. A contact's obstacle is an index of Obstacles.
func (m *Avoidance) Result() (psf.Avoidance, error) {
	action, err := psf.ParseAction(m.Action)
	if most := max(m.Nearest.Obstacle, m.Cause.Obstacle); int(most) >= len(m.Obstacles) {
		return psf.Avoidance{}, fmt.Errorf("a contact is with obstacle %d, but there are %d", most, len(m.Obstacles))
	}
	return psf.Avoidance{
		Action: action, Nearest: m.Nearest.result(), Cause: m.Cause.result(),
		NoEscape: m.NoEscape, Tight: m.Tight, Blocked: m.Blocked, TargetInContact: m.TargetInContact,
	}, err
}
