package frontal

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
)

// Draw returns count draws from N(0, H⁻¹), one in each column. With H = UᵀU they are U⁻¹z (Rue, 2001).
func (s *System) Draw(rng *rand.Rand, count int) dense.Matrix {
	draws := dense.New(s.Width(), count)
	s.root.draw(rng, draws)
	return draws
}

func (n *node) draw(rng *rand.Rand, draws dense.Matrix) {
	rest := len(n.front) - n.pivots
	values := gatherRows(draws, n.front)
	own := values.View(0, 0, n.pivots, draws.Cols)
	orthogonalNormals(rng, own)
	dense.AddProduct(own, n.factor.View(0, n.pivots, n.pivots, rest), values.View(n.pivots, 0, rest, draws.Cols), -1)
	for at := n.pivots - 1; at >= 0; at-- {
		row, factor := own.Row(at), n.factor.Row(at)
		for k := at + 1; k < n.pivots; k++ {
			floats.AddScaled(row, -factor[k], own.Row(k))
		}
		floats.Scale(1/factor[at], row)
		copy(draws.Row(int(n.front[at])), row)
	}
	values.Release()
	for _, branch := range n.branches {
		if branch != nil {
			branch.draw(rng, draws)
		}
	}
}

// orthogonalNormals fills a matrix with nearly normal variates. Each row has a mean square of exactly 1, and runs
// of rows are exactly uncorrelated, so that the draws of a small regression have just its covariance.
func orthogonalNormals(rng *rand.Rand, z dense.Matrix) {
	run, count := max(z.Cols/2, 1), float64(z.Cols)
	for at := range z.Rows {
		row := z.Row(at)
		for k := range row {
			row[k] = rng.NormFloat64()
		}
		for earlier := at - at%run; earlier < at; earlier++ {
			floats.AddScaled(row, -floats.Dot(row, z.Row(earlier))/count, z.Row(earlier))
		}
		floats.Scale(math.Sqrt(count/floats.Dot(row, row)), row)
	}
}

func gatherRows(byColumn dense.Matrix, columns []int32) dense.Matrix {
	rows := dense.Borrow(len(columns), byColumn.Cols)
	for at, column := range columns {
		copy(rows.Row(at), byColumn.Row(int(column)))
	}
	return rows
}

// Piece is a block of one leaf's rows. It serves every system on the same tree.
type Piece struct {
	Rows        []int32
	leaf, first int
}

// Pieces divides the rows into blocks.
func (s *System) Pieces() (pieces []Piece) {
	for index, leaf := range s.leaves {
		for from := 0; from < len(leaf.rows); from += blockRows {
			pieces = append(pieces, Piece{leaf.rows[from:min(from+blockRows, len(leaf.rows))], index, from})
		}
	}
	return pieces
}

// Trim leaves out the rows at each end that are not wanted.
func (p Piece) Trim(wanted func(row int32) bool) Piece {
	for len(p.Rows) > 0 && !wanted(p.Rows[0]) {
		p.Rows, p.first = p.Rows[1:], p.first+1
	}
	for len(p.Rows) > 0 && !wanted(p.Rows[len(p.Rows)-1]) {
		p.Rows = p.Rows[:len(p.Rows)-1]
	}
	return p
}

// Product returns a piece's rows of the design times some columns of coefficients. The caller releases it.
func (s *System) Product(p Piece, coefficients dense.Matrix) dense.Matrix {
	leaf := s.leaves[p.leaf]
	block, values := dense.Borrow(len(p.Rows), len(leaf.front)+1), gatherRows(coefficients, leaf.front)
	defer block.Release()
	defer values.Release()
	for t, support := range leaf.supports {
		support.Fill(Block{Matrix: block, First: p.first, Members: p.Rows, Slots: leaf.slots[t]})
	}
	product := dense.Borrow(len(p.Rows), coefficients.Cols)
	dense.AddProduct(product, block, values, 1)
	return product
}
