package tape

import "slices"

// Function is a finished recording. Goroutines may share one.
type Function struct {
	// nodes begin with the inputs.
	nodes   []node
	inputs  int
	outputs []Value
}

// Record runs body once, on values that stand for any inputs.
func Record(inputs int, body func(in []Value) []Value) *Function {
	g, in := &graph{known: map[node]int32{}}, make([]Value, inputs)
	for i := range in {
		in[i] = g.record(node{operation: input, a: int32(i)}, 1)
	}
	outputs := body(in)
	g.known = nil
	return &Function{nodes: g.nodes, inputs: inputs, outputs: outputs}
}

// Size returns the number of recorded operations.
func (f *Function) Size() int { return len(f.nodes) }

// Call applies the function inside another recording.
func (f *Function) Call(in []Value) []Value { return f.results(f.replay(in, Value.Sincos)) }

// Differentiate returns the derivatives of the outputs with respect to
// the first few inputs, by forward accumulation: one column for each input.
func (f *Function) Differentiate(in []Value, first int) [][]Value {
	values, columns := f.replay(in, Value.Sincos), make([][]Value, first)
	used, slopes := f.uses(), make([]Value, len(f.nodes))
	for j := range columns {
		clear(slopes)
		slopes[j] = Const(1)
		for i, n := range f.nodes {
			if used[i] > 0 && n.operation > constant {
				slopes[i] = n.slope(values[i], values, slopes)
			}
		}
		columns[j] = make([]Value, len(f.outputs))
		for i, out := range f.outputs {
			if out.graph != nil {
				columns[j][i] = slopes[out.node].Scale(out.factor)
			}
		}
	}
	return columns
}

func (n node) slope(self Value, values, slopes []Value) Value {
	da := slopes[n.a]
	switch n.operation {
	case sum:
		return da.Add(slopes[n.b])
	case difference:
		return da.Sub(slopes[n.b])
	case product:
		return da.Mul(values[n.b]).Add(values[n.a].Mul(slopes[n.b]))
	case reciprocal:
		return self.Mul(self).Mul(da).Neg()
	}
	sin, cos := values[n.a].Sincos()
	if n.operation == sine {
		return cos.Mul(da)
	}
	return sin.Mul(da).Neg()
}

// replay returns a value for each node that an output depends on.
func (f *Function) replay(in []Value, sincos func(Value) (Value, Value)) []Value {
	used, values := f.uses(), make([]Value, len(f.nodes))
	for i, n := range f.nodes {
		if used[i] == 0 {
			continue
		}
		switch n.operation {
		case input:
			values[i] = in[i]
		case constant:
			values[i] = Const(n.number)
		case sum:
			values[i] = values[n.a].Add(values[n.b])
		case difference:
			values[i] = values[n.a].Sub(values[n.b])
		case product:
			values[i] = values[n.a].Mul(values[n.b])
		case reciprocal:
			values[i] = values[n.a].Inverse()
		case sine:
			values[i], _ = sincos(values[n.a])
		case cosine:
			_, values[i] = sincos(values[n.a])
		}
	}
	return values
}

func (f *Function) results(values []Value) []Value {
	results := slices.Clone(f.outputs)
	for i, out := range results {
		if out.graph != nil {
			results[i] = values[out.node].Scale(out.factor)
		}
	}
	return results
}

// uses counts, for each node, the outputs and the needed nodes that take it.
func (f *Function) uses() []int32 {
	uses := make([]int32, len(f.nodes))
	for _, out := range f.outputs {
		if out.graph != nil {
			uses[out.node]++
		}
	}
	for i, n := range slices.Backward(f.nodes) {
		if uses[i] == 0 || n.operation <= constant {
			continue
		}
		if uses[n.a]++; n.operation <= product {
			uses[n.b]++
		}
	}
	return uses
}
