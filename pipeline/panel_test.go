package pipeline_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/scrpipe/scrpipe/pipeline"
)

// panelFiles are 36 places in two regimes, and six months of them in rows that follow neither places nor time.
func panelFiles() (places, months, long string) {
	rng := rand.New(rand.NewPCG(3, 4))
	places, months, long = "zone,east,north,x\n", "zone,month,x,y\n", "zone,east,north,month,x,y\n"
	for place := range 36 {
		places += fmt.Sprintf("z%d,%d,%d,1\n", place, 10+place%6, 10+place/6)
	}
	for _, at := range rng.Perm(36 * 6) {
		place, x := at%36, rng.NormFloat64()
		y := float64(4*(place%6/3)-2)*x + 0.1*rng.NormFloat64()
		cells := fmt.Sprintf("2024-%02d,%.3f,%.3f\n", 1+at/36, x, y)
		months += fmt.Sprintf("z%d,%s", place, cells)
		long += fmt.Sprintf("z%d,%d,%d,%s", place, 10+place%6, 10+place/6, cells)
	}
	return places, months, long
}

func TestPanelIsFittedSavedAndForecast(t *testing.T) {
	places, months, long := panelFiles()
	d := newDesk(t, `
input: {path: long.csv, id: zone, time: month, forecast: 2}
model: {family: gaussian, response: y, covariates: [x], groups: 2}
output: {layers: [r.csv], model: m.json, weights: w.gal}`,
		"long.csv", long, "months.csv", months, "places.csv", places, "zones.csv",
		strings.Replace(places, ",x", ",w", 1))
	byCell := func(layer, name string) map[string]string {
		values, zones, periods := map[string]string{}, d.column(layer, "zone"), d.column(layer, "month")
		for row, value := range d.column(layer, name) {
			values[zones[row]+" "+periods[row]] = value
		}
		return values
	}
	if s := d.run(); s.N != 216 || s.Predicted != 72 || !strings.HasPrefix(d.read("w.gal"), "0 36 ") {
		t.Fatalf("fitted %d rows and predicted %d, with the weights %.20q", s.N, s.Predicted, d.read("w.gal"))
	}
	clusters := byCell("r.csv", "cluster")
	for cell, cluster := range clusters {
		var place int
		must(fmt.Sscanf(cell, "z%d", &place))(t)
		if (cluster == clusters["z0 2024-01"]) != (place%6 < 3) {
			t.Errorf("%s is in cluster %s", cell, cluster)
		}
	}

	predict := func(input string, periods int) {
		must(pipeline.Predict(t.Context(), pipeline.Prediction{
			Model: d.path("m.json"), Input: d.path(input), Outputs: []string{d.path("p.csv")}, Forecast: periods,
		}, pipeline.Options{}))(t)
	}
	if predict("long.csv", 0); d.read("p.csv") != d.read("r.csv") {
		t.Error("the study's own layer comes out otherwise")
	}
	predict("places.csv", 3)
	if ahead := byCell("p.csv", "cluster"); len(ahead) != 3*36 || ahead["z5 2024-09"] != clusters["z5 2024-01"] {
		t.Errorf("a layer without periods gives %v", ahead)
	}

	d.run("input={path: zones.csv, id: zone, forecast: 2, join: [{path: months.csv, key: zone, time: month}]}",
		"neighbors={type: file, path: w.gal}", "output={layers: [j.csv]}", "model.align_with=m.json")
	if !maps.Equal(byCell("j.csv", "cluster"), clusters) {
		t.Error("the joined table gives other clusters than the long one")
	}
}

func TestASavedModelKeepsItsCalendarAndTheReportShowsIt(t *testing.T) {
	places, _, _ := panelFiles()
	// Late on each Saturday in Chicago, from MMWR week 51 of 2025 on, which is Sunday in UTC.
	files, zone := []string{"places.csv", places, "later.csv", "zone,east,north,at\nz1,11,10,2026-W03\n"}, 0
	for week := range 4 {
		text := "zone,at\n"
		for range 40 + week {
			zone++
			text += fmt.Sprintf("z%d,%s\n", zone%36,
				time.Date(2025, 12, 21+7*week, 4, 0, 0, 0, time.UTC).Format(time.RFC3339))
		}
		files = append(files, fmt.Sprintf("week%d.csv", week), text)
	}
	d := newDesk(t, `
input:
  {path: places.csv, id: zone, time_zone: America/Chicago, week_start: sunday, forecast: 1,
   count: [{path: "week*.csv", key: zone, as: n, time: at, per: week}]}
model: {family: poisson, response: n, groups: 1}
output: {layers: [r.csv], model: m.json, summary: s.json, report: r.html}`, files...)
	s := d.run()
	if got := fmt.Sprint(s.Panel.Periods[2].Period, s.Panel.Records[0].Values, len(s.Provenance.Inputs)); got !=
		"{2025-W53 2025-12-28 2026-01-04} [40 41 42 43 NaN] 5" {
		t.Errorf("got %s", got)
	}
	if !strings.Contains(d.read("r.html"), "The periods are weeks from Sunday, in the time of America/Chicago.") {
		t.Error("the report does not give the calendar")
	}
	predict := func(layer string) {
		request := pipeline.Prediction{Model: d.path("m.json"), Input: d.path(layer),
			Outputs: []string{d.path("p.csv")}}
		must(pipeline.Predict(t.Context(), request, pipeline.Options{}))(t)
	}
	predict("places.csv")
	for _, name := range []string{"n", "at", "fitted"} {
		d.expect("p.csv", name, strings.Join(d.column("r.csv", name), "|"))
	}
	predict("later.csv")
	if got := d.column("p.csv", "date_start")[0]; got != "2026-01-18" {
		t.Errorf("2026-W03 starts on %s", got)
	}
}
