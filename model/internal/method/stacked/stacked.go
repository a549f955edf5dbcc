// Package stacked is the ensemble of version 2. It blends two accounts of how slopes vary over one kind of
// background, fuzzy clusters and smooth fields, in the shares that predict held-out rows best.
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
	null, err := p.Background(ctx)
	if err != nil {
		return err
	}
	found, err := p.FindClusters(ctx, null)
	if err != nil {
		return err
	}
	clustered, err := p.Finish(ctx, found.Best, true)
	if err != nil {
		return err
	}
	fields, err := p.Fields(ctx, null)
	if err != nil {
		return err
	}
	saved := p.Describe(data, found, clustered)
	p.Blend(saved, null, clustered, fields)
	m.Own = method.Save(saved)
	return nil
}
