package config

import (
	"cmp"
	"slices"

	"github.com/safeboost/safeboost/core/urdf"
)

// largestExtra bounds a load, its distance, a friction and a rotor's inertia.
const largestExtra = 1e6

func robotParams() []Param {
	return []Param{
		{
			Name: "model.srdf", Field: func(c *Config) any { return &c.Model.SRDF }, Locate: InFolder,
			Description: "MoveIt's list of the pairs of links that may touch, for filter.avoid: a path relative to the config file. Empty means none.",
		},
		{
			Name: "model.locked", Field: func(c *Config) any { return &c.Model.Locked },
			Description: "Joints of the URDF that are held at zero, or at the nearest limit, and have no state. Mimic joints must be among them.",
		},
		{
			Name: "model.load", Field: func(c *Config) any { return &c.Model.Load }, Range: Between(0, largestExtra),
			Unit: "kg", Description: "A point mass that task.link is known to carry, beyond what the URDF has.",
		},
		{
			Name: "model.load_centre", Field: func(c *Config) any { return &c.Model.LoadCentre }, Range: Between(-largestExtra, largestExtra),
			Unit: "m", Description: "Where model.load and plant.load are, in that link's frame. Empty means its origin.",
		},
		{
			Name: "model.friction", Field: func(c *Config) any { return &c.Model.Friction }, Range: Between(0, largestExtra),
			Unit: "N m", Description: "Dry friction of each joint of the URDF. Empty means none.",
		},
		{
			Name: "model.rotor_inertia", Field: func(c *Config) any { return &c.Model.RotorInertia }, Range: Between(0, largestExtra),
			Unit: "kg m^2", Description: "Inertia of each joint's rotor, times its gear ratio squared. Empty means none.",
		},
		{
			Name: "plant.load", Field: func(c *Config) any { return &c.Plant.Load }, Follows: "model.load", Range: Between(0, largestExtra),
			Unit: "kg", Description: "The simulated robot's true load, in place of model.load.",
		},
	}
}

// Robot returns model.urdf with its joints locked, and without [Config.Extras]. It is nil if there is none that loads.
func (c *Config) Robot() *urdf.Robot {
	m, _ := c.mechanism() // Validate reports a robot that does not load
	return m.robot
}

// Extras returns what the robot is believed to have beyond its URDF.
func (c *Config) Extras() urdf.Extras { return c.extras(c.Robot()) }

func (c *Config) extras(robot *urdf.Robot) urdf.Extras {
	e := urdf.Extras{
		LoadLink: cmp.Or(c.Task.Link, robot.End()), LoadMass: c.Model.Load,
		Friction: slices.Clone(c.Model.Friction), RotorInertia: slices.Clone(c.Model.RotorInertia),
	}
	copy(e.LoadCentre[:], c.Model.LoadCentre)
	return e
}
