package partition

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/latent/background"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
)

// Where clusters differ plainly, each row says which it is in, and borders can follow the rows into any
// shape. The search of Q, with its neighbours' votes, then does better than mosaics.

// leastTrust keeps a row that does not count in a sample, whose weights must be above 0.
const leastTrust = 1e-6

// voting returns a copy of the search's problem on other rows' values, with the clusters
// held near the solution's common coefficients.
func (p *Searcher) voting(s *Map, family glm.Family, rows glm.Rows, dispersion float64) *search.Problem {
	own := p.Sample.Own
	rows.X = make([]float64, 0, p.Sample.Len()*own)
	for row := range int32(p.Sample.Len()) {
		rows.X = append(rows.X, p.Sample.Row(row)[:own]...)
	}
	q := *p.Problem.Problem
	q.Sample = glm.NewSample(family, glm.Layout{Columns: own, Own: own, Slopes: own - 1}, rows)
	q.Sample.FixedDispersion = true
	q.Global = q.Sample.Bind(&glm.Params{Beta: s.Coefficients[:own], Dispersion: dispersion, Dimension: float64(own)})
	// A departure as large as σ is already a large one.
	unit := p.Sample.UnitPrecision(&glm.Params{Dispersion: s.Dispersion})
	q.Prior = glm.Prior{Anchor: q.Global.Beta, Precisions: slices.Repeat([]float64{unit / 4}, own)}
	q.Price = p.Price() / 2
	return &q
}

// clusterPart is what a row's cluster adds to its η.
func (p *Searcher) clusterPart(s *Map, row int32) float64 {
	x := p.Sample.Row(row)[:p.Sample.Own]
	part := floats.Dot(x, s.Coefficients[:len(x)])
	if s.Count() > 1 {
		s.Clusters.Each(row, func(g int32, share float64) { part += share * floats.Dot(x, p.Departure(&s.Solution, g)) })
	}
	return part
}

// underBackground is the search's problem with the solution's background as an offset. Each row gets the
// background that the other rows give it, or the surface would bend toward the row's present cluster and keep it there.
func (p *Searcher) underBackground(s *Map) *search.Problem {
	n := p.Sample.Len()
	rows := glm.Rows{
		Y: make([]float64, n), Offset: make([]float64, n), Trials: make([]float64, n), Weights: make([]float64, n),
	}
	for i := range n {
		row := int32(i)
		others, variance := s.LeaveOneOut(p.Sample, row)
		weight, _ := p.Sample.Working(row, s.Eta[i], s.Dispersion)
		rows.Y[i], rows.Trials[i] = p.Sample.Response(row), p.Sample.Trials(row)
		rows.Offset[i] = others - p.clusterPart(s, row)
		rows.Weights[i] = p.Sample.Weight(row) * max(s.Voice(p.Sample, row), leastTrust) / (1 + weight*variance)
	}
	return p.voting(s, p.Sample.Family, rows, s.Dispersion)
}

// withoutSurface is the search's problem on a working response from which the surface is not taken. Under
// clusters with very different levels the surface follows their steps, and hides them from every other search.
func (p *Searcher) withoutSurface(ctx context.Context, s *Map) (*search.Problem, error) {
	m := latent.New(p.Sample, p.Grid, s.Structure)
	level, err := m.System().Evaluate(ctx, s.Coefficients, m.Probe(latent.IsLevel))
	if err != nil {
		return nil, err
	}
	rows := glm.Rows{Y: level, Weights: make([]float64, len(level))}
	for i := range level {
		weight, change := p.Sample.Working(int32(i), s.Eta[i], s.Dispersion)
		rows.Y[i], rows.Weights[i] = level[i]+change+p.clusterPart(s, int32(i)), weight*max(s.Trust(i), leastTrust)
	}
	return p.voting(s, glm.Gaussian{}, rows, 1), nil
}

// Price is what a cluster must add to the evidence, beyond paying for its border: the cost of saying where it is.
// A single number of groups is taken at its word.
func (p *Searcher) Price() float64 {
	if s := p.Model.Settings; p.Start != nil || len(s.Groups) == 1 && !s.AutoGroups {
		return 0
	}
	return math.Log(float64(p.Graph.Len()))
}

// adopt fits a partition of the search, from the state of a solution.
func (p *Searcher) adopt(
	ctx context.Context, from *Map, t *search.Partition, effort latent.Options,
) (*Map, error) {
	s := &Map{Solution: from.Solution, Origin: t.Origin, Stepped: true}
	s.Clusters = p.Grouping(t.Labels, len(t.Params))
	s.Cost = p.cost(t.Labels, s.Count())
	s.Optimism = leastCost * s.Cost
	_, err := p.refit(ctx, s, effort)
	return s, err
}

