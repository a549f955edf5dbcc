package pipeline_test

import (
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline"
)

func tokyo(t *testing.T) desk {
	t.Helper()
	return newDesk(t, fmt.Sprintf(`
input: {path: %q}
model: {family: negbin, response: crimes, covariates: [PD, DPD, FD, SH, AYL], exposure: $area_km2, groups: 1}
output: {layers: [r.csv]}`, testenv.Shared(t, "data/tokyo/chome.shp")))
}

func sameFit(t *testing.T, got, want *summary.Summary, tolerance float64) {
	t.Helper()
	for _, c := range want.Clusters[0].Coefficients {
		near(t, c.Term, got.Clusters[0].Coefficients.Get(c.Term), float64(c.Value), tolerance)
	}
}

func TestTokyoGivesOneFitInAnyFormatAndSystem(t *testing.T) {
	d, ogr2ogr := tokyo(t), testenv.Program(t, "ogr2ogr")
	want := d.run()
	for _, args := range [][]string{{"a.gpkg"}, {"a.geojson"}, {"a.shp.zip"}, {"b.shp", "-t_srs", "EPSG:6677"},
		{"c.gpkg", "-t_srs", "EPSG:3857"}, {"d.shp", "-t_srs", "EPSG:3857"}} {
		convert := slices.Concat([]string{d.path(args[0]), testenv.Shared(t, "data/tokyo/chome.shp")}, args[1:])
		if strings.Contains(args[0], ".shp") {
			convert = append(convert, "-lco", "ENCODING=UTF-8")
		}
		must(exec.CommandContext(t.Context(), ogr2ogr, convert...).Output())(t)
		t.Run(args[0], func(t *testing.T) { sameFit(t, d.run("input.path="+args[0]), want, 1e-4) })
	}
}

func TestTokyoJoinedGivesTheSameFit(t *testing.T) {
	d := tokyo(t)
	got := d.run("model.exposure=area_km2", "input.path="+testenv.Shared(t, "data/tokyo/small_areas.geojson"),
		fmt.Sprintf("input.join=[{path: %q, key: uri, layer_key: $id}]",
			testenv.Shared(t, "data/tokyo/chome_counts.csv")))
	if sameFit(t, got, d.run("model.exposure=area_km2"), 1e-9); got.N != 2791 || got.Skipped != 2780 {
		t.Errorf("%d rows fitted and %d skipped", got.N, got.Skipped)
	}
}

func TestTokyoContiguityNeedsSnapping(t *testing.T) {
	d := tokyo(t)
	if s := d.run("neighbors.type=queen"); !warned(s, "neighbors.snap") {
		t.Errorf("warnings: %q", s.Warnings)
	}
	if s := d.run("neighbors={type: queen, snap: 10}"); s.Graph.MeanDegree < 5 || s.Graph.MeanDegree > 7 ||
		warned(s, "gaps") {
		t.Errorf("%.2f neighbours; warnings: %q", s.Graph.MeanDegree, s.Warnings)
	}
}

func TestWrittenWeightsGiveTheSameStudy(t *testing.T) {
	d := tokyo(t)
	want := d.run("model.groups=3", "model.search=paper", "input.id=KEY_CODE", "neighbors.covariate={}",
		"output.weights=w.gwt")
	got := d.run("model.groups=3", "model.search=paper", "neighbors={type: file, path: w.gwt}")
	near(t, "Q", got.Objective, float64(want.Objective), 0)
}

func TestStarterRunsOnceItNamesTheResponse(t *testing.T) {
	for _, c := range []struct{ layer, response, family string }{
		{"tokyo/chome.shp", "crimes", "negbin"},
		{"peers/G_utm.shp", "PctBach", "gaussian"},
		{"peers/baltim.shp", "PRICE", "gaussian"},
		{"peers/baltim.shp", "PATIO", "binomial"},
		{"sim/parity.csv", "count", "negbin"},
	} {
		text := must(pipeline.Starter(pipeline.Sketch{Layer: testenv.Shared(t, "data/"+c.layer)}))(t)
		newDesk(t, text).refuses("model.response is required")
		if s := newDesk(t, strings.Replace(text, "response: ", "response: "+c.response, 1)).run(); s.N == 0 ||
			!s.Converged || string(s.Model.Family) != c.family {
			t.Errorf("%s: %+v", c.layer, s)
		}
	}
}
