package search

import (
	"context"
	"math/rand/v2"
)

// archive holds the partition of greatest merit for each number of clusters, by
// rising number.
type archive struct {
	Best []*Partition
	// Rivals are the leaders of the archives that were pooled into this one, if they are to be crossed.
	Rivals []*Partition
}

// pool takes another archive's records into found.
func (p *Problem) pool(found, other *archive, limit int) {
	for _, t := range other.Best {
		found.offer(t)
	}
	if p.crosses() {
		found.Rivals = append(found.Rivals, other.Best[other.leader(limit)])
	}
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

// leader is the position of the best partition with at most limit clusters. Where a
// graph has more separate parts than that, it is the one with the fewest clusters.
func (a *archive) leader(limit int) (best int) {
	for at, t := range a.Best {
		if len(t.Params) <= limit && t.Merit > a.Best[best].Merit {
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
	// A trial moves borders only, which is cheap and shows whether a move has promise.
	trial = effort{reach: 3, rounds: 12, enough: 0.3}
	// A follow-up also lets clusters take patches that they do not touch.
	followUp = effort{reach: 0, rounds: 12, enough: 0.05}
)

// Differences in merit, in units of Q.
const (
	promising = 4    // how far below a record a trial may end and still be followed up
	sameMerit = 0.02 // two rough fits of one partition differ by less
	progress  = 0.5  // a smaller gain does not renew the explorer's patience
)

// try climbs from the latest move, further when the result comes near a record.
func (x *explorer) try(ctx context.Context) {
	x.climb(ctx, trial)
	if ctx.Err() == nil && x.improves(x.t, -promising) && !x.isRecord() && x.farPays() {
		x.begin(x.t)
		x.climb(ctx, followUp)
	}
	if ctx.Err() == nil && x.improves(x.t, 0) {
		x.offer(x.snapshot())
	}
}

// isRecord reports whether the climb fell back into a partition already kept.
func (x *explorer) isRecord() bool {
	return x.improves(x.t, -sameMerit) && !x.improves(x.t, sameMerit)
}

// overSegment begins from k-means with up to twice the clusters allowed, so that
// each true region is likely to hold one of its own.
func (x *explorer) overSegment() {
	const fewest = 6 // even two regions are seldom the two halves that k-means draws
	k := max(x.limit, fewest)
	k = max(min(k+x.rng.IntN(k), x.Sample.Len()/(2*x.MinSize)), 2)
	x.begin(x.FromKMeans(k, 1, x.rng))
}

// mergeDown climbs, joins the most promising pair of clusters, and repeats until no pair is left.
func (x *explorer) mergeDown(ctx context.Context) {
	x.try(ctx)
	for ctx.Err() == nil && x.merge(0) {
		x.try(ctx)
	}
}

// iteratedSearch is iterated local search (Lourenço, Martin and Stützle, 2003): it perturbs a good
// partition and climbs again, until patience moves in a row, or most in all, have failed to improve the best.
func (x *explorer) iteratedSearch(ctx context.Context, patience, most int) {
	// One move in three starts from a record near the leader's size, from one cluster more
	// to two fewer: a smaller record is often one split away from a better leader.
	const asideOdds, sizesAside = 3, 4
	for failures := 0; failures < patience && most > 0 && ctx.Err() == nil; most-- {
		leader := x.leader(x.limit)
		before := x.Best[leader].Merit
		base := leader
		if x.rng.IntN(asideOdds) == 0 {
			base = min(max(leader+1-x.rng.IntN(sizesAside), 0), len(x.Best)-1)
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
	// Merging first is the rarer move, since a start has already tried the best merges.
	const mergeFirstOdds = 4
	k := len(x.t.Params)
	if k > 1 && x.rng.IntN(mergeFirstOdds) == 0 {
		x.merge(x.rng.IntN(k))
		x.try(ctx)
		if ctx.Err() == nil && x.split(x.rng) {
			x.try(ctx)
		}
		return
	}
	if !x.split(x.rng) {
		return
	}
	x.try(ctx)
	if ctx.Err() == nil && len(x.t.Params) > k && x.merge(0) {
		x.try(ctx)
	}
}
