package neighbor

import (
	"context"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/internal/boxindex"
	"github.com/scrpipe/scrpipe/internal/task"
)

func nearestEdges(ctx context.Context, spec Spec, p pairing) (*Graph, error) {
	if p.own {
		return ownNearest(ctx, p.to.Space, min(spec.K, p.to.Space.Len()-1))
	}
	return buildRows(ctx, p.from.Space.Len(), func() func(int, *Graph) {
		var hits []Hit
		return func(row int, out *Graph) {
			hits = p.to.Space.Nearest(p.from.Space.Point(row), spec.K, hits[:0])
			for _, hit := range hits {
				out.add(hit.Row, 1)
			}
		}
	})
}

// ownNearest links each row to its k nearest others.
func ownNearest(ctx context.Context, space *Space, k int) (*Graph, error) {
	const runsAtOnce = 64
	n, x := space.Len(), space.index()
	if err := checkEdges(float64(n) * float64(k)); err != nil {
		return nil, err
	}
	g := &Graph{offsets: make([]int, n+1), targets: make([]int32, n*k)}
	g.allowDegree(k)
	for i := range g.offsets {
		g.offsets[i] = i * k
	}
	if k <= 0 {
		return g, nil
	}
	return g, task.Each(ctx, len(x.Runs), runsAtOnce, func(first, last int) {
		search := runSearch{pointIndex: x, space: space, k: k, out: g}
		for run := int32(first); run < int32(last); run++ {
			if !search.linkStack(run) {
				search.linkRun(run)
			}
		}
	})
}

// runSearch is one worker's state in ownNearest.
type runSearch struct {
	*pointIndex
	space *Space
	k     int
	out   *Graph

	lists      [runLength]shortlist
	others     []int32
	rows       []int32
	stackPlace [3]float64
	stack      []Hit // the k + 1 rows nearest to stackPlace
}

// linkRun shares one query of the R-tree among a run's rows, as wide as their
// neighbours along the curve show it must be.
func (s *runSearch) linkRun(run int32) {
	from, to := s.Span(run)
	const slack = 1.000001 // against rounding in the shadows
	low, high := s.enough(run, s.k)
	query := s.Runs[run]
	for at := from; at < to; at++ {
		list := &s.lists[at-from]
		list.reset(s.k)
		for near := low; near <= high; near++ {
			s.scan(near, &s.sorted[at], s.Order[at], list)
		}
		query = boxindex.Union(query, s.shadow(s.sorted[at]).Bound().Pad(slack*math.Sqrt(list.worst.Distance)))
	}
	s.others = s.runsIn(query, s.others[:0])
	for at := from; at < to; at++ {
		list, shadow := &s.lists[at-from], s.shadow(s.sorted[at])
		for _, other := range s.others {
			if (other < low || other > high) && list.admits(Hit{s.firstRow[other], gap(shadow, &s.Runs[other])}) {
				s.scan(other, &s.sorted[at], -1, list)
			}
		}
		s.store(s.Order[at], list.hits)
	}
}

// linkStack handles a run whose rows are all at one place, and reports whether it
// was one. Such runs share an answer, so a stack of identical points is not searched once for each.
func (s *runSearch) linkStack(run int32) bool {
	from, to := s.Span(run)
	place := s.sorted[from]
	if slices.ContainsFunc(s.sorted[from:to], func(p [3]float64) bool { return p != place }) {
		return false
	}
	if s.stack == nil || s.stackPlace != place {
		s.stackPlace, s.stack = place, s.space.Nearest(s.space.Point(s.Order[from]), s.k+1, s.stack[:0])
	}
	for _, row := range s.Order[from:to] {
		s.store(row, s.stack)
	}
	return true
}

// store makes a row's neighbours the first k hits other than itself.
func (s *runSearch) store(row int, hits []Hit) {
	s.rows = s.rows[:0]
	for _, hit := range hits {
		if int(hit.Row) != row && len(s.rows) < s.k {
			s.rows = append(s.rows, hit.Row)
		}
	}
	// Sorting here, and only writing there, spares a read from a far part of memory.
	slices.Sort(s.rows)
	copy(s.out.targets[row*s.k:], s.rows)
}

// enough widens a run to the adjacent runs that hold more than k rows in all.
func (x *pointIndex) enough(run int32, k int) (low, high int32) {
	for low, high = run, run; ; low, high = max(low-1, 0), min(high+1, int32(len(x.Runs)-1)) {
		from, _ := x.Span(low)
		_, to := x.Span(high)
		if to-from > k {
			return low, high
		}
	}
}

func (x *pointIndex) runsIn(query orb.Bound, runs []int32) []int32 {
	x.Tree.Search(query.Min, query.Max, func(_, _ [2]float64, run int32) bool {
		runs = append(runs, run)
		return true
	})
	return runs
}
