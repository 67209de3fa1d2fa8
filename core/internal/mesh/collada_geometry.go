package mesh

import (
	"slices"
	"strings"
)

func (c *collada) readGeometry(geometry *element) (triangles []Triangle, err error) {
	mesh := geometry.child("mesh")
	if mesh == nil {
		return nil, geometry.errorf("has no <mesh>: export it as triangles")
	}
	for _, e := range mesh.children {
		switch e.name {
		case "source", "vertices", "extra", "lines", "linestrips":
		case "triangles", "polylist", "polygons", "trifans", "tristrips":
			if triangles, err = c.appendFaces(triangles, e); err != nil {
				return nil, err
			}
		default:
			return nil, e.errorf("is no part of a <mesh>")
		}
	}
	return triangles, nil
}

// appendFaces checks the faces against their stated count, so that none is lost unnoticed.
func (c *collada) appendFaces(triangles []Triangle, e *element) ([]Triangle, error) {
	faces, err := c.readLists(e)
	if err == nil && (e.name == "triangles" || e.name == "polylist") {
		faces, err = divide(e, slices.Concat(faces...))
	}
	if err != nil {
		return nil, err
	}
	if count, err := e.whole("count", len(faces)); err != nil {
		return nil, err
	} else if count != len(faces) {
		return nil, e.errorf("has %d faces, but declares %d", len(faces), count)
	}
	for _, corners := range faces {
		switch {
		case len(triangles)+len(corners)-2 > MaxTriangles:
			return nil, errTooMany
		case e.name == "trifans":
			triangles = appendFan(triangles, corners)
		case e.name == "tristrips":
			for i := 2; i < len(corners); i++ {
				triangles = append(triangles, Triangle{corners[i-2+i%2], corners[i-1-i%2], corners[i]})
			}
		default:
			if triangles, err = appendPolygon(triangles, corners); err != nil {
				return nil, err
			}
		}
	}
	return triangles, nil
}

// divide cuts the one list of <triangles> or <polylist> into faces.
func divide(e *element, corners []Point) (faces [][]Point, err error) {
	sizes := slices.Repeat([]int{3}, len(corners)/3)
	if counts := e.child("vcount"); counts != nil {
		if sizes, err = counts.indices(); err != nil {
			return nil, err
		}
	}
	for _, size := range sizes {
		if size < 0 || size > len(corners) || len(faces) == MaxTriangles {
			return nil, e.errorf("has fewer indices than its <vcount> says, or over %d faces", MaxTriangles)
		}
		faces, corners = append(faces, corners[:size]), corners[size:]
	}
	if len(corners) > 0 {
		return nil, e.errorf("has indices that make no whole face")
	}
	return faces, nil
}

// readLists returns the positions that each <p> lists. A polygon's holes count as filled.
func (c *collada) readLists(e *element) (lists [][]Point, err error) {
	var vertex *element
	stride := 0
	for _, input := range e.all("input") {
		offset, err := input.whole("offset", 0)
		if err != nil {
			return nil, err
		}
		if stride = max(stride, offset+1); input.attribute("semantic") == "VERTEX" {
			vertex = input
		}
	}
	ps := e.all("p")
	for _, holed := range e.all("ph") {
		ps = append(ps, holed.all("p")...)
	}
	if len(ps) == 0 {
		return nil, nil
	} else if vertex == nil {
		return nil, e.errorf(`has no <input semantic="VERTEX">`)
	}
	positions, err := c.positions(vertex)
	if err != nil {
		return nil, err
	}
	offset, _ := vertex.whole("offset", 0) // checked above
	total := 0
	for _, p := range ps {
		indices, err := p.indices()
		if total += len(indices) / stride; err != nil {
			return nil, err
		} else if len(indices)%stride != 0 {
			return nil, p.errorf("has %d indices, but must have %d for each vertex", len(indices), stride)
		} else if total > 3*MaxTriangles {
			return nil, errTooMany
		}
		corners := make([]Point, len(indices)/stride)
		for i := range corners {
			index := indices[i*stride+offset]
			if index < 0 || index >= positions.count {
				return nil, p.errorf("has the index %d, but there are %d positions", index, positions.count)
			}
			corners[i] = Point(positions.values[index*positions.stride:])
		}
		lists = append(lists, corners)
	}
	return lists, nil
}

// accessor is a view of an array as so many points, one every stride values.
type accessor struct {
	values        []float64
	count, stride int
}

// positions follows an input through <vertices> and <source> to its array.
func (c *collada) positions(input *element) (accessor, error) {
	vertices, err := c.follow(input, "source", "vertices")
	if err != nil {
		return accessor{}, err
	}
	return c.accessors.get(vertices, func(vertices *element) (accessor, error) {
		i := slices.IndexFunc(vertices.children, func(e *element) bool { return e.attribute("semantic") == "POSITION" })
		if i < 0 {
			return accessor{}, vertices.errorf(`has no <input semantic="POSITION">`)
		}
		source, err := c.follow(vertices.children[i], "source", "source")
		if err != nil {
			return accessor{}, err
		}
		return c.accessors.get(source, c.readAccessor)
	})
}

func (c *collada) readAccessor(source *element) (a accessor, err error) {
	view, array := source.child("technique_common").child("accessor"), source.child("float_array")
	if view == nil {
		return a, source.errorf("has no <accessor>")
	}
	if array == nil {
		if array, err = c.follow(view, "source", "float_array"); err != nil {
			return a, err
		}
	}
	if a.values, err = c.arrays.get(array, (*element).numbers); err != nil {
		return a, err
	}
	if size, err := array.whole("count", len(a.values)); err != nil || size != len(a.values) {
		return a, array.errorf("has %d numbers, but declares %.30q", len(a.values), array.attribute("count"))
	}
	offset, err := view.whole("offset", 0)
	if err != nil {
		return a, err
	}
	if a.stride, err = view.whole("stride", 1); err != nil {
		return a, err
	}
	for i, param := range view.children[:min(len(view.children), 3)] {
		if !strings.EqualFold(param.attribute("name"), "XYZ"[i:i+1]) { // programs read any other order differently
			return a, view.errorf("must begin with the parameters X, Y and Z")
		}
	}
	if a.stride < 3 || offset+3 > len(a.values) {
		return a, view.errorf("must give 3 numbers for each position")
	}
	a.values = a.values[offset:]
	a.count = (len(a.values)-3)/a.stride + 1
	return a, nil
}
