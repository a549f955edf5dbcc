package model_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
)

func TestGlobalFitsMatchR(t *testing.T) {
	expected := testenv.Expected[map[string]struct {
		Coefficients       map[string]float64
		SE                 []float64
		LogLik, Dispersion float64
	}](t, "global_fits.json")
	cases := map[string]struct {
		source
		family model.Family
	}{
		"tokyo_towns_negbin":      {towns, model.NegBinomial},
		"tokyo_chome_negbin":      {source{"tokyo/chome.shp", "crimes", "area_km2", "PD", "DPD", tokyoTerms}, model.NegBinomial},
		"tokyo_towns_poisson":     {towns, model.Poisson},
		"tokyo_mortality_poisson": {mortality, model.Poisson},
		"georgia_gaussian":        {georgia, model.Gaussian},
		"baltimore_binomial":      {source{"peers/baltim.shp", "AC", "", "X", "Y", []string{"AGE", "SQFT", "NBATH"}}, model.Binomial},
	}
	for name, want := range expected {
		t.Run(name, func(t *testing.T) {
			data, _ := cases[name].load(t)
			m, _ := fit(t, data, settings(cases[name].family, 1))
			c := m.Clusters[0]
			for k, term := range m.Terms {
				relativelyNear(t, term, c.Coefficients[k], want.Coefficients[term], 1e-6)
				relativelyNear(t, "se of "+term, *c.Errors[k], want.SE[k], 1e-5)
			}
			relativelyNear(t, "loglik", m.Candidate.LogLik, want.LogLik, 1e-6)
			relativelyNear(t, "dispersion", c.Dispersion, want.Dispersion, 1e-6)
		})
	}
}

func parity(t *testing.T, family model.Family) model.Data {
	t.Helper()
	s := source{"sim/parity.csv", "y", "", "sx", "sy", []string{"x1", "x2"}}
	if family != model.Gaussian {
		s.response, s.exposure = map[model.Family]string{model.Poisson: "count", model.NegBinomial: "overdispersed"}[family], "exposure"
	}
	data, layer := s.load(t)
	for _, label := range numbers(t, layer, "start") {
		data.Start = append(data.Start, int(label))
	}
	return data
}

func TestPaperSearchMatchesR(t *testing.T) {
	for _, family := range []model.Family{model.Gaussian, model.Poisson, model.NegBinomial} {
		for method, tolerance := range map[model.Method]float64{model.SCR: 1e-5, model.SFCR: 1e-4} {
			t.Run(fmt.Sprint(family, "_", method), func(t *testing.T) {
				want := testenv.Expected[struct {
					Iterations             int
					LogLik, Objective, BIC float64
					Labels                 []int
					Clusters               []struct {
						Beta       []float64
						Dispersion float64
					}
				}](t, fmt.Sprintf("paper_%s_%s.json", family, method))
				s := settings(family)
				s.Search, s.Method, s.Tolerance = model.Paper, method, 1e-9
				m, _ := fit(t, parity(t, family), s)

				for i, g := range m.Labels {
					if m.Clusters[g].Number != want.Labels[i] {
						t.Fatalf("row %d is in cluster %d, want %d", i+1, m.Clusters[g].Number, want.Labels[i])
					}
				}
				for g, c := range want.Clusters {
					for k, beta := range c.Beta {
						near(t, m.Terms[k], m.Clusters[g].Coefficients[k], beta, tolerance)
					}
					relativelyNear(t, "dispersion", m.Clusters[g].Dispersion, c.Dispersion, tolerance)
				}
				near(t, "loglik", m.Candidate.LogLik, want.LogLik, tolerance)
				near(t, "objective", m.Candidate.Objective, want.Objective, tolerance)
				near(t, "BIC", m.Candidate.BIC, want.BIC, 2*tolerance)
				if !m.Candidate.Converged || method == model.SCR && m.Candidate.Iterations != want.Iterations {
					t.Errorf("stopped by %s after %d iterations; R converged after %d", m.Candidate.Stop, m.Candidate.Iterations, want.Iterations)
				}
			})
		}
	}
}

type extensions struct {
	Lasso struct {
		Fits []struct {
			Lambda       float64
			Coefficients map[string]float64
		}
	}
	Additive struct{ LogLik, EDF float64 }
}

func TestLassoMatchesGlmnet(t *testing.T) {
	data, _ := towns.load(t)
	for _, want := range testenv.Expected[extensions](t, "extensions.json").Lasso.Fits {
		// With one cluster the two penalties are the same.
		for _, penalty := range []model.PenaltyType{model.Lasso, model.GroupLasso} {
			s := settings(model.Poisson, 1)
			s.Penalty = model.Penalty{Type: penalty, Lambdas: []float64{want.Lambda}}
			m, _ := fit(t, data, s)
			for k, term := range m.Terms {
				relativelyNear(t, fmt.Sprint(penalty, " ", want.Lambda, " ", term), m.Clusters[0].Coefficients[k], want.Coefficients[term], 1e-5)
			}
		}
	}
}

