// Package ensemble blends many clustered regressions with a smooth field for each term.
package ensemble

import (
	"context"

	"github.com/scrpipe/scrpipe/model/internal/inference/estimate"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/published/selection"
)

// Method is the ensemble of study version 1.
type Method struct{}

// Fit finds the partition that represents the ensemble on a map, then the blend.
func (Method) Fit(ctx context.Context, m *method.Model, data method.Data) error {
	a, err := selection.Fit(ctx, m, data)
	if err != nil {
		return err
	}
	return fitBlend(ctx, m, a)
}

// Check reports whether the rows can fill any candidate number of clusters.
func (Method) Check(m *method.Model, data method.Data) error {
	return selection.Check(m, data)
}

// Estimate returns the results of the fitted rows.
func (Method) Estimate(ctx context.Context, m *method.Model, fitted method.Data) (*method.Estimates, error) {
	return estimate.Fitted(ctx, m, fitted)
}

// Predict gives new rows the parameters of their fitted neighbours.
func (Method) Predict(ctx context.Context, m *method.Model, fitted, fresh method.Data) (*method.Estimates, error) {
	return estimate.FromNeighbours(ctx, m, fitted, fresh)
}

// Sound reports whether each row has a cluster and a place on the surface.
func (Method) Sound(m *method.Model, fitted method.Data) bool {
	rows := method.Rows(fitted)
	return len(m.Labels) == rows && len(m.Params) == len(m.Clusters) && m.SoundSurface(rows)
}
