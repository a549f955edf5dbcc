package shapefile

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/paulmach/orb"
	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/layertest"
	"github.com/scrpipe/scrpipe/internal/testenv"
)

func TestGDALReadsWhatIsWritten(t *testing.T) {
	polygons := sample()
	polygons.Columns = polygons.Columns[:4] // GDAL before 3.9 reads logicals as text
	// The format's winding is the other way, and the heights must turn with the rings.
	polygons.Geometry[0] = orb.Polygon{layertest.Hole(0, 0, 10), layertest.Square(2, 2, 3)}
	polygons.Z = [][]float64{{1, 2, 3, 4, 1, 5, 6, 7, 8, 5}, nil, nil}
	points, lines := sample(), sample()
	points.Columns, points.Geometry = polygons.Columns,
		[]orb.Geometry{orb.Point{1, 2}, nil, orb.MultiPoint{{3, 4}, {5, 6}}}
	lines.Columns, lines.Geometry = polygons.Columns,
		[]orb.Geometry{nil, orb.LineString{{1, 2}, {3, 4}}, orb.MultiLineString{{{0, 0}, {1, 1}}, {{2, 2}, {3, 3}}}}
	for _, l := range []*gis.Layer{polygons, points, lines} {
		path := filepath.Join(t.TempDir(), "a.shp")
		_, err := Write(path, l, gis.WriteOptions{})
		layertest.Check(t, err)
		seen := layertest.ReadWithGDAL(t, path)
		if layertest.Same(t, seen, l); seen.CRS.EPSG() != 6677 {
			t.Errorf("GDAL sees %s", seen.CRS.Name())
		}
	}
}

func TestFieldNames(t *testing.T) {
	got := FieldNames([]string{"b_population", "b_populati", "b_population2", "人口密度", "ID", "id"})
	if want := []string{"b_popula_1", "b_populati", "b_popula_2", "人口密", "ID", "id_1"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	testenv.Property(t, func(t *rapid.T) {
		seen := map[string]bool{"": true}
		for _, name := range FieldNames(rapid.SliceOf(rapid.StringOf(rapid.RuneFrom([]rune("aA_1 é町")))).Draw(t,
			"names")) {
			if len(name) > 10 || !utf8.ValidString(name) || seen[strings.ToLower(name)] {
				t.Fatalf("stored as %q", name)
			}
			seen[strings.ToLower(name)] = true
		}
	})
}

func TestLimitsAreReported(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.shp")
	written, err := Write(path, &gis.Layer{Rows: 1, Columns: []*gis.Column{
		{Name: "description", Texts: []string{strings.Repeat("町", 100)}},
		{Name: "rate", Kind: gis.Real, Reals: []float64{math.Inf(1)}},
		{Name: "day", Kind: gis.Date, Texts: []string{"1 October 2015"}},
	}}, gis.WriteOptions{})
	layertest.Check(t, err)
	for _, want := range []string{"254 bytes", "description → descriptio", "infinite values of rate"} {
		if !strings.Contains(strings.Join(written.Warnings, "\n"), want) {
			t.Errorf("no %q in %q", want, written.Warnings)
		}
	}
	l, err := Read(path, gis.ReadOptions{})
	layertest.Check(t, err)
	layertest.Same(t, l, &gis.Layer{Rows: 1, Columns: []*gis.Column{
		{Name: "descriptio", Texts: []string{strings.Repeat("町", 84)}},
		{Name: "rate", Kind: gis.Real, Reals: []float64{math.NaN()}},
		{Name: "day", Texts: []string{"1 October 2015"}},
	}})
}

func TestWhatDoesNotFitIsRefusedBeforeWriting(t *testing.T) {
	const rows = 40_000
	wide := []*gis.Column{{Name: "a", Width: 254, Texts: make([]string, rows)}}
	for want, l := range map[string]*gis.Layer{
		"256 fields":         {Columns: slices.Repeat(wide, 256)},
		"2 GB":               {Rows: rows, Columns: slices.Repeat(wide, 255)},
		"row 2 is a Polygon": {Rows: 2, Geometry: []orb.Geometry{orb.Point{}, orb.Polygon{layertest.Square(0, 0, 1)}}},
	} {
		dir := t.TempDir()
		_, err := Write(filepath.Join(dir, "a.shp"), l, gis.WriteOptions{})
		layertest.Refused(t, err, want, "GeoPackage")
		if left, _ := filepath.Glob(filepath.Join(dir, "*")); left != nil {
			t.Errorf("%s: left %q", want, left)
		}
	}
}
