// Package stacked is the ensemble of version 2. It blends two accounts of how slopes vary over one kind of
// background, fuzzy clusters and smooth fields, in shares that follow their marginal likelihoods.
package stacked

import (
	"context"

	"github.com/scrpipe/scrpipe/model/internal/joint"
	"github.com/scrpipe/scrpipe/model/internal/method"
)

// Method is the ensemble.
type Method struct{ joint.Stored }

// Fit fits both parts from one background.
func (Method) Fit(ctx context.Context, m *method.Model, data method.Data) error {
	p := joint.NewProblem(m, data)
	c, err := p.FitClusters(ctx, true)
	if err != nil {
		return err
	}
	fields, err := p.Fields(ctx, c.Null)
	if err != nil {
		return err
	}
	saved := p.Describe(data, c.Found, c.Result)
	p.Blend(saved, c.Null, c.Result, fields)
	m.Own = method.Save(saved)
	return nil
}
