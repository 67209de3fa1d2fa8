//go:build peers

package cell

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/task"
)

// BallSpeed is in metres a second.
const BallSpeed = 0.5

// column is the core of the Panda's shoulder, about its first axis. No motion takes it out of a ball's way.
var column = collision.Convex{Points: []collision.Point{{0, 0, 0.19}, {0, 0, 0.333}}, Radius: 0.04}

// Throw returns the episode of a number: a Panda holds a pose near home, and a ball of 2 to 10 cm in radius appears in any direction,
// some metres from the point of the forearm or the hand that it is aimed at. It reports whether the ball's course also meets the column.
func (c *Cell) Throw(number int, distance float64) (episode loop.Case, throughColumn bool) {
	c.checker.Reset()
	random := rand.New(rand.NewPCG(uint64(number), 3))
	pose := c.ClearPose(random, 0.5)
	shapes := c.Avoid.Model.Place(pose)
	link := []string{"panda_link5", "panda_hand"}[number%2]
	cover := shapes[slices.IndexFunc(shapes, func(s collision.Shape) bool { return s.Link == link })].Cover
	points := cover[random.IntN(len(cover))].Points
	var aim, from, to task.Point
	const mixed = 4
	for range mixed {
		floats.AddScaled(aim[:], 1.0/mixed, points[random.IntN(len(points))][:])
	}
	direction := []float64{random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}
	floats.Scale(1/floats.Norm(direction, 2), direction)
	floats.AddScaledTo(from[:], aim[:], -distance, direction)
	floats.AddScaledTo(to[:], aim[:], 2, direction)
	ball := task.Obstacle{Position: from, Radius: 0.02 + 0.08*random.Float64()}
	floats.ScaleTo(ball.Velocity[:], BallSpeed, direction)

	episode = c.AtRest(pose, random.Uint64())
	episode.Targets, episode.Obstacles, episode.Appears = []loop.Target{{Positions: pose}}, []task.Obstacle{ball}, []float64{0.4}
	return episode, collision.Distance(column, collision.Convex{Points: []collision.Point{from, to}, Radius: ball.Radius}) < 0
}

// Refuges counts those of 100,000 random poses that are clear of the cell and of a ball's whole course: with the ball's margins, and without.
func (c *Cell) Refuges(ball task.Obstacle) (withMargins, without int) {
	const poses, seconds = 100_000, 60
	c.checker.SetObstacles([]task.Obstacle{ball})
	defer c.checker.SetObstacles(nil)
	whole := collision.Scope{Static: true, Obstacles: true, Margins: true, ObstacleError: c.Avoid.ObstacleError}
	bare := whole
	bare.Relief = 1
	random, limits := rand.New(rand.NewPCG(1, 4)), &c.Problem.Filter.Limits
	stay := collision.Stay{Positions: make([]float64, len(c.Home)), Seconds: seconds}
	for range poses {
		for j := range stay.Positions {
			stay.Positions[j] = limits.StateMin[j] + (limits.StateMax[j]-limits.StateMin[j])*random.Float64()
		}
		if c.checker.Worst(stay, bare, 0).Room < 0 {
			continue
		}
		if without++; c.checker.Worst(stay, whole, 0).Room >= 0 {
			withMargins++
		}
	}
	return withMargins, without
}
