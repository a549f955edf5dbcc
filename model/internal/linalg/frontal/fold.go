package frontal

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
)

// Steady is a support whose entries may repeat from row to row, as a surface's do in a panel.
type Steady interface {
	// Runs lists the positions in the leaf's rows at which the entries change, from 0. It is nil if they do not repeat.
	Runs(rows []int32) []int
}

// fold is a narrow form of a leaf that has an [Indicator]. Its design is A = [BE, Z]: Z is the indicator, which
// takes no room, and B has the other terms' columns, but only one for each run in place of a steady term's.
// A panel's leaf holds a few places over many periods, so B is several times narrower than A.
type fold struct {
	*node
	indicator indicatorSupport
	full      int       // how many of the front's columns are not the indicator's
	kept      []int32   // the front's position of each column that B has as it is; the runs follow
	keptSlots [][]int32 // by term: the slots in B, or nil for a term that is not kept
	steady    int       // the steady term, if there are runs
	runs      []int
}

// newFold returns nil for a leaf without an indicator.
func (n *node) newFold() *fold {
	last := len(n.supports) - 1
	indicator, found := n.supports[last].(indicatorSupport)
	if !found {
		return nil
	}
	f := &fold{node: n, indicator: indicator, full: len(n.front) - len(n.slots[last]), keptSlots: make([][]int32, last)}
	for t, support := range n.supports[:last] {
		if steady, found := support.(Steady); found && f.runs == nil {
			if runs := steady.Runs(n.rows); runs != nil && 2*len(runs) < len(n.slots[t]) {
				f.steady, f.runs = t, runs
				continue
			}
		}
		for _, slot := range n.slots[t] {
			f.keptSlots[t], f.kept = append(f.keptSlots[t], int32(len(f.kept))), append(f.kept, slot)
		}
	}
	return f
}

func (f *fold) width() int { return len(f.kept) + len(f.runs) }

// slot is the position in the front of a row's 1.
func (f *fold) slot(row int32) int { return f.indicator.slot(f.slots[len(f.slots)-1], row) }

// blocks visits the rows of B, with a spare last column.
func (f *fold) blocks(probe Probe, visit func(block dense.Matrix, rows []int32)) {
	begun := 0 // how many runs
	for from := 0; from < len(f.rows); from += blockRows {
		rows := f.rows[from:min(from+blockRows, len(f.rows))]
		block := dense.Borrow(len(rows), f.width()+1)
		for t, slots := range f.keptSlots {
			if slots != nil && probe.has(t) {
				f.supports[t].Fill(Block{block, from, rows, slots, probe.Covariates})
			}
		}
		for at := 0; at < len(rows) && f.runs != nil; at++ {
			if begun < len(f.runs) && f.runs[begun] == from+at {
				begun++
			}
			block.Row(at)[len(f.kept)+begun-1] = 1
		}
		visit(block, rows)
		block.Release()
	}
}

// runRows returns the rows of E that belong to the runs. The caller releases them.
func (f *fold) runRows(probe Probe) dense.Matrix {
	e := dense.Borrow(len(f.runs), f.full+1)
	for k, at := range f.runs {
		if probe.has(f.steady) {
			one := Block{e.View(k, 0, 1, e.Cols), at, f.rows[at : at+1], f.slots[f.steady], probe.Covariates}
			f.supports[f.steady].Fill(one)
		}
	}
	return e
}

// gather writes Ex, for a vector x that follows the front.
func (f *fold) gather(out []float64, e dense.Matrix, x []float64) {
	for a, slot := range f.kept {
		out[a] = x[slot]
	}
	for k := range f.runs {
		out[len(f.kept)+k] = floats.Dot(e.Row(k)[:f.full], x[:f.full])
	}
}

// spread adds Eᵀx to a vector that follows the front.
func (f *fold) spread(out []float64, e dense.Matrix, x []float64) {
	for a, slot := range f.kept {
		out[slot] += x[a]
	}
	for k := range f.runs {
		floats.AddScaled(out[:f.full], x[len(f.kept)+k], e.Row(k)[:f.full])
	}
}

// entries visits those of E that may not be zero.
func (f *fold) entries(e dense.Matrix, visit func(a, slot int, value float64)) {
	for a, slot := range f.kept {
		visit(a, int(slot), 1)
	}
	for k := range f.runs {
		for _, slot := range f.slots[f.steady] {
			visit(len(f.kept)+k, int(slot), e.Row(k)[slot])
		}
	}
}

