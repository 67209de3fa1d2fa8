package autoconfig

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/loop"
)

const (
	usualObstacleError = 0.02
	// A target that init chooses is clear with each joint off by usualMargin or, once they are sized, by its margin. If it has to be
	// moved, it is given spareMargin more where that can be done. Both are in radians.
	usualMargin, spareMargin = 0.02, 0.08
	// So many poses are tried for a target, and so many in a row must be clear for a range of starts.
	targetTries, startTries = 20_000, 4000
)

// chooseAvoid turns filter.avoid on, if the robot has geometry. The source is the file that the user named.
func (d *draft) chooseAvoid(source string) (err error) {
	switch {
	case d.err != nil || d.isGiven("filter.avoid") && !d.config.Filter.Avoid:
		return d.err
	case !d.config.Robot().HasCollisions() && !d.isGiven("filter.avoid"):
		d.choose("filter.avoid", false, "The URDF has no geometry to keep clear.")
		d.warn("no link that moves has a <collision>, so filter.avoid is off, and nothing keeps the robot from hitting the world, an obstacle or itself")
		return d.err
	}
	d.choose("filter.avoid", true, "The whole robot keeps clear of obstacles, of itself, and of the URDF's fixed links. Add the table and the walls to the URDF.")
	d.guess("obstacle.error", usualObstacleError, "How far an obstacle may be from where its tracker has it, and from a straight course, in metres.")
	d.chooseSRDF(source)
	if err = d.vetSRDF(); err == nil {
		d.geometry, err = d.config.CollisionModel()
	}
	if err != nil {
		return fmt.Errorf("%w; with `--set filter.avoid=false` init reads no geometry, and nothing is kept clear", err)
	}
	return d.err
}

// problem is for sizing, which is quicker and no less demanding with nothing in the way.
func (d *draft) problem() (*loop.Problem, error) {
	if d.err != nil {
		return nil, d.err
	}
	c := d.config.Clone()
	c.Filter.Avoid = false
	return c.Problem()
}

// clearance judges poses, with each joint off by up to its margin.
type clearance struct{ *collision.Checker }

func (c clearance) worst(q []float64, room float64) collision.Approach {
	return c.Worst(collision.Stay{Positions: q}, collision.Scope{Static: true, Margins: true}, room)
}

func (c clearance) isClear(q []float64) bool { return c.worst(q, 0).Room >= 0 }

// moveTarget replaces a guessed target that is not clear. Only a robot with a motor at each joint can rest wherever it is put.
func (d *draft) moveTarget(margins []float64) error {
	if d.geometry == nil || d.isGiven("model.target") || len(d.driven()) < len(d.joints) {
		return d.err
	}
	checker, err := collision.NewChecker(d.geometry, margins)
	if err != nil {
		return err
	}
	c, home := clearance{checker}, slices.Clone(d.config.Model.Target)
	if c.isClear(home) {
		return d.err
	}
	pair := c.Contact(c.worst(home, 0)).Pair()
	for _, spare := range []float64{spareMargin, 0} {
		roomy, err := collision.NewChecker(d.geometry, floats.AddTo(make([]float64, len(home)), margins, d.each(func(j joint) float64 { return j.scale(spare) })))
		if err != nil {
			return err
		}
		if target := d.nearest(home, func(q []float64) bool { return c.isClear(q) && clearance{roomy}.isClear(q) }); target != nil {
			d.guess("model.target", target, "A clear pose near %v, where %q would be too close. %s", home, pair, targetCaution)
			break
		}
	}
	return d.err
}

const targetCaution = "The robot goes here until it gets another target. Only what the URDF has was checked for collisions."

// nearest returns a pose that is good, well inside the limits and near to home, or nil. It searches ever further out.
func (d *draft) nearest(home []float64, good func([]float64) bool) []float64 {
	random, q := rand.New(rand.NewPCG(1, 0)), slices.Clone(home)
	for try := range targetTries {
		for i, j := range d.joints {
			reach, room := j.scale(math.Pi*float64(try)/targetTries), j.room()
			low, high := max(home[i]-reach, j.SoftLower+room), min(home[i]+reach, j.SoftUpper-room)
			q[i] = j.round(low + (high-low)*random.Float64())
		}
		if !good(q) {
			continue
		}
		for i, moved := range q { // most joints need not have moved
			if q[i] = home[i]; !good(q) {
				q[i] = moved
			}
		}
		return q
	}
	return nil
}

// keepClear fits the target and the range of starts to the margins that were sized.
func (d *draft) keepClear() error {
	if d.geometry == nil || d.err != nil {
		return d.err
	}
	p, err := d.config.Problem()
	if err != nil {
		return err
	}
	avoid, err := p.Avoid()
	if err != nil {
		return err
	}
	checker, err := collision.NewChecker(avoid.Model, avoid.Margins)
	if err != nil {
		return err
	}
	c := clearance{checker}
	if d.config.HasServo() && avoid.Margins != nil && !c.isClear(d.config.Model.Target) {
		if err := d.moveTarget(avoid.Margins); err != nil {
			return err
		}
		d.writeStarts(armReach)
	}
	if worst := c.worst(d.config.Model.Target, 0); worst.Room < 0 {
		d.warn("at model.target %q are too close, so the robot will rest short of it: give another by --set", c.Contact(worst).Pair())
	} else if !d.isGiven("task.start_min") && !d.isGiven("task.start_max") {
		d.narrowStarts(c)
	}
	return d.err
}

// narrowStarts draws poses from the range of starts. For each that is not clear, it pulls in the end that did most to close the gap.
func (d *draft) narrowStarts(c clearance) {
	n, target, random := len(d.joints), d.config.Model.Target, rand.New(rand.NewPCG(1, 0))
	low, high := slices.Clone(d.config.Task.StartMin), slices.Clone(d.config.Task.StartMax)
	q, gradient, blame, narrowed := make([]float64, n), make([]float64, n), make([]float64, n), false
	for try := 0; try < startTries; try++ {
		for i := range q {
			share := min(max(2*random.Float64()-0.5, 0), 1) // often at an end
			if try < 2 {
				share = float64(try)
			}
			q[i] = low[i] + (high[i]-low[i])*share
		}
		worst := c.worst(q, 0)
		if worst.Room >= 0 {
			continue
		}
		c.Gradient(gradient, worst)
		for i := range blame {
			away := q[i] - target[i]
			blame[i] = max(-gradient[i]*away, 0) + 1e-3*math.Abs(away)
		}
		i, end := floats.MaxIdx(blame), high
		if blame[i] == 0 {
			break
		} else if q[i] < target[i] {
			end = low
		}
		away := rounded(0.8*math.Abs(q[i]-target[i]), math.Floor)
		if away < d.joints[i].scale(0.005) {
			away = 0
		}
		end[i], try, narrowed = math.Round((target[i]+math.Copysign(away, q[i]-target[i]))*1e9)/1e9, -1, true
	}
	if narrowed {
		d.choose("task.start_min", low, "%s It is narrowed until %d random poses in it were clear.", startsReason, startTries)
		d.choose("task.start_max", high, "Its upper end.")
	}
}
