package pipeline_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/output/summary"
)

// gridTable has a row for each cell of a square grid, with a response y that outcome draws from the covariate x.
func gridTable(side int, outcome func(rng *rand.Rand, x float64) float64) (table string, ys []float64) {
	rng := rand.New(rand.NewPCG(3, 4))
	rows := []string{"east,north,x,y,half"}
	for cell := range side * side {
		x := rng.NormFloat64()
		ys = append(ys, outcome(rng, x))
		rows = append(rows, fmt.Sprintf("%d,%d,%v,%v,%d", cell%side, cell/side, x, ys[cell], 1+2*(cell%side)/side))
	}
	return strings.Join(rows, "\n") + "\n", ys
}

func noisyLine(rng *rand.Rand, x float64) float64 { return 1 + 2*x + rng.NormFloat64() }

const gridStudy = `
input: {path: grid.csv, coordinates: [east, north], crs: planar}
model: {family: gaussian, response: y}
output: {layers: [r.csv]}
`

// Left out of a mean, a row is missed by n/(n-1) times its distance from the mean of all.
func TestLeaveOneOutMatchesItsClosedForm(t *testing.T) {
	table, ys := gridTable(5, noisyLine)
	d := newDesk(t, gridStudy, "grid.csv", table)
	scores := d.run("version=2", "model.search=paper", "model.groups=1", "validate.folds=25").Validation.Model
	var sum, squares, sizes float64
	for _, y := range ys {
		sum += y
	}
	for row, text := range d.column("r.csv", "held_out") {
		want := (sum - ys[row]) / 24
		near(t, "held_out", summary.Number(must(strconv.ParseFloat(text, 64))(t)), want, 1e-9)
		squares += (ys[row] - want) * (ys[row] - want)
		sizes += math.Abs(ys[row] - want)
	}
	near(t, "the pooled RMSE", scores.Pooled.RMSE, math.Sqrt(squares/25), 1e-9)
	near(t, "the pooled MAE", scores.Pooled.MAE, sizes/25, 1e-9)
	near(t, "the mean of the folds' RMSE", scores.RMSE, sizes/25, 1e-9)
	if scores.Coverage != nil {
		t.Errorf("a study without intervals has a coverage of %v", *scores.Coverage)
	}
}

// The rival gwr takes a smooth term for a line, so its own global ν is another than the study's.
func TestEveryRivalsDevianceIsAtOneDispersion(t *testing.T) {
	table, _ := gridTable(12, func(rng *rand.Rand, x float64) float64 {
		return math.Round(math.Exp(2+min(x*x, 3)) * (0.5 + rng.Float64()))
	})
	d := newDesk(t, gridStudy, "grid.csv", table)
	common := []string{"model.family=negbin", "model.gwr={kernel: gaussian, bandwidth: 1e9}"}
	smooth := d.run(append(common, "model.smooth=x", "model.groups=1",
		"validate={folds: 3, compare: [gwr]}")...).Validation
	own := d.run(append(common, "model.covariates=x", "model.method=gwr", "validate.folds=3")...).Validation
	near(t, "the same fit's RMSE", smooth.GWR.Pooled.RMSE, float64(own.Model.Pooled.RMSE), 1e-6)
	if smooth.GWR.Pooled.Deviance < 2*own.Model.Pooled.Deviance {
		t.Errorf("a line through a parabola has the deviance %g beside the curve, and %g at its own wide dispersion",
			smooth.GWR.Pooled.Deviance, own.Model.Pooled.Deviance)
	}
}

func TestValidationWarnsWhenItsScoresShould(t *testing.T) {
	table, _ := gridTable(12, noisyLine)
	d := newDesk(t, gridStudy+"validate: {folds: 3, compare: global}", "grid.csv", table)
	if s := d.run("model.covariates=x", "model.groups=1"); len(s.Warnings) > 0 {
		t.Errorf("one cluster is the global model, and warns: %q", s.Warnings)
	}
	if s := d.run("model.covariates=x", "model.groups=6", "model.phi=0.1"); !warned(s, "lost to global") {
		t.Errorf("six clusters of noise warn only of %q", s.Warnings)
	}
	if s := d.run("model.start=half"); !warned(s, "may carry held-out responses") {
		t.Errorf("starting labels warn only of %q", s.Warnings)
	}
	d.refuses("forward needs a panel", "validate.scheme=forward")
}

