// Package dense holds the few dense matrix operations that a sparse Cholesky
// factorisation spends its time in. They rest on one small tile product, which
// is several times as fast as gonum's pure Go one and gives the same bits with
// and without its assembly.
package dense

import (
	"math/bits"
	"sync"
)

// A tile of the product has this shape, which fills the vector registers of AVX2.
const (
	tileRows = 4
	tileCols = 8
)

// Matrix is stored row by row. Its data reach a little beyond its last row and
// column, so that a tile on the edge can be read whole.
type Matrix struct {
	Rows, Cols int
	stride     int
	data       []float64
}

func shape(rows, cols int) (stride, size int) {
	// An odd number of cache lines keeps a column from falling into one cache set.
	stride = ((cols+tileCols-1)/tileCols | 1) * tileCols
	return stride, (rows+tileRows)*stride + tileCols
}

// New returns a matrix of zeros.
func New(rows, cols int) Matrix {
	stride, size := shape(rows, cols)
	return Matrix{rows, cols, stride, make([]float64, size)}
}

// spares holds released data, by the logarithm of their capacity.
var spares [64]sync.Pool

// Borrow returns a matrix of zeros whose memory is reused after [Matrix.Release].
func Borrow(rows, cols int) Matrix {
	m := Scratch(rows, cols)
	clear(m.data[:rows*m.stride])
	return m
}

// BorrowUpper is [Borrow] for a square of which only the upper triangle is used. The rest holds anything.
func BorrowUpper(size int) Matrix {
	m := Scratch(size, size)
	for i := range size {
		clear(m.Row(i)[i-i%tileCols:])
	}
	return m
}

// Scratch is [Borrow] for a matrix that may hold anything.
func Scratch(rows, cols int) Matrix {
	stride, size := shape(rows, cols)
	class := bits.Len(uint(size - 1))
	spare, found := spares[class].Get().(*[]float64)
	if !found {
		return Matrix{rows, cols, stride, make([]float64, size, 1<<class)}
	}
	return Matrix{rows, cols, stride, (*spare)[:size]}
}

// Release gives back a matrix from [Borrow]. No view of it may be used afterwards.
func (m Matrix) Release() { spares[bits.Len(uint(cap(m.data)-1))].Put(&m.data) }

// Row returns one row, which shares the matrix's memory.
func (m Matrix) Row(i int) []float64 { return m.data[i*m.stride:][:m.Cols] }

// View returns the block that starts at row i and column j.
func (m Matrix) View(i, j, rows, cols int) Matrix {
	return Matrix{rows, cols, m.stride, m.data[i*m.stride+j:]}
}
