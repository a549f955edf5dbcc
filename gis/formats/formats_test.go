package formats_test

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/gis/internal/layertest"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/testenv"
)

var writable = []string{".shp", ".gpkg", ".parquet", ".geojson", ".geojsonl", ".csv"}

func mustRead(t layertest.T, path string) *gis.Layer {
	t.Helper()
	l, err := formats.Read(path, gis.ReadOptions{})
	layertest.Check(t, err)
	return l
}

func mustWrite(t layertest.T, path string, l *gis.Layer) string {
	t.Helper()
	_, err := formats.Write(path, l, gis.WriteOptions{})
	layertest.Check(t, err)
	return path
}

func tokyo(t *testing.T) (string, *gis.Layer) {
	path := testenv.Shared(t, "data/tokyo/chome.shp")
	return path, mustRead(t, path)
}

func TestTokyoConvertedByGDALReadsTheSame(t *testing.T) {
	source, want := tokyo(t)
	for name, options := range map[string][]string{"a.gpkg": nil, "a.geojson": {"-lco", "SIGNIFICANT_FIGURES=17"},
		"a.shp.zip": {"-lco", "ENCODING=UTF-8"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path := filepath.Join(t.TempDir(), name)
			layertest.Run(t, "ogr2ogr", append(options, path, source)...)
			got := mustRead(t, path)
			if layertest.Same(t, got, want); got.CRS.EPSG() != 4612 {
				t.Errorf("got %s", got.CRS.Name())
			}
		})
	}
}

func TestTokyoSurvivesEveryFormatInTurn(t *testing.T) {
	_, want := tokyo(t)
	l, dir := want, t.TempDir()
	for _, extension := range []string{".csv", ".geojson", ".parquet", ".gpkg", ".shp"} {
		l = mustRead(t, mustWrite(t, filepath.Join(dir, "a"+extension), l))
		if layertest.Same(t, l, want); l.CRS.EPSG() != 4612 {
			t.Fatalf("%s: got %s", extension, l.CRS.Name())
		}
	}
}

func TestTokyoOpensInQGIS(t *testing.T) {
	_, l := tokyo(t)
	for _, name := range []string{"a.shp", "a.gpkg"} {
		var seen struct {
			Features int
			CRS      string
			Fields   []string
		}
		report := layertest.Run(t, testenv.Shared(t, "tools/qgis-render"),
			mustWrite(t, filepath.Join(t.TempDir(), name), l))
		layertest.Check(t, json.Unmarshal([]byte(report), &seen))
		if seen.Features != l.Rows || seen.CRS != "EPSG:4612" ||
			!slices.Equal(slices.DeleteFunc(seen.Fields, func(f string) bool { return f == "fid" }), l.Names()) {
			t.Errorf("%s: QGIS sees %s", name, report)
		}
	}
}

// anyLayer has no empty text and no blanks around text, which a shapefile cannot keep.
func anyLayer(t *rapid.T) *gis.Layer {
	rows := rapid.IntRange(0, 6).Draw(t, "rows")
	l := &gis.Layer{Name: "a", Rows: rows, Geometry: make([]orb.Geometry, rows), Z: make([][]float64, rows)}
	null := rapid.SliceOfN(rapid.Bool(), rows, rows).Draw(t, "null")
	l.Columns = []*gis.Column{
		{Name: "z", Texts: rapid.SliceOfN(rapid.StringMatching(`[*0町"'é=][ ,\n?\\]{0,3}[1x]`), rows, rows).Draw(t,
			"texts"), Null: null},
		{Name: "y", Kind: gis.Integer, Ints: rapid.SliceOfN(rapid.Int64(), rows, rows).Draw(t, "integers"), Null: null},
		{Name: "x", Kind: gis.Real, Reals: rapid.SliceOfN(rapid.Float64Range(-math.MaxFloat64,
			math.MaxFloat64).Filter(func(x float64) bool { return x != 0 }), rows, rows).Draw(t, "reals")},
	}
	for row := range rows {
		var parts orb.MultiPolygon
		for part := range rapid.IntRange(0, 3).Draw(t, "parts") {
			x, z := 20*float64(part)+rapid.Float64Range(1, 2).Draw(t, "x"), rapid.Float64Range(1, 9).Draw(t, "z")
			ring := rapid.SampledFrom([]func(x, y, side float64) orb.Ring{layertest.Square, layertest.Hole}).Draw(t,
				"winding")
			parts = append(parts, orb.Polygon{ring(x, 0, 9), ring(x+1, 1, 2)})
			l.Geometry[row], l.Z[row] = parts, append(l.Z[row], z, 1, 2, 3, z, 4, 5, 6, z, 4)
		}
	}
	return l
}

