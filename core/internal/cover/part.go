package cover

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

// plane bounds the half-space normal·p ≤ offset. The normal has length 1.
type plane struct {
	normal r3.Vec
	offset float64
}

func (p plane) height(point r3.Vec) float64 { return r3.Dot(p.normal, point) - p.offset }
func (p plane) flipped() plane              { return plane{r3.Scale(-1, p.normal), -p.offset} }

// meet returns where a segment passes through the plane, if it does.
func (p plane) meet(a, b r3.Vec) (r3.Vec, bool) {
	from, to := p.height(a), p.height(b)
	if !(from < 0 && to > 0 || from > 0 && to < 0) {
		return r3.Vec{}, false
	}
	return between(a, b, from/(from-to)), true
}

// clip returns what there is of some triangles in the half-space.
func (p plane) clip(triangles []triangle) (kept []triangle) {
	for _, t := range triangles {
		polygon := make([]r3.Vec, 0, 4)
		for i, corner := range t {
			if p.height(corner) <= 0 {
				polygon = append(polygon, corner)
			}
			if point, meets := p.meet(corner, t[(i+1)%3]); meets {
				polygon = append(polygon, point)
			}
		}
		for i := 2; i < len(polygon); i++ { // what only touches the plane is whole on its other side
			kept = append(kept, triangle{polygon[0], polygon[i-1], polygon[i]})
		}
	}
	return kept
}

// part is what there is of a solid in some cells, each the intersection of half-spaces. A corner of its hull is either on the
// solid's surface or a corner of a cell. So the hull of the triangles and of the buried corners contains the part.
type part struct {
	cells     [][]plane
	triangles []triangle
	buried    []r3.Vec
	sketch    sketch
	// hull is the sketch's, and waste that hull's.
	hull  *hull
	waste float64
}

// newPart returns nil for cells that have none of the solid.
func (b body) newPart(cells [][]plane, triangles []triangle) *part {
	p := &part{cells: cells, triangles: triangles}
	for _, cell := range cells {
		p.buried = append(p.buried, slices.DeleteFunc(cornersOf(cell), func(corner r3.Vec) bool { return !b.encloses(corner) })...)
	}
	if len(triangles)+len(p.buried) == 0 {
		return nil
	}
	p.sketch = newSketch(triangles, p.buried)
	p.hull = enclose(p.sketch.points, mostCorners, slack)
	p.waste = b.waste(p.hull)
	return p
}

// half returns what there is of a part in a half-space, or nil.
func (b body) half(p *part, side plane) *part {
	var cells [][]plane
	for _, cell := range p.cells {
		cells = append(cells, append(slices.Clip(cell), side))
	}
	return b.newPart(cells, side.clip(p.triangles))
}

// join returns two parts as one, or nil if that would waste more than they do.
func (b body) join(p, q *part) *part {
	const moreVolume, moreWaste = 1.1, 0.001
	const mostCells = 6 // or else cutting and joining could double them again and again
	if len(p.cells)+len(q.cells) > mostCells {
		return nil
	}
	both := enclose(slices.Concat(p.hull.corners(), q.hull.corners()), mostCorners, slack)
	if both.volume() > moreVolume*(p.hull.volume()+q.hull.volume()) || b.waste(both) > max(p.waste, q.waste)+moreWaste {
		return nil
	}
	return b.newPart(slices.Concat(p.cells, q.cells), slices.Concat(p.triangles, q.triangles))
}

func cornersOf(cell []plane) (corners []r3.Vec) {
	const rounding = 1e-9
	for i, a := range cell {
		for j, b := range cell[:i] {
			for _, c := range cell[:j] {
				bc, ca, ab := r3.Cross(b.normal, c.normal), r3.Cross(c.normal, a.normal), r3.Cross(a.normal, b.normal)
				determinant := r3.Dot(a.normal, bc)
				if determinant*determinant < rounding*rounding*rounding {
					continue
				}
				corner := r3.Scale(1/determinant, r3.Add(r3.Scale(a.offset, bc), r3.Add(r3.Scale(b.offset, ca), r3.Scale(c.offset, ab))))
				if !slices.ContainsFunc(cell, func(p plane) bool { return p.height(corner) > 1e3*rounding }) {
					corners = append(corners, corner)
				}
			}
		}
	}
	return corners
}

// points returns the buried corners and those of the triangles, most of them only once.
func (p *part) points() []r3.Vec {
	points, recent := slices.Clone(p.buried), map[r3.Vec]bool{}
	for _, t := range p.triangles {
		for _, corner := range t {
			if !recent[corner] {
				points, recent[corner] = append(points, corner), true
			}
		}
		if len(recent) > 1<<16 {
			clear(recent)
		}
	}
	return points
}

// sketch stands for a part while cuts are tried. It has some of its points, with edges between them.
type sketch struct {
	points []r3.Vec
	edges  [][2]int32
}

// newSketch keeps one point in each cube of a grid (Rossignac and Borrel's vertex clustering). The grid is coarse only for many triangles.
func newSketch(triangles []triangle, buried []r3.Vec) sketch {
	s := sketch{points: slices.Clone(buried)}
	if len(triangles) == 0 {
		return s
	}
	box := boundsOf(triangles[0][:])
	for i := range triangles {
		box = extend(box, triangles[i][:]...)
	}
	steps := 1000.0
	if len(triangles) > 600 {
		steps = 14
	}
	size, cubes, joined := greater(box.Size(), r3.Vec{X: 1e-6, Y: 1e-6, Z: 1e-6}), map[int32]int32{}, map[[2]int32]bool{}
	for _, t := range triangles {
		var kept [3]int32
		for i, corner := range t {
			at := r3.Scale(steps, r3.Sub(corner, box.Min))
			cube := int32(at.X/size.X+0.5)<<20 | int32(at.Y/size.Y+0.5)<<10 | int32(at.Z/size.Z+0.5)
			index, known := cubes[cube]
			if !known {
				index = int32(len(s.points)) //nolint:gosec // a few thousand
				cubes[cube], s.points = index, append(s.points, corner)
			}
			kept[i] = index
		}
		for i, from := range kept {
			to := kept[(i+1)%3]
			if edge := [2]int32{min(from, to), max(from, to)}; from != to && !joined[edge] {
				joined[edge], s.edges = true, append(s.edges, edge)
			}
		}
	}
	return s
}

// extent returns the least and the greatest of the points' heights along a direction.
func (s *sketch) extent(direction r3.Vec) (low, high float64) {
	low = r3.Dot(direction, s.points[0])
	high = low
	for _, p := range s.points {
		low, high = min(low, r3.Dot(direction, p)), max(high, r3.Dot(direction, p))
	}
	return low, high
}

// volume estimates that of the two hulls that a cut leaves. The plane must have points on both sides.
func (s *sketch) volume(cut plane) (volume float64) {
	const corners = 24
	var sides [2][]r3.Vec
	for _, edge := range s.edges {
		if point, meets := cut.meet(s.points[edge[0]], s.points[edge[1]]); meets {
			sides[0], sides[1] = append(sides[0], point), append(sides[1], point)
		}
	}
	for _, p := range s.points {
		if cut.height(p) <= 0 {
			sides[0] = append(sides[0], p)
		} else {
			sides[1] = append(sides[1], p)
		}
	}
	return enclose(sides[0], corners, 0).volume() + enclose(sides[1], corners, 0).volume()
}
