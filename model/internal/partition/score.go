package partition

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/latent/background"
	"github.com/scrpipe/scrpipe/model/internal/partition/levelset"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// effort is that of a fit during the search.
var effort = background.Rough

// candidate is a judged map, with what the proposers need of it.
type candidate struct {
	Map
	redrawn    proposal      // each place's likeliest cluster, given the map's fit
	covariance *mat.SymDense // of the clusters' departures
}

// judge fits a proposal's labels, from the state of another map, and scores them:
//
//	score = log p(y | labels) − cost of the borders − price · (clusters − 1).
//
// The first term is the latent model's marginal likelihood. The cost is the Occam factor by which that exceeds the
// marginal likelihood with the borders integrated out (Chib, 1995). With φ given, it is φ for each link that is cut.
func (r *run) judge(ctx context.Context, from *Map, offered proposal) (c *candidate, err error) {
	offered = r.tidy(offered)
	count := len(offered.origin)
	c = &candidate{Map: Map{Solution: from.Solution, Origin: offered.origin}}
	if count == 1 && from.Count() == 1 {
		return c, nil
	}
	c.Clusters = r.Grouping(offered.labels, count)
	m, err := r.Refit(ctx, &c.Solution, effort)
	if err != nil || count == 1 {
		return c, err
	}
	first := m.Start(latent.Cluster, 0)
	c.covariance = m.Covariance(count*r.Sample.Own, func(k int, set func(int, float64)) { set(first+k, 1) })
	if r.byVotes() {
		c.BorderCost = r.Phi * cutLength(r.links(offered.labels, count))
		var t *search.Partition
		if t, err = r.Vote(ctx, &c.Map); err == nil {
			c.redrawn = proposal{t.Labels, t.Origin}
		}
	} else {
		err = r.weighBorders(ctx, c)
	}
	c.Cost = c.BorderCost + r.Price()*float64(count-1)
	return c, err
}

// weighBorders sets a map's cost, mixing weights and redrawn labels from the posterior of its borders.
func (r *run) weighBorders(ctx context.Context, c *candidate) error {
	borders, err := r.fitBorders(ctx, &c.Map)
	if err != nil {
		return err
	}
	labels, count := c.Clusters.Labels, c.Count()
	c.BorderCost = tuning.BorderShare * max(borders.Cost, 0) * r.inflation(&c.Map)
	c.Mixing, c.redrawn = make([]uint8, len(labels)*count), proposal{make([]int32, len(labels)), c.Origin}
	borders.Each(func(place int, _, shares []float64) {
		// A place's own cluster leads its weights, even where the next map would move it.
		own, likeliest := labels[place], floats.MaxIdx(shares)
		c.redrawn.labels[place], shares[own], shares[likeliest] = int32(likeliest), shares[likeliest], shares[own]
		latent.Quantise(c.Mixing[place*count:][:count], shares)
	})
	return nil
}

// inflation is the factor by which a map's gain may be overstated. The model has one dispersion, so a border gains
// more by chance where a cluster, or a stretch of the map, is much noisier. A panel's places take up their own noise.
func (r *run) inflation(s *Map) float64 {
	if r.IsPanel() {
		return 1
	}
	labels := s.Clusters.Labels
	sizes, byCluster := sizesOf(labels, s.Count()), make([]float64, s.Count())
	byStretch := make([]float64, len(labels)/tuning.Stretch+1)
	for row, g := range labels {
		residual, weight := r.leftOut(s, row)
		square := min(weight*residual*residual, 2*tuning.FarOut)
		byCluster[g] += square / float64(sizes[g])
		byStretch[row/tuning.Stretch] += square / tuning.Stretch
	}
	excess, links := 0.0, math.SmallestNonzeroFloat64
	for row, g := range labels {
		targets, _ := r.Graph.Row(row)
		for _, j := range targets {
			if labels[j] != g {
				noise := max(byCluster[g], byCluster[labels[j]], byStretch[row/tuning.Stretch])
				excess, links = excess+max(noise-tuning.Noisy, 0), links+1
			}
		}
	}
	return 1 + excess/links
}

// fitBorders gives package levelset each place's likelihood in each cluster. Its background is predicted from the
// other rows, or the surface would bend toward the place's present cluster and keep it there.
func (r *run) fitBorders(ctx context.Context, s *Map) (*levelset.Posterior, error) {
	labels, count := s.Clusters.Labels, s.Count()
	w, err := r.newWorking(ctx, s, r.covariates())
	if err != nil {
		return nil, err
	}
	params, change := r.Sample.Bind(&glm.Params{Dispersion: s.Dispersion}), make([]float64, w.columns)
	changeTo := func(g, place int) []float64 {
		return floats.SubTo(change, r.Departure(&s.Solution, int32(g)), r.Departure(&s.Solution, labels[place]))
	}
	logLik := func(place int, byCluster []float64) {
		row := int32(place)
		others, variance := s.LeaveOneOut(r.Sample, row)
		weight, _ := r.Sample.Scoring(row, s.Eta[row], s.Dispersion)
		power := w.power[row] * s.Voice(r.Sample, row) / (1 + weight*variance)
		for g := range byCluster {
			byCluster[g] = power * r.Sample.LogDensityAt(params, row, others+floats.Dot(w.row(place), changeTo(g, place)))
		}
	}
	if r.IsPanel() {
		logLik = func(place int, byCluster []float64) {
			m := w.moments(place)
			for g := range byCluster {
				score, information := m.Along(changeTo(g, place))
				byCluster[g] = score - information/2
			}
		}
	}
	return levelset.Fit(ctx, levelset.Map{Points: r.points, Labels: labels, Links: r.links(labels, count), LogLik: logLik})
}

// LeftOut returns what the other rows predict of each row's η, when they must also say which cluster it is in.
func (p *Searcher) LeftOut(ctx context.Context, s *Map) ([]float64, error) {
	eta := make([]float64, p.Sample.Len())
	for row := range eta {
		eta[row], _ = s.LeaveOneOut(p.Sample, int32(row))
	}
	// A place in a panel has other rows of its own.
	if s.Count() == 1 || p.IsPanel() {
		return eta, nil
	}
	borders, err := p.newRun().fitBorders(ctx, s)
	if err != nil {
		return nil, err
	}
	borders.Each(func(row int, prior, _ []float64) {
		x := p.Sample.Row(int32(row))[:p.Sample.Own]
		eta[row] -= floats.Dot(x, p.Departure(&s.Solution, s.Clusters.Labels[row]))
		for g, chance := range prior {
			eta[row] += chance * floats.Dot(x, p.Departure(&s.Solution, int32(g)))
		}
	})
	return eta, nil
}
