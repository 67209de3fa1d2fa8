package psf

// For [model.Integrators] an escape has a closed form: after the first input each joint brakes, or goes to its refuge, as fast as it may.

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/internal/chain"
	"github.com/safeboost/safeboost/core/internal/ocp"
	"github.com/safeboost/safeboost/core/model"
)

const (
	// dodgeSeconds is how much longer than the horizon an escape may be.
	dodgeSeconds = 3.0
	// atRest is the speed under which a joint has stopped, but for rounding.
	atRest = 1e-10
	// The pull is pullGain, in 1/s², times the distance, and at most mostPull times the largest acceleration.
	pullGain, mostPull = 40.0, 3.0
)

// chainEscapes is the [escapePlanner] for [model.Integrators].
type chainEscapes struct {
	solver *chain.Solver
	spent  int
}

func (f chainPlanner) newEscapes(model.Model) (escapePlanner, error) {
	return &chainEscapes{solver: f.solver}, nil
}

func (p *chainEscapes) longest() int {
	return int(min(float64(p.solver.Horizon)+dodgeSeconds/p.solver.Period, collision.MaxPeriods))
}

func (*chainEscapes) brakes() bool          { return true }
func (*chainEscapes) fromPlan(*escape) bool { return false }
func (p *chainEscapes) work() int           { return p.spent }
func (*chainEscapes) hurry(bool)            {}
func (*chainEscapes) reset()                {}

func (p *chainEscapes) restRange(joint int) (low, high float64) {
	rests := p.solver.Rests(joint)
	room := limitRoom * min(rests.High-rests.Low, 1)
	return max(rests.Low+room, -farthest), min(rests.High-room, farthest)
}

func (p *chainEscapes) firstInputs(x []float64, joint int) (low, high float64) {
	inputs, _ := p.solver.ViableInputs(joint, x[joint], x[len(x)/2+joint])
	return inputs.Low, inputs.High
}

func (p *chainEscapes) settle(r rest, q []float64) bool {
	for j := range q {
		low, high := p.restRange(j)
		q[j] = min(max(q[j], low), high)
	}
	copy(r.state, q)
	return true
}

func (p *chainEscapes) stoppingPose(q, x []float64) {
	for j := range q {
		v, limits := x[len(q)+j], p.solver.Joints[j].Input
		braking := limits.High
		if v > 0 {
			braking = limits.Low
		}
		q[j] = x[j] - v*v/(2*braking)
	}
}

func (p *chainEscapes) plan(e *escape, x, first []float64, refuge *rest, _ *escape) bool {
	n, h := len(x)/2, p.solver.Period
	copy(e.states[0], x)
	e.brakes, e.steps = refuge == nil, 1
	for j := range n {
		to := p.solver.Rests(j)
		if refuge != nil {
			to = chain.Range{Low: refuge.state[j], High: refuge.state[j]}
		}
		q, v := x[j], x[n+j]
		inputs, viable := p.solver.ViableInputs(j, q, v)
		u := p.solver.Toward(j, q, v, to)
		if first != nil {
			u = first[j]
		}
		// An input that is within rounding of the range stands as it is.
		if clamped := inputs.Clamp(u); math.Abs(clamped-u) > predicted {
			u = clamped
		}
		k := 0
		for ; k == 0 || math.Abs(v)+h*math.Abs(u) > atRest; k++ {
			if k == len(e.states)-1 || !viable {
				return false
			}
			q, v = q+h*(v+h*u/2), v+h*u
			e.inputs[k][j], e.states[k+1][j], e.states[k+1][n+j] = u, q, v
			u = p.solver.Toward(j, q, v, to)
		}
		p.spent += k
		for ; e.steps < k; e.steps++ {
			for earlier := range j {
				e.stay(earlier, e.steps)
			}
		}
		for ; k < e.steps; k++ {
			e.stay(j, k)
		}
	}
	copy(e.refuge.state, e.states[e.steps][:n])
	return true
}

// stay keeps a joint at rest in period k.
func (e *escape) stay(joint, k int) {
	e.inputs[k][joint], e.states[k+1][joint], e.states[k+1][len(e.inputs[k])+joint] = 0, e.states[k][joint], 0
}

// pull is in proportion to the distance that is left after braking, as J's gradient is, but is scaled down as a whole if that is far.
func (f chainPlanner) pull(inputs []float64, share float64) {
	largest := 0.0
	for j := range inputs {
		limit, v := f.solver.Joints[j].Input.High, f.state[len(inputs)+j]
		inputs[j], largest = -f.state[j]-v*math.Abs(v)/(2*limit), max(largest, limit)
	}
	floats.Scale(share*min(pullGain, mostPull*largest/floats.Norm(inputs, math.Inf(1))), inputs)
}

func (f chainPlanner) divert(e *escape) (result ocp.Result, moved bool) {
	result = f.solve(chain.Request{Goal: e.inputs[0], Bound: math.Inf(1), Next: 1})
	for j, u := range e.inputs[0] {
		if result.Outcome != ocp.Solved || math.Abs(f.trial[j]-u) > 1e-6 {
			f.solver.Brake(f.trial, e.inputs[0])
			return ocp.Result{Outcome: ocp.Solved, Cautious: true}, false
		}
	}
	result.Reached = false
	return result, false
}
