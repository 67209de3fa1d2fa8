package urdf

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/safeboost/safeboost/core/internal/rigid"
)

// Lock returns a robot with these joints locked too, as by [ParseLocked]. The receiver stays as it is.
func (r *Robot) Lock(names ...string) (*Robot, error) {
	switch {
	case r.Root() == "":
		return nil, errNotParsed
	case r.hasExtras:
		return nil, errors.New("the robot has extras, which are given joint by joint: call Lock before With")
	}
	return ParseLocked(r.source, slices.Concat(r.locked, names)...)
}

// lock takes the locked joints out of those that move, and refuses a mimic joint that is left.
func (a *assembly) lock() error {
	var names []string
	for _, j := range a.joints {
		names = append(names, j.Name)
	}
	for _, name := range a.locked {
		if !slices.Contains(names, name) {
			return fmt.Errorf("%q cannot be locked, since it is not one of the joints that move: %s", name, strings.Join(names, ", "))
		}
	}
	moving, joints := a.moving, a.joints
	a.moving, a.joints, a.held = nil, nil, map[*element]Joint{}
	for i, e := range moving {
		if slices.Contains(a.locked, joints[i].Name) {
			a.held[e] = joints[i]
			continue
		}
		if mimic, present := e.child("mimic"); present {
			mimic.fail("has <mimic>, so it cannot move on its own: list it in model.locked, as `safeboost init` does, or make it fixed")
		}
		a.moving, a.joints = append(a.moving, e), append(a.joints, joints[i])
	}
	return nil
}

func heldPosition(j Joint) float64 { return max(min(0, j.Upper), j.Lower) }

// heldPose returns the pose of a locked joint's child link in the joint's frame.
func heldPose(e *element, j Joint) rigid.Frame {
	position := heldPosition(j)
	if position == 0 {
		return rigid.Identity()
	}
	if !within(-maxNumber, position) {
		e.fail("has the limits [%v, %v], so there is nowhere to lock it", j.Lower, j.Upper)
	}
	along, moved := rigid.Along(readAxis(e)), rigid.Pose(rigid.Vector{}, rigid.Vector{2: position})
	if j.Prismatic {
		moved = rigid.Pose(rigid.Vector{2: position}, rigid.Vector{})
	}
	return along.Then(moved).Then(rigid.Frame{Rotation: along.Rotation.Transposed()})
}
