package spline

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestRoughnessIsTheSumOfSquaredCoefficients(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	values := make([]float64, 200)
	for i := range values {
		values[i] = rng.ExpFloat64()
	}
	b := New(values)
	beta, row, squares := make([]float64, b.Len()), make([]float64, b.Len()), 0.0
	for j := range beta {
		beta[j] = rng.NormFloat64()
		squares += beta[j] * beta[j]
	}
	f := func(x float64) (sum float64) {
		b.Fill(row, x)
		for j, z := range row {
			sum += beta[j] * z / b.Scale
		}
		return sum
	}
	// The range runs past both outer knots, where the spline must add nothing.
	const h = 1e-3
	roughness := 0.0
	for x := -2.0; x < b.Knots[len(b.Knots)-1]+2; x += h {
		roughness += h * math.Pow((f(x+h)-2*f(x)+f(x-h))/(h*h), 2)
	}
	if math.Abs(roughness/squares-1) > 1e-3 {
		t.Errorf("roughness %v, want %v", roughness, squares)
	}
}
