package background

import (
	"context"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
	"github.com/scrpipe/scrpipe/neighbor"
)

// Pilot is the problem of every so many rows.
type Pilot struct {
	*Problem
	rows []int
}

// NewPilot keeps so many rows. It returns nil for a layer that needs none.
func (p *Problem) NewPilot(ctx context.Context, size int) (*Pilot, error) {
	const neighbours = 5
	n := p.Sample.Len()
	if n < tuning.ManyRows || p.IsPanel() {
		return nil, nil
	}
	rows := make([]int, size)
	for k := range rows {
		rows[k] = k * n / size
	}
	thin := p.Clone()
	thin.Sample, thin.Space, thin.Points = p.Sample.Subset(rows), p.Space.Subset(rows), glm.Pick(p.Points, rows)
	nearest := neighbor.Spec{Type: neighbor.KNN, K: neighbours}
	graph, _, err := neighbor.Build(ctx, nearest, neighbor.Sites{Space: thin.Space})
	if err != nil {
		return nil, err
	}
	thin.Graph, thin.Phi, thin.Global = graph.Symmetric(), 1, thin.Sample.Bind(p.Global)
	thin.Bounds = search.Bounds{}
	thin.Grid = p.Basis.Lay(thin.Points)
	return &Pilot{thin, rows}, nil
}

// warmUp gives a solution that has no clusters the variances and the dispersion of a fit to the pilot.
func (p *Problem) warmUp(ctx context.Context, s *Solution) error {
	thin, err := p.NewPilot(ctx, tuning.PilotRows)
	if thin == nil {
		return err
	}
	small := thin.Shrink(s)
	effort := Rough
	effort.Fixed = isFine // the pilot's rows lie too far apart to tell it from noise
	if _, err := thin.Refit(ctx, small, effort); err != nil {
		return err
	}
	s.Variances, s.Dispersion, s.OddShare = small.Variances, small.Dispersion, small.OddShare
	if s.Coefficients == nil {
		s.Eta, err = latent.New(p.Sample, p.Grid, small.Structure).Predictor(ctx, &small.Fit)
	}
	// With many times the rows, a field that the pilot used well will need finer functions.
	for column, functions := range s.Fields {
		if functions > 0 && functions == small.Fields[column] {
			share := thin.detail(small, column) * float64(p.Sample.Len()) / tuning.PilotRows
			for share > tuning.BusyDetail && p.refineField(s, column, p.searchLimit()) {
				share /= tuning.DetailDecay
			}
		}
	}
	return err
}

// Shrink returns a solution's part on the pilot's rows, with no more detail than they can use.
func (thin *Pilot) Shrink(s *Solution) *Solution {
	small := &Solution{Structure: latent.Structure{Curves: s.Curves, Spacing: s.Spacing}, Fit: s.Fit}
	for _, functions := range s.Fields {
		small.Fields = append(small.Fields, min(functions, tuning.FirstSurface))
	}
	if s.Count() > 1 {
		small.Clusters = latent.Grouping{Count: s.Count(), Labels: glm.Pick(s.Clusters.Labels, thin.rows)}
	}
	small.Eta, small.Outlier = glm.Pick(s.Eta, thin.rows), glm.Pick(s.Outlier, thin.rows)
	small.Held, small.Spared = glm.Pick(s.Held, thin.rows), glm.Pick(s.Spared, thin.rows)
	return small
}
