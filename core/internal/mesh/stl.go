package mesh

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strings"
)

// A binary STL is a header, a count, and for each triangle a normal, three corners and two spare bytes.
const stlHeader, stlRecord = 80 + 4, 50

// readSTL goes by the size, since the header of a binary file may begin with "solid" too.
func readSTL(data []byte) ([]Triangle, error) {
	var count int64
	if len(data) >= stlHeader {
		count = int64(binary.LittleEndian.Uint32(data[stlHeader-4:]))
	}
	size := stlHeader + stlRecord*count
	if spare := int64(len(data)) - size; spare >= 0 && spare < stlRecord { // some exporters pad the end
		return readBinarySTL(data[stlHeader:], int(count))
	}
	if text, err := decode(data); err == nil {
		return readTextSTL(text)
	}
	return nil, fmt.Errorf("it has %d bytes, but a binary STL of the %d triangles that it declares has %d: it is cut short or damaged", len(data), count, size)
}

func readBinarySTL(records []byte, count int) ([]Triangle, error) {
	if count > MaxTriangles {
		return nil, errTooMany
	}
	triangles := make([]Triangle, count)
	for i := range triangles {
		for j := range 9 {
			triangles[i][j/3][j%3] = float64(math.Float32frombits(binary.LittleEndian.Uint32(records[i*stlRecord+12+4*j:])))
		}
	}
	return triangles, nil
}

// textSTL is the state of reading an ASCII STL, which may have several solids.
type textSTL struct {
	triangles []Triangle
	corners   []Point
	inSolid   bool
}

func readTextSTL(text string) ([]Triangle, error) {
	var s textSTL
	number := 0
	for line := range strings.Lines(text) {
		number++
		if err := s.read(strings.Fields(strings.ToLower(line))); err != nil {
			return nil, fmt.Errorf("line %d: %w", number, err)
		}
	}
	if s.inSolid {
		return nil, errors.New("it has no endsolid, so it may be cut short")
	}
	return s.triangles, nil
}

// read takes the words of one line.
func (s *textSTL) read(words []string) (err error) {
	for named := false; len(words) > 0 && err == nil; words = words[1:] {
		switch word := words[0]; {
		case !s.inSolid && strings.HasPrefix(word, "solid"):
			s.inSolid, named = true, true
		case !s.inSolid && !named:
			return fmt.Errorf("an ASCII STL has solid here, not %.30q", word)
		case word == "facet" && len(words) >= 5 && words[1] == "normal":
			words, named = words[4:], false
		case word == "vertex" && !named:
			var p Point
			if p, err = parsePoint(words[1:]); err == nil {
				s.corners, words = append(s.corners, p), words[3:]
			}
		case word == "endsolid" && len(s.corners) == 0:
			s.inSolid, named = false, true
		case named, word == "facet", word == "outer", word == "loop", word == "endloop":
		case word == "endfacet" && len(s.corners) == 3:
			s.triangles, err = appendPolygon(s.triangles, s.corners)
			s.corners = s.corners[:0]
		case word == "endfacet", word == "endsolid":
			return fmt.Errorf("a facet must have 3 vertices and then endfacet, but has %d and then %s", len(s.corners), word)
		default:
			return fmt.Errorf("%.30q is no word of an ASCII STL", word)
		}
	}
	return err
}
