package partition

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/latent/background"
	"github.com/scrpipe/scrpipe/model/internal/partition/mosaic"
)

// Where each slope changes at borders of its own, one mosaic needs a colour for every combination, and the small
// ones are hard to find. A mosaic for each slope is simple, and the clusters are the cells of their overlay.

// offerOverlay tries a map for each slope in place of a map with many clusters, for as long as that helps.
func (p *Searcher) offerOverlay(ctx context.Context, found *Search) error {
	const rounds, manyClusters = 2, 4
	for range rounds {
		before := found.Best
		if p.onlyVotes() || p.Hasty || before.Count() < manyClusters {
			return nil
		}
		cells, err := p.overlay(ctx, before)
		if cells == nil || err != nil {
			return err
		}
		p.offer(found, cells)
		if found.Best == before {
			break
		}
	}
	return nil
}

// overlay draws a mosaic for each slope, given a solution's other slopes, and returns their overlay or nil.
func (p *Searcher) overlay(ctx context.Context, s *Map) (*Map, error) {
	const mostSlopes, mostCells, sweeps = 5, 60, 2
	if p.Sample.Own < 3 || p.Sample.Own-1 > mostSlopes || p.IsPanel() {
		return nil, nil
	}
	w, err := p.partialOut(ctx, s)
	if err == nil {
		err = p.respond(ctx, w, s)
	}
	if err != nil {
		return nil, err
	}
	// parts holds what each column now adds to each row's working response.
	parts := make([][]float64, w.columns)
	for k := range parts {
		parts[k] = make([]float64, len(w.response))
		for row := range parts[k] {
			s.Clusters.Each(int32(row), func(g int32, share float64) {
				parts[k][row] += share * w.row(row)[k] * p.Departure(&s.Solution, g)[w.first+k]
			})
		}
	}
	square, maps := p.Frame.Square(p.Points), make([]*Map, w.columns)
	searches := make([]mosaicSearch, w.columns)
	for step := range sweeps * w.columns {
		k := step % w.columns
		x := &searches[k]
		if step < w.columns {
			*x = mosaicSearch{Searcher: p, square: square, plain: true, chains: make([]mosaic.Chain, p.chainCount())}
		}
		x.working, maps[k] = w.alone(k, parts), &Map{}
		samples, count, err := x.draw(ctx, s, 1+step, false)
		if err == nil {
			err = x.poll(ctx, maps[k], samples, count)
		}
		if err != nil {
			return nil, err
		}
		parts[k] = x.fitByCluster(maps[k])
	}
	cells := &Map{Solution: s.Solution, Smooth: true, Stepped: true, Draw: s.Draw}
	votes, count := intersect(maps, mostCells)
	if count < 2 || p.MostClusters() > 0 && count > p.MostClusters() {
		return nil, nil
	}
	cells.Clusters, cells.Mixing = p.tidy(votes, count)
	if cells.Count() == 1 {
		return nil, nil
	}
	for _, m := range maps {
		cells.Cost, cells.Optimism = cells.Cost+m.Cost, cells.Optimism+m.Optimism
	}
	if _, err = p.refit(ctx, cells, background.Rough); err != nil {
		return nil, err
	}
	return p.mend(ctx, cells)
}

// alone is the regression on one column of what the others leave.
func (w *working) alone(column int, parts [][]float64) *working {
	one := &working{columns: 1, response: slices.Clone(w.response), weight: w.weight}
	for row := range w.response {
		one.x = append(one.x, w.row(row)[column])
	}
	for k, part := range parts {
		if k != column {
			floats.Sub(one.response, part)
		}
	}
	return one
}

// fitByCluster returns the fitted values of a regression on one column, with a slope for each cluster of a map.
func (w *working) fitByCluster(s *Map) []float64 {
	mixing := latent.Grouping{Count: s.Count(), Shares: s.Mixing}
	sums, squares := make([]float64, s.Count()), slices.Repeat([]float64{math.SmallestNonzeroFloat64}, s.Count())
	for row, x := range w.x {
		mixing.Each(int32(row), func(g int32, share float64) {
			sums[g], squares[g] = sums[g]+share*w.weight[row]*x*w.response[row], squares[g]+share*w.weight[row]*x*x
		})
	}
	fitted := make([]float64, len(w.x))
	for row, x := range w.x {
		mixing.Each(int32(row), func(g int32, share float64) { fitted[row] += share * x * sums[g] / squares[g] })
	}
	return fitted
}

// intersect returns each place's votes for the combinations of clusters that occur, or none if there are too many.
func intersect(maps []*Map, most int) (votes []uint8, count int) {
	var cells [][]int32
	places, own := len(maps[0].Clusters.Labels), make([]int32, len(maps))
	for place := range places {
		for k, m := range maps {
			own[k] = m.Clusters.Labels[place]
		}
		if !slices.ContainsFunc(cells, func(cell []int32) bool { return slices.Equal(cell, own) }) {
			cells = append(cells, slices.Clone(own))
		}
		if len(cells) > most {
			return nil, 0
		}
	}
	votes, weights := make([]uint8, places*len(cells)), make([]float64, len(cells))
	for place := range places {
		for c, cell := range cells {
			weights[c] = 1
			for k, m := range maps {
				weights[c] *= float64(m.Mixing[place*m.Count()+int(cell[k])])
			}
		}
		latent.Quantise(votes[place*len(cells):][:len(cells)], weights)
	}
	return votes, len(cells)
}
