package psf_test

import (
	"math/cmplx"
	"testing"

	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/psf"
)

// analytic is dynamics written in complex numbers, whose Jacobian the complex step gives to rounding.
type analytic struct {
	states, inputs int
	rate           func(x, u [4]complex128) [4]complex128
}

func (d analytic) Dims() (states, inputs int) { return d.states, d.inputs }

func lift(values []float64) (lifted [4]complex128) {
	for i, v := range values {
		lifted[i] = complex(v, 0)
	}
	return lifted
}

func (d analytic) Rate(rate, x, u []float64) {
	result := d.rate(lift(x), lift(u))
	for i := range rate {
		rate[i] = real(result[i])
	}
}

func (d analytic) Jacobian(rate, a, b, x, u []float64) {
	const h = 1e-30
	d.Rate(rate, x, u)
	for j := range d.states + d.inputs {
		cx, cu, column, stride := lift(x), lift(u), a[min(j, d.states):], d.states
		if j < d.states {
			cx[j] += h * 1i
		} else {
			cu[j-d.states] += h * 1i
			column, stride = b[j-d.states:], d.inputs
		}
		result := d.rate(cx, cu)
		for i := range d.states {
			column[i*stride] = imag(result[i]) / h
		}
	}
}

func box(states, inputs []float64) psf.Limits {
	limits := psf.Limits{StateMax: states, InputMax: inputs}
	for _, v := range states {
		limits.StateMin = append(limits.StateMin, -v)
	}
	for _, v := range inputs {
		limits.InputMin = append(limits.InputMin, -v)
	}
	return limits
}

// cartpole has one input for two joints.
func cartpole() (model.Model, psf.Settings) {
	const cart, bob, length, g = 1.0, 0.2, 0.5, 9.81
	d := analytic{4, 1, func(x, u [4]complex128) [4]complex128 {
		sin, cos := cmplx.Sin(x[1]), cmplx.Cos(x[1])
		push := (u[0] + bob*sin*(length*x[3]*x[3]-g*cos)) / (cart + bob*sin*sin)
		return [4]complex128{x[2], x[3], push, (g*sin - push*cos) / length}
	}}
	s := psf.PaperSettings()
	s.Horizon, s.Limits = 30, box([]float64{1.5, 0.8, 4, 8}, []float64{20})
	s.Cost = psf.Cost{State: []float64{20, 50, 5, 2}, Input: []float64{0.1}}
	return model.NewRK4(d, 0.05, 1), s
}

// arm has two driven links, and is upright at the origin.
func arm() (model.Model, psf.Settings) {
	const m1, m2, l1, l2, g, damping = 1.0, 0.5, 0.5, 0.4, 9.81, 0.1
	d := analytic{4, 2, func(x, u [4]complex128) [4]complex128 {
		coupling, coriolis := m2*l1*l2*cmplx.Cos(x[1]), m2*l1*l2*cmplx.Sin(x[1])
		a, b, c := (m1+m2)*l1*l1+m2*l2*l2+2*coupling, m2*l2*l2+coupling, complex(m2*l2*l2, 0)
		outer := m2 * g * l2 * cmplx.Sin(x[0]+x[1])
		f1 := u[0] - damping*x[2] + coriolis*x[3]*(2*x[2]+x[3]) + (m1+m2)*g*l1*cmplx.Sin(x[0]) + outer
		f2 := u[1] - damping*x[3] - coriolis*x[2]*x[2] + outer
		return [4]complex128{x[2], x[3], (c*f1 - b*f2) / (a*c - b*b), (a*f2 - b*f1) / (a*c - b*b)}
	}}
	s := psf.PaperSettings()
	s.Limits = box([]float64{2, 2, 5, 5}, []float64{15, 6})
	s.Cost = psf.Cost{State: []float64{50, 50, 5, 5}, Input: []float64{0.1, 0.1}}
	return model.NewRK4(d, 0.05, 1), s
}

func TestTheorem1WithMoreStatesAndInputs(t *testing.T) {
	for name, build := range map[string]func() (model.Model, psf.Settings){"cart-pole": cartpole, "arm": arm} {
		underBothTerminals(t, name, func(t *testing.T, terminal psf.Terminal) {
			m, s := build()
			s.Terminal = terminal
			checkTheorem1(t, m, s, *hostileSteps/30)
		})
	}
}
