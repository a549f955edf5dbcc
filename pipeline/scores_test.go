package pipeline_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/output/summary"
)

// Left out of a mean of n rows, a row has a normal forecast whose 90% interval is that of R's predict.lm.
func TestProperScoresMatchTheirClosedForms(t *testing.T) {
	table, ys := gridTable(5, noisyLine)
	v := newDesk(t, gridStudy, "grid.csv", table).
		run("model.groups=1", "validate={folds: 25, compare: global}").Validation
	const n = 24
	student := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.95) / distuv.UnitNormal.Quantile(0.95)
	var logScore, crps float64
	for row, y := range ys {
		var others distuv.Normal
		others.Fit(slices.Delete(slices.Clone(ys), row, row+1), nil)
		others.Sigma *= student * math.Sqrt((n+1.0)/(n-1))
		z, unit := (y-others.Mu)/others.Sigma, distuv.UnitNormal
		logScore -= others.LogProb(y) / 25
		crps += others.Sigma * (z*(2*unit.CDF(z)-1) + 2*unit.Prob(z) - 1/math.SqrtPi) / 25
	}
	for _, p := range []*summary.Performance{v.Model, v.Global} {
		near(t, "the log score", p.Pooled.LogScore, logScore, 2e-3)
		near(t, "the CRPS", p.Pooled.CRPS, crps, 2e-3)
	}
}

// countPanel has places with lasting rates of their own. shift is added to the counts from a year on.
func countPanel(from, shift int) string {
	rng := rand.New(rand.NewPCG(7, 8))
	rows := []string{"place,year,east,north,y"}
	for year := 2010; year < 2020; year++ {
		for place := range 40 {
			y := int(distuv.Poisson{Lambda: float64(2 + 9*(place%3)), Src: rng}.Rand())
			if year >= from {
				y += shift
			}
			rows = append(rows, fmt.Sprintf("p%02d,%d,%d,%d,%d", place, year, place%7, place/7, y))
		}
	}
	return strings.Join(rows, "\n") + "\n"
}

const countStudy = `
version: 2
input: {path: panel.csv, coordinates: [east, north], crs: planar, id: place, time: year}
model: {family: poisson, response: y, groups: 1}
validate: {scheme: forward, folds: 1}
output: {layers: [r.csv]}
`

func TestAForecastSeesNothingWithinItsHorizon(t *testing.T) {
	heldOut := func(from, horizon int) string {
		d := newDesk(t, countStudy, "panel.csv", countPanel(from, 50))
		d.run("validate.horizon=" + strconv.Itoa(horizon))
		return strings.Join(d.column("r.csv", "held_out"), "|")
	}
	for _, horizon := range []int{1, 3} {
		unshifted := heldOut(3000, horizon)
		if heldOut(2020-horizon, horizon) != unshifted || heldOut(2019-horizon, horizon) == unshifted {
			t.Errorf("%d years ahead, the forecast of 2019 must follow %d and no later year", horizon, 2019-horizon)
		}
	}
	newDesk(t, countStudy, "panel.csv", countPanel(0, 0)).refuses("10 periods apart", "validate.horizon=10")
}

func TestNaiveIsTheForwardRival(t *testing.T) {
	d := newDesk(t, countStudy, "panel.csv", countPanel(0, 0))
	v := d.run().Validation
	if rivals := v.Rivals(); len(rivals) != 1 || rivals[0].Name != "naive" || rivals[0].HitRates.Of != "places" {
		t.Fatalf("the rivals are %+v", rivals)
	}
	// A third of the places have the rate 20, and the mean rate is 10.8.
	near(t, "the hit rate of the top tenth", v.Model.HitRates.Top10, 0.1*20/10.8, 0.04)

	table, _ := gridTable(5, noisyLine)
	newDesk(t, gridStudy, "grid.csv", table).refuses("naive needs a panel", "validate.compare=naive")
}
