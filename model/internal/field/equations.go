package field

import (
	"context"
	"math"
	"math/rand/v2"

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
}

// innovation sets out to what a row's parents leave unexplained in v.
func (q *equations) innovation(out, v []float64, at int) {
	l := &q.links[at]
	for k := range out {
		sum := v[q.order[at]*len(out)+k]
		for a, j := range l.rows[:l.count] {
			sum -= l.weights[a] * v[int(j)*len(out)+k]
		}
		out[k] = sum
	}
}

// spread adds a multiple of values to each of a row's parents in v.
func (l *link) spread(v, values []float64, sign float64) {
	for a, j := range l.rows[:l.count] {
		parent, weight := v[int(j)*len(values):][:len(values)], sign*l.weights[a]
		for k, value := range values {
			parent[k] += weight * value
		}
	}
}

func (q *equations) row(v []float64, i int) []float64 { return v[i*q.terms : (i+1)*q.terms] }

func (q *equations) multiply(out, v []float64) {
	scaled := make([]float64, q.terms)
	for at, i := range q.order {
		// Parents come earlier, so this row has had nothing spread to it yet.
		x, result := q.row(q.x, i), q.row(out, i)
		observed := q.weights[i] * floats.Dot(x, q.row(v, i))
		q.innovation(scaled, v, at)
		for k := range scaled {
			scaled[k] *= q.links[at].precision / q.variances[k]
			result[k] = scaled[k] + observed*x[k]
		}
		q.links[at].spread(out, scaled, -1)
	}
}

// precondition applies the inverse of (I-B)ᵀ(D/τ² + XᵀWX)(I-B), as Kündig and
// Sigrist (2025) propose: two triangular solves around one small inverse a row.
func (q *equations) precondition(out, v []float64) {
	copy(out, v)
	for at := len(q.order) - 1; at >= 0; at-- {
		q.links[at].spread(out, q.row(out, q.order[at]), 1)
	}
	for at, i := range q.order {
		l, x, z := &q.links[at], q.row(q.x, i), q.row(out, i)
		var along, leverage float64
		for k := range z {
			variance := q.variances[k] / l.precision
			along += x[k] * variance * z[k]
			leverage += x[k] * variance * x[k]
		}
		along *= q.weights[i] / (1 + q.weights[i]*leverage)
		for k := range z {
			sum := (z[k] - along*x[k]) * q.variances[k] / l.precision
			for a, j := range l.rows[:l.count] {
				sum += l.weights[a] * out[int(j)*len(z)+k]
			}
			z[k] = sum
		}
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
	scaled := make([]float64, q.terms)
	for at, i := range q.order {
		x, result := q.row(q.x, i), q.row(out, i)
		observed := math.Sqrt(q.weights[i]) * rng.NormFloat64()
		for k := range scaled {
			scaled[k] = math.Sqrt(q.links[at].precision/q.variances[k]) * rng.NormFloat64()
			result[k] = scaled[k] + observed*x[k]
		}
		q.links[at].spread(out, scaled, -1)
	}
}

// roughness returns vᵀQv for each term.
func (q *equations) roughness(v []float64) []float64 {
	sums, innovation := make([]float64, q.terms), make([]float64, q.terms)
	for at := range q.order {
		q.innovation(innovation, v, at)
		for k, value := range innovation {
			sums[k] += q.links[at].precision * value * value
		}
	}
	return sums
}
