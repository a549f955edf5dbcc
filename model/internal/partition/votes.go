package partition

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// The published search of Q, with its neighbours' votes, proposes steps, and moves the labels where φ is given and in
// the bootstrap.

// voting is that search's problem on other rows' values, with the clusters held near a map's common coefficients.
func (p *Searcher) voting(s *Map, family glm.Family, rows glm.Rows, dispersion float64) *search.Problem {
	own, q := p.Sample.Own, *p.Problem.Problem
	rows.X = p.covariates()
	q.Sample = glm.NewSample(family, glm.Layout{Columns: own, Own: own, Slopes: own - 1}, rows)
	q.Sample.FixedDispersion = true
	q.Global = q.Sample.Bind(&glm.Params{Beta: s.Coefficients[:own], Dispersion: dispersion, Dimension: float64(own)})
	unit := p.Sample.UnitPrecision(&glm.Params{Dispersion: s.Dispersion})
	q.Prior = glm.Prior{Anchor: q.Global.Beta, Precisions: slices.Repeat([]float64{unit / tuning.VoteVariance}, own)}
	q.Price, q.Delta = p.Price(), 1
	return &q
}

// clusterPart is what a row's cluster adds to its η.
func (p *Searcher) clusterPart(s *Map, row int32) float64 {
	x := p.Sample.Row(row)[:p.Sample.Own]
	part := floats.Dot(x, s.Coefficients[:len(x)])
	if s.Count() > 1 {
		part += floats.Dot(x, p.Departure(&s.Solution, s.Clusters.Labels[row]))
	}
	return part
}

// underBackground is the problem of Q with a map's background as an offset, each row's from the other rows.
func (p *Searcher) underBackground(s *Map) *search.Problem {
	n := p.Sample.Len()
	rows := glm.Rows{
		Y: make([]float64, n), Offset: make([]float64, n), Trials: make([]float64, n), Weights: make([]float64, n),
	}
	for i := range n {
		row := int32(i)
		others, variance := s.LeaveOneOut(p.Sample, row)
		weight, _ := p.Sample.Scoring(row, s.Eta[i], s.Dispersion)
		rows.Y[i], rows.Trials[i], rows.Offset[i] = p.Sample.Response(row), p.Sample.Trials(row), others-p.clusterPart(s, row)
		rows.Weights[i] = p.Sample.Weight(row) * s.Voice(p.Sample, row) / (1 + weight*variance)
	}
	return p.voting(s, p.Sample.Family, rows, s.Dispersion)
}

// asPartition is a map as the search of Q holds it.
func (p *Searcher) asPartition(q *search.Problem, s *Map) *search.Partition {
	t := q.FromLabels(p.Labels(&s.Solution), s.Count())
	if s.Origin != nil {
		t.Origin = s.Origin
	}
	for g := range t.Params {
		beta := p.Coefficients(&s.Solution, int32(g))[:p.Sample.Own]
		t.Params[g] = q.Sample.Bind(&glm.Params{Beta: beta, Dispersion: s.Dispersion})
	}
	return t
}

// Vote moves a map's labels under its background, which stays as it is.
func (p *Searcher) Vote(ctx context.Context, s *Map) (*search.Partition, error) {
	q := p.underBackground(s)
	q.MaxIterations = min(q.MaxIterations, tuning.VoteRounds)
	return q.Settle(ctx, p.asPartition(q, s))
}

// Sharpen raises a map's mixing weights to the power δ. A map that has none gets those of its neighbours' votes.
func (p *Searcher) Sharpen(s *Map) {
	count := s.Count()
	weights := make([]float64, count)
	if s.Mixing == nil {
		q := p.underBackground(s)
		voter := q.Voter(p.asPartition(q, s))
		s.Mixing = make([]uint8, p.Graph.Len()*count)
		for place := range p.Graph.Len() {
			voter.Mix(int32(place), weights)
			latent.Quantise(s.Mixing[place*count:][:count], weights)
		}
	}
	if p.Delta == 1 {
		return
	}
	s.Mixing = slices.Clone(s.Mixing)
	for shares := range slices.Chunk(s.Mixing, count) {
		top := float64(slices.Max(shares))
		for g, share := range shares {
			weights[g] = math.Pow(float64(share)/top, p.Delta)
		}
		latent.Quantise(shares, weights)
	}
}
