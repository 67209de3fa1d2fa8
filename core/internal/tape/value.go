// Package tape records arithmetic once, and runs it for many arguments at a time.
//
// The steps of a horizon are independent in multiple shooting, so a model is evaluated at all of them
// in one pass, in the lanes of vector instructions. Recording also drops every product with a zero
// or a one, of which a robot's equations are mostly made, and gives exact derivatives.
package tape

import "math"

type operation uint8

const (
	input operation = iota
	constant
	sum        // a + b
	difference // a − b
	product
	reciprocal
	sine
	cosine
)

// node is one recorded operation on earlier nodes.
type node struct {
	operation operation
	a, b      int32
	number    float64
}

type graph struct {
	nodes []node
	// known finds an operation that has been recorded before.
	known map[node]int32
}

// Value is a number in a recording. The zero Value is the constant 0.
type Value struct {
	// graph is nil for a constant.
	graph *graph
	node  int32
	// factor is the constant, or else ±1 times the node.
	factor float64
}

// Const returns a constant.
func Const(number float64) Value { return Value{factor: number} }

func (g *graph) record(n node, sign float64) Value {
	index, ok := g.known[n]
	if !ok {
		index = int32(len(g.nodes))
		g.nodes, g.known[n] = append(g.nodes, n), index
	}
	return Value{graph: g, node: index, factor: sign}
}

// ordered returns the operands of a commutative operation as nodes of one graph, the earlier first.
func ordered(x, y Value) (first, second Value) {
	if x.graph == nil {
		x, y = y, x
	}
	if y.graph == nil {
		y = x.graph.record(node{operation: constant, number: math.Abs(y.factor)}, math.Copysign(1, y.factor))
	}
	if x.node > y.node {
		return y, x
	}
	return x, y
}

func (x Value) isZero() bool { return x.factor == 0 }

// Neg returns −x.
func (x Value) Neg() Value {
	x.factor = -x.factor
	return x
}

// Add returns x + y.
func (x Value) Add(y Value) Value {
	switch {
	case x.isZero():
		return y
	case y.isZero():
		return x
	case x.graph == nil && y.graph == nil:
		return Const(x.factor + y.factor)
	case x == y.Neg():
		return Value{}
	}
	x, y = ordered(x, y)
	n := node{operation: sum, a: x.node, b: y.node}
	if x.factor != y.factor {
		n.operation = difference
	}
	return x.graph.record(n, x.factor)
}

// Sub returns x − y.
func (x Value) Sub(y Value) Value { return x.Add(y.Neg()) }

// Mul returns x · y.
func (x Value) Mul(y Value) Value {
	if x.graph == nil {
		x, y = y, x
	}
	switch {
	case x.isZero() || y.isZero():
		return Value{}
	case y.graph == nil && (x.graph == nil || math.Abs(y.factor) == 1):
		x.factor *= y.factor
		return x
	}
	x, y = ordered(x, y)
	return x.graph.record(node{operation: product, a: x.node, b: y.node}, x.factor*y.factor)
}

// Scale returns x times a constant.
func (x Value) Scale(factor float64) Value { return x.Mul(Const(factor)) }

// Inverse returns 1/x.
func (x Value) Inverse() Value {
	if x.graph == nil {
		return Const(1 / x.factor)
	}
	return x.graph.record(node{operation: reciprocal, a: x.node}, x.factor)
}

// Sincos returns the sine and cosine of x.
func (x Value) Sincos() (sin, cos Value) {
	if x.graph == nil {
		return Const(math.Sin(x.factor)), Const(math.Cos(x.factor))
	}
	return x.graph.record(node{operation: sine, a: x.node}, x.factor), x.graph.record(node{operation: cosine, a: x.node}, 1)
}

// polynomialSincos is Sincos in sums and products alone, good to 4e-16 for |x| up to 1e6.
func polynomialSincos(x Value) (sin, cos Value) {
	const (
		// Adding this and taking it away again rounds to a whole number.
		shifter = 0x1.8p52
		// The head of π has so few bits that its multiples are exact.
		piHead = 0x1.921fb544p1
		piTail = math.Pi - piHead
		terms  = 11
	)
	round := func(v Value) Value { return v.Add(Const(shifter)).Sub(Const(shifter)) }
	turns := round(x.Scale(1 / math.Pi))
	rest := x.Sub(turns.Scale(piHead)).Sub(turns.Scale(piTail))
	half := turns.Scale(0.5)
	odd := half.Sub(round(half))
	sign, square := Const(1).Sub(odd.Mul(odd).Scale(8)), rest.Mul(rest)
	for k := terms - 1; k >= 0; k-- {
		sin = Const(1 / math.Gamma(float64(2*k+2))).Sub(sin.Mul(square))
		cos = Const(1 / math.Gamma(float64(2*k+1))).Sub(cos.Mul(square))
	}
	return sin.Mul(rest.Mul(sign)), cos.Mul(sign)
}
