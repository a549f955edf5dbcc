package model_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/floats"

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
	for _, method := range []model.Method{model.SFCR, model.Ensemble} {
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
}
