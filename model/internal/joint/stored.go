package joint

import (
	"context"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/selection"
)

// Stored is all of a method but its Fit, for the methods that keep a [Saved].
type Stored struct{}

// Check reports whether the rows can fill any candidate number of clusters.
func (Stored) Check(m *method.Model, data method.Data) error {
	if s := m.Settings; data.Panel != nil && (s.Contiguous || s.MinTotal > 0) {
		return fault.Config.Errorf("contiguous and min_total do not work with a panel; " +
			"find the regions in one period or in the periods' sum, and give them as start")
	}
	return selection.Check(m, data)
}

// Estimate returns the results of the fitted rows.
func (Stored) Estimate(ctx context.Context, m *method.Model, fitted method.Data) (*method.Estimates, error) {
	return method.Load[Saved](m.Own).estimates(ctx, m, fitted, nil)
}

// Predict returns the results of new rows.
func (Stored) Predict(ctx context.Context, m *method.Model, fitted, fresh method.Data) (*method.Estimates, error) {
	if len(fitted.Response) != method.Rows(fitted) {
		return nil, fault.Data.Errorf("a model with a background needs the fitted rows' responses to predict")
	}
	return method.Load[Saved](m.Own).estimates(ctx, m, fitted, &fresh)
}

// Sound reports whether a stored state holds together.
func (Stored) Sound(m *method.Model, fitted method.Data) bool {
	return method.Load[Saved](m.Own).sound(m, fitted)
}

// Reorder follows a renumbering of the clusters.
func (Stored) Reorder(m *method.Model, order []int) {
	if s := method.Load[Saved](m.Own); s != nil && len(s.Index) == len(order) {
		s.reorder(order)
	}
}
