package dense

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// band is the number of rows that are handled together, so that most work is in tile products.
const band = 8

// Eliminate factors the first rows of the symmetric matrix in m's upper triangle,
// one for each floor. With m = [A B; Bᵀ C] and A = UᵀU, it leaves [U U⁻ᵀB; · C − BᵀA⁻¹B]
// and returns log det A. A pivot that rounding took under its floor is raised to it.
func Eliminate(m Matrix, floors []float64) (logDet float64) {
	pivots := len(floors)
	for from := 0; from < pivots; from += band {
		to := min(from+band, pivots)
		done := m.View(0, from, from, m.Cols-from)
		AddCross(m.View(from, from, to-from, m.Cols-from), done, done, -1)
		for i := from; i < to; i++ {
			row := m.Row(i)[i:]
			for k := from; k < i; k++ {
				floats.AddScaled(row, -m.Row(k)[i], m.Row(k)[i:])
			}
			row[0] = max(row[0], floors[i])
			logDet += math.Log(row[0])
			floats.Scale(1/math.Sqrt(row[0]), row)
		}
	}
	rest := m.Cols - pivots
	AddGram(m.View(pivots, pivots, rest, rest), m.View(0, pivots, pivots, rest), -1)
	return logDet
}

// Forward carries the right-hand sides in b's columns through the rows u that [Eliminate] left.
func Forward(u, b Matrix) {
	for from := 0; from < u.Rows; from += band {
		to := min(from+band, u.Rows)
		AddCross(b.View(from, 0, to-from, b.Cols), u.View(0, from, from, to-from), b.View(0, 0, from, b.Cols), -1)
		for i := from; i < to; i++ {
			for k := from; k < i; k++ {
				floats.AddScaled(b.Row(i), -u.Row(k)[i], b.Row(k))
			}
			floats.Scale(1/u.Row(i)[i], b.Row(i))
		}
	}
	rest := b.Rows - u.Rows
	AddCross(b.View(u.Rows, 0, rest, b.Cols), u.View(0, u.Rows, u.Rows, rest), b.View(0, 0, u.Rows, b.Cols), -1)
}

// CompleteInverse fills in the first rows and columns of the inverse Σ, given the rest of
// it and the rows u that [Eliminate] left. It is the recurrence of Takahashi, Fagan and Chen (1973):
//
//	Σ_ij = (1[i = j] / u_ii − Σ_{k>i} u_ik Σ_kj) / u_ii   for j ≥ i.
func CompleteInverse(u, inverse Matrix) {
	size := inverse.Cols
	for to := u.Rows; to > 0; to -= band {
		from, rest := max(to-band, 0), size-to
		for i := from; i < to; i++ {
			clear(inverse.Row(i)[from:])
		}
		beyond := u.View(from, to, to-from, rest)
		AddProduct(inverse.View(from, to, to-from, rest), beyond, inverse.View(to, to, rest, rest), -1)
		for i := to - 1; i >= from; i-- {
			row, factor := inverse.Row(i), u.Row(i)[:size]
			for k := i + 1; k < to; k++ {
				floats.AddScaled(row[to:], -factor[k], inverse.Row(k)[to:])
			}
			floats.Scale(1/factor[i], row[to:])
		}
		for j := to; j < size; j++ {
			column := inverse.Row(j)[from:to]
			for i := range column {
				column[i] = inverse.data[(from+i)*inverse.stride+j]
			}
		}
		AddProduct(inverse.View(from, from, to-from, to-from), beyond, inverse.View(to, from, rest, to-from), -1)
		completeCorner(u.View(from, from, to-from, to-from), inverse.View(from, from, to-from, to-from))
	}
}

// completeCorner finishes the recurrence within a band, whose sums over later rows it is given.
func completeCorner(u, inverse Matrix) {
	for i := u.Rows - 1; i >= 0; i-- {
		row, factor := inverse.Row(i), u.Row(i)
		row[i] += 1 / factor[i]
		for j := u.Rows - 1; j >= i; j-- {
			for k := i + 1; k < u.Rows; k++ {
				row[j] -= factor[k] * inverse.Row(k)[j]
			}
			row[j] /= factor[i]
			inverse.Row(j)[i] = row[j]
		}
	}
}
