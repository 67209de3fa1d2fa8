package config

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/core/urdf"
)

// robotDefaults returns the defaults that a URDF robot has in place of the pendulum's.
func (c *Config) robotDefaults(m mechanism) map[string]any {
	joints := m.robot.Joints()
	n := len(joints)
	xMin, xMax := make([]float64, 2*n), make([]float64, 2*n)
	for i, joint := range joints {
		xMin[i], xMax[i], xMin[n+i], xMax[n+i] = joint.Lower, joint.Upper, -joint.Velocity, joint.Velocity
	}
	var uMin, uMax []float64
	for _, name := range m.names.Driven {
		effort := min(max(joints[slices.Index(m.names.Joints, name)].Effort, 0), largestEffort)
		uMin, uMax = append(uMin, -effort), append(uMax, effort)
	}
	each := func(position, velocity float64) []float64 {
		return slices.Concat(slices.Repeat([]float64{position}, n), slices.Repeat([]float64{velocity}, n))
	}
	start, obstacles := m.target, 0
	if c.IsSet("task.start") {
		start = c.Task.Start
	}
	if c.IsSet("obstacle.position") && (c.Obstacle.Count > 0 || !c.IsSet("obstacle.count")) {
		obstacles = max(min(len(c.Obstacle.Position)/c.Task.Dimensions, MaxObstacles), 1)
	}
	q, r := each(50, 10), 0.1
	if c.HasServo() {
		q, r = each(100, 0.3), 0.001
	}
	return map[string]any{
		"limits.x_min": xMin, "limits.x_max": xMax, "limits.u_min": uMin, "limits.u_max": uMax,
		"filter.q": q, "filter.r": slices.Repeat([]float64{r}, len(uMax)),
		"task.start": slices.Clone(start), "task.start_min": slices.Clone(start), "task.start_max": slices.Clone(start),
		"task.state_weights": each(6, 1), "plant.noise": each(0, 0), "policy.file": NoPolicy,
		"obstacle.count": obstacles, "obstacle.velocity": orNil(make([]float64, obstacles*c.Task.Dimensions)),
	}
}

// RootLink returns the root link of model.urdf, or nothing if there is no robot that loads.
func (c *Config) RootLink() string {
	if m, err := c.mechanism(); err == nil && m.robot != nil {
		return m.robot.Root()
	}
	return ""
}

// largestEffort stands for an effort limit that a URDF leaves infinite.
const largestEffort = 1e9

// followRobot gives the keys that are not set a URDF robot's defaults, or the pendulum's once it is gone.
// A robot that does not load is left for [Config.Validate] to report, since a later key may mend it.
func (c *Config) followRobot() {
	var defaults map[string]any
	if c.Model.URDF != "" {
		m, err := c.mechanism()
		if err != nil {
			return
		}
		defaults = c.robotDefaults(m)
	}
	for _, p := range table {
		value, derived := defaults[p.Name]
		if !derived && slices.Contains(c.derived, p.Name) {
			value, _ = p.accept(p.Default)
		}
		if value != nil && !c.IsSet(p.Name) {
			c.field(p).Set(reflect.ValueOf(value))
		}
	}
	c.derived = nil
	for key := range defaults {
		c.derived = append(c.derived, key)
	}
}

// followRobotWarnings keeps in Warnings those of the URDFs that the limits do not settle.
func (c *Config) followRobotWarnings() {
	c.Warnings = slices.DeleteFunc(c.Warnings, func(w string) bool { return slices.Contains(c.robotWarnings, w) })
	c.robotWarnings = nil
	if c.Model.URDF == "" {
		return
	}
	add := func(file string, robot *urdf.Robot) {
		for _, warning := range robot.Warnings(c.Limits.XMin, c.Limits.XMax) {
			c.robotWarnings = append(c.robotWarnings, file+": "+warning)
		}
	}
	m, _ := c.mechanism() // Validate reports a robot that does not load
	if add(c.Model.URDF, m.robot); m.trueRobot != m.robot {
		add(c.Plant.URDF, m.trueRobot)
	}
	c.robotWarnings = append(c.robotWarnings, c.avoidWarnings(m.robot)...)
	c.Warnings = append(c.Warnings, c.robotWarnings...)
}

// checkKindOfModel refuses the keys that the model would silently ignore.
func (c *Config) checkKindOfModel() error {
	if c.Model.URDF == "" {
		return c.refuseChanged("needs model.urdf", "plant.urdf", "task.link", "task.point", "command.interface",
			"model.srdf", "model.locked", "model.load", "model.load_centre", "model.friction", "model.rotor_inertia", "plant.load")
	}
	return c.refuseChanged("is for the built-in pendulum: with model.urdf, change the URDF, or give the simulated truth as plant.urdf",
		"model.mass", "model.length", "model.damping", "plant.mass", "plant.length", "plant.damping",
		"ranges.plant.mass", "ranges.plant.length", "ranges.plant.damping")
}

// refuseChanged returns an error for the first of the keys that does not have its default.
func (c *Config) refuseChanged(why string, keys ...string) error {
	paper := Default()
	for _, key := range keys {
		given, _ := c.Get(key)
		if unset, _ := paper.Get(key); Format(given) != Format(unset) {
			return c.Errorf(key, "%s %s", key, why)
		}
	}
	return nil
}

// placeTip gives the task the true mechanism's tip, since that is the one that collides.
func (c *Config) placeTip(t *task.Task, m mechanism) error {
	if m.robot == nil {
		t.Tip, t.Skeleton = c.pendulumView()
		return nil
	}
	var point *task.Point
	if len(c.Task.Point) > 0 {
		point = (*task.Point)(c.Task.Point)
	}
	tip, err := m.trueRobot.Point(cmp.Or(c.Task.Link, m.trueRobot.End()), point)
	if err != nil {
		return c.Errorf("task.link", "task.link: %w", err)
	}
	if t.Tip, t.Skeleton = tip, m.trueRobot.Skeleton; t.Dimensions == 2 {
		t.Tip, t.Skeleton = mapped(t.Tip, t.Skeleton, func(p task.Point) task.Point { return task.Point{p[0], p[2]} })
	}
	return nil
}

func (c *Config) pendulumView() (tipFunc, skeletonFunc) {
	truth := c.truePendulum()
	if c.Task.Dimensions == 2 {
		return truth.Tip, truth.Skeleton
	}
	return mapped(truth.Tip, truth.Skeleton, func(p task.Point) task.Point { return task.Point{p[0], 0, p[1]} })
}

type (
	tipFunc      = func([]float64) task.Point
	skeletonFunc = func([]float64) [][2]task.Point
)

func mapped(tip tipFunc, skeleton skeletonFunc, view func(task.Point) task.Point) (tipFunc, skeletonFunc) {
	return func(x []float64) task.Point { return view(tip(x)) }, func(x []float64) [][2]task.Point {
		segments := skeleton(x)
		for i, s := range segments {
			segments[i] = [2]task.Point{view(s[0]), view(s[1])}
		}
		return segments
	}
}
