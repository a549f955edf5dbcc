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
	chains, passes = 6, 2
	// The first pass has this many units. Later ones divide those near a border, up to mostUnits in all.
	coarseUnits, mostUnits = 600, 3000
	// A unit of more places than this blurs a border enough to pass for a cluster, so its likelihood is tempered.
	sharpUnit = 8
)

// mosaicSearch draws mosaics and refits the background to their consensus, in turns.
type mosaicSearch struct {
	*Problem
	*working
	square []mosaic.Point
	chains []mosaic.Chain
}

// searchMosaics returns the consensus of mosaics under the background, or nil if that has one cluster.
func (p *Problem) searchMosaics(ctx context.Context, null *Solution) (*Solution, error) {
	w, err := p.partialOut(ctx, null)
	if err != nil || w.columns == 0 {
		return nil, err
	}
	x := &mosaicSearch{p, w, p.frame.Square(p.Points), make([]mosaic.Chain, chains)}
	return x.run(ctx, null, 0, passes-1)
}

// redraw returns the consensus of mosaics that start with a tile on each piece of a solution's clusters.
func (p *Problem) redraw(ctx context.Context, s *Solution) (*Solution, error) {
	w, square := p.plainWorking(0), p.frame.Square(p.Points)
	start := mosaic.Chain{Logs: make([]float64, w.columns)}
	for _, piece := range p.pieces(s.Clusters.Labels) {
		tile := mosaic.Tile{Shrink: 1, Colour: s.Clusters.Labels[piece[0]]}
		for _, place := range piece {
			floats.AddScaled(tile.Centre[:], 1/float64(len(piece)), square[place][:])
		}
		start.Tiles = append(start.Tiles, tile)
	}
	start.Tiles = start.Tiles[max(len(start.Tiles)-mosaic.MostTiles, 0):]
	x := &mosaicSearch{p, w, square, slices.Repeat([]mosaic.Chain{start}, chains)}
	return x.run(ctx, s, passes, passes)
}

// run makes the passes from first to last.
func (x *mosaicSearch) run(ctx context.Context, s *Solution, first, last int) (*Solution, error) {
	p := x.Problem
	for pass := first; pass <= last; pass++ {
		p.respond(x.working, s)
		samples, count, err := x.draw(ctx, s, pass)
		if err != nil || count == 1 {
			return nil, err
		}
		next := *s
		if err := x.poll(ctx, &next, samples, count); err != nil || next.Count() == 1 {
			return nil, err
		}
		// Mixing the clusters' coefficients keeps a doubtful border from confirming itself.
		next.Clusters.Shares = next.Mixing
		if _, err := p.refit(ctx, &next, brief); err != nil {
			return nil, err
		}
		s = &next
	}
	s.Clusters.Shares = nil
	_, err := p.refit(ctx, s, brief)
	return s, err
}

// draw advances each chain, and returns the samples in the colours of their consensus. In the last pass,
// while the two halves of the chains would draw different maps, it adds as many again that start afresh.
func (x *mosaicSearch) draw(ctx context.Context, s *Solution, pass int) (samples []mosaic.Mosaic, count int, err error) {
	const (
		sweeps, samplesEach = 500, 16
		// Chains warm up on as much information as this many places hold, or they would freeze where they began.
		warmPlaces = 1000
		// The halves may differ on this share of the places.
		discord, mostBatches = 0.05, 4
	)
	units, length := x.units(s)
	unit := x.Sample.UnitPrecision(&glm.Params{Dispersion: s.Dispersion})
	run := mosaic.Run{
		Precisions: slices.Repeat([]float64{unit * math.Exp(-latent.ClusterLog)}, x.columns), LogSD: latent.ClusterSD,
		Heat: min(1, sharpUnit/float64(length)), Sweeps: int(latent.T("sweeps", sweeps)), Samples: samplesEach, Colours: x.mostClusters(),
	}
	run.Burn = run.Sweeps / 3
	run.Warm = min(run.Heat, warmPlaces*math.Pow(10, float64(pass))/float64(len(x.square)))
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
		if pass != passes-1 || batch == mostBatches-1 || units.Discord(samples, count) < latent.T("discord", discord) {
			return samples, count, nil
		}
		x.chains, run.Sweeps, run.Burn = make([]mosaic.Chain, chains), 3*sweeps/2, 3*sweeps/4
	}
}

// advance runs one batch of chains.
func (x *mosaicSearch) advance(ctx context.Context, units *mosaic.Units, run mosaic.Run, batch int) (samples []mosaic.Mosaic, err error) {
	type leg struct {
		Chain   mosaic.Chain
		Samples []mosaic.Mosaic
	}
	err = task.Map(ctx, "mosaics", chains, func(ctx context.Context, i int) (l leg, err error) {
		l.Chain, l.Samples, err = x.chains[i].Advance(ctx, units, run, search.Random(x.Seed, "mosaics", batch*chains+i))
		return l, err
	}, func(i int, l leg) error {
		x.chains[i], samples = l.Chain, append(samples, l.Samples...)
		return nil
	})
	return samples, err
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
	// As in BIC, a tile's three numbers would cost log(n)/2 each. About half of them are free, since other tiles can make up for them.
	tiles := 0.0
	for _, sample := range samples {
		tiles += float64(len(sample)-1) / float64(len(samples))
	}
	s.Cost, s.Smooth = tiles*latent.T("tile", 0.75)*math.Log(float64(len(x.square))), true
	s.Origin, s.Optimism = nil, tiles // as in AIC, with about one free number for each tile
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
