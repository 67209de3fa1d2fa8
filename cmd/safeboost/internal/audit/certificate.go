package audit

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/psf"
)

// checkCertificate holds J* to the bound that the filter reported, and to the one that the config gives.
func (a *auditor) checkCertificate() {
	if a.report.Unbounded = a.problem.Filter.Schedule.Shape == psf.None; len(a.Steps) == 0 {
		a.cannot("the bound on J*, and the statuses: there is no filter_status")
	} else if a.problem.Filter.Delay > 0 && a.problem.Servo == nil {
		a.cannot("whether j_bound follows from the step before: with model.delay it rests on a predicted state, which is not recorded")
	}
	w, recomputed := a.watch(Bound), &bounds{auditor: a}
	for i, s := range a.Steps {
		if s.Mode.Idle() {
			w.kept()
		}
		if s.Status == psf.Stale || a.report.Unbounded {
			continue
		}
		bound, source := s.Bound, "its bound"
		if own, known := recomputed.at(i); known && !within(bound, own) {
			if bound, source = own, "the bound that this config gives"; math.IsInf(s.Bound, 1) && a.Topics.Target == "" {
				source += " (if the target changed here, the bag needs filter_target)"
			}
		}
		switch a.report.Bounded++; {
		case within(s.Certificate, bound):
			w.kept()
		case s.Status != psf.Passed && s.Status != psf.Modified:
			a.report.Excused++
			w.kept()
		default:
			w.broken(s.Time, s.Certificate-bound, func() string {
				return fmt.Sprintf("J* is %.6g, which is %.3g above %s, with status %v", s.Certificate, s.Certificate-bound, source, s.Status)
			})
		}
	}
}

// within allows a little more for rounding than the filter does.
func within(cost, bound float64) bool { return math.Sqrt(cost) <= math.Sqrt(bound)*(1+1e-8)+1e-7 }

func alike(a, b float64) bool { return within(a, b) && within(b, a) }

// bounds works out each step's bound from the step before.
type bounds struct {
	*auditor
	// governed says that a torque model's plans may still end at a rest on the way to the target, which is not recorded.
	governed bool
}

// at returns the most that a step's bound can be, if that is known. The steps must come in order.
func (b *bounds) at(i int) (bound float64, known bool) {
	p, now := b.problem, b.Steps[i]
	// A torque model that is diverted may plan to another rest, as on its way to a target.
	unreported := p.Filter.Avoid != nil && !now.HasAvoidance
	diverted := p.Servo == nil && math.IsInf(now.Bound, 1) && (now.Avoidance.Intervened() || unreported)
	if i == 0 || diverted || p.Filter.Delay > 0 && p.Servo == nil {
		_, b.governed = b.TargetAt(now.Time)
		b.governed = b.governed || diverted
		return 0, false
	}
	before := b.Steps[i-1]
	target, retargeted := b.TargetAt(before.Time)
	if before.X == nil || before.Episode != now.Episode || before.Number+1 != now.Number || b.Retargeted(before.Time, now.Time) {
		b.governed = retargeted || b.Retargeted(before.Time, now.Time)
		return 0, false
	}
	// The paper's equation (8).
	size, cost := floats.Norm(now.Proposal, 2), p.Filter.Cost
	rate := p.Filter.Schedule.Rate(size)
	after := func(stageCost float64) float64 {
		return max(before.Certificate-(1-rate)*stageCost, 0) + p.Filter.Supply*size*size
	}
	bound = after(weighted(before.X, target.State, cost.State) + weighted(before.Input, target.Hold, cost.Input))

	// Counted from a rest that is not recorded, the stage cost is between its terms in velocity and all of J*.
	joints := p.Task.Joints
	least := weighted(before.X[joints:2*joints], nil, cost.State[joints:])
	switch {
	case p.Servo != nil && now.Bound == now.Certificate: // the filter had only the fall that its shifted plan assures
		bound = max(bound, after(least+weighted(before.Input, nil, cost.Input)), after(before.Certificate))
	case p.Servo != nil || !b.governed:
	case math.IsInf(now.Bound, 1): // the rest has moved
		return 0, false
	case alike(bound, now.Bound) && !alike(bound, after(0)) && !alike(bound, p.Filter.Supply*size*size): // only the target gives that
		b.governed = false
	default:
		bound = max(after(least), after(before.Certificate))
	}
	return bound, !math.IsNaN(bound)
}

func weighted(values, centre, weights []float64) (sum float64) {
	for i, v := range values {
		if centre != nil {
			v -= centre[i]
		}
		sum += weights[i] * v * v
	}
	return sum
}
