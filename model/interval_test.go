package model_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/model"
)

func TestPredictionIntervalsCoverNewRows(t *testing.T) {
	inBothVersions(t, func(t *testing.T, settings defaults) {
		const level = 0.9
		for family, respond := range map[model.Family]func(*rand.Rand, float64) float64{
			model.Gaussian: func(rng *rand.Rand, eta float64) float64 { return eta + 0.4*rng.NormFloat64() },
			model.Poisson: func(rng *rand.Rand, eta float64) float64 {
				return distuv.Poisson{Lambda: 60 * math.Exp(eta), Src: rng}.Rand()
			},
			model.NegBinomial: func(rng *rand.Rand, eta float64) float64 {
				frailty := distuv.Gamma{Alpha: 8, Beta: 8, Src: rng}.Rand()
				return distuv.Poisson{Lambda: 60 * frailty * math.Exp(eta), Src: rng}.Rand()
			},
			model.Binomial: func(rng *rand.Rand, eta float64) float64 {
				return distuv.Binomial{N: 200, P: 1 / (1 + math.Exp(-eta)), Src: rng}.Rand()
			},
		} {
			w := world{400, 1, 1, func(rng *rand.Rand, at orb.Point, x []float64) float64 {
				return respond(rng, 0.4*side(at)*(1+x[0]))
			}}
			data := w.draw(t)
			fresh := w.drawFresh(t, 1500, data)
			if family == model.Binomial {
				data.Trials, fresh.Trials = slices.Repeat([]float64{200}, 400), slices.Repeat([]float64{200}, 1500)
			}
			for _, method := range testenv.Size([]model.Method{model.SCR}, []model.Method{model.SCR, model.SFCR, model.Ensemble}) {
				s := settings(family, 2)
				s.Method, s.Interval = method, level
				m, _ := fit(t, data, s)
				e, covered := must(m.Predict(t.Context(), data, fresh))(t), 0.0
				for i, y := range fresh.Response {
					if e.Lower[i] <= y && y <= e.Upper[i] {
						covered += 1.0 / 1500
					}
				}
				// Intervals of counts err on the wide side: their ends are whole numbers, and ν is not narrowed.
				if covered < 0.86 || covered > 0.99 || family == model.Gaussian && covered > 0.95 {
					t.Errorf("%s, %s: %.3f of new rows are covered", method, family, covered)
				}
			}
		}
	})
}

func TestEnsembleErrorsCoverTrueSlopes(t *testing.T) {
	testenv.Slow(t)
	inBothVersions(t, func(t *testing.T, settings defaults) {
		for name, slope := range map[string]func(orb.Point) float64{
			"a border": side,
			"a hill":   func(at orb.Point) float64 { return math.Sin(math.Pi*at[0]) * math.Sin(math.Pi*at[1]) },
		} {
			data := world{600, 1, 1, func(rng *rand.Rand, at orb.Point, x []float64) float64 {
				return math.Sin(5*at[1]) + slope(at)*x[0] + 0.5*rng.NormFloat64()
			}}.draw(t)
			s := settings(model.Gaussian, 4, 8)
			s.Method = model.Ensemble
			_, e := fit(t, data, s)
			// Errors of the right size make the squared misses average 1, in their units.
			var covered, squares float64
			for i, b := range e.Coefficients[1] {
				z := (b - slope(data.Space.Point(i))) / e.Errors[1][i]
				squares += z * z / 600
				if math.Abs(z) < 1.96 {
					covered += 1.0 / 600
				}
			}
			// Version 2 finds the border, and its errors there are about twice as wide as they need be.
			tooWide := squares < 0.25 && (s.Version < 2 || name != "a border")
			if covered < 0.9 || tooWide {
				t.Errorf("%s: %.3f of slopes are covered, and the mean squared z is %.2f", name, covered, squares)
			}
		}
	})
}
