package mesh

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// objIgnored are the statements of Wavefront OBJ that add no surface.
var objIgnored = strings.Fields("vt vn vp g o s mg l p usemtl mtllib usemap maplib bevel c_interp d_interp lod shadow_obj trace_obj " +
	"cstype deg bmat step curv curv2 parm end ctech stech")

type obj struct {
	vertices, corners []Point
	triangles         []Triangle
}

func readOBJ(data []byte) ([]Triangle, error) {
	text, err := decode(data)
	if err != nil {
		return nil, err
	}
	var (
		o      obj
		words  []string
		number int
	)
	for line := range strings.Lines(text + "\n\n") {
		number++
		line, _, _ = strings.Cut(line, "#")
		line, continues := strings.CutSuffix(strings.TrimSpace(line), `\`)
		words = slices.AppendSeq(words, strings.FieldsSeq(line))
		// A material's name may end in a backslash, and must not swallow a face.
		if len(words) == 0 || continues && !slices.Contains(objIgnored, words[0]) {
			continue
		}
		if err := o.read(words[0], words[1:]); err != nil {
			return nil, fmt.Errorf("line %d: %w", number, err)
		}
		words = words[:0]
	}
	return o.triangles, nil
}

func (o *obj) read(statement string, words []string) error {
	switch {
	case statement == "v":
		p, err := parsePoint(words) // a weight or a colour may follow
		if err == nil && len(words) == 4 && strings.TrimRight(words[3], "0") != "1." && words[3] != "1" {
			return fmt.Errorf("a vertex has the weight %.30q, which programs read differently: export it without", words[3])
		}
		o.vertices = append(o.vertices, p)
		return err
	case statement == "f" || statement == "fo":
		return o.readFace(words)
	case slices.Contains(objIgnored, statement):
		return nil
	}
	return fmt.Errorf("%.30q is no statement of an OBJ file of polygons", statement)
}

func (o *obj) readFace(words []string) (err error) {
	if len(words) < 3 {
		return fmt.Errorf("a face has %d vertices, but must have at least 3", len(words))
	}
	o.corners = o.corners[:0]
	for _, word := range words {
		vertex, _, _ := strings.Cut(word, "/")
		index, err := strconv.Atoi(vertex)
		if index < 0 { // counted back from the latest
			index += len(o.vertices) + 1
		}
		if err != nil || index < 1 || index > len(o.vertices) {
			return fmt.Errorf("a face has the vertex %.30q, but %d are defined before it", vertex, len(o.vertices))
		}
		o.corners = append(o.corners, o.vertices[index-1])
	}
	o.triangles, err = appendPolygon(o.triangles, o.corners)
	return err
}
