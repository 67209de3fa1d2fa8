package ocp

func dot(a, b []float64) float64 {
	b = b[:len(a)]
	var sum float64
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

// axpy adds factor · x to y.
func axpy(y []float64, factor float64, x []float64) {
	y = y[:len(x)]
	for i, v := range x {
		y[i] += factor * v
	}
}

func scale(x []float64, factor float64) {
	for i := range x {
		x[i] *= factor
	}
}

// rotate applies a plane rotation to a pair of vectors.
func rotate(a, b []float64, cos, sin float64) {
	b = b[:len(a)]
	for i, v := range a {
		a[i], b[i] = cos*v+sin*b[i], cos*b[i]-sin*v
	}
}

// matrix returns rows that share one allocation.
func matrix(rows, columns int) [][]float64 {
	flat, m := make([]float64, rows*columns), make([][]float64, rows)
	for i := range m {
		m[i] = flat[i*columns : (i+1)*columns : (i+1)*columns]
	}
	return m
}
