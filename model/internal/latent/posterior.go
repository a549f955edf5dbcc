package latent

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
)

// Restore sets a fit's Eta from its coefficients, and gives the model the factor that goes with them.
// A row that is wholly set aside has no part in that factor, so new rows can ride along.
func (m *Model) Restore(ctx context.Context, fit *Fit) (err error) {
	m.extend(fit)
	if fit.Eta, err = m.Predictor(ctx, fit); err != nil {
		return err
	}
	f := &fitter{Model: m, Fit: *fit, logs: m.inherit(fit.Variances)}
	f.linearise(ctx)
	_, err = m.system.Solve(ctx, f.problem)
	return err
}

// Predictor returns each row's η, with its offset.
func (m *Model) Predictor(ctx context.Context, f *Fit) ([]float64, error) {
	eta, err := m.system.Evaluate(ctx, f.Coefficients, frontal.Probe{})
	for row := range eta {
		eta[row] += m.offset(f, int32(row))
	}
	return eta, err
}

// offset is the part of a row's η that is not in the system.
func (m *Model) offset(f *Fit, row int32) float64 {
	if f.Rests == nil {
		return m.Sample.Offset(row)
	}
	return m.Sample.Offset(row) + m.rest(f, m.Panel.Period[row])
}

// Covariance is the posterior covariance of some combinations of the coefficients, each of which fill writes.
func (m *Model) Covariance(
	count int, fill func(combination int, set func(coefficient int, weight float64)),
) *mat.SymDense {
	b := dense.New(m.Width(), count)
	for k := range count {
		fill(k, func(coefficient int, weight float64) { b.Row(coefficient)[k] += weight })
	}
	product, covariance := m.system.Covariance(b), mat.NewSymDense(count, nil)
	for i := range count {
		for j := range i + 1 {
			covariance.SetSym(j, i, product.Row(j)[i])
		}
	}
	return covariance
}

// CurveCovariance is the posterior covariance of a curve's coefficients.
func (m *Model) CurveCovariance(curve *Curve) *mat.SymDense {
	first := m.Start(Bend, curve.Column)
	return m.Covariance(curve.Width(), func(k int, set func(int, float64)) { set(first+k, 1) })
}

// LogBayesFactor is the log Bayes factor for a curve against a straight line. By the ratio of Savage and Dickey it is
// the prior's density at c = 0 over the posterior's: ĉᵀΣ⁻¹ĉ / 2 + log det(ΣΛ) / 2.
func (m *Model) LogBayesFactor(f *Fit, curve *Curve) float64 {
	first, width := m.Start(Bend, curve.Column), curve.Width()
	var factor mat.Cholesky
	if !factor.Factorize(m.CurveCovariance(curve)) {
		return 0
	}
	var solved mat.VecDense
	coefficients := mat.NewVecDense(width, f.Coefficients[first:first+width])
	// Variances that differ greatly make the matrix look ill-conditioned, though it is not once scaled.
	_ = factor.SolveVecTo(&solved, coefficients)
	twice := mat.Dot(coefficients, &solved) + factor.LogDet()
	for _, precision := range m.Precisions(f)[first : first+width] {
		twice += math.Log(precision)
	}
	return twice / 2
}
