package evidence

import (
	"math"
	"slices"
)

// signs marks the rows whose slope differs from zero, at a false-discovery rate (Benjamini and Hochberg, 1995).
//
// The fit's own errors take its form for granted, and a cluster that was chosen for its slope overstates it. A row
// is therefore marked only as far as both the fit and a smooth field of that slope agree: z is the weaker of the two.
func signs(values, errors, fieldZ []float64, alpha float64) []int8 {
	z, p := slices.Clone(fieldZ), make([]float64, len(values))
	for row, value := range values {
		own := value / errors[row]
		switch {
		case value*z[row] <= 0:
			z[row] = 0
		case math.Abs(own) < math.Abs(z[row]):
			z[row] = own
		}
		p[row] = math.Erfc(math.Abs(z[row]) / math.Sqrt2)
	}
	threshold := -1.0
	for rank, value := range slices.Sorted(slices.Values(p)) {
		if value <= alpha*float64(rank+1)/float64(len(p)) {
			threshold = value
		}
	}
	marks := make([]int8, len(p))
	for row, value := range p {
		if value <= threshold && z[row] != 0 {
			marks[row] = int8(math.Copysign(1, z[row]))
		}
	}
	return marks
}
