package config

import (
	"slices"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/plant"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
)

// Names returns the names of the model's joints, states and inputs. It has none of a robot that does not load.
func (c *Config) Names() loop.Names {
	m, _ := c.mechanism()
	return m.names
}

// Problem validates the config and builds what it describes. Later changes to the config do not reach the result.
// Whether the starts are feasible is left to [Config.CheckStart] and [Config.CheckStartRange], since not every user has starts.
func (c *Config) Problem() (*loop.Problem, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	c = c.Clone()
	shape, err := psf.ParseShape(c.Schedule.Shape)
	if err != nil {
		return nil, err
	}
	terminal, err := psf.ParseTerminal(c.Filter.Terminal)
	if err != nil {
		return nil, err
	}
	m, err := c.mechanism()
	if err != nil {
		return nil, err
	}
	p := &loop.Problem{
		Dynamics: m.dynamics, Period: c.Model.DT, Substeps: c.Model.Substeps, Names: m.names, Servo: c.servo(m),
		Filter: psf.Settings{
			Horizon: c.Filter.Horizon, Terminal: terminal, Supply: c.Filter.Supply, Delay: c.Model.Delay, RestWeight: c.Filter.RestWeight,
			Limits:   psf.Limits{StateMin: c.Limits.XMin, StateMax: c.Limits.XMax, InputMin: c.Limits.UMin, InputMax: c.Limits.UMax},
			Cost:     psf.Cost{State: c.Filter.Q, Input: c.Filter.R},
			Schedule: psf.Schedule{Shape: shape, RhoBar: c.Schedule.RhoBar, Epsilon: c.Schedule.Epsilon, RhoMax: c.Schedule.RhoMax},
		},
		Task: task.Task{
			Steps:      c.Task.Steps,
			Weights:    task.Weights{State: c.Task.StateWeights, Input: c.Task.InputWeight, InputChange: c.Task.InputChangeWeight},
			Dimensions: c.Task.Dimensions, Joints: len(m.names.Joints),
		},
		Nominal: c.caseFrom(c.Task.Start),
		Draw:    c.draw,
	}
	if slices.ContainsFunc(slices.Concat(m.target, m.hold), func(v float64) bool { return v != 0 }) {
		p.Task.Target, p.Task.Hold = slices.Clone(m.target), slices.Clone(m.hold)
	}
	if err := c.placeTip(&p.Task, m); err != nil {
		return nil, err
	}
	if p.Filter.Avoid, err = c.avoid(); err != nil {
		return nil, err
	}
	if err := c.tighten(p); err != nil {
		return nil, err
	}
	if _, err := p.NewFilter(); err != nil {
		return nil, err
	}
	return p, nil
}

func (c *Config) truePendulum() model.Pendulum {
	return model.Pendulum{Mass: c.Plant.Mass, Length: c.Plant.Length, Damping: c.Plant.Damping, Gravity: c.Model.Gravity}
}

// caseFrom is for a config that is valid.
func (c *Config) caseFrom(start []float64) loop.Case {
	m, _ := c.mechanism()
	truth := plant.Settings{Dynamics: m.trueDynamics, Delay: c.Plant.Delay, Seed: uint64(c.Plant.Seed)}
	if m.robot == nil {
		truth.Dynamics = c.truePendulum()
	} else if c.Plant.CoulombFriction > 0 {
		truth.Dynamics = m.frictionless
	}
	truth.Friction.Effort = c.Plant.CoulombFriction
	for _, joint := range m.names.Driven {
		truth.Friction.Speeds = append(truth.Friction.Speeds, len(m.names.Joints)+slices.Index(m.names.Joints, joint))
	}
	if slices.Max(c.Plant.Noise) > 0 {
		truth.Noise = c.Plant.Noise
	}
	drawn := loop.Case{Start: start, Obstacles: c.obstacles(), Appears: c.appears(), Plant: truth}
	if m.robot == nil {
		drawn.Tip, _ = c.pendulumView()
	}
	return drawn
}

func (c *Config) obstacles() []task.Obstacle {
	obstacles, size := make([]task.Obstacle, c.Obstacle.Count), c.Task.Dimensions
	for i := range obstacles {
		o := &obstacles[i]
		copy(o.Position[:size], c.Obstacle.Position[i*size:])
		copy(o.Velocity[:size], c.Obstacle.Velocity[i*size:])
		if o.Radius = c.Obstacle.Radius; len(c.Obstacle.Radii) > 0 {
			o.Radius = c.Obstacle.Radii[i]
		}
	}
	return obstacles
}
