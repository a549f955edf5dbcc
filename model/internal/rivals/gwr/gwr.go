// Package gwr is geographically weighted regression (Brunsdon, Fotheringham and Charlton, 1996):
// a kernel-weighted regression around each location, in any family.
package gwr

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/inference/estimate"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/rivals/local"
)

// Method is GWR.
type Method struct{}

// Check compares the window with the rows. What else can stop a fit shows only in its windows.
func (Method) Check(m *method.Model, data method.Data) error {
	if neighbors, rows := m.Settings.Window.Neighbors, method.Rows(data); neighbors > rows {
		return fault.Config.Errorf("gwr neighbors is %d, but only %d rows are fitted", neighbors, rows)
	}
	return nil
}

func isScalable(m *method.Model) bool { return m.Settings.Window.Kernel == method.ScalableKernel }

// Fit chooses the window unless it is given, and fits one around each row.
func (code Method) Fit(ctx context.Context, m *method.Model, data method.Data) (err error) {
	if err := code.Check(m, data); err != nil {
		return err
	}
	sample, n := m.Sample(data, nil), method.Rows(data)
	m.Anchor(sample)
	if err := m.CheckGlobal(); err != nil {
		return err
	}
	m.Window = m.Settings.Window
	if isScalable(m) {
		return fitScalable(ctx, m, sample, data)
	}
	if m.Window.Neighbors == 0 && m.Window.Bandwidth == 0 {
		if m.Window, err = chooseWindow(ctx, m, sample, data.Space); err != nil {
			return err
		}
	}
	m.Window.Fixed = m.Window.Bandwidth > 0

	all := localFits{Surface: &method.Surface{}}
	err = task.Map(ctx, "local fits", (n+localChunk-1)/localChunk, func(_ context.Context, i int) (localFits, error) {
		fitter := newLocalFitter(m, sample, data.Space)
		return fitter.fitRange(data.Space, sample, i*localChunk, min((i+1)*localChunk, n)), nil
	}, func(_ int, fits localFits) error {
		all.append(fits)
		return nil
	})
	if err != nil {
		return err
	}
	if all.Sparse == n {
		return fault.NoFit.Errorf("no gwr window holds more rows than the %d coefficients; widen it", sample.Columns)
	}
	if all.Worst == glm.NotFinite {
		return method.Unusable("the regression in a gwr window", all.Worst)
	}
	if all.Sparse > 0 {
		m.Warn("%d gwr windows hold too few rows and show the global fit; widen the window or make it adaptive",
			all.Sparse)
	}
	if all.Irregular > 0 {
		m.Warn("in %d gwr windows a term is constant or separates the responses; a wider window would steady them",
			all.Irregular)
	}
	m.Surface = all.Surface
	describe(m, sample, all)
	if all.Unsolved > 0 {
		m.Candidate.Converged, m.Candidate.Stop = false, method.Unsolved
		m.Warn("%d gwr windows did not converge; at worst, one %s", all.Unsolved, all.Worst)
	}
	return nil
}

func describe(m *method.Model, sample *glm.Sample, fits localFits) {
	s, n, p := m.Surface, sample.Len(), sample.Columns
	logLik, deviance := 0.0, 0.0
	for row := range int32(n) {
		params := &glm.Params{Beta: s.Beta[int(row)*p:][:p], Dispersion: s.Dispersion[row]}
		deviance += sample.Deviance(row, sample.Mean(params.Beta, row), params.Dispersion)
		logLik += sample.RowLogDensity(params, row)
	}
	// Each local dispersion costs as much as one more local coefficient.
	dimension := fits.Leverage * m.Global.Dimension / float64(p)
	if sample.IsGaussian() {
		sigma := max(math.Sqrt(deviance/float64(n)), sample.SigmaFloor)
		setSigma(s, sample, 0, gaussianNoise(sigma, n, fits.Leverage))
		logLik, dimension = -float64(n)*math.Log(sigma*math.Sqrt(2*math.Pi*math.E)), fits.Leverage+1
		for row := range int32(n) {
			logLik += math.Log(sample.Weight(row)) / 2
		}
	}
	m.Candidate = method.Candidate{Objective: logLik, Converged: true, Stop: method.FixedPoint, Iterations: 1}
	method.SetLikelihood(&m.Candidate, logLik, dimension, n)
}

// setSigma restates Gaussian fits, from a sample's given row on, under one σ for the whole map,
// which is what GWR assumes.
func setSigma(s *method.Surface, sample *glm.Sample, first int, noise local.Noise) {
	p := len(s.Errors) / len(s.Dispersion)
	for at, own := range s.Dispersion {
		floats.Scale(noise.Sigma/own, s.Errors[at*p:(at+1)*p])
		if s.Variance != nil {
			s.Variance[at] = noise.Variance(sample, first+at, s.Variance[at]/(own*own))
		}
		s.Dispersion[at] = noise.Dispersion
	}
}

func gaussianNoise(sigma float64, rows int, leverage float64) local.Noise {
	return local.Noise{Dispersion: sigma, Sigma: sigma * math.Sqrt(float64(rows)/max(float64(rows)-leverage, 1))}
}

// Estimate returns the results of the fitted rows.
func (Method) Estimate(ctx context.Context, m *method.Model, fitted method.Data) (*method.Estimates, error) {
	if isScalable(m) {
		return method.Load[local.State](m.Own).Estimate(ctx, m, fitted)
	}
	return estimate.Fitted(ctx, m, fitted)
}

// Predict fits a window around each new row.
func (Method) Predict(ctx context.Context, m *method.Model, fitted, fresh method.Data) (*method.Estimates, error) {
	if isScalable(m) {
		return predictScalable(ctx, m, fitted, fresh)
	}
	design, e := estimate.ForFresh(m, fresh)
	sample := m.Sample(fitted, nil)
	m.Anchor(sample)
	return e, task.Each(ctx, method.Rows(fresh), localChunk, func(from, to int) {
		fits := newLocalFitter(m, sample, fitted.Space).fitRange(fresh.Space, design, from, to)
		if sample.IsGaussian() {
			noise := gaussianNoise(m.Surface.Dispersion[0], method.Rows(fitted), m.Candidate.Dimension-1)
			setSigma(fits.Surface, design, from, noise)
		}
		w := estimate.NewWriter(m, design, e)
		for row := from; row < to; row++ {
			w.TakeSurface(fits.Surface, row, []int32{int32(row - from)}, []float64{1})
			w.Finish(row)
		}
	})
}

// Sound reports whether the model has a window, and each row its local fit.
func (Method) Sound(m *method.Model, fitted method.Data) bool {
	rows := method.Rows(fitted)
	if isScalable(m) {
		own := method.Load[local.State](m.Own)
		return own != nil && own.Sound(m, fitted) && m.Window.Mixture != nil && m.Window.Neighbors > 0
	}
	return len(m.Clusters) == 0 && (m.Window.Neighbors > 0 || m.Window.Bandwidth > 0) && m.SoundSurface(rows)
}
