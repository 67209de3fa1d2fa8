package config

import (
	"cmp"
	"fmt"
	"math"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/plant"
)

// MaxSteps is the length of the longest episode.
const MaxSteps = 10_000_000

// MaxObstacles is the largest number of obstacles.
const MaxObstacles = 32

// Obstacle holds the keys obstacle.*.
type Obstacle struct {
	Count                              int
	Position, Velocity, Radii, Appears []float64
	Radius, Error                      float64
}

// Task holds the keys task.*.
type Task struct {
	Link                           string
	Point                          []float64
	Steps, Dimensions              int
	Start, StartMin, StartMax      []float64
	StateWeights                   []float64
	InputWeight, InputChangeWeight float64
}

// Plant holds the keys plant.*: the simulated truth.
type Plant struct {
	URDF                                                string
	Mass, Length, Damping, CoulombFriction, Delay, Load float64
	Noise                                               []float64
	Seed                                                int
}

func taskParams() []Param {
	return []Param{
		{
			Name: "obstacle.count", Field: func(c *Config) any { return &c.Obstacle.Count }, Default: 1,
			Range: Between(0, MaxObstacles), Description: "Number of obstacles. Their coordinates follow one another in each list.",
		},
		{
			Name: "obstacle.position", Field: func(c *Config) any { return &c.Obstacle.Position }, Default: []float64{1, 0.5},
			Unit: "m", Description: "Where the obstacle's centre starts: x across and y up, from the pivot.",
		},
		{
			Name: "obstacle.velocity", Field: func(c *Config) any { return &c.Obstacle.Velocity }, Default: []float64{-0.2, 0},
			Unit: "m/s", Description: "The obstacle's constant velocity.",
		},
		{
			Name: "obstacle.radius", Field: func(c *Config) any { return &c.Obstacle.Radius }, Default: 0.2146,
			Range: AtLeast(0), Unit: "m", Description: "A tip, or with filter.avoid any link, nearer than this to the obstacle's centre has collided.",
		},
		{
			Name: "obstacle.radii", Field: func(c *Config) any { return &c.Obstacle.Radii },
			Range: AtLeast(0), Unit: "m", Description: "A radius for each obstacle, in place of obstacle.radius.",
		},
		{
			Name: "obstacle.appears", Field: func(c *Config) any { return &c.Obstacle.Appears }, Range: AtLeast(0),
			Unit: "s", Description: "When each obstacle comes into being, at obstacle.position. Nothing knows of it earlier. Empty means zero.",
		},
		{
			Name: "obstacle.error", Field: func(c *Config) any { return &c.Obstacle.Error }, Range: Between(0, collision.MaxSize),
			Unit: "m", Description: "Bound on how far an obstacle may be from its stated course. filter.avoid keeps that much more room.",
		},
		{
			Name: "task.dimensions", Field: func(c *Config) any { return &c.Task.Dimensions }, Default: 2,
			Range: Between(2, 3), Description: "Coordinates of a point: 2 for across and up (a URDF's x and z), 3 for a URDF's x, y and z.",
		},
		{
			Name: "task.link", Field: func(c *Config) any { return &c.Task.Link },
			Description: "The URDF's link that must avoid the obstacles, and that carries the load. Empty means the one most joints from the root.",
		},
		{
			Name: "task.point", Field: func(c *Config) any { return &c.Task.Point }, Unit: "m",
			Description: "The point of that link, in its frame. Empty means its centre of mass, or its origin if it has no mass.",
		},
		{
			Name: "task.steps", Field: func(c *Config) any { return &c.Task.Steps }, Default: 250,
			Range: Between(1, MaxSteps), Unit: "periods", Description: "Length of an episode.",
		},
		{
			Name: "task.start", Field: func(c *Config) any { return &c.Task.Start }, Default: []float64{2.5, 0},
			Unit: "rad, rad/s", Description: "The state from which sim and the simulated plant start.",
		},
		{
			Name: "task.start_min", Field: func(c *Config) any { return &c.Task.StartMin }, Default: []float64{-2.5, 0},
			Unit: "rad, rad/s", Description: "Lower end of the range of starts, for train and eval.",
		},
		{
			Name: "task.start_max", Field: func(c *Config) any { return &c.Task.StartMax }, Default: []float64{2.5, 0},
			Unit: "rad, rad/s", Description: "Upper end of the range of starts.",
		},
		{
			Name: "task.state_weights", Field: func(c *Config) any { return &c.Task.StateWeights }, Default: []float64{6, 1},
			Range: AtLeast(0), Description: "Weight of each squared state in the task cost.",
		},
		{
			Name: "task.input_weight", Field: func(c *Config) any { return &c.Task.InputWeight }, Default: 0.01,
			Range: AtLeast(0), Description: "Weight of the squared input in the task cost.",
		},
		{
			Name: "task.input_change_weight", Field: func(c *Config) any { return &c.Task.InputChangeWeight }, Default: 0.2,
			Range: AtLeast(0), Description: "Weight of the squared change of input in the task cost.",
		},
		{
			Name: "plant.urdf", Field: func(c *Config) any { return &c.Plant.URDF }, Follows: "model.urdf", Locate: LocateRobot,
			Description: "The simulated robot's true URDF, with the joints of model.urdf.",
		},
		{
			Name: "plant.mass", Field: func(c *Config) any { return &c.Plant.Mass }, Follows: "model.mass",
			Range: Above(0), Unit: "kg", Description: "The simulated pendulum's true mass.",
		},
		{
			Name: "plant.length", Field: func(c *Config) any { return &c.Plant.Length }, Follows: "model.length",
			Range: Above(0), Unit: "m", Description: "Its true length.",
		},
		{
			Name: "plant.damping", Field: func(c *Config) any { return &c.Plant.Damping }, Follows: "model.damping",
			Range: AtLeast(0), Unit: "N m s/rad", Description: "Its true viscous friction.",
		},
		{
			Name: "plant.coulomb_friction", Field: func(c *Config) any { return &c.Plant.CoulombFriction },
			Range: AtLeast(0), Unit: "N m", Description: "Dry friction at each driven joint. If above zero, it takes the place of model.friction.",
		},
		{
			Name: "plant.delay", Field: func(c *Config) any { return &c.Plant.Delay }, Follows: "model.delay",
			Range: AtLeast(0), Unit: "s", Description: "Time from a command to its effect.",
		},
		{
			Name: "plant.noise", Field: func(c *Config) any { return &c.Plant.Noise }, Default: []float64{0, 0},
			Range: AtLeast(0), Unit: "rad, rad/s", Description: "Standard deviation of the sensor's error in each state.",
		},
		{
			Name: "plant.seed", Field: func(c *Config) any { return &c.Plant.Seed },
			Range: Range{Max: math.Inf(1), OpenMax: true}, Description: "Seed of the sensor noise.",
		},
		{
			Name: "policy.file", Field: func(c *Config) any { return &c.PolicyFile }, Default: "pendulum", Locate: LocatePolicy,
			Description: "The policy: a shipped one's name, a path relative to the config file, or none.",
		},
	}
}

