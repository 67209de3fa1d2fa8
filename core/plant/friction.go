package plant

import (
	"math"
	"slices"

	"github.com/safeboost/safeboost/core/model"
)

const (
	// slip is the speed over which Coulomb friction builds up, in radians or metres a second.
	slip = 0.01
	// With friction a period takes at least fewestSubsteps, to find where the motion turns, and at most mostSubsteps.
	fewestSubsteps, mostSubsteps = 10, 2000
)

// Friction is Coulomb friction in the drives: Effort · tanh(speed / 0.01) is taken from each input.
type Friction struct {
	Effort float64
	// Speeds gives, for each input, the index of its joint's velocity in the state.
	Speeds []int
}

// rubbing is dynamics with friction. The plant never asks it for a Jacobian.
type rubbing struct {
	model.Dynamics
	friction Friction
	net      []float64
}

func (r *rubbing) Rate(rate, x, u []float64) {
	for i, speed := range r.friction.Speeds {
		r.net[i] = u[i] - r.friction.Effort*math.Tanh(x[speed]/slip)
	}
	r.Dynamics.Rate(rate, x, r.net)
}

// withFriction returns the settings with the friction built into the dynamics,
// and enough substeps for Runge-Kutta to be stable where a joint sticks.
func (s Settings) withFriction(period float64, start []float64) Settings {
	if s.Friction.Effort == 0 {
		return s
	}
	d := model.Own(s.Dynamics)
	n, m := d.Dims()
	net, byInput := make([]float64, m), make([]float64, n*m)
	d.Jacobian(slices.Clone(start), make([]float64, n*n), byInput, start, net)
	var stiffness float64
	for i, speed := range s.Friction.Speeds {
		stiffness += math.Abs(byInput[speed*m+i]) * s.Friction.Effort / slip
	}
	s.Dynamics = &rubbing{Dynamics: d, friction: s.Friction, net: net}
	s.Substeps = max(s.Substeps, fewestSubsteps, int(min(math.Ceil(stiffness*period), mostSubsteps)))
	return s
}
