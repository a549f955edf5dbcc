package model_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model"
)

func TestGroupLassoDropsNoiseFromEveryCluster(t *testing.T) {
	const draws, real, noise = 6, 2, 4
	noiseKept := 0
	for seed := range uint64(draws) {
		w, s := halves(500, seed), settings(model.Gaussian, 1, 2, 3)
		w.terms, s.Penalty.Type, s.Method = real+noise, model.GroupLasso, []model.Method{model.SCR, model.SFCR}[seed%2]
		m, _ := fit(t, w.draw(t), s)
		for k := 1; k < len(m.Terms); k++ {
			kept := m.Clusters[0].Coefficients[k] != 0
			for _, c := range m.Clusters {
				if (c.Coefficients[k] != 0) != kept || (c.Errors[k] != nil) != kept || k <= real && !kept {
					t.Errorf("seed %d: cluster %d has %s = %v", seed, c.Number, m.Terms[k], c.Coefficients[k])
				}
			}
			if kept && k > real {
				noiseKept++
			}
		}
	}
	if noiseKept > 1 {
		t.Errorf("kept %d of %d noise terms", noiseKept, draws*noise)
	}
}

func TestRidgeSolvesItsClosedForm(t *testing.T) {
	const lambda = 300
	w := halves(200, 1)
	w.terms, w.respond = 1, func(rng *rand.Rand, _ orb.Point, x []float64) float64 { return x[0] + rng.NormFloat64() }
	data, s := w.draw(t), settings(model.Gaussian, 1)
	s.Standardize, s.Penalty = true, model.Penalty{Type: model.Ridge, Lambdas: []float64{lambda}}
	m, _ := fit(t, data, s)
	x, c := data.Terms[0].Values, m.Clusters[0]
	shrinkage := 199 / (199 + lambda*c.Dispersion*c.Dispersion)
	near(t, "slope", c.Coefficients[1], shrinkage*stat.Covariance(x, data.Response, nil)/stat.StdDev(x, nil), 1e-6)
	near(t, "intercept", c.Coefficients[0], stat.Mean(data.Response, nil), 1e-9)
	near(t, "dimension", m.Candidate.Dimension, 2+shrinkage, 1e-6)
}

func TestSmoothTermsFindACurveInEachCluster(t *testing.T) {
	curve := func(at orb.Point, x float64) float64 {
		if side(at) < 0 {
			return 2 * math.Sin(2*x)
		}
		return x*x - 1
	}
	data := world{700, 1, 1, func(rng *rand.Rand, at orb.Point, x []float64) float64 {
		return curve(at, x[0]) + 0.3*rng.NormFloat64()
	}}.draw(t)
	data.Terms[0].Role = model.Smooth
	m, e := fit(t, data, settings(model.Gaussian, 1, 2, 3))
	misses := make([]float64, len(e.Mean))
	for i, x := range data.Terms[0].Values {
		// Where the curves cross, a row on the border can lie on the other one.
		if at := data.Space.Point(i); math.Abs(at[0]-0.5) > 0.05 {
			misses[i] = e.Mean[i] - curve(at, x)
		}
		near(t, "intercept plus smooth term", e.Coefficients[0][i]+e.Smooth[0][i], e.Mean[i], 1e-9)
	}
	if rmse := floats.Norm(misses, 2) / math.Sqrt(700); len(m.Clusters) != 2 || rmse > 0.12 || m.Clusters[0].Curves[0].EDF < 3 {
		t.Errorf("%d clusters, %.3f from the true curves", len(m.Clusters), rmse)
	}
}

