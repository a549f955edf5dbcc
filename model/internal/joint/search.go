package joint

import (
	"context"
	"fmt"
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

// onlyVotes reports whether the settings ask for something that only the search of Q keeps to.
func (p *Problem) onlyVotes() bool {
	s := p.model.Settings
	return !p.isPanel() && (!s.AutoPhi || s.Contiguous || s.MinTotal > 0 || p.price() == 0)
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
	smooth, err := p.searchMosaics(ctx, null)
	if err != nil {
		return found, err
	}
	return stage(ctx, "borders", func(ctx context.Context) (Search, error) {
		better := Search{found.Best, slices.Clone(found.Tried)}
		if err := p.offerMosaics(ctx, &better, null, smooth); err != nil {
			return better, err
		}
		if err := p.offerSteps(ctx, &better, null); err != nil {
			return better, err
		}
		err := p.offerOverlay(ctx, &better)
		return better, err
	})
}

// improvable reports whether splits and merges under the neighbours' votes may better a solution.
func (p *Problem) improvable(s *Solution) bool {
	return !p.isPanel() && !s.Smooth && (s.Count() > 1 || p.onlyVotes())
}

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

// offerSteps looks for clusters in the data with their level left in, and improves the best map of neighbours' votes.
func (p *Problem) offerSteps(ctx context.Context, found *Search, null *Solution) error {
	steps, err := p.searchSteps(ctx, found, null)
	if err == nil {
		err = p.improve(ctx, found)
	}
	if err != nil || p.onlyVotes() {
		return err
	}
	// Smooth borders cost far less as tiles than as links, so a map that comes near the best may pass it once redrawn.
	best := found.Best
	if best.Count() > 1 && (!best.Smooth || p.hasSteps(best)) && (steps == nil || best.promise() > steps.promise()) {
		steps = best
	}
	if steps == nil || steps.Count() == 1 || steps.promise() < best.Score() {
		return nil
	}
	redrawn, err := p.redraw(ctx, steps)
	if redrawn != nil && err == nil {
		p.offer(found, redrawn)
	}
	return err
}

// offerOverlay tries a map for each slope in place of a map with many clusters, for as long as that helps.
func (p *Problem) offerOverlay(ctx context.Context, found *Search) error {
	const rounds, manyClusters = 2, 4
	for range rounds {
		before := found.Best
		if p.onlyVotes() || p.noSteps || before.Count() < manyClusters {
			return nil
		}
		cells, err := p.overlay(ctx, before)
		if cells == nil || err != nil {
			return err
		}
		if p.offer(found, cells); found.Best == before {
			break
		}
	}
	return nil
}

// hasSteps reports whether the clusters' levels differ by so much that they mark the borders better than the slopes
// do. The first mosaics leave levels to the surface, and cannot see that.
func (p *Problem) hasSteps(s *Solution) bool {
	const plain = 0.75 // standard deviations of a row's working response
	low, high, information := math.Inf(1), math.Inf(-1), 0.0
	for g := range int32(s.Count()) {
		low, high = min(low, p.departure(s, g)[0]), max(high, p.departure(s, g)[0])
	}
	for row, eta := range s.Eta {
		weight, _ := p.Sample.Working(int32(row), eta, s.Dispersion)
		information += weight / float64(len(s.Eta))
	}
	return (high-low)*math.Sqrt(information) > latent.T("plain", plain)
}

// searchSteps raises its limit on clusters for as long as that binds, and returns its best solution or nil.
func (p *Problem) searchSteps(ctx context.Context, found *Search, null *Solution) (best *Solution, err error) {
	if p.isPanel() || p.noSteps {
		return nil, nil
	}
	if worthwhile, err := p.stepsMayHelp(ctx, null, found.Best); !worthwhile || err != nil {
		return nil, err
	}
	q, err := p.withoutSurface(ctx, null)
	if err != nil {
		return nil, err
	}
	for limit := p.limit(firstLimit); ; limit = p.limit(2 * limit) {
		s, err := p.searchVotes(ctx, q, null, nil, limit, found.Best.Score())
		if err != nil {
			return nil, err
		}
		p.offer(found, s)
		if best != nil && s.Score() < best.Score() {
			return best, nil
		}
		best = s
		if s.promise() < found.Best.Score() || !p.binds(limit, s) {
			return best, nil
		}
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
