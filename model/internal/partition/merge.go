package partition

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/latent/background"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
)

// A search without the surface draws the contours of a smooth level as well as its real steps. Once the
// surface is back, the pieces on either side of a contour hardly differ, and those of a step still do.

// reconcile prepares a partition that was found without the surface for a fit with it, and returns the state to start
// from. If the partition does better alone than the surface did alone, the surface starts afresh and faint, since it
// would be slow to give the steps back.
func (p *Searcher) reconcile(
	ctx context.Context, from *Map, t *search.Partition,
) (*Map, *search.Partition, error) {
	const fainter = 4 // in log variance
	flat := *from
	flat.Fields = nil
	alone, err := p.adopt(ctx, &flat, t, background.Rough)
	if err != nil {
		return nil, nil, err
	}
	if alone.promise() > from.LogMarginal {
		alone.Fields = from.Fields
		for _, v := range from.Variances {
			if v.Kind == latent.Field {
				v.Log -= fainter
				alone.Variances = append(alone.Variances, v)
			}
		}
		return alone, t, nil
	}
	if !p.onlyVotes() && !p.bounded() && p.Price() > 0 {
		t, err = p.keepSteps(ctx, from, t)
	}
	return from, t, err
}

// keepSteps fits each piece of a partition as a cluster of its own, and joins those that do not differ enough.
func (p *Searcher) keepSteps(ctx context.Context, from *Map, t *search.Partition) (*search.Partition, error) {
	const mostColumns = 400 // beyond this the pieces stay with their clusters
	labels, count := t.Labels, len(t.Params)
	if pieces := p.pieces(labels); len(pieces)*p.Sample.Own <= mostColumns {
		labels, count = make([]int32, len(labels)), len(pieces)
		for g, piece := range pieces {
			for _, place := range piece {
				labels[place] = int32(g)
			}
		}
	}
	if count == 1 {
		return t, nil
	}
	s := &Map{Solution: from.Solution}
	s.Clusters = latent.Grouping{Count: count, Labels: labels}
	m, err := p.refit(ctx, s, background.Brief)
	if err != nil {
		return nil, err
	}
	joined, kept := p.newMerger(m, s, leastCost*p.Phi).run(p.Price() / 2)
	for place, g := range labels {
		labels[place] = joined[g]
	}
	return p.FromLabels(labels, kept), nil
}

// joinAlike joins the clusters of a fitted map of mosaics that do not differ by enough to pay for themselves:
// by their price, and by 1 for each coefficient as in AIC. It returns nil if one cluster is left.
func (p *Searcher) joinAlike(ctx context.Context, m *latent.Model, s *Map) (*Map, error) {
	if p.Price() == 0 || p.Bounds.Contiguous {
		return s, nil
	}
	joined, count := p.newMerger(m, s, 0).run(p.Price() + float64(p.Sample.Own))
	if count == s.Count() {
		return s, nil
	}
	fewer := *s
	fewer.Clusters, fewer.Mixing = p.tidy(joinShares(s.Mixing, joined, count), count)
	if fewer.Count() == 1 {
		return nil, nil
	}
	_, err := p.refit(ctx, &fewer, background.Brief)
	return &fewer, err
}

// joinShares adds up each place's shares in the clusters that have been joined.
func joinShares(shares []uint8, joined []int32, count int) []uint8 {
	places := len(shares) / len(joined)
	fewer, sums := make([]uint8, places*count), make([]float64, count)
	for place := range places {
		clear(sums)
		for g, share := range shares[place*len(joined):][:len(joined)] {
			sums[joined[g]] += float64(share)
		}
		latent.Quantise(fewer[place*count:][:count], sums)
	}
	return fewer
}

// merger holds the posterior of the clusters' departures, and conditions it on each join.
type merger struct {
	own        int
	mean       *mat.VecDense
	covariance *mat.Dense
	borders    [][]float64 // the cost of the links between two clusters
	scatter    []scatter
}

