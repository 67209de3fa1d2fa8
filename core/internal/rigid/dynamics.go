package rigid

import (
	"slices"
	"sync"

	"github.com/safeboost/safeboost/core/internal/tape"
	"github.com/safeboost/safeboost/core/model"
)

// Dynamics are a tree's equations of motion, as a [model.Dynamics]. The state is all positions, then all velocities.
type Dynamics struct {
	*equations
	rate, jacobian *tape.Machine
}

// equations are what clones share.
type equations struct {
	states, inputs               int
	recording                    *tape.Function
	rateProgram, jacobianProgram func() *tape.Program
}

// NewDynamics returns the dynamics with an input at each of the driven joints.
func (t Tree) NewDynamics(driven []int, gravity float64) *Dynamics {
	n := len(t)
	e := &equations{states: 2 * n, inputs: len(driven)}
	inverse := tape.Record(3*n, func(in []tape.Value) []tape.Value { return t.efforts(in[:n], in[n:2*n], in[2*n:], gravity) })
	e.recording = tape.Record(e.states+e.inputs, func(in []tape.Value) []tape.Value {
		return t.forward(inverse, driven, in[:2*n], in[2*n:])
	})
	e.jacobianProgram = sync.OnceValue(func() *tape.Program { return e.recording.Compile(1) })
	e.rateProgram = sync.OnceValue(func() *tape.Program {
		return tape.Record(e.states+e.inputs, func(in []tape.Value) []tape.Value { return e.recording.Call(in)[:2*n] }).Compile(1)
	})
	return e.instance()
}

func (e *equations) instance() *Dynamics {
	return &Dynamics{equations: e, rate: e.rateProgram().NewMachine()}
}

// forward solves the inverse dynamics τ(q, v, a) = u for a. Its derivatives
// are then −M⁻¹ ∂τ/∂x and M⁻¹, which is far cheaper than differentiating the solve.
func (t Tree) forward(inverse *tape.Function, driven []int, x, u []tape.Value) []tape.Value {
	n := len(t)
	mass := t.factorMass(x[:n])
	bias := inverse.Call(slices.Concat(x, make([]tape.Value, n)))
	for i, joint := range driven {
		bias[joint] = bias[joint].Sub(u[i])
	}
	acceleration := mass.solveNegated(bias)

	byState, byInput := make([]tape.Value, 4*n*n), make([]tape.Value, 2*n*len(u))
	for j, column := range inverse.Differentiate(slices.Concat(x, acceleration), 2*n) {
		if j >= n {
			byState[(j-n)*2*n+j] = tape.Const(1)
		}
		for i, slope := range mass.solveNegated(column) {
			byState[(n+i)*2*n+j] = slope
		}
	}
	for j, joint := range driven {
		column := make([]tape.Value, n)
		column[joint] = tape.Const(-1)
		for i, slope := range mass.solveNegated(column) {
			byInput[(n+i)*len(u)+j] = slope
		}
	}
	return slices.Concat(x[n:], acceleration, byState, byInput)
}

// factors are those of the mass matrix M = L D Lᵀ: L under the diagonal, and the inverse of D on it.
type factors [][]tape.Value

func (t Tree) factorMass(q []tape.Value) factors {
	f := make(factors, len(t))
	for i := range f {
		push := make([]tape.Value, len(t))
		push[i] = tape.Const(1)
		row := t.efforts(q, make([]tape.Value, len(t)), push, 0)[:i+1]
		for j := range i {
			for k := range j {
				row[j] = row[j].Sub(row[k].Mul(f[j][k]))
			}
		}
		for j, entry := range row[:i] {
			row[j] = entry.Mul(f[j][j])
			row[i] = row[i].Sub(entry.Mul(row[j]))
		}
		row[i] = row[i].Inverse()
		f[i] = row
	}
	return f
}

// solveNegated overwrites b with −M⁻¹b.
func (f factors) solveNegated(b []tape.Value) []tape.Value {
	for i, row := range f {
		for j := range i {
			b[i] = b[i].Sub(row[j].Mul(b[j]))
		}
	}
	for i := len(f) - 1; i >= 0; i-- {
		b[i] = b[i].Mul(f[i][i]).Neg()
		for j := i + 1; j < len(f); j++ {
			b[i] = b[i].Sub(f[j][i].Mul(b[j]))
		}
	}
	return b
}

// Inertias returns, at the positions q, the inertia that each joint feels while the joints before it are free.
// The mass matrix is singular where one is zero.
func (t Tree) Inertias(q []float64) []float64 {
	inertias := make([]float64, len(t))
	m := tape.Record(len(t), func(in []tape.Value) (out []tape.Value) {
		for i, row := range t.factorMass(in) {
			out = append(out, row[i].Inverse())
		}
		return out
	}).Compile(1).NewMachine()
	evaluate(m, q, nil, inertias)
	return inertias
}

// Recording returns the function from (x, u) to the rate and its two Jacobians.
func (d *Dynamics) Recording() *tape.Function { return d.recording }

// Clone implements [model.Cloner].
func (d *Dynamics) Clone() model.Dynamics { return d.instance() }

// Dims implements [model.Dynamics].
func (d *Dynamics) Dims() (states, inputs int) { return d.states, d.inputs }

// Rate implements [model.Dynamics].
func (d *Dynamics) Rate(rate, x, u []float64) { evaluate(d.rate, x, u, rate) }

// Jacobian implements [model.Dynamics].
func (d *Dynamics) Jacobian(rate, a, b, x, u []float64) {
	if d.jacobian == nil { // most clones are plants, which never ask
		d.jacobian = d.jacobianProgram().NewMachine()
	}
	evaluate(d.jacobian, x, u, rate, a, b)
}

func evaluate(m *tape.Machine, x, u []float64, results ...[]float64) {
	for i := range x {
		m.Load(i, 1, x[i:], 0)
	}
	for i := range u {
		m.Load(len(x)+i, 1, u[i:], 0)
	}
	m.Run()
	output := 0
	for _, result := range results {
		for i := range result {
			m.Store(output, 1, result[i:], 0)
			output++
		}
	}
}
