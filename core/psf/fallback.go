package psf

// An obstacle may appear too late, or be aimed at the base, and a mechanism may start in contact. There is then no escape
// that meets the whole demand, and the filter gives up as little of it as it can. The last resort is to be at rest.

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/collision"
)

// Without an escape the mechanism moves on while it can rest for moveOnSeconds, and then dodges while it can rest for shortRest.
const moveOnSeconds, shortRest = 3.0, 0.5

// trust reports whether the held escape is sound, and is not refuted by the obstacles' latest courses: that is, unless it
// would touch one of them wherever within its error that may be.
func (a *avoider) trust() bool {
	asked := a.demand
	a.demand.Relief, a.demand.whole = 2, false
	trusted := a.sound && a.ObstacleError > 0 && a.follow()
	if a.demand = asked; trusted {
		a.report.Action, a.report.Tight = Diverting, true
	}
	return trusted
}

// backOut leaves the margins by an escape, whatever is wanted. While an obstacle that moves is in contact, it stays at rest.
func (a *avoider) backOut(solved bool, wanted []float64) (diverts bool) {
	if a.trust() {
		return true
	}
	if nearest := a.report.Nearest; nearest.Distance < 0 && a.moves(nearest) {
		a.report.Cause, a.report.NoEscape = nearest, true
		return a.stop()
	}
	if !a.keep() && !a.findEscape() {
		return a.withoutEscape(wanted, solved)
	}
	a.report.Action = BackingOut
	return true
}

// withoutEscape takes the best plan that meets a lesser demand, and at last stops. Only the stop may give up margins from the world.
func (a *avoider) withoutEscape(wanted []float64, solved bool) (diverts bool) {
	whole := a.demand.Scope
	lower := func(relief, rest float64) collision.Approach {
		a.allow(0.25)
		whole.Relief, a.report.Tight = relief, relief > 0
		return a.ask(demand{Scope: whole, rest: rest})
	}
	if a.trust() {
		return true
	}
	if a.report.Action = Diverting; a.uncertain() && len(a.ahead) > 0 {
		if lower(0.5, LookAhead); a.findEscape() {
			return true
		}
		if lower(1, LookAhead); a.holds && !a.held.brakes && !a.held.stops && a.keep() { // a dodge that has begun is finished
			return true
		}
	}
	if a.report.NoEscape = true; len(a.ahead) > 0 {
		if a.report.Action = Clear; lower(0, moveOnSeconds).Room >= -inside && a.admits(wanted, solved, 0) {
			return false
		}
		// A rest that an obstacle will pass within the margins may be touched, but one in its way surely is.
		lower(0, LookAhead)
		if a.report.Action, a.demand.bareRest = Diverting, true; a.uncertain() && a.findEscape() {
			return true
		}
		// Obstacles that leave no refuge from them all may yet be dodged one by one.
		if lower(0, shortRest); a.findEscape() {
			return true
		}
		if lower(0.5, shortRest); a.uncertain() && a.findEscape() {
			return true
		}
	}
	return a.stop()
}

// uncertain reports whether the mechanism or the obstacles may stray from where they are predicted.
func (a *avoider) uncertain() bool { return a.ObstacleError > 0 || floats.Norm(a.Margins, 1) > 0 }

// stop comes to rest: before any contact if it can, and else without touching the world.
func (a *avoider) stop() (diverts bool) {
	a.report.Action, a.report.Tight = Stopping, false
	for _, scope := range [...]collision.Scope{{Static: true, Margins: true, Obstacles: true, Relief: 1}, {Static: true, Margins: true}, {Static: true}, {}} {
		a.ask(demand{Scope: scope, rest: -1})
		if a.holds && a.held.stops && a.keep() || a.proposeStop() && a.hold() {
			a.held.stops = true
			return true
		}
		if a.keep() {
			return true
		}
	}
	if a.allow(0.25); a.search(nil, math.MaxInt) {
		return true
	}
	a.holds = false
	return false
}

// proposeStop makes the trial the quickest way to a rest, and reports whether that keeps the limits.
func (a *avoider) proposeStop() bool {
	if a.planner.brakes() {
		return a.propose(nil, nil)
	}
	a.planner.stoppingPose(a.pose, a.x)
	return a.planner.settle(a.candidate, a.pose) && a.propose(nil, &a.candidate)
}