// addGram adds AᵀW[A, z] to the upper triangle of the leaf's front.
func (f *fold) addGram(front dense.Matrix, p *Problem) {
	width, right, e := f.width(), len(f.front), f.runRows(Probe{})
	gram, sums := dense.Borrow(width+1, width+1), dense.Borrow(right-f.full, width+1)
	cross := dense.Borrow(width, right+1) // BᵀW[A, z]
	f.blocks(Probe{}, func(block dense.Matrix, rows []int32) {
		for at, row := range rows {
			x, slot := block.Row(at), f.slot(row)
			x[width] = p.Response[row]
			floats.AddScaled(sums.Row(slot-f.full), p.Weights[row], x)
			floats.Scale(math.Sqrt(p.Weights[row]), x)
			front.Row(slot)[slot] += p.Weights[row]
		}
		dense.AddGram(gram, block, 1)
	})
	for t := range sums.Rows {
		front.Row(f.full + t)[right] += sums.Row(t)[width]
	}
	for a := range width {
		indicated := cross.Row(a)[f.full:right]
		for t := range indicated {
			indicated[t] = sums.Row(t)[a]
		}
		for b := range a {
			gram.Row(a)[b] = gram.Row(b)[a]
		}
		f.spread(cross.Row(a), e, gram.Row(a))
		cross.Row(a)[right] = gram.Row(a)[width]
	}
	f.entries(e, func(a, slot int, value float64) {
		floats.AddScaled(front.Row(slot)[slot:], value, cross.Row(a)[slot:])
	})
	for _, m := range []dense.Matrix{e, gram, sums, cross} {
		m.Release()
	}
}

// rowVariances writes aᵀΣa for each row.
func (f *fold) rowVariances(out []float64, inverse dense.Matrix) {
	width, e := f.width(), f.runRows(Probe{})
	cross, narrow := dense.Borrow(width, f.full), dense.Borrow(width, width) // EΣ and EΣEᵀ
	f.entries(e, func(a, slot int, value float64) {
		floats.AddScaled(cross.Row(a), value, inverse.Row(slot)[:f.full])
	})
	for a := range width {
		f.gather(narrow.Row(a), e, cross.Row(a))
	}
	byColumn := dense.Scratch(len(f.front)-f.full, width) // the indicator's part of ΣEᵀ
	for t := range byColumn.Rows {
		f.gather(byColumn.Row(t), e, inverse.Row(f.full+t))
	}
	f.blocks(Probe{}, func(block dense.Matrix, rows []int32) {
		product := dense.Borrow(len(rows), width)
		dense.AddProduct(product, block, narrow, 1)
		for at, row := range rows {
			x, slot := block.Row(at)[:width], f.slot(row)
			sum := floats.Dot(x, product.Row(at)) + 2*floats.Dot(x, byColumn.Row(slot-f.full))
			out[row] = max(sum+inverse.Row(slot)[slot], 0)
		}
		product.Release()
	})
	for _, m := range []dense.Matrix{e, cross, narrow, byColumn} {
		m.Release()
	}
}

// evaluate writes a_iᵀc for each row, given the front's coefficients.
func (f *fold) evaluate(out, values []float64, probe Probe) {
	narrow, e, indicated := make([]float64, f.width()), f.runRows(probe), probe.has(len(f.supports)-1)
	defer e.Release()
	f.gather(narrow, e, values)
	f.blocks(probe, func(block dense.Matrix, rows []int32) {
		for at, row := range rows {
			out[row] = floats.Dot(block.Row(at)[:len(narrow)], narrow)
			if indicated {
				out[row] += values[f.slot(row)]
			}
		}
	})
}

// weighRows is that of the leaf.
func (f *fold) weighRows(probe Probe, count int, weight func(sum int, row int32) float64) []float64 {
	size, width, e, indicated := len(f.front), f.width(), f.runRows(probe), probe.has(len(f.supports)-1)
	defer e.Release()
	sums, narrow := make([]float64, count*size), make([]float64, count*width)
	f.blocks(probe, func(block dense.Matrix, rows []int32) {
		for at, row := range rows {
			for k := range count {
				w := weight(k, row)
				floats.AddScaled(narrow[k*width:][:width], w, block.Row(at)[:width])
				if indicated {
					sums[k*size+f.slot(row)] += w
				}
			}
		}
	})
	for k := range count {
		f.spread(sums[k*size:], e, narrow[k*width:])
	}
	return sums
}

func (p Probe) has(term int) bool { return p.Terms == nil || slices.Contains(p.Terms, term) }
