package levelset

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Moments sum up the rows of a weighted regression: the lower triangle of G = Σ w x xᵀ, row by row, and then
// b = Σ w x z. Their log-likelihood is bᵀδ − δᵀGδ / 2.
type Moments []float64

// NewMoments returns those of no rows.
func NewMoments(columns int) Moments { return make(Moments, columns*(columns+3)/2) }

// MomentsOf gathers sums of products of the columns, for j ≤ k. The column after the last is the response.
func MomentsOf(columns int, product func(j, k int) float64) Moments {
	m := NewMoments(columns)
	for k := range columns {
		for j := range k + 1 {
			m[k*(k+1)/2+j] = product(j, k)
		}
		m[len(m)-columns+k] = product(k, columns)
	}
	return m
}

// Unpack copies out G and b.
func (m Moments) Unpack(columns int) (*mat.SymDense, *mat.VecDense) {
	information := mat.NewSymDense(columns, nil)
	for k := range columns {
		for j := range k + 1 {
			information.SetSym(j, k, m[k*(k+1)/2+j])
		}
	}
	return information, mat.NewVecDense(columns, slices.Clone(m[len(m)-columns:]))
}

// Along returns the score bᵀδ and the information δᵀGδ in a direction.
func (m Moments) Along(delta []float64) (score, information float64) {
	for k, d := range delta {
		row := m[k*(k+1)/2:][:k+1]
		information += d * (2*floats.Dot(row, delta[:k+1]) - row[k]*d)
	}
	return floats.Dot(m[len(m)-len(delta):], delta), information
}

// shift takes xᵀδ from the response.
func (m Moments) shift(delta []float64) {
	b := m[len(m)-len(delta):]
	for k, d := range delta {
		row := m[k*(k+1)/2:][:k+1]
		b[k] -= floats.Dot(row, delta[:k+1])
		floats.AddScaled(b[:k], -d, row[:k])
	}
}

// regression is the posterior of δ under independent normal priors about zero.
type regression struct {
	mean, variances []float64
	// expected, times any rows' moments, is their expected log-likelihood.
	expected    Moments
	logMarginal float64
}

func regress(m Moments, priorVariances []float64) (r regression, err error) {
	columns := len(priorVariances)
	precision, score := m.Unpack(columns)
	factor, inverse := newBand(columns, columns), newBand(columns, columns)
	for j, variance := range priorVariances {
		copy(factor.upper(j), precision.RawSymmetric().Data[j*columns+j:])
		factor.upper(j)[0] += 1 / variance
		r.logMarginal -= math.Log(variance) / 2
	}
	logDet, err := factor.factorise()
	if err != nil {
		return r, err
	}
	r.mean = score.RawVector().Data
	factor.solve(r.mean)
	factor.invert(inverse)
	r.logMarginal += (floats.Dot(r.mean, m[len(m)-columns:]) - logDet) / 2
	r.expected = MomentsOf(columns, func(j, k int) float64 {
		if k == columns {
			return r.mean[j]
		}
		covariance := inverse.upper(j)[k-j]
		if j < k {
			return -covariance - r.mean[j]*r.mean[k]
		}
		r.variances = append(r.variances, covariance)
		return -(covariance + r.mean[j]*r.mean[j]) / 2
	})
	return r, nil
}
