package joint

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/mosaic"
	"github.com/scrpipe/scrpipe/model/internal/search"
)

const (
	chains = 6
	// The first pass has this many units. Later ones divide those near a border, up to mostUnits in all.
	coarseUnits, mostUnits = 600, 3000
	// A unit of more places than this blurs a border enough to pass for a cluster, so its likelihood is tempered.
	sharpUnit = 8
)

func (p *Problem) chainCount() int {
	if p.hasty {
		return 2
	}
	return chains
}

// mosaicSearch draws mosaics and refits the background to their consensus, in turns.
type mosaicSearch struct {
	*Problem
	*working
	square    []mosaic.Point
	chains    []mosaic.Chain
	redrawing bool // the chains start from a given map
}

// searchMosaics returns the consensus of mosaics under the background, or nil if that has one cluster.
func (p *Problem) searchMosaics(ctx context.Context, null *Solution) (*Solution, error) {
	w, err := p.partialOut(ctx, null)
	if err != nil || w.columns == 0 {
		return nil, err
	}
	x := &mosaicSearch{Problem: p, working: w, square: p.frame.Square(p.Points), chains: make([]mosaic.Chain, p.chainCount())}
	return x.run(ctx, null)
}

// redraw returns the consensus of mosaics that start as a solution's map: half of them with
// one tile for each piece, and half with enough to follow the pieces' shapes.
func (p *Problem) redraw(ctx context.Context, s *Solution) (*Solution, error) {
	const spareTiles = 20
	x := &mosaicSearch{Problem: p, working: p.plainWorking(0), square: p.frame.Square(p.Points), redrawing: true}
	starts := []mosaic.Chain{x.trace(s, 0), x.trace(s, spareTiles)}
	x.chains = slices.Repeat(starts, p.chainCount()/len(starts))
	return x.run(ctx, s)
}

