package urdf

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/safeboost/safeboost/core/internal/rigid"
)

// Extras are what a robot has beyond its URDF. The zero value adds nothing.
type Extras struct {
	// LoadLink carries a point of LoadMass kg, at LoadCentre in its frame. Empty stands for [Robot.End].
	LoadLink   string
	LoadMass   float64
	LoadCentre [3]float64
	// Friction is the Coulomb friction F of each joint, in N m or N, which acts as F tanh(v / 0.01). Nil means none.
	Friction []float64
	// RotorInertia is that of each joint's motor as the joint feels it, so times the gear ratio squared, in kg m² or kg. Nil means none.
	RotorInertia []float64
}

// With returns a robot that has the extras added. The receiver stays as it is.
func (r *Robot) With(e Extras) (*Robot, error) {
	if r.Root() == "" {
		return nil, errNotParsed
	}
	carrier, err := r.link(cmp.Or(e.LoadLink, r.end))
	switch {
	case err != nil:
		return nil, err
	case !within(0, e.LoadMass) || !within(-maxNumber, e.LoadCentre[:]...):
		return nil, fmt.Errorf("the load is %v kg at %v, but must not be negative, and each number must be within ±%g", e.LoadMass, e.LoadCentre, maxNumber)
	case e.LoadMass > 0 && carrier.body == rigid.Base:
		return nil, fmt.Errorf("link %q is fixed to the ground, so a load on it changes nothing", e.LoadLink)
	}
	if err := cmp.Or(r.checkEach("friction", e.Friction), r.checkEach("rotor inertia", e.RotorInertia)); err != nil {
		return nil, err
	}
	with := *r
	with.tree, with.hasExtras = slices.Clone(r.tree), true
	if e.LoadMass > 0 {
		with.tree[carrier.body].Attach(e.LoadMass, carrier.pose.Then(rigid.Pose(e.LoadCentre, rigid.Vector{})), rigid.Matrix{})
	}
	for i := range with.tree {
		b := &with.tree[i]
		if len(e.Friction) > 0 {
			b.Friction += e.Friction[b.Joint]
		}
		if len(e.RotorInertia) > 0 {
			b.Rotor += e.RotorInertia[b.Joint]
		}
	}
	return &with, nil
}

func (r *Robot) checkEach(what string, values []float64) error {
	if len(values) > 0 && len(values) != len(r.joints) || !within(0, values...) {
		return fmt.Errorf("the %s is %v, but must be one number from 0 to %g for each of %d joints", what, values, maxNumber, len(r.joints))
	}
	return nil
}

func within(least float64, values ...float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return !(least <= v && v <= maxNumber) })
}
