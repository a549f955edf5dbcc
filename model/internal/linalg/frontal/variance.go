package frontal

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
)

// Variances are entries of H⁻¹, the posterior covariance.
type Variances struct {
	Columns []float64    // its diagonal; 0 for a column that no row touches
	Rows    [][]float64  // a_iᵀH⁻¹a_i, by probe and then by row
	Tied    dense.Matrix // its block for the columns with a joint prior
}

// Variances inverts H only within the fronts, at about twice the cost of factoring it.
func (s *System) Variances(ctx context.Context, probes ...Probe) (Variances, error) {
	rows := make([][]float64, len(probes))
	for p := range rows {
		rows[p] = make([]float64, s.rows)
	}
	v, err := s.invert(ctx, func(leaf *node, inverse dense.Matrix) {
		for p, probe := range probes {
			leaf.rowVariances(rows[p], inverse, probe)
		}
	})
	v.Rows = rows
	return v, err
}

// Inspect is Variances for a caller that needs more of the rows than aᵀΣa. It visits each block, in parallel, with
// its design, which the visitor may change, and the posterior covariance of the design's columns.
func (s *System) Inspect(
	ctx context.Context, visit func(rows []int32, design, covariance dense.Matrix),
) (Variances, error) {
	return s.invert(ctx, func(leaf *node, inverse dense.Matrix) {
		leaf.blocks(Probe{}, func(block dense.Matrix, rows []int32) { visit(rows, block, inverse) })
	})
}

func (s *System) invert(ctx context.Context, atLeaf func(*node, dense.Matrix)) (Variances, error) {
	v := Variances{Columns: make([]float64, s.Width()), Tied: dense.New(s.tied, s.tied)}
	return v, s.root.invert(ctx, dense.Matrix{}, atLeaf, &v)
}

func (n *node) invert(ctx context.Context, parent dense.Matrix, atLeaf func(*node, dense.Matrix), v *Variances) error {
	size := len(n.front)
	// A spare column takes the place of the right-hand side, which the runs include.
	whole := dense.Scratch(size, size+1)
	defer whole.Release()
	for at, position := range n.inParent[:size-n.pivots] {
		source, target := parent.Row(int(position)), whole.Row(n.pivots + at)[n.pivots:]
		for _, r := range n.runs {
			copy(target[r.from:][:r.length], source[r.to:])
		}
	}
	inverse := whole.View(0, 0, size, size)
	dense.CompleteInverse(n.factor, inverse)
	for at, column := range n.front[:n.pivots] {
		v.Columns[column] = inverse.Row(at)[at]
	}
	if n.inParent == nil {
		n.tiedCovariance(inverse, v)
	}
	if !n.isLeaf() {
		return n.onBranches(ctx, func(side int) error { return n.branches[side].invert(ctx, whole, atLeaf, v) })
	}
	atLeaf(n, inverse)
	return nil
}

// rowVariances writes aᵀΣa for each row of a leaf.
func (n *node) rowVariances(out []float64, inverse dense.Matrix, probe Probe) {
	if n.fold != nil && probe.Terms == nil && probe.Covariates == nil {
		n.fold.rowVariances(out, inverse)
		return
	}
	if probe.Terms != nil {
		n, inverse = n.narrow(inverse, probe.Terms)
		defer inverse.Release()
	}
	size := len(n.front)
	n.blocks(probe, func(block dense.Matrix, rows []int32) {
		product := dense.Borrow(len(rows), size)
		dense.AddProduct(product, block, inverse, 1)
		for at, row := range rows {
			out[row] = max(floats.Dot(product.Row(at), block.Row(at)[:size]), 0)
		}
		product.Release()
	})
}

// narrow returns a leaf and its inverse with only some terms' columns.
func (n *node) narrow(inverse dense.Matrix, terms []int) (*node, dense.Matrix) {
	narrow := &node{rows: n.rows, supports: n.supports, slots: make([][]int32, len(n.slots))}
	for _, t := range terms {
		for _, slot := range n.slots[t] {
			narrow.slots[t] = append(narrow.slots[t], int32(len(narrow.front)))
			narrow.front = append(narrow.front, slot)
		}
	}
	part := dense.Borrow(len(narrow.front), len(narrow.front))
	for at, slot := range narrow.front {
		for k, other := range narrow.front {
			part.Row(at)[k] = inverse.Row(int(slot))[other]
		}
	}
	return narrow, part
}

// Covariance returns BᵀH⁻¹B, the covariance of the combinations of columns in b's columns.
func (s *System) Covariance(b dense.Matrix) dense.Matrix {
	covariance := dense.New(b.Cols, b.Cols)
	s.root.forward(b, covariance).Release()
	return covariance
}

// forward solves UᵀY = B for the node's pivots, adds YᵀY to the covariance, and returns its front's rows.
func (n *node) forward(b, covariance dense.Matrix) dense.Matrix {
	rows := dense.Borrow(len(n.front), b.Cols)
	for at, column := range n.front[:n.pivots] {
		copy(rows.Row(at), b.Row(int(column)))
	}
	for _, branch := range n.branches {
		if branch == nil {
			continue
		}
		part := branch.forward(b, covariance)
		for at := range branch.remainder() {
			floats.Add(rows.Row(int(branch.inParent[at])), part.Row(branch.pivots+at))
		}
		part.Release()
	}
	dense.Forward(n.factor, rows)
	solved := rows.View(0, 0, n.pivots, b.Cols)
	dense.AddCross(covariance, solved, solved, 1)
	return rows
}
