package partition

import (
	"context"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/latent/background"
)

// Search is the outcome of looking for clusters.
type Search struct {
	Best  *Map
	Tried []Trial
}

// Trial is the best solution that had some number of clusters.
type Trial struct {
	Clusters               int
	Score, LogLik, Freedom float64
	Rounds                 int
}

// firstLimit is the number of clusters that an open search allows before it has seen a need for more.
const firstLimit = 12

// MostClusters is the limit that the settings put, or 0 for none.
func (p *Searcher) MostClusters() int {
	if s := p.Model.Settings; !s.AutoGroups {
		return slices.Max(s.Groups)
	}
	return 0
}

// onlyVotes reports whether φ is given, so that every map must be one of the neighbours' votes.
func (p *Searcher) onlyVotes() bool { return !p.IsPanel() && !p.Model.Settings.AutoPhi }

// FindClusters returns the best partition, which may be the background's single cluster.
func (p *Searcher) FindClusters(ctx context.Context, null *Map) (Search, error) {
	if p.Start != nil {
		return task.One(ctx, "clusters", func(ctx context.Context) (Search, error) { return p.fromStart(ctx, null) })
	}
	found := Search{}
	if err := p.offerFewest(ctx, &found, null); err != nil {
		return found, err
	}
	if p.MostClusters() == 1 || p.Graph.Len() < 2*p.MinSize {
		return found, nil
	}
	smooth, err := p.searchMosaics(ctx, null)
	if err != nil {
		return found, err
	}
	return task.One(ctx, "borders", func(ctx context.Context) (Search, error) {
		better := Search{found.Best, slices.Clone(found.Tried)}
		if err := p.offerMosaics(ctx, &better, null, smooth); err != nil {
			return better, err
		}
		withoutSteps := better.Best
		if err := p.offerSteps(ctx, &better, null); err != nil {
			return better, err
		}
		if err := p.offerWithoutSwells(ctx, &better, withoutSteps); err != nil {
			return better, err
		}
		err := p.offerOverlay(ctx, &better)
		return better, err
	})
}

// offerFewest offers one cluster, or one for each part of the graph where clusters must be contiguous.
func (p *Searcher) offerFewest(ctx context.Context, found *Search, s *Map) (err error) {
	if !p.admits(s) {
		s, err = p.polish(ctx, s, math.Inf(-1))
	}
	if err == nil {
		p.offer(found, s)
	}
	return err
}

// improvable reports whether splits and merges under the neighbours' votes may better a solution.
func (p *Searcher) improvable(s *Map) bool {
	return !p.IsPanel() && !s.Smooth && (s.Count() > 1 || p.onlyVotes() || p.Price() == 0)
}

// offer records a solution, and keeps it if it is the best.
func (p *Searcher) offer(found *Search, s *Map) {
	if found.Best != nil && (s.Smooth || !s.Stepped) && !p.admits(s) {
		return
	}
	if found.Best == nil || s.Score() > found.Best.Score() {
		found.Best = s
	}
	trial := Trial{s.Count(), s.Score(), s.LogLik, s.Freedom(latent.AnyComponent), s.Rounds}
	at, known := slices.BinarySearchFunc(found.Tried, trial, func(a, b Trial) int { return a.Clusters - b.Clusters })
	if !known {
		found.Tried = slices.Insert(found.Tried, at, trial)
	} else if trial.Score > found.Tried[at].Score {
		found.Tried[at] = trial
	}
}

func (p *Searcher) fromStart(ctx context.Context, null *Map) (found Search, err error) {
	s, err := p.adopt(ctx, null, p.FromLabels(p.Start, int(slices.Max(p.Start))+1), background.Rough)
	if err == nil && !p.IsPanel() {
		s, err = p.polish(ctx, s, math.Inf(-1))
	}
	if err == nil {
		p.offer(&found, s)
	}
	return found, err
}

// offerMosaics offers a consensus of mosaics, if there is one, and the same with its borders left to the rows.
func (p *Searcher) offerMosaics(ctx context.Context, found *Search, null, smooth *Map) error {
	if smooth == nil {
		return nil
	}
	// The chains have weighed the tiles against one cluster already, and more exactly than their cost does.
	// What is left to ask is that each cluster pays its price under the exact likelihood.
	gain := smooth.LogMarginal - null.LogMarginal
	if gain > p.Price()*float64(smooth.Count()-1) {
		smooth.Cost = min(smooth.Cost, gain-1)
	}
	smooth.Cost = max(smooth.Cost, p.Price()*float64(smooth.Count()-1))
	if !p.onlyVotes() {
		p.offer(found, smooth)
	}
	// The search of Q takes one row for each place.
	if p.IsPanel() || p.NoSteps {
		return nil
	}
	polished, err := p.polish(ctx, smooth, found.Best.Score())
	if polished != nil {
		p.offer(found, polished)
	}
	return err
}

// limit is the settings' limit on clusters, or else the given one, as far as the places can fill it.
func (p *Searcher) limit(open int) int {
	if p.MostClusters() > 0 {
		open = p.MostClusters()
	}
	return max(min(open, p.Graph.Len()/p.MinSize), 1)
}

// binds reports whether an open search came so near its limit that a higher one may find more.
func (p *Searcher) binds(limit int, s *Map) bool {
	return 4*s.Count() > 3*limit && p.limit(2*limit) > limit
}

// improve splits and merges the best partition under its background, while that helps.
func (p *Searcher) improve(ctx context.Context, found *Search) error {
	const rounds, progress = 3, 2.0
	for round := 0; round < rounds && p.improvable(found.Best); round++ {
		before := found.Best
		q := p.underBackground(before)
		q.Seed += uint64(round + 1)
		s, err := p.searchVotes(ctx, q, before, before, p.limit(max(2*before.Count(), firstLimit)), before.Score())
		if err != nil {
			return err
		}
		p.offer(found, s)
		if s.Score() < before.Score()+progress {
			break
		}
	}
	return nil
}
