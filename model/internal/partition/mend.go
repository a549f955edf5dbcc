package partition

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent/background"
)

// Real borders are more ragged than arcs. A row on the wrong side of one would be set aside as odd, though it fits the
// cluster next door. It may therefore cross, at the cost of naming one exception among some twenty rows of a border.
const exceptionCost = 3

// mend moves the rows of a smooth map that plainly belong across a border, and returns the better map.
func (p *Searcher) mend(ctx context.Context, s *Map) (*Map, error) {
	const rounds, leastPerRow = 4, 0.005 // a smaller gain is not worth a refit
	for round := 0; round < rounds && !p.IsPanel(); round++ {
		next, gain := p.crossBorders(s)
		if gain < leastPerRow*float64(p.Sample.Len()) || !p.admits(next) {
			break
		}
		if _, err := p.refit(ctx, next, background.Brief); err != nil {
			return nil, err
		}
		if next.Score() < s.Score() {
			break
		}
		s = next
	}
	return s, nil
}

// crossBorders returns a copy of a solution with those rows moved, and the gain that is left after their cost.
func (p *Searcher) crossBorders(s *Map) (next *Map, gain float64) {
	moved, count := *s, s.Count()
	labels, sizes := slices.Clone(s.Clusters.Labels), sizesOf(s.Clusters.Labels, count)
	moved.Clusters.Labels, moved.Mixing = labels, slices.Clone(s.Mixing)
	params := p.Sample.Bind(&glm.Params{Dispersion: s.Dispersion})
	for i, own := range s.Clusters.Labels {
		targets, _ := p.Graph.Row(i)
		across := func(j int32) bool { return labels[j] != own }
		if s.IsHeld(i) || sizes[own] <= p.MinSize || !slices.ContainsFunc(targets, across) {
			continue
		}
		row, x := int32(i), p.Sample.Row(int32(i))[:p.Sample.Own]
		others, variance := s.LeaveOneOut(p.Sample, row)
		weight, _ := p.Sample.Working(row, s.Eta[i], s.Dispersion)
		fit := func(g int32) float64 {
			eta := others + floats.Dot(x, p.Departure(&s.Solution, g)) - floats.Dot(x, p.Departure(&s.Solution, own))
			return p.Sample.LogDensityAt(params, row, eta) / (1 + weight*variance)
		}
		best, staying := 0.0, fit(own)
		for _, j := range targets {
			if rise := fit(labels[j]) - staying - exceptionCost; rise > best {
				labels[i], best = labels[j], rise
			}
		}
		if labels[i] == own {
			continue
		}
		shares := moved.Mixing[i*count:][:count]
		clear(shares)
		shares[labels[i]] = math.MaxUint8
		sizes[own], gain = sizes[own]-1, gain+best
		moved.Cost, moved.Optimism = moved.Cost+exceptionCost, moved.Optimism+exceptionCost
	}
	return &moved, gain
}
