package mesh

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// The limits on a COLLADA file. MaxDepth bounds both nested elements and nested instances of nodes, and MaxElements both elements and instances.
const (
	MaxDepth    = 100
	MaxElements = 1_000_000

	mostAttributes, longestAttribute = 100, 4096
)

// element is an XML element. Nil stands for one that is not there, and has no children.
type element struct {
	name       string
	attributes []xml.Attr
	text       []byte
	children   []*element
	line       int
}

// parseXML returns the root element. Entities other than XML's own are never expanded.
func parseXML(data []byte) (*element, error) {
	text, err := decode(data)
	if err != nil {
		return nil, err
	}
	decoder := xml.NewDecoder(strings.NewReader(strings.ToValidUTF8(text, "?")))
	decoder.Strict, decoder.CharsetReader = false, func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	open := []*element{{}}
	for count := 0; ; {
		token, err := decoder.RawToken()
		line, _ := decoder.InputPos()
		parent := open[len(open)-1]
		if errors.Is(err, io.EOF) {
			return nil, errors.New("it is not XML, or is cut short")
		} else if err != nil {
			return nil, fmt.Errorf("it is damaged or cut short: %w", err)
		}
		switch t := token.(type) {
		case xml.StartElement:
			if count++; count > MaxElements || len(open) > MaxDepth {
				return nil, fmt.Errorf("line %d: it may have %d elements, nested %d deep", line, MaxElements, MaxDepth)
			}
			if len(t.Attr) > mostAttributes || slices.ContainsFunc(t.Attr, func(a xml.Attr) bool { return len(a.Value) > longestAttribute }) {
				return nil, fmt.Errorf("line %d: an element may have %d attributes, of %d bytes each", line, mostAttributes, longestAttribute)
			}
			e := &element{name: t.Name.Local, attributes: t.Attr, line: line}
			parent.children, open = append(parent.children, e), append(open, e)
		case xml.CharData:
			parent.text = append(parent.text, t...)
		case xml.EndElement:
			if len(open) == 1 || t.Name.Local != parent.name {
				return nil, fmt.Errorf("line %d: </%.30s> closes no element", line, t.Name.Local)
			}
			if open = open[:len(open)-1]; len(open) == 1 {
				return parent, nil
			}
		}
	}
}

func (e *element) errorf(format string, args ...any) error {
	return fmt.Errorf("line %d: <%.30s> %w", e.line, e.name, fmt.Errorf(format, args...))
}

func (e *element) all(name string) (found []*element) {
	if e == nil {
		return nil
	}
	for _, child := range e.children {
		if child.name == name {
			found = append(found, child)
		}
	}
	return found
}

func (e *element) child(name string) *element {
	if found := e.all(name); found != nil {
		return found[0]
	}
	return nil
}

func (e *element) attribute(name string) string {
	for i := 0; e != nil && i < len(e.attributes); i++ {
		if e.attributes[i].Name.Local == name {
			return strings.TrimSpace(e.attributes[i].Value)
		}
	}
	return ""
}

// whole returns an attribute that counts something.
func (e *element) whole(attribute string, otherwise int) (int, error) {
	text := e.attribute(attribute)
	if text == "" {
		return otherwise, nil
	}
	value, err := strconv.Atoi(text)
	if err != nil || value < 0 || value > MaxSize {
		return 0, e.errorf("has %s=%.30q, which must be a whole number from 0 to %d", attribute, text, MaxSize)
	}
	return value, nil
}

func (e *element) numbers() ([]float64, error) { return parseList(e, parseNumber) }

func (e *element) indices() ([]int, error) {
	return parseList(e, func(word string) (int, error) {
		value, err := strconv.ParseInt(word, 10, 32)
		if err != nil {
			return 0, fmt.Errorf("%.30q must be a whole number", word)
		}
		return int(value), nil
	})
}

func parseList[T any](e *element, parse func(string) (T, error)) (values []T, err error) {
	for word := range strings.FieldsSeq(string(e.text)) {
		value, err := parse(word)
		if err != nil {
			return nil, e.errorf("is damaged: %w", err)
		}
		values = append(values, value)
	}
	return values, nil
}
