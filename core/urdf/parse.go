package urdf

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/safeboost/safeboost/core/internal/rigid"
)

// The limits on a URDF.
const (
	MaxSize   = 16 << 20 // bytes
	MaxDepth  = 100      // nested elements
	MaxLinks  = 2000
	MaxJoints = 32 // that move

	maxNumber = 1e9
	// tokenMass is the most, in kg, that exporters give to a link that is only a frame.
	tokenMass = 0.001
)

// assembly is a robot while its tree is put together.
type assembly struct {
	*Robot
	elements map[string]*element   // links by name
	below    map[string][]*element // joints by their parent link
	// moving are the joints that move, in the file's order, and owners the link of each body.
	moving, owners []*element
	// held are the locked joints.
	held map[*element]Joint
}

// Parse reads a URDF. Visuals and elements for other programs are ignored, and so is a joint's dry friction.
// Collisions are left for [Robot.Solids]. The root link is fixed to the ground, with z up.
// What is doubtful, but leaves a model, is in [Robot.Warnings].
func Parse(data []byte) (*Robot, error) { return ParseLocked(data) }

// ParseLocked is [Parse] with some joints held at zero, or at the limit that is nearest to it. They have no state.
// A mimic joint must be locked, and so must a joint that moves no mass.
func ParseLocked(data []byte, locked ...string) (*Robot, error) {
	a, robot, above, err := readElements(data)
	if err != nil {
		return nil, err
	}
	a.source, a.locked = slices.Clone(data), slices.Clone(locked)
	switch err := a.lock(); {
	case err != nil:
		return nil, err
	case robot.fault != nil:
		return nil, robot.fault
	case len(a.joints) == 0 && len(locked) > 0:
		return nil, errors.New("every joint is locked, but one must move")
	case len(a.joints) == 0:
		return nil, errors.New("the URDF has no joint that moves")
	case len(a.joints) > MaxJoints:
		return nil, fmt.Errorf("the URDF has %d joints that move, but may have at most %d: lock the others, or make them fixed", len(a.joints), MaxJoints)
	}
	a.assemble(above)
	if robot.fault == nil {
		a.checkInertia()
	}
	if robot.fault != nil {
		return nil, robot.fault
	}
	a.warnings = slices.DeleteFunc(robot.warnings, func(w warning) bool { return slices.Contains(locked, w.joint) })
	return a.Robot, nil
}

// readElements reads the links and the joints. It also returns the <robot> element, and the joint above each link.
func readElements(data []byte) (a *assembly, robot *element, above map[string]*element, err error) {
	if robot, err = parseRobot(data); err != nil {
		return nil, nil, nil, err
	}
	a = &assembly{Robot: &Robot{links: map[string]link{}}, elements: map[string]*element{}, below: map[string][]*element{}}
	a.name, _ = robot.lookup("name")
	links := robot.all("link")
	if len(links) == 0 || len(links) > MaxLinks {
		return nil, nil, nil, fmt.Errorf("the URDF has %d links, but must have 1 to %d", len(links), MaxLinks)
	}
	for _, e := range links {
		name := e.text("name")
		if a.elements[name] != nil {
			e.fail("is defined twice")
		}
		a.elements[name], a.linkNames = e, append(a.linkNames, name)
	}
	above = a.readJoints(robot.all("joint"))
	return a, robot, above, robot.fault
}

func linkOf(joint *element, end string) string {
	e, _ := joint.child(end)
	return e.text("link")
}

