package model_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/model"
)

func wantWarning(t *testing.T, m *model.Model, part string) {
	t.Helper()
	if !strings.Contains(strings.Join(m.Warnings, "\n"), part) {
		t.Errorf("no warning has %q: %q", part, m.Warnings)
	}
}

func TestDummyConstantInOneClusterIsHeldAtTheGlobalValue(t *testing.T) {
	data := halves(400, 1).draw(t)
	for i, x := range data.Terms[1].Values {
		data.Response[i] += 20*side(data.Space.Point(i)) - 0.5*x
		// Next to the border, one row with the dummy set could cross it and be fitted exactly.
		if data.Terms[1].Values[i] = 0; x > 0 && data.Space.Point(i)[0] > 0.7 {
			data.Terms[1].Values[i] = 1
		}
	}
	global, _ := fit(t, data, settings(model.Gaussian, 1))
	m, e := fit(t, data, settings(model.Gaussian, 2))
	for i, slope := range e.Coefficients[2] {
		if west := side(data.Space.Point(i)) < 0; west != math.IsNaN(e.Errors[2][i]) {
			t.Fatalf("row %d has standard error %v", i, e.Errors[2][i])
		} else if west {
			near(t, "the dummy's coefficient", slope, global.Clusters[0].Coefficients[2], 1e-9)
		}
	}
	wantWarning(t, m, "x2 is constant")
}

func TestAllZeroRegionStaysFinite(t *testing.T) {
	inBothVersions(t, func(t *testing.T, settings defaults) {
		data := world{400, 1, 1, func(rng *rand.Rand, at orb.Point, _ []float64) float64 {
			return max(side(at), 0) * distuv.Poisson{Lambda: 15, Src: rng}.Rand()
		}}.draw(t)
		for _, family := range []model.Family{model.Poisson, model.NegBinomial} {
			m, e := fit(t, data, settings(family, 2))
			if least := slices.Min(e.Coefficients[0]); least < -50 || least > -5 ||
				m.Settings.Version < 2 && least > -10 {
				t.Errorf("%s: the empty region's intercept is %v", family, least)
			}
			events := make([]float64, len(m.Clusters))
			for row, y := range data.Response {
				events[m.Labels[row]] += y
			}
			// Version 2's smooth border may leave a row with events on the wrong side.
			if m.Settings.Version < 2 || slices.Min(events) == 0 {
				wantWarning(t, m, "all 0")
			}
		}
	})
}

func TestUnderdispersedCountsCapNu(t *testing.T) {
	inBothVersions(t, func(t *testing.T, settings defaults) {
		data := world{300, 1, 1, func(rng *rand.Rand, _ orb.Point, _ []float64) float64 { return float64(5 + rng.IntN(2)) }}.draw(t)
		m, _ := fit(t, data, settings(model.NegBinomial, 1))
		near(t, "ν", m.Clusters[0].Dispersion, 1e6, 0)
		wantWarning(t, m, "family: poisson")
	})
}

func TestCheckNamesTheFault(t *testing.T) {
	inBothVersions(t, func(t *testing.T, settings defaults) {
		for want, c := range map[string]struct {
			kind  fault.Kind
			spoil func(*model.Data, *model.Settings)
		}{
			"x2 is a linear function of x1": {fault.Data, func(d *model.Data, _ *model.Settings) { floats.ScaleTo(d.Terms[1].Values, 2, d.Terms[0].Values) }},
			"x1 is 0 in every":              {fault.Data, func(d *model.Data, _ *model.Settings) { clear(d.Terms[0].Values) }},
			"is not a count":                {fault.Data, func(_ *model.Data, s *model.Settings) { s.Family = model.Poisson }},
			"x2 holds NaN":                  {fault.Data, func(d *model.Data, _ *model.Settings) { d.Terms[1].Values[3] = math.NaN() }},
			"cannot fill 40 clusters":       {fault.NoFit, func(_ *model.Data, s *model.Settings) { s.Groups, s.AutoGroups = []int{40, 50}, false }},
			"smooth terms need":             {fault.Config, func(d *model.Data, s *model.Settings) { d.Terms[0].Role, s.Method = model.Smooth, model.GWR }},
			"a penalty needs":               {fault.Config, func(_ *model.Data, s *model.Settings) { s.Penalty.Type, s.Method = model.Lasso, model.Ensemble }},
		} {
			data, s := halves(100, 1).draw(t), settings(model.Gaussian)
			c.spoil(&data, &s)
			if err := model.Check(data, s); err == nil || !strings.Contains(err.Error(), want) || fault.KindOf(err) != c.kind {
				t.Errorf("want %q of kind %d, got %v", want, c.kind, err)
			}
		}
	})
}

