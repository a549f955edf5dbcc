// Package symmetric does arithmetic on the small symmetric matrices of one
// local regression, stored row by row. Nothing here allocates, since it runs
// once for each row of a layer, many times over.
package symmetric

// collinear is the share of a diagonal entry that must be left after the
// earlier columns have explained it; below that, only rounding is left.
const collinear = 1e-13

// Invert replaces a positive semidefinite p-by-p matrix by its inverse, with the
// sweep operator (Goodnight, 1979). A column that repeats earlier ones becomes
// zero, which gives a generalised inverse. diagonal is scratch space of length p.
func Invert(a, diagonal []float64) (rank int) {
	p := len(diagonal)
	for k := range diagonal {
		diagonal[k] = a[k*p+k]
	}
	for k := range p {
		pivotRow := a[k*p : (k+1)*p]
		inverse := 0.0
		if pivotRow[k] > collinear*diagonal[k] {
			inverse = 1 / pivotRow[k]
			rank++
		}
		pivotRow[k] = 1
		for j := range pivotRow {
			pivotRow[j] *= inverse
		}
		for i := range p {
			if i == k {
				continue
			}
			row := a[i*p:][:len(pivotRow)]
			factor := row[k]
			row[k] = 0
			for j, value := range pivotRow {
				row[j] -= factor * value
			}
		}
	}
	return rank
}

// Apply sets out to a·v.
func Apply(out, a, v []float64) {
	for i := range out {
		sum := 0.0
		for j, value := range a[i*len(v):][:len(v)] {
			sum += value * v[j]
		}
		out[i] = sum
	}
}

// AddOuter adds weight·x·xᵀ to a.
func AddOuter(a []float64, weight float64, x []float64) {
	for i, xi := range x {
		row, scaled := a[i*len(x):][:len(x)], weight*xi
		for j, xj := range x {
			row[j] += scaled * xj
		}
	}
}

// Form is xᵀ·a·x.
func Form(a, x []float64) (sum float64) {
	for i, xi := range x {
		for j, value := range a[i*len(x):][:len(x)] {
			sum += xi * value * x[j]
		}
	}
	return sum
}

// AddSandwich adds bread·meat·breadᵀ to out. bread need not be symmetric. scratch has length p.
func AddSandwich(out, bread, meat, scratch []float64) {
	p := len(scratch)
	for i := range p {
		Apply(scratch, meat, bread[i*p:(i+1)*p])
		for j := range p {
			for k, value := range scratch {
				out[i*p+j] += value * bread[j*p+k]
			}
		}
	}
}
