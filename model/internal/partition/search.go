package partition

import (
	"context"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/partition/levelset"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// Search is the outcome of looking for clusters.
type Search struct {
	Best *Map
	// Rival is the best map with more clusters than Best, if one was tried.
	Rival *Map
	Tried []Trial
}

// Trial is the best map that had some number of clusters.
type Trial struct {
	Clusters               int
	Score, LogLik, Freedom float64
	Rounds                 int
	Converged              bool
}

// run is a search in progress.
type run struct {
	*Searcher
	points []levelset.Point
	best   *candidate
	maps   []*Map // behind the trials
	tried  []Trial
}

func (p *Searcher) newRun() *run {
	return &run{Searcher: p, points: levelset.Spread(p.Frame.Square(p.Points))}
}

// FindClusters returns the best map, which may be null, the background's single cluster.
func (p *Searcher) FindClusters(ctx context.Context, null *Map) (Search, error) {
	return task.One(ctx, "clusters", func(ctx context.Context) (Search, error) {
		r, err := p.search(ctx, null)
		if err != nil {
			return Search{}, err
		}
		found := Search{Best: &r.best.Map, Tried: r.tried}
		for _, s := range r.maps {
			if s.Count() > r.best.Count() && (found.Rival == nil || s.Score() > found.Rival.Score()) {
				found.Rival = s
			}
		}
		return found, nil
	})
}

// search divides the best map's clusters for as long as that gains. When it first fails, steps are tried.
func (p *Searcher) search(ctx context.Context, null *Map) (*run, error) {
	r := p.newRun()
	first, final, err := r.opening(ctx, null)
	if err == nil {
		err = r.climb(ctx, null, first)
	}
	for stepped := false; !final && err == nil; {
		before := r.best
		if err = r.try(ctx, r.divide); err == nil && !r.gained(before) && !stepped {
			stepped, err = true, r.try(ctx, r.steps)
		}
		final = !r.gained(before)
	}
	// A map of steps was found without the fine process, and may still want it.
	if err == nil && r.best.Spacing < null.Spacing {
		c := *r.best
		err = r.OfferFine(ctx, &c.Solution)
		r.record(&c)
	}
	return r, err
}

func (r *run) gained(before *candidate) bool { return r.best.Score() > before.Score()+tuning.Progress }

// try climbs from what a proposer makes of the best map.
func (r *run) try(ctx context.Context, propose func(context.Context, *Map) (proposal, error)) error {
	from := r.best.Map
	offered, err := propose(ctx, &from)
	if err != nil || offered.labels == nil {
		return err
	}
	return r.climb(ctx, &from, offered)
}

// opening returns the labels to start from, and whether their clusters are to stay undivided: the user's, those that
// a search finds on an even sample of a large layer, or one cluster.
func (r *run) opening(ctx context.Context, null *Map) (first proposal, final bool, err error) {
	if r.Start != nil {
		return newProposal(r.Start), true, nil
	}
	places := len(r.points)
	first = newProposal(make([]int32, places))
	if places <= tuning.SearchRows || r.IsPanel() || r.room() < 2 {
		return first, false, nil
	}
	if err := r.climb(ctx, null, first); err != nil {
		return first, false, err
	}
	thin, err := r.NewPilot(ctx, tuning.SearchRows)
	if err != nil {
		return first, false, err
	}
	small := &Map{Solution: *thin.Shrink(&null.Solution)}
	if _, err := thin.Refit(ctx, &small.Solution, effort); err != nil {
		return first, false, err
	}
	sampled, err := (&Searcher{Problem: thin.Problem}).search(ctx, small)
	if err != nil {
		return first, false, err
	}
	labels := thin.Labels(&sampled.best.Solution)
	for place := range first.labels {
		first.labels[place] = labels[place*len(labels)/places]
	}
	return newProposal(first.labels), true, nil
}

// climb judges a proposal, and follows it until no successor is left.
func (r *run) climb(ctx context.Context, from *Map, first proposal) error {
	c, err := r.judge(ctx, from, first)
	// Each step spends a cluster or a redrawing. A redrawing can add clusters under contiguous, so they never renew.
	for redraws := tuning.Redraws; err == nil; {
		var next *candidate
		if next, err = r.successor(ctx, c, &redraws); next == nil {
			break
		}
		c = next
	}
	if err == nil {
		r.record(c)
	}
	return err
}

// successor returns a map with clusters joined if that scores higher, or else with its borders redrawn until they
// rest, or nil. The score integrates the borders out, so of two drawings the later one is kept.
func (r *run) successor(ctx context.Context, c *candidate, redraws *int) (*candidate, error) {
	if c.Count() == 1 {
		return nil, nil
	}
	merged, saving, err := r.merge(c)
	if err != nil {
		return nil, err
	}
	lead := math.Inf(1)
	if r.best != nil {
		lead = c.Score() - r.best.Score()
	}
	// Each round of joins saves about half as much as the last.
	if lead+2*saving < -tuning.Hope {
		return nil, nil
	}
	if merged.labels != nil && (r.best == nil || !alike(merged.labels, r.Labels(&r.best.Solution))) {
		fewer, err := r.judge(ctx, &c.Map, merged)
		if err != nil || fewer.Score() > c.Score() && fewer.Count() < c.Count() {
			return fewer, err
		}
	}
	// A sample's borders are coarse, however few of a large layer's places that concerns. A panel's start stands.
	coarse := len(r.points) > tuning.SearchRows && *redraws == tuning.Redraws
	stands := r.IsPanel() && r.Start != nil || !coarse && alike(c.redrawn.labels, c.Clusters.Labels)
	if lead > -tuning.Hope && *redraws > 0 && !stands {
		*redraws--
		return r.judge(ctx, &c.Map, c.redrawn)
	}
	if lead < 0 {
		return nil, nil
	}
	joined, err := r.joinContour(ctx, c)
	if joined.labels == nil || err != nil {
		return nil, err
	}
	fewer, err := r.judge(ctx, &c.Map, joined)
	if err != nil || fewer.Count() >= c.Count() {
		return nil, err
	}
	return fewer, nil
}

// alike reports whether two labellings differ at hardly any place.
func alike(a, b []int32) bool {
	differing := 0.0
	for place, g := range a {
		if g != b[place] {
			differing++
		}
	}
	return differing <= tuning.Alike*float64(len(a))
}

// record lists a map among the trials, and keeps it if it is the best.
func (r *run) record(c *candidate) {
	if r.best == nil || c.Score() > r.best.Score() {
		r.best = c
	}
	trial := Trial{c.Count(), c.Score(), c.LogLik, c.Freedom(latent.AnyComponent), c.Rounds, c.Converged}
	at, known := slices.BinarySearchFunc(r.tried, trial, func(a, b Trial) int { return a.Clusters - b.Clusters })
	if !known {
		r.tried, r.maps = slices.Insert(r.tried, at, trial), slices.Insert(r.maps, at, &c.Map)
	} else if trial.Score > r.tried[at].Score {
		r.tried[at], r.maps[at] = trial, &c.Map
	}
}
