package config

import "github.com/safeboost/safeboost/core/plant"

// Ranges holds the keys ranges.*, from which train and eval draw. An empty list stands for the one value that sim uses.
type Ranges struct {
	PositionMin, PositionMax, VelocityMin, VelocityMax []float64
	Mirror                                             bool
	// Each of these is a least and a greatest value.
	Mass, Length, Damping, CoulombFriction, Delay []float64
	NoiseMin, NoiseMax                            []float64
}

func rangeParams() []Param {
	return []Param{
		{
			Name: "ranges.obstacle.position_min", Field: func(c *Config) any { return &c.Ranges.PositionMin },
			Unit: "m", Description: "Lower end of the range of obstacle.position, for train and eval.",
		},
		{
			Name: "ranges.obstacle.position_max", Field: func(c *Config) any { return &c.Ranges.PositionMax },
			Unit: "m", Description: "Its upper end.",
		},
		{
			Name: "ranges.obstacle.velocity_min", Field: func(c *Config) any { return &c.Ranges.VelocityMin },
			Unit: "m/s", Description: "Lower end of the range of obstacle.velocity.",
		},
		{
			Name: "ranges.obstacle.velocity_max", Field: func(c *Config) any { return &c.Ranges.VelocityMax },
			Unit: "m/s", Description: "Its upper end.",
		},
		{
			Name: "ranges.obstacle.mirror", Field: func(c *Config) any { return &c.Ranges.Mirror },
			Description: "In half of the episodes, the obstacles come from the other side: x and its velocity change sign.",
		},
		{
			Name: "ranges.plant.mass", Field: func(c *Config) any { return &c.Ranges.Mass },
			Range: Above(0), Unit: "kg", Description: "Least and greatest plant.mass.",
		},
		{
			Name: "ranges.plant.length", Field: func(c *Config) any { return &c.Ranges.Length },
			Range: Above(0), Unit: "m", Description: "Least and greatest plant.length.",
		},
		{
			Name: "ranges.plant.damping", Field: func(c *Config) any { return &c.Ranges.Damping },
			Range: AtLeast(0), Unit: "N m s/rad", Description: "Least and greatest plant.damping.",
		},
		{
			Name: "ranges.plant.coulomb_friction", Field: func(c *Config) any { return &c.Ranges.CoulombFriction },
			Range: AtLeast(0), Unit: "N m", Description: "Least and greatest plant.coulomb_friction.",
		},
		{
			Name: "ranges.plant.delay", Field: func(c *Config) any { return &c.Ranges.Delay },
			Range: AtLeast(0), Unit: "s", Description: "Least and greatest plant.delay.",
		},
		{
			Name: "ranges.plant.noise_min", Field: func(c *Config) any { return &c.Ranges.NoiseMin },
			Range: AtLeast(0), Unit: "rad, rad/s", Description: "Lower end of the range of plant.noise.",
		},
		{
			Name: "ranges.plant.noise_max", Field: func(c *Config) any { return &c.Ranges.NoiseMax },
			Range: AtLeast(0), Unit: "rad, rad/s", Description: "Its upper end.",
		},
	}
}

// interval is a range of one number, and box a range of a list. Each points to the value that is drawn from it.
type (
	interval struct {
		key   string
		ends  []float64
		value *float64
	}
	box struct {
		key       string // without _min and _max
		low, high []float64
		value     *[]float64
	}
)

func (c *Config) intervals() []interval {
	r, p := &c.Ranges, &c.Plant
	return []interval{
		{"ranges.plant.mass", r.Mass, &p.Mass},
		{"ranges.plant.length", r.Length, &p.Length},
		{"ranges.plant.damping", r.Damping, &p.Damping},
		{"ranges.plant.coulomb_friction", r.CoulombFriction, &p.CoulombFriction},
		{"ranges.plant.delay", r.Delay, &p.Delay},
	}
}

func (c *Config) boxes() []box {
	r := &c.Ranges
	boxes := []box{{"ranges.plant.noise", r.NoiseMin, r.NoiseMax, &c.Plant.Noise}}
	if c.Obstacle.Count == 0 {
		return boxes
	}
	return append(boxes,
		box{"ranges.obstacle.position", r.PositionMin, r.PositionMax, &c.Obstacle.Position},
		box{"ranges.obstacle.velocity", r.VelocityMin, r.VelocityMax, &c.Obstacle.Velocity})
}

func (c *Config) checkRanges() error {
	for _, in := range c.intervals() {
		if len(in.ends) > 0 && (len(in.ends) != 2 || in.ends[0] > in.ends[1]) {
			return c.Errorf(in.key, "%s is %s, but must be [least, greatest]", in.key, Format(in.ends))
		}
	}
	if longest := plant.MaxDelay * c.Model.DT; len(c.Ranges.Delay) > 0 && c.Ranges.Delay[1] > longest {
		return c.Errorf("ranges.plant.delay", "ranges.plant.delay reaches %v, but must be at most %d periods, %v s",
			c.Ranges.Delay[1], plant.MaxDelay, longest)
	}
	for _, b := range c.boxes() {
		if len(b.low)+len(b.high) == 0 {
			continue
		}
		names, lowKey, highKey := c.obstacleCoordinates(), b.key+"_min", b.key+"_max"
		if b.value == &c.Plant.Noise {
			names = c.Names().States
		}
		if err := c.checkLengths(names, lowKey, highKey); err != nil {
			return err
		}
		for i, low := range b.low {
			if low > b.high[i] {
				return c.Errorf(lowKey, "%s has %s at %v, but must not be above %s, %v", lowKey, names[i], low, highKey, b.high[i])
			}
		}
	}
	return nil
}
