package urdf

// The joints of a gripper are locked in the model, but its own controller moves them. So a link below a mimic joint, or below
// a locked joint that another mimics, is covered over all of that joint's travel.

import (
	"slices"

	"github.com/safeboost/safeboost/core/internal/cover"
	"github.com/safeboost/safeboost/core/internal/rigid"
)

// The limits on a gripper: a finger's travel in metres, and the joints on the way to it.
const maxTravel, maxKnuckles = 10, 8

// grippers returns the travels of the gripper's joints above each link, the nearest first, in the frame of its body.
// The assembly has only read its elements, so its joints include those that are locked.
func (r *Robot) grippers(a *assembly, above map[string]*element) map[string][]cover.Travel {
	named, linked, carries := map[string]*element{}, map[string]bool{}, map[*element]bool{}
	for i, e := range a.moving {
		name := a.joints[i].Name
		if named[name] = e; e.all("mimic") != nil {
			mimic, _ := e.child("mimic")
			leader, _ := mimic.lookup("joint")
			linked[name], linked[leader] = true, true
		}
		for up := e; up != nil && !slices.Contains(r.locked, name); up = above[linkOf(up, "parent")] {
			carries[up] = true
		}
	}
	own := map[*element]cover.Travel{}
	for i, e := range a.moving {
		j := a.joints[i]
		if !linked[j.Name] || !slices.Contains(r.locked, j.Name) {
			continue
		}
		low, high, leader := mimicked(e, named)
		switch {
		case carries[e] && !slices.Contains(r.locked, leader):
			e.fail("mimics %q, which moves, but is locked in the model: the links below it are not where the model has them", leader)
		case carries[e]: // it is part of an arm, and is locked because it stays still
		case j.Prismatic && !within(-maxTravel, low, -high):
			e.fail("is a gripper's, so all of its travel is kept clear, which needs limits within ±%d m", maxTravel)
		default:
			pose, held := r.links[linkOf(e, "child")].pose.Then(rigid.Along(readAxis(e))), heldPosition(j)
			own[e] = cover.Travel{Origin: pose.Origin, Axis: pose.Rotation.Transposed()[2], Slides: j.Prismatic, Low: min(low-held, 0), High: max(high-held, 0)}
		}
	}
	travels := map[string][]cover.Travel{}
	for _, name := range r.linkNames {
		for up := above[name]; up != nil && len(own) > 0; up = above[linkOf(up, "parent")] {
			if travel, is := own[up]; is && len(travels[name]) == maxKnuckles {
				a.elements[name].fail("hangs from over %d joints that mimic or are mimicked", maxKnuckles)
			} else if is {
				travels[name] = append(travels[name], travel)
			}
		}
	}
	return travels
}

// mimicked returns the positions that a joint can take, and the joint that it follows in the end, which may be itself.
func mimicked(e *element, named map[string]*element) (low, high float64, leader string) {
	multiplier, offset := 1.0, 0.0
	for range maxKnuckles { // which also ends a loop
		mimic, _ := e.child("mimic")
		name, _ := mimic.lookup("joint")
		if named[name] == nil {
			break
		}
		e, offset = named[name], offset+multiplier*mimic.optional("offset", false)
		if _, given := mimic.lookup("multiplier"); given {
			multiplier *= mimic.number("multiplier")
		}
	}
	j := readJoint(e, e.text("type"))
	if multiplier == 0 {
		return offset, offset, j.Name
	}
	from, to := offset+multiplier*j.Lower, offset+multiplier*j.Upper
	return min(from, to), max(from, to), j.Name
}
