package partition

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/latent/background"
	"github.com/scrpipe/scrpipe/model/internal/partition/mosaic"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// mosaicSearch draws mosaics and refits the background to their consensus, in turns.
type mosaicSearch struct {
	*Searcher
	*working
	square []mosaic.Point
	chains []mosaic.Chain
	// plain says that the data leave little doubt about the map. Otherwise chains that differ are the doubt.
	plain     bool
	redrawing bool // the chains start from a given map
}

// searchMosaics returns the consensus of mosaics under the background, or nil if that has one cluster.
func (p *Searcher) searchMosaics(ctx context.Context, null *Map) (*Map, error) {
	w, err := p.partialOut(ctx, null)
	if err != nil || w.columns == 0 {
		return nil, err
	}
	x := &mosaicSearch{
		Searcher: p, working: w, square: p.Frame.Square(p.Points), chains: make([]mosaic.Chain, p.chainCount()),
	}
	return x.run(ctx, null)
}

// redraw returns the consensus of mosaics that start as a solution's map: half of them with
// one tile for each piece, and half with enough to follow the pieces' shapes.
func (p *Searcher) redraw(ctx context.Context, s *Map) (*Map, error) {
	const spareTiles = 20
	x := &mosaicSearch{Searcher: p, working: p.plainWorking(0), square: p.Frame.Square(p.Points), redrawing: true}
	starts := []mosaic.Chain{x.trace(s, 0), x.trace(s, spareTiles)}
	x.chains = slices.Repeat(starts, p.chainCount()/len(starts))
	return x.run(ctx, s)
}

// trace lays a tile on each piece of a solution's map, and shares out some more by size.
func (x *mosaicSearch) trace(s *Map, spare int) mosaic.Chain {
	var tiles mosaic.Mosaic
	for _, piece := range x.pieces(s.Clusters.Labels) {
		slices.Sort(piece)
		parts := min(1+len(piece)*spare/len(x.square), len(piece))
		for part := range parts {
			tile := mosaic.Tile{Shrink: 1, Colour: s.Clusters.Labels[piece[0]]}
			places := piece[part*len(piece)/parts : (part+1)*len(piece)/parts]
			for _, place := range places {
				floats.AddScaled(tile.Centre[:], 1/float64(len(places)), x.square[place][:])
			}
			tiles = append(tiles, tile)
		}
	}
	return mosaic.Chain{Tiles: tiles[max(len(tiles)-mosaic.MostTiles, 0):], Logs: make([]float64, x.columns)}
}

// run draws and refits in turns, from a solution. Where clusters explain much, the first background was far off and
// hid some of them, so it goes on while a pass gains much. Otherwise the second pass is the last, and the most careful.
func (x *mosaicSearch) run(ctx context.Context, s *Map) (best *Map, err error) {
	const mostPasses, muchPerRow, progressPerRow = 5, 0.1, 0.01
	rows, strong := float64(x.Sample.Len()), false
	for pass := 0; ; pass++ {
		x.plain = strong || x.redrawing || rows >= tuning.ManyRows
		if strong && !x.redrawing && pass > 1 {
			if x.working, err = x.partialOut(ctx, s); err != nil {
				return nil, err
			}
			for c := range x.chains {
				x.chains[c].Logs = make([]float64, x.columns)
			}
		}
		next, err := x.pass(ctx, s, pass, pass == 1 && !strong && !x.Hasty && !x.redrawing)
		if next == nil || err != nil {
			return best, err
		}
		// Mixing the clusters' coefficients keeps a doubtful first border from confirming itself.
		if pass == 0 {
			next.Clusters.Shares = next.Mixing
		}
		m, err := x.refit(ctx, next, background.Brief)
		if err != nil {
			return nil, err
		}
		if pass == 0 {
			s, strong = next, next.LogMarginal-s.LogMarginal > muchPerRow*rows && rows < tuning.ManyRows
			continue
		}
		if next, err = x.joinAlike(ctx, m, next); next != nil && err == nil {
			next, err = x.mend(ctx, next)
		}
		switch {
		case next == nil || err != nil || best != nil && next.Score() < best.Score():
			return best, err
		case !strong || pass == mostPasses-1 || best != nil && next.Score() < best.Score()+progressPerRow*rows:
			return next, nil
		}
		best, s = next, next
	}
}

// pass returns the consensus of one round of mosaics, not yet fitted, or nil if that has one cluster.
func (x *mosaicSearch) pass(ctx context.Context, s *Map, pass int, careful bool) (*Map, error) {
	if err := x.respond(ctx, x.working, s); err != nil {
		return nil, err
	}
	samples, count, err := x.draw(ctx, s, pass, careful)
	if err != nil || count == 1 {
		return nil, err
	}
	next := *s
	next.Draw = x.chains[0].Tiles
	if err := x.poll(ctx, &next, samples, count); err != nil || next.Count() == 1 {
		return nil, err
	}
	return &next, nil
}

// poll gives each place the cluster that most samples give it, and sets the solution's mixing and cost.
func (x *mosaicSearch) poll(ctx context.Context, s *Map, samples []mosaic.Mosaic, count int) error {
	const chunk = 4096
	votes := make([]uint8, len(x.square)*count)
	err := task.Each(ctx, len(x.square), chunk, func(from, to int) {
		colours, tally := make([]int32, to-from), make([]float64, (to-from)*count)
		for _, sample := range samples {
			sample.Paint(colours, x.square[from:to])
			for at, g := range colours {
				tally[at*count+int(g)]++
			}
		}
		for at := range colours {
			latent.Quantise(votes[(from+at)*count:][:count], tally[at*count:][:count])
		}
	})
	if err != nil {
		return err
	}
	s.Clusters, s.Mixing = x.tidy(votes, count)
	tiles := essentialTiles(samples)
	const freeNumbers = 2 // of a tile that is needed; as in AIC, each gains about 1 by being fitted
	s.Cost, s.Optimism, s.Smooth, s.Origin = tiles*x.tileCost(), freeNumbers*tiles, true, nil
	return nil
}
