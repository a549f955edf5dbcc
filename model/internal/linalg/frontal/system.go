package frontal

import (
	"cmp"
	"context"
	"slices"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
)

// System is a design with the plan of its elimination, and its latest factor.
type System struct {
	starts []int // each term's first column, then the width
	root   *node
	leaves []*node
	rows   int
	tied   int // how many columns had a joint prior in the latest factor
}

// node is a part of the map. Its front is the columns that its rows touch and that no
// smaller part has eliminated, in the order of elimination. A front's matrix has one
// column more, for the right-hand side.
type node struct {
	branches    [2]*node
	first, last int // its leaves
	rank        int // in the order of elimination

	front    []int32
	pivots   int     // how many of the front are eliminated here
	inParent []int32 // where the others, and the right-hand side, stand in the parent's front
	runs     []run   // inParent again, as stretches that can be copied whole
	factor   dense.Matrix

	rows     []int32
	supports []Support
	slots    [][]int32
	fold     *fold // of a leaf, or nil
}

type run struct{ from, to, length int }

func (n *node) isLeaf() bool { return n.branches[0] == nil }

// New plans the elimination of the terms' columns, which are numbered in the terms' order.
func New(tree *Tree, terms []Term) *System {
	s := &System{starts: make([]int, len(terms)+1)}
	for t, term := range terms {
		s.starts[t+1] = s.starts[t] + term.Width()
	}
	var nodes []*node
	s.root = s.grow(tree, terms, &nodes)

	first, last := slices.Repeat([]int{-1}, s.Width()), make([]int, s.Width())
	for index, leaf := range s.leaves {
		for _, column := range leaf.front {
			last[column] = index
			if first[column] < 0 {
				first[column] = index
			}
		}
	}
	// Columns are ordered by the node that eliminates them, and within it by place, which makes runs long.
	order, owners := make([]int32, s.Width()), make([]int, s.Width())
	for column := range order {
		order[column], owners[column] = int32(column), s.root.covering(max(first[column], 0), last[column]).rank
	}
	s.putIndicatorLast(terms, first, owners)
	slices.SortFunc(order, func(a, b int32) int {
		return cmp.Or(owners[a]-owners[b], first[a]-first[b], last[a]-last[b], int(a-b))
	})
	keys := make([]int64, s.Width())
	for at, column := range order {
		keys[column] = int64(owners[column])<<32 | int64(at)
	}
	positions := make([]int32, s.Width())
	for _, n := range nodes {
		s.arrange(n, keys, positions)
	}
	for _, leaf := range s.leaves {
		leaf.fold = leaf.newFold()
	}
	return s
}

// Width is the number of columns.
func (s *System) Width() int { return s.starts[len(s.starts)-1] }

// Start is a term's first column.
func (s *System) Start(term int) int { return s.starts[term] }

// grow copies a tree, and lists its nodes with each after its branches.
func (s *System) grow(tree *Tree, terms []Term, nodes *[]*node) *node {
	n := &node{first: len(s.leaves), rows: tree.Rows}
	if tree.Branches[0] == nil {
		for t, term := range terms {
			support := term.Support(len(s.leaves), n.rows)
			n.supports = append(n.supports, support)
			for _, column := range support.Columns() {
				n.front = append(n.front, int32(s.starts[t])+column)
			}
		}
		s.leaves, s.rows = append(s.leaves, n), s.rows+len(n.rows)
	} else {
		for side, branch := range tree.Branches {
			n.branches[side] = s.grow(branch, terms, nodes)
		}
	}
	n.last, n.rank = len(s.leaves)-1, len(*nodes)
	*nodes = append(*nodes, n)
	return n
}

// covering returns the smallest node that holds a range of leaves.
func (n *node) covering(first, last int) *node {
	for _, branch := range n.branches {
		if branch != nil && branch.first <= first && last <= branch.last {
			return branch.covering(first, last)
		}
	}
	return n
}

// arrange orders a node's front, and finds in it the columns of its terms or its branches.
func (s *System) arrange(n *node, keys []int64, positions []int32) {
	if n.isLeaf() {
		slices.SortFunc(n.front, func(a, b int32) int { return cmp.Compare(keys[a], keys[b]) })
	} else {
		n.front = union(n.branches[0].remainder(), n.branches[1].remainder(), keys)
	}
	for at, column := range n.front {
		positions[column] = int32(at)
		if int(keys[column]>>32) == n.rank {
			n.pivots++
		}
	}
	for t, support := range n.supports {
		slots := make([]int32, len(support.Columns()))
		for k, column := range support.Columns() {
			slots[k] = positions[s.starts[t]+int(column)]
		}
		n.slots = append(n.slots, slots)
	}
	for _, branch := range n.branches {
		if branch == nil {
			continue
		}
		branch.inParent = make([]int32, 0, len(branch.remainder())+1)
		for _, column := range branch.remainder() {
			branch.inParent = append(branch.inParent, positions[column])
		}
		branch.inParent = append(branch.inParent, int32(len(n.front)))
		for at, position := range branch.inParent {
			if at == 0 || branch.inParent[at-1] != position-1 {
				branch.runs = append(branch.runs, run{from: at, to: int(position)})
			}
			branch.runs[len(branch.runs)-1].length++
		}
	}
}

func (n *node) remainder() []int32 { return n.front[n.pivots:] }

// union merges two lists of columns that rise by key.
func union(a, b []int32, keys []int64) []int32 {
	merged := make([]int32, 0, len(a)+len(b))
	for len(a) > 0 && len(b) > 0 {
		switch {
		case a[0] == b[0]:
			merged, a, b = append(merged, a[0]), a[1:], b[1:]
		case keys[a[0]] < keys[b[0]]:
			merged, a = append(merged, a[0]), a[1:]
		default:
			merged, b = append(merged, b[0]), b[1:]
		}
	}
	return append(append(merged, a...), b...)
}

// onBranches works on both branches, side by side where they are worth a worker.
func (n *node) onBranches(ctx context.Context, work func(side int) error) error {
	const fewLeaves = 4
	var errs [2]error
	chunk := 1
	if n.last-n.first < fewLeaves {
		chunk = len(errs)
	}
	err := task.Each(ctx, len(errs), chunk, func(from, to int) {
		for side := from; side < to; side++ {
			errs[side] = work(side)
		}
	})
	return cmp.Or(err, errs[0], errs[1])
}

// blockRows rows of a leaf fit in the second-level cache together.
const blockRows = 128

// blocks visits a leaf's rows of the design, with a spare last column.
func (n *node) blocks(probe Probe, visit func(block dense.Matrix, rows []int32)) {
	for from := 0; from < len(n.rows); from += blockRows {
		rows := n.rows[from:min(from+blockRows, len(n.rows))]
		block := dense.Borrow(len(rows), len(n.front)+1)
		for t, support := range n.supports {
			if probe.has(t) {
				support.Fill(Block{block, from, rows, n.slots[t], probe.Covariates})
			}
		}
		visit(block, rows)
		block.Release()
	}
}