func TestAnyLayerSurvivesTheBinaryFormats(t *testing.T) {
	dir := t.TempDir()
	testenv.Property(t, func(t *rapid.T) {
		want := anyLayer(t)
		l := want
		for _, extension := range rapid.Permutation(writable[:3]).Draw(t, "formats") {
			l = mustRead(t, mustWrite(t, filepath.Join(dir, "a"+extension), l))
			layertest.Same(t, l, want)
		}
	})
}

func TestEveryKindSurvivesTheTypedFormats(t *testing.T) {
	want := layertest.Sample()
	want.Columns[0].Texts[2], want.Columns[7].Texts[2] = "", ""
	for _, name := range []string{"a.gpkg", "a.parquet"} {
		layertest.Same(t, mustRead(t, mustWrite(t, filepath.Join(t.TempDir(), name), want)), want)
	}
}

func TestEqualLayersGiveEqualBytesInKnownParts(t *testing.T) {
	for _, extension := range writable {
		first := mustWrite(t, filepath.Join(t.TempDir(), "a"+extension), layertest.Sample())
		second := mustWrite(t, filepath.Join(t.TempDir(), "a"+extension), layertest.Sample())
		made, _ := filepath.Glob(filepath.Join(filepath.Dir(first), "*"))
		if !slices.Equal(made, slices.Sorted(slices.Values(formats.Files(first)))) {
			t.Errorf("wrote %q, and Files gives %q", made, formats.Files(first))
		}
		for _, part := range made {
			a, _ := os.ReadFile(part)
			b, err := os.ReadFile(filepath.Join(filepath.Dir(second), filepath.Base(part)))
			if err != nil || !bytes.Equal(a, b) || !slices.Contains(formats.Parts(first), part) {
				t.Errorf("%s differs, or is not among the parts: %v", part, err)
			}
		}
	}
}

func TestUnusablePaths(t *testing.T) {
	dir := t.TempDir()
	layertest.Check(t, os.Mkdir(filepath.Join(dir, "folder.shp"), 0o777))
	layertest.Check(t, os.WriteFile(filepath.Join(dir, "empty.GPKG"), nil, 0o666))
	cases := map[string]string{"absent.csv": "does not exist", "folder.shp": "not a file", "empty.GPKG": "is empty"}
	for _, name := range []string{"page.shp", "page.zip", "page.gpkg", "page.parquet", "page.xlsx"} {
		layertest.Check(t,
			os.WriteFile(filepath.Join(dir, name), []byte(strings.Repeat("<p>Not found</p>", 20)), 0o666))
		cases[name] = ""
	}
	for name, want := range cases {
		_, err := formats.Read(filepath.Join(dir, name), gis.ReadOptions{})
		layertest.Refused(t, err, name, want)
	}
	for _, err := range []error{formats.CheckReadable("a.kml"), formats.CheckWritable("a.xlsx")} {
		if fault.KindOf(err) != fault.Config || !strings.Contains(err.Error(), ".gpkg") {
			t.Errorf("got %v", err)
		}
	}
}

// BenchmarkPolygons writes and reads 250,000 polygons of 12 vertices with 30 numbers each.
func BenchmarkPolygons(b *testing.B) {
	const side, corners = 500, 12
	l := &gis.Layer{Name: "a", Rows: side * side}
	values := make([]float64, l.Rows)
	for row := range l.Rows {
		ring := make(orb.Ring, corners+1)
		for i := range ring {
			y, x := math.Sincos(-2 * math.Pi * float64(i%corners) / corners)
			ring[i] = orb.Point{float64(row%side) + x/2, float64(row/side) + y/2}
		}
		l.Geometry, values[row] = append(l.Geometry, orb.Polygon{ring}), math.Sin(float64(row))
	}
	for i := range 30 {
		l.Columns = append(l.Columns, &gis.Column{Name: string(rune('一' + i)), Kind: gis.Real, Reals: values})
	}
	for _, extension := range writable[:3] {
		path := mustWrite(b, filepath.Join(b.TempDir(), "a"+extension), l)
		b.Run("write"+extension, func(b *testing.B) {
			for b.Loop() {
				mustWrite(b, filepath.Join(b.TempDir(), "a"+extension), l)
			}
		})
		b.Run("read"+extension, func(b *testing.B) {
			for b.Loop() {
				mustRead(b, path)
			}
		})
	}
}
