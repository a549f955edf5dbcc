package pipeline_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline"
)

// wards are two squares of 1 km side by side, and a far island. Lambert's projection for Europe keeps their areas.
const wards = `name,poverty,WKT
West,10,"POLYGON ((4321000 3210000, 4322000 3210000, 4322000 3211000, 4321000 3211000, 4321000 3210000))"
East,30,"POLYGON ((4322000 3210000, 4323000 3210000, 4323000 3211000, 4322000 3211000, 4322000 3210000))"
Island,0,"POLYGON ((4330000 3210000, 4331000 3210000, 4331000 3211000, 4330000 3210000))"
`

const wardStudy = `
version: 2
input:
  path: wards.csv
  crs: 3035
  where: poverty > 0
  grid: {size: 300}
  count: [{path: events.csv, coordinates: [x, y], as: crimes, time: date, per: month}]
  forecast: 1
model: {family: poisson, response: crimes, exposure: $area_km2, groups: 1}
output: {layers: [r.csv, r.gpkg], model: model.json, report: r.html}
`

// wardEvents are 1,200 in six months, most of them in the east.
func wardEvents() string {
	rng, rows := rand.New(rand.NewPCG(1, 2)), []string{"x,y,date"}
	for i := range 1200 {
		x := 4321000 + 1000*(rng.Float64()+float64(min(i%5, 1)))
		y := 3210000 + 1000*rng.Float64()
		rows = append(rows, fmt.Sprintf("%.1f,%.1f,2024-%02d-%02d", x, y, 1+i%6, 1+rng.IntN(28)))
	}
	return strings.Join(rows, "\n") + "\n"
}

func (d desk) sum(layer, name string) (sum summary.Number) {
	for _, text := range d.column(layer, name) {
		if text != "" {
			sum += summary.Number(must(strconv.ParseFloat(text, 64))(d.T))
		}
	}
	return sum
}

func TestAGridKeepsTheLayersEventsAndArea(t *testing.T) {
	d := newDesk(t, wardStudy, "wards.csv", wards, "events.csv", wardEvents())
	for _, shape := range []string{"hexagon", "square"} {
		s := d.run("input.grid.shape="+shape, "validate={scheme: forward, folds: 2}")
		near(t, "the events", d.sum("r.csv", "crimes"), 1200, 0)
		near(t, "the area in each of 7 periods", d.sum("r.csv", "area_km2")/7, 2, 1e-6)
		// The east has four fifths of the events on half of the area.
		if hits := s.Validation.Model.HitRates; hits.Of != "area" || hits.Top10 < 0.1 || hits.Top10 > 0.22 {
			t.Errorf("%s: the hit rates are %+v", shape, hits)
		}
		if names := d.column("r.csv", "name"); !slices.Contains(names, "East") || slices.Contains(names, "Island") {
			t.Errorf("%s: the cells are in %v", shape, names)
		}
	}
	for _, title := range []string{"The highest forecasts for 2024-07", "Farthest above expectation in 2024-06"} {
		_, table, _ := strings.Cut(d.read("r.html"), title)
		if !strings.Contains(table[:min(len(table), 600)], "East · ") {
			t.Errorf("%q does not start with a cell in the east", title)
		}
	}
	d.refuses("only if input.grid.keep lists them", "model.covariates=poverty")
	s := d.run("model.covariates=poverty", "input.grid.keep=poverty", "input.where=$area_km2 > 0.01 and poverty > 0")
	if slope := s.Clusters[0].Coefficients.Get("poverty"); slope < 0.02 || s.Skipped == 0 {
		t.Errorf("the slope of poverty is %g, and %d rows are skipped", slope, s.Skipped)
	}
	if warned(s, "beyond the layer") || !warned(d.run(`input.where=name == "West"`), "beyond the layer") {
		t.Error("the east's events spill into the edge cells of the west alone, and only then is there a warning")
	}
	d.refuses("the limit is 500,000", "input.grid.size=1")
	d.refuses("needs polygons to cover", "input.path=events.csv")
}

func TestASavedModelLaysItsOwnGrid(t *testing.T) {
	lines := strings.SplitAfter(wards, "\n")
	d := newDesk(t, wardStudy, "wards.csv", wards, "events.csv", wardEvents(), "east.csv", lines[0]+lines[2])
	d.run()
	rates := func(layer string) map[string]string {
		found, cells, values := map[string]string{}, d.column(layer, "cell"), d.column(layer, "rate")
		for row, month := range d.column(layer, "date") {
			if strings.HasPrefix(month, "2024-07") {
				found[cells[row]] = fmt.Sprintf("%.8s", values[row])
			}
		}
		return found
	}
	want := rates("r.csv")
	for _, input := range []string{"wards.csv", "r.gpkg", "east.csv"} {
		request := pipeline.Prediction{
			Model: d.path("model.json"), Input: d.path(input), Outputs: []string{d.path("p.csv")},
		}
		must(pipeline.Predict(t.Context(), request, pipeline.Options{}))(t)
		got := rates("p.csv")
		if len(got) < len(want)/2 || input != "east.csv" && len(got) != len(want) {
			t.Errorf("%s has %d cells, of the study's %d", input, len(got), len(want))
		}
		for name, rate := range got {
			if rate != want[name] {
				t.Errorf("%s: %s has the rate %s, and had %s", input, name, rate, want[name])
			}
		}
	}
}
