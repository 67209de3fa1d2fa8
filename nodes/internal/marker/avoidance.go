package marker

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/urdf"
	"github.com/safeboost/safeboost/internal/messages/msg"
)

const (
	// maxTriangles bounds the time that the world takes to send, since the filter does so between two periods.
	maxTriangles = 4096
	// glimpse is how long a marker lasts that says what is happening now. One period would be too short to see.
	glimpse = 400 * time.Millisecond
	// The world does not change, so it is sent only for a subscriber that has come since.
	redrawWorld = time.Second
)

var (
	worldColour  = colour{0.6, 0.6, 0.6, 0.7}
	escapeColour = colour{0, 0.62, 0.45, 1}
	clearColour  = colour{1, 1, 1, 1}
	divertColour = colour{0.9, 0.62, 0, 1}
	dangerColour = colour{0.9, 0.1, 0.1, 1}
)

// SetWorld keeps the solids that are fixed to the ground, the simplest first, for as long as there is room.
func (c *Canvas) SetWorld(solids []urdf.Solid) {
	c.world = c.marker("world", triangleList, 1, worldColour)
	c.world.lifetime = c.world.lifetime.Add(redrawWorld)
	for _, s := range slices.SortedStableFunc(slices.Values(solids), func(a, b urdf.Solid) int { return cmp.Compare(len(a.Triangles), len(b.Triangles)) }) {
		if s.Body == collision.World && len(c.world.points)/3+len(s.Triangles) <= maxTriangles {
			for _, triangle := range s.Triangles {
				c.world.points = append(c.world.points, triangle[:]...)
			}
		}
	}
}

// Avoidance draws the world, the obstacles, the nearest pair, the tip's way along the escape, and a sign if the filter steps in.
func (c *Canvas) Avoidance(m *msg.Avoidance, escape [][]float64) {
	var all array
	if now := c.setup.Now(); len(c.world.points) > 0 && now.Sub(c.worldDrawn) >= redrawWorld {
		all, c.worldDrawn = append(all, c.world), now
	}
	for i, o := range m.Obstacles {
		all = append(all, c.ball(i, o.Obstacle))
	}
	fleeting := len(all)
	if tip := c.setup.Problem.Task.Tip; tip != nil && len(escape) > 1 {
		path := c.marker("escape", lineStrip, 0.008, escapeColour)
		for _, state := range escape {
			path.points = append(path.points, c.setup.Space.World(tip(state)))
		}
		all = append(all, path)
	}
	result, _ := m.Result() // the filter has made it
	paint := clearColour
	if result.NoEscape || result.Action == psf.Stopping {
		paint = dangerColour
	} else if result.Intervened() {
		paint = divertColour
	}
	if pair := &m.Nearest; pair.Link != "" {
		line := c.marker("nearest", lineList, 0.006, paint)
		line.points = [][3]float64{pair.Point, pair.OtherPoint}
		var middle [3]float64
		for i := range middle {
			middle[i] = (pair.Point[i] + pair.OtherPoint[i]) / 2
		}
		all = append(all, line, c.label("nearest", fmt.Sprintf("%.3f m", pair.Distance), middle, paint))
	}
	if paint != clearColour {
		halo, above := c.marker("intervention", sphere, 0.12, paint), m.Cause.Point
		halo.pose.Position, halo.colour[3] = m.Cause.Point, 0.5
		above[2] += 0.15
		all = append(all, halo, c.label("intervention", m.Message, above, paint))
	}
	for i := range all[fleeting:] {
		all[fleeting+i].lifetime = msg.Time(max(glimpse, 2*c.setup.Period))
	}
	c.publisher.Send(&all)
}

func (c *Canvas) label(group, words string, position [3]float64, paint colour) marker {
	m := c.marker(group, text, 0.05, paint)
	m.id, m.text, m.pose.Position = 1, words, position
	return m
}
