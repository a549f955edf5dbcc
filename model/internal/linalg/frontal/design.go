// Package frontal solves large sparse ridge regressions,
//
//	minimise Σ_i w_i (z_i − a_iᵀc)² + Σ_j λ_j (c_j − m_j)²,
//
// and gives the variances and the determinant of H = AᵀWA + Λ that go with them.
//
// It is a multifrontal Cholesky factorisation (Duff and Reid, 1983; Liu, 1992) on a tree
// that divides the map. Each column is eliminated in the smallest part of the map that
// holds all its rows, which is nested dissection, so no matrix is wider than a border.
package frontal

import "github.com/scrpipe/scrpipe/model/internal/linalg/dense"

// Tree divides the rows by place.
type Tree struct {
	Rows     []int32  // of a leaf
	Branches [2]*Tree // nil in a leaf
}

// Term is a set of the design's columns.
type Term interface {
	Width() int
	// Support says what the term is in a leaf. Leaves are counted from the left.
	Support(leaf int, rows []int32) Support
}

// Support is a term within one leaf.
type Support interface {
	// Columns lists, once each, the term's columns that are not all zero in the leaf.
	Columns() []int32
	// Fill writes the term's entries into a block of zeros.
	Fill(b Block)
}

// Block is a run of a leaf's rows, as a dense matrix. Its last column is spare: anything may be written there.
type Block struct {
	dense.Matrix
	First   int     // the position in the leaf of the block's first row
	Members []int32 // the row of the data behind each row of the block
	Slots   []int32 // the block's column for each of Support.Columns
	// Covariates, unless nil, stands in for the covariates of every row.
	Covariates []float64
}

// Probe picks a part of the linear predictor. The zero value is all of it.
type Probe struct {
	Terms []int // nil means all
	// Covariates, unless nil, stands in for the covariates of every row,
	// so that a unit vector reads off each row's own coefficient.
	Covariates []float64
}
