package autoconfig

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/checkup"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/psf"
)

const (
	rigHorizon = 40
	// rigSpeed is the limit of a joint that has none, in rad/s. No period suits a joint that may spin ever faster.
	rigSpeed = 10.0
	// fullEffortCost is what a motor at its limit adds to the stage cost, as much as 0.6 rad of error does.
	fullEffortCost = 20
	// frictionShare is the share of a motor's effort that friction is taken to be.
	frictionShare = 0.005
)

// fillRig chooses the keys of a robot that is planned in efforts.
func (d *draft) fillRig(ctx context.Context, driven []string, why string) error {
	efforts := make([]float64, len(driven))
	for i, name := range driven {
		k := slices.IndexFunc(d.joints, func(j joint) bool { return j.Name == name })
		if k < 0 {
			return fmt.Errorf("model.inputs has %q, which is not one of the joints that move", name)
		}
		if efforts[i] = d.joints[k].Effort; d.isGiven("limits.u_max") && len(d.config.Limits.UMax) == len(driven) {
			efforts[i] = d.config.Limits.UMax[i]
		}
		if !(efforts[i] > 0) || math.IsInf(efforts[i], 0) {
			return fmt.Errorf("joint %q is driven, but has no effort limit: write <limit effort=...> in the URDF, or give limits.u_min and limits.u_max by --set", name)
		}
	}
	if limited := d.named(func(j joint) bool { return j.Acceleration > 0 }); limited != nil {
		d.warn("a plan in efforts keeps no limit on acceleration, so those of %s are ignored", quoted(limited))
	}
	weights := make([]float64, len(efforts))
	for i, effort := range efforts {
		weights[i] = rounded(fullEffortCost/effort/effort, math.Round)
	}
	d.choose("model.inputs", driven, "%s", why)
	unknownSpeed := d.fillMissingSpeeds(rigSpeed)
	d.writeLimits(unknownSpeed, "So are the velocities.")
	d.choose("limits.u_min", floats.ScaleTo(make([]float64, len(efforts)), -1, efforts), "The motors' efforts, in the order of model.inputs.")
	d.choose("limits.u_max", efforts, "Likewise.")
	d.choose("filter.q", d.eachState(50, 5), "The stage cost's weight on each state.")
	d.choose("filter.r", weights, "Its weight on each effort, scaled by the motor's limit.")
	d.choose("filter.horizon", rigHorizon, "Periods in a plan. More make more starts feasible, and each step slower.")
	d.choose("filter.supply", 100, "Lets a proposal move the robot from a long rest.")
	d.choose("model.dt", longestPeriod, "")
	p, err := d.problem()
	if err != nil {
		return fmt.Errorf("%w (--set model.target=[...] gives init another target)", err)
	}
	d.choose("model.dt", periodFor(p), "The control period: at most %v s, and a quarter of the time constant of the fastest fall or swing at the target.", longestPeriod)
	d.choose("filter.terminal", psf.LQR.String(), "A plan ends where a linear law can take over, which makes more starts feasible.")
	if _, err := d.problem(); err != nil {
		d.choose("filter.terminal", psf.Equality.String(), "A plan ends at the target, since no set for a linear law was found.")
	}
	if err := d.chooseSubsteps(ctx); err != nil {
		return err
	}
	d.chooseRigMargins(ctx, efforts)
	return d.chooseRigStarts()
}

// periodFor ignores modes that only decay, since the integration copes with those.
func periodFor(p *loop.Problem) float64 {
	target, hold := p.Rest()
	n := len(target)
	a := make([]float64, n*n)
	model.Own(p.Dynamics).Jacobian(make([]float64, n), a, make([]float64, n*len(hold)), target, hold)
	var modes mat.Eigen
	var fastest float64
	if sum := floats.Norm(a, 1); sum <= math.MaxFloat64 && modes.Factorize(mat.NewDense(n, n, a), mat.EigenNone) {
		for _, mode := range modes.Values(nil) {
			fastest = max(fastest, cmplx.Abs(complex(max(real(mode), 0), imag(mode))))
		}
	}
	for _, period := range []float64{longestPeriod, 0.01, 0.005, 0.002} {
		if fastest*period <= 0.25 {
			return period
		}
	}
	return 0.001
}

func (d *draft) chooseSubsteps(ctx context.Context) error {
	for _, substeps := range []int{1, 2, 4, 8} {
		d.choose("model.substeps", substeps, "Runge-Kutta steps in a period: the fewest that `check` finds accurate.")
		p, err := d.problem()
		if err != nil {
			return err
		}
		visits, err := checkup.Exercise(ctx, p)
		if err != nil {
			return err
		}
		if d.isGiven("model.substeps") || checkup.Integration(p, visits).Passed {
			if solves := checkup.Solves(visits); !solves.Passed {
				d.warn("%s: narrow the limits, or shorten model.dt", solves.Detail)
			}
			break
		}
	}
	return nil
}

// chooseRigMargins covers friction, if the margins for it leave a filter that works.
func (d *draft) chooseRigMargins(ctx context.Context, efforts []float64) {
	friction := make([]float64, len(efforts))
	for i, name := range d.config.Names().Driven {
		given := d.joints[slices.IndexFunc(d.joints, func(j joint) bool { return j.Name == name })].Friction
		friction[i] = rounded(max(given, frictionShare*efforts[i]), math.Ceil)
	}
	d.guess("robust.input_error", friction, "The limits hold under this much unknown effort: the URDF's friction, or %v%% of the motor's limit. "+
		"No load is covered. `safeboost identify` finds the bounds from a recording.", 100*frictionShare)
	p, err := d.problem()
	if err == nil {
		err = checkup.Quick(ctx, p)
	}
	if err != nil && !d.isGiven("robust.input_error") {
		d.choose("robust.input_error", []float64{}, "")
		d.warn("the limits hold only on the exact model, since margins for a friction of %v left no filter that works", friction)
	}
}

func (d *draft) chooseRigStarts() error {
	for reach := 0.4; ; reach /= 2 {
		if reach < 0.002 {
			reach = 0
		}
		d.writeStarts(reach)
		p, err := d.problem()
		if err != nil || reach == 0 || d.config.CheckStartRange(p) == nil {
			return err
		}
	}
}