func (p *Searcher) newMerger(m *latent.Model, s *Map, linkCost float64) *merger {
	count, own, first := s.Count(), p.Sample.Own, m.Start(latent.Cluster, 0)
	x := &merger{
		own: own, mean: mat.NewVecDense(count*own, slices.Clone(s.Coefficients[first:][:count*own])),
		covariance: mat.DenseCopyOf(m.Covariance(count*own, func(k int, set func(int, float64)) { set(first+k, 1) })),
	}
	x.scatter = p.scatterByCluster(s)
	for range count {
		x.borders = append(x.borders, make([]float64, count))
	}
	for place, g := range s.Clusters.Labels {
		targets, weights := p.Graph.Row(place)
		for e, j := range targets {
			x.borders[g][s.Clusters.Labels[j]] += linkCost * weights[e]
		}
	}
	return x
}

// run joins clusters while one of them does not pay for itself, and returns each one's new label and their number.
func (x *merger) run(price float64) (joined []int32, count int) {
	into, alive := make([]int, len(x.borders)), make([]int, len(x.borders))
	for g := range into {
		into[g], alive[g] = g, g
	}
	for {
		keep, drop, best := -1, -1, 0.0
		for at, a := range alive {
			for _, b := range alive[:at] {
				// Clusters that touch are joined first, since that saves their border too.
				if saving := x.borders[a][b] + price - x.loss(a, b, 0); saving > best {
					keep, drop, best = b, a, saving
				}
			}
		}
		if keep < 0 {
			break
		}
		x.join(keep, drop)
		alive = slices.DeleteFunc(alive, func(g int) bool { return g == drop })
		for g := range into {
			if into[g] == drop {
				into[g] = keep
			}
		}
	}
	for _, g := range into {
		at, _ := slices.BinarySearchFunc(alive, g, cmp.Compare[int])
		joined = append(joined, int32(at))
	}
	return joined, len(alive)
}

// difference returns the posterior mean of δ_a − δ_b from a first column on, and the factor of its covariance.
func (x *merger) difference(a, b, first int) (mean *mat.VecDense, factor *mat.Cholesky) {
	columns := x.own - first
	mean, factor = mat.NewVecDense(columns, nil), &mat.Cholesky{}
	covariance, at := mat.NewSymDense(columns, nil), x.covariance.At
	a, b = a*x.own+first, b*x.own+first
	for j := range columns {
		mean.SetVec(j, x.mean.AtVec(a+j)-x.mean.AtVec(b+j))
		for k := range j + 1 {
			covariance.SetSym(k, j, at(a+j, a+k)+at(b+j, b+k)-at(a+j, b+k)-at(b+j, a+k))
		}
	}
	if !factor.Factorize(covariance) {
		return mean, nil
	}
	return mean, factor
}

// loss is half of Wald's statistic for δ_a = δ_b from a first column on: the log-likelihood that joining them loses.
func (x *merger) loss(a, b, first int) float64 {
	if first == x.own {
		return 0
	}
	var solved mat.VecDense
	mean, factor := x.difference(a, b, first)
	if factor == nil || factor.SolveVecTo(&solved, mean) != nil {
		return 0
	}
	return mat.Dot(mean, &solved) / 2 / inflation(x.scatter[a], x.scatter[b])
}

// join conditions the posterior on δ_a = δ_b, and gives a the borders of b.
func (x *merger) join(a, b int) {
	for g := range x.borders {
		x.borders[a][g] += x.borders[b][g]
		x.borders[g][a] += x.borders[g][b]
	}
	x.scatter[a].add(x.scatter[b])
	var cross, gain, explained mat.Dense
	size := x.mean.Len()
	cross.Sub(x.covariance.Slice(a*x.own, (a+1)*x.own, 0, size), x.covariance.Slice(b*x.own, (b+1)*x.own, 0, size))
	mean, factor := x.difference(a, b, 0)
	if factor == nil || factor.SolveTo(&gain, &cross) != nil {
		return
	}
	var shift mat.VecDense
	shift.MulVec(gain.T(), mean)
	explained.Mul(cross.T(), &gain)
	x.mean.SubVec(x.mean, &shift)
	x.covariance.Sub(x.covariance, &explained)
}
