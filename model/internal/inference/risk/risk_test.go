package risk

import (
	"encoding/csv"
	"math"
	"os"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/model/internal/glm"
)

func oneRow(family glm.Family, y, trials, nu float64) Rows {
	s := glm.NewSample(family, glm.Layout{Columns: 1, Own: 1}, glm.Rows{
		X: []float64{1}, Y: []float64{y}, Trials: []float64{trials},
	})
	return Rows{s, s.Bind(&glm.Params{Dispersion: nu})}
}

func TestPosteriorAgreesWithBruteForceInR(t *testing.T) {
	file, err := os.Open("testdata/posterior.csv")
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	families := map[string]glm.Family{
		"poisson": glm.Poisson{}, "negbin": glm.NegBinomial{}, "binomial": glm.Binomial{},
		"betabinomial": glm.BetaBinomial{},
	}
	for _, record := range records[1:] {
		var v [9]float64
		for k := range v {
			v[k], _ = strconv.ParseFloat(record[1+k], 64)
		}
		mean, sd, lower, upper := v[5], v[6], v[7], v[8]
		p := oneRow(families[record[0]], v[0], v[1], v[2]).Posterior(0, Prior{Mean: v[3], Variance: v[4]}, true)
		margin := 0.01 * (upper - lower)
		if math.Abs(p.Mean/mean-1) > 1e-3 || math.Abs(math.Sqrt(p.Variance)/sd-1) > 1e-2 ||
			math.Abs(p.Quantile(0.025)-lower) > margin || math.Abs(p.Quantile(0.975)-upper) > margin ||
			math.Abs(p.Exceeds(lower, 0)-0.975) > 0.003 {
			t.Errorf("%v: got %g, %g, %g to %g", record, p.Mean, math.Sqrt(p.Variance), p.Quantile(0.025), p.Quantile(0.975))
		}
	}
}

func TestAnOutliersOwnCountDecidesItsRisk(t *testing.T) {
	rows, prior := oneRow(glm.Poisson{}, 25, 1, 0), Prior{Mean: math.Log(3.5), Variance: 0.02, Widening: 6}
	ordinary := rows.Posterior(0, prior, true)
	prior.Odd = 1
	odd := rows.Posterior(0, prior, true)
	prior.Odd = 0.5
	half := rows.Posterior(0, prior, true)
	// Under a flat prior the mean is Gamma(25), whose 95% interval is 16.2 to 35.7.
	if ordinary.Mean > 6 || math.Abs(odd.Mean-25) > 0.5 || math.Abs(math.Exp(odd.Quantile(0.025))-16.2) > 0.5 ||
		math.Abs(half.Quantile(0.75)-odd.Quantile(0.5)) > 1e-3 {
		t.Errorf("ordinary %+v, odd %+v, half %+v", ordinary, odd, half)
	}
}

func TestLogGammaHasTheGammasQuantiles(t *testing.T) {
	for _, shape := range []float64{1, 2.5, 40, 1e4} {
		d := LogGamma(shape)
		for _, p := range []float64{0.025, 0.5, 0.975} {
			want := math.Log(distuv.Gamma{Alpha: shape, Beta: 1}.Quantile(p))
			if got := d.Quantile(p); math.Abs(got-want) > 0.02*math.Sqrt(d.Variance) || math.Abs(d.Survival(got)+p-1) > 1e-6 {
				t.Errorf("shape %g at %g: %g, want %g", shape, p, got, want)
			}
		}
	}
}