// readJoints returns the joint above each link.
func (a *assembly) readJoints(joints []*element) map[string]*element {
	above, named := map[string]*element{}, map[string]bool{}
	for _, e := range joints {
		if e.fault != nil {
			break
		}
		name, parent, child := e.text("name"), linkOf(e, "parent"), linkOf(e, "child")
		if named[name] {
			e.fail("is defined twice")
		}
		for _, end := range []string{parent, child} {
			if a.elements[end] == nil {
				e.fail("names the link %q, which is not defined", end)
			}
		}
		if other := above[child]; other != nil {
			e.fail("closes a loop, since %q is already the child of joint %q: remove one of the two", child, other.text("name"))
		}
		named[name], above[child], a.below[parent] = true, e, append(a.below[parent], e)
		switch kind := e.text("type"); kind {
		case "fixed":
		case "revolute", "continuous", "prismatic":
			joint := readJoint(e, kind)
			warnOfSoftLimits(e, joint)
			a.moving, a.joints = append(a.moving, e), append(a.joints, joint)
		case "floating", "planar":
			e.fail("is %s, but the base must be fixed: make it fixed, or a chain of prismatic and revolute joints", kind)
		default:
			e.fail("has the type %q, but must be revolute, continuous, prismatic or fixed", kind)
		}
	}
	return above
}

func readJoint(e *element, kind string) Joint {
	limit, _ := e.child("limit")
	for _, unkept := range []string{"acceleration", "deceleration", "jerk"} {
		if _, given := limit.lookup(unkept); given {
			limit.warn("has <limit %s=...>, which is ignored: the model has limits on position, velocity and effort, and `safeboost init` copies one on acceleration to the config", unkept)
		}
	}
	j := Joint{
		Name: e.text("name"), Prismatic: kind == "prismatic",
		Lower: limit.optional("lower", true), Upper: limit.optional("upper", true),
		Velocity: readVelocity(limit, e.text("name")), Effort: limit.optional("effort", true),
	}
	if kind == "continuous" {
		j.Lower, j.Upper = math.Inf(-1), math.Inf(1)
	}
	return j
}

func (a *assembly) assemble(above map[string]*element) {
	for _, name := range a.linkNames {
		switch {
		case above[name] != nil:
		case a.root == "":
			a.root = name
			a.attach(name, rigid.Base, rigid.Identity(), 0)
		default:
			a.elements[name].fail("is not joined to the root link %q: add a joint, or remove it", a.root)
		}
	}
	for _, name := range a.linkNames {
		if _, reached := a.links[name]; !reached && above[name] != nil {
			above[name].fail("is part of a loop, or hangs from one: remove a joint so that the links form a tree")
		}
	}
}

// attach adds a link, at a pose in a body, and all below it.
func (a *assembly) attach(name string, body int, pose rigid.Frame, depth int) {
	var (
		mass    float64
		centre  rigid.Frame
		inertia rigid.Matrix
	)
	if e := a.elements[name]; body != rigid.Base {
		mass, centre, inertia = readInertial(e, true)
		a.tree[body].Attach(mass, pose.Then(centre), inertia)
	} else if !e.tolerate(func() { mass, centre, _ = readInertial(e, false) }) {
		mass = 0
	}
	if mass == 0 {
		centre = rigid.Identity()
	}
	has := func(child string) bool { return a.elements[name].all(child) != nil }
	a.links[name] = link{body: body, pose: pose, centre: centre.Origin, collides: has("collision"), frameOnly: mass <= tokenMass && !has("visual")}
	if depth >= a.endDepth && body != rigid.Base {
		a.end, a.endDepth = name, depth
	}
	if len(a.below[name]) == 0 && body != rigid.Base {
		a.skeleton = append(a.skeleton, segment{point{body, pose.Origin}, point{body, pose.Place(centre.Origin)}})
	}
	for _, joint := range a.below[name] {
		child, mount := linkOf(joint, "child"), pose.Then(joint.origin())
		if j, locked := a.held[joint]; locked {
			mount = mount.Then(heldPose(joint, j))
		}
		index, childBody := slices.Index(a.moving, joint), body
		if index >= 0 {
			childBody, mount = len(a.tree), a.addBody(joint, index, body, mount)
			a.owners = append(a.owners, a.elements[child])
		}
		a.skeleton = append(a.skeleton, segment{point{body, pose.Origin}, point{childBody, mount.Origin}})
		a.attach(child, childBody, mount, depth+1)
	}
}

