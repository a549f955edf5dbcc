package evidence

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestTheVariationTestKeepsItsLevelUnderUnequalVariances(t *testing.T) {
	const draws, units = 200, 60
	rng, rejected := rand.New(rand.NewPCG(1, 1)), 0
	for range draws {
		var s Scores
		for range units {
			point := [2]float64{rng.Float64(), rng.Float64()}
			s.Points, s.Information = append(s.Points, point), append(s.Information, 1)
			s.Values = append(s.Values, math.Exp(point[0])*rng.NormFloat64())
		}
		if testVariation(s, rng) <= 0.1 {
			rejected++
		}
	}
	// A binomial count of mean 20 has a standard deviation of 4.2.
	if rejected < 8 || rejected > 33 {
		t.Errorf("%d of %d true hypotheses were rejected at 0.1", rejected, draws)
	}
}

func TestSignsFollowBenjaminiAndHochberg(t *testing.T) {
	// Their p-values are 0.0027, 0.0124, 0.0455 and 0.32, against limits of 0.01, 0.02, 0.03 and so on.
	values, errors := []float64{3, -2.5, 2, 1, 9}, []float64{1, 1, 1, math.NaN(), 1}
	fieldZ := []float64{8, -8, 8, 1, -8}
	if got, want := signs(values, errors, fieldZ, 0.05), []int8{1, -1, 0, 0, 0}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
