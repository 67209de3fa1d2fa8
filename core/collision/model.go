// Package collision measures how far a mechanism is from the world, from itself and from moving balls, and
// proves that a whole motion keeps clear of them.
//
// Each shape is covered by convex pieces that contain it, so a distance is never more than the true one.
package collision

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// World is the body of all that is fixed to the ground.
const World = -1

// The largest geometry that [New] accepts. A pair is two pieces that can move against each other.
const (
	MaxBodies = 64
	MaxPieces = 8192
	MaxPairs  = 500_000
	// MaxSize bounds each coordinate and radius, in metres.
	MaxSize = 1e4
)

// Body is all that one joint moves as a unit. The joint turns about the body's z axis, or slides along it.
type Body struct {
	// Parent is an earlier body, or World. Joint is the index of the joint's position in the state.
	Parent, Joint int
	// Origin and Rotation, by rows, are the body's pose in its parent when that position is zero.
	Origin   Point
	Rotation [3]Point
	Slides   bool
	// Lower and Upper are the joint's limits. Those of a joint that turns may be infinite.
	Lower, Upper float64
}

// Shape is one solid of a link, such as a <collision> element.
type Shape struct {
	Link string
	// Body is an index of [Geometry.Bodies], or World.
	Body int
	// Cover contains the solid, and is in the body's frame.
	Cover []Convex
}

// Geometry describes a mechanism and its world.
type Geometry struct {
	Bodies []Body
	Shapes []Shape
	// Ignore lists pairs of links that may touch.
	Ignore [][2]string
	// Planar says that obstacles are given as (across, up), which are x and z, and that each stands for all y.
	Planar bool
}

// Model is a checked [Geometry], with the pairs that must keep apart. Goroutines may share one.
type Model struct {
	geometry Geometry
	mounts   []frame
	pieces   []piece
	// own lists each body's pieces, the world's first. fromWorld holds the levers by which the joints move each body.
	own       [][]int32
	fromWorld [][]lever
	// reach bounds the distance of all that moves from the origin.
	reach float64

	groups     []group
	pairs      []pair
	exceptions []Exception
	tip        bool
}

// New checks a geometry, and works out which further pairs cannot be kept apart: see [Model.Exceptions].
func New(g Geometry) (*Model, error) {
	if err := g.validate(); err != nil {
		return nil, err
	}
	g.Bodies, g.Shapes, g.Ignore = slices.Clone(g.Bodies), slices.Clone(g.Shapes), slices.Clone(g.Ignore)
	m := &Model{geometry: g, own: make([][]int32, len(g.Bodies)+1)}
	for _, b := range g.Bodies {
		column := func(j int) vector { return vector{b.Rotation[0][j], b.Rotation[1][j], b.Rotation[2][j]} }
		m.mounts = append(m.mounts, frame{column(0), column(1), column(2), vectorOf(b.Origin)})
	}
	for i, s := range g.Shapes {
		for _, c := range s.Cover {
			p := newPiece(c)
			p.shape, m.own[s.Body+1] = i, append(m.own[s.Body+1], int32(len(m.pieces))) //nolint:gosec // at most MaxPieces
			m.pieces = append(m.pieces, p)
		}
		g.Shapes[i].Cover = nil // the pieces hold it
	}
	for body := range g.Bodies {
		levers, reach := m.levers(World, body)
		m.fromWorld, m.reach = append(m.fromWorld, levers), max(m.reach, reach)
	}
	if err := m.choosePairs(); err != nil {
		return nil, err
	}
	return m, nil
}

// Pendulum returns the model of the paper's pendulum, which is its tip alone. The length must be finite, or the model is nil.
func Pendulum(length float64) *Model {
	m, err := New(Geometry{
		Bodies: []Body{{Parent: World, Rotation: [3]Point{{1, 0, 0}, {0, 0, -1}, {0, 1, 0}}, Lower: math.Inf(-1), Upper: math.Inf(1)}},
		Shapes: []Shape{{Link: "tip", Cover: []Convex{{Points: []Point{{0, length, 0}}}}}},
		Planar: true,
	})
	if err == nil {
		m.tip = true
	}
	return m
}

