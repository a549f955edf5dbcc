package joint

import (
	"context"
	"math"
)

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
	if best.Count() > 1 || redrawn.Score() > best.Score()+p.price() {
		p.offer(found, redrawn)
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
	return (high-low)*math.Sqrt(information) > plain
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
