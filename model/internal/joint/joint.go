// Package joint is version 2's methods, which fit clusters jointly with the background that they share. It drives
// three steps: package background fits one cluster, package partition searches for a map, and the best map is
// fitted to the end here. Package inference reads the answers off the result.
package joint

import (
	"context"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/latent/background"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/partition"
)

// Problem is the fitted rows, with the search for their map.
type Problem struct{ *partition.Searcher }

// NewProblem arranges the data, and fits m.Global unless the model has it.
func NewProblem(m *method.Model, data method.Data) *Problem {
	return &Problem{partition.NewSearcher(background.NewProblem(m, data), data.Start)}
}

// Clustered is the background alone, the search for clusters against it, and the finished best of that search.
type Clustered struct {
	Null   *partition.Map
	Found  partition.Search
	Result *Result
}

// FitClusters takes those three steps. If fuzzy is set, each row's coefficients mix those of the clusters.
func (p *Problem) FitClusters(ctx context.Context, fuzzy bool) (c Clustered, err error) {
	null, err := p.FitOneCluster(ctx)
	if err != nil {
		return c, err
	}
	c.Null = &partition.Map{Solution: *null}
	if c.Found, err = p.FindClusters(ctx, c.Null); err != nil {
		return c, err
	}
	c.Result, err = p.finish(ctx, c.Found.Best, fuzzy)
	return c, err
}

// Fields fits the background with a smooth field for each slope in place of clusters.
func (p *Problem) Fields(ctx context.Context, null *partition.Map) (*Result, error) {
	return task.One(ctx, "fields", func(ctx context.Context) (*Result, error) {
		r := &Result{Map: *null}
		m, err := p.FitFields(ctx, &r.Solution)
		if err != nil {
			return nil, err
		}
		return r, p.measure(ctx, m, r)
	})
}
