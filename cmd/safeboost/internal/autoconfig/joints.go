package autoconfig

import (
	"fmt"
	"math"
	"slices"

	"github.com/safeboost/safeboost/core/urdf"
)

// joint is one that moves in the config. Its limits are narrowed as they are read and sized.
type joint struct {
	urdf.JointInfo
	// guessed says that no file gave the acceleration.
	guessed bool
}

// scale converts a figure for a revolute joint, in radians, to one of the same kind for this joint.
func (j joint) scale(radians float64) float64 {
	if j.Prismatic {
		return radians / 4
	}
	return radians
}

// each returns a value for each joint.
func (d *draft) each(value func(joint) float64) []float64 {
	values := make([]float64, len(d.joints))
	for i, j := range d.joints {
		values[i] = value(j)
	}
	return values
}

// eachState returns one value for all positions, and another for all velocities.
func (d *draft) eachState(position, velocity float64) []float64 {
	return slices.Concat(slices.Repeat([]float64{position}, len(d.joints)), slices.Repeat([]float64{velocity}, len(d.joints)))
}

// named returns the names of the joints that meet a condition.
func (d *draft) named(condition func(joint) bool) (names []string) {
	for _, j := range d.joints {
		if condition(j) {
			names = append(names, j.Name)
		}
	}
	return names
}

