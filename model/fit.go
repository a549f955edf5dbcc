package model

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/clusters"
	"github.com/scrpipe/scrpipe/model/internal/design"
	"github.com/scrpipe/scrpipe/model/internal/method"
)

// WithWorkers limits the work of calls under the returned context to n goroutines.
// Below 1, as without it, there is one for each processor. No result depends on n.
func WithWorkers(ctx context.Context, n int) context.Context { return task.WithWorkers(ctx, n) }

// Fit estimates a model. Rows with no response must be left out, and given to [Model.Predict].
func Fit(ctx context.Context, data Data, s Settings) (*Model, error) {
	return fit(ctx, data.inner(), s)
}

func fit(ctx context.Context, data method.Data, s Settings) (*Model, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	line := chooseLine(s, data.Panel != nil)
	code, m := blank(s, line)
	if err := checkFit(m, data); err != nil {
		return nil, err
	}
	m.Design = design.New(data.Terms)
	m.Terms, m.SmoothTerms = m.Design.Names()
	if m.Clamps() {
		m.Design.TrimRanges(data.Terms)
	}
	settleWeights(m, data.Weights)
	if suspicion := suspectOffset(m, data); suspicion != "" {
		m.Warn("%s", suspicion)
	}
	if err := code.Fit(ctx, m, data); err != nil {
		return nil, err
	}
	if err := m.CheckGlobal(); err != nil {
		return nil, err
	}
	if !method.Finite(m.Candidate.LogLik) {
		return nil, fault.NoFit.Errorf(
			"the likelihood of the fit is not finite; look for extreme values in the response and the offset")
	}
	return publish(m, line), nil
}

// Estimate returns the results of the rows that the model was fitted on.
func (m *Model) Estimate(ctx context.Context, data Data) (*Estimates, error) {
	rows := data.inner()
	code, opened, err := m.openFor(rows)
	if err != nil {
		return nil, err
	}
	if err := checkObserved(opened, rows, opened.Line.Has(catalog.Graph)); err != nil {
		return nil, err
	}
	e, err := code.Estimate(ctx, opened, rows)
	return (*Estimates)(e), err
}

// Predict returns the results of rows that had no part in the fit. fitted is the
// data that the model was fitted on, and fresh.Graph links the new rows to it.
func (m *Model) Predict(ctx context.Context, fitted, fresh Data) (*Estimates, error) {
	e, err := m.predict(ctx, fitted.inner(), fresh.inner())
	return (*Estimates)(e), err
}

func (m *Model) predict(ctx context.Context, fitted, fresh method.Data) (*method.Estimates, error) {
	code, opened, err := m.openFor(fitted)
	if err != nil {
		return nil, err
	}
	fresh.Response = nil
	if err := checkFresh(opened, fresh); err != nil {
		return nil, err
	}
	// Where the fit is kept by cluster, only intervals need the fitted responses.
	if m.Settings.Interval > 0 || !opened.Line.Has(catalog.Clusters) {
		if err := checkObserved(opened, fitted, opened.Line.Has(catalog.Graph)); err != nil {
			return nil, err
		}
	}
	fresh.Weights = weightsOfFresh(fitted, fresh)
	return code.Predict(ctx, opened, fitted, fresh)
}

// weightsOfFresh lets new rows without a weight of their own count as typical ones.
func weightsOfFresh(fitted, fresh method.Data) []float64 {
	if fresh.Weights == nil && fitted.Weights != nil {
		return slices.Repeat([]float64{stat.Mean(fitted.Weights, nil)}, method.Rows(fresh))
	}
	return fresh.Weights
}

func checkFresh(m *method.Model, fresh method.Data) error {
	return errors.Join(checkShape(fresh, m.Line.Has(catalog.Graph)), checkTermCount(m, fresh))
}

// Bootstrap draws responses from the fit and refits labels and coefficients to
// each draw, on randomly reweighted links, with the number of clusters and λ as
// chosen. Its memory does not grow with the number of replicates.
// fresh, which may be nil, is as for [Model.Predict].
func (m *Model) Bootstrap(
	ctx context.Context, fitted Data, fresh *Data, replicates int, level float64,
) (*Uncertainty, error) {
	u, err := m.bootstrap(ctx, fitted.inner(), twin[*method.Data](fresh), replicates, level)
	return twin[*Uncertainty](u), err
}

func (m *Model) bootstrap(
	ctx context.Context, fitted method.Data, fresh *method.Data, replicates int, level float64,
) (*method.Uncertainty, error) {
	code, opened, err := m.openFor(fitted)
	if err != nil {
		return nil, err
	}
	bootstrapper, able := code.(method.Bootstrapper)
	if !able {
		return nil, unsupported(opened, "the bootstrap needs", catalog.Bootstrap)
	}
	if replicates < 2 || !(level > 0 && level < 1) {
		return nil, fault.Config.Errorf("the bootstrap needs at least 2 replicates and a level between 0 and 1")
	}
	if err := checkObserved(opened, fitted, true); err != nil {
		return nil, err
	}
	if fresh != nil {
		unobserved := *fresh
		unobserved.Response, fresh = nil, &unobserved
		if err := checkFresh(opened, unobserved); err != nil {
			return nil, err
		}
	}
	if err := checkTotals(opened.Settings, fitted); err != nil {
		return nil, err
	}
	return bootstrapper.Bootstrap(ctx, opened, fitted, fresh, replicates, level)
}

// AlignWith renumbers the clusters to agree with an earlier fit. previous holds
// each fitted row's earlier cluster number, or 0 where it has none. A cluster
// with no counterpart takes a number that the earlier fit did not use.
func (m *Model) AlignWith(previous []int) {
	code, opened, err := m.open()
	if err != nil || len(m.Clusters) == 0 || len(previous) != len(m.Labels) {
		return
	}
	order := clusters.Align(opened, previous)
	if reorderer, keeps := code.(method.Reorderer); keeps {
		reorderer.Reorder(opened, order)
	}
	*m = *publish(opened, m.State.Line)
}
