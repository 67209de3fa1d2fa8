package collision

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/safeboost/safeboost/core/task"
)

// Tolerance is the distance, in metres, that every check keeps for rounding and for interpolating between samples.
const Tolerance = 0.0005

// roomyObstacles is how many obstacles a checker has memory for from the start.
const roomyObstacles = 8

// Contact is the nearest approach of a pair.
type Contact struct {
	// Link moves. Other is a link of the world or of the mechanism, or is empty for an obstacle. Both are empty if there is no pair.
	Link, Other string
	// Obstacle is the obstacle's index, if Other is empty.
	Obstacle int
	// Distance is between the surfaces, and is negative where they overlap. It is +Inf if there is no pair.
	Distance float64
	// Point is on Link, and OtherPoint on the other, both in the world's frame.
	Point, OtherPoint Point
}

// NoContact returns the contact of no pair.
func NoContact() Contact { return Contact{Distance: math.Inf(1)} }

// IsObstacle reports whether the pair is a link and an obstacle.
func (c Contact) IsObstacle() bool { return c.Link != "" && c.Other == "" }

// Pair names the pair, as in "hand and table". Obstacles are counted from 1.
func (c Contact) Pair() string {
	switch {
	case c.Link == "":
		return ""
	case c.IsObstacle():
		return fmt.Sprintf("%s and obstacle %d", c.Link, c.Obstacle+1)
	}
	return c.Link + " and " + c.Other
}

// Scope says what a check covers, and what it must keep beyond [Tolerance]. What is left over is a pair's room.
type Scope struct {
	// Static covers the world and the mechanism itself.
	Static, Obstacles bool
	// Margins allows for the joints' errors, as given to [NewChecker].
	Margins bool
	// ObstacleError adds to each obstacle's radius.
	ObstacleError float64
	// Relief is the share of the margins and of the error that pairs with an obstacle do without. Over 1, the error shrinks the radius.
	Relief float64
}

// Checker measures and checks one model. It is for one goroutine at a time, and allocates only for more obstacles than it has had.
type Checker struct {
	model *Model
	// groups and pairs are the model's, and then the obstacles'.
	groups []group
	pairs  []pairState
	// margins bound each joint's error.
	margins   []float64
	narrowed  []Exception
	obstacles []ball

	// at is the pose of the last measurement, and nearest the pair that was last the worst.
	at      *pose
	nearest int
	views   [2]view
	rates   []rate
	work    int
	sweeper sweeper
}

// pairState is a pair, with what a checker remembers of it.
type pairState struct {
	pair
	// normal is that of the last plane found between the pieces, in the first one's frame.
	normal vector
	// share is the part of the margins that the pair keeps, and floor the least room that a motion may leave it.
	share, floor float64
}

// ball is an obstacle in the world's frame. Its piece is what it covers over some time, in a frame that moves with it.
type ball struct {
	position, velocity vector
	piece              piece
	corners            [4]vector
}

// rate is a [lever.rate] in a body's frame, times the joint's margin.
type rate struct {
	w vector
	c float64
}

// NewChecker returns a checker with no obstacles. The margins bound each joint's error, and may be nil.
func NewChecker(m *Model, margins []float64) (*Checker, error) {
	n := m.Joints()
	if n == 0 {
		return nil, errors.New("the collision model is nil or empty: get one from collision.New")
	}
	if margins != nil && len(margins) != n || slices.ContainsFunc(margins, func(e float64) bool { return !(e >= 0 && e <= MaxSize) }) {
		return nil, fmt.Errorf("the margins are %v, but must be %d finite numbers that are not negative", margins, n)
	}
	c := &Checker{model: m, groups: slices.Clone(m.groups), margins: make([]float64, n), at: m.newPose(), rates: make([]rate, n), sweeper: newSweeper(m)}
	copy(c.margins, margins)
	for _, p := range m.pairs {
		c.pairs = append(c.pairs, pairState{pair: p, share: 1})
	}
	c.narrow()
	c.SetObstacles(make([]task.Obstacle, roomyObstacles))
	c.Reset()
	return c, nil
}

