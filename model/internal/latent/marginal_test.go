package latent

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent/lattice"
	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
)

// testFamily restates a family from the textbook: its log density, and the information in η.
type testFamily struct {
	name       string
	code       glm.Family
	dispersion float64
	density    func(y, eta, dispersion float64) float64
	weight     func(eta, dispersion float64) float64
	// Where the information is not the log density's curvature, the gradient is exact only on average.
	slack float64
}

const testTrials = 12

func logistic(eta float64) float64 { return 1 / (1 + math.Exp(-eta)) }

var testFamilies = []testFamily{
	{"gaussian", glm.Gaussian{}, 0.5,
		func(y, eta, sigma float64) float64 { return distuv.Normal{Mu: eta, Sigma: sigma}.LogProb(y) },
		func(_, sigma float64) float64 { return 1 / (sigma * sigma) }, 0},
	{"poisson", glm.Poisson{}, 0,
		func(y, eta, _ float64) float64 { return distuv.Poisson{Lambda: math.Exp(eta)}.LogProb(y) },
		func(eta, _ float64) float64 { return math.Exp(eta) }, 0},
	{"binomial", glm.Binomial{}, 0,
		func(y, eta, _ float64) float64 { return distuv.Binomial{N: testTrials, P: logistic(eta)}.LogProb(y) },
		func(eta, _ float64) float64 { return testTrials * logistic(eta) * logistic(-eta) }, 0},
	{"negbin", glm.NegBinomial{}, 6,
		func(y, eta, nu float64) float64 {
			p := logistic(eta - math.Log(nu))
			return y*math.Log(p) + nu*math.Log1p(-p) - math.Log(y+nu) - mathext.Lbeta(y+1, nu)
		},
		func(eta, nu float64) float64 { return 1 / (math.Exp(-eta) + 1/nu) }, 0.1},
	{"beta-binomial", glm.BetaBinomial{}, 15,
		func(y, eta, nu float64) float64 {
			a, b := nu*logistic(eta), nu*logistic(-eta)
			return mathext.Lbeta(y+a, testTrials-y+b) - mathext.Lbeta(a, b) -
				math.Log(testTrials+1) - mathext.Lbeta(y+1, testTrials-y+1)
		},
		func(eta, nu float64) float64 {
			return testTrials * logistic(eta) * logistic(-eta) * (nu + 1) / (nu + testTrials)
		}, 0.1},
}

// eachModel runs a test on every family with every part. There are enough rows for the tree to have several leaves.
func eachModel(t *testing.T, test func(t *testing.T, family testFamily, m *Model, start *Fit)) {
	const places, periods = 30, 5
	for _, family := range testFamilies {
		for _, part := range []string{"surface", "curve", "clusters", "fine", "linked", "panel"} {
			t.Run(family.name+"/"+part, func(t *testing.T) {
				rng, panel := rand.New(rand.NewPCG(1, 2)), Panel{Periods: periods, Places: places}
				var rows glm.Rows
				var points [][3]float64
				var labels []int32
				for row := range places * periods {
					point, x, t := [3]float64{rng.Float64(), rng.Float64()}, rng.NormFloat64(), row%periods
					if part == "panel" && t > 0 {
						point = points[row-1]
					}
					label := int32(3 * point[0])
					eta := 0.8 + (0.1+0.2*float64(label))*x + 0.1*x*x + 0.5*math.Sin(9*point[1]) + 0.2*float64(t%2)
					y := family.code.Draw(rng, family.code.Mean(eta, testTrials), testTrials, family.dispersion)
					rows.X, rows.Y, rows.Trials = append(rows.X, 1, x), append(rows.Y, y), append(rows.Trials, testTrials)
					points, labels = append(points, point), append(labels, label)
					panel.Place, panel.Period = append(panel.Place, int32(row/periods)), append(panel.Period, int32(t))
				}
				sample := glm.NewSample(family.code, glm.Layout{Columns: 2, Own: 2, Slopes: 1}, rows)
				grid := lattice.NewBasis(lattice.NewFrame(points), points, 61).Lay(points)
				grid.Links = func(row int32) (near []int32) {
					for other, point := range points {
						if int32(other) != row && floats.Distance(point[:], points[row][:], 2) < 0.11 {
							near = append(near, int32(other))
						}
					}
					return near
				}
				panel.Timeline = NewTimeline(panel.Period)
				m := New(sample, grid, map[string]Structure{
					"surface": {Fields: []int{61}}, "curve": {Curves: []*Curve{NewCurve(sample, 1)}},
					"clusters": {Clusters: Grouping{Count: 3, Labels: labels}},
					"fine":     {Fields: []int{25}, Spacing: grid.Spacing()}, "panel": {Panel: panel},
					"linked": {Spacing: lattice.LinkResistance, Linked: true},
				}[part])
				test(t, family, m, Begin(sample, &glm.Params{Beta: []float64{0.8, 0.3}, Dispersion: family.dispersion}))
			})
		}
	}
}

