// Package cover encloses solids in a few convex pieces, each of a few points.
package cover

import (
	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/internal/mesh"
)

// Solid is a surface, with convex pieces that contain it and all that it encloses.
type Solid struct {
	Triangles []mesh.Triangle
	Pieces    []collision.Convex
	// Waste is the furthest that the pieces reach from the solid, in metres.
	Waste float64
}
