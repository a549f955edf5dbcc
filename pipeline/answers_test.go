package pipeline_test

import (
	"encoding/xml"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline"
)

const askingStudy = `
version: 2
input: {path: d.csv, id: id, coordinates: [x, y], crs: planar, derive: {density: bars / pop * 100}}
model: {family: negbin, response: cases, covariates: [log(density), kind], exposure: pop, groups: 1}
risk: {}
scenarios: {fewer: {bars: bars * 0.5}, towns: {kind: '"town"'}, grown: {pop: pop * 2, bars: bars * 2}}
output:
  layers: [r.csv]
  totals: {path: t.csv, by: ward}
  figures: figures
  model: m.json
  report: r.html
  summary: s.json
  labels: {log(density): {per: 0.25}, kind: "<b>&Kind"}`

// askingDesk has 144 places in four wards. The first has ten times its rate, and the last has no count.
func askingDesk(t *testing.T) desk {
	rng, rows := rand.New(rand.NewPCG(1, 2)), "id,x,y,ward,kind,bars,pop,cases\n"
	for i := range 144 {
		bars, pop, kind := 1+rng.IntN(20), 100+rng.IntN(100), i%2
		mean := 0.05 * float64(pop) * math.Sqrt(100*float64(bars)/float64(pop)) * float64(1+kind)
		if i == 0 {
			mean *= 10
		}
		cases := fmt.Sprint(distuv.Poisson{Lambda: mean, Src: rng}.Rand())
		if i == 143 {
			cases = ""
		}
		rows += fmt.Sprintf("p%d,%d,%d,%s,%s,%d,%d,%s\n", i, i%12, i/12, []string{"007", "=b", "c", "d"}[i/36],
			[]string{"farm", "town"}[kind], bars, pop, cases)
	}
	return newDesk(t, askingStudy, "d.csv", rows)
}

func (d desk) numbers(layer, name string) (values []float64) {
	for _, text := range d.column(layer, name) {
		value, _ := strconv.ParseFloat(text, 64)
		values = append(values, value)
	}
	return values
}

func TestScenariosAndTotalsAddUpAndASavedModelRepeatsThem(t *testing.T) {
	d := askingDesk(t)
	s := d.run()
	fitted, effect, town := d.numbers("r.csv", "fitted"), s.Effects["log(density)"], s.Effects["kind_town"]
	if effect.Per != 0.25 || *town.Contrast != (summary.Contrast{Factor: "<b>&Kind", Level: "town", Reference: "farm"}) {
		t.Errorf("the effects are %+v and %+v", effect, town)
	}
	near(t, "the effect", effect.Estimate, 0.25*0.5, 0.02)
	for name, ratio := range map[string]func(row int) float64{
		"fewer": func(int) float64 { return math.Pow(0.5, float64(effect.Estimate)/0.25) },
		"towns": func(row int) float64 { return math.Exp(float64(town.Estimate) * float64(1-row%2)) },
		"grown": func(int) float64 { return 2 },
	} {
		changes := d.numbers("r.csv", "change_"+name)
		for row, change := range changes {
			near(t, name, summary.Number(change), fitted[row]*(ratio(row)-1), 1e-6)
		}
		near(t, name+" in all", s.Scenarios[name].Change, floats.Sum(changes), 1e-6)
		near(t, name+" by ward", s.Scenarios[name].Change, floats.Sum(d.numbers("t.csv", "change_"+name)), 1e-6)
	}
	if !warned(s, "scenarios.fewer leaves the fitted range of log(density)") || s.Scenarios["towns"].Beyond != 0 {
		t.Errorf("warnings: %q", s.Warnings)
	}
	d.expect("t.csv", "ward", "007|'=b|c|d")
	risks, people := d.numbers("r.csv", "risk"), d.numbers("r.csv", "pop")
	near(t, "the fitted rows' total", summary.Number(floats.Dot(risks[:143], people[:143])/floats.Sum(d.numbers("r.csv", "cases"))), 1, 1e-3)
	near(t, "a ward's total", summary.Number(d.numbers("t.csv", "mean")[0]), floats.Dot(risks[:36], people[:36]), 1e-6)
	d.expect("t.csv", "unobserved", "0|0|0|1")
	if floats.Sum(d.numbers("t.csv", "observed")) != floats.Sum(d.numbers("r.csv", "cases")) ||
		s.HotSpots.Unexplained.Places[0].Names[0] != "p0" {
		t.Errorf("got %s and %+v", d.read("t.csv"), s.HotSpots.Unexplained)
	}

	must(pipeline.Predict(t.Context(), pipeline.Prediction{
		Model: d.path("m.json"), Input: d.path("d.csv"), Outputs: []string{d.path("p.csv")}, Totals: d.path("pt.csv"),
	}, pipeline.Options{Workers: 3}))(t)
	if d.read("p.csv") != d.read("r.csv") || d.read("pt.csv") != d.read("t.csv") {
		t.Errorf("predict gives other results; its totals are\n%s\nand the run's\n%s", d.read("pt.csv"), d.read("t.csv"))
	}
	// Part of the layer, with a row repeated, keeps the whole map's rate as its reference.
	lines := strings.SplitAfter(d.read("d.csv"), "\n")
	must(0, os.WriteFile(d.path("part.csv"), []byte(lines[0]+lines[5]+lines[2]+lines[2]), 0o600))(t)
	must(pipeline.Predict(t.Context(), pipeline.Prediction{
		Model: d.path("m.json"), Input: d.path("part.csv"), Outputs: []string{d.path("p.csv")}, Totals: d.path("pt.csv"),
	}, pipeline.Options{}))(t)
	near(t, "a part's risk_p", summary.Number(d.numbers("p.csv", "risk_p")[0]), d.numbers("r.csv", "risk_p")[4], 1e-6)
	near(t, "a part's total", summary.Number(d.numbers("pt.csv", "observed")[0]), floats.Sum(d.numbers("p.csv", "cases")), 0)
	must(pipeline.Verify(t.Context(), d.path("s.json"), pipeline.Options{}))(t)
}