// narrow halves the margins of a pair while they forbid most of the poses in which it is apart.
func (c *Checker) narrow() {
	var poses []*pose
	for i := range c.pairs {
		p := &c.pairs[i]
		if margin, _ := travel(c.groups[p.group].levers, c.margins); p.close {
			p.share = 0
			continue
		} else if p.usual >= min(margin+Tolerance, farApart) {
			continue
		}
		if poses == nil {
			poses = c.model.samples()
		}
		for ; p.share > 0 && c.mostlyForbidden(p, poses); p.share /= 2 {
			if c.narrowed = except(c.narrowed, c.model.links(p.pair), Narrowed); p.share < 0.2 {
				p.share = 0
			}
		}
	}
}

func (c *Checker) mostlyForbidden(p *pairState, poses []*pose) bool {
	apart, forbidden := 0, 0
	for _, at := range poses {
		var v view
		c.look(&v, p.group, at, Scope{Margins: true})
		if c.separate(p, &v).distance > Tolerance {
			if apart++; c.room(p, &v, 0) < 0 {
				forbidden++
			}
		}
	}
	return 2*forbidden > apart
}

// Exceptions returns those of the model, and the pairs whose margins are narrowed.
func (c *Checker) Exceptions() []Exception { return append(c.model.Exceptions(), c.narrowed...) }

// Reset forgets the obstacles, and the warm starts of earlier checks.
func (c *Checker) Reset() {
	c.SetObstacles(nil)
	for i := range c.pairs {
		c.pairs[i].normal, c.pairs[i].floor = vector{}, 0
	}
	c.nearest = 0
}

// SetObstacles gives the obstacles as they are at time zero.
func (c *Checker) SetObstacles(obstacles []task.Obstacle) {
	m := c.model
	if len(obstacles) != len(c.obstacles) {
		c.groups, c.pairs = c.groups[:len(m.groups)], c.pairs[:len(m.pairs)]
		c.obstacles = slices.Grow(c.obstacles[:0], len(obstacles))[:len(obstacles)]
		for i := range obstacles {
			for body, levers := range m.fromWorld {
				for _, b := range m.own[body+1] {
					c.pairs = append(c.pairs, pairState{pair: pair{b: b, group: int32(len(c.groups))}, share: 1}) //nolint:gosec // far under 2³¹
				}
				c.groups = append(c.groups, group{a: World, b: body, obstacle: i, levers: levers})
			}
		}
		c.sweeper.reserve(len(c.pairs))
	}
	for i, o := range obstacles {
		b := &c.obstacles[i]
		if b.position, b.velocity, b.piece.radius = vectorOf(o.Position), vectorOf(o.Velocity), o.Radius; m.geometry.Planar {
			b.position, b.velocity = vector{x: b.position.x, z: b.position.y}, vector{x: b.velocity.x, z: b.velocity.y}
		}
	}
}

// stretch makes each obstacle's piece all that it covers in some seconds.
func (c *Checker) stretch(seconds float64) {
	for i := range c.obstacles {
		b := &c.obstacles[i]
		points := append(b.corners[:0], b.position)
		if seconds > 0 && b.velocity != (vector{}) {
			points = append(points, b.position.plus(b.velocity.times(seconds)))
		}
		if c.model.geometry.Planar {
			for j, v := range points {
				points[j].y, points = -c.model.reach-1, append(points, vector{v.x, c.model.reach + 1, v.z})
			}
		}
		b.piece.points = points
		b.piece.enclose()
	}
}

// span returns the range of the pairs that a scope covers.
func (c *Checker) span(s Scope) (begin, end int) {
	if begin, end = len(c.model.pairs), len(c.model.pairs); s.Static {
		begin = 0
	}
	if s.Obstacles {
		end = len(c.pairs)
	}
	return begin, end
}

// Pairs returns the number of pairs of pieces that are checked, the obstacles' included.
func (c *Checker) Pairs() int { return len(c.pairs) }

// Work returns a count of the work so far, in which a distance between two pieces is about 40.
func (c *Checker) Work() int { return c.work }
