package ocp

import "math"

const (
	reinShrink, reinGrow = 0.5, 1.2
	// reinSpread is the shortest rein relative to the widest move, which leaves room to close the gaps that the move opened.
	reinSpread = 0.25
	// reinPatience is the number of iterations after which every rein shrinks.
	reinPatience = 40
)

// reins limit how far each input may move in one iteration.
//
// Gauss-Newton leaves out the curvature of the dynamics. Where a far goal presses against a curved
// edge of the feasible set, that curvature is all that holds some inputs in place, and without it they jump
// from limit to limit for ever. Halving an input's rein each time it turns round closes in on its optimum.
type reins struct {
	// roots are the square roots of the weights. The lengths and moves are multiplied by them.
	roots []float64
	// length, move and lastMove are laid out as a plan.
	length, move, lastMove []float64
	// held counts the iterations that the reins have been in use, and still those in which the first input has not moved.
	held, still int
}

func newReins(p *Problem, roots []float64) reins {
	return reins{roots: roots, length: p.NewPlan(), move: p.NewPlan(), lastMove: p.NewPlan()}
}

func (r *reins) inUse() bool { return r.held > 0 }

func (r *reins) letGo() { r.held = 0 }

func (r *reins) takeUp() {
	r.held, r.still = 1, 0
	clear(r.move)
	for i := range r.length {
		r.length[i] = math.Inf(1)
	}
}

// adapt looks at the move from one plan to the next, whose size is given in the norm of the cost.
func (r *reins) adapt(shape Shape, from, to []float64, size float64) {
	r.move, r.lastMove = r.lastMove, r.move
	var widest float64
	for i := range to {
		if r.move[i] = 0; i%shape.Width() < shape.Inputs {
			r.move[i] = (to[i] - from[i]) * r.roots[i]
			widest = max(widest, math.Abs(r.move[i]))
		}
	}
	r.held++
	r.still++
	if first := shape.Input(r.move, 0); math.Sqrt(dot(first, first)) > tolerance*size || widest > 1e-3*size {
		r.still = 0
	}
	closing := r.still >= 3 || r.held > reinPatience
	for i, move := range r.move {
		switch last := r.lastMove[i]; {
		case i%shape.Width() >= shape.Inputs:
			continue
		case closing:
			r.length[i] = reinShrink * widest
		case move*last < 0:
			r.length[i] = reinShrink * min(r.length[i], max(math.Abs(move), math.Abs(last)))
		case math.Abs(move) > 0.9*r.length[i]:
			r.length[i] *= reinGrow
		}
		r.length[i] = max(r.length[i], reinSpread*widest, 1e-10*size)
	}
}

// confine narrows the limits to the reins around a plan.
func (r *reins) confine(low, high, plan []float64) {
	for i, length := range r.length {
		at, reach := min(max(plan[i], low[i]), high[i]), length/r.roots[i]
		low[i], high[i] = max(low[i], at-reach), min(high[i], at+reach)
	}
}
