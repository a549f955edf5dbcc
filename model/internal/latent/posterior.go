package latent

import (
	"context"
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
)

// Restore sets a fit's Eta from its coefficients, and gives the model the factor that goes with them.
// A row that is wholly set aside has no part in that factor, so new rows can ride along.
func (m *Model) Restore(ctx context.Context, fit *Fit) (err error) {
	m.extend(fit)
	m.doubt = fit.Doubt
	if fit.Eta, err = m.Predictor(ctx, fit); err != nil {
		return err
	}
	f := m.newFitter(fit, Options{})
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
	floats.Add(eta[:len(f.Fine)], f.Fine)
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
			sum := product.Row(j)[i]
			for column, extra := range m.doubt {
				sum += extra * b.Row(column)[i] * b.Row(column)[j]
			}
			covariance.SetSym(j, i, sum)
		}
	}
	return covariance
}

// FieldMean writes the mean of a slope's field over the fitted rows as a
// combination of the coefficients. It is nil for a slope that has no field.
func (m *Model) FieldMean(column int) []float64 {
	if m.Start(Field, column) < 0 {
		return nil
	}
	probe := m.Probe(func(kind Kind, of int) bool { return kind == Field && of == column })
	probe.Covariates = make([]float64, m.Sample.Columns)
	probe.Covariates[column] = 1
	mean := m.system.ColumnSums(probe, m.grid.Fitted)
	for j := range mean {
		mean[j] /= float64(m.grid.Fitted)
	}
	return mean
}

// CurveCovariance is the posterior covariance of a curve's coefficients.
func (m *Model) CurveCovariance(curve *Curve) *mat.SymDense {
	first := m.Start(Bend, curve.Column)
	return m.Covariance(curve.Width(), func(k int, set func(int, float64)) { set(first+k, 1) })
}

// LogBayesFactor is the log Bayes factor for a curve against a straight line.
func (m *Model) LogBayesFactor(f *Fit, curve *Curve) (float64, error) {
	return m.logBayesFactor(f, m.Start(Bend, curve.Column), curve.Width())
}

// logBayesFactor weighs a run of coefficients against their being 0. By the ratio of Savage and Dickey it is
// the prior's density at c = 0 over the posterior's: ĉᵀΣ⁻¹ĉ / 2 + log det(ΣΛ) / 2.
func (m *Model) logBayesFactor(f *Fit, first, width int) (float64, error) {
	// In units of their priors the coefficients have the covariance ΣΛ, however far their variances differ.
	precisions, scaled := m.Precisions(f)[first:], mat.NewVecDense(width, nil)
	covariance := m.Covariance(width, func(k int, set func(int, float64)) {
		set(first+k, math.Sqrt(precisions[k]))
		scaled.SetVec(k, math.Sqrt(precisions[k])*f.Coefficients[first+k])
	})
	var factor mat.Cholesky
	var solved mat.VecDense
	if !factor.Factorize(covariance) || factor.SolveVecTo(&solved, scaled) != nil {
		return 0, errFactor("the covariance of a term")
	}
	return (mat.Dot(scaled, &solved) + factor.LogDet()) / 2, nil
}

// unresolved returns a function for the prior variance of the surface's functions that a new row lacks. The basis
// has none where there were no places, yet the level is as rough in a gap as anywhere. What the
// fitted rows lack on average has already counted as noise.
func (m *Model) unresolved(f *Fit) func(row int) float64 {
	var variances []float64
	for _, v := range f.Variances {
		if v.Kind == Field && v.Column == 0 && !f.Format2 {
			variances = append(variances, make([]float64, max(v.Level+1-len(variances), 0))...)
			variances[v.Level] = m.unit(f.Dispersion) * math.Exp(v.Log)
		}
	}
	lacking := func(row int) (sum float64) {
		for level, variance := range variances {
			sum += variance * m.grid.Lacking(row, level, m.Fields[0])
		}
		return sum
	}
	usual := sync.OnceValue(func() (mean float64) {
		for row := range m.grid.Fitted {
			mean += lacking(row) / float64(m.grid.Fitted)
		}
		return mean
	})
	return func(row int) float64 { return max(lacking(row)-usual(), 0) }
}
