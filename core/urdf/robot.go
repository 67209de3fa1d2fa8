// Package urdf makes a model of a robot from its URDF: a fixed-base tree with revolute, continuous, prismatic and fixed joints.
//
// The state is the positions of the joints that move, in the file's order, and then their velocities.
// The dynamics' derivatives are exact.
package urdf

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/safeboost/safeboost/core/internal/rigid"
	"github.com/safeboost/safeboost/core/model"
)

// Joint is a joint that moves, with the URDF's limits.
type Joint struct {
	Name      string
	Prismatic bool
	// Lower and Upper are infinite for a continuous joint, and Velocity is if the file gives none.
	Lower, Upper, Velocity float64
	// Effort is zero if the file gives none.
	Effort float64
}

// Robot is a parsed URDF. Goroutines may share one. One that is not from [Parse] has no joints and no links.
type Robot struct {
	tree       rigid.Tree
	joints     []Joint
	links      map[string]link
	linkNames  []string
	skeleton   []segment
	name, root string
	// end is the moving link that is most joints away from the root.
	end      string
	endDepth int
	warnings []warning
	// source is the file, and locked its joints that are held.
	source    []byte
	locked    []string
	hasExtras bool
}

var errNotParsed = errors.New("the robot is nil or empty: get one from urdf.Parse")

func (r *Robot) orEmpty() *Robot {
	if r == nil {
		return &Robot{}
	}
	return r
}

type link struct {
	body   int
	pose   rigid.Frame
	centre rigid.Vector
	// collides says that it has a <collision>, and frameOnly that it has next to no mass and no <visual>.
	collides, frameOnly bool
}

type point struct {
	body int
	at   rigid.Vector
}

type segment [2]point

// Joints returns the joints that move, in the order of the state.
func (r *Robot) Joints() []Joint { return slices.Clone(r.orEmpty().joints) }

// Dynamics returns the equations of motion, with an input at each of the named joints. Gravity is in m/s², downward.
// If every joint is named, they implement [model.Inverse].
func (r *Robot) Dynamics(driven []string, gravity float64) (model.Dynamics, error) {
	indices, err := r.indices(driven)
	if err != nil {
		return nil, err
	}
	if !finite(gravity) {
		return nil, fmt.Errorf("gravity is %v, but must be finite", gravity)
	}
	return r.tree.NewModel(indices, gravity), nil
}

func finite(values ...float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
}

func (r *Robot) indices(driven []string) (indices []int, err error) {
	if r.Root() == "" {
		return nil, errNotParsed
	}
	var names []string
	for _, j := range r.joints {
		names = append(names, j.Name)
	}
	if len(driven) == 0 {
		return nil, fmt.Errorf("no joint is driven: choose from %s", strings.Join(names, ", "))
	}
	for _, name := range driven {
		index := slices.Index(names, name)
		switch {
		case index < 0:
			return nil, fmt.Errorf("%q is not one of the joints that move: %s", name, strings.Join(names, ", "))
		case slices.Contains(indices, index):
			return nil, fmt.Errorf("joint %q is named twice", name)
		}
		indices = append(indices, index)
	}
	return indices, nil
}

// Name returns that of the <robot> element.
func (r *Robot) Name() string { return r.orEmpty().name }

// Root returns the link that is fixed to the ground.
func (r *Robot) Root() string { return r.orEmpty().root }

// End returns the moving link that is most joints away from the root.
func (r *Robot) End() string { return r.orEmpty().end }

// Mass returns the mass of all that moves, in kg.
func (r *Robot) Mass() (mass float64) {
	for _, body := range r.orEmpty().tree {
		mass += body.Mass
	}
	return mass
}

// Point returns a function that gives a point of a link, in the root link's frame, at a state.
// The point is given in the link's frame. Nil stands for its centre of mass, or its origin if it has no mass.
// The function gives NaN for a state that lacks a position.
func (r *Robot) Point(linkName string, at *[3]float64) (func(x []float64) [3]float64, error) {
	if r.Root() == "" {
		return nil, errNotParsed
	}
	l, err := r.link(linkName)
	if err != nil {
		return nil, err
	}
	if at == nil {
		at = &l.centre
	}
	if !finite(at[:]...) {
		return nil, fmt.Errorf("the point is %v, but must be finite", *at)
	}
	inBody := point{l.body, l.pose.Place(*at)}
	return func(x []float64) [3]float64 { return r.place(inBody, x) }, nil
}

func (r *Robot) link(name string) (link, error) {
	l, ok := r.links[name]
	if !ok {
		return l, fmt.Errorf("%q is not one of the links: %s", name, strings.Join(r.linkNames, ", "))
	}
	return l, nil
}

func (r *Robot) place(p point, x []float64) [3]float64 {
	if len(x) < len(r.joints) {
		return [3]float64{math.NaN(), math.NaN(), math.NaN()}
	}
	return r.tree.Place(p.body, p.at, x)
}

// Skeleton returns line segments that picture the robot at a state: from
// each link to its children, and from each last link to its centre of mass.
// They are NaN for a state that lacks a position.
func (r *Robot) Skeleton(x []float64) [][2][3]float64 {
	r = r.orEmpty()
	segments := make([][2][3]float64, len(r.skeleton))
	for i, b := range r.skeleton {
		for end, p := range b {
			segments[i][end] = r.place(p, x)
		}
	}
	return segments
}
