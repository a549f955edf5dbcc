package neighbor

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// covariateEdges links each row to the k that are most like it. The covariates
// are scaled by their standard deviations among the rows linked to.
func covariateEdges(ctx context.Context, k int, p pairing) (*Graph, error) {
	if err := checkEdges(float64(p.from.Space.Len()) * float64(min(k, p.to.Space.Len()))); err != nil {
		return nil, err
	}
	tree := newKDTree(p.to.Covariates)
	return buildRows(ctx, p.from.Space.Len(), func() func(int, *Graph) {
		axes := len(tree.scales)
		q := kdQuery{kdTree: tree, place: make([]float64, axes), gaps: make([]float64, axes), except: -1}
		return func(row int, out *Graph) {
			for axis, column := range p.from.Covariates {
				q.place[axis] = column[row] * tree.scales[axis]
			}
			q.reset(k)
			if p.own {
				q.except = int32(row)
			}
			q.visit(0, 0)
			for _, hit := range q.hits {
				out.add(hit.Row, 1)
			}
		}
	})
}

// kdTree indexes covariate space, which has too many dimensions for the R-tree.
// gonum's draws on global randomness, so its ties would not be reproducible.
type kdTree struct {
	scales []float64
	rows   []int32
	values []float64 // of rows, in that order, row by row
	nodes  []kdNode
}

type kdNode struct {
	from, to    int
	left, right int // 0 in a leaf
	axis        int
	split       float64
	firstRow    int32
}

func newKDTree(columns [][]float64) *kdTree {
	t := &kdTree{rows: make([]int32, len(columns[0]))}
	for _, column := range columns {
		scale := 0.0
		if deviation := stat.StdDev(column, nil); deviation > 0 {
			scale = 1 / deviation
		}
		t.scales = append(t.scales, scale)
	}
	for i := range t.rows {
		t.rows[i] = int32(i)
	}
	t.grow(columns, 0, len(t.rows))
	for _, row := range t.rows {
		for axis, column := range columns {
			t.values = append(t.values, column[row]*t.scales[axis])
		}
	}
	return t
}

func (t *kdTree) grow(columns [][]float64, from, to int) int {
	const leafSize = 16
	rows, at := t.rows[from:to], len(t.nodes)
	node := kdNode{from: from, to: to, firstRow: slices.Min(rows)}
	t.nodes = append(t.nodes, node)
	if len(rows) <= leafSize {
		return at
	}
	widest := 0.0
	for axis, column := range columns {
		low, high := column[rows[0]], column[rows[0]]
		for _, row := range rows {
			low, high = min(low, column[row]), max(high, column[row])
		}
		if width := (high - low) * t.scales[axis]; width > widest {
			node.axis, widest = axis, width
		}
	}
	column := columns[node.axis]
	slices.SortFunc(rows, func(a, b int32) int { return cmp.Or(cmp.Compare(column[a], column[b]), cmp.Compare(a, b)) })
	middle := (from + to) / 2
	node.split = column[t.rows[middle]] * t.scales[node.axis]
	node.left = t.grow(columns, from, middle)
	node.right = t.grow(columns, middle, to)
	t.nodes[at] = node
	return at
}

type kdQuery struct {
	*kdTree
	shortlist
	place  []float64
	gaps   []float64 // squared, along each axis, to the node being visited
	except int32
}

func (q *kdQuery) visit(at int, bound float64) {
	const rounding = 1 - 1e-12
	node := &q.nodes[at]
	if !q.admits(Hit{node.firstRow, bound * rounding}) {
		return
	}
	if node.left == 0 {
		for i := node.from; i < node.to; i++ {
			squared := 0.0
			for axis, value := range q.values[i*len(q.place):][:len(q.place)] {
				squared += (value - q.place[axis]) * (value - q.place[axis])
			}
			if q.rows[i] != q.except {
				q.offer(Hit{q.rows[i], squared})
			}
		}
		return
	}
	near, far, offset := node.left, node.right, q.place[node.axis]-node.split
	if offset > 0 {
		near, far = far, near
	}
	q.visit(near, bound)
	old := q.gaps[node.axis]
	q.gaps[node.axis] = offset * offset
	q.visit(far, bound-old+offset*offset)
	q.gaps[node.axis] = old
}
