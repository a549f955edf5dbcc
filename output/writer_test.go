package output

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/output/summary"
)

func read(t *testing.T, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	check(t, err)
	return content
}

// writeAll writes one file of each kind and returns their folder.
func writeAll(t *testing.T, r *Results) string {
	t.Helper()
	dir, w := t.TempDir(), NewWriter(r)
	for _, name := range []string{"a.gpkg", "a.shp", "a.geojson", "a.csv"} {
		check(t, w.WriteLayer(target(dir, name), false))
	}
	check(t, w.WriteRegions(target(dir, "a.gpkg"), false))
	check(t, w.WriteReport(target(dir, "report.html")))
	check(t, w.WriteSummary(filepath.Join(dir, "summary.json")))
	return dir
}

func TestSummaryHashesEveryFileAndRunsRepeatExactly(t *testing.T) {
	study := func() *Results { return withEverything(stripes(12, 12, "log(income)")) }
	dir, again := writeAll(t, study()), writeAll(t, study())
	s, err := summary.Read(filepath.Join(dir, "summary.json"))
	check(t, err)
	files, err := os.ReadDir(dir)
	check(t, err)
	if len(s.Outputs) != len(files)-1 {
		t.Errorf("the summary lists %v of %v", s.Outputs, files)
	}
	for _, file := range files {
		content := read(t, filepath.Join(dir, file.Name()))
		if !bytes.Equal(content, read(t, filepath.Join(again, file.Name()))) {
			t.Errorf("%s differs between runs", file.Name())
		}
		want := summary.File{Path: "out/" + file.Name(), SHA256: fmt.Sprintf("%x", sha256.Sum256(content))}
		if file.Name() != "summary.json" && !slices.Contains(s.Outputs, want) {
			t.Errorf("the summary lacks %v", want)
		}
	}
	stored, err := formats.Read(filepath.Join(dir, "a.shp"), gis.ReadOptions{})
	check(t, err)
	if short := s.ShapefileFields["b_log(income)"]; !strings.HasPrefix(texts(t, stored, short), "-1|0|1|") {
		t.Errorf("b_log(income) is not the shapefile's %q", short)
	}
	var encoded bytes.Buffer
	check(t, s.Encode(&encoded))
	if !bytes.Equal(encoded.Bytes(), read(t, filepath.Join(dir, "summary.json"))) {
		t.Error("the summary changed in being decoded and encoded")
	}
}

func TestSummaryContent(t *testing.T) {
	r := withEverything(stripes(2, 2, "z", "a"))
	r.Model.Clusters[1].Errors[2] = nil
	text, err := json.Marshal(NewWriter(r).Summary())
	check(t, err)
	for _, want := range []string{
		`{"format":1,"n":4,"predicted":0,"skipped":0,"groups":2,`,
		`{"cluster":2,"size":2,"coefficients":{"intercept":1,"z":0,"a":-1},`,
		`"se":{"intercept":0.25,"z":0.25,"a":null},"dispersion":2,`,
		`"rate_ratios":{"intercept":2.718281828459045,"z":1,`,
		`"hi":{"intercept":3,"z":3,"a":3},"stability":0.875},"kept":["a"],`,
		`"vif":{"z":1.5,"a":1.5},"condition":null,"pieces":1`,
		`"surfaces":[{"term":"intercept","min":0,"mean":0.5,"max":1}`,
		`"penalty":{"type":"lasso","lambda":0.5,"dropped":[]}`,
		`"model":{"mape":1.5,"rmse":1.5,`, `"gwr":{"mape":null,`,
		`"warnings":[]`,
	} {
		if !strings.Contains(string(text), want) {
			t.Errorf("the summary lacks %s:\n%s", want, text)
		}
	}
}

func TestFormatsShareOneSidecarStyle(t *testing.T) {
	for _, r := range []*Results{stripes(2, 2, "a long name"), asGWR(stripes(2, 2, "a long name"))} {
		var contents [][]byte
		for _, name := range []string{"a.shp", "a.geojson", "a.parquet"} {
			dir := t.TempDir()
			check(t, NewWriter(r).WriteLayer(target(dir, name), false))
			contents = append(contents, read(t, filepath.Join(dir, "a.qml")))
			if !slices.Contains(Parts(name), "a.qml") {
				t.Errorf("the parts of %s are %v", name, Parts(name))
			}
		}
		if len(slices.CompactFunc(contents, bytes.Equal)) != 1 {
			t.Error("a.qml depends on the format")
		}
	}
}

func TestAnInputColumnCalledRiskIsNoResult(t *testing.T) {
	r, dir := withAnswers(asVersion2(stripes(4, 1, "x"))), t.TempDir()
	r.Answers.RiskFields = false
	addText(r, "risk", "high")
	check(t, NewWriter(r).WriteLayer(target(dir, "r.geojson"), false))
	if style := string(read(t, filepath.Join(dir, "r.qml"))); !strings.Contains(style, `attr="cluster"`) {
		t.Errorf("the style is %.400s", style)
	}
}

