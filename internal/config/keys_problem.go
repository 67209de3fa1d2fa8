package config

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/safeboost/safeboost/core/psf"
)

const versionKey = "config_version"

// Model holds the keys model.*: what the filter believes.
type Model struct {
	Inputs, Locked                                  []string
	Target, LoadCentre, Friction, RotorInertia      []float64
	Substeps                                        int
	URDF, SRDF, Joint                               string
	Mass, Length, Damping, Gravity, DT, Delay, Load float64
}

// Limits holds the keys limits.*.
type Limits struct{ XMin, XMax, UMin, UMax, Effort []float64 }

// Filter holds the keys filter.*.
type Filter struct {
	Horizon            int
	Q, R               []float64
	Terminal           string
	Supply, RestWeight float64
	Avoid              bool
}

// Schedule holds the keys schedule.*.
type Schedule struct {
	Shape                   string
	RhoBar, Epsilon, RhoMax float64
}

func problemParams() []Param {
	const certificate = "for J to be a certificate"
	inf := math.Inf(1)
	return []Param{
		{
			Name: versionKey, Field: func(c *Config) any { return &c.Version }, Default: Version,
			Range: Between(1, Version).Because("in this release: the file needs a newer safeboost"), Description: "Version of the config format.",
		},
		{
			Name: "model.urdf", Field: func(c *Config) any { return &c.Model.URDF }, Locate: LocateRobot,
			Description: "A robot in place of the built-in pendulum: a shipped URDF's name, or a path relative to the config file. It changes the defaults that docs/models.md lists.",
		},
		{
			Name: "model.inputs", Field: func(c *Config) any { return &c.Model.Inputs },
			Description: "The driven joints, in the order of the inputs. Empty means all.",
		},
		{
			Name: "model.target", Field: func(c *Config) any { return &c.Model.Target }, Unit: "rad or m",
			Description: "The position of each joint at rest. Empty means zero.",
		},
		{
			Name: "model.joint", Field: func(c *Config) any { return &c.Model.Joint }, Default: "pivot",
			Description: "Name of the pendulum's joint in joint_states.",
		},
		{
			Name: "model.mass", Field: func(c *Config) any { return &c.Model.Mass }, Default: 0.2,
			Range: Above(0), Unit: "kg", Description: "Mass at the pendulum's tip.",
		},
		{
			Name: "model.length", Field: func(c *Config) any { return &c.Model.Length }, Default: 0.5,
			Range: Above(0), Unit: "m", Description: "Distance from the pivot to the tip.",
		},
		{
			Name: "model.damping", Field: func(c *Config) any { return &c.Model.Damping }, Default: 0.02,
			Range: AtLeast(0), Unit: "N m s/rad", Description: "Viscous friction at the pivot.",
		},
		{
			Name: "model.gravity", Field: func(c *Config) any { return &c.Model.Gravity }, Default: 9.81,
			Range: AtLeast(0), Unit: "m/s^2", Description: "Acceleration of gravity.",
		},
		{
			Name: "model.dt", Field: func(c *Config) any { return &c.Model.DT }, Default: 0.05,
			Range: Between(1e-5, 60), Unit: "s", Description: "Control period.",
		},
		{
			Name: "model.substeps", Field: func(c *Config) any { return &c.Model.Substeps }, Default: 1,
			Range: Between(1, 100), Description: "Runge-Kutta steps in a period. A fast or strongly damped robot needs several.",
		},
		{
			Name: "model.delay", Field: func(c *Config) any { return &c.Model.Delay },
			Range: AtLeast(0), Unit: "s", Description: "Known time from a measurement to the effect of its command, which the filter compensates.",
		},
		{
			Name: "limits.x_min", Field: func(c *Config) any { return &c.Limits.XMin }, Default: []float64{-2.6, -20},
			Range: Range{Min: -inf, Max: inf, OpenMax: true}, Unit: "rad, rad/s", Description: "Lower limit of each state; -.inf for none.",
		},
		{
			Name: "limits.x_max", Field: func(c *Config) any { return &c.Limits.XMax }, Default: []float64{2.6, 20},
			Range: Range{Min: -inf, Max: inf, OpenMin: true}, Unit: "rad, rad/s", Description: "Upper limit of each state; .inf for none.",
		},
		{
			Name: "limits.u_min", Field: func(c *Config) any { return &c.Limits.UMin }, Default: []float64{-3},
			Unit: "N m", Description: "Lower limit of each input. With command.interface it is an acceleration, in rad/s^2.",
		},
		{
			Name: "limits.u_max", Field: func(c *Config) any { return &c.Limits.UMax }, Default: []float64{3},
			Unit: "N m", Description: "Upper limit of each input, likewise.",
		},
		{
			Name: "filter.horizon", Field: func(c *Config) any { return &c.Filter.Horizon }, Default: 20,
			Range: Between(1, psf.MaxHorizon), Unit: "periods", Description: "N, the length of a plan.",
		},
		{
			Name: "filter.q", Field: func(c *Config) any { return &c.Filter.Q }, Default: []float64{50, 10},
			Range: Above(0).Because(certificate), Description: "Weight of each state in the filter's stage cost: the diagonal of Q.",
		},
		{
			Name: "filter.r", Field: func(c *Config) any { return &c.Filter.R }, Default: []float64{0.1},
			Range: Above(0).Because(certificate), Description: "Weight of each input in the filter's stage cost: the diagonal of R.",
		},
		{
			Name: "filter.terminal", Field: func(c *Config) any { return &c.Filter.Terminal }, Default: psf.Equality.String(),
			Choices:     []string{psf.Equality.String(), psf.LQR.String()},
			Description: "Where a plan must end: at the target, or in an ellipsoid around it.",
		},
		{
			Name: "filter.supply", Field: func(c *Config) any { return &c.Filter.Supply },
			Range: AtLeast(0), Description: "c in the term c |u_L|^2 that is added to the bound on J, so that a proposal can wake a system at rest.",
		},
		{
			Name: "filter.avoid", Field: func(c *Config) any { return &c.Filter.Avoid },
			Description: "Keep the whole robot clear of obstacles, of the URDF's fixed links and of itself. The robot is its URDF's collision elements, or the built-in pendulum's tip.",
		},
		{
			Name: "schedule.shape", Field: func(c *Config) any { return &c.Schedule.Shape }, Default: psf.Smooth.String(),
			Choices:     []string{psf.Smooth.String(), psf.Linear.String(), psf.Fixed.String(), psf.None.String()},
			Description: "How rho rises from rho_bar to rho_max: by a smoothstep, by the paper's ramp, or not at all. With none, J has no bound, so nothing guarantees that the loop is stable.",
		},
		{
			Name: "schedule.rho_bar", Field: func(c *Config) any { return &c.Schedule.RhoBar }, Default: 0.5,
			Range:       Range{Max: 1, OpenMax: true, Why: "for the loop to be stable"},
			Description: "rho for small proposals. J* must fall by (1 - rho) times the last stage cost.",
		},
		{
			Name: "schedule.epsilon", Field: func(c *Config) any { return &c.Schedule.Epsilon }, Default: 0.05,
			Range: Above(0), Unit: "N m", Description: "Size of proposal at which rho starts to rise. It reaches rho_max at twice this size.",
		},
		{
			Name: "schedule.rho_max", Field: func(c *Config) any { return &c.Schedule.RhoMax }, Default: 10,
			Range: AtLeast(1), Description: "rho for large proposals. Above 1, J* may rise.",
		},
	}
}

