// Package background chooses the parts of the latent model that all clusters share: how fine a surface, which
// curves, and which odd rows are a finding. It fits any given map over them, and knows nothing of searching for one.
package background

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/latent/lattice"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/published/selection"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// Problem is the fitted rows, along a Hilbert curve. It is safe to read in parallel.
type Problem struct {
	selection.Arranged
	Model  *method.Model
	Places []int // the data's place at each position, as Order gives its row
	Panel  latent.Panel

	Frame lattice.Frame
	Basis *lattice.Basis
	Grid  *lattice.Grid
}

// NewProblem arranges the data, and fits m.Global unless the model has it.
func NewProblem(m *method.Model, data method.Data) *Problem {
	p := &Problem{Model: m}
	if data.Panel != nil {
		p.arrangePanel(data)
	} else {
		p.Arranged = selection.Arrange(m, data)
		p.Places = p.Order
	}
	if m.Settings.Background.Areas {
		p.addOwnEffects(data)
	}
	p.Frame = lattice.NewFrame(data.Space.Cartesian())
	p.Basis = lattice.NewBasis(p.Frame, p.Points, mostFunctions(len(p.Places)))
	p.Grid = p.Basis.Lay(ByRow(p.Points, p.Panel.Place))
	if m.Settings.Background.Fine && !p.IsPanel() {
		p.link(data.Graph)
	}
	return p
}

// addOwnEffects gives Poisson and binomial rows an effect of their own. A single trial cannot show one.
func (p *Problem) addOwnEffects(data method.Data) {
	const openingNu = 10
	single := p.Model.Response.Trials && (data.Trials == nil || slices.Max(data.Trials) <= 1)
	if p.Sample.Family.Dispersed() || single {
		return
	}
	global := *p.Global
	global.Dispersion, p.Sample = openingNu, p.Sample.WithFamily(glm.WithOwnEffects(p.Sample.Family))
	p.Global = p.Sample.Bind(&global)
}

// Solution is a structure with its fit. It is a plain record, so a task can return it.
type Solution struct {
	latent.Structure
	latent.Fit
}

// Count is the number of clusters.
func (s *Solution) Count() int { return max(s.Clusters.Count, 1) }

// Efforts of a fit. A tolerance is a gain in log-likelihood.
var (
	Brief    = latent.Options{Limit: 2, Tolerance: 0.5, Tune: true}
	Rough    = latent.Options{Limit: 10, Tolerance: 0.5, Tune: true}
	Thorough = latent.Options{Limit: 50, Tolerance: 0.25, Tune: true, Final: true}
)

// Refit fits a solution's structure from its state, and returns the model that holds the factor.
func (p *Problem) Refit(ctx context.Context, s *Solution, effort latent.Options) (*latent.Model, error) {
	// Beyond the size of a pilot, a gain that matters grows with the rows.
	effort.Tolerance *= math.Max(1, float64(p.Sample.Len())/tuning.PilotRows)
	effort.Robust = effort.Tune && p.Model.Settings.Downweight
	m := latent.New(p.Sample, p.Grid, s.Structure)
	fit, err := m.Fit(ctx, &s.Fit, effort)
	if err != nil {
		return nil, err
	}
	s.Fit = *fit
	return m, nil
}

// Departure is a cluster's δ.
func (p *Problem) Departure(s *Solution, g int32) []float64 {
	if s.Count() == 1 {
		return make([]float64, p.Sample.Own)
	}
	return s.Coefficients[p.Sample.Columns+int(g)*p.Sample.Own:][:p.Sample.Own]
}

// Coefficients is a cluster's β + δ.
func (p *Problem) Coefficients(s *Solution, g int32) []float64 {
	beta := slices.Clone(s.Coefficients[:p.Sample.Columns])
	floats.Add(beta[:p.Sample.Own], p.Departure(s, g))
	return beta
}

// Labels gives each place's cluster.
func (p *Problem) Labels(s *Solution) []int32 {
	if s.Clusters.Labels == nil {
		return make([]int32, p.Graph.Len())
	}
	return s.Clusters.Labels
}

// Clone returns a copy whose sample, graph and seed can be replaced.
func (p *Problem) Clone() *Problem {
	other, rows := *p, *p.Problem
	other.Problem = &rows
	return &other
}
