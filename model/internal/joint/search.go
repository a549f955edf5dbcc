package joint

import (
	"context"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/latent"
)

// Search is the outcome of looking for clusters.
type Search struct {
	Best  *Solution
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

// mostClusters is the limit that the settings put, or 0 for none.
func (p *Problem) mostClusters() int {
	if s := p.model.Settings; !s.AutoGroups {
		return slices.Max(s.Groups)
	}
	return 0
}

// onlyVotes reports whether φ is given, so that every map must be one of the neighbours' votes.
func (p *Problem) onlyVotes() bool { return !p.isPanel() && !p.model.Settings.AutoPhi }

// Clustered is the background alone, the search for clusters against it, and the finished best of that search.
type Clustered struct {
	Null   *Solution
	Found  Search
	Result *Result
}

// FitClusters takes those three steps. If fuzzy is set, each row's coefficients mix those of the clusters.
func (p *Problem) FitClusters(ctx context.Context, fuzzy bool) (c Clustered, err error) {
	if c.Null, err = p.background(ctx); err != nil {
		return c, err
	}
	if c.Found, err = p.findClusters(ctx, c.Null); err != nil {
		return c, err
	}
	c.Result, err = p.finish(ctx, c.Found.Best, fuzzy)
	return c, err
}

// findClusters returns the best partition, which may be the background's single cluster.
func (p *Problem) findClusters(ctx context.Context, null *Solution) (Search, error) {
	if p.start != nil {
		return stage(ctx, "clusters", func(ctx context.Context) (Search, error) { return p.fromStart(ctx, null) })
	}
	found := Search{}
	if err := p.offerFewest(ctx, &found, null); err != nil {
		return found, err
	}
	if p.mostClusters() == 1 || p.Graph.Len() < 2*p.MinSize {
		return found, nil
	}
	smooth, err := p.searchMosaics(ctx, null)
	if err != nil {
		return found, err
	}
	return stage(ctx, "borders", func(ctx context.Context) (Search, error) {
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
func (p *Problem) offerFewest(ctx context.Context, found *Search, s *Solution) (err error) {
	if !p.admits(s) {
		s, err = p.polish(ctx, s, math.Inf(-1))
	}
	if err == nil {
		p.offer(found, s)
	}
	return err
}

// improvable reports whether splits and merges under the neighbours' votes may better a solution.
func (p *Problem) improvable(s *Solution) bool {
	return !p.isPanel() && !s.Smooth && (s.Count() > 1 || p.onlyVotes() || p.price() == 0)
}

// offer records a solution, and keeps it if it is the best.
func (p *Problem) offer(found *Search, s *Solution) {
	if found.Best != nil && (s.Smooth || !s.Stepped) && !p.admits(s) {
		return
	}
	if found.Best == nil || s.Score() > found.Best.Score() {
		found.Best = s
	}
	trial := Trial{s.Count(), s.Score(), s.LogLik, s.Freedom(anyComponent), s.Rounds}
	at, known := slices.BinarySearchFunc(found.Tried, trial, func(a, b Trial) int { return a.Clusters - b.Clusters })
	if !known {
		found.Tried = slices.Insert(found.Tried, at, trial)
	} else if trial.Score > found.Tried[at].Score {
		found.Tried[at] = trial
	}
}

func anyComponent(latent.Component) bool { return true }

func (p *Problem) fromStart(ctx context.Context, null *Solution) (found Search, err error) {
	s, err := p.adopt(ctx, null, p.FromLabels(p.start, int(slices.Max(p.start))+1), rough)
	if err == nil && !p.isPanel() {
		s, err = p.polish(ctx, s, math.Inf(-1))
	}
	if err == nil {
		p.offer(&found, s)
	}
	return found, err
}

// offerMosaics offers a consensus of mosaics, if there is one, and the same with its borders left to the rows.
func (p *Problem) offerMosaics(ctx context.Context, found *Search, null, smooth *Solution) error {
	if smooth == nil {
		return nil
	}
	// The chains have weighed the tiles against one cluster already, and more exactly than their cost does.
	// What is left to ask is that each cluster pays its price under the exact likelihood.
	gain := smooth.Evidence - null.Evidence
	if gain > p.price()*float64(smooth.Count()-1) {
		smooth.Cost = min(smooth.Cost, gain-1)
	}
	smooth.Cost = max(smooth.Cost, p.price()*float64(smooth.Count()-1))
	if !p.onlyVotes() {
		p.offer(found, smooth)
	}
	// The search of Q takes one row for each place.
	if p.isPanel() || p.noSteps {
		return nil
	}
	polished, err := p.polish(ctx, smooth, found.Best.Score())
	if polished != nil {
		p.offer(found, polished)
	}
	return err
}

// limit is the settings' limit on clusters, or else the given one, as far as the places can fill it.
func (p *Problem) limit(open int) int {
	if p.mostClusters() > 0 {
		open = p.mostClusters()
	}
	return max(min(open, p.Graph.Len()/p.MinSize), 1)
}

// binds reports whether an open search came so near its limit that a higher one may find more.
func (p *Problem) binds(limit int, s *Solution) bool {
	return 4*s.Count() > 3*limit && p.limit(2*limit) > limit
}

// improve splits and merges the best partition under its background, while that helps.
func (p *Problem) improve(ctx context.Context, found *Search) error {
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