// addBody returns the pose of the joint's child link in the new body, whose z axis is the joint's.
func (a *assembly) addBody(joint *element, index, parent int, mount rigid.Frame) rigid.Frame {
	direction := readAxis(joint)
	dynamics, _ := joint.child("dynamics")
	damping, along := dynamics.optional("damping", false), rigid.Along(direction)
	if damping < 0 {
		dynamics.fail("has the damping %v, which must not be negative", damping)
	}
	a.tree = append(a.tree, rigid.Body{Parent: parent, Joint: index, Mount: mount.Then(along), Slides: a.joints[index].Prismatic, Damping: damping})
	return rigid.Frame{Rotation: along.Rotation.Transposed()}
}

func readAxis(joint *element) rigid.Vector {
	axis, _ := joint.child("axis")
	direction := axis.vector("xyz", rigid.Vector{1, 0, 0})
	if direction == (rigid.Vector{}) {
		axis.fail("has an axis of length zero")
	}
	return direction
}

// readInertial leaves out the inertia of a link that is fixed to the ground.
func readInertial(link *element, moves bool) (mass float64, centre rigid.Frame, inertia rigid.Matrix) {
	inertial, present := link.child("inertial")
	if !present {
		return 0, rigid.Identity(), inertia
	}
	weight, _ := inertial.child("mass")
	if mass = weight.number("value"); mass < 0 {
		weight.fail("has the mass %v, which must not be negative", mass)
	}
	if !moves {
		return mass, inertial.origin(), inertia
	}
	tensor, present := inertial.child("inertia")
	if !present && mass == 0 {
		return 0, rigid.Identity(), inertia
	}
	symmetric := mat.NewSymDense(3, nil)
	for i, row := range "xyz" {
		for j := i; j < 3; j++ {
			inertia[i][j] = tensor.number("i" + string(row) + "xyz"[j:j+1])
			inertia[j][i] = inertia[i][j]
			symmetric.SetSym(i, j, inertia[i][j])
		}
	}
	var principal mat.EigenSym
	if link.fault == nil && principal.Factorize(symmetric, false) {
		checkMoments(tensor, mass, principal.Values(nil))
	}
	return mass, inertial.origin(), inertia
}

// checkMoments judges the principal moments, in ascending order. Those of a body obey the triangle inequality.
func checkMoments(tensor *element, mass float64, moments []float64) {
	// A thin rod's tensor, turned and written with few digits, is a little off, and so are a point's zeros.
	rounding := 1e-3*math.Abs(moments[0]+moments[1]+moments[2]) + 1e-12*mass
	switch {
	case moments[0] < -rounding:
		tensor.fail("has an <inertia> with a negative principal moment, %.3g: check its diagonal, and ixy, ixz and iyz", moments[0])
	case moments[2] > moments[0]+moments[1]+rounding:
		tensor.warn("has an impossible <inertia>, which is used as it is: of its principal moments %.3g, the largest exceeds the sum of the others", moments)
	case mass == 0 && moments[2] > 0:
		tensor.warn("has an impossible <inertia>, which is used as it is: it is not zero, though the mass is")
	}
}

func (a *assembly) checkInertia() {
	const remedy = "give it an <inertial> with a mass and an inertia, lock the joint, or make it fixed"
	for i, body := range a.tree {
		if body.Mass == 0 {
			a.owners[i].fail("is moved by joint %q, but has no inertia: %s", a.joints[body.Joint].Name, remedy)
			return
		}
	}
	anywhere := make([]float64, len(a.tree))
	for i := range anywhere {
		anywhere[i] = math.Sqrt(float64(i+2)) / 5
	}
	for joint, felt := range a.tree.Inertias(anywhere) {
		i := slices.IndexFunc(a.tree, func(b rigid.Body) bool { return b.Joint == joint })
		if !(felt > 1e-14*a.tree[i].Mass) {
			a.owners[i].fail("has no inertia about joint %q: %s", a.joints[joint].Name, remedy)
		}
	}
}