func TestFiguresAreSoundAndStaleOnesGo(t *testing.T) {
	d := askingDesk(t)
	names := func() (names []string) {
		for _, file := range must(os.ReadDir(d.path("figures")))(t) {
			names = append(names, file.Name())
			if text := d.read("figures/" + file.Name()); xml.Unmarshal([]byte(text), new(struct{})) != nil ||
				strings.Contains(text, "NaN") || strings.Contains(text, "%!") {
				t.Errorf("%s is not sound: %.300s", file.Name(), text)
			}
		}
		return names
	}
	d.run()
	if got := names(); !slices.Contains(got, "scenarios.svg") || !slices.Contains(got, "risk.svg") ||
		!strings.Contains(d.read("figures/coefficients.svg"), "&lt;b&gt;&amp;Kind") {
		t.Errorf("the figures are %v", got)
	}
	d.run("scenarios=null", "risk=null")
	if header, _, _ := strings.Cut(d.read("r.csv"), "\n"); slices.Contains(names(), "scenarios.svg") ||
		!strings.HasSuffix(strings.TrimSpace(header), "rate,outlier") || !strings.Contains(d.read("r.html"), `id="hot-spots"`) {
		t.Errorf("without the keys, the figures are %v and the fields %s", names(), header)
	}
}

func TestFaultsOfTheQuestionsAreNamed(t *testing.T) {
	d := askingDesk(t)
	for want, overrides := range map[string][]string{
		"risk needs version: 2":                    {"version=1"},
		"output.totals needs version: 2":           {"model.method=gwr"},
		"the published model":                      {"model={family: negbin, response: cases, background: none, outliers: keep, shrinkage: none, phi: 1}"},
		"risk is for counts":                       {"model={family: gaussian, response: cases}"},
		"does not suit family gaussian":            {"model={family: auto, response: density}"},
		"only letters, digits and _":               {"scenarios={a b: {bars: 1}}"},
		"would pass for the bound":                 {"scenarios={a: {bars: 1}, a_lo: {bars: 2}}"},
		"changes no column":                        {"scenarios={a: {}}"},
		"changes x, which no term":                 {"scenarios={a: {x: 1}}"},
		"scenarios.a: ":                            {"scenarios={a: {barz: 1}}"},
		"(id p0): under scenarios.a, log(density)": {"scenarios={a: {bars: 0}}"},
		"pop is not above 0":                       {"scenarios={a: {pop: -pop}}"},
		`"city", which no fitted row has`:          {`scenarios={a: {kind: '"city"'}}`},
		"output.totals.by":                         {"output.totals.by=parish"},
		"should end in .csv":                       {"output.totals.path=t.gpkg"},
	} {
		d.refuses(want, overrides...)
	}
}

func TestAForecastsTotalIsOfTheResponsesToCome(t *testing.T) {
	rng, long := rand.New(rand.NewPCG(5, 6)), "zone,x,y,year,v\n"
	for row := range 25 * 60 {
		long += fmt.Sprintf("z%d,%d,%d,%d,%.3f\n", row%25, row%5, row%25/5, 1960+row/25, rng.NormFloat64())
	}
	d := newDesk(t, `
version: 2
input: {path: long.csv, id: zone, coordinates: [x, y], crs: planar, time: year, forecast: 2}
model: {family: gaussian, response: v, groups: 1}
output: {totals: {path: t.csv}}`, "long.csv", long)
	s := d.run()
	// The responses are standard normal noise, so the sum of 25 has a standard deviation of 5.
	next, width := s.Forecast[0], d.numbers("t.csv", "hi")[60]-d.numbers("t.csv", "lo")[60]
	if len(s.Forecast) != 2 || next.Period != "2020" || d.column("t.csv", "observed")[60] != "" ||
		width < 0.95*2*1.96*5 || width > 1.3*2*1.96*5 {
		t.Errorf("the forecast is %+v, and its interval %g wide", s.Forecast, width)
	}
	near(t, "the summary's interval", next.Upper-next.Lower, width, 1e-6)
}
