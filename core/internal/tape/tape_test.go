package tape

import (
	"math"
	"math/rand/v2"
	"testing"
)

// evaluate runs a function of one input on the arguments, with the processor's instructions or the portable ones.
func evaluate(f *Function, arguments []float64, portable bool) [][]float64 {
	m := f.Compile(len(arguments)).NewMachine()
	m.Load(0, len(arguments), arguments, 1)
	if portable {
		runPortable(m.program.code, m.memory, m.Lanes())
	} else {
		m.Run()
	}
	outputs := make([][]float64, len(f.outputs))
	for i := range outputs {
		outputs[i] = make([]float64, len(arguments))
		m.Store(i, len(arguments), outputs[i], 1)
	}
	return outputs
}

func TestSincosMatchesTheLibrary(t *testing.T) {
	f := Record(1, func(in []Value) []Value {
		sin, cos := in[0].Neg().Sincos()
		return []Value{sin.Neg(), cos}
	})
	random, angles := rand.New(rand.NewPCG(1, 0)), []float64{0, math.Pi / 2, -math.Pi, 1e-100}
	for range 20_000 {
		angles = append(angles, random.NormFloat64()*math.Pow(10, 9*random.Float64()-4))
	}
	for _, portable := range []bool{false, true} {
		got := evaluate(f, angles, portable)
		for i, x := range angles {
			if !(math.Abs(got[0][i]-math.Sin(x)) <= 4e-16*min(math.Abs(x), 1) && math.Abs(got[1][i]-math.Cos(x)) <= 4e-16) {
				t.Fatalf("at %v: sine %v, cosine %v", x, got[0][i], got[1][i])
			}
		}
	}
}

// A random expression is built twice, in floats with their slopes and on a tape, to try folding, fusing and the reuse of registers.
func TestRandomExpressions(t *testing.T) {
	const at = 0.7
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(2, seed))
		want, slope := []float64{at, 0, 1, -1, 0.3}, []float64{1, 0, 0, 0, 0}
		f := Record(1, func(in []Value) []Value {
			values := []Value{in[0], {}, Const(1), Const(-1), Const(0.3)}
			for range 40 {
				i, j := random.IntN(len(values)), random.IntN(len(values))
				x, y, a, b, da, db := values[i], values[j], want[i], want[j], slope[i], slope[j]
				sin, cos := x.Sincos()
				pick := random.IntN(7)
				values = append(values, []Value{x.Add(y), x.Sub(y), x.Mul(y), x.Neg(), sin, cos, x.Mul(x).Add(Const(1)).Neg().Inverse()}[pick])
				want = append(want, []float64{a + b, a - b, a * b, -a, math.Sin(a), math.Cos(a), -1 / (a*a + 1)}[pick])
				slope = append(slope, []float64{da + db, da - db, da*b + a*db, -da, da * math.Cos(a), -da * math.Sin(a), 2 * a * da / (a*a + 1) / (a*a + 1)}[pick])
			}
			return values[30:]
		})
		both := Record(1, func(in []Value) []Value { return append(f.Call(in), f.Differentiate(in, 1)[0]...) })
		want = append(want[30:], slope[30:]...)
		for i, got := range evaluate(both, []float64{0, 0, 0, 0, at}, seed%2 == 0) {
			if !(math.Abs(got[4]-want[i]) <= 1e-12*(1+math.Abs(want[i]))) {
				t.Fatalf("seed %d: output %d is %v, want %v", seed, i, got[4], want[i])
			}
		}
	}
}
