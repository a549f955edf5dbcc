// Package gwr is geographically weighted regression (Brunsdon, Fotheringham and Charlton, 1996):
// a kernel-weighted regression around each location, in any family.
package gwr

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/estimate"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/neighbor"
)

// Method is GWR.
type Method struct{}

// Check finds nothing: what can stop a fit shows only in its windows.
func (Method) Check(*method.Model, method.Data) error { return nil }

// Estimate returns the results of the fitted rows.
func (Method) Estimate(ctx context.Context, m *method.Model, fitted method.Data) (*method.Estimates, error) {
	return estimate.Fitted(ctx, m, fitted)
}

// Sound reports whether the model has a window, and each row its local fit.
func (Method) Sound(m *method.Model, fitted method.Data) bool {
	return len(m.Clusters) == 0 && (m.Window.Neighbors > 0 || m.Window.Bandwidth > 0) && m.SoundSurface(method.Rows(fitted))
}

// localChunk is the number of local regressions in one task.
const localChunk = 256

// localFitter runs kernel-weighted regressions. Each goroutine needs its own.
type localFitter struct {
	*method.Model
	sample *glm.Sample
	space  *neighbor.Space
	solver *glm.Solver
	group  glm.Group

	nearest, hits []neighbor.Hit
}

func newLocalFitter(m *method.Model, sample *glm.Sample, space *neighbor.Space) *localFitter {
	const tolerance = 1e-8
	solver := glm.NewSolver(sample)
	solver.Prior.Anchor, solver.Tolerance = m.Global.Beta, tolerance
	return &localFitter{Model: m, sample: sample, space: space, solver: solver}
}

// fit regresses on the gathered rows, leaving out one (or none, if negative).
// A window with no more rows than coefficients keeps the global fit.
func (f *localFitter) fit(w method.Window, without int32, start *glm.Params) (params *glm.Params, enough bool) {
	f.weigh(w, without)
	f.group.Params = f.Global
	if enough = len(f.group.Rows) > f.sample.Columns; enough {
		f.group.Params = start
		f.group.Params = f.solver.FitOwn(f.group)
	}
	return f.group.Params, enough
}

// localFits is a run of local regressions.
type localFits struct {
	Surface           *method.Surface
	Leverage          float64
	Sparse, Irregular int // windows with too few rows; with held or separated terms
}

// fitRange fits the window around places from..to, which are the fitted rows if own is set.
func (f *localFitter) fitRange(places *neighbor.Space, from, to int, own bool) localFits {
	p, contrasts := f.sample.Columns, f.Contrasts()
	fits := localFits{Surface: method.NewSurface(to-from, p)}
	for at := range to - from {
		f.gather(places.Point(from+at), f.Window)
		params, enough := f.fit(f.Window, -1, f.Global)
		copy(fits.Surface.Beta[at*p:], params.Beta)
		fits.Surface.Dispersion[at] = params.Dispersion
		standardErrors := fits.Surface.Errors[at*p : (at+1)*p]
		floats.AddConst(-1, standardErrors)
		if !enough {
			fits.Sparse++
			continue
		}
		row := int32(-1)
		if own {
			row = int32(from + at)
		}
		local := f.solver.InferLocal(f.group, row)
		fits.Leverage += local.Leverage
		irregular := local.Separated
		for k, contrast := range contrasts {
			if value := math.Sqrt(local.Variance(contrast.Weights)); !local.Held[contrast.Column] && method.Finite(value) {
				standardErrors[k] = value
			} else {
				irregular = true
			}
		}
		if irregular {
			fits.Irregular++
		}
	}
	return fits
}

// setSigma restates Gaussian fits under one σ for the whole map, which is what GWR assumes.
func setSigma(s *method.Surface, sigma, unbiased float64) {
	p := len(s.Errors) / len(s.Dispersion)
	for row, local := range s.Dispersion {
		floats.Scale(unbiased/local, s.Errors[row*p:(row+1)*p])
		s.Dispersion[row] = sigma
	}
}

