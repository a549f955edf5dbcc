package joint

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/internal/task"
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

// onlyVotes reports whether the settings ask for something that only the search of Q keeps to.
func (p *Problem) onlyVotes() bool {
	s := p.model.Settings
	return !s.AutoPhi || s.Contiguous || s.MinTotal > 0 || p.price() == 0
}

// FindClusters returns the best partition, which may be the background's single cluster.
func (p *Problem) FindClusters(ctx context.Context, null *Solution) (Search, error) {
	if p.start != nil {
		return stage(ctx, "clusters", func(ctx context.Context) (Search, error) { return p.fromStart(ctx, null) })
	}
	found := Search{}
	p.offer(&found, null)
	if p.mostClusters() == 1 || p.Graph.Len() < 2*p.MinSize {
		return found, nil
	}
	var steps *Solution
	err := task.Map(ctx, "searches", 2, func(ctx context.Context, i int) ([]*Solution, error) {
		if i == 0 {
			return p.fromMosaics(ctx, null)
		}
		return p.fromSteps(ctx, null)
	}, func(i int, solutions []*Solution) error {
		for _, s := range solutions {
			p.offer(&found, s)
			if i == 1 && (steps == nil || s.Score() > steps.Score()) {
				steps = s
			}
		}
		return nil
	})
	if err != nil {
		return found, err
	}
	// Smooth borders cost far less as tiles than as links, so steps that come near the best may pass it once redrawn.
	const redrawnCost = 0.6
	redraw := !p.onlyVotes() && steps.Count() > 1 && steps.Evidence-redrawnCost*steps.Cost > found.Best.Score()
	if !redraw && !p.improvable(found.Best) {
		return found, nil
	}
	return stage(ctx, "borders", func(ctx context.Context) (Search, error) {
		better := Search{found.Best, slices.Clone(found.Tried)}
		if err := p.improve(ctx, &better); err != nil || !redraw {
			return better, err
		}
		if !better.Best.Smooth && better.Best.Evidence > steps.Evidence {
			steps = better.Best
		}
		redrawn, err := p.redraw(ctx, steps)
		if err == nil && redrawn != nil {
			p.offer(&better, redrawn)
		}
		return better, err
	})
}

// improvable reports whether splits and merges under the neighbours' votes may better a solution.
func (p *Problem) improvable(s *Solution) bool { return !s.Smooth && (s.Count() > 1 || p.onlyVotes()) }

// offer records a solution, and keeps it if it is the best.
func (p *Problem) offer(found *Search, s *Solution) {
	if latent.Tune["v"] > 0 {
		base := s.Score()
		if len(found.Tried) > 0 {
			base = found.Tried[0].Score
		}
		fmt.Printf("   offer k=%d smooth=%v ev %.1f cost %.1f fields %v curves %d surface %.0f\n", s.Count(), s.Smooth, s.Evidence-base, s.Cost, s.Fields, len(s.Curves), s.fieldFreedom(0))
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
	if err == nil {
		s, err = p.polish(ctx, s, math.Inf(-1))
	}
	if err == nil {
		p.offer(&found, s)
	}
	return found, err
}

// fromMosaics returns the consensus of mosaics, and the same with its borders left to the rows.
func (p *Problem) fromMosaics(ctx context.Context, null *Solution) ([]*Solution, error) {
	smooth, err := p.searchMosaics(ctx, null)
	if err != nil || smooth == nil {
		return nil, err
	}
	// The chains have weighed the tiles against one cluster already, and more exactly than their cost does.
	// What is left to ask is that each cluster pays its price under the exact likelihood.
	surplus := smooth.Evidence - null.Evidence - p.price()*float64(smooth.Count()-1)
	smooth.Cost = min(smooth.Cost, smooth.Evidence-null.Evidence-min(surplus, 1))
	if p.onlyVotes() {
		polished, err := p.polish(ctx, smooth, math.Inf(-1))
		return []*Solution{polished}, err
	}
	polished, err := p.polish(ctx, smooth, smooth.Score())
	return []*Solution{smooth, polished}, err
}

// fromSteps looks for clusters in the data with their level left in.
func (p *Problem) fromSteps(ctx context.Context, null *Solution) ([]*Solution, error) {
	q, err := p.withoutSurface(ctx, null)
	if err != nil {
		return nil, err
	}
	var solutions []*Solution
	toBeat := null.Score()
	for limit := p.limit(firstLimit); ; limit = p.limit(2 * limit) {
		s, err := p.searchVotes(ctx, q, null, nil, limit, toBeat)
		if err != nil {
			return nil, err
		}
		solutions = append(solutions, s)
		if s.Score() <= toBeat || !p.binds(limit, s) {
			return solutions, nil
		}
		toBeat = s.Score()
	}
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
