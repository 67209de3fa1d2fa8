package cover

// A part is cut where that leaves the least volume in the two hulls. No single cut takes any volume out of a bin or a ring, so a
// cut along a flat face earns a bonus for its area: that face then hides no more hollow, and later cuts gain.

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

const (
	// standOff is how far outside a face its cut runs, in metres, so that the whole face falls on one side.
	standOff = 5e-5
	// So many faces are tried, and so many even steps along each direction.
	mostFlats, cutSteps = 12, 6
)

// flat is a plane in which a part has faces.
type flat struct {
	plane
	area float64
	// on is a point of a face.
	on r3.Vec
}

// flats returns the planes with the most area, the largest first.
func (p *part) flats() (flats []flat) {
	total, found := 0.0, map[[4]int32]int{}
	for i := range p.triangles {
		total += r3.Norm(p.triangles[i].normal()) / 2
	}
	for i := range p.triangles {
		t := &p.triangles[i]
		area := r3.Norm(t.normal()) / 2
		if !(area > total/float64(4*len(p.triangles))) { // the normal of a sliver is noise
			continue
		}
		normal := r3.Unit(t.normal())
		offset := r3.Dot(normal, t[0])
		round := func(v float64) int32 { return int32(math.Round(v * 1000)) }
		key := [4]int32{round(normal.X), round(normal.Y), round(normal.Z), round(offset)}
		if _, known := found[key]; !known {
			found[key], flats = len(flats), append(flats, flat{plane: plane{normal, offset}, on: t.centre()})
		}
		flats[found[key]].area += area
	}
	flats = slices.DeleteFunc(flats, func(f flat) bool { return f.area < total/200 })
	slices.SortStableFunc(flats, func(a, b flat) int { return cmp.Compare(b.area, a.area) })
	return flats
}

// directions returns the mesh's axes, and the part's own if those differ.
func (p *part) directions(flats []flat) []r3.Vec {
	furthest := func(from r3.Vec) r3.Vec {
		return slices.MaxFunc(p.sketch.points, func(a, b r3.Vec) int { return cmp.Compare(r3.Norm2(r3.Sub(a, from)), r3.Norm2(r3.Sub(b, from))) })
	}
	end := furthest(p.sketch.points[0])
	own := []r3.Vec{r3.Sub(furthest(end), end)}
	if len(flats) > 0 {
		own = append(own, flats[0].normal, r3.Cross(own[0], flats[0].normal))
	}
	directions := slices.Clone(axes)
	for _, d := range own {
		if r3.Norm(d) > 1e-6 && !slices.ContainsFunc(directions, func(other r3.Vec) bool { return math.Abs(r3.Cos(d, other)) > 0.94 }) {
			directions = append(directions, r3.Unit(d))
		}
	}
	return directions
}

// bestCut reports false for a part that is too small to cut.
func (b body) bestCut(p *part) (best plane, found bool) {
	least, spacing := math.Inf(1), 0.0
	try := func(cut plane, area, step float64) bool {
		low, high := p.sketch.extent(cut.normal)
		if cut.offset-low < standOff/2 || high-cut.offset < 4*standOff {
			return false
		}
		if cost := p.sketch.volume(cut) - area*min(p.waste, high-cut.offset)/2; cost < least {
			best, found, least, spacing = cut, true, cost, step
		}
		return true
	}
	flats, tried := p.flats(), 0
	for _, f := range flats {
		for _, side := range []plane{f.plane, f.flipped()} { // a face may be turned the wrong way, or be a sheet
			side.offset += standOff
			if tried < mostFlats && !b.encloses(r3.Add(f.on, r3.Scale(standOff, side.normal))) && try(side, f.area, 0) {
				tried++
			}
		}
	}
	for _, direction := range p.directions(flats) {
		low, high := p.sketch.extent(direction)
		for i := 1; i < cutSteps && high-low > p.waste; i++ { // a ring is not sliced thinner
			try(plane{direction, low + (high-low)*float64(i)/cutSteps}, 0, (high-low)/cutSteps)
		}
	}
	for step := spacing / 2; step > spacing/10; step /= 2 {
		around := best
		try(plane{around.normal, around.offset - step}, 0, spacing)
		try(plane{around.normal, around.offset + step}, 0, spacing)
	}
	return best, found
}