// Fit chooses the window unless it is given, and fits one around each row.
func (Method) Fit(ctx context.Context, m *method.Model, data method.Data) (err error) {
	sample, n := m.Sample(data, nil), method.Rows(data)
	m.Anchor(sample)
	if m.Window = m.Settings.Window; m.Window.Neighbors > n {
		return fault.Config.Errorf("gwr neighbors is %d, but only %d rows are fitted", m.Window.Neighbors, n)
	}
	if m.Window.Neighbors == 0 && m.Window.Bandwidth == 0 {
		if m.Window, err = chooseWindow(ctx, m, sample, data.Space); err != nil {
			return err
		}
	}
	m.Window.Fixed = m.Window.Bandwidth > 0

	all := localFits{Surface: &method.Surface{}}
	err = task.Map(ctx, "local fits", (n+localChunk-1)/localChunk, func(_ context.Context, i int) (localFits, error) {
		return newLocalFitter(m, sample, data.Space).fitRange(data.Space, i*localChunk, min((i+1)*localChunk, n), true), nil
	}, func(_ int, fits localFits) error {
		s := all.Surface
		s.Beta, s.Errors = append(s.Beta, fits.Surface.Beta...), append(s.Errors, fits.Surface.Errors...)
		s.Dispersion = append(s.Dispersion, fits.Surface.Dispersion...)
		all.Leverage, all.Sparse, all.Irregular = all.Leverage+fits.Leverage, all.Sparse+fits.Sparse, all.Irregular+fits.Irregular
		return nil
	})
	if err != nil {
		return err
	}
	if all.Sparse == n {
		return fault.NoFit.Errorf("no gwr window holds more rows than the %d coefficients; widen it", sample.Columns)
	}
	if all.Sparse > 0 {
		m.Warn("%d gwr windows hold too few rows and show the global fit; widen the window or make it adaptive", all.Sparse)
	}
	if all.Irregular > 0 {
		m.Warn("in %d gwr windows a term is constant or separates the responses; a wider window would steady them", all.Irregular)
	}
	m.Surface = all.Surface
	describe(m, sample, all.Leverage)
	return nil
}

func describe(m *method.Model, sample *glm.Sample, leverage float64) {
	s, n, p := m.Surface, sample.Len(), sample.Columns
	logLik, deviance := 0.0, 0.0
	for row := range int32(n) {
		params := &glm.Params{Beta: s.Beta[int(row)*p:][:p], Dispersion: s.Dispersion[row]}
		deviance += sample.Deviance(row, sample.Mean(params.Beta, row), params.Dispersion)
		logLik += sample.RowLogDensity(params, row)
	}
	// Each local dispersion costs as much as one more local coefficient.
	dimension := leverage * m.Global.Dimension / float64(p)
	if sample.IsGaussian() {
		sigma := max(math.Sqrt(deviance/float64(n)), sample.SigmaFloor)
		setSigma(s, sigma, unbiasedSigma(sigma, n, leverage))
		logLik, dimension = -float64(n)*math.Log(sigma*math.Sqrt(2*math.Pi*math.E)), leverage+1
		for row := range int32(n) {
			logLik += math.Log(sample.Weight(row)) / 2
		}
	}
	m.Candidate = method.Candidate{Objective: logLik, Converged: true, Stop: method.FixedPoint, Iterations: 1}
	method.SetLikelihood(&m.Candidate, logLik, dimension, n)
}

func unbiasedSigma(sigma float64, rows int, leverage float64) float64 {
	return sigma * math.Sqrt(float64(rows)/max(float64(rows)-leverage, 1))
}

// Predict fits a window around each new row.
func (Method) Predict(ctx context.Context, m *method.Model, fitted, fresh method.Data) (*method.Estimates, error) {
	design, e := estimate.ForFresh(m, fresh)
	sample := m.Sample(fitted, nil)
	m.Anchor(sample)
	return e, task.Each(ctx, method.Rows(fresh), localChunk, func(from, to int) {
		fits := newLocalFitter(m, sample, fitted.Space).fitRange(fresh.Space, from, to, false)
		if sigma := m.Surface.Dispersion[0]; sample.IsGaussian() {
			setSigma(fits.Surface, sigma, unbiasedSigma(sigma, method.Rows(fitted), m.Candidate.Dimension-1))
		}
		w := estimate.NewWriter(m, design, e)
		for row := from; row < to; row++ {
			w.TakeSurface(fits.Surface, row, []int32{int32(row - from)}, []float64{1})
			w.Finish(row)
		}
	})
}
