package glm

import (
	"math"
	"math/rand/v2"
	"testing"
)

// The values are those of R's qpois, qnbinom and qbinom at 0.05 and 0.95.
func TestQuantilesMatchR(t *testing.T) {
	for _, c := range []struct {
		family                         Family
		mean, trials, nu, lower, upper float64
	}{
		{Poisson{}, 3.7, 1, 0, 1, 7}, {Poisson{}, 5000, 1, 0, 4884, 5117},
		{NegBinomial{}, 12, 1, 2, 1, 30}, {NegBinomial{}, 5000, 1, 2, 888, 11861},
		{Binomial{}, 6, 20, 0, 3, 9}, {Binomial{}, 18, 20, 0, 16, 20}, {Binomial{}, 3000, 1e4, 0, 2925, 3075},
	} {
		lower, upper := oneRow(c.family, 0, c.trials).Interval(0, 0.9, c.mean, 0, c.nu)
		allowed := 0.0
		if c.mean > largestSummed {
			allowed = 1
		}
		if math.Abs(lower-c.lower) > allowed || math.Abs(upper-c.upper) > allowed {
			t.Errorf("%T, %+v: got %v to %v", c.family, c, lower, upper)
		}
	}
}

func TestIntervalsCoverDrawsWithAnUncertainPredictor(t *testing.T) {
	const draws, trials, variance = 20000, 400, 0.1
	for family, eta := range map[Family]float64{Gaussian{}: 0, Poisson{}: 4, NegBinomial{}: 7, Binomial{}: -1, BetaBinomial{}: -1} {
		dispersion := 0.0
		if family.Dispersed() {
			dispersion = 5
		}
		lower, upper := oneRow(family, 0, trials).Interval(0, 0.9, family.Mean(eta, trials), variance, dispersion)
		rng, covered := rand.New(rand.NewPCG(1, 1)), 0.0
		for range draws {
			y := family.Draw(rng, family.Mean(eta+math.Sqrt(variance)*rng.NormFloat64(), trials), trials, dispersion)
			if lower <= y && y <= upper {
				covered += 1.0 / draws
			}
		}
		if math.Abs(covered-0.9) > 0.03 {
			t.Errorf("%T: %v to %v covers %.3f", family, lower, upper, covered)
		}
	}
}