var toTheEnd = Options{Limit: 200, Tolerance: 1e-13}

// at is the fit at some value of θ. A Gaussian σ is profiled out.
func at(t *testing.T, m *Model, from *Fit, theta []float64) *Fit {
	t.Helper()
	start := *from
	start.Variances = nil
	for a, c := range m.components {
		start.Variances = append(start.Variances, Variance{Component: c, Log: theta[a]})
	}
	options := toTheEnd
	if m.Sample.IsGaussian() {
		options.Tune, options.Fixed = true, AnyComponent
	} else if start.Dispersion > 0 {
		start.Dispersion = math.Exp(-theta[len(m.components)])
	}
	fit, err := m.Fit(t.Context(), &start, options)
	if err != nil || !fit.Converged {
		t.Fatalf("no fit at %v: %v", theta, err)
	}
	return fit
}

// logPrior is that of a fit's θ.
func logPrior(m *Model, fit *Fit) (sum float64) {
	for _, h := range m.hyperpriors() {
		sum -= math.Pow(h.miss(m.inherit(fit.Variances)), 2) / 2
	}
	if m.newFitter(fit, Options{}).hasOwnEffects() {
		sum += ownPrior(fit.Dispersion)
	}
	return sum
}

// etaCovariance is that of all rows' η, as a dense matrix.
func etaCovariance(t *testing.T, m *Model, fit *Fit) *mat.Dense {
	n, width := m.Sample.Len(), m.Width()
	design, coefficients := mat.NewDense(n, width, nil), mat.NewDense(width, width, nil)
	for j, precision := range m.Precisions(fit) {
		unit := make([]float64, width)
		unit[j] = 1
		column, _ := m.system.Evaluate(t.Context(), unit, frontal.Probe{})
		design.SetCol(j, column)
		coefficients.Set(j, j, 1/precision)
	}
	logs := m.inherit(fit.Variances)
	if p := m.periods; p != nil {
		periods := p.covariance(p.scales(logs, m.unit(fit.Dispersion)))
		for j := range periods.Rows {
			copy(coefficients.RawRowView(p.first + j)[p.first:], periods.Row(j))
		}
	}
	var covariance mat.Dense
	covariance.Product(design, coefficients, design.T())
	if fine := m.fineProcess(logs, fit.Dispersion); fine != nil {
		var lock sync.Mutex
		_ = m.system.EachBlock(t.Context(), func(rows []int32) {
			lock.Lock()
			defer lock.Unlock()
			distances := fine.distances(rows)
			for k, i := range rows {
				for l, j := range rows {
					covariance.RawRowView(int(i))[j] += fine.variance * math.Exp(-distances.Row(k)[l]/fine.reach)
				}
			}
		})
	}
	return &covariance
}

// Laplace's approximation in the rows' own space is equation 3.32 of Rasmussen and Williams (2006).
func TestMarginalLikelihoodMatchesDenseAlgebra(t *testing.T) {
	eachModel(t, func(t *testing.T, family testFamily, m *Model, start *Fit) {
		fit, err := m.Fit(t.Context(), start, toTheEnd)
		if err != nil {
			t.Fatal(err)
		}
		n, prior := m.Sample.Len(), etaCovariance(t, m, fit)
		scores, noisy := mat.NewVecDense(n, nil), mat.DenseCopyOf(prior)
		want := logPrior(m, fit) + math.Log(m.unit(fit.Dispersion)) // the two flat priors are free of σ
		for i, eta := range fit.Eta {
			const h = 1e-4
			density := func(eta float64) float64 { return family.density(m.Sample.Response(int32(i)), eta, fit.Dispersion) }
			weight := family.weight(eta, fit.Dispersion)
			scores.SetVec(i, (density(eta+h)-density(eta-h))/(2*h))
			noisy.RawRowView(i)[i] += 1 / weight
			want += density(eta) - scores.AtVec(i)*(eta-fit.Centre)/2 - math.Log(weight)/2
		}
		logDet, _ := mat.LogDet(noisy)
		if want -= logDet / 2; math.Abs(fit.LogMarginal-want) > 1e-4 {
			t.Errorf("the log marginal likelihood is %v, want %v", fit.LogMarginal, want)
		}
		// At the mode the working response z has V⁻¹(z − mean) equal to the scores, and Var(η) = 1/w − V⁻¹_ii/w².
		var inverse mat.Dense
		_ = inverse.Inverse(noisy)
		working := mat.NewVecDense(n, nil)
		for i, eta := range fit.Eta {
			working.SetVec(i, eta-fit.Centre+scores.AtVec(i)/family.weight(eta, fit.Dispersion))
		}
		for i, eta := range fit.Eta {
			noise := 1 / family.weight(eta, fit.Dispersion)
			if miss := mat.Dot(inverse.RowView(i), working) - scores.AtVec(i); math.Abs(miss) > 1e-4 {
				t.Fatalf("row %d is not at the mode: its score is off by %v", i, miss)
			}
			if want := noise - noise*noise*inverse.At(i, i); math.Abs(fit.EtaVariance[i]-want) > 1e-5 {
				t.Fatalf("row %d has the variance %v, want %v", i, fit.EtaVariance[i], want)
			}
		}
	})
}