func TestAnyMethodIsARivalAndGlobalStaysPlain(t *testing.T) {
	table, _ := gridTable(12, noisyLine)
	d := newDesk(t, gridStudy+"validate: {folds: 2, compare: global}", "grid.csv", table)
	plain := d.run("model.covariates=x", "model.groups=1").Validation.Global
	v := d.run("version=2", "model.covariates=x", "validate.compare=[global, gwr, mgwr, shp, ensemble]").Validation
	if *v.Global.Pooled != *plain.Pooled || len(v.Rivals()) != 5 {
		t.Errorf("of %d rivals, global scores %+v, and %+v in version 1", len(v.Rivals()),
			v.Global.Pooled, plain.Pooled)
	}
	for _, rival := range append(v.Rivals(), summary.Rival{Name: "model", Performance: v.Model}) {
		near(t, rival.Name+"'s RMSE", rival.Pooled.RMSE, 1, 0.3)
		if rival.Coverage == nil {
			t.Fatalf("%s has no coverage", rival.Name)
		}
		// Four standard errors of a share of 144 rows.
		near(t, rival.Name+"'s coverage", *rival.Coverage, 0.9, 0.1)
	}
}

func TestLabelsReachTheSummary(t *testing.T) {
	table, _ := gridTable(6, noisyLine)
	s := newDesk(t, gridStudy, "grid.csv", table).run("model.covariates=[x, factor(half)]", "model.groups=1",
		"output.labels={X: {label: Slope, unit: m}, half: Side, y: Yield, rain: Rain}")
	if got := fmt.Sprint(s.Model.Labels); got != "map[half_2:{Side: 2  0} x:{Slope m 0} y:{Yield  0}]" ||
		!warned(s, "labels.rain") {
		t.Errorf("got %s and %q", got, s.Warnings)
	}
}

// panelTable has places with lasting levels of their own, and a trend.
func panelTable(places, periods int) string {
	rng := rand.New(rand.NewPCG(5, 6))
	rows := []string{"place,year,east,north,x,y"}
	for period := range periods {
		for place := range places {
			x := rng.NormFloat64()
			y := 10*float64(place%3) + float64(period) + 2*x + 0.1*rng.NormFloat64()
			rows = append(rows, fmt.Sprintf("p%02d,%d,%d,%d,%v,%v", place, 2020+period, place%7, place/7, x, y))
		}
	}
	return strings.Join(rows, "\n") + "\n"
}

func TestAPanelsFoldsFollowItsPeriodsOrKeepItsPlaces(t *testing.T) {
	d := newDesk(t, gridStudy+"version: 2", "grid.csv", panelTable(41, 5))
	panel := []string{"input.id=place", "input.time=year", "model.covariates=x", "model.groups=1"}
	sizes := func(p *summary.Performance) (text string) {
		for _, fold := range p.Folds {
			text += fmt.Sprintf("%s:%d ", fold.Label, fold.N)
		}
		return text
	}
	v := d.run(append(panel, "validate={scheme: forward, folds: 2, compare: [global, gwr]}")...).Validation
	if got := sizes(v.Model); got != "2023:41 2024:41 " || v.Model.Pooled.RMSE > v.Global.Pooled.RMSE/4 {
		t.Errorf("folds %s, with an RMSE of %g beside global's %g", got, v.Model.Pooled.RMSE, v.Global.Pooled.RMSE)
	}
	before := d.column("r.csv", "held_out")
	if before[122] != "" || before[123] == "" {
		t.Errorf("2022 ends with %q, and 2023 starts with %q", before[122], before[123])
	}
	// Without the last year, the forecasts of the one before must stay as they were.
	shorter := newDesk(t, gridStudy+"version: 2", "grid.csv", panelTable(41, 4))
	shorter.run(append(panel, "validate={scheme: forward, folds: 1}")...)
	shorter.expect("r.csv", "held_out", strings.Join(before[:164], "|"))

	if got := sizes(d.run(append(panel,
		"validate={scheme: spatial, folds: 2}")...).Validation.Model); got != ":105 :100 " {
		t.Errorf("spatial folds of 41 places by 5 periods hold %s", got)
	}
}
