package field

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// equations are (Q/τ² + XᵀWX)β = b for all surfaces at once. Q is the prior's
// precision, (I-B)ᵀD(I-B). Vectors hold each row's terms side by side.
type equations struct {
	*Prior
	ctx       context.Context // ends a solution early
	terms     int
	x         []float64 // the design
	weights   []float64 // of each row's observation
	variances []float64 // τ² of each term
	scaled    []float64 // room for one vector
}

// innovation sets out to what a row's parents leave unexplained in v.
func (q *equations) innovation(out, v []float64, at int) {
	copy(out, q.row(v, q.sweep[at]))
	q.parents(at).addTo(out, v, -1, forward)
}

func (q *equations) row(v []float64, i int) []float64 { return v[i*q.terms : (i+1)*q.terms] }

func (q *equations) multiply(out, v []float64) {
	for at, i := range q.sweep {
		scaled := q.row(q.scaled, i)
		q.innovation(scaled, v, at)
		for k := range scaled {
			scaled[k] *= q.precisions[i] / q.variances[k]
		}
	}
	q.combine(out, func(i int) float64 { return q.weights[i] * floats.Dot(q.row(q.x, i), q.row(v, i)) })
}

// combine sets out to (I−B)ᵀ scaled + Xᵀ observed.
func (q *equations) combine(out []float64, observed func(row int) float64) {
	for i := range q.weights {
		x, scaled, result, value := q.row(q.x, i), q.row(q.scaled, i), q.row(out, i), observed(i)
		for k := range result {
			result[k] = scaled[k] + value*x[k]
		}
	}
	for at, i := range q.sweep {
		q.children(at).addTo(q.row(out, i), q.scaled, -1, forward)
	}
}

// precondition applies the inverse of (I-B)ᵀ(D/τ² + XᵀWX)(I-B), as Kündig and
// Sigrist (2025) propose: two triangular solves around one small inverse a row.
func (q *equations) precondition(out, v []float64) {
	copy(out, v)
	for at, i := range slices.Backward(q.sweep) {
		q.children(at).addTo(q.row(out, i), out, 1, backward)
	}
	for i, precision := range q.precisions {
		x, z := q.row(q.x, i), q.row(out, i)
		var along, leverage float64
		for k := range z {
			variance := q.variances[k] / precision
			along += x[k] * variance * z[k]
			leverage += x[k] * variance * x[k]
		}
		along *= q.weights[i] / (1 + q.weights[i]*leverage)
		for k := range z {
			z[k] = (z[k] - along*x[k]) * q.variances[k] / precision
		}
	}
	for at, i := range q.sweep {
		q.parents(at).addTo(q.row(out, i), out, 1, forward)
	}
}

// solve improves v by preconditioned conjugate gradients (Hestenes and Stiefel, 1952), and reports
// whether the error's energy, which is in units of log-likelihood, fell to the tolerance.
func (q *equations) solve(v, b []float64, tolerance float64) (solved bool) {
	const maxSteps = 500 // the preconditioner needs some tens
	residual, z, product := make([]float64, len(v)), make([]float64, len(v)), make([]float64, len(v))
	q.multiply(product, v)
	floats.SubTo(residual, b, product)
	direction, energy := make([]float64, len(v)), 1.0
	for step := 0; step < maxSteps && q.ctx.Err() == nil; step++ {
		q.precondition(z, residual)
		next := floats.Dot(residual, z)
		if !(next > tolerance) {
			return next <= tolerance
		}
		floats.AddScaledTo(direction, z, next/energy, direction)
		energy = next
		q.multiply(product, direction)
		length := energy / floats.Dot(direction, product)
		floats.AddScaled(v, length, direction)
		floats.AddScaled(residual, -length, product)
	}
	return false
}

// noise fills out with a draw whose covariance is the equations' own matrix:
//
//	(I−B)ᵀ D^½ z₁ / τ + Xᵀ W^½ z₂
func (q *equations) noise(out []float64, rng *rand.Rand) {
	observed := make([]float64, len(q.order))
	for _, i := range q.order {
		observed[i] = math.Sqrt(q.weights[i]) * rng.NormFloat64()
		for k := range q.terms {
			q.row(q.scaled, i)[k] = math.Sqrt(q.precisions[i]/q.variances[k]) * rng.NormFloat64()
		}
	}
	q.combine(out, func(i int) float64 { return observed[i] })
}

// roughness returns vᵀQv for each term.
func (q *equations) roughness(v []float64) []float64 {
	sums, innovation := make([]float64, q.terms), make([]float64, q.terms)
	for _, i := range q.order {
		q.innovation(innovation, v, q.position[i])
		for k, value := range innovation {
			sums[k] += q.precisions[i] * value * value
		}
	}
	return sums
}