// lock locks the joints asked for, the mimic joints, and the joint that opens a gripper whose fingers mimic it.
func (d *draft) lock(all []urdf.JointInfo, asked []string) {
	locked := slices.Concat(asked, d.config.Model.Locked)
	carriesJoint := func(name string) bool {
		return slices.ContainsFunc(all, func(j urdf.JointInfo) bool {
			return j.Mimics == "" && !slices.Contains(locked, j.Name) && hangsFrom(all, j, name)
		})
	}
	var mimics, leaders []string
	for _, j := range all {
		if j.Mimics == "" {
			continue
		}
		mimics = append(mimics, j.Name)
		switch i := slices.IndexFunc(all, func(leader urdf.JointInfo) bool { return leader.Name == j.Mimics }); {
		case i < 0 || all[i].Mimics != "" || slices.Contains(locked, j.Mimics) || slices.Contains(leaders, j.Mimics):
		case carriesJoint(j.Mimics) || all[i].Parent == "":
			d.warn("joint %q mimics %q, which moves, but is modelled as locked: its limits are not kept, and the efforts are only approximate", j.Name, j.Mimics)
		default:
			leaders = append(leaders, j.Mimics)
		}
	}
	reason := "Held at zero, or at the nearest limit, with no state."
	if mimics != nil {
		reason += fmt.Sprintf(" Mimic joints: %s.", quoted(mimics))
	}
	if leaders != nil {
		reason += fmt.Sprintf(" Taken for a gripper, which needs its own controller: %s. filter.avoid covers it at any opening.", quoted(leaders))
	}
	var names []string
	for _, name := range slices.Concat(locked, leaders, mimics) {
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	d.given = slices.DeleteFunc(d.given, func(key string) bool { return key == "model.locked" })
	d.choose("model.locked", names, "%s", reason)
	for _, j := range all {
		if !slices.Contains(names, j.Name) {
			d.joints = append(d.joints, joint{JointInfo: j})
		}
	}
}

func hangsFrom(all []urdf.JointInfo, j urdf.JointInfo, name string) bool {
	for range all { // a loop is refused later
		i := slices.IndexFunc(all, func(above urdf.JointInfo) bool { return above.Name == j.Parent })
		if i < 0 || j.Parent == name {
			return i >= 0
		}
		j = all[i]
	}
	return false
}

// driven returns the joints that have an effort or a transmission. If none has, the file says nothing, and all count.
func (d *draft) driven() []string {
	if len(d.config.Model.Inputs) > 0 {
		return d.config.Model.Inputs
	}
	driven := d.named(func(j joint) bool { return j.Effort > 0 || j.Commanded })
	if driven == nil {
		return d.named(func(joint) bool { return true })
	}
	if doubtful := d.named(func(j joint) bool { return j.Effort > 0 && !j.Commanded }); doubtful != nil && d.named(func(j joint) bool { return j.Commanded }) != nil {
		d.warn("%s: taken as driven for its effort limit, though it has no transmission and others do: "+
			"use --lock if it stays still, or --set model.inputs if it swings freely", quoted(doubtful))
	}
	return driven
}

// takeGivenLimits lets limits from --set replace the files', so that the rest is sized for them.
func (d *draft) takeGivenLimits() {
	n, limits := len(d.joints), d.config.Limits
	for i := range d.joints {
		j := &d.joints[i]
		if d.isGiven("limits.x_min") && len(limits.XMin) == 2*n {
			j.SoftLower = limits.XMin[i]
		}
		if d.isGiven("limits.x_max") && len(limits.XMax) == 2*n {
			j.SoftUpper, j.Velocity = limits.XMax[i], limits.XMax[n+i]
		}
		if len(limits.Effort) == n {
			j.Effort = limits.Effort[i]
		}
	}
}

func (d *draft) stateLimits() (low, high []float64) {
	low = slices.Concat(d.each(func(j joint) float64 { return j.SoftLower }), d.each(func(j joint) float64 { return -j.Velocity }))
	high = slices.Concat(d.each(func(j joint) float64 { return j.SoftUpper }), d.each(func(j joint) float64 { return j.Velocity }))
	return low, high
}

// fillMissingSpeeds gives a limit to the joints that have none, and returns their names.
func (d *draft) fillMissingSpeeds(speed float64) (names []string) {
	for i := range d.joints {
		if j := &d.joints[i]; math.IsInf(j.Velocity, 0) {
			j.Velocity, names = j.scale(speed), append(names, j.Name)
		}
	}
	return names
}

// writeLimits writes the limits of the state, with a sentence on the velocities, and the joints whose speed is a guess.
func (d *draft) writeLimits(guessed []string, velocities string) {
	if guessed != nil {
		velocities += fmt.Sprintf(" But no file limits the velocity of %s.", quoted(guessed))
	}
	low, high := d.stateLimits()
	d.put(Choice{Key: "limits.x_min", Guessed: guessed != nil, Reason: "Positions are the files', soft limits included. " + velocities}, low)
	d.choose("limits.x_max", high, "Likewise.")
}

// home returns zero if that is well inside the limits, and otherwise a position that is.
func (j joint) home() float64 {
	low, high := j.SoftLower, j.SoftUpper
	switch room := j.room(); {
	case low+room <= 0 && 0 <= high-room:
		return 0
	case math.IsInf(high, 1):
		return math.Ceil(low + room)
	case math.IsInf(low, -1):
		return math.Floor(high - room)
	}
	return j.round((low + high) / 2)
}

// room is how far from the limits a position is well inside them.
func (j joint) room() float64 { return min((j.SoftUpper-j.SoftLower)/5, j.scale(1)) }

// round leaves a position only the digits that matter in the joint's range.
func (j joint) round(position float64) float64 {
	digits := math.Pow(10, max(math.Ceil(-math.Log10(j.SoftUpper-j.SoftLower))+1, 1))
	return math.Round(position*digits)/digits + 0 // not −0
}

const startsReason = "The range of starts for train, eval and check: at rest, around the target."

// writeStarts gives the range of starts: at rest, within a reach of the target and halfway to the limits.
func (d *draft) writeStarts(reach float64) {
	low, high := d.eachState(0, 0), d.eachState(0, 0)
	for i, j := range d.joints {
		target := d.config.Model.Target[i]
		away := rounded(min(j.scale(reach), (target-j.SoftLower)/2, (j.SoftUpper-target)/2), math.Floor)
		low[i], high[i] = math.Round((target-away)*1e9)/1e9, math.Round((target+away)*1e9)/1e9
	}
	d.choose("task.start_min", low, startsReason)
	d.choose("task.start_max", high, "Its upper end.")
}