func TestBootstrapWidensAtBordersOnly(t *testing.T) {
	w := halves(400, 5)
	data := w.draw(t)
	fresh := w.drawFresh(t, 30, data)
	for _, method := range []model.Method{model.SCR, model.SFCR} {
		s := settings(model.Gaussian, 2)
		s.Method = method
		m, e := fit(t, data, s)
		u := must(m.Bootstrap(task.WithWorkers(t.Context(), 1), data, &fresh, 100, 0.95))(t)
		if !reflect.DeepEqual(u, must(m.Bootstrap(task.WithWorkers(t.Context(), 8), data, &fresh, 100, 0.95))(t)) {
			t.Errorf("%s: the result depends on the workers", method)
		}
		missed, widths := 0, []float64{}
		for i, stability := range u.Fitted.Stability {
			if math.Abs(data.Space.Point(i)[0]-0.5) > 0.3 && method == model.SCR {
				near(t, "stability far from the border", stability, 1, 0.03)
			}
			widths = append(widths, (u.Fitted.Upper[1][i]-u.Fitted.Lower[1][i])/e.Errors[1][i])
			if slope := side(data.Space.Point(i)); slope < u.Fitted.Lower[1][i] || slope > u.Fitted.Upper[1][i] {
				missed++
			}
		}
		// Most rows lie inside a cluster, where the interval is the usual one of 1.96 errors to each side.
		slices.Sort(widths)
		relativelyNear(t, "the median interval's width", widths[len(widths)/2], 2*1.96, 0.3)
		if missed > len(data.Response)/20 {
			t.Errorf("%s: %d intervals miss the true slope", method, missed)
		}
		for g, c := range m.Clusters {
			relativelyNear(t, "a cluster's bootstrap error", u.Clusters.Errors[1][g], *c.Errors[1], 0.3)
		}
		least := floats.MinIdx(u.Fitted.Stability)
		if width := u.Fitted.Upper[1][least] - u.Fitted.Lower[1][least]; width < 2 || len(u.Predicted.Stability) != 30 {
			t.Errorf("%s: the least stable row's interval is %.2f wide, and misses one side's slope", method, width)
		}
	}
}

func TestEnsembleSmoothsEachTermAtItsOwnScale(t *testing.T) {
	wave := func(at orb.Point) float64 { return math.Sin(7*at[0]) * math.Cos(5*at[1]) }
	data := world{500, 2, 1, func(rng *rand.Rand, at orb.Point, x []float64) float64 {
		return wave(at)*x[0] + x[1] + 0.3*rng.NormFloat64()
	}}.draw(t)
	miss := func(method model.Method) (*model.Model, float64) {
		s := settings(model.Gaussian, 4, 8)
		s.Method = method
		m, e := fit(t, data, s)
		total := 0.0
		for i, slope := range e.Coefficients[1] {
			total += math.Pow(slope-wave(data.Space.Point(i)), 2)
		}
		return m, total
	}
	_, single := miss(model.SFCR)
	m, averaged := miss(model.Ensemble)
	if edf := m.Blend.TermEDF; averaged > single/2 || edf[1] < 5*edf[2] {
		t.Errorf("squared error %.1f against SFCR's %.1f; degrees of freedom %.1f", averaged, single, edf)
	}
}

func TestDiagnosticsMatchClosedForms(t *testing.T) {
	data := halves(300, 1).draw(t)
	floats.AddScaled(data.Terms[1].Values, 2, data.Terms[0].Values)
	m, e := fit(t, data, settings(model.Gaussian, 1))
	d := must(m.Diagnose(t.Context(), data, e))(t)
	r := stat.Correlation(data.Terms[0].Values, data.Terms[1].Values, nil)
	near(t, "VIF", d.Clusters[0].VIF[1], 1/(1-r*r), 1e-9)
	near(t, "condition number", d.Clusters[0].Condition, math.Sqrt((1+r)/(1-r)), 1e-9)
	near(t, "deviance explained", d.DevianceExplained, stat.RSquaredFrom(e.Mean, data.Response, nil), 1e-9)
	near(t, "global BIC", d.Global.Candidate.BIC, m.Candidate.BIC, 1e-6)
	near(t, "pieces", float64(d.Clusters[0].Pieces), float64(data.Graph.Describe().Components), 0)
}

func TestScores(t *testing.T) {
	ones := world{20, 0, 1, func(*rand.Rand, orb.Point, []float64) float64 { return 1 }}.draw(t)
	m, _ := fit(t, ones, settings(model.Poisson, 1))
	got := m.Score(model.Data{Response: []float64{0, 3}}, &model.Estimates{Mean: []float64{1, 1}})
	near(t, "MAPE", got.MAPE, (1+2.0/4)/2, 1e-12)
	near(t, "RMSE", got.RMSE, math.Sqrt(2.5), 1e-12)
	near(t, "MAE", got.MAE, 1.5, 1e-12)
	near(t, "deviance", got.Deviance, 1+3*math.Log(3)-2, 1e-12)
}
