package config

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/urdf"
	"github.com/safeboost/safeboost/internal/files/textfile"
)

// Solids returns the <collision> elements of model.urdf, with their covers, whatever filter.avoid is. The built-in pendulum has none.
func (c *Config) Solids() ([]urdf.Solid, error) {
	m, err := c.mechanism()
	if m.robot == nil { // a robot's shape does not depend on its having a rest
		return nil, err
	}
	solids, err := m.robot.Solids(func(filename string) ([]byte, error) { return readMesh(filename, c.Model.URDF) })
	if err != nil {
		return nil, c.Errorf("model.urdf", "model.urdf: %s: %w", c.Model.URDF, err)
	}
	return solids, nil
}

// avoid returns the filter's settings for collisions. With filter.avoid off they are nil, and no geometry is read.
func (c *Config) avoid() (*psf.Avoid, error) {
	if !c.Filter.Avoid {
		return nil, nil
	}
	model, err := c.CollisionModel()
	if err != nil {
		return nil, fmt.Errorf("%w; with filter.avoid false no geometry is read, and nothing is kept clear", err)
	}
	return &psf.Avoid{Model: model, ObstacleError: c.Obstacle.Error}, nil
}

// CollisionModel returns what filter.avoid keeps clear, whether it is on or not.
func (c *Config) CollisionModel() (*collision.Model, error) {
	o := urdf.CollisionOptions{Planar: c.Task.Dimensions == 2}
	if c.Model.URDF == "" {
		return c.pendulumModel(o.Planar)
	}
	solids, err := c.Solids()
	if err != nil {
		return nil, err
	}
	robot := c.Robot()
	if !robot.HasCollisions() {
		return nil, c.Errorf("filter.avoid", "filter.avoid needs geometry, but no link of %s that moves has a <collision>", c.Model.URDF)
	}
	if o.SRDF, _, err = c.readSRDF(robot); err != nil {
		return nil, c.Errorf("model.srdf", "model.srdf: %w", err)
	}
	if n := 2 * len(robot.Joints()); len(c.Limits.XMin) == n && len(c.Limits.XMax) == n { // Validate reports other lengths
		o.StateMin, o.StateMax = c.Limits.XMin, c.Limits.XMax
	}
	model, err := robot.Collision(solids, o)
	if err != nil {
		return nil, c.Errorf("model.urdf", "model.urdf: %s: %w", c.Model.URDF, err)
	}
	return model, nil
}

// HiddenPairs names the pairs of links that model.srdf disables, though they can collide and could be kept apart.
// They are found at random poses within the URDF's limits.
func (c *Config) HiddenPairs() (hidden []string, err error) {
	// Covers that overlap by less than depth, in metres, may hold solids that do not.
	const poses, depth = 2000, 0.005
	if c.Model.SRDF == "" || c.Model.URDF == "" {
		return nil, nil
	}
	without := c.Clone()
	without.Model.SRDF = ""
	model, err := c.CollisionModel()
	if err != nil {
		return nil, err
	}
	bare, err := without.CollisionModel()
	if err != nil {
		return nil, err
	}
	checker, err := collision.NewChecker(bare, nil)
	if err != nil {
		return nil, err
	}
	joints, exceptions, random := c.Robot().Joints(), model.Exceptions(), rand.New(rand.NewPCG(1, 0))
	q, near := make([]float64, len(joints)), make([]collision.Approach, 0, 64)
	for range poses {
		for i, j := range joints {
			low := min(max(j.Lower, -2*math.Pi), j.Upper)
			q[i] = low + (min(j.Upper, low+4*math.Pi)-low)*random.Float64()
		}
		for _, approach := range checker.Near(near, collision.Stay{Positions: q}, collision.Scope{Static: true}, -depth, nil) {
			contact := checker.Contact(approach)
			if slices.Contains(exceptions, collision.Exception{Links: [2]string{contact.Other, contact.Link}, Kind: collision.Listed}) {
				hidden = append(hidden, contact.Pair())
			}
		}
	}
	slices.Sort(hidden)
	return slices.Compact(hidden), nil
}

func (c *Config) pendulumModel(planar bool) (*collision.Model, error) {
	if !planar {
		return nil, c.Errorf("task.dimensions", "task.dimensions is 3, but the built-in pendulum avoids obstacles in its plane: set it to 2, or set model.urdf to pendulum")
	}
	if c.Model.Length > collision.MaxSize {
		return nil, c.Errorf("model.length", "model.length is %v, but with filter.avoid must be at most %v", c.Model.Length, collision.MaxSize)
	}
	return collision.Pendulum(c.Model.Length), nil
}

// readSRDF returns nil if model.srdf is empty.
func (c *Config) readSRDF(robot *urdf.Robot) (srdf *urdf.SRDF, warnings []string, err error) {
	if c.Model.SRDF == "" {
		return nil, nil, nil
	}
	text, err := textfile.Read(c.Model.SRDF, urdf.MaxSize)
	if err != nil {
		return nil, nil, err
	}
	srdf, err = urdf.ParseSRDF([]byte(text))
	warnings, misfit := srdf.Check(robot)
	return srdf, warnings, at(c.Model.SRDF, cmp.Or(err, misfit))
}

// avoidWarnings says what filter.avoid may leave unguarded.
func (c *Config) avoidWarnings(robot *urdf.Robot) (warnings []string) {
	if !c.Filter.Avoid || !robot.HasCollisions() {
		return nil
	}
	if links := robot.Uncovered(); len(links) > 0 {
		warnings = append(warnings, fmt.Sprintf("%s: the links %s move but have no <collision>, so nothing keeps them clear", c.Model.URDF, Format(links)))
	}
	_, doubts, _ := c.readSRDF(robot) // Problem reports one that does not load
	for _, doubt := range doubts {
		warnings = append(warnings, c.Model.SRDF+": "+doubt)
	}
	return warnings
}

// appears is [loop.Case.Appears].
func (c *Config) appears() []float64 {
	if c.Obstacle.Count == 0 {
		return nil
	}
	return orNil(slices.Clone(c.Obstacle.Appears))
}
