// Package joint fits clusters together with what they all share: a smooth surface, curved effects and
// hot spots. It sets odd rows aside, and shrinks the clusters toward each other.
//
// Package latent fits and judges a given partition. This package proposes the partitions, and keeps the one
// whose log marginal likelihood most exceeds the cost of describing its map.
package joint

import (
	"context"
	"math"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/lattice"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/mosaic"
	"github.com/scrpipe/scrpipe/model/internal/selection"
)

// Problem is the fitted rows, along a Hilbert curve. It is safe to read in parallel.
type Problem struct {
	selection.Arranged
	model  *method.Model
	places []int // the data's place at each position, as Order gives its row
	panel  latent.Panel
	start  []int32 // starting labels, or nil

	// A hasty search is one of many, and makes do with less. noSteps spares it the search without the surface.
	hasty, noSteps bool

	frame lattice.Frame
	basis *lattice.Basis
	grid  *lattice.Grid
}

// NewProblem arranges the data, and fits m.Global unless the model has it.
func NewProblem(m *method.Model, data method.Data) *Problem {
	p := &Problem{model: m}
	if data.Panel != nil {
		p.arrangePanel(data)
	} else {
		p.Arranged = selection.Arrange(m, data)
		p.places = p.Order
	}
	p.start = selection.StartLabels(data.Start, p.places)
	p.frame = lattice.NewFrame(data.Space.Cartesian())
	p.basis = lattice.NewBasis(p.frame, p.Points, mostFunctions(len(p.places)))
	p.grid = p.basis.Lay(byRow(p.Points, p.panel.Place))
	if m.Settings.AutoPhi {
		p.Phi = p.autoPhi()
	}
	return p
}

// autoPhi makes all of a row's links together worth as much as five neighbours are at φ = 1,
// which is about the least at which a border stops gathering noise.
func (p *Problem) autoPhi() float64 {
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

// Solution is a structure with its fit. It is a plain record, so a task can return it.
type Solution struct {
	latent.Structure
	latent.Fit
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
func (s *Solution) Score() float64 { return s.Evidence - s.Cost }

// Count is the number of clusters.
func (s *Solution) Count() int { return max(s.Clusters.Count, 1) }

// Efforts of a fit. A tolerance is a gain in log-likelihood.
var (
	brief    = latent.Options{Limit: 2, Tolerance: 0.5, Tune: true}
	bare     = latent.Options{Limit: 4, Tolerance: 0.5, Bare: true}
	rough    = latent.Options{Limit: 10, Tolerance: 0.5, Tune: true}
	thorough = latent.Options{Limit: 50, Tolerance: 0.25, Tune: true}
)

// refit fits a solution's structure from its state, and returns the model that holds the factor.
func (p *Problem) refit(ctx context.Context, s *Solution, effort latent.Options) (*latent.Model, error) {
	const usualRows = 4000 // beyond this, a gain that matters grows with the rows
	effort.Tolerance *= math.Max(1, float64(p.Sample.Len())/usualRows)
	effort.Robust = effort.Tune && p.model.Settings.Downweight
	m := latent.New(p.Sample, p.grid, s.Structure)
	fit, err := m.Fit(ctx, &s.Fit, effort)
	if err != nil {
		return nil, err
	}
	s.Fit = *fit
	return m, nil
}

// stage runs one piece of work as a task, so that a checkpoint keeps it.
func stage[T any](ctx context.Context, name string, work func(context.Context) (T, error)) (result T, err error) {
	err = task.Map(ctx, name, 1, func(ctx context.Context, _ int) (T, error) { return work(ctx) },
		func(_ int, value T) error {
			result = value
			return nil
		})
	return result, err
}
