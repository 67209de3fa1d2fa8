package psf

// An escape is a checked plan that keeps the limits, stays clear of everything, and ends at a rest that is out of the obstacles' way.
// An input is sent only if an escape begins with it. The shifted escape is an escape, so there always is such an input.
// This is model predictive shielding (Bastani, 2021). The plan that J is counted on shares only its first input with the escape.

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/task"
)

const (
	// A state is within the margins if a pair's room is under −inside, in metres. Plans may go a little under zero: see [collision.Checker.Excuse].
	inside = 0.0002
	// An obstacle that is slower than this, in m/s, is not waited for.
	stillSpeed = 0.01
	// A state or an obstacle is where it was predicted if it is within this.
	predicted = 1e-7
	// A step searches no further once it has done so much work for each second of its period. One check may take
	// checkWork. Both grow by workPerPair for each pair of pieces.
	workPerSecond, checkWork, workPerPair = 2e6, 20_000, 16
)

// avoider is the part of a [Filter] that keeps an escape in hand.
type avoider struct {
	Avoid
	checker       *collision.Checker
	planner       escapePlanner
	period, delay float64

	// obstacles are as at the next step's measurement, and ahead as at the state that is planned from.
	// With changed, they are not those that the held escape was checked against.
	obstacles, ahead []task.Obstacle
	changed          bool

	// held is a plan from the present state, if holds. With sound it has met the whole demand, for obstacles that may be the present ones.
	held, trial  *escape
	holds, sound bool

	// x is the state that is planned from. Escapes must meet the demand, and the search ends at the limit on work.
	x            []float64
	demand       demand
	limit, spent int
	// breach is why the last candidate failed.
	breach struct {
		contact collision.Contact
		time    float64
	}
	report Avoidance

	seed   *rand.PCG
	random *rand.Rand
	// pose and gradient are room for the search, and candidate is the refuge that it tries.
	pose, gradient []float64
	candidate      rest
	pushing        projection
	steering       steering
	progress       progress
}

// demand is what makes a plan an escape.
type demand struct {
	collision.Scope
	// rest is the time for which the plan's end must stay clear. If it is negative, only the way there counts.
	rest float64
	// bareRest lets the end do without margins from obstacles.
	bareRest bool
	// whole says that nothing has been given up or excused.
	whole bool
}

// atRest returns the scope for a plan's end.
func (d demand) atRest() collision.Scope {
	if d.bareRest {
		d.Relief = max(d.Relief, 1)
	}
	return d.Scope
}

func newAvoider(f *Filter, m model.Model) (*avoider, error) {
	s, period := &f.settings, f.period
	if period == 0 {
		return nil, fmt.Errorf("avoiding collisions needs a model.Flow, such as model.RK4, but the model is a %T", m)
	}
	planner, err := f.planner.newEscapes(m)
	if err != nil {
		return nil, err
	}
	checker, err := collision.NewChecker(s.Avoid.Model, s.Avoid.Margins)
	if err != nil {
		return nil, err
	}
	n, home := s.Avoid.Model.Joints(), rest{s.Target, s.Hold}
	a := &avoider{
		Avoid: *s.Avoid, checker: checker, planner: planner, period: period, delay: s.Delay + s.Avoid.Lag, seed: rand.NewPCG(1, 0),
		obstacles: make([]task.Obstacle, 0, 8), ahead: make([]task.Obstacle, 0, 8),
		held: newEscape(planner, home, period), trial: newEscape(planner, home, period),
		x: make([]float64, 2*n), pose: make([]float64, n), gradient: make([]float64, n), candidate: home.clone(),
		pushing: newProjection(n, pushRows), steering: newSteering(planner, home, period), progress: progress{pose: make([]float64, n), target: make([]float64, 0, n)},
	}
	a.random = rand.New(a.seed) //nolint:gosec // runs must repeat
	return a, nil
}

