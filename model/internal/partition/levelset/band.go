package levelset

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
)

// ErrFactor reports a matrix that should be positive definite and is not, as when the data hold no finite number.
var ErrFactor = errors.New("the search for clusters could not factorise a precision matrix")

// band is a square matrix whose entries lie within width of the diagonal.
type band struct {
	size, width int
	data        []float64
}

func newBand(size, width int) band { return band{size, width, make([]float64, size*(2*width+1))} }

// at is the index of an entry. The rest of its row follows it.
func (m band) at(i, j int) int { return 2*m.width*i + j + m.width }

// upper is a row from the diagonal on.
func (m band) upper(i int) []float64 { return m.data[m.at(i, i):][:min(m.width+1, m.size-i)] }

// factorise replaces the upper triangle by Cholesky's U, and returns the log determinant.
func (m band) factorise() (logDet float64, err error) {
	for i := range m.size {
		row := m.upper(i)
		if !(row[0] > 0) {
			return 0, ErrFactor
		}
		logDet += math.Log(row[0])
		floats.Scale(1/math.Sqrt(row[0]), row)
		for k := 1; k < len(row); k++ {
			if row[k] != 0 {
				floats.AddScaled(m.upper(i + k)[:len(row)-k], -row[k], row[k:])
			}
		}
	}
	return logDet, nil
}

// solve replaces b by (UᵀU)⁻¹b.
func (m band) solve(b []float64) {
	for i := range b {
		row := m.upper(i)
		b[i] /= row[0]
		floats.AddScaled(b[i+1:i+len(row)], -b[i], row[1:])
	}
	for i := m.size - 1; i >= 0; i-- {
		row := m.upper(i)
		b[i] = (b[i] - floats.Dot(row[1:], b[i+1:i+len(row)])) / row[0]
	}
}

// invert writes the entries of (UᵀU)⁻¹ that lie in the band, by Takahashi's recursion.
func (m band) invert(inverse band) {
	for i := m.size - 1; i >= 0; i-- {
		row, out := m.upper(i), inverse.upper(i)
		for k := 1; k < len(row); k++ {
			out[k] = -floats.Dot(row[1:], inverse.data[m.at(i+k, i+1):][:len(row)-1]) / row[0]
			inverse.data[m.at(i+k, i)] = out[k]
		}
		out[0] = (1/row[0] - floats.Dot(row[1:], out[1:])) / row[0]
	}
}
