// Package mgwr is multiscale geographically weighted regression (Fotheringham, Yang
// and Kang, 2017): every term varies smoothly, in a window of its own size.
package mgwr

import (
	"context"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/rivals/local"
	"github.com/scrpipe/scrpipe/model/internal/rivals/mgwr/backfit"
)

// countRidge is the precision of a prior on a standardised coefficient's departure from the
// global one, on a log or logit scale. It keeps a window of zeros finite, and weighs as much as a tenth of one event.
const countRidge = 0.1

// Method is MGWR.
type Method struct{}

// Check compares the given windows with the terms and the rows.
func (Method) Check(m *method.Model, data method.Data) error {
	given, terms := m.Settings.TermNeighbors, len(data.Terms)+1
	if len(given) > 1 && len(given) != terms {
		names := []string{"intercept"}
		for _, term := range data.Terms {
			names = append(names, term.Name)
		}
		return fault.Config.Errorf("mgwr neighbors has %d values; give one for all terms, or %d: for %s",
			len(given), terms, strings.Join(names, ", "))
	}
	if rows := method.Rows(data); len(given) > 0 && slices.Max(given) > rows {
		return fault.Config.Errorf("mgwr neighbors holds %d, but only %d rows are fitted", slices.Max(given), rows)
	}
	return nil
}

func newFitter(m *method.Model, sample *glm.Sample, data method.Data, neighbors []int) *backfit.Fitter {
	ridge := countRidge
	if sample.IsGaussian() {
		ridge = 0
	}
	return backfit.New(data.Space, local.Design(m, data), neighbors, ridge)
}

// firstWindows returns each term's first window, and the terms whose windows the data choose.
func firstWindows(given []int, terms, rows int) (neighbors, free []int) {
	for term := range terms {
		size := 0
		if len(given) > 0 {
			size = given[min(term, len(given)-1)]
		}
		if size == 0 {
			size, free = backfit.FirstNeighbors(rows), append(free, term)
		}
		neighbors = append(neighbors, size)
	}
	return neighbors, free
}

// smoother tunes the free terms in turn, then solves for all. Only a Gaussian fit has a last pass that must be exact:
// in local scoring, the passes go on until they change nothing.
func smoother(f *backfit.Fitter, free []int, gaussian bool) local.Smoother {
	started := false
	return func(ctx context.Context, z, w []float64, tune bool) (pass local.Pass, err error) {
		f.SetResponse(z, w)
		if tune && len(free) > 0 && !started {
			// A term's window is judged on what the others leave, so they need a fit first.
			if _, _, err := f.Solve(ctx, true); err != nil {
				return pass, err
			}
			started = true
		}
		for k := 0; tune && k < len(free); k++ {
			changed, err := f.Tune(ctx, free[k])
			if err != nil {
				return pass, err
			}
			pass.Retuned = pass.Retuned || changed
		}
		pass.Leverage, pass.Solved, err = f.Solve(ctx, pass.Retuned || !gaussian)
		pass.Fitted = f.Fitted()
		return pass, err
	}
}

// backfitted is the result of the first stage.
type backfitted struct {
	Outcome   local.Outcome
	Neighbors []int
	Beta      []float64
}

// Fit chooses the windows that are not given, fits the coefficients, then finds their errors.
func (code Method) Fit(ctx context.Context, m *method.Model, data method.Data) error {
	if err := code.Check(m, data); err != nil {
		return err
	}
	sample := m.Sample(data, nil)
	m.Anchor(sample)
	if err := m.CheckGlobal(); err != nil {
		return err
	}
	neighbors, free := firstWindows(m.Settings.TermNeighbors, sample.Columns, sample.Len())
	f, limits := newFitter(m, sample, data, neighbors), local.Limits{
		Tolerance: m.Settings.Tolerance, Iterations: m.Settings.MaxIterations,
	}
	var outcome local.Outcome
	err := task.Map(ctx, "back-fitting", 1, func(ctx context.Context, _ int) (backfitted, error) {
		outcome, err := local.Score(ctx, m, sample, limits, smoother(f, free, sample.IsGaussian()))
		return backfitted{outcome, f.Neighbors, f.Beta}, err
	}, func(_ int, fit backfitted) error {
		outcome, f.Neighbors, f.Beta = fit.Outcome, fit.Neighbors, fit.Beta
		return nil
	})
	if err != nil {
		return err
	}
	f.SetResponse(local.Working(m, sample, outcome.Departure, outcome.Dispersion))
	inference, err := f.Infer(ctx, m.Settings.Seed)
	if err != nil {
		return err
	}
	outcome.Solved = outcome.Solved && inference.Converged
	fits := local.Fits{Beta: transpose(f.Beta, sample.Columns), Covariance: inference.Covariance}
	state, err := local.Finish(m, sample, fits, outcome, floats.Sum(inference.Freedom))
	if err != nil {
		return err
	}
	m.Own = method.Save(&state)
	for term, size := range f.Neighbors {
		m.Scales = append(m.Scales, method.Scale{Neighbors: size, EDF: inference.Freedom[term]})
	}
	warn(m, outcome)
	return nil
}

func warn(m *method.Model, o local.Outcome) {
	switch {
	case !o.Solved:
		m.Warn("mgwr's back-fitting did not converge: within their windows some terms nearly repeat each other; " +
			"widen the windows with mgwr.neighbors, or drop a term")
	case o.Stop == method.Cycle:
		m.Warn("mgwr's windows kept changing, and the last were kept; fix them with mgwr.neighbors")
	case o.Stop == method.IterationLimit:
		m.Warn("mgwr had not converged at iteration %d; raise max_iterations", o.Iterations)
	}
}

// transpose turns a table of the given number of rows about its diagonal.
func transpose(table []float64, rows int) []float64 {
	turned, columns := make([]float64, len(table)), len(table)/rows
	for at, value := range table {
		turned[at%columns*rows+at/columns] = value
	}
	return turned
}

// Estimate returns the results of the fitted rows.
func (Method) Estimate(ctx context.Context, m *method.Model, fitted method.Data) (*method.Estimates, error) {
	return method.Load[local.State](m.Own).Estimate(ctx, m, fitted)
}

// Predict regresses each term's partial residuals around the new rows. Errors come from the nearest fitted row.
func (Method) Predict(ctx context.Context, m *method.Model, fitted, fresh method.Data) (*method.Estimates, error) {
	state, sample := method.Load[local.State](m.Own), m.Sample(fitted, nil)
	var neighbors []int
	for _, scale := range m.Scales {
		neighbors = append(neighbors, scale.Neighbors)
	}
	beta, departure := local.Departures(m, sample)
	f := newFitter(m, sample, fitted, neighbors)
	f.Beta = transpose(beta, sample.Len())
	f.SetResponse(local.Working(m, sample, departure, state.Dispersion))
	byTerm, err := f.At(ctx, fresh.Space)
	if err != nil {
		return nil, err
	}
	nearest, err := local.Nearest(ctx, fitted, fresh)
	if err != nil {
		return nil, err
	}
	return state.Borrow(ctx, m, fresh, nearest, transpose(slices.Concat(byTerm...), sample.Columns))
}

// Sound reports whether each term has a window, and each row its fit.
func (Method) Sound(m *method.Model, fitted method.Data) bool {
	state := method.Load[local.State](m.Own)
	impossible := func(s method.Scale) bool { return s.Neighbors < 1 || s.Neighbors > method.Rows(fitted) }
	return state != nil && state.Sound(m, fitted) &&
		len(m.Scales) == len(m.Terms) && !slices.ContainsFunc(m.Scales, impossible)
}
