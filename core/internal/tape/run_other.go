//go:build !amd64

package tape

func run(code []instruction, memory []float64, lanes int) { runPortable(code, memory, lanes) }