func (c *Config) checkProblem() error {
	if strings.TrimSpace(c.Model.Joint) == "" {
		return c.Errorf("model.joint", "model.joint is empty, but must be the joint's name")
	}
	if longest := psf.MaxDelay * c.Model.DT; c.Model.Delay > longest {
		return c.Errorf("model.delay", "model.delay is %v, but must be at most %d periods, %v s", c.Model.Delay, psf.MaxDelay, longest)
	}
	m, err := c.mechanism()
	if err != nil {
		return err
	}
	if err := cmp.Or(c.checkKindOfModel(), c.checkServoKeys()); err != nil {
		return err
	}
	names := m.names
	if err := c.checkLengths(names.States, "limits.x_min", "limits.x_max", "filter.q"); err != nil {
		return err
	}
	if err := c.checkLengths(names.Inputs, "limits.u_min", "limits.u_max", "filter.r"); err != nil {
		return err
	}
	return cmp.Or(c.checkTarget(m), c.checkServo(m), c.checkHold(m))
}

// checkLengths checks that each key's list has a value for each of the names.
func (c *Config) checkLengths(names []string, keys ...string) error {
	for _, key := range keys {
		value, err := c.Get(key)
		if err != nil {
			return err
		}
		if list, _ := value.([]float64); len(list) != len(names) {
			return c.Errorf(key, "%s has %s, but needs %d (%s)", key, values(len(list)), len(names), strings.Join(names, ", "))
		}
	}
	return nil
}

// checkLengthsIfGiven is checkLengths for keys whose lists may be empty.
func (c *Config) checkLengthsIfGiven(names []string, keys ...string) error {
	return c.checkLengths(names, slices.DeleteFunc(keys, func(key string) bool {
		value, _ := c.Get(key)
		list, _ := value.([]float64)
		return len(list) == 0
	})...)
}

func values(count int) string {
	if count == 1 {
		return "1 value"
	}
	return fmt.Sprintf("%d values", count)
}