// differences returns the change in the log marginal likelihood for a step either way in each free parameter.
func differences(t *testing.T, m *Model, fit *Fit, step float64, visit func(name string, a int, down, up float64)) {
	f := m.newFitter(fit, Options{})
	here := at(t, m, fit, f.parameters()).LogMarginal
	for a := range f.parameters() {
		if !f.learns(a) {
			continue
		}
		var changes [2]float64
		for side := range changes {
			theta := slices.Clone(f.parameters())
			least, most := f.bounds(a)
			theta[a] = min(max(theta[a]+step*float64(2*side-1), least), most)
			changes[side] = at(t, m, fit, theta).LogMarginal - here
		}
		visit(fmt.Sprint(append(slices.Clone(m.components), Component{Kind: Own})[a]), a, changes[0], changes[1])
	}
}

func TestGradientMatchesDifferences(t *testing.T) {
	eachModel(t, func(t *testing.T, family testFamily, m *Model, start *Fit) {
		const step = 0.01
		fit := at(t, m, start, m.newFitter(start, Options{}).parameters())
		f := m.newFitter(fit, Options{Tune: true})
		if _, err := f.round(t.Context()); err != nil {
			t.Fatal(err)
		}
		gradient, _, err := f.derivatives(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		differences(t, m, fit, step, func(name string, a int, down, up float64) {
			if want := (up - down) / (2 * step); math.Abs(gradient[a]-want) > (1e-3+family.slack)*(1+math.Abs(want)) {
				t.Errorf("the gradient in %s is %v, want %v", name, gradient[a], want)
			}
		})
	})
}

func TestFitIsALocalMaximum(t *testing.T) {
	eachModel(t, func(t *testing.T, _ testFamily, m *Model, start *Fit) {
		fit, err := m.Fit(t.Context(), start, Options{Limit: 200, Tolerance: 1e-6, Tune: true})
		if err != nil || !fit.Converged {
			t.Fatalf("no fit: %v", err)
		}
		differences(t, m, fit, 0.3, func(name string, _ int, down, up float64) {
			if floats.Max([]float64{down, up}) > 1e-3 {
				t.Errorf("a step in %s gains %v or %v", name, down, up)
			}
		})
	})
}

func TestFailedFactorisationIsAnError(t *testing.T) {
	y := drawOneWay(10, 3)
	y[4] = math.Inf(1)
	m := oneWay(10, 3, y)
	start := Begin(m.Sample, &glm.Params{Beta: []float64{5}, Dispersion: 1})
	if fit, err := m.Fit(t.Context(), start, Options{Limit: 5, Tolerance: 0.1, Tune: true}); err == nil {
		t.Errorf("got a fit, with converged = %v", fit.Converged)
	}
}

func TestDrawsHaveThePosteriorVariances(t *testing.T) {
	eachModel(t, func(t *testing.T, _ testFamily, m *Model, start *Fit) {
		const count = 512
		fit, err := m.Fit(t.Context(), start, toTheEnd)
		if err != nil {
			t.Fatal(err)
		}
		draws, ratio := m.Draw(fit, rand.New(rand.NewPCG(1, 1)), count), 0.0
		for _, piece := range m.system.Pieces() {
			out := dense.New(len(piece.Rows), count)
			draws.AddTo(out, 1, piece, nil)
			for at, row := range piece.Rows {
				ratio += floats.Dot(out.Row(at), out.Row(at)) / count / fit.EtaVariance[row] / float64(len(fit.Eta))
			}
		}
		if math.Abs(ratio-1) > 0.05 {
			t.Errorf("the draws have %v times the variances", ratio)
		}
	})
}