func (c *Config) checkTask() error {
	states := c.Names().States
	if err := c.checkLengthsIfGiven([]string{"x", "y", "z"}, "task.point"); err != nil {
		return err
	}
	if err := c.checkObstacles(); err != nil {
		return err
	}
	if err := c.checkLengths(states, "task.start", "task.start_min", "task.start_max", "task.state_weights", "plant.noise"); err != nil {
		return err
	}
	for i, low := range c.Task.StartMin {
		if high := c.Task.StartMax[i]; low > high {
			return c.Errorf("task.start_min", "task.start_min has %s at %v, but must not be above task.start_max, %v", states[i], low, high)
		}
	}
	if longest := plant.MaxDelay * c.Model.DT; c.Plant.Delay > longest {
		return c.Errorf("plant.delay", "plant.delay is %v, but must be at most %d periods, %v s", c.Plant.Delay, plant.MaxDelay, longest)
	}
	if c.PolicyFile == "" {
		return c.Errorf("policy.file", "policy.file is empty, but must be a name, a path or %s", NoPolicy)
	}
	return nil
}

func (c *Config) checkObstacles() error {
	if c.Obstacle.Count == 0 {
		return nil
	}
	checkEach := func(key string, list []float64) error {
		if len(list) > 0 && len(list) != c.Obstacle.Count {
			return c.Errorf(key, "%s has %s, but obstacle.count is %d", key, values(len(list)), c.Obstacle.Count)
		}
		return nil
	}
	if err := cmp.Or(checkEach("obstacle.radii", c.Obstacle.Radii), checkEach("obstacle.appears", c.Obstacle.Appears)); err != nil {
		return err
	}
	return c.checkLengths(c.obstacleCoordinates(), "obstacle.position", "obstacle.velocity")
}

// obstacleCoordinates names the entries of a list that has a point for each obstacle.
func (c *Config) obstacleCoordinates() []string {
	axes := []string{"x", "y", "z"}[:c.Task.Dimensions]
	if c.Obstacle.Count == 1 {
		return axes
	}
	var names []string
	for i := range c.Obstacle.Count {
		for _, axis := range axes {
			names = append(names, fmt.Sprint(axis, i+1))
		}
	}
	return names
}
