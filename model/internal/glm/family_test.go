package glm

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/internal/testenv"
)

func oneRow(family Family, y, trials float64) *Sample {
	return NewSample(family, Layout{Columns: 1, Own: 1}, Rows{X: []float64{1}, Y: []float64{y}, Trials: []float64{trials}})
}

func TestDensitiesMatchTheirDefinitions(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		y := float64(rapid.IntRange(0, 5000).Draw(t, "y"))
		eta, dispersion := rapid.Float64Range(-8, 8).Draw(t, "eta"), math.Exp(rapid.Float64Range(-5, 8).Draw(t, "log dispersion"))
		mean, nu := math.Exp(eta), dispersion
		for family, want := range map[Family]float64{
			Gaussian{}:    distuv.Normal{Mu: eta, Sigma: dispersion}.LogProb(y),
			Poisson{}:     distuv.Poisson{Lambda: mean}.LogProb(y),
			Binomial{}:    distuv.Binomial{N: y + 3, P: mean / (1 + mean)}.LogProb(y),
			NegBinomial{}: logGamma(y+nu) - logGamma(nu) - logGamma(y+1) + nu*math.Log(nu/(nu+mean)) + y*math.Log(mean/(nu+mean)),
		} {
			s := oneRow(family, y, y+3)
			p := s.Bind(&Params{Beta: []float64{eta}, Dispersion: dispersion})
			got := s.LogDensity(p, 0)
			if math.Abs(got-want) > 1e-9*(1+math.Abs(want)) || got > s.Ceiling(p, 0)+1e-9 {
				t.Fatalf("%T: log density %v, want %v, ceiling %v", family, got, want, s.Ceiling(p, 0))
			}
		}
	})
}

func TestNegBinomialDerivativesMatchDifferences(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		const h = 1e-3
		s := oneRow(NegBinomial{}, float64(rapid.IntRange(0, 200).Draw(t, "y")), 1)
		eta, logNu := rapid.Float64Range(-3, 5).Draw(t, "eta"), rapid.Float64Range(-3, 6).Draw(t, "log nu")
		at := func(a, b float64) *Params {
			return s.Bind(&Params{Beta: []float64{eta + a*h}, Dispersion: math.Exp(logNu + b*h)})
		}
		f := func(a, b float64) float64 { return s.LogDensity(at(a, b), 0) }
		e := NewSolver(s).open([]Group{s.Everyone(at(0, 0))})[0]
		for name, pair := range map[string][2]float64{
			"value":     {e.logLik, f(0, 0)},
			"gradient":  {e.gradient[0], (f(1, 0) - f(-1, 0)) / (2 * h)},
			"curvature": {-e.hessian[0], (f(1, 0) - 2*f(0, 0) + f(-1, 0)) / (h * h)},
			"slope":     {e.nuScore, (f(0, 1) - f(0, -1)) / (2 * h)},
			"bend":      {e.nuHessian, (f(0, 1) - 2*f(0, 0) + f(0, -1)) / (h * h)},
			"coupling":  {e.coupling[0], (f(1, 1) - f(1, -1) - f(-1, 1) + f(-1, -1)) / (4 * h * h)},
		} {
			if math.Abs(pair[0]-pair[1]) > 1e-4*(1+math.Abs(pair[1])) {
				t.Fatalf("%s is %v, differences give %v", name, pair[0], pair[1])
			}
		}
	})
}

func TestDrawsHaveTheirFamilysMoments(t *testing.T) {
	const mean, trials, dispersion = 6, 20, 2
	for family, variance := range map[Family]float64{Gaussian{}: 4, Poisson{}: 6, NegBinomial{}: 24, Binomial{}: 4.2} {
		rng, draws := rand.New(rand.NewPCG(1, 1)), make([]float64, 50000)
		for i := range draws {
			draws[i] = family.Draw(rng, mean, trials, dispersion)
		}
		if m, v := stat.MeanVariance(draws, nil); math.Abs(m-mean) > 0.1 || math.Abs(v/variance-1) > 0.05 {
			t.Errorf("%T: mean %.2f and variance %.2f, want %v and %v", family, m, v, mean, variance)
		}
	}
}