// trace lays a tile on each piece of a solution's map, and shares out some more by size.
func (x *mosaicSearch) trace(s *Solution, spare int) mosaic.Chain {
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
func (x *mosaicSearch) run(ctx context.Context, s *Solution) (best *Solution, err error) {
	const mostPasses, muchPerRow, progressPerRow = 5, 0.1, 0.01
	rows, strong := float64(x.Sample.Len()), false
	for pass := 0; ; pass++ {
		if strong && !x.redrawing && pass > 1 {
			if x.working, err = x.partialOut(ctx, s); err != nil {
				return nil, err
			}
			for c := range x.chains {
				x.chains[c].Logs = make([]float64, x.columns)
			}
		}
		next, err := x.pass(ctx, s, pass, pass == 1 && !strong && !x.hasty && !x.redrawing)
		if next == nil || err != nil {
			return best, err
		}
		// Mixing the clusters' coefficients keeps a doubtful first border from confirming itself.
		if pass == 0 {
			next.Clusters.Shares = next.Mixing
		}
		if _, err := x.refit(ctx, next, brief); err != nil {
			return nil, err
		}
		switch {
		case pass == 0:
			strong = next.Evidence-s.Evidence > muchPerRow*rows && rows < manyRows
		case best != nil && next.Score() < best.Score():
			return best, nil
		case !strong || pass == mostPasses-1 || best != nil && next.Score() < best.Score()+progressPerRow*rows:
			return next, nil
		default:
			best = next
		}
		s = next
	}
}

// pass returns the consensus of one round of mosaics, not yet fitted, or nil if that has one cluster.
func (x *mosaicSearch) pass(ctx context.Context, s *Solution, pass int, careful bool) (*Solution, error) {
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

// draw advances each chain, and returns the samples in the colours of their consensus. If it is careful,
// while the two halves of the chains would draw different maps, it adds as many again that start afresh.
func (x *mosaicSearch) draw(ctx context.Context, s *Solution, pass int, careful bool) (samples []mosaic.Mosaic, count int, err error) {
	const (
		sweeps, samplesEach = 500, 16
		// Chains warm up on as much information as this many rows hold, or they would freeze where they began.
		warmRows = 1000
		// The halves may differ on this share of the places.
		discord, mostBatches = 0.05, 4
		// A tile already pays for having to be in the right place, so the prior asks little more of it,
		// except when a map is being redrawn to find its shortest description.
		openOdds, sparingOdds = -0.1, -1.0
	)
	units, length := x.units(s)
	unit := x.Sample.UnitPrecision(&glm.Params{Dispersion: s.Dispersion})
	run := mosaic.Run{
		Precisions: slices.Repeat([]float64{unit * math.Exp(-latent.ClusterLog)}, x.columns), LogSD: latent.ClusterSD,
		Heat: min(1, sharpUnit/float64(length)), Sweeps: int(latent.T("sweeps", sweeps)), Samples: samplesEach, Colours: x.mostClusters(),
	}
	run.Burn, run.TileOdds = run.Sweeps/3, latent.T("odds", openOdds)
	run.Warm = min(run.Heat, warmRows*math.Pow(10, float64(pass))/float64(x.Sample.Len()))
	if x.redrawing {
		run.Warm = run.Heat
		run.TileOdds = latent.T("rodds", sparingOdds)
	}
	var drawn []mosaic.Mosaic
	for batch := 0; ; batch++ {
		more, err := x.advance(ctx, units, run, pass*mostBatches+batch)
		if err != nil {
			return nil, 0, err
		}
		drawn = append(drawn, more...)
		samples, count = units.Consensus(drawn)
		if latent.Tune["v"] > 0 {
			fmt.Printf("     pass %d batch %d count %d tiles %d discord %.3f\n", pass, batch, count, len(samples[0]), units.Discord(samples, count))
		}
		if !careful || batch == mostBatches-1 || units.Discord(samples, count) < latent.T("discord", discord) {
			return samples, count, nil
		}
		x.chains, run.Sweeps, run.Burn = make([]mosaic.Chain, chains), 3*sweeps/2, 3*sweeps/4
	}
}

// advance runs one batch of chains. On plain data a chain can freeze in a poor map, so one that
// falls far behind the best is left out and goes on from the best, unless it is in the better half.
func (x *mosaicSearch) advance(ctx context.Context, units *mosaic.Units, run mosaic.Run, batch int) (samples []mosaic.Mosaic, err error) {
	const farBehind = 10
	chains := len(x.chains)
	legs, scores := make([]mosaic.Leg, chains), make([]float64, chains)
	err = task.Map(ctx, "mosaics", chains, func(ctx context.Context, i int) (mosaic.Leg, error) {
		return x.chains[i].Advance(ctx, units, run, search.Random(x.Seed, "mosaics", batch*chains+i))
	}, func(i int, leg mosaic.Leg) error {
		legs[i], scores[i] = leg, leg.LogLik-x.tileCost()*essentialTiles(leg.Samples)
		return nil
	})
	if err != nil {
		return nil, err
	}
	best := floats.MaxIdx(scores)
	least := min(scores[best]-latent.T("behind", farBehind), slices.Sorted(slices.Values(scores))[chains/2])
	for i, leg := range legs {
		x.chains[i] = legs[best].End
		if scores[i] >= least {
			x.chains[i], samples = leg.End, append(samples, leg.Samples...)
		}
	}
	return samples, err
}

// tileCost is what describing a tile costs. As in BIC its three numbers would cost log(n)/2 each,
// but about half of them are free, since other tiles can make up for them.
func (x *mosaicSearch) tileCost() float64 {
	return latent.T("tile", 0.75) * math.Log(float64(len(x.square)))
}

// essentialTiles is the number of tiles, beyond one, that a map needs. Most samples hold some that do nothing.
func essentialTiles(samples []mosaic.Mosaic) float64 {
	const sparest = 0.1
	counts := make([]int, len(samples))
	for s, sample := range samples {
		counts[s] = len(sample) - 1
	}
	slices.Sort(counts)
	return float64(counts[int(sparest*float64(len(counts)))])
}

// units gathers the places, more finely near a solution's borders, and returns the finest unit's length.
func (x *mosaicSearch) units(s *Solution) (units *mosaic.Units, fine int) {
	places := len(x.square)
	coarse := (places + coarseUnits - 1) / coarseUnits
	near, count := make([]bool, (places+coarse-1)/coarse), 0
	for place := 0; place < places && s.Count() > 1 && coarse > sharpUnit; place++ {
		targets, _ := x.Graph.Row(place)
		labels := s.Clusters.Labels
		if !near[place/coarse] && slices.ContainsFunc(targets, func(j int32) bool { return labels[j] != labels[place] }) {
			near[place/coarse], count = true, count+1
		}
	}
	fine = coarse
	if count > 0 {
		fine = max(count*coarse/(mostUnits-coarseUnits), sharpUnit/2)
	}
	return mosaic.NewUnits(x.square, x.columns, func(first int) int {
		if near[first/coarse] {
			return min(fine, coarse-first%coarse)
		}
		return coarse
	}, x.add), fine
}

// poll gives each place the cluster that most samples give it, and sets the solution's mixing and cost.
func (x *mosaicSearch) poll(ctx context.Context, s *Solution, samples []mosaic.Mosaic, count int) error {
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
			quantise(votes[(from+at)*count:][:count], tally[at*count:][:count])
		}
	})
	if err != nil {
		return err
	}
	s.Clusters, s.Mixing = x.tidy(votes, count)
	tiles := essentialTiles(samples)
	// As in AIC, the optimism is the number of free numbers.
	s.Cost, s.Optimism, s.Smooth, s.Origin = tiles*x.tileCost(), latent.T("opt", 2)*tiles, true, nil
	return nil
}

// quantise writes weights as 255ths of their sum.
func quantise(out []uint8, weights []float64) {
	total := 0.0
	for _, weight := range weights {
		total += weight
	}
	for g, weight := range weights {
		out[g] = uint8(math.Round(math.MaxUint8 * weight / total))
	}
}
