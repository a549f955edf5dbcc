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

// ownNearest links each row to its k nearest others. The rows of one run share
// a single query of the R-tree, as wide as their neighbours along the curve show it must be.
func ownNearest(ctx context.Context, space *Space, k int) (*Graph, error) {
	const runsAtOnce = 64
	n, x := space.Len(), space.index()
	if err := checkEdges(float64(n) * float64(k)); err != nil {
		return nil, err
	}
	g := &Graph{make([]int, n+1), make([]int32, n*k), slices.Repeat([]float64{1}, n*k)}
	for i := range g.offsets {
		g.offsets[i] = i * k
	}
	if k <= 0 {
		return g, nil
	}
	return g, task.Each(ctx, len(x.Runs), runsAtOnce, func(first, last int) {
		var lists []shortlist
		var others []int32
		for run := int32(first); run < int32(last); run++ {
			from, to := x.Span(run)
			for len(lists) < to-from {
				lists = append(lists, shortlist{})
			}
			low, high := x.enough(run, k)
			query := x.Runs[run]
			for at := from; at < to; at++ {
				list := &lists[at-from]
				list.reset(k)
				for near := low; near <= high; near++ {
					x.scan(near, &x.sorted[at], x.Order[at], list)
				}
				query = boxindex.Union(query, x.shadow(x.sorted[at]).Bound().Pad(1.000001*math.Sqrt(list.worst.Distance)))
			}
			others = x.runsIn(query, others[:0])
			for at := from; at < to; at++ {
				list, shadow := &lists[at-from], x.shadow(x.sorted[at])
				for _, other := range others {
					if (other < low || other > high) && list.admits(Hit{x.firstRow[other], gap(shadow, &x.Runs[other])}) {
						x.scan(other, &x.sorted[at], -1, list)
					}
				}
				targets, weights := g.Row(x.Order[at])
				for e, hit := range list.hits {
					targets[e] = hit.Row
				}
				sortRow(targets, weights)
			}
		}
	})
}

// enough widens a run to the adjacent runs that hold more than k rows in all.
func (x *pointIndex) enough(run int32, k int) (low, high int32) {
	for low, high = run, run; ; low, high = max(low-1, 0), min(high+1, int32(len(x.Runs)-1)) {
		from, _ := x.Span(low)
		if _, to := x.Span(high); to-from > k {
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