func TestTablesGainPointsOnlyInSpatialFormats(t *testing.T) {
	r := asTable(mixedRows())
	r.Positions[1] = orb.Point{math.NaN(), math.NaN()}
	dir := writeAll(t, r)
	layer, err := formats.Read(filepath.Join(dir, "a.geojson"), gis.ReadOptions{})
	check(t, err)
	if layer.Geometry[0] != (orb.Point{0.5, 0.5}) || layer.Geometry[1] != nil {
		t.Errorf("the points are %v", layer.Geometry)
	}
	if table := read(t, filepath.Join(dir, "a.csv")); bytes.Contains(table, []byte("POINT")) {
		t.Errorf("the table gained a geometry column:\n%s", table)
	}
	regions, err := formats.Read(filepath.Join(dir, "a.gpkg"), gis.ReadOptions{Layer: "a_regions"})
	check(t, err)
	if want := (orb.MultiPoint{{0.5, 0.5}, {0.5, 1.5}}); !orb.Equal(regions.Geometry[0], want) {
		t.Errorf("the first region is %v, want %v", regions.Geometry[0], want)
	}
	if got := texts(t, regions, "cluster") + " " + texts(t, regions, "locations"); got != "2|5 2|1" {
		t.Errorf("clusters and their locations are %s", got)
	}
}

func TestRegionsDissolveEachCluster(t *testing.T) {
	file := target(t.TempDir(), "regions.geojson")
	check(t, NewWriter(stripes(6, 3, "x")).WriteRegions(file, false))
	regions, err := formats.Read(file.Path, gis.ReadOptions{})
	check(t, err)
	if got := texts(t, regions, "b_x"); got != "-1|0|1" {
		t.Errorf("b_x = %s", got)
	}
	for g, shape := range regions.Geometry {
		area, perimeter := planar.Area(shape), planar.Length(shape)
		if area != 12 || perimeter != 16 || shape.Bound().Left() != float64(2*g) {
			t.Errorf("region %d has area %v and perimeter %v, want a 2 by 6 stripe", g+1, area, perimeter)
		}
	}
	if err := NewWriter(asGWR(stripes(2, 2))).WriteRegions(file, false); fault.KindOf(err) != fault.Config {
		t.Errorf("regions of GWR: %v", err)
	}
}

func TestWriteFailuresAreReported(t *testing.T) {
	w, absent := NewWriter(stripes(2, 2)), filepath.Join(t.TempDir(), "absent")
	for kind, err := range map[string]error{
		"layer":   w.WriteLayer(target(absent, "a.geojson"), false),
		"report":  w.WriteReport(target(absent, "a.html")),
		"summary": w.WriteSummary(filepath.Join(absent, "a.json")),
	} {
		if err == nil {
			t.Errorf("the %s was written to a folder that does not exist", kind)
		}
	}
}

func TestACancelledWriterWritesNothing(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	w, dir := NewWriterContext(ctx, stripes(2, 2)), t.TempDir()
	cancel()
	for _, err := range []error{
		w.WriteLayer(target(dir, "a.gpkg"), false), w.WriteRegions(target(dir, "a.shp"), false),
		w.WriteReport(target(dir, "a.html")), w.WriteSummary(filepath.Join(dir, "a.json")),
	} {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("the error is %v", err)
		}
	}
	if files, _ := os.ReadDir(dir); len(files) > 0 {
		t.Errorf("it wrote %v", files)
	}
}

func TestVersion2SummaryHasItsKeysAndDecodes(t *testing.T) {
	r := withEvidence(asVersion2(withEverything(stripes(2, 2, "x"))), model.RegionalSlopes)
	r.Validation.Model.Pooled, r.Validation.Model.Coverage = &summary.Scores{RMSE: 2}, new(summary.Number(0.875))
	r.Validation.SetRival("shp", r.Validation.Global)
	r.Validation.SetRival("ensemble", r.Validation.Model)
	path := filepath.Join(writeAll(t, r), "summary.json")
	s, err := summary.Read(path)
	check(t, err)
	var again, compact bytes.Buffer
	check(t, errors.Join(s.Encode(&again), json.Compact(&compact, again.Bytes())))
	if !bytes.Equal(again.Bytes(), read(t, path)) {
		t.Error("the summary changed in being decoded and encoded")
	}
	for _, want := range []string{
		`"evidence":{"verdict":"regions","alpha":0.05,"agreement":0.875,`,
		`"terms":{"x":{"p":0.002,"varies":true,"positive":0,"negative":0.75}}`,
		`"pooled":{"mape":0,"rmse":2,"mae":0,"deviance":0},"coverage":0.875`,
		`"ensemble":{"mape":1.5`, `"shp":{"mape":251.5`,
		`"agreement":0.75,`, `"version":2`, `"common":{"surface_edf":12`,
	} {
		if !strings.Contains(compact.String(), want) {
			t.Errorf("the summary lacks %s", want)
		}
	}
}

func BenchmarkMillionRows(b *testing.B) {
	r := asTable(stripes(1000, 30, "x1", "x2"))
	b.Run("layer", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			NewWriter(r)
		}
	})
	b.Run("report", func(b *testing.B) {
		b.ReportAllocs()
		file := target(b.TempDir(), "report.html")
		for b.Loop() {
			check(b, NewWriter(r).WriteReport(file))
		}
		info, err := os.Stat(file.Path)
		check(b, err)
		b.ReportMetric(float64(info.Size())/1e6, "MB")
	})
}
