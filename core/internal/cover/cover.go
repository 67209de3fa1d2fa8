// Package cover encloses solids in a few convex pieces, each of a few points.
package cover

import (
	"cmp"
	"slices"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/internal/mesh"
)

const (
	// A piece gains corners until its radius is at most slack for each, in metres: 3 mm at 30 corners, and 4 mm at 40.
	slack, mostCorners = 1e-4, 64
	// MaxPieces is the most that one mesh is cut into.
	MaxPieces = 64
)

// Role is what a mesh is to the filter.
type Role struct {
	// price is the waste, in metres, that one more piece must save to be worth the filter's time.
	price float64
	leaks int
}

var (
	// Moving is for a link, whose pieces pair with all others and with each obstacle. It is solid even if it is a tube with open ends.
	Moving = Role{price: 0.008, leaks: 2}
	// Fixed is for the world, whose pieces pair with far fewer. A bin that is an open sheet has no inside.
	Fixed = Role{price: 0.002}
)

// Solid is a surface, with convex pieces that contain it and all that it encloses.
type Solid struct {
	Triangles []mesh.Triangle
	Pieces    []collision.Convex
	// Waste is the furthest that the pieces reach from the solid, in metres.
	Waste float64
}

// Mesh covers one triangle or more, as from [mesh.Read]. The pieces contain every triangle and, if the surface is closed, its inside.
// The waste is measured at sample points. The same triangles always give the same pieces.
func Mesh(triangles []mesh.Triangle, role Role) Solid {
	whole := make([]triangle, len(triangles))
	for i, t := range triangles {
		whole[i] = triangle{mesh.Vec(t[0]), mesh.Vec(t[1]), mesh.Vec(t[2])}
	}
	b, solid := body{newSurface(whole, 0), role.leaks}, Solid{Triangles: triangles}
	for _, p := range b.decompose(b.newPart([][]plane{nil}, whole), role.price) {
		h := enclose(p.points(), mostCorners, slack)
		solid.Pieces, solid.Waste = append(solid.Pieces, h.convex()), max(solid.Waste, b.waste(h)+h.radius)
	}
	return solid
}

// decompose cuts the part that wastes most, again and again, and returns the stage at which waste and price sum to the least.
func (b body) decompose(whole *part, price float64) []*part {
	parts, best, least := []*part{whole}, []*part{whole}, whole.waste+price
	for cuts := 1; cuts < MaxPieces && price*float64(len(parts)+1) < least; cuts++ {
		cut, found := b.bestCut(parts[0])
		if !found || len(parts[0].triangles) > 2*len(whole.triangles)+10_000 { // each cut adds slivers
			break
		}
		halves := []*part{b.half(parts[0], cut), b.half(parts[0], cut.flipped())}
		parts = slices.Clone(parts[1:])
		for _, half := range halves {
			parts = b.add(parts, half, halves)
		}
		slices.SortStableFunc(parts, func(p, q *part) int { return cmp.Compare(q.waste, p.waste) })
		if cost := parts[0].waste + price*float64(len(parts)); cost < least {
			best, least = parts, cost
		}
	}
	return best
}

// add joins a half to an older part if it can, which takes back an earlier cut that is no longer needed.
func (b body) add(parts []*part, half *part, halves []*part) []*part {
	if half == nil {
		return parts
	}
	for i, other := range parts {
		if slices.Contains(halves, other) {
			continue
		}
		if joined := b.join(other, half); joined != nil {
			parts[i] = joined
			return parts
		}
	}
	return append(parts, half)
}
