package tape

import "golang.org/x/sys/cpu"

func run(code []instruction, memory []float64, lanes int) {
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		runAVX2(code, memory, lanes)
	} else {
		runPortable(code, memory, lanes)
	}
}

//go:noescape
func runAVX2(code []instruction, memory []float64, lanes int)
