package model

import "math"

// The classical Runge-Kutta tableau: where in the step each slope is taken, and its weight.
var (
	rk4Nodes   = [4]float64{0, 0.5, 0.5, 1}
	rk4Weights = [4]float64{1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6}
)

// RK4 is the [Model] that integrates [Dynamics] over one period with the input held.
// Its derivatives are those of the integration formula itself, exact to rounding.
// An RK4 is for one goroutine at a time.
type RK4 struct {
	dynamics Dynamics
	n, m     int
	period   float64
	substeps int

	start, point, slope []float64
	// Derivatives of the vectors above with respect to (x, u), each n × (n+m).
	dStart, dPoint, dSlope, dNext []float64
	rateA, rateB                  []float64
}

// NewRK4 returns the model that covers a period, in seconds, in a number of
// equal Runge-Kutta steps. Fewer than one counts as one.
func NewRK4(d Dynamics, period float64, substeps int) *RK4 {
	n, m := d.Dims()
	floats := func(size int) []float64 { return make([]float64, size) }
	wide := n * (n + m)
	return &RK4{
		dynamics: Own(d), n: n, m: m, period: period, substeps: max(substeps, 1),
		start: floats(n), point: floats(n), slope: floats(n),
		dStart: floats(wide), dPoint: floats(wide), dSlope: floats(wide), dNext: floats(wide),
		rateA: floats(n * n), rateB: floats(n * m),
	}
}

// Dims implements [Model].
func (r *RK4) Dims() (states, inputs int) { return r.n, r.m }

// Step implements [Model].
func (r *RK4) Step(next, x, u []float64) {
	copy(next, x)
	for range r.substeps {
		r.Advance(next, u, r.period/float64(r.substeps))
	}
}

// Dynamics returns what is integrated.
func (r *RK4) Dynamics() Dynamics { return r.dynamics }

// Substeps returns the number of Runge-Kutta steps in a period.
func (r *RK4) Substeps() int { return r.substeps }

// Period implements [Flow].
func (r *RK4) Period() float64 { return r.period }

// Flow implements [Flow], in steps no longer than those of [RK4.Step].
func (r *RK4) Flow(x, u []float64, seconds float64) {
	steps := max(math.Ceil(seconds/r.period*float64(r.substeps)-1e-9), 1)
	for range int(steps) {
		r.Advance(x, u, seconds/steps)
	}
}

// Advance moves x on by one Runge-Kutta step of h seconds, in place.
func (r *RK4) Advance(x, u []float64, h float64) {
	copy(r.start, x)
	copy(r.point, x)
	for stage := range rk4Weights {
		r.dynamics.Rate(r.slope, r.point, u)
		accumulate(x, r.point, r.start, r.slope, h, stage)
	}
}

// Linearize implements [Model].
func (r *RK4) Linearize(next, a, b, x, u []float64) {
	n, m, width := r.n, r.m, r.n+r.m
	h := r.period / float64(r.substeps)
	copy(next, x)
	clear(r.dNext)
	for i := range n {
		r.dNext[i*width+i] = 1
	}
	for range r.substeps {
		copy(r.start, next)
		copy(r.point, next)
		copy(r.dStart, r.dNext)
		copy(r.dPoint, r.dNext)
		for stage := range rk4Weights {
			r.dynamics.Jacobian(r.slope, r.rateA, r.rateB, r.point, u)
			r.chain()
			accumulate(next, r.point, r.start, r.slope, h, stage)
			accumulate(r.dNext, r.dPoint, r.dStart, r.dSlope, h, stage)
		}
	}
	for i := range n {
		row := r.dNext[i*width:]
		copy(a[i*n:(i+1)*n], row)
		copy(b[i*m:(i+1)*m], row[n:])
	}
}

// chain applies the chain rule: dSlope = rateA · dPoint + [0 rateB].
func (r *RK4) chain() {
	n, m, width := r.n, r.m, r.n+r.m
	for i := range n {
		row := r.dSlope[i*width : (i+1)*width]
		clear(row[:n])
		copy(row[n:], r.rateB[i*m:])
		for j, factor := range r.rateA[i*n : (i+1)*n] {
			if factor == 0 { // half of a mechanism's rows are all but empty
				continue
			}
			for k, v := range r.dPoint[j*width : (j+1)*width] {
				row[k] += factor * v
			}
		}
	}
}

// accumulate adds a stage's slope to the result, and places the next stage's point.
func accumulate(result, point, start, slope []float64, h float64, stage int) {
	weight, node := h*rk4Weights[stage], h*rk4Nodes[(stage+1)%len(rk4Nodes)]
	for i, s := range slope {
		result[i] += weight * s
		point[i] = start[i] + node*s
	}
}
