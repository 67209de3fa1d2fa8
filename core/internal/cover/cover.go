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

// Price is the waste, in metres, that one more piece must save to be worth the filter's time.
type Price float64

// A piece that moves pairs with all others and with each obstacle. One that is fixed pairs with far fewer.
const (
	Moving Price = 0.008
	Fixed  Price = 0.002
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
func Mesh(triangles []mesh.Triangle, price Price) Solid {
	whole := make([]triangle, len(triangles))
	for i, t := range triangles {
		whole[i] = triangle{mesh.Vec(t[0]), mesh.Vec(t[1]), mesh.Vec(t[2])}
	}
	s, solid := newSurface(whole, 0), Solid{Triangles: triangles}
	for _, p := range s.decompose(s.newPart(nil, whole), float64(price)) {
		h := enclose(p.points(), mostCorners, slack)
		solid.Pieces, solid.Waste = append(solid.Pieces, h.convex()), max(solid.Waste, s.waste(h)+h.radius)
	}
	return solid
}

// decompose cuts the part that wastes most, again and again, and returns the stage at which waste and price sum to the least.
func (s *surface) decompose(whole *part, price float64) []*part {
	parts, best, least := []*part{whole}, []*part{whole}, whole.waste+price
	for cuts := 1; cuts < MaxPieces && price*float64(len(parts)+1) < least; cuts++ {
		worst := parts[0]
		cut, found := s.bestCut(worst)
		if !found {
			break
		}
		parts = slices.Clone(parts[1:])
		for _, side := range []plane{cut, cut.flipped()} {
			if p := s.newPart(append(slices.Clip(worst.cell), side), side.clip(worst.triangles)); p != nil {
				parts = append(parts, p)
			}
		}
		slices.SortStableFunc(parts, func(a, b *part) int { return cmp.Compare(b.waste, a.waste) })
		if cost := parts[0].waste + price*float64(len(parts)); cost < least {
			best, least = parts, cost
		}
	}
	return best
}
