package frontal

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
)

// Indicator is a term with a single 1 in each row, such as the periods of a panel. It must be a system's last term.
// Its columns are eliminated last, at the root, and cost a row's products no more than one column would.
type Indicator struct {
	Count   int
	Columns []int32 // by row
}

// Width implements [Term].
func (t *Indicator) Width() int { return t.Count }

// Support implements [Term].
func (t *Indicator) Support(_ int, rows []int32) Support {
	s, used := indicatorSupport{Indicator: t, rank: make([]int32, t.Count)}, make([]bool, t.Count)
	for _, row := range rows {
		used[t.Columns[row]] = true
	}
	for column := range int32(t.Count) {
		if used[column] {
			s.rank[column], s.present = int32(len(s.present)), append(s.present, column)
		}
	}
	return s
}

type indicatorSupport struct {
	*Indicator
	present, rank []int32 // the leaf's columns, and where each column stands among them
}

func (s indicatorSupport) Columns() []int32 { return s.present }

func (s indicatorSupport) Fill(b Block) {
	for at, row := range b.Members {
		b.Row(at)[s.slot(b.Slots, row)] = 1
	}
}

func (s indicatorSupport) slot(slots []int32, row int32) int {
	return int(slots[s.rank[s.Indicator.Columns[row]]])
}

// putIndicatorLast makes the root eliminate an indicator's columns, after all others,
// by changing the first leaf and the owner by which each column is ordered.
func (s *System) putIndicatorLast(terms []Term, first, owners []int) {
	if _, found := terms[len(terms)-1].(*Indicator); !found {
		return
	}
	for column := s.starts[len(terms)-1]; column < s.Width(); column++ {
		first[column], owners[column] = len(s.leaves), s.root.rank
	}
}

// indicator returns a leaf's indicator, whose columns end its front, with their slots. They are nil if it has none.
func (n *node) indicator() (indicatorSupport, []int32) {
	last := len(n.supports) - 1
	if s, found := n.supports[last].(indicatorSupport); found {
		return s, n.slots[last]
	}
	return indicatorSupport{}, nil
}

// addGram adds a block's cross products to the upper triangle of a leaf's front.
func (n *node) addGram(front, block dense.Matrix, rows []int32) {
	indicator, slots := n.indicator()
	if slots == nil {
		dense.AddGram(front, block, 1)
		return
	}
	right, full := len(n.front), len(n.front)-len(slots)
	dense.AddGram(front.View(0, 0, full, full), block.View(0, 0, len(rows), full), 1)
	// The last columns are summed as rows, which lie together in memory.
	sums := dense.Borrow(len(slots)+1, full)
	defer sums.Release()
	for at, row := range rows {
		x, slot := block.Row(at), indicator.slot(slots, row)
		floats.AddScaled(sums.Row(slot-full), x[slot], x[:full])
		floats.AddScaled(sums.Row(right-full), x[right], x[:full])
		front.Row(slot)[slot] += x[slot] * x[slot]
		front.Row(slot)[right] += x[slot] * x[right]
		front.Row(right)[right] += x[right] * x[right]
	}
	for k := range sums.Rows {
		for j, sum := range sums.Row(k) {
			front.Row(j)[full+k] += sum
		}
	}
}

// quadratics writes aᵀΣa for each row a of a block.
func (n *node) quadratics(out []float64, block, inverse dense.Matrix, rows []int32) {
	indicator, slots := n.indicator()
	full := len(n.front) - len(slots)
	product := dense.Borrow(len(rows), full)
	defer product.Release()
	dense.AddProduct(product, block, inverse.View(0, 0, full, full), 1)
	for at, row := range rows {
		x := block.Row(at)
		sum := floats.Dot(product.Row(at), x[:full])
		if slots != nil {
			slot := indicator.slot(slots, row)
			sum += x[slot] * (2*floats.Dot(inverse.Row(slot)[:full], x[:full]) + x[slot]*inverse.Row(slot)[slot])
		}
		out[row] = max(sum, 0)
	}
}

// Tied is a joint prior, about zero, for the system's last columns. Each must be in every leaf, or be
// an indicator's that some row has.
// Their entries of Problem.Precision then serve only as floors, and should be their marginal precisions.
type Tied struct {
	Precision dense.Matrix
	LogDet    float64 // of Precision
}

// tie puts the joint prior in place of the last columns' own in the root's front, and returns the change in the log
// determinant.
func (n *node) tie(front dense.Matrix, p *Problem) (logDet float64) {
	first := len(p.Precision) - p.Tied.Precision.Rows
	positions := n.positionsFrom(first, p.Tied.Precision.Rows)
	for j, at := range positions {
		for k, other := range positions {
			if other >= at {
				front.Row(at)[other] += p.Tied.Precision.Row(j)[k]
			}
		}
		front.Row(at)[at] -= p.Precision[first+j]
		logDet += math.Log(p.Precision[first+j])
	}
	return logDet - p.Tied.LogDet
}

// positionsFrom finds a run of columns in the front.
func (n *node) positionsFrom(first, count int) []int {
	positions := make([]int, count)
	for j := range positions {
		positions[j] = slices.Index(n.front, int32(first+j))
	}
	return positions
}

// tiedCovariance copies the last columns' block out of the root's inverse.
func (n *node) tiedCovariance(inverse dense.Matrix, v *Variances) {
	positions := n.positionsFrom(len(v.Columns)-v.Tied.Rows, v.Tied.Rows)
	for j, at := range positions {
		for k, other := range positions {
			v.Tied.Row(j)[k] = inverse.Row(at)[other]
		}
	}
}
