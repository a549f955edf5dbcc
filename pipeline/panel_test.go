package pipeline_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"
	"testing"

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
