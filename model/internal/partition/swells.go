package partition

import (
	"context"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/latent/background"
)

// The surface is equally rough everywhere, so it fits a lone hill or ridge on flat ground poorly, and a cluster
// that is drawn along a contour of that swell seems to pay. Such a cluster differs from its neighbour in level alone,
// and unlike a real step it fits no worse once its border is blurred.

// offerWithoutSwells replaces the best map, if it has swells, by the better of its remainder and an earlier best.
func (p *Searcher) offerWithoutSwells(ctx context.Context, found *Search, earlier *Map) error {
	if found.Best == earlier {
		return nil
	}
	rest, err := p.dissolveSwells(ctx, found.Best)
	if err != nil || rest == found.Best {
		return err
	}
	found.Best = earlier
	if rest.Count() > 1 {
		p.offer(found, rest)
	}
	// What seemed to do better did so by its swells.
	found.Tried = slices.DeleteFunc(found.Tried, func(t Trial) bool { return t.Score > found.Best.Score() })
	p.offer(found, found.Best)
	return nil
}

// dissolveSwells joins each cluster that is only a swell of the level to its neighbour.
func (p *Searcher) dissolveSwells(ctx context.Context, s *Map) (*Map, error) {
	if !p.Model.Settings.Background.Surface || p.Price() == 0 {
		return s, nil
	}
	for s.Count() > 1 {
		pair, found, err := p.findSwell(ctx, s)
		if !found || err != nil {
			return s, err
		}
		s = p.joinPair(s, pair)
		if s.Count() == 1 {
			break
		}
		if _, err := p.refit(ctx, s, background.Rough); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// findSwell returns two clusters that touch, share their slopes, and have no plain step between them.
func (p *Searcher) findSwell(ctx context.Context, s *Map) (pair [2]int32, found bool, err error) {
	fitted := *s
	m, err := p.refit(ctx, &fitted, latent.Options{Limit: 1})
	if err != nil {
		return pair, false, err
	}
	// One short border says little about its own sharpness, so the rest of the map decides what must be proved:
	// where some slopes do differ it is the blur, and where none do it is the step.
	x, needed := p.newMerger(m, &fitted, 1), p.Price()
	var alike [][2]int32
	for a := range s.Count() {
		for b := range a {
			if x.loss(a, b, 1) > p.Price()+float64(p.Sample.Own-1) {
				needed = -p.Price()
			} else if x.borders[a][b] > 0 {
				alike = append(alike, [2]int32{int32(b), int32(a)})
			}
		}
	}
	for _, pair := range alike {
		if lead, err := p.sharpLead(ctx, &fitted, pair); lead < needed || err != nil {
			return pair, true, err
		}
	}
	return pair, false, nil
}

// sharpLead is the evidence that a border loses by being blurred over a few neighbours.
func (p *Searcher) sharpLead(ctx context.Context, s *Map, pair [2]int32) (float64, error) {
	// In a large layer a border is only known to within some neighbours, and on the pilot to within one.
	thin, err := p.NewPilot(ctx)
	if err != nil {
		return 0, err
	}
	sharp := *s
	if thin != nil {
		p, sharp = &Searcher{Problem: thin.Problem}, Map{Solution: *thin.Shrink(&s.Solution)}
	}
	blurred := sharp
	blurred.Clusters.Shares = p.blur(sharp.Clusters, pair)
	for _, rival := range []*Map{&sharp, &blurred} {
		if _, err := p.refit(ctx, rival, background.Brief); err != nil {
			return 0, err
		}
	}
	return sharp.LogMarginal - blurred.LogMarginal, nil
}

// blur returns each place's shares in the clusters, once those of a pair have diffused into each other along the links.
func (p *Searcher) blur(clusters latent.Grouping, pair [2]int32) []uint8 {
	const rounds = 8 // which spread a border over some three neighbours each way
	labels := clusters.Labels
	inPair := func(place int32) bool { return slices.Contains(pair[:], labels[place]) }
	second, next := make([]float64, len(labels)), make([]float64, len(labels))
	for place, g := range labels {
		if g == pair[1] {
			second[place] = 1
		}
	}
	for range rounds {
		for place := range labels {
			targets, _ := p.Graph.Row(place)
			sum, count := second[place], 1.0
			for _, j := range targets {
				if inPair(j) {
					sum, count = sum+second[j], count+1
				}
			}
			next[place] = sum / count
		}
		second, next = next, second
	}
	shares := make([]uint8, len(labels)*clusters.Count)
	for place, g := range labels {
		own := shares[place*clusters.Count:]
		own[g] = math.MaxUint8
		if inPair(int32(place)) {
			own[pair[1]] = uint8(math.Round(math.MaxUint8 * second[place]))
			own[pair[0]] = math.MaxUint8 - own[pair[1]]
		}
	}
	return shares
}

// joinPair returns a solution, not yet fitted, whose second cluster of the pair has become the first.
func (p *Searcher) joinPair(s *Map, pair [2]int32) *Map {
	joined := make([]int32, s.Count())
	for g := range int32(s.Count()) {
		joined[g] = g
		if g > pair[1] {
			joined[g]--
		}
	}
	joined[pair[1]] = pair[0]
	fewer, labels := *s, slices.Clone(s.Clusters.Labels)
	for place, g := range labels {
		labels[place] = joined[g]
	}
	fewer.Clusters, fewer.Origin = p.Grouping(labels, s.Count()-1), nil
	if s.Mixing != nil {
		fewer.Mixing = joinShares(s.Mixing, joined, fewer.Count())
	}
	// The description shortens with the borders.
	shorter := p.cost(labels, fewer.Count()) / p.cost(s.Clusters.Labels, s.Count())
	fewer.Cost, fewer.Optimism = shorter*s.Cost, shorter*s.Optimism
	fewer.Draw = nil
	return &fewer
}
