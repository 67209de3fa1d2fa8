package psf

import (
	"github.com/safeboost/safeboost/core/internal/ocp"
	"github.com/safeboost/safeboost/core/model"
)

// planner is the part of a [Filter] that depends on the kind of model: [sqpPlanner] or [chainPlanner].
// It plans from the filter's state, into the filter's trial. Plans are counted from the filter's origin.
type planner interface {
	// search finds a step's plan. A nil goal asks for the cheapest. A budget with no work does not bound that.
	search(goal []float64, bound float64, budget ocp.Budget) ocp.Result
	// govern moves the origin toward the target, if it can. It then takes the place of search, with no bound on J.
	govern(budget ocp.Budget) (result ocp.Result, moved bool)
	// solveCold is search with no warm start and no budget, and leaves the episode as it was.
	solveCold(goal []float64, bound float64) ocp.Outcome
	// warmStart prepares the next search, and reset forgets all that earlier ones left and puts the origin at the target.
	warmStart()
	reset()
	// retarget takes finite positions, one for each joint, and sets the filter's target. After an error nothing has changed.
	retarget(positions []float64) error
	// shiftOn moves a plan on by one period.
	shiftOn(plan []float64)
	// costs returns a plan's J, and its first stage's cost counted from the origin and from the rest at which the plan ends.
	costs(plan []float64) (total, stage, stageFromRest float64)
	// worstViolation describes what is wrong with a plan that could not be made feasible.
	worstViolation(plan []float64) Violation
	// newEscapes returns the planner of escapes for the filter's model.
	newEscapes(m model.Model) (escapePlanner, error)
	// pull writes a share of how far beyond its limit each input would go toward the target, if that is known.
	pull(inputs []float64, share float64)
	// divert finds the cheapest plan that begins like an escape, and always has one. It reports whether it has moved the origin for that.
	divert(e *escape) (result ocp.Result, moved bool)
}

// integrates reports whether a model is that of [model.Integrators].
func integrates(m model.Model) bool {
	if discrete, ok := m.(*model.RK4); ok {
		switch discrete.Dynamics().(type) {
		case model.Integrators, *model.Integrators:
			return true
		}
	}
	return false
}
