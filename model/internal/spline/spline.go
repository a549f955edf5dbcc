// Package spline builds natural cubic splines in mixed-model form: beside the
// straight line, columns whose sum of squared coefficients is proportional to
// the roughness ∫f″². Beyond the outer knots every column is linear.
package spline

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// LeastValues is the fewest distinct values that can carry a curve.
const LeastValues = 5

const mostKnots = 12

// Basis is the wiggly part of a spline.
type Basis struct {
	Knots []float64 `json:"knots"`
	// Lines holds the intercept and slope that are taken out of each column.
	Lines [][2]float64 `json:"lines"`
	// Scale gives the columns a total variance of 1 over the fitted rows.
	Scale float64 `json:"scale"`
}

// Distinct returns the sorted distinct values.
func Distinct(values []float64) []float64 {
	return slices.Compact(slices.Sorted(slices.Values(values)))
}

// New places knots at quantiles of the distinct values, closer toward the ends,
// where even quantiles would leave long tails bare. With fewer than three values
// the basis has no columns.
func New(values []float64) *Basis {
	distinct := Distinct(values)
	count := min(mostKnots, len(distinct))
	b := &Basis{Scale: 1}
	if count < 3 {
		return b
	}
	for k := range count {
		share := (1 - math.Cos(math.Pi*float64(k)/float64(count-1))) / 2
		b.Knots = append(b.Knots, distinct[int(math.Round(share*float64(len(distinct)-1)))])
	}
	b.Knots = slices.Compact(b.Knots)
	b.Lines = make([][2]float64, len(b.Knots)-2)

	columns := make([][]float64, b.Len())
	row := make([]float64, b.Len())
	for _, x := range values {
		b.Fill(row, x)
		for j, z := range row {
			columns[j] = append(columns[j], z)
		}
	}
	variance := 0.0
	for j, column := range columns {
		intercept, slope := stat.LinearRegression(values, column, nil, false)
		b.Lines[j] = [2]float64{intercept, slope}
		floats.AddScaled(column, -slope, values)
		variance += stat.PopVariance(column, nil)
	}
	b.Scale = 1 / math.Sqrt(variance)
	return b
}

// Len is the number of columns.
func (b *Basis) Len() int { return len(b.Lines) }

// Fill writes the columns' values at x.
//
// Column j starts as the function whose second derivative is the hat on knots
// j..j+2. The hats' Gram matrix is tridiagonal, so one pass of its Cholesky
// factor makes the penalty the identity.
func (b *Basis) Fill(out []float64, x float64) {
	var previous, diagonal float64
	for j, line := range b.Lines {
		left, middle, right := b.Knots[j], b.Knots[j+1], b.Knots[j+2]
		below := 0.0
		if j > 0 {
			below = (middle - left) / 6 / diagonal
		}
		diagonal = math.Sqrt((right-left)/3 - below*below)
		previous = (hatIntegral(x, left, middle, right) - below*previous) / diagonal
		out[j] = (previous - line[0] - line[1]*x) * b.Scale
	}
}

// hatIntegral is the double integral up to x of the hat that peaks at middle.
func hatIntegral(x, left, middle, right float64) float64 {
	if x <= left {
		return 0
	}
	if x <= middle {
		return cube(x-left) / (6 * (middle - left))
	}
	line := (right - left) / 2 * (x - (left+middle+right)/3)
	return line + cube(max(right-x, 0))/(6*(right-middle))
}

func cube(x float64) float64 { return x * x * x }
