package search

import (
	"cmp"
	"context"
	"slices"
)

// crosses reports whether a full search is just beyond coarsest rows. There it makes fewer starts and moves, and can
// still afford crossings in their place. A smaller problem would gain too, but its released results must stand.
func (p *Problem) crosses() bool { return p.Sample.Len() > coarsest && p.alwaysFar() && p.Effort == 0 }

// cross breeds the leader with the best of its rivals. Explorers end in different optima, each right about some
// parts of the map, and merging down from an overlay of two can keep the better parts of both.
func (p *Problem) cross(ctx context.Context, limit int, found *archive) error {
	const mates = 4
	leader := found.Best[found.leader(limit)]
	rivals := slices.DeleteFunc(slices.Clone(found.Rivals), func(t *Partition) bool {
		return t.Merit > leader.Merit-progress // the same optimum
	})
	slices.SortStableFunc(rivals, func(a, b *Partition) int { return cmp.Compare(b.Merit, a.Merit) })
	return p.stage(ctx, "crossings", min(len(rivals), mates), limit, found, func(ctx context.Context, x *explorer, i int) {
		x.begin(p.overlay(leader, rivals[i]))
		x.mergeDown(ctx)
	})
}

// overlay divides the clusters of a by those of b, wherever that leaves a cell large enough to fit.
func (p *Problem) overlay(a, b *Partition) *Partition {
	t := p.Adopt(a)
	cellOf := func(row int) int { return int(a.Labels[row])*len(b.Params) + int(b.Labels[row]) }
	sizes, labels := make([]int, len(a.Params)*len(b.Params)), make([]int32, len(a.Params)*len(b.Params))
	for row := range a.Labels {
		sizes[cellOf(row)]++
	}
	for cell, size := range sizes {
		g := cell / len(b.Params)
		labels[cell] = int32(g)
		if size >= p.MinSize {
			labels[cell] = int32(len(t.Params))
			t.Params, t.Origin = append(t.Params, t.Params[g]), append(t.Origin, t.Origin[g])
		}
	}
	for row := range t.Labels {
		t.Labels[row] = labels[cellOf(row)]
	}
	return t
}