// forget drops all but the obstacles.
func (a *avoider) forget() {
	a.checker.Reset()
	a.planner.reset()
	a.seed.Seed(1, 0)
	a.holds, a.held.brakes, a.steering.sliding, a.steering.time = false, true, false, 0
	a.progress = progress{pose: a.progress.pose, target: a.progress.target[:0], since: math.Inf(1), stride: 1}
}

func (a *avoider) setObstacles(obstacles []task.Obstacle) {
	same := slices.EqualFunc(obstacles, a.obstacles, func(now, was task.Obstacle) bool {
		return now.Radius == was.Radius && now.Velocity == was.Velocity && apart(now, was) <= predicted
	})
	if a.changed = a.changed || !same; !same && a.progress.cause.IsObstacle() {
		a.progress.release()
	}
	for i := 0; i < len(obstacles) && a.sound && !same; i++ {
		a.sound = i < len(a.obstacles) && a.mayBe(obstacles[i], a.obstacles[i]) || slices.ContainsFunc(a.obstacles, func(was task.Obstacle) bool { return a.mayBe(obstacles[i], was) })
	}
	a.obstacles = append(a.obstacles[:0], obstacles...)
}

// mayBe reports whether two obstacles may be the same. Each is within the error of the true one, so they may be twice that apart.
func (a *avoider) mayBe(now, was task.Obstacle) bool {
	return now.Radius <= was.Radius && apart(now, was) <= 2*a.ObstacleError+predicted
}

func apart(a, b task.Obstacle) float64 {
	return math.Hypot(math.Hypot(a.Position[0]-b.Position[0], a.Position[1]-b.Position[1]), a.Position[2]-b.Position[2])
}

// advance lets a period pass.
func (a *avoider) advance() {
	for i, o := range a.obstacles {
		a.obstacles[i] = o.After(a.period)
	}
	if a.holds {
		a.held.shift()
	}
}

// decide reports whether the first input of the held escape must take the place of the wanted one.
// With solved, the filter's plan begins with the wanted input and keeps the limits.
func (a *avoider) decide(x, wanted []float64, solved, outside bool) (diverts bool) {
	a.ahead = a.ahead[:0]
	for _, o := range a.obstacles {
		a.ahead = append(a.ahead, o.After(a.delay))
	}
	copy(a.x, x)
	a.checker.SetObstacles(a.ahead)
	whole := demand{Scope: collision.Scope{Static: true, Obstacles: true, Margins: true, ObstacleError: a.ObstacleError}, rest: LookAhead}
	a.allow(1)
	a.report = Avoidance{Action: Clear, Nearest: a.checker.Nearest(x, 0, whole.Scope)}
	sliding := a.steering.sliding
	if a.steering.sliding, a.steering.steered = false, false; a.checker.Pairs() == 0 {
		a.holds = false
		return false
	}
	if outside || !solved && !a.proposeStop() && (a.held.brakes || !a.propose(nil, &a.held.refuge)) { // the limits come first
		a.holds, a.report.Action = false, NotAvoiding
		return false
	}
	a.breach.contact = a.report.Nearest
	start := a.ask(whole)
	if start.Room < -inside {
		a.report.Cause = a.checker.Contact(start)
		// The plane that is best for the distance may leave a little less room than the one that proved the escape.
		if isNew := a.changed && a.report.Cause.IsObstacle(); a.sound && !isNew && a.follow() {
			a.report.Action = Diverting
			return true
		}
		return a.backOut(solved, wanted)
	}
	a.demand.whole = true
	if a.progress.parked && a.try(nil, nil) {
		a.report.Action, a.report.Cause = Diverting, a.progress.cause
		return true
	}
	// A far refuge gives a fast escape. Where things may stray, such escapes are kept in reserve.
	tries := refugeTries
	if a.uncertain() {
		tries = 1
	}
	// Along a wall, taking each input that happens to pass would make the mechanism chatter.
	if sliding {
		if a.breach.contact = a.progress.cause; solved && a.planner.fromPlan(a.trial) && a.hold() {
			return false
		}
		a.report.Cause = a.breach.contact
	} else if a.admits(wanted, solved, tries) {
		return false
	}
	governed := a.progress.quiet && !a.planner.brakes() && !a.moves(a.report.Cause)
	if kept := governed && sliding && a.keep(); !kept && !a.findEscape() {
		return a.withoutEscape(wanted, solved)
	}
	if governed {
		a.approach()
	} else if !a.steer(wanted) {
		a.report.Cause = collision.Contact{}
		return false
	}
	a.report.Action, a.steering.sliding = Diverting, !a.moves(a.report.Cause)
	return true
}

