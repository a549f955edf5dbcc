package search

import (
	"context"
	"math/rand/v2"
)

// archive holds the partition of greatest merit for each number of clusters, by
// rising number.
type archive struct {
	Best []*Partition
}

// improves reports whether t beats the record for its number of clusters.
func (a *archive) improves(t *Partition, margin float64) bool {
	for _, record := range a.Best {
		if len(record.Params) == len(t.Params) {
			return t.Merit > record.Merit+margin
		}
	}
	return true
}

func (a *archive) offer(t *Partition) {
	if !a.improves(t, 0) {
		return
	}
	at := 0
	for at < len(a.Best) && len(a.Best[at].Params) < len(t.Params) {
		at++
	}
	if at == len(a.Best) || len(a.Best[at].Params) > len(t.Params) {
		a.Best = append(a.Best, nil)
		copy(a.Best[at+1:], a.Best[at:])
	}
	a.Best[at] = t
}

// leader is the position of the best partition with at most limit clusters, or -1.
func (a *archive) leader(limit int) int {
	best := -1
	for at, t := range a.Best {
		if len(t.Params) <= limit && (best < 0 || t.Merit > a.Best[best].Merit) {
			best = at
		}
	}
	return best
}

// explorer leaves local optima by splitting and merging clusters.
type explorer struct {
	*climber
	archive
	rng   *rand.Rand
	limit int // the most clusters that any candidate allows
}

var (
	trial    = effort{reach: 3, rounds: 12, enough: 0.3}
	followUp = effort{reach: 0, rounds: 12, enough: 0.05}
)

// promising is how far below a record a trial may end and still be followed up.
const promising = 4

// try climbs from the latest move, further when the result comes near a record.
func (x *explorer) try(ctx context.Context) {
	x.climb(ctx, trial)
	if len(x.t.Labels) <= coarsest && x.improves(x.t, -promising) && !x.isRecord() {
		x.begin(x.t)
		x.climb(ctx, followUp)
	}
	if x.improves(x.t, 0) {
		x.offer(x.snapshot())
	}
}

// isRecord reports whether the climb fell back into a partition already kept.
func (x *explorer) isRecord() bool {
	const same = 0.02
	return x.improves(x.t, -same) && !x.improves(x.t, same)
}

// descend starts with too many clusters and merges them down to one.
func (x *explorer) descend(ctx context.Context) {
	k := max(x.limit, 6)
	k = max(min(k+x.rng.IntN(k), x.Sample.Len()/(2*x.MinSize)), 2)
	x.begin(x.FromKMeans(k, 1, x.rng))
	x.mergeDown(ctx)
}

// mergeDown climbs, joins the most promising pair of clusters, and repeats until one is left.
func (x *explorer) mergeDown(ctx context.Context) {
	for x.try(ctx); len(x.t.Params) > 1 && ctx.Err() == nil; x.try(ctx) {
		x.merge(0)
	}
}

// wander perturbs good partitions until patience moves in a row, or most in
// all, have failed to improve the best one.
func (x *explorer) wander(ctx context.Context, patience, most int) {
	const progress = 0.5
	for failures := 0; failures < patience && most > 0 && ctx.Err() == nil; most-- {
		leader := x.leader(x.limit)
		before := x.Best[leader].Merit
		base := leader
		if x.rng.IntN(3) == 0 {
			base = min(max(leader+1-x.rng.IntN(4), 0), len(x.Best)-1)
		}
		x.resume(x.Best[base])
		x.perturb(ctx)
		failures++
		if x.Best[x.leader(x.limit)].Merit > before+progress {
			failures = 0
		}
	}
}

// perturb splits and then merges, or merges and then splits.
func (x *explorer) perturb(ctx context.Context) {
	k := len(x.t.Params)
	if k > 1 && x.rng.IntN(4) == 0 {
		x.merge(x.rng.IntN(k))
		x.try(ctx)
		if x.split(x.rng) {
			x.try(ctx)
		}
		return
	}
	if !x.split(x.rng) {
		return
	}
	if x.try(ctx); len(x.t.Params) > k {
		x.merge(0)
		x.try(ctx)
	}
}
