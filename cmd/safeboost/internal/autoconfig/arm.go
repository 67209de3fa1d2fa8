package autoconfig

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/servo"
)

const (
	longestPeriod = 0.02
	// Without a limit from a file, a joint turns at usualSpeed, and takes fastestRise seconds to reach its speed, or has usualAcceleration.
	usualSpeed, usualAcceleration, fastestRise = 1.0, 10.0, 0.2
	// longestBraking bounds the time from full speed to rest, and so the horizon.
	longestBraking = 1.2
	// armReach is how far the starts are from the target, in radians.
	armReach = 0.5
)

// fillArm chooses the keys of a fully driven robot, which is planned in accelerations.
func (d *draft) fillArm(ctx context.Context, asked string) error {
	kind, _ := servo.ParseInterface(cmp.Or(asked, servo.Effort.String()))
	if unlimited := d.named(func(j joint) bool { return !(j.Effort > 0) }); unlimited != nil && kind == servo.Effort {
		return fmt.Errorf("the interface is effort, but the URDF gives no effort limit for %s: write <limit effort=...> there, "+
			"give limits.effort by --set, or use --interface position or velocity", quoted(unlimited))
	}
	before := slices.Clone(d.joints)
	load, err := d.sizeMotion(kind)
	if errors.Is(err, errWeak) {
		d.joints = before
		d.warn("the motor of %v, so there is no servo: plans are in efforts, which are sent once a period", err)
		return d.fillRig(ctx, d.named(func(joint) bool { return true }), "Every joint is driven.")
	} else if err != nil {
		return err
	}
	d.put(Choice{Key: "command.interface", Guessed: asked == "", Reason: "What the driver takes: effort, velocity or position. Run init again for another."}, kind.String())
	d.guess("command.rate", 500, "The rate of the driver's joint states, in Hz. Each is answered by a command.")
	rate := d.config.Command.Rate
	d.choose("model.dt", max(math.Floor(longestPeriod*rate+1e-9), 1)/rate, "The period of the plan: a whole number of the driver's.")
	if friction := d.each(func(j joint) float64 { return j.Friction }); floats.Max(friction) > 0 && kind == servo.Effort {
		d.choose("model.friction", friction, "The URDF's dry friction.")
	}
	if d.named(func(j joint) bool { return !(j.Effort > 0) }) == nil {
		d.choose("limits.effort", d.each(func(j joint) float64 { return j.Effort }), "The motors' limits.")
	}
	d.chooseHorizon()
	d.choose("filter.q", d.eachState(100, 0.3), "The stage cost's weight on each state. These make moves nearly as fast as the limits allow.")
	d.choose("filter.r", d.each(func(joint) float64 { return 0.001 }), "Its weight on each acceleration.")
	d.choose("filter.supply", 10, "Lets a proposal move the robot from rest at once.")
	d.choose("task.input_weight", 0.001, "The task cost's weight on the squared accelerations, for train and eval.")
	d.choose("task.input_change_weight", 0.001, "Its weight on their change.")
	d.writeStarts(armReach)
	return d.chooseMargins(ctx, kind, load)
}

func (d *draft) chooseHorizon() {
	var braking float64
	for _, j := range d.joints {
		braking = max(braking, j.Velocity/j.Acceleration)
	}
	periods := min(max(math.Ceil(braking/d.config.Model.DT)+2, 20), psf.MaxHorizon)
	d.choose("filter.horizon", int(periods), "Periods in a plan. They must cover braking from full speed, which takes %.2g s.", braking)
}

// sizeMotion writes limits on speed and acceleration that the motors can keep up with. It returns the extra load that they allow for.
func (d *draft) sizeMotion(kind servo.Interface) (load float64, err error) {
	unknownSpeed, unknownAcceleration := d.fillMissingSpeeds(usualSpeed), d.fillMissingAccelerations()
	speeds := d.each(func(j joint) float64 { return j.Velocity })
	d.boundBraking()
	load, verdict, err := d.fitMotors(kind)
	if err != nil {
		return 0, err
	}
	d.boundBraking()
	velocities := "So are the velocities."
	if !slices.Equal(speeds, d.each(func(j joint) float64 { return j.Velocity })) {
		velocities = fmt.Sprintf("The velocities are lowered from %.3g, so that the motors keep up, and braking takes at most %v s.", speeds, longestBraking)
	}
	d.writeLimits(unknownSpeed, velocities)

	accelerations, reason := d.each(func(j joint) float64 { return j.Acceleration }), "Accelerations, at most the files'."
	if unknownAcceleration {
		reason = fmt.Sprintf("Accelerations, up to %v rad/s^2 where no file limits them. --joint-limits reads the maker's.", usualAcceleration)
	}
	d.put(Choice{Key: "limits.u_min", Guessed: unknownAcceleration, Reason: strings.TrimSpace(reason + " " + verdict)}, floats.ScaleTo(make([]float64, len(d.joints)), -1, accelerations))
	d.choose("limits.u_max", accelerations, "Likewise.")
	return load, d.err
}

func (d *draft) boundBraking() {
	for i := range d.joints {
		if j := &d.joints[i]; j.Velocity > longestBraking*j.Acceleration && !d.isGiven("limits.x_max") {
			j.Velocity = rounded(longestBraking*j.Acceleration, math.Floor)
		}
	}
}

// fillMissingAccelerations reports whether it had to guess one.
func (d *draft) fillMissingAccelerations() (guessed bool) {
	for i := range d.joints {
		j := &d.joints[i]
		if given := d.config.Limits.UMax; d.isGiven("limits.u_max") && len(given) == len(d.joints) {
			j.Acceleration = given[i]
		}
		if j.guessed = !(j.Acceleration > 0); j.guessed {
			j.Acceleration, guessed = rounded(min(j.Velocity/fastestRise, j.scale(usualAcceleration)), math.Floor), true
		}
	}
	return guessed
}

// loaded returns the robot as believed, with the URDF's friction and more load.
func (d *draft) loaded(load float64) (model.Dynamics, error) {
	if d.config.Robot() == nil {
		return nil, d.config.Validate()
	}
	extras := d.config.Extras()
	if extras.LoadMass += load; len(extras.Friction) == 0 {
		extras.Friction = d.each(func(j joint) float64 { return j.Friction })
	}
	robot, err := d.config.Robot().With(extras)
	if err != nil {
		return nil, fmt.Errorf("model.friction, model.rotor_inertia or task.link: %w", err)
	}
	return robot.Dynamics(d.named(func(joint) bool { return true }), d.config.Model.Gravity)
}
