package cover

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/spatial/r3"
)

// A hull is sampled at so many points on each face, more on large ones, and half as many under it. The furthest is then moved uphill.
const (
	samplesPerFace, leastSamples = 2, 128
	climbs                       = 200
)

// waste returns the furthest from the solid that a point of the hull was found to be, leaving out the hull's radius.
func (b body) waste(h *hull) float64 {
	// Less than this does not matter, and is slow to measure.
	const negligible, under = 2e-4, 1e-3
	corners, random := h.corners(), rand.New(rand.NewPCG(1, 1))
	var centre r3.Vec
	for _, p := range corners {
		centre = r3.Add(centre, r3.Scale(1/float64(len(corners)), p))
	}
	worst, most := centre, negligible*negligible
	try := func(p r3.Vec) {
		d := b.distanceSquared(p, math.Inf(1), most)
		if d > under*under { // a move that crosses no triangle, but gets within the open end of a tube
			p = between(p, centre, min(under/r3.Norm(r3.Sub(p, centre)), 1))
		}
		if d > most && !b.encloses(p) {
			worst, most = p, d
		}
	}
	faces, total := make([]triangle, len(h.faces)), 0.0
	for i, f := range h.faces {
		faces[i] = triangle{h.place(f.corners[0]), h.place(f.corners[1]), h.place(f.corners[2])}
		total += r3.Norm(faces[i].normal())
		try(faces[i].centre())
		try(between(faces[i][0], faces[i][1], 0.5))
	}
	for _, t := range faces {
		for i := range samplesPerFace + int(leastSamples*r3.Norm(t.normal())/total) {
			p := between(t[0], between(t[1], t[2], random.Float64()), math.Sqrt(random.Float64()))
			if try(p); i%2 == 0 {
				try(between(centre, p, math.Cbrt(random.Float64())))
			}
		}
	}
	if most == negligible*negligible {
		return negligible
	}
	for i := range climbs { // a step toward a corner stays in the hull
		try(between(worst, corners[random.IntN(len(corners))], 0.2*math.Pow(0.02, float64(i)/climbs)))
	}
	return math.Sqrt(most)
}

func between(a, b r3.Vec, share float64) r3.Vec { return r3.Add(a, r3.Scale(share, r3.Sub(b, a))) }
