package estimate

import (
	"math"
	"testing"
)

// The expected values are the 5% and 95% quantiles of SciPy's poisson, nbinom, binom and betabinom.

// agrees allows large counts the error of their continuous stand-ins.
func agrees(got, want float64) bool { return math.Abs(got-want) <= 0.002*want }

func TestCountBounds(t *testing.T) {
	for _, c := range []struct{ mean, excess, lower, upper float64 }{
		{0.3, 0, 0, 1},
		{7, 0, 3, 12},
		{7, 0.5, 1, 18},
		{400, 2, 1, 1537},
		{3000, 0, 2910, 3090},
		{3000, 0.1, 1625, 4714},
	} {
		if lower, upper := countBounds(c.mean, c.excess, 0.05); !agrees(lower, c.lower) || !agrees(upper, c.upper) {
			t.Errorf("%+v: got %g to %g", c, lower, upper)
		}
	}
}

func TestSuccessBounds(t *testing.T) {
	for _, c := range []struct{ mean, trials, variance, lower, upper float64 }{
		{0.02, 1, 0, 0, 0},
		{0.6, 1, 0.3, 0, 1},
		{12, 40, 0, 7, 17},
		{30, 40, 0.5, 19, 38},
		{5, 100000, 0.2, 1, 11},
		{4000, 10000, 0.01, 3600, 4405},
	} {
		lower, upper := successBounds(c.mean, c.trials, c.variance, 0.05)
		if !agrees(lower, c.lower) || !agrees(upper, c.upper) {
			t.Errorf("%+v: got %g to %g", c, lower, upper)
		}
	}
}
