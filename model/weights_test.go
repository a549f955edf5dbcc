package model_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/model"
)

// weighted is, in R: i <- 1:40; x <- sin(i); y <- (i*7)%%11 + floor(4*exp(x))*(i%%3); w <- 0.5 + i%%5.
func weighted(t *testing.T) (data model.Data) {
	data.Terms = []model.Term{{Name: "x"}}
	var points []orb.Point
	for i := 1; i <= 40; i++ {
		x := math.Sin(float64(i))
		data.Terms[0].Values, points = append(data.Terms[0].Values, x), append(points, orb.Point{float64(i), 0})
		data.Response = append(data.Response, float64(i*7%11)+math.Floor(4*math.Exp(x))*float64(i%3))
		data.Weights = append(data.Weights, 0.5+float64(i%5))
	}
	place(t, &data, points)
	return data
}

// The values are those of lm(y ~ x, weights = w) and MASS::glm.nb(y ~ x, weights = w).
func TestWeightedFitsMatchR(t *testing.T) {
	for family, want := range map[model.Family][5]float64{
		model.Gaussian:    {9.69052410460, 4.36979812662, 0.988567523122, 1.392003151968, -133.455624872},
		model.NegBinomial: {2.222180284373, 0.444782450042, 0.0608832674160, 0.0855650173164, -308.277329729},
	} {
		s := settings(family, 1)
		s.Interval = 0.9
		m, e := fit(t, weighted(t), s)
		c := m.Clusters[0]
		for k, got := range []float64{c.Coefficients[0], c.Coefficients[1], *c.Errors[0], *c.Errors[1], m.Candidate.LogLik} {
			near(t, fmt.Sprintf("%s: value %d", family, k), got, want[k], 1e-7)
		}
		if family == model.NegBinomial {
			near(t, "ν", c.Dispersion, 4.07590510883, 1e-6)
			continue
		}
		near(t, "predict.lm's lower bound", e.Lower[0], -0.325507802714, 1e-6)
		near(t, "predict.lm's upper bound", e.Upper[0], 27.060672678, 1e-6)
	}
}

// Gaussian weights say only how rows compare, so their unit changes nothing.
func TestTheUnitOfGaussianWeightsChangesNoEstimate(t *testing.T) {
	inBothVersions(t, func(t *testing.T, settings defaults) {
		for _, method := range testenv.Size([]model.Method{model.SFCR}, []model.Method{model.SFCR, model.Ensemble}) {
			data, s := halves(120, 1).draw(t), settings(model.Gaussian, 2)
			s.Method = method
			for i := range data.Response {
				data.Weights = append(data.Weights, 1+float64(i%4))
			}
			_, plain := fit(t, data, s)
			floats.Scale(1<<20, data.Weights)
			_, scaled := fit(t, data, s)
			if !floats.EqualApprox(plain.Coefficients[1], scaled.Coefficients[1], 1e-3) ||
				!floats.EqualApprox(plain.Errors[1], scaled.Errors[1], 1e-3) {
				t.Errorf("%s: the slopes or their errors differ", method)
			}
		}
	})
}

// With nothing shared or shrunk to speak of, version 2 is lm(y ~ x, weights = w) too.
func TestWeightedFitOfVersion2MatchesR(t *testing.T) {
	s := secondVersion(model.Gaussian, model.SCR)
	s.Groups, s.AutoGroups, s.Background, s.Downweight, s.Shrink = []int{1}, false, model.Background{}, false, false
	m, _ := fit(t, weighted(t), s)
	for k, want := range [][2]float64{{9.69052410460, 0.988567523122}, {4.36979812662, 1.392003151968}} {
		near(t, m.Terms[k], m.Clusters[0].Coefficients[k], want[0], 0.05*want[1])
		relativelyNear(t, "its error", *m.Clusters[0].Errors[k], want[1], 0.05)
	}
}

func TestConstantWeightsOfCountsChangeNothingInVersion2(t *testing.T) {
	for family, method := range map[model.Family]model.Method{
		model.Poisson: model.SCR, model.NegBinomial: model.Ensemble, model.Binomial: model.GWR,
	} {
		data, s := under(family, 200, 1, sameSlopes).draw(t), secondVersion(family, method)
		plain, want := fit(t, data, s)
		data.Weights = slices.Repeat([]float64{10}, 200)
		m, got := fit(t, data, s)
		if len(m.Clusters) != len(plain.Clusters) || !floats.EqualApprox(got.Mean, want.Mean, 1e-6) ||
			!floats.EqualApprox(got.Errors[1], want.Errors[1], 1e-6) {
			t.Errorf("%s: the weights changed the fit", method)
		}
		wantWarning(t, m, "200 rows count as 200")
	}
}

// Survey weights have nothing to do with the noise. Scaled to a mean of 1, these would halve the errors.
func TestUnequalWeightsOfCountsLeaveHonestErrors(t *testing.T) {
	seeds, squares := testenv.Size(3, 20), 0.0
	for seed := range uint64(seeds) {
		data := under(model.Poisson, 300, seed, func(_ orb.Point, x []float64) float64 { return 0.3 * x[0] }).draw(t)
		rng := rand.New(rand.NewPCG(seed, 1))
		for range data.Response {
			data.Weights = append(data.Weights, 50*math.Exp(1.2*rng.NormFloat64()))
		}
		m, _ := fit(t, data, secondVersion(model.Poisson, model.SCR))
		if len(m.Clusters) != 1 {
			t.Fatalf("seed %d: %d clusters", seed, len(m.Clusters))
		}
		for k, want := range []float64{0.3, 0} {
			z := (m.Clusters[0].Coefficients[1+k] - want) / *m.Clusters[0].Errors[1+k]
			squares += z * z
		}
	}
	if p := (distuv.ChiSquared{K: float64(2 * seeds)}).CDF(squares); p < 0.002 || p > 0.998 {
		t.Errorf("the mean squared z is %.2f", squares/float64(2*seeds))
	}
}

func TestVersion1WarnsOfLargeWeightsOfCounts(t *testing.T) {
	data := weighted(t)
	floats.Scale(10, data.Weights)
	m, _ := fit(t, data, settings(model.Poisson, 1))
	wantWarning(t, m, "count each row as about 33 observations")
}