// Version 2 has no candidates to skip: it reads groups as a limit.
func TestTooManyGroupsAreSkipped(t *testing.T) {
	m, _ := fit(t, halves(100, 1).draw(t), settings(model.Gaussian, 2, 40, 41, 42))
	if len(m.Selection) != 1 {
		t.Errorf("selection is %+v", m.Selection)
	}
	wantWarning(t, m, "skipped groups 40 to 42")
}

func TestClampHoldsAndFlagsOutliers(t *testing.T) {
	w := world{300, 1, 1, func(rng *rand.Rand, _ orb.Point, x []float64) float64 {
		return distuv.Poisson{Lambda: math.Exp(x[0]), Src: rng}.Rand()
	}}
	data := w.draw(t)
	fresh := w.drawFresh(t, 6, data)
	copy(fresh.Terms[0].Values, []float64{30, 0})
	for _, clamp := range []bool{true, false} {
		s := settings(model.Poisson, 1)
		s.Clamp = clamp
		m, fitted := fit(t, data, s)
		e := must(m.Predict(t.Context(), data, fresh))(t)
		if held := e.Mean[0] <= slices.Max(fitted.Mean); held != clamp || clamp && (!e.Clamped[0] || e.Clamped[1]) {
			t.Errorf("clamp %v: mean %g, flags %v", clamp, e.Mean[0], e.Clamped)
		}
	}
}

// Version 2 fades both the common slope and a cluster's departure from it, unless it is told not to.
func TestLinearExtrapolationFollowsTheCoefficients(t *testing.T) {
	w := under(model.Poisson, 300, 1, func(at orb.Point, x []float64) float64 { return (0.2 + 0.5*side(at)) * x[0] })
	data := w.draw(t)
	fresh := w.drawFresh(t, 8, data)
	for row := range fresh.Response {
		fresh.Terms[0].Values[row] = 8
	}
	for _, linear := range []bool{true, false} {
		s := secondVersion(model.Poisson, model.SCR)
		s.Background, s.Linear = model.Background{}, linear
		m, _ := fit(t, data, s)
		e := must(m.Predict(t.Context(), data, fresh))(t)
		for row, mean := range e.Mean {
			eta := e.Coefficients[0][row] + 8*e.Coefficients[1][row] + fresh.Terms[1].Values[row]*e.Coefficients[2][row]
			if straight := math.Abs(math.Log(mean)-eta) < 0.01; straight != linear || e.Clamped[row] == linear {
				t.Errorf("linear %v: the mean is %g and the line gives %g, flagged %v", linear, mean, math.Exp(eta), e.Clamped[row])
			}
		}
		if len(m.Clusters) != 2 {
			t.Errorf("%d clusters", len(m.Clusters))
		}
	}
}