// Settle moves a solution's labels under its background, which stays as it is, and returns the gain in log-likelihood.
func (p *Searcher) Settle(ctx context.Context, s *Map) (t *search.Partition, gain float64, err error) {
	const rounds = 6 // the background moves next, so the last few labels need not be waited for
	q := p.underBackground(s)
	start := q.FromLabels(p.Labels(&s.Solution), s.Count())
	if s.Origin != nil {
		start.Origin = s.Origin
	}
	for g := range start.Params {
		start.Params[g] = q.Sample.Bind(&glm.Params{
			Beta: p.Coefficients(&s.Solution, int32(g))[:p.Sample.Own], Dispersion: s.Dispersion,
		})
	}
	q.Evaluate(start)
	q.MaxIterations = min(q.MaxIterations, rounds)
	if t, err = q.Settle(ctx, start); err != nil {
		return nil, 0, err
	}
	return t, t.LogLik - start.LogLik, nil
}

// polish moves labels and refits the background in turns, and returns the best that it passed.
// It gives up, perhaps with nil, once the score is too far below the one to beat.
func (p *Searcher) polish(ctx context.Context, s *Map, toBeat float64) (best *Map, err error) {
	const rounds, progress, hope = 8, 1.0, 3 // the rounds to come gain at most hope times the last
	for range min(rounds, p.MaxIterations) {
		t, gain, err := p.Settle(ctx, s)
		if err != nil {
			return nil, err
		}
		before := s.LogMarginal - p.cost(p.Labels(&s.Solution), s.Count())
		if s.LogMarginal+hope*gain/2-p.cost(t.Labels, len(t.Params)) < toBeat && gain > 0 && s.Smooth {
			return nil, nil
		}
		if s, err = p.adopt(ctx, s, t, background.Brief); err != nil {
			return nil, err
		}
		if best == nil || s.Score() > best.Score() {
			best = s
		}
		if gain := s.Score() - before; gain < progress || s.Score()+hope*gain < toBeat {
			break
		}
	}
	return best, nil
}

// leastCost is about the least share of its first cost that a map comes to, once polished or redrawn as mosaics.
const leastCost = 0.4

// promise is the best score that a solution may hope for.
func (s *Map) promise() float64 {
	if s.Smooth {
		return s.Score()
	}
	return s.LogMarginal - leastCost*s.Cost
}

// searchVotes explores a problem of the search, and polishes its best partition. given may be nil.
func (p *Searcher) searchVotes(
	ctx context.Context, q *search.Problem, from, given *Map, limit int, toBeat float64,
) (*Map, error) {
	q.Effort = 0.3 // its result is only a proposal
	var found []*search.Partition
	var err error
	if given == nil {
		found, err = q.Thorough(ctx, []int{limit})
	} else {
		start := q.FromLabels(p.Labels(&given.Solution), given.Count())
		found, err = q.ThoroughFrom(ctx, []int{limit}, []*search.Partition{start})
	}
	if err != nil {
		return nil, err
	}
	t := found[0]
	if given == nil && from.HasSurface() {
		null := from
		if from, t, err = p.reconcile(ctx, null, t); err != nil || len(t.Params) == 1 {
			return null, err
		}
	}
	s, err := p.adopt(ctx, from, t, background.Brief)
	if err != nil || s.Count() == 1 || s.promise() < toBeat {
		return s, err
	}
	if _, err := p.refit(ctx, s, background.Brief); err != nil {
		return nil, err
	}
	polished, err := p.polish(ctx, s, toBeat)
	if err != nil || polished.Score() < s.Score() {
		return s, err
	}
	return polished, nil
}

// mixByVotes sets the mixing weights that a row's response and its neighbours' votes give.
func (p *Searcher) mixByVotes(s *Map) {
	q, count := p.underBackground(s), s.Count()
	q.Delta = 1
	t := &search.Partition{Labels: p.Labels(&s.Solution)}
	for g := range int32(count) {
		beta := p.Coefficients(&s.Solution, g)[:p.Sample.Own]
		t.Params = append(t.Params, q.Sample.Bind(&glm.Params{Beta: beta, Dispersion: s.Dispersion}))
	}
	voter, weights := q.Voter(t), make([]float64, count)
	s.Mixing = make([]uint8, len(t.Labels)*count)
	for place := range t.Labels {
		voter.Mix(int32(place), weights)
		latent.Quantise(s.Mixing[place*count:][:count], weights)
	}
}

// Sharpen gives a solution its mixing weights, raised to the power δ.
func (p *Searcher) Sharpen(s *Map) {
	switch {
	case s.Mixing != nil:
	case p.IsPanel(): // its starting labels stand
		s.Mixing = make([]uint8, len(p.Places)*s.Count())
		for place, g := range p.Labels(&s.Solution) {
			s.Mixing[place*s.Count()+int(g)] = math.MaxUint8
		}
	default:
		p.mixByVotes(s)
	}
	if p.Delta == 1 {
		return
	}
	s.Mixing = slices.Clone(s.Mixing)
	weights := make([]float64, s.Count())
	for shares := range slices.Chunk(s.Mixing, s.Count()) {
		top := float64(slices.Max(shares))
		for g, share := range shares {
			weights[g] = math.Pow(float64(share)/top, p.Delta)
		}
		latent.Quantise(shares, weights)
	}
}
