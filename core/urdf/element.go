package urdf

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/num/quat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/safeboost/safeboost/core/internal/rigid"
)

const expandXacro = "expand the file first, with `xacro FILE > robot.urdf`"

// document is what the elements of a file share. It keeps the first fault, so that callers need not check each number.
type document struct {
	fault    error
	warnings []warning
	// quaternions says that the URDF's version has quat_xyzw.
	quaternions bool
}

// element is an XML element.
type element struct {
	*document
	name string
	// attributes are pairs of a name and a value.
	attributes [][2]string
	line       int
	parent     *element
	children   []*element
}

func (e *element) newChild(name string, line int) *element {
	return &element{document: e.document, name: name, line: line, parent: e}
}

// parseRobot returns the <robot> element of a file.
func parseRobot(data []byte) (*element, error) {
	top, err := parseXML("URDF", data)
	if err != nil {
		return nil, err
	}
	robot, present := top.child("robot")
	if len(top.children) == 0 {
		return nil, errors.New("a URDF must be one <robot> element, but the file is empty or is not XML")
	} else if !present {
		return nil, errors.New("a URDF must be one <robot> element; an SDF or MJCF model has to be converted")
	}
	version, _ := robot.lookup("version")
	number, _ := strconv.ParseFloat(version, 64) // none is 1.0
	robot.quaternions = number >= 1.1
	return robot, robot.checkExpanded([]string{"xacro"}, "link", "joint", "inertial")
}

// checkExpanded refuses xacro, under any of its prefixes, in the element and in those of the given names below it.
func (e *element) checkExpanded(prefixes []string, names ...string) error {
	for _, a := range e.attributes {
		if prefix, declares := strings.CutPrefix(a[0], "xmlns:"); declares && strings.Contains(a[1], "xacro") && len(prefixes) < MaxDepth {
			prefixes = append(slices.Clip(prefixes), prefix)
		}
	}
	for _, child := range e.children {
		prefix, local, _ := strings.Cut(child.name, ":")
		switch {
		case slices.Contains(names, child.name):
			if err := child.checkExpanded(prefixes, names...); err != nil {
				return err
			}
		case local == "property" || local == "arg" || local == "macro": // a definition expands to nothing
		case slices.Contains(prefixes, prefix):
			return fmt.Errorf("line %d: <%s> is unexpanded xacro: %s", child.line, child.name, expandXacro)
		}
	}
	return nil
}

// describe leads a message with the line, and the link or joint that the element belongs to.
func (e *element) describe(format string, args ...any) string {
	owner := e
	for owner.parent.parent != nil && owner.parent.parent.parent != nil {
		owner = owner.parent
	}
	name, _ := owner.lookup("name")
	return fmt.Sprintf("line %d: %s %q %s", e.line, owner.name, name, fmt.Sprintf(format, args...))
}

func (e *element) fail(format string, args ...any) {
	if e.fault == nil {
		e.fault = errors.New(e.describe(format, args...))
	}
}

func (e *element) warn(format string, args ...any) { e.warnOfLimit(warning{}, format, args...) }

func (e *element) warnOfLimit(w warning, format string, args ...any) {
	// An element may be read twice.
	if w.text = e.describe(format, args...); e.fault == nil && !slices.Contains(e.warnings, w) {
		e.warnings = append(e.warnings, w)
	}
}

// tolerate runs the reading of a part that the model does not need. A fault in it is a warning, and makes the result false.
func (d *document) tolerate(read func()) bool {
	if d.fault != nil {
		return false
	}
	if read(); d.fault == nil {
		return true
	}
	d.warnings, d.fault = append(d.warnings, warning{text: d.fault.Error() + " (the model does not need it)"}), nil
	return false
}

func (e *element) all(name string) (found []*element) {
	for _, child := range e.children {
		if child.name == name {
			found = append(found, child)
		}
	}
	return found
}

// child returns the first child of that name, as urdfdom does, or an empty one that is not present.
func (e *element) child(name string) (child *element, present bool) {
	found := e.all(name)
	if len(found) == 0 {
		return e.newChild(name, e.line), false
	}
	if len(found) > 1 {
		found[1].warn("has a second <%s>, which is ignored for that of line %d", name, found[0].line)
	}
	return found[0], true
}

func (e *element) lookup(attribute string) (string, bool) {
	for _, a := range e.attributes {
		if a[0] == attribute {
			return strings.TrimSpace(a[1]), true
		}
	}
	return "", false
}

// text returns an attribute that must be there.
func (e *element) text(attribute string) string {
	value, _ := e.lookup(attribute)
	named := func(a [2]string) bool { return a[0] == attribute }
	if first := slices.IndexFunc(e.attributes, named); slices.ContainsFunc(e.attributes[first+1:], named) {
		e.fail("has %s twice in <%s>: keep one", attribute, e.name)
	} else if value == "" {
		e.fail("needs <%s %s=...>", e.name, attribute)
	} else if strings.Contains(value, "${") || strings.Contains(value, "$(") {
		e.fail("has unexpanded xacro in <%s %s=%q>: %s", e.name, attribute, value, expandXacro)
	}
	return value
}

// read fills values from an attribute that must be there.
func (e *element) read(attribute string, values []float64, mayBeInfinite bool) {
	text := e.text(attribute)
	fields := strings.Fields(text)
	valid := len(fields) == len(values)
	for i := 0; valid && i < len(values); i++ {
		var err error
		values[i], err = strconv.ParseFloat(fields[i], 64)
		valid = err == nil && (math.Abs(values[i]) <= maxNumber || mayBeInfinite && !math.IsNaN(values[i]))
	}
	if !valid {
		e.fail("has <%s %s=%q>, which must be %d number(s) within ±%g, with decimal points", e.name, attribute, text, len(values), maxNumber)
	}
}

func (e *element) number(attribute string) float64 {
	var value [1]float64
	e.read(attribute, value[:], false)
	return value[0]
}

// optional returns an attribute that is zero if left out.
func (e *element) optional(attribute string, mayBeInfinite bool) float64 {
	var value [1]float64
	if _, ok := e.lookup(attribute); ok {
		e.read(attribute, value[:], mayBeInfinite)
	}
	return value[0]
}

func (e *element) vector(attribute string, otherwise rigid.Vector) rigid.Vector {
	if _, ok := e.lookup(attribute); ok {
		e.read(attribute, otherwise[:], false)
	}
	return otherwise
}

func (e *element) origin() rigid.Frame {
	origin, _ := e.child("origin")
	frame := rigid.Pose(origin.vector("xyz", rigid.Vector{}), origin.vector("rpy", rigid.Vector{}))
	if _, given := origin.lookup("quat_xyzw"); !given {
		return frame
	}
	if !e.quaternions {
		origin.warn(`has <origin quat_xyzw=...>, which is ignored without <robot version="1.1">`)
		return frame
	}
	if _, both := origin.lookup("rpy"); both {
		origin.fail("has an <origin> with both rpy and quat_xyzw: keep one")
	}
	var xyzw [4]float64
	origin.read("quat_xyzw", xyzw[:], false)
	if q := (quat.Number{Imag: xyzw[0], Jmag: xyzw[1], Kmag: xyzw[2], Real: xyzw[3]}); quat.Abs(q) > 1e-100 { // urdfdom takes zero for no rotation
		rotation := r3.Rotation(quat.Scale(1/quat.Abs(q), q)).Mat()
		for i := range frame.Rotation {
			row := rotation.VecRow(i)
			frame.Rotation[i] = rigid.Vector{row.X, row.Y, row.Z}
		}
	}
	return frame
}
