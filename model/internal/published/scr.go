// Package published is version 1, spatially clustered regression and its fuzzy form (Sugasawa and Murakami, 2021):
// one partition of the rows, with a regression in each cluster.
package published

import (
	"context"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/inference/bootstrap"
	"github.com/scrpipe/scrpipe/model/internal/inference/estimate"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
	"github.com/scrpipe/scrpipe/model/internal/published/selection"
)

// Method is SCR, or SFCR where its line in the table is Fuzzy.
type Method struct{}

// Fit searches for the partition.
func (Method) Fit(ctx context.Context, m *method.Model, data method.Data) error {
	_, err := selection.Fit(ctx, m, data)
	return err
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

// Sound reports whether each row has a cluster, and each cluster its parameters.
func (Method) Sound(m *method.Model, fitted method.Data) bool {
	return len(m.Labels) == method.Rows(fitted) && len(m.Params) == len(m.Clusters) && m.Surface == nil
}

// Bootstrap refits labels and coefficients to responses that are drawn from the fit.
func (c Method) Bootstrap(
	ctx context.Context, m *method.Model, fitted method.Data, fresh *method.Data, replicates int, level float64,
) (*method.Uncertainty, error) {
	truth, err := c.Estimate(ctx, m, fitted)
	if err != nil {
		return nil, err
	}
	a := selection.Arrange(m, fitted)
	start := a.FromLabels(glm.Pick(m.Labels, a.Order), len(m.Clusters))
	start.Params = m.Params
	plan := bootstrap.Plan{
		Model: m, Fitted: fitted, Fresh: fresh, Truth: truth, Order: a.Order, Sharpness: a.Phi * a.Delta,
	}
	if fresh != nil {
		if plan.Predicted, err = c.Predict(ctx, m, fitted, *fresh); err != nil {
			return nil, err
		}
	}
	plan.Refit = func(ctx context.Context, index int) (bootstrap.Replicate, error) {
		p := *a.Problem
		rng := search.Random(p.Seed, "bootstrap", index)
		p.Sample = p.Sample.WithResponse(bootstrap.Draw(rng, p.Sample, truth, a.Order))
		p.Global = p.Sample.Bind(p.Global)
		// Fixed weights would pull every replicate to the borders that the fit has, right or wrong.
		p.Graph = search.Reweigh(p.Graph, rng)

		t, err := p.Settle(ctx, start)
		if err == nil && m.Line.Has(catalog.Fuzzy) {
			t, err = p.Fuzzy(ctx, t)
		}
		if err != nil {
			return bootstrap.Replicate{}, err
		}
		return bootstrap.NewReplicate(&p, t), nil
	}
	return bootstrap.Run(ctx, plan, replicates, level)
}
