package frontal

import (
	"math"
	"slices"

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
