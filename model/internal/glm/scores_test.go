package glm

import (
	"encoding/csv"
	"math"
	"os"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/internal/testenv"
)

var familiesByName = map[string]Family{
	"poisson": Poisson{}, "negbin": NegBinomial{}, "binomial": Binomial{}, "gaussian": Gaussian{},
}

func TestScoresMatchR(t *testing.T) {
	file, err := os.Open("testdata/scores.csv")
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	if err != nil || len(records) < 2 {
		t.Fatalf("%d records: %v", len(records), err)
	}
	for _, record := range records[1:] {
		var v [8]float64
		for i := range v {
			if v[i], err = strconv.ParseFloat(record[1+i], 64); err != nil {
				t.Fatal(err)
			}
		}
		y, p := v[0], Predictive{familiesByName[record[0]], v[1], v[2], v[3], v[4], v[5]}
		allowed := 1e-6
		if p.Mean > 100 { // values are then summed in runs
			allowed = 1e-4
		}
		logScore, crps := p.LogScore(y), p.CRPS(y)
		if !(math.Abs(logScore/v[6]-1) < 1e-8 && math.Abs(crps/v[7]-1) < allowed) {
			t.Errorf("%v: got %.10g and %.10g", record, logScore, crps)
		}
	}
}

// By the triangle inequality, the CRPS lies within a standard deviation of the error of the mean.
func TestScoresAreFiniteForAnyForecast(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		family := rapid.SampledFrom([]Family{Poisson{}, NegBinomial{}, Binomial{}, Gaussian{}}).Draw(t, "family")
		power := func(name string, from, to float64) float64 {
			return math.Exp(rapid.Float64Range(from, to).Draw(t, name))
		}
		trials := math.Floor(power("trials", -1, 18))
		p := Predictive{
			family, family.Mean(rapid.Float64Range(-200, 200).Draw(t, "eta"), trials), power("variance", -30, 5),
			trials, power("dispersion", -7, 14), rapid.SampledFrom([]float64{0, 0.05}).Draw(t, "odd"),
		}
		y := math.Round(trials * rapid.Float64Range(0, 1).Draw(t, "y"))
		parts := p.components()
		mean, variance := parts[len(parts)-1].moments()
		logScore, crps := p.LogScore(y), p.CRPS(y)
		if math.IsNaN(logScore) || math.IsInf(logScore, 0) || crps < -1e-9 ||
			!(math.Abs(crps-math.Abs(y-mean)) <= math.Sqrt(variance)+1e-6*(1+crps)) {
			t.Fatalf("%+v at %g: log score %g, CRPS %g", p, y, logScore, crps)
		}
	})
}
