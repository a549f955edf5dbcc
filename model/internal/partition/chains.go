package partition

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/partition/mosaic"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

const (
	chains = 6
	// The first pass has this many units. Later ones divide those near a border, up to mostUnits in all.
	coarseUnits, mostUnits = 600, 3000
	// A unit of more places than this blurs a border enough to pass for a cluster, so its likelihood is tempered.
	sharpUnit = 8
)

func (p *Searcher) chainCount() int {
	if p.Hasty {
		return 2
	}
	return chains
}

// draw advances each chain, and returns the samples in the colours of their consensus. If it is careful,
// while the two halves of the chains would draw different maps, it adds as many again that start afresh.
func (x *mosaicSearch) draw(
	ctx context.Context, s *Map, pass int, careful bool,
) (samples []mosaic.Mosaic, count int, err error) {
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
		Precisions: slices.Repeat([]float64{unit * math.Exp(-tuning.ClusterLog)}, x.columns), LogSD: tuning.ClusterSD,
		Heat: min(1, sharpUnit/float64(length)), Sweeps: sweeps, Samples: samplesEach, Colours: x.MostClusters(),
	}
	run.Burn, run.TileOdds = run.Sweeps/3, openOdds
	run.Warm = min(run.Heat, warmRows*math.Pow(10, float64(pass))/float64(x.Sample.Len()))
	if x.redrawing {
		run.Warm = run.Heat
		run.TileOdds = sparingOdds
	}
	var drawn []mosaic.Mosaic
	for batch := 0; ; batch++ {
		more, err := x.advance(ctx, units, run, pass*mostBatches+batch)
		if err != nil {
			return nil, 0, err
		}
		drawn = append(drawn, more...)
		samples, count = units.Consensus(drawn)
		if !careful || batch == mostBatches-1 || units.Discord(samples, count) < discord {
			return samples, count, nil
		}
		x.chains, run.Sweeps, run.Burn = make([]mosaic.Chain, chains), 3*sweeps/2, 3*sweeps/4
	}
}

// advance runs one batch of chains. A chain can freeze in a poor map, so one that falls far
// behind the best is left out and goes on from the best, unless it is in the better half.
func (x *mosaicSearch) advance(
	ctx context.Context, units *mosaic.Units, run mosaic.Run, batch int,
) (samples []mosaic.Mosaic, err error) {
	// Chains also differ by what the model gets wrong, which grows with the rows. Beyond
	// judgedRows their scores say little about a doubtful map, so all of them count.
	const farBehind, judgedRows = 10, 1500
	keepAll := !x.plain && x.Sample.Len() > judgedRows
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
	least := min(scores[best]-farBehind, slices.Sorted(slices.Values(scores))[chains/2])
	for i, leg := range legs {
		x.chains[i] = legs[best].End
		if scores[i] >= least || keepAll {
			x.chains[i], samples = leg.End, append(samples, leg.Samples...)
		}
	}
	return samples, err
}

// tileCost is what describing a tile costs. As in BIC its three numbers would cost log(n)/2 each,
// but about half of them are free, since other tiles can make up for them.
func (x *mosaicSearch) tileCost() float64 {
	return 0.75 * math.Log(float64(len(x.square)))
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
func (x *mosaicSearch) units(s *Map) (units *mosaic.Units, fine int) {
	places := len(x.square)
	coarse := (places + coarseUnits - 1) / coarseUnits
	near, count := make([]bool, (places+coarse-1)/coarse), 0
	for place := 0; place < places && s.Count() > 1 && coarse > sharpUnit; place++ {
		targets, _ := x.Graph.Row(place)
		labels := s.Clusters.Labels
		differs := func(j int32) bool { return labels[j] != labels[place] }
		if !near[place/coarse] && slices.ContainsFunc(targets, differs) {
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
