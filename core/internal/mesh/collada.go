package mesh

// A COLLADA file is read as RViz shows it: <unit> scales it, and <up_axis> is ignored, so that the file's axes are the link's.

import (
	"cmp"
	"errors"
	"math"
	"net/url"
	"strings"
	"sync"

	"gonum.org/v1/gonum/spatial/r3"
)

type collada struct {
	// defined holds the elements by their name and id. Exporters give the same id to elements of different kinds.
	defined    map[[2]string]*element
	geometries memo[[]Triangle]
	transforms memo[affine]
	accessors  memo[accessor]
	arrays     memo[[]float64]
	visits     int
	triangles  []Triangle
}

// memo reads an element once, however often it is referred to.
type memo[T any] map[*element]func() (T, error)

func (m *memo[T]) get(e *element, read func(*element) (T, error)) (T, error) {
	if *m == nil {
		*m = memo[T]{}
	}
	if (*m)[e] == nil {
		(*m)[e] = sync.OnceValues(func() (T, error) { return read(e) })
	}
	return (*m)[e]()
}

func readCOLLADA(data []byte) ([]Triangle, error) {
	root, err := parseXML(data)
	if err != nil {
		return nil, err
	} else if root.name != "COLLADA" {
		return nil, root.errorf("must be <COLLADA>")
	}
	metre, unit := 1.0, root.child("asset").child("unit")
	if text := unit.attribute("meter"); text != "" {
		if metre, err = parseNumber(text); err != nil || !(metre > 0) {
			return nil, unit.errorf("has meter=%.30q, which must be a positive number, with a decimal point", text)
		}
	}
	c := &collada{defined: map[[2]string]*element{}}
	c.define(root)
	scene, err := c.scene(root)
	if err != nil {
		return nil, err
	}
	err = c.visit(scene, scaling(Point{metre, metre, metre}), nil, 0)
	return c.triangles, err
}

// define marks an id that is given twice with nil.
func (c *collada) define(e *element) {
	if key := [2]string{e.name, e.attribute("id")}; key[1] != "" {
		if _, twice := c.defined[key]; twice {
			c.defined[key] = nil
		} else {
			c.defined[key] = e
		}
	}
	for _, child := range e.children {
		c.define(child)
	}
}

// follow returns the element of some name that an attribute refers to.
func (c *collada) follow(e *element, attribute, name string) (*element, error) {
	reference := e.attribute(attribute)
	id := strings.TrimPrefix(reference, "#")
	unescaped, _ := url.PathUnescape(id) // empty if it is not escaped properly, which is no id
	if found := cmp.Or(c.defined[[2]string{name, id}], c.defined[[2]string{name, unescaped}]); found != nil {
		return found, nil
	}
	return nil, e.errorf("refers to %.60q, which must be the id of one <%s> in this file", reference, name)
}

func (c *collada) scene(root *element) (*element, error) {
	if instance := root.child("scene").child("instance_visual_scene"); instance != nil {
		return c.follow(instance, "url", "visual_scene")
	}
	if scenes := root.child("library_visual_scenes").all("visual_scene"); len(scenes) == 1 {
		return scenes[0], nil
	}
	return nil, errors.New("it has no <scene> with an <instance_visual_scene>")
}

// visit adds all that is in a node. A transform that cannot be read matters only above geometry, and not above a camera.
func (c *collada) visit(node *element, pose affine, unread error, depth int) error {
	if c.visits += 1 + len(node.children); c.visits > MaxElements || depth > MaxDepth {
		return node.errorf("instances itself, or too much: a scene may have %d parts, nested %d deep", MaxElements, MaxDepth)
	}
	for _, e := range node.children {
		switch e.name {
		case "matrix", "translate", "rotate", "scale", "lookat", "skew":
			if unread == nil {
				var inner affine
				inner, unread = c.transforms.get(e, readTransform)
				pose = pose.then(inner)
			}
		}
	}
	for _, e := range node.children {
		var err error
		switch e.name {
		case "node":
			err = c.visit(e, pose, unread, depth+1)
		case "instance_node":
			if e, err = c.follow(e, "url", "node"); err == nil {
				err = c.visit(e, pose, unread, depth+1)
			}
		case "instance_geometry":
			err = cmp.Or(unread, c.instance(e, pose))
		case "instance_controller":
			err = e.errorf("is a skinned or morphing mesh, but a link is rigid: export it without its armature")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func readTransform(e *element) (affine, error) {
	a, size := scaling(Point{1, 1, 1}), map[string]int{"matrix": 16, "translate": 3, "rotate": 4, "scale": 3}[e.name]
	v, err := e.numbers()
	switch {
	case size == 0:
		return a, e.errorf("cannot place a mesh: export the file with matrices")
	case err != nil:
		return a, err
	case len(v) != size:
		return a, e.errorf("has %d numbers, but must have %d", len(v), size)
	}
	switch e.name {
	case "matrix":
		if !(math.Abs(v[12])+math.Abs(v[13])+math.Abs(v[14])+math.Abs(v[15]-1) < 1e-4) {
			return a, e.errorf("must end in the row 0 0 0 1")
		}
		a = affine{[4]float64(v), [4]float64(v[4:]), [4]float64(v[8:])}
	case "translate":
		a[0][3], a[1][3], a[2][3] = v[0], v[1], v[2]
	case "scale":
		a = scaling(Point(v))
	case "rotate":
		rotation := r3.NewRotation(v[3]*math.Pi/180, Vec(Point(v))).Mat()
		for i := range 9 {
			a[i/3][i%3] = rotation.At(i/3, i%3)
		}
	}
	return a, nil
}

func (c *collada) instance(e *element, pose affine) error {
	geometry, err := c.follow(e, "url", "geometry")
	if err != nil {
		return err
	}
	triangles, err := c.geometries.get(geometry, c.readGeometry)
	if err != nil {
		return err
	}
	before := len(c.triangles)
	if before+len(triangles) > MaxTriangles {
		return errTooMany
	}
	c.triangles = append(c.triangles, triangles...)
	pose.apply(c.triangles[before:])
	return nil
}