// Small, tied, sparse and separated data must give an error or a finite model.
func TestAnySmallDataGivesFiniteResults(t *testing.T) {
	inBothVersions(t, func(t *testing.T, settings defaults) {
		testenv.CostlyProperty(t, cases(settings), func(r *rapid.T) {
			family := rapid.SampledFrom([]model.Family{model.Gaussian, model.Poisson, model.NegBinomial, model.Binomial}).Draw(r, "family")
			s := settings(family, rapid.SliceOfN(rapid.IntRange(1, 4), 1, 2).Draw(r, "groups")...)
			s.Method = rapid.SampledFrom([]model.Method{model.SCR, model.SFCR, model.Ensemble, model.GWR}).Draw(r, "method")
			s.Search = rapid.SampledFrom([]model.Search{model.Thorough, model.Paper}).Draw(r, "search")
			if s.Search == model.Paper && s.Version == 2 {
				s.Search = model.Thorough
			}
			s.Criterion = rapid.SampledFrom([]model.Criterion{model.BIC, model.BIC, model.CV}).Draw(r, "criterion")
			s.Window.Fixed, s.MaxIterations = rapid.Bool().Draw(r, "fixed"), 30
			zeros, top := rapid.Float64Range(0, 1).Draw(r, "zeros"), rapid.SampledFrom([]int{1, 3, 1000000}).Draw(r, "top")
			if family == model.Binomial {
				top = 1
			}
			w := world{rapid.IntRange(6, 50).Draw(r, "rows"), 2, rapid.Uint64().Draw(r, "seed"), func(rng *rand.Rand, at orb.Point, _ []float64) float64 {
				if at[0] < zeros {
					return 0
				}
				return float64(rng.IntN(top + 1))
			}}
			data := w.draw(t)
			for i, x := range data.Terms[0].Values {
				data.Terms[0].Values[i] = max(math.Floor(x), 0)
			}
			if s.Method == model.SCR || s.Method == model.SFCR {
				data.Terms[1].Role = rapid.SampledFrom([]model.Role{model.Varying, model.Shared, model.Smooth}).Draw(r, "role")
				s.Penalty = model.Penalty{Lambdas: []float64{1}, Type: rapid.SampledFrom([]model.PenaltyType{"", "", model.Lasso, model.GroupLasso, model.Ridge}).Draw(r, "penalty")}
			}
			if model.Check(data, s) != nil {
				return
			}
			m, err := model.Fit(t.Context(), data, s)
			if err != nil {
				if fault.KindOf(err) != fault.NoFit || s.Method != model.GWR {
					r.Fatal(err)
				}
				return
			}
			if _, err := json.Marshal(m); err != nil {
				r.Fatal(err)
			}
			e := must(m.Estimate(t.Context(), data))(t)
			must(m.Diagnose(t.Context(), data, e))(t)
			if sum := floats.Sum(slices.Concat(e.Mean, e.Residual, slices.Concat(e.Coefficients...), slices.Concat(e.Mixing...))); sum-sum != 0 {
				r.Fatalf("some result is not finite: %+v", e)
			}
		})
	})
}

// Counts that vary far more than Poisson ones leave the fields' variances barely determined.
func TestEnsembleStaysFiniteOnWildCounts(t *testing.T) {
	testenv.Slow(t)
	inBothVersions(t, func(t *testing.T, settings defaults) {
		s := settings(model.Poisson, 2)
		s.Method = model.Ensemble
		for _, c := range []struct {
			rows  int
			zeros float64
			seed  uint64
		}{{42, 0.735, 394}, {50, 0.2, 12}} {
			data := world{c.rows, 2, c.seed, func(rng *rand.Rand, at orb.Point, _ []float64) float64 {
				if at[0] < c.zeros {
					return 0
				}
				return float64(rng.IntN(1000001))
			}}.draw(t)
			for i, x := range data.Terms[0].Values {
				data.Terms[0].Values[i] = max(math.Floor(x), 0)
			}
			e := must(must(model.Fit(t.Context(), data, s))(t).Estimate(t.Context(), data))(t)
			if sum := floats.Sum(slices.Concat(e.Mean, slices.Concat(e.Coefficients...))); sum-sum != 0 {
				t.Errorf("seed %d: some result is not finite", c.seed)
			}
		}
	})
}
