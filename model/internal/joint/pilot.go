package joint

import (
	"context"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/search"
	"github.com/scrpipe/scrpipe/neighbor"
)

// A large layer first tries things on an even sample of its rows, to spare rounds on all of them.
const (
	pilotRows = 4000
	manyRows  = 3 * pilotRows
)

// pilot is the problem of every so many rows.
type pilot struct {
	*Problem
	rows []int
}

// newPilot returns nil for a layer that needs none.
func (p *Problem) newPilot(ctx context.Context) (*pilot, error) {
	const neighbours = 5
	n := p.Sample.Len()
	if n < manyRows || p.isPanel() {
		return nil, nil
	}
	rows := make([]int, pilotRows)
	for k := range rows {
		rows[k] = k * n / pilotRows
	}
	thin, problem := *p, *p.Problem
	thin.Problem = &problem
	thin.Sample, thin.Space, thin.Points = p.Sample.Subset(rows), p.Space.Subset(rows), glm.Pick(p.Points, rows)
	nearest := neighbor.Spec{Type: neighbor.KNN, K: neighbours}
	graph, _, err := neighbor.Build(ctx, nearest, neighbor.Sites{Space: thin.Space})
	if err != nil {
		return nil, err
	}
	thin.Graph, thin.Phi, thin.Global = graph.Symmetric(), 1, thin.Sample.Bind(p.Global)
	thin.Bounds = search.Bounds{}
	thin.grid = p.basis.Lay(thin.Points)
	return &pilot{&thin, rows}, nil
}

// warmUp gives a solution that has no clusters the variances and the dispersion of a fit to the pilot.
func (p *Problem) warmUp(ctx context.Context, s *Solution) error {
	thin, err := p.newPilot(ctx)
	if thin == nil {
		return err
	}
	small := thin.shrink(s)
	if _, err := thin.refit(ctx, small, rough); err != nil {
		return err
	}
	s.Variances, s.Dispersion, s.OddShare = small.Variances, small.Dispersion, small.OddShare
	if s.Coefficients == nil {
		s.Eta, err = latent.New(p.Sample, p.grid, small.Structure).Predictor(ctx, &small.Fit)
	}
	// With many times the rows, a field that the pilot used well will need finer functions.
	for column, functions := range s.Fields {
		if functions > 0 && functions == small.Fields[column] {
			share := thin.detail(small, column) * float64(p.Sample.Len()) / pilotRows
			for share > busyDetail && p.refineField(s, column, p.searchLimit()) {
				share /= detailDecay
			}
		}
	}
	return err
}

// detailDecay is about how much less the data use each rung's functions than the last one's, on a rough surface.
const detailDecay = 8

// shrink returns a solution's part on the pilot's rows, with no more detail than they can use.
func (thin *pilot) shrink(s *Solution) *Solution {
	small := &Solution{Structure: latent.Structure{Curves: s.Curves, Ridge: s.Ridge}, Fit: s.Fit}
	for _, functions := range s.Fields {
		small.Fields = append(small.Fields, min(functions, firstSurface))
	}
	if s.Count() > 1 {
		small.Clusters = latent.Grouping{Count: s.Count(), Labels: glm.Pick(s.Clusters.Labels, thin.rows)}
	}
	small.Eta, small.Outlier = glm.Pick(s.Eta, thin.rows), glm.Pick(s.Outlier, thin.rows)
	small.Held, small.Spared = glm.Pick(s.Held, thin.rows), glm.Pick(s.Spared, thin.rows)
	return small
}

// stepsMayHelp reports whether, on the pilot, a search without the surface betters the best solution so far.
func (p *Problem) stepsMayHelp(ctx context.Context, null, best *Solution) (bool, error) {
	thin, err := p.newPilot(ctx)
	if thin == nil || p.onlyVotes() || p.bounded() {
		return true, err
	}
	small, rival := thin.shrink(null), thin.shrink(best)
	for _, s := range []*Solution{small, rival} {
		if _, err := thin.refit(ctx, s, brief); err != nil {
			return false, err
		}
	}
	q, err := thin.withoutSurface(ctx, small)
	if err != nil {
		return false, err
	}
	steps, err := thin.searchVotes(ctx, q, small, nil, thin.limit(firstLimit), rival.Evidence)
	return err == nil && steps.Count() > 1 && steps.promise() > rival.Evidence, err
}
