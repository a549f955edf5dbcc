// Package layered is SCR and SFCR in version 2: clusters laid over a background that they all share.
package layered

import (
	"context"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model/internal/bootstrap"
	"github.com/scrpipe/scrpipe/model/internal/joint"
	"github.com/scrpipe/scrpipe/model/internal/method"
)

// Method is SCR, or SFCR where its line in the table is Fuzzy.
type Method struct{ joint.Stored }

// Fit finds the background, and then the clusters that earn their place against it.
func (Method) Fit(ctx context.Context, m *method.Model, data method.Data) error {
	p := joint.NewProblem(m, data)
	c, err := p.FitClusters(ctx, m.Line.Has(catalog.Fuzzy))
	if err != nil {
		return err
	}
	m.Own = method.Save(p.Describe(data, c.Found, c.Result))
	return nil
}

// Bootstrap refits the background, labels and coefficients to responses that are drawn from the fit.
func (l Method) Bootstrap(
	ctx context.Context, m *method.Model, fitted method.Data, fresh *method.Data, replicates int, level float64,
) (_ *method.Uncertainty, err error) {
	if fitted.Panel != nil {
		return nil, fault.Config.Errorf("the bootstrap does not work with a panel, " +
			"whose standard errors already allow for its places' effects")
	}
	plan := bootstrap.Plan{Model: m, Fitted: fitted, Fresh: fresh, Sharpness: m.Common.Phi * m.Settings.Delta}
	if plan.Truth, err = l.Estimate(ctx, m, fitted); err != nil {
		return nil, err
	}
	if fresh != nil {
		if plan.Predicted, err = l.Predict(ctx, m, fitted, *fresh); err != nil {
			return nil, err
		}
	}
	plan.Order, plan.Refit = method.Load[joint.Saved](m.Own).Replicator(m, fitted, plan.Truth)
	return bootstrap.Run(ctx, plan, replicates, level)
}
