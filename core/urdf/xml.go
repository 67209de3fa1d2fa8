package urdf

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/ianaindex"

	"github.com/safeboost/safeboost/core/internal/rigid"
)

const expandXacro = "expand the file first, with `xacro FILE > robot.urdf`"

// element is an XML element. Its readers keep the first fault in the document, so that callers need not check each number.
type element struct {
	xml.StartElement
	line     int
	parent   *element
	children []*element
	fault    *error
}

func parseXML(data []byte) (*element, error) {
	if len(data) > MaxSize {
		return nil, fmt.Errorf("the URDF has %d bytes, but may have at most %d", len(data), MaxSize)
	}
	decoder := xml.NewDecoder(bytes.NewReader(bytes.TrimPrefix(data, []byte("\uFEFF"))))
	decoder.CharsetReader = func(charset string, input io.Reader) (io.Reader, error) {
		if utf8.Valid(data) { // it has been decoded already, or is ASCII
			return input, nil
		}
		if encoding, _ := ianaindex.IANA.Encoding(charset); encoding != nil {
			return encoding.NewDecoder().Reader(input), nil
		}
		return nil, errors.New("save the file as UTF-8")
	}
	document := &element{fault: new(error)}
	for open, depth := document, 0; ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, fmt.Errorf("the URDF is not valid XML: %w", err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			line, _ := decoder.InputPos()
			open = &element{StartElement: token.Copy(), line: line, parent: open, fault: document.fault}
			open.parent.children = append(open.parent.children, open)
			if depth++; depth > MaxDepth {
				return nil, fmt.Errorf("line %d: elements may nest at most %d deep", line, MaxDepth)
			}
			if depth > 1 && strings.Contains(token.Name.Space, "xacro") {
				return nil, fmt.Errorf("line %d: <xacro:%s> is unexpanded xacro: %s", line, token.Name.Local, expandXacro)
			}
		case xml.EndElement:
			open, depth = open.parent, depth-1
		}
	}
	if len(document.children) != 1 || document.children[0].Name.Local != "robot" {
		return nil, errors.New("a URDF must be one <robot> element; an SDF or MJCF model has to be converted")
	}
	return document.children[0], nil
}

// fail records a fault, led by the line and the link or joint that the element belongs to.
func (e *element) fail(format string, args ...any) {
	owner := e
	for owner.parent.parent != nil && owner.parent.parent.parent != nil {
		owner = owner.parent
	}
	if name, _ := owner.lookup("name"); *e.fault == nil {
		*e.fault = fmt.Errorf("line %d: %s %q %s", e.line, owner.Name.Local, name, fmt.Sprintf(format, args...))
	}
}

func (e *element) all(name string) (found []*element) {
	for _, child := range e.children {
		if child.Name.Local == name {
			found = append(found, child)
		}
	}
	return found
}

// child returns the child of that name, or an empty one that is not present.
func (e *element) child(name string) (child *element, present bool) {
	found := e.all(name)
	if len(found) == 0 {
		return &element{StartElement: xml.StartElement{Name: xml.Name{Local: name}}, line: e.line, parent: e, fault: e.fault}, false
	}
	if len(found) > 1 {
		found[1].fail("has a second <%s>, but may have only one", name)
	}
	return found[0], true
}

func (e *element) lookup(attribute string) (string, bool) {
	for _, a := range e.Attr {
		if a.Name.Local == attribute {
			return strings.TrimSpace(a.Value), true
		}
	}
	return "", false
}

// text returns an attribute that must be there.
func (e *element) text(attribute string) string {
	value, _ := e.lookup(attribute)
	if value == "" {
		e.fail("needs <%s %s=...>", e.Name.Local, attribute)
	} else if strings.Contains(value, "${") || strings.Contains(value, "$(") {
		e.fail("has unexpanded xacro in <%s %s=%q>: %s", e.Name.Local, attribute, value, expandXacro)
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
		e.fail("has <%s %s=%q>, which must be %d number(s) within ±%g, with decimal points", e.Name.Local, attribute, text, len(values), maxNumber)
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
	if _, ok := origin.lookup("quat_xyzw"); ok {
		origin.fail("has <origin quat_xyzw=...>, which is not read: give the rotation as rpy")
	}
	return rigid.Pose(origin.vector("xyz", rigid.Vector{}), origin.vector("rpy", rigid.Vector{}))
}
