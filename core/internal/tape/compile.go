package tape

import "math"

// The kinds of instruction. The assembly knows these numbers.
const (
	multiplyAdd      = iota // result = a·b + c
	multiplySubtract        // result = a·b − c
	divide                  // result = a/b
)

// instruction names its registers by their first lane. The assembly knows this layout.
type instruction struct{ result, a, b, c, kind uint32 }

// place is where a value is: in a register, but for its sign.
type place struct {
	register uint32
	sign     float64
}

// Program is a function in instructions. Goroutines may share one, with a [Machine] each.
type Program struct {
	lanes, registers int
	code             []instruction
	constants        map[float64]uint32
	outputs          []place
}

// Compile returns the function as a program for at least that many arguments at a time.
func (f *Function) Compile(lanes int) *Program {
	f = Record(f.inputs, func(in []Value) []Value { return f.results(f.replay(in, polynomialSincos)) })
	c := compiler{
		Program:  &Program{lanes: (lanes + vectorLanes - 1) / vectorLanes * vectorLanes, constants: map[float64]uint32{}},
		function: f, uses: f.uses(), places: make([]place, len(f.nodes)), fused: make([]bool, len(f.nodes)),
	}
	c.fuse()
	for i, n := range f.nodes {
		switch {
		case n.operation == input:
			c.places[i] = place{c.newRegister(), 1}
		case c.uses[i] == 0 || c.fused[i]:
		case n.operation == constant:
			c.places[i] = c.constant(n.number)
		default:
			c.places[i] = c.translate(n)
		}
	}
	for _, out := range f.outputs {
		at := c.constant(math.Abs(out.factor))
		if out.graph != nil {
			at = c.places[out.node]
		}
		c.outputs = append(c.outputs, place{at.register, at.sign * math.Copysign(1, out.factor)})
	}
	return c.Program
}

type compiler struct {
	*Program
	function *Function
	// uses counts down, and a node's register is free again at zero.
	uses   []int32
	places []place
	// fused marks the products that are computed within the sum that takes them.
	fused []bool
	free  []uint32
}

func (c *compiler) fuse() {
	nodes := c.function.nodes
	for i, n := range nodes {
		if c.uses[i] == 0 || n.operation != sum && n.operation != difference {
			continue
		}
		for _, operand := range [2]int32{n.b, n.a} {
			if nodes[operand].operation == product && c.uses[operand] == 1 {
				c.fused[operand] = true
				break
			}
		}
	}
}

func (c *compiler) translate(n node) place {
	switch n.operation {
	case reciprocal:
		return c.emit(divide, c.constant(1), c.take(n.a), c.constant(0))
	case product:
		return c.emit(multiplyAdd, c.take(n.a), c.take(n.b), c.constant(0))
	}
	term, other, termSign, otherSign := n.a, n.b, 1.0, 1.0
	if n.operation == difference {
		otherSign = -1
	}
	if c.fused[other] {
		term, other, termSign, otherSign = other, term, otherSign, termSign
	}
	var a, b place
	if c.fused[term] {
		a, b = c.take(c.function.nodes[term].a), c.take(c.function.nodes[term].b)
	} else {
		a, b = c.take(term), c.constant(1)
	}
	addend := c.take(other)
	a.sign, addend.sign = a.sign*termSign, addend.sign*otherSign
	if a.sign*b.sign != addend.sign {
		return c.emit(multiplySubtract, a, b, addend)
	}
	return c.emit(multiplyAdd, a, b, addend)
}

func (c *compiler) emit(kind uint32, a, b, addend place) place {
	var result uint32
	if last := len(c.free) - 1; last >= 0 {
		result, c.free = c.free[last], c.free[:last]
	} else {
		result = c.newRegister()
	}
	c.code = append(c.code, instruction{result, a.register, b.register, addend.register, kind})
	return place{result, a.sign * b.sign}
}

func (c *compiler) take(index int32) place {
	if c.uses[index]--; c.uses[index] == 0 && c.function.nodes[index].operation > constant {
		c.free = append(c.free, c.places[index].register)
	}
	return c.places[index]
}

func (c *compiler) constant(number float64) place {
	register, ok := c.constants[number]
	if !ok {
		register = c.newRegister()
		c.constants[number] = register
	}
	return place{register, 1}
}

func (c *compiler) newRegister() uint32 {
	c.registers++
	return uint32((c.registers - 1) * c.lanes)
}