func TestAdditiveFitIsNearMgcv(t *testing.T) {
	want := testenv.Expected[extensions](t, "extensions.json").Additive
	data, _ := towns.load(t)
	for k := range data.Terms {
		data.Terms[k].Role = model.Smooth
	}
	m, _ := fit(t, data, settings(model.NegBinomial, 1))
	near(t, "loglik", m.Candidate.LogLik, want.LogLik, 25)
	relativelyNear(t, "degrees of freedom beside thin plate splines", m.Candidate.Dimension-1, want.EDF, 0.25)

	// With the same kind of spline, mgcv should agree closely.
	printed := runR(t, `
d <- read.csv(commandArgs(TRUE)[1])
terms <- sprintf('s(%s, bs = "cr", k = 12)', c("PD", "DPD", "FD", "SH", "AYL"))
knots <- lapply(d, function(x) { u <- sort(unique(x)); u[1 + round((length(u) - 1) * (1 - cos(pi * 0:11 / 11)) / 2)] })
library(mgcv)
fit <- gam(reformulate(c(terms, "offset(log(area_km2))"), "crimes"), nb(), d, method = "REML", knots = knots[c("PD", "DPD", "FD", "SH", "AYL")])
cat(logLik(fit), sum(fit$edf))`, "data/"+towns.file)
	var logLik, edf float64
	must(fmt.Sscan(printed, &logLik, &edf))(t)
	near(t, "loglik beside cubic splines", m.Candidate.LogLik, logLik, 1)
	near(t, "degrees of freedom", m.Candidate.Dimension-1, edf, 0.5)
}

// runR returns what a script prints, given the path of some reference data.
func runR(t *testing.T, script, data string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "oracle.R")
	if err := os.WriteFile(path, []byte(script), 0o600); err != nil {
		t.Fatal(err)
	}
	return string(must(exec.CommandContext(t.Context(), testenv.Program(t, "Rscript"), path, testenv.Shared(t, data)).Output())(t))
}

func TestSharedTermsMatchInteractionsInR(t *testing.T) {
	// One published iteration fits the starting labels before it moves any.
	const script = `
d <- read.csv(commandArgs(TRUE)[1]); d$g <- factor(d$start)
show <- function(fit) cat(sprintf("%.12g", c(coef(fit)[c("x2", "g3", "g3:x1")])), "\n")
show(glm(count ~ 0 + g + g:x1 + x2 + offset(log(exposure)), poisson, d, control = list(epsilon = 1e-13)))
w <- rep(1, nrow(d))
for (step in 1:100) { fit <- lm(y ~ 0 + g + g:x1 + x2, d, weights = w); w <- 1 / ave(resid(fit)^2, d$g) }
show(fit)`
	lines := strings.Split(runR(t, script, "data/sim/parity.csv"), "\n")
	for line, family := range []model.Family{model.Poisson, model.Gaussian} {
		var shared, intercept, slope float64
		must(fmt.Sscan(lines[line], &shared, &intercept, &slope))(t)
		data, s := parity(t, family), settings(family)
		data.Terms[1].Role, s.Search, s.MaxIterations = model.Shared, model.Paper, 1
		m, e := fit(t, data, s)
		for k, want := range []float64{intercept, slope, shared} {
			near(t, fmt.Sprint(family, " ", m.Terms[k]), m.Clusters[2].Coefficients[k], want, 1e-7)
		}
		if slices.Min(e.Coefficients[2]) != slices.Max(e.Coefficients[2]) {
			t.Error("the shared coefficient differs between locations")
		}
	}
}

func TestGWRMatchesGWR4(t *testing.T) {
	for _, c := range []struct {
		source
		family    model.Family
		neighbors int
		expected  string
	}{
		{georgia, model.Gaussian, 90, "gwr4_georgia_bisquare90.csv"},
		{mortality, model.Poisson, 100, "gwr4_tokyo_poisson_bisquare100.csv"},
	} {
		t.Run(c.expected, func(t *testing.T) {
			data, _ := c.load(t)
			want, s := readLayer(t, "expected/"+c.expected), settings(c.family)
			s.Method, s.Window.Neighbors = model.GWR, c.neighbors
			m, e := fit(t, data, s)
			for k, term := range m.Terms {
				errors := numbers(t, want, "se_"+term)
				for i, coefficient := range numbers(t, want, "est_"+term) {
					near(t, term, e.Coefficients[k][i], coefficient, 1e-4)
					// GWR4 counts the residual degrees of freedom a little differently.
					relativelyNear(t, "se of "+term, e.Errors[k][i], errors[i], 0.02)
				}
			}
		})
	}
}

func TestMoranMatchesSpdep(t *testing.T) {
	want := testenv.Expected[struct {
		Moran struct{ I, Z float64 } `json:"georgia_residual_moran"`
		Queen [][]int32              `json:"georgia_queen"`
	}](t, "neighbors.json")
	data, _ := georgia.load(t)
	offsets, targets := []int{0}, []int32{}
	for _, row := range want.Queen {
		for _, j := range row {
			targets = append(targets, j-1)
		}
		offsets = append(offsets, len(targets))
	}
	data.Graph = neighbor.NewGraph(offsets, targets, slices.Repeat([]float64{1}, len(targets)))
	m, e := fit(t, data, settings(model.Gaussian, 1))
	d := must(m.Diagnose(t.Context(), data, e))(t)
	for _, got := range []*model.Moran{d.Moran, d.Global.Moran} {
		near(t, "I", got.I, want.Moran.I, 1e-8)
		near(t, "z", got.Z, want.Moran.Z, 1e-8)
	}
}

func TestThoroughSearchBeatsTheAuthorsOnTokyo(t *testing.T) {
	data, _ := towns.load(t)
	// The published search reaches 2204 and 2172. Over seeds, this one reaches at least 2299 and 2338.
	for groups, least := range map[int]float64{5: 2295, 7: 2325} {
		m, _ := fit(t, data, settings(model.NegBinomial, groups))
		if m.Candidate.Objective < least || !m.Candidate.Converged {
			t.Errorf("G = %d: Q = %.1f, stopped by %s; want a fixed point above %v", groups, m.Candidate.Objective, m.Candidate.Stop, least)
		}
	}
}
