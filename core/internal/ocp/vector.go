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

// addRows adds to y the rows of a matrix, each times its weight. Rows and weights are a stride apart.
func addRows(y, weights []float64, weightStride int, rows []float64, rowStride, count int) {
	i := 0
	for ; i+1 < count; i += 2 { // the rows are so short that a loop costs more than its arithmetic
		a, b, first, second := weights[i*weightStride], weights[(i+1)*weightStride], rows[i*rowStride:][:len(y)], rows[(i+1)*rowStride:][:len(y)]
		for j := range y {
			y[j] += a*first[j] + b*second[j]
		}
	}
	if i < count {
		axpy(y, weights[i*weightStride], rows[i*rowStride:][:len(y)])
	}
}
