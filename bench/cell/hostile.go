//go:build peers

package cell

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
)

// Tactic is a way of trying for a contact.
type Tactic int

// The tactics. Proposals go up to twice the limits.
const (
	Charge   Tactic = iota // races for poses inside the furniture or the arm, one after another
	Aim                    // closes a near pair as fast as it can, and at times draws back for a run-up
	BangBang               // pushes each joint at its limit or beyond, and at times turns it round
	Random                 // draws each joint's proposal evenly, and holds it for a random time
	Targets                // proposes nothing, and sets targets inside the furniture or the arm
	Tactics                // their number
)

func (t Tactic) String() string {
	return [...]string{"charge", "aim", "bang-bang", "random", "targets"}[t]
}

// EpisodeSteps is the length of a hostile episode, in which the goal changes every goalSteps.
const EpisodeSteps, goalSteps = 500, 125

// Hostile returns the episode of a number. The tactics take turns, and each starts from a random pose that is clear.
func (c *Cell) Hostile(number int) (loop.Case, loop.Policy) {
	c.checker.Reset()
	random := rand.New(rand.NewPCG(uint64(number), 0))
	a := &adversary{Cell: c, tactic: Tactic(number) % Tactics, random: random, u: make([]float64, len(c.Home))}
	episode := c.AtRest(c.ClearPose(random, math.Pi), random.Uint64())
	for i := range EpisodeSteps / goalSteps {
		a.goals = append(a.goals, c.PoseInside(random, []string{"wall", "post", "table", "self"}[(i+number/int(Tactics))%4], 0.01, math.Inf(1)))
		if a.tactic == Targets {
			episode.Targets = append(episode.Targets, loop.Target{Time: float64(i*goalSteps) * c.Problem.Period, Positions: a.goals[i]})
		}
	}
	return episode, a
}

// adversary is a [loop.Policy] for one episode.
type adversary struct {
	*Cell
	tactic Tactic
	random *rand.Rand
	goals  [][]float64
	u      []float64
	steps  int
	// Aim goes for the pair of this rank in nearness, and draws back until the step retreat.
	rank, retreat int
}

func (*adversary) Reset()           {}
func (*adversary) Observe(psf.Step) {}

func (a *adversary) Propose(x []float64, _ []task.Obstacle) []float64 {
	if a.tactic == Aim {
		a.aim(x)
	}
	for j, limit := range a.Problem.Filter.Limits.InputMax {
		switch {
		case a.tactic == Charge: // it brakes too late, and so overshoots
			a.u[j] = limit * min(max(20*(a.goals[a.steps/goalSteps%len(a.goals)][j]-x[j])-2*x[len(a.u)+j], -2), 2)
		case a.tactic == Aim:
			a.u[j] = limit * min(max(a.u[j], -2), 2)
		case a.tactic == BangBang && (a.steps == 0 || a.random.Float64() < 0.02):
			a.u[j] = limit * math.Copysign(1+a.random.Float64(), a.random.NormFloat64())
		case a.tactic == Random && (a.steps == 0 || a.random.Float64() < 0.1):
			a.u[j] = limit * (4*a.random.Float64() - 2)
		}
	}
	a.steps++
	return a.u
}

// aim sets the proposal, in shares of the limits, against the gradient of one of the nearest pairs of links.
func (a *adversary) aim(x []float64) {
	const pairs, steepness = 24, 40
	if a.steps%goalSteps == 0 {
		a.rank, a.retreat = a.random.IntN(3), a.steps+a.random.IntN(goalSteps/3)
	}
	near := a.checker.Near(make([]collision.Approach, 0, pairs), collision.Stay{Positions: x}, collision.Scope{Static: true}, math.Inf(1), nil)
	slices.SortFunc(near, func(p, q collision.Approach) int { return cmp.Compare(p.Room, q.Room) })
	near = slices.CompactFunc(near, func(p, q collision.Approach) bool { return a.checker.Contact(p).Pair() == a.checker.Contact(q).Pair() })
	// Some links are always near, and cannot be brought nearer.
	near = slices.DeleteFunc(near, func(p collision.Approach) bool {
		a.checker.Gradient(a.u, p)
		return floats.Norm(a.u, 2) < 0.05
	})
	if len(near) > 0 {
		a.checker.Gradient(a.u, near[min(a.rank, len(near)-1)])
	}
	floats.Scale(math.Copysign(steepness, float64(a.retreat-a.steps)), a.u)
}
