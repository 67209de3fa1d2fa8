package tape

import "unsafe"

// vectorLanes is the number of floats in an AVX2 register.
const vectorLanes = 4

// Machine runs a program. It is for one goroutine at a time.
type Machine struct {
	program *Program
	memory  []float64
}

// NewMachine returns a machine with registers of its own.
func (p *Program) NewMachine() *Machine {
	// A vector that straddles two cache lines is slower to load and store.
	memory := make([]float64, (p.registers+1)*p.lanes)
	skip := -(uintptr(unsafe.Pointer(&memory[0])) / 8) % vectorLanes
	m := &Machine{program: p, memory: memory[skip:]}
	for number, register := range p.constants {
		for lane := range p.lanes {
			m.memory[int(register)+lane] = number
		}
	}
	return m
}

// Lanes returns how many arguments a run takes.
func (m *Machine) Lanes() int { return m.program.lanes }

// Load sets one input in the first count lanes, from every stride-th entry of a slice.
func (m *Machine) Load(input, count int, from []float64, stride int) {
	register := m.memory[input*m.program.lanes:][:count]
	for lane := range register {
		register[lane] = from[lane*stride]
	}
}

// Store is the converse of [Machine.Load], for an output.
func (m *Machine) Store(output, count int, to []float64, stride int) {
	at := m.program.outputs[output]
	for lane, value := range m.memory[at.register:][:count] {
		to[lane*stride] = at.sign * value
	}
}

// Run computes the outputs from the inputs, in every lane.
func (m *Machine) Run() { run(m.program.code, m.memory, m.program.lanes) }

func runPortable(code []instruction, memory []float64, lanes int) {
	for _, in := range code {
		result, a, b, c := memory[in.result:][:lanes], memory[in.a:][:lanes], memory[in.b:][:lanes], memory[in.c:][:lanes]
		switch in.kind {
		case multiplyAdd:
			for i := range result {
				result[i] = a[i]*b[i] + c[i]
			}
		case multiplySubtract:
			for i := range result {
				result[i] = a[i]*b[i] - c[i]
			}
		case divide:
			for i := range result {
				result[i] = a[i] / b[i]
			}
		}
	}
}
