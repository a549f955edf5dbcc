package partition

import (
	"context"
	"math"

	"github.com/scrpipe/scrpipe/model/internal/latent/background"
)

// offerSteps looks for clusters in the data with their level left in, and improves the best map of neighbours' votes.
func (p *Searcher) offerSteps(ctx context.Context, found *Search, null *Map) error {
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
	// A map in many fragments has no short description.
	const piecesEach, morePieces = 2, 10
	if len(p.pieces(steps.Clusters.Labels)) > piecesEach*steps.Count()+morePieces {
		return nil
	}
	redrawn, err := p.redraw(ctx, steps)
	if redrawn == nil || err != nil {
		return err
	}
	// Where the first mosaics saw no cluster at all, this is a second try at the same question. It must win by a
	// clear margin, for a narrow win is within what another seed would change.
	if best.Count() > 1 || redrawn.Score() > best.Score()+p.Price() {
		p.offer(found, redrawn)
	}
	return nil
}

// hasSteps reports whether the clusters' levels differ by so much that they mark the borders better than the slopes
// do. The first mosaics leave levels to the surface, and cannot see that.
func (p *Searcher) hasSteps(s *Map) bool {
	const plain = 0.75 // standard deviations of a row's working response
	low, high, information := math.Inf(1), math.Inf(-1), 0.0
	for g := range int32(s.Count()) {
		low, high = min(low, p.Departure(&s.Solution, g)[0]), max(high, p.Departure(&s.Solution, g)[0])
	}
	for row, eta := range s.Eta {
		weight, _ := p.Sample.Working(int32(row), eta, s.Dispersion)
		information += weight / float64(len(s.Eta))
	}
	return (high-low)*math.Sqrt(information) > plain
}

// searchSteps raises its limit on clusters for as long as that binds, and returns its best solution or nil.
func (p *Searcher) searchSteps(ctx context.Context, found *Search, null *Map) (best *Map, err error) {
	if p.IsPanel() || p.NoSteps {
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

// stepsMayHelp reports whether, on the pilot, a search without the surface betters the best solution so far.
func (p *Searcher) stepsMayHelp(ctx context.Context, null, best *Map) (bool, error) {
	pilot, err := p.NewPilot(ctx)
	if pilot == nil || p.onlyVotes() || p.bounded() {
		return true, err
	}
	thin := &Searcher{Problem: pilot.Problem}
	small, rival := &Map{Solution: *pilot.Shrink(&null.Solution)}, &Map{Solution: *pilot.Shrink(&best.Solution)}
	for _, s := range []*Map{small, rival} {
		if _, err := thin.refit(ctx, s, background.Brief); err != nil {
			return false, err
		}
	}
	q, err := thin.withoutSurface(ctx, small)
	if err != nil {
		return false, err
	}
	steps, err := thin.searchVotes(ctx, q, small, nil, thin.limit(firstLimit), rival.LogMarginal)
	return err == nil && steps.Count() > 1 && steps.promise() > rival.LogMarginal, err
}
