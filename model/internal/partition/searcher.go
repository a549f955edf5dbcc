// Package partition searches for the map of clusters. Package background fits and judges a given map. This package
// proposes the maps, and keeps the one whose log marginal likelihood most exceeds the cost of describing it.
package partition

import (
	"context"

	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/latent/background"
	"github.com/scrpipe/scrpipe/model/internal/partition/mosaic"
	"github.com/scrpipe/scrpipe/model/internal/published/selection"
)

// Searcher looks for clusters in a problem's rows. It is safe to read in parallel.
type Searcher struct {
	*background.Problem
	Start []int32 // starting labels, or nil

	// A Hasty search is one of many, and makes do with less. NoSteps spares it the search without the surface.
	Hasty, NoSteps bool
}

// NewSearcher sets the problem's φ, if the settings leave that to the data. start may be nil.
func NewSearcher(problem *background.Problem, start []int) *Searcher {
	p := &Searcher{Problem: problem, Start: selection.StartLabels(start, problem.Places)}
	if p.Model.Settings.AutoPhi {
		p.Phi = p.autoPhi()
	}
	return p
}

// Clone returns a copy whose sample, graph and seed can be replaced.
func (p *Searcher) Clone() *Searcher {
	other := *p
	other.Problem = p.Problem.Clone()
	return &other
}

// autoPhi makes all of a row's links together worth as much as five neighbours are at φ = 1,
// which is about the least at which a border stops gathering noise.
func (p *Searcher) autoPhi() float64 {
	const votes = 5
	total := 0.0
	for place := range p.Graph.Len() {
		_, weights := p.Graph.Row(place)
		for _, weight := range weights {
			total += weight
		}
	}
	if total == 0 {
		return 1
	}
	return votes * float64(p.Graph.Len()) / total
}

// Map is a partition with its fit. It is a plain record, so a task can return it.
type Map struct {
	background.Solution
	// Mixing holds each place's probability of each cluster, in 255ths. It is nil for one cluster.
	Mixing []uint8
	Origin []int32 // the starting label that each cluster descends from
	Cost   float64 // of describing the map, in units of log-likelihood
	// Optimism is what the evidence has gained from fitting the borders to the same rows.
	Optimism float64
	Stepped  bool          // it descends from the search without the surface, or from neighbours' votes
	Draw     mosaic.Mosaic // one of the mosaics behind a smooth map
	Smooth   bool          // the map is a consensus of mosaics
}

// Score is what the search maximises.
func (s *Map) Score() float64 { return s.LogMarginal - s.Cost }

func (p *Searcher) refit(ctx context.Context, s *Map, effort latent.Options) (*latent.Model, error) {
	return p.Refit(ctx, &s.Solution, effort)
}
