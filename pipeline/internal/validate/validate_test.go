package validate

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/output/summary"
)

func TestHitsFollowDensityAndShareTies(t *testing.T) {
	for name, c := range map[string]struct {
		forecast, observed, areas []float64
		want                      [3]float64
	}{
		// Of an area of 100, the densest place has 2 and the next 6. The largest count is spread thinly.
		"by density": {[]float64{50, 12, 10}, []float64{46, 6, 8}, []float64{92, 6, 2}, [3]float64{4, 8 + 3, 14 + 1}},
		"all tied":   {[]float64{0.1, 0.3, 0.6}, []float64{200, 0, 0}, []float64{1, 3, 6}, [3]float64{2, 10, 20}},
		"no areas":   {[]float64{1, 2}, []float64{0, 100}, nil, [3]float64{2, 10, 20}},
	} {
		got := countHits(c.forecast, c.observed, c.areas).Inside
		if !slices.EqualFunc(got[:], c.want[:], func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestSmoothingSeesNothingWithinTheHorizon(t *testing.T) {
	n := naive{places: 3, horizon: 2, history: []record{
		{0, 0, 8, 2, 0}, {1, 0, 2, 1, 0}, {0, 1, 6, 3, 0}, {1, 1, 4, 1, 0}, {0, 2, 1000, 1, 0},
	}}
	got := n.smooth(0.5, []record{{place: 0, period: 3}, {place: 2, period: 3}, {place: 1, period: 2}})
	if want := []level{{10.0 / 4, 15 / 5.5}, {15 / 5.5, 15 / 5.5}, {2, 10.0 / 3}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// Places keep their rates, so the best that a forecast can do is known.
func TestNaiveIsCalibratedInEveryFamily(t *testing.T) {
	const places, periods, size = 400, 20, 200
	rng := rand.New(rand.NewPCG(1, 2))
	for _, c := range []struct {
		family catalog.Family
		draw   func(rate float64) (amount, logDensity float64)
	}{
		{catalog.Family{Link: catalog.Log, Counts: true}, func(rate float64) (float64, float64) {
			d := distuv.Poisson{Lambda: size * rate, Src: rng}
			y := d.Rand()
			return y, d.LogProb(y)
		}},
		{catalog.Family{Link: catalog.Logit, Counts: true, Trials: true}, func(rate float64) (float64, float64) {
			d := distuv.Binomial{N: size, P: rate, Src: rng}
			y := d.Rand()
			return y, d.LogProb(y)
		}},
		{catalog.Family{Link: catalog.Identity}, func(rate float64) (float64, float64) {
			d := distuv.Normal{Mu: rate, Sigma: 0.03, Src: rng}
			y := d.Rand()
			return size * y, d.LogProb(y)
		}},
	} {
		var rows []record
		var regret, covered float64
		for row := range int32(places * periods) {
			amount, logDensity := c.draw(0.1 + 0.6*float64(row%places)/places)
			rows = append(rows, record{place: row % places, period: row / places, amount: amount, size: size})
			if row/places == periods-1 {
				regret += logDensity / places
			}
		}
		history, last := rows[:len(rows)-places], rows[len(rows)-places:]
		for i, f := range (naive{c.family, history, places, 1}).forecast(last) {
			y := last[i].amount
			if !c.family.Counts {
				y /= size
			}
			if lower, upper := f.Interval(0.9); lower <= y && y <= upper {
				covered += 1.0 / places
			}
			regret += f.LogScore(y) / places
		}
		if !(regret < 0.07) || math.Abs(covered-0.9) > 0.05 {
			t.Errorf("link %v: the log score is %.3f above the truth's, and the interval covers %.3f",
				c.family.Link, regret, covered)
		}
	}
}

func TestTheWarningNamesTheStrongestRival(t *testing.T) {
	scored := func(crps, deviance summary.Number) *summary.Performance {
		return &summary.Performance{Pooled: &summary.Scores{CRPS: crps, Deviance: deviance}}
	}
	for want, own := range map[string]*summary.Performance{
		"": scored(2, 5), "lost to naive": scored(4, 9), "lost to global": scored(1, 6),
	} {
		v := &summary.Validation{Model: own, Global: scored(3, 5)}
		v.SetRival("naive", scored(2, 7))
		if got := strings.Join(warnOfLoss(v), ""); !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