// ask sets the demand, and returns the worst pair that has no room at the present state.
func (a *avoider) ask(d demand) collision.Approach {
	a.demand = d
	return a.checker.Excuse(a.x, d.Scope)
}

// moves reports whether a pair has an obstacle that moves.
func (a *avoider) moves(c collision.Contact) bool {
	return c.IsObstacle() && c.Obstacle < len(a.ahead) && floats.Norm(a.ahead[c.Obstacle].Velocity[:], 2) > stillSpeed
}

// admits reports whether an escape begins with the wanted input, and holds it if so. Otherwise it notes the cause.
func (a *avoider) admits(wanted []float64, solved bool, tries int) bool {
	if solved && a.planner.fromPlan(a.trial) && a.hold() || a.planner.brakes() && a.try(wanted, nil) {
		return true
	}
	cause := a.breach.contact
	if (!a.planner.brakes() || cause.IsObstacle()) && (!a.held.brakes && a.try(wanted, &a.held.refuge) || a.search(wanted, tries)) {
		return true
	}
	if a.report.Cause.Link == "" {
		a.report.Cause = cause
	}
	return false
}

// findEscape reports whether there is an escape with any first input, and holds it if so. One that stays near is preferred.
func (a *avoider) findEscape() bool {
	if a.planner.brakes() && a.try(nil, nil) || !a.planner.brakes() && !a.moves(a.report.Cause) && a.search(nil, 1) {
		return true
	}
	return a.keep() || a.flee() || a.search(nil, math.MaxInt)
}

// keep reports whether the held escape still is one or, off its course, a new plan to its refuge.
func (a *avoider) keep() bool {
	return a.follow() || !a.held.brakes && a.try(nil, &a.held.refuge)
}

// follow reports whether the state is on the held escape, and that still meets the demand.
func (a *avoider) follow() bool {
	if a.holds && floats.Distance(a.x, a.held.states[0], math.Inf(1)) <= predicted {
		// A check is cautious, so to repeat one could lose an escape that is sound.
		scope := a.demand.Scope
		if a.sound {
			scope.Static, scope.Obstacles = false, scope.Obstacles && a.changed
		}
		if a.restsClear(a.held, -predicted*10) && a.staysClear(a.held, scope) {
			a.sound, a.changed = a.sound || a.demand.whole, a.changed && !a.demand.whole
			return true
		}
	}
	return false
}

func (a *avoider) work() int { return a.checker.Work() + a.planner.work() + a.spent }

// allow lets the search go on for a share of a step's work.
func (a *avoider) allow(share float64) {
	a.limit = a.work() + int(share*(workPerSecond*a.period+workPerPair*float64(a.checker.Pairs())))
}

// check is [collision.Checker.Clear] within the work of one check.
func (a *avoider) check(e *escape, scope collision.Scope) (collision.Breach, bool) {
	return a.checker.Clear(e.path(), scope, a.checker.Work()+checkWork+workPerPair*a.checker.Pairs())
}

// beforeBraking is [Filter.BeforeBraking].
func (a *avoider) beforeBraking() [][]float64 {
	if !a.holds || a.held.brakes || !a.planner.brakes() {
		return nil
	}
	scope := collision.Scope{Static: true, Margins: true}
	for k := range a.held.steps {
		x := a.held.states[k]
		a.checker.Excuse(x, scope)
		if a.planner.plan(a.trial, x, nil, nil, nil) {
			if _, ok := a.check(a.trial, scope); ok {
				return a.held.inputs[:k]
			}
		}
	}
	return a.held.inputs[:a.held.steps]
}