// IsTip reports whether the model is that of [Pendulum].
func (m *Model) IsTip() bool { return m != nil && m.tip }

// Joints returns the number of positions in a pose.
func (m *Model) Joints() int {
	if m == nil {
		return 0
	}
	return len(m.mounts)
}

// Place returns the shapes at a pose, with their covers in the world's frame. It is nil for a pose that lacks a position.
func (m *Model) Place(q []float64) []Shape {
	if m.Joints() == 0 || len(q) < m.Joints() {
		return nil
	}
	at, shapes := m.newPose(), slices.Clone(m.geometry.Shapes)
	m.move(at, q)
	for _, p := range m.pieces {
		s, placed := &shapes[p.shape], Convex{Radius: p.radius}
		for _, v := range p.points {
			placed.Points = append(placed.Points, at.frames[s.Body+1].place(v).point())
		}
		s.Cover = append(s.Cover, placed)
	}
	return shapes
}

func (g *Geometry) validate() error {
	if len(g.Bodies) < 1 || len(g.Bodies) > MaxBodies {
		return fmt.Errorf("the geometry has %d bodies, but must have 1 to %d", len(g.Bodies), MaxBodies)
	}
	taken := make([]bool, len(g.Bodies))
	for i, b := range g.Bodies {
		x, y, z := vectorOf(b.Rotation[0]), vectorOf(b.Rotation[1]), vectorOf(b.Rotation[2])
		switch {
		case b.Parent < World || b.Parent >= i:
			return fmt.Errorf("body %d has the parent %d, but needs an earlier body or the world", i, b.Parent)
		case b.Joint < 0 || b.Joint >= len(taken) || taken[b.Joint]:
			return fmt.Errorf("body %d has joint %d, but needs one of its own from 0 to %d", i, b.Joint, len(taken)-1)
		case !sized(b.Origin) || !(x.cross(y).minus(z).norm()+y.cross(z).minus(x).norm()+math.Abs(x.norm()-1)+math.Abs(y.norm()-1) < 1e-6):
			return fmt.Errorf("body %d is at %v with the rotation %v, but needs a rotation matrix, and an origin within %g m", i, b.Origin, b.Rotation, MaxSize)
		case !(b.Lower <= b.Upper) || b.Slides && !sized(Point{b.Lower, b.Upper}):
			return fmt.Errorf("joint %d has the limits [%v, %v], but they must be in order and, if it slides, within %g m", b.Joint, b.Lower, b.Upper, MaxSize)
		}
		taken[b.Joint] = true
	}
	pieces, moves := 0, false
	for _, s := range g.Shapes {
		if s.Body < World || s.Body >= len(g.Bodies) {
			return fmt.Errorf("link %q is on body %d, but there are %d", s.Link, s.Body, len(g.Bodies))
		}
		for _, c := range s.Cover {
			if len(c.Points) == 0 || !(c.Radius >= 0 && c.Radius <= MaxSize) || slices.ContainsFunc(c.Points, func(p Point) bool { return !sized(p) }) {
				return fmt.Errorf("a piece of link %q needs a point or more, and a radius that is not negative, all within %g m", s.Link, MaxSize)
			}
		}
		pieces, moves = pieces+len(s.Cover), moves || s.Body != World && len(s.Cover) > 0
	}
	if pieces > MaxPieces {
		return fmt.Errorf("the covers have %d convex pieces, but may have %d: simplify the collision meshes", pieces, MaxPieces)
	}
	if !moves {
		return errors.New("no link that moves has collision geometry, so there is nothing to keep clear")
	}
	return nil
}

func sized(p Point) bool {
	return math.Abs(p[0]) <= MaxSize && math.Abs(p[1]) <= MaxSize && math.Abs(p[2]) <= MaxSize
}
