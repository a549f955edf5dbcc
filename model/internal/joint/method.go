package joint

import (
	"context"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model/answer"
	"github.com/scrpipe/scrpipe/model/internal/inference"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/published/selection"
)

// SCR is spatially clustered regression over a background, or SFCR where its line in the table is Fuzzy.
type SCR struct{ stored }

// Fit finds the background, and then the clusters that earn their place against it.
func (SCR) Fit(ctx context.Context, m *method.Model, data method.Data) error {
	p := NewProblem(m, data)
	c, err := p.FitClusters(ctx, m.Line.Has(catalog.Fuzzy))
	if err == nil {
		err = p.allowForDoubt(ctx, c.Result)
	}
	if err != nil {
		return err
	}
	m.Own = method.Save(p.describe(data, c.Found, c.Result))
	return p.warnOfConfounding(ctx)
}

// Ensemble blends two accounts of how slopes vary over one kind of background, fuzzy
// clusters and smooth fields, in shares that follow their marginal likelihoods.
type Ensemble struct{ stored }

// Fit fits both parts from one background.
func (Ensemble) Fit(ctx context.Context, m *method.Model, data method.Data) error {
	p := NewProblem(m, data)
	c, err := p.FitClusters(ctx, true)
	if err != nil {
		return err
	}
	fields, err := p.Fields(ctx, c.Null)
	for _, part := range []*Result{c.Result, fields} {
		if err == nil {
			err = p.allowForDoubt(ctx, part)
		}
	}
	if err != nil {
		return err
	}
	saved := p.describe(data, c.Found, c.Result)
	p.blend(saved, c.Null, c.Result, fields)
	m.Own = method.Save(saved)
	return p.warnOfConfounding(ctx)
}

// stored is all of a method but its Fit.
type stored struct{}

// Check reports whether the rows can fill any candidate number of clusters.
func (stored) Check(m *method.Model, data method.Data) error {
	if s := m.Settings; data.Panel != nil && (s.Contiguous || s.MinTotal > 0) {
		return fault.Config.Errorf("contiguous and min_total do not work with a panel; " +
			"find the regions in one period or in the periods' sum, and give them as start")
	}
	return selection.Check(m, data)
}

// Estimate returns the results of the fitted rows.
func (stored) Estimate(ctx context.Context, m *method.Model, fitted method.Data) (*method.Estimates, error) {
	return method.Load[inference.Posterior](m.Own).Estimates(ctx, m, fitted, nil)
}

// Predict returns the results of new rows.
func (stored) Predict(ctx context.Context, m *method.Model, fitted, fresh method.Data) (*method.Estimates, error) {
	if len(fitted.Response) != method.Rows(fitted) {
		return nil, fault.Data.Errorf("a model with a background needs the fitted rows' responses to predict")
	}
	return method.Load[inference.Posterior](m.Own).Estimates(ctx, m, fitted, &fresh)
}

// Answer gives the risks, hot spots, effects, changes and totals.
func (stored) Answer(ctx context.Context, m *method.Model, rows method.Inquiry) (*answer.Answers, error) {
	return method.Load[inference.Posterior](m.Own).Answer(ctx, m, rows)
}

// Sound reports whether a stored state holds together.
func (stored) Sound(m *method.Model, fitted method.Data) bool {
	return method.Load[inference.Posterior](m.Own).Sound(m, fitted)
}

// Reorder follows a renumbering of the clusters.
func (stored) Reorder(m *method.Model, order []int) {
	if s := method.Load[inference.Posterior](m.Own); s != nil && len(s.Index) == len(order) {
		s.Reorder(order)
	}
}
