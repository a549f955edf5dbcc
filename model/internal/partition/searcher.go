// Package partition searches for the map of clusters. Proposers offer labels (propose.go), one score judges any
// labels (score.go), and a loop keeps the best (search.go). Nothing in it is random, so the seed changes no map.
package partition

import (
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/latent/background"
	"github.com/scrpipe/scrpipe/model/internal/published/selection"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// Searcher looks for clusters in a problem's rows. It is safe to read in parallel.
type Searcher struct {
	*background.Problem
	Start []int32 // starting labels, or nil
}

// NewSearcher sets the problem's φ, if the settings leave that to the data. start may be nil.
func NewSearcher(problem *background.Problem, start []int) *Searcher {
	p := &Searcher{Problem: problem, Start: selection.StartLabels(start, problem.Places)}
	if p.Model.Settings.AutoPhi {
		p.Phi = 1
		if total := p.links(make([]int32, p.Graph.Len()), 1)[0][0]; total > 0 {
			p.Phi = tuning.Votes * float64(p.Graph.Len()) / total
		}
	}
	return p
}

// Clone returns a copy whose sample, graph and seed can be replaced.
func (p *Searcher) Clone() *Searcher { return &Searcher{p.Problem.Clone(), p.Start} }

// MostClusters is the limit that the settings put, or 0 for none.
func (p *Searcher) MostClusters() int {
	if s := p.Model.Settings; !s.AutoGroups {
		return slices.Max(s.Groups)
	}
	return 0
}

// Price is the log of the prior odds against each further cluster. A start, or a single number of groups, is taken
// at its word.
func (p *Searcher) Price() float64 {
	if s := p.Model.Settings; p.Start != nil || len(s.Groups) == 1 && !s.AutoGroups {
		return 0
	}
	return tuning.ClusterPrice * math.Log(float64(p.Graph.Len()))
}

// byVotes reports whether φ is given, which makes the neighbours' votes the prior of a map in place of level sets.
func (p *Searcher) byVotes() bool { return !p.IsPanel() && !p.Model.Settings.AutoPhi }

// Map is a partition with its fit. It is a plain record, so a task can return it.
type Map struct {
	background.Solution
	// Mixing holds each place's probability of each cluster, in 255ths. It is nil for one cluster.
	Mixing []uint8
	Origin []int32 // the starting label that each cluster descends from
	// Cost is BorderCost and the clusters' prices, in units of log-likelihood.
	Cost, BorderCost float64
}

// Score is what the search maximises.
func (s *Map) Score() float64 { return s.LogMarginal - s.Cost }
