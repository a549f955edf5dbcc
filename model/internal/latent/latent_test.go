package latent

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent/lattice"
)

// oneWay is a balanced one-way layout: each place has the same number of rows, in a single period.
func oneWay(places, each int, y []float64) *Model {
	x, points := make([]float64, len(y)), make([][3]float64, len(y))
	panel := Panel{Periods: 1, Places: places, Period: make([]int32, len(y))}
	for row := range y {
		x[row], points[row] = 1, [3]float64{float64(row / each)}
		panel.Place = append(panel.Place, int32(row/each))
	}
	sample := glm.NewSample(glm.Gaussian{}, glm.Layout{Columns: 1, Own: 1}, glm.Rows{X: x, Y: y})
	return New(sample, lattice.NewBasis(lattice.NewFrame(points), points, 9).Lay(points), Structure{Panel: panel})
}

func drawOneWay(places, each int) []float64 {
	rng, y := rand.New(rand.NewPCG(1, 1)), make([]float64, 0, places*each)
	for range places {
		own := 5 + 2*rng.NormFloat64()
		for range each {
			y = append(y, own+0.5*rng.NormFloat64())
		}
	}
	return y
}

// In a balanced layout the restricted maximum likelihood estimates are those of the analysis of variance.
func TestVariancesMatchTheAnalysisOfVariance(t *testing.T) {
	const places, each = 200, 4
	y, means, within := drawOneWay(places, each), make([]float64, places), 0.0
	for place := range means {
		mean, variance := stat.MeanVariance(y[place*each:][:each], nil)
		means[place], within = mean, within+variance/places
	}
	between := stat.Variance(means, nil) - within/each

	m := oneWay(places, each, y)
	f, err := m.Fit(t.Context(), Begin(m.Sample, m.Sample.Start()), Options{Limit: 50, Tolerance: 1e-9, Tune: true})
	if err != nil || !f.Converged {
		t.Fatalf("%v after %d rounds", err, f.Rounds)
	}
	sigma2 := f.Dispersion * f.Dispersion
	got := sigma2 * math.Exp(f.Variances[1].Log)
	if math.Abs(sigma2/within-1) > 2e-3 || math.Abs(got/between-1) > 2e-3 {
		t.Errorf("the variances are %v and %v, want %v and %v", sigma2, got, within, between)
	}
}

func TestLeaveOneOutIsTheFitWithoutTheRow(t *testing.T) {
	const row = 5
	m := oneWay(10, 3, drawOneWay(10, 3))
	whole, err := m.Fit(t.Context(), Begin(m.Sample, m.Sample.Start()), Options{Limit: 1})
	if err != nil {
		t.Fatal(err)
	}
	start := *whole
	start.Held = make([]bool, 30)
	start.Held[row] = true
	without, err := m.Fit(t.Context(), &start, Options{Limit: 1})
	if err != nil {
		t.Fatal(err)
	}
	eta, variance := whole.LeaveOneOut(m.Sample, row)
	if math.Abs(eta-without.Eta[row]) > 1e-8 || math.Abs(variance-without.EtaVariance[row]) > 1e-8 {
		t.Errorf("got %v ± %v, want %v ± %v", eta, variance, without.Eta[row], without.EtaVariance[row])
	}
}
