// Package mesh reads the triangles of STL, OBJ and COLLADA files. Lines and points bound no solid, and are left out.
package mesh

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"path"
	"strconv"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
	"gonum.org/v1/gonum/spatial/r3"
)

// The limits on a file.
const (
	MaxSize      = 64 << 20 // bytes
	MaxTriangles = 1_000_000
	// MaxCoordinate is in metres, after scaling. Most meshes in millimetres that lack their scale exceed it.
	MaxCoordinate = 50
)

// Point is a position, in metres.
type Point = [3]float64

// Triangle is a face, by its corners.
type Triangle = [3]Point

// Vec returns a point as a vector.
func Vec(p Point) r3.Vec { return r3.Vec{X: p[0], Y: p[1], Z: p[2]} }

// PointOf is the inverse of [Vec].
func PointOf(v r3.Vec) Point { return Point{v.X, v.Y, v.Z} }

var errTooMany = fmt.Errorf("it has over %d triangles: simplify it", MaxTriangles)

// Read returns a file's triangles, scaled along each axis. The name's extension gives the format.
func Read(name string, data []byte, scale Point) ([]Triangle, error) {
	read := map[string]func([]byte) ([]Triangle, error){".stl": readSTL, ".obj": readOBJ, ".dae": readCOLLADA}[strings.ToLower(path.Ext(name))]
	switch {
	case read == nil:
		return nil, errors.New("its name must end in .stl, .obj or .dae: convert it to one of those")
	case len(data) == 0:
		return nil, errors.New("it is empty")
	case len(data) > MaxSize:
		return nil, fmt.Errorf("it is larger than the limit of %d MiB: simplify it", MaxSize>>20)
	case bytes.HasPrefix(data, []byte("version https://git-lfs")):
		return nil, errors.New("it is only a pointer of Git LFS: run `git lfs pull`")
	}
	triangles, err := read(data)
	if err != nil {
		return nil, err
	} else if len(triangles) == 0 {
		return nil, errors.New("it has no triangles")
	}
	scaling(scale).apply(triangles)
	for i, t := range triangles {
		for _, p := range t {
			if size := math.Abs(p[0]) + math.Abs(p[1]) + math.Abs(p[2]); math.IsNaN(size) {
				return nil, fmt.Errorf("triangle %d has a corner that is not a number: the file is damaged", i+1)
			} else if max(math.Abs(p[0]), math.Abs(p[1]), math.Abs(p[2])) > MaxCoordinate {
				return nil, fmt.Errorf("triangle %d has a corner at %.6g, but must be within %d m: if it is in millimetres, give it scale=%q",
					i+1, p, MaxCoordinate, "0.001 0.001 0.001")
			}
		}
	}
	return triangles, nil
}

// decode returns a text file with \n line ends and no byte-order mark. Only names can be other than ASCII, so no encoding is guessed.
func decode(data []byte) (string, error) {
	data, _, err := transform.Bytes(unicode.BOMOverride(encoding.Nop.NewDecoder()), data)
	if err != nil || bytes.IndexByte(data, 0) >= 0 {
		return "", errors.New("it is not a text file")
	}
	return strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\ufeff", "", "\x1a", "").Replace(string(data)), nil
}

func parseNumber(word string) (float64, error) {
	value, err := strconv.ParseFloat(word, 64)
	if err != nil {
		return 0, fmt.Errorf("%.30q must be a number, with a decimal point", word)
	}
	return value, nil
}

func parsePoint(words []string) (p Point, err error) {
	if len(words) < len(p) {
		return p, errors.New("a vertex must have 3 coordinates")
	}
	for i := 0; i < len(p) && err == nil; i++ {
		p[i], err = parseNumber(words[i])
	}
	return p, err
}

// affine is a transform, by the first three rows of its matrix.
type affine [3][4]float64

func scaling(s Point) affine { return affine{{0: s[0]}, {1: s[1]}, {2: s[2]}} }

// then returns the transform that applies the inner one first.
func (a affine) then(inner affine) (product affine) {
	for i, row := range a {
		for j := range row {
			product[i][j] = row[0]*inner[0][j] + row[1]*inner[1][j] + row[2]*inner[2][j]
		}
		product[i][3] += row[3]
	}
	return product
}

// apply moves triangles. Those that it mirrors still face outward.
func (a affine) apply(triangles []Triangle) {
	row := func(i int) r3.Vec { return Vec(Point(a[i][:3])) }
	mirrors := r3.Dot(row(0), r3.Cross(row(1), row(2))) < 0
	for i, t := range triangles {
		if mirrors {
			t[1], t[2] = t[2], t[1]
		}
		for corner, p := range t {
			for axis := range a {
				triangles[i][corner][axis] = a[axis][0]*p[0] + a[axis][1]*p[1] + a[axis][2]*p[2] + a[axis][3]
			}
		}
	}
}
