package geopackage

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/layertest"
	"github.com/scrpipe/scrpipe/gis/internal/source"
	"github.com/scrpipe/scrpipe/internal/sqlitefile"
)

var styled = gis.WriteOptions{Styles: []gis.Style{{Name: "clusters", QML: "<qgis/>"}, {Name: "it's", QML: "<qgis/>"}}}

// written stores layers in one file, whose name would trouble a careless address.
func written(t *testing.T, layers ...*gis.Layer) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "a #1 100%.gpkg")
	for _, l := range layers {
		_, err := Write(path, l, styled)
		layertest.Check(t, err)
	}
	return path
}

func mustRead(t *testing.T, path, layer string) *gis.Layer {
	t.Helper()
	l, err := Read(path, gis.ReadOptions{Layer: layer})
	layertest.Check(t, err)
	return l
}

func query(t *testing.T, path, statements string) string {
	t.Helper()
	return strings.TrimSpace(layertest.Run(t, "sqlite3", path, statements))
}

func validate(t *testing.T, path string) {
	t.Helper()
	layertest.Run(t, layertest.Python, "-m", "osgeo_utils.samples.validate_gpkg", path)
}

func TestGDALReadsAndValidates(t *testing.T) {
	l := layertest.Sample()
	l.Z = [][]float64{{1, 2, 3, 4, 1, 5, 6, 7, 8, 5}, nil, nil}
	path := written(t, l)
	validate(t, path)
	seen := layertest.ReadWithGDAL(t, path)
	if layertest.Same(t, seen, l); seen.CRS.EPSG() != 6677 {
		t.Errorf("GDAL sees %s", seen.CRS.Name())
	}
	if got := query(t, path, `SELECT geometry_type_name, hex(substr(geom, 9, 32))
		FROM gpkg_geometry_columns, towns WHERE fid = 1`); got != "MULTIPOLYGON|"+
		strings.Repeat("00000000000000000000000000002440", 2) {
		t.Errorf("type and envelope are %s", got)
	}
}

func TestNamesStayText(t *testing.T) {
	l := layertest.Sample()
	l.Name = `a"; DROP TABLE gpkg_contents; -- %s ?'`
	for i, name := range []string{"fid", "GEOM", `x" TEXT); --`, "it's ?1", "</script>&", "select"} {
		l.Columns[i].Name = name
	}
	path := written(t, l, l)
	layertest.Same(t, mustRead(t, path, ""), l)
	layertest.Same(t, layertest.ReadWithGDAL(t, path), l)

	l.Name, l.Columns[1].Name = "gpkg_contents", "FID"
	result, err := Write(path, l, styled)
	layertest.Check(t, err)
	if got := mustRead(t, path, "_gpkg_contents").Names(); got[1] != "FID_1" || !slices.Equal(got, result.Fields) ||
		len(result.Warnings) != 1 {
		t.Errorf("stored %q, reported %+v", got, result)
	}
}

func TestSpatialIndex(t *testing.T) {
	// A node holds 51 boxes, so these sizes give trees of one to three levels.
	for _, count := range []int{0, 1, 51, 52, 3000} {
		l, random, inside := &gis.Layer{Name: "t", Rows: count + 1, Geometry: []orb.Geometry{nil}},
			rand.New(rand.NewPCG(1, 2)), 0
		for range count {
			p := orb.Point{random.Float64(), random.Float64()}
			if l.Geometry = append(l.Geometry, p); p[0] < 0.5 && p[1] > 0.25 {
				inside++
			}
		}
		got := query(t, written(t, l), `SELECT rtreecheck('rtree_t_geom'), count(*)
			FROM rtree_t_geom WHERE minx < 0.5 AND maxy > 0.25`)
		if want := fmt.Sprint("ok|", inside); got != want {
			t.Errorf("%d points: got %s, want %s", count, got, want)
		}
	}
}

func TestIndexFollowsEditsInGDAL(t *testing.T) {
	path := written(t, layertest.Sample())
	layertest.Run(t, "ogrinfo", path, "-sql",
		`UPDATE towns SET geom = (SELECT geom FROM towns WHERE fid = 3) WHERE fid = 2`)
	if got := query(t, path, `SELECT rtreecheck('rtree_towns_geom'), count(*)
		FROM rtree_towns_geom WHERE minx > 15`); got != "ok|2" {
		t.Errorf("got %s", got)
	}
}

func TestOtherLayersStay(t *testing.T) {
	towns, path := layertest.Sample(), filepath.Join(t.TempDir(), "b.gpkg")
	source := written(t, towns)
	if !HoldsOnly(source, "towns") || HoldsOnly(source, "roads") {
		t.Error("HoldsOnly is wrong about a file of one layer")
	}
	// A system in three dimensions makes GDAL add the extension for WKT 2.
	layertest.Run(t, "ogr2ogr", path, source, "towns", "-nln", "roads", "-a_srs", "EPSG:4979", "-lco",
		"IDENTIFIER=towns")
	layertest.Run(t, "ogr2ogr", "-update", path, source, "towns", "-nln", "Towns", "-a_srs", "EPSG:4326", "-lco",
		"GEOMETRY_NAME=shape", "-limit", "1")
	for range 2 {
		_, err := Write(path, towns, styled)
		layertest.Check(t, err)
	}
	validate(t, path)
	layertest.Same(t, mustRead(t, path, "towns"), towns)
	if roads := mustRead(t, path, "ROADS"); roads.Rows != 3 || HoldsOnly(path, "towns") {
		t.Errorf("roads has %d rows", roads.Rows)
	}
	if got := query(t, path,
		`SELECT styleName, useAsDefault, quote(f_table_schema) FROM layer_styles`); got != "clusters|1|''\nit's|0|''" {
		t.Errorf("styles: %s", got)
	}
	_, err := Read(path, gis.ReadOptions{})
	layertest.Refused(t, err, "set layer", "roads, towns")
}

func TestSystemIsLookedUpByKey(t *testing.T) {
	path := written(t, layertest.Sample())
	query(t, path, `UPDATE gpkg_spatial_ref_sys SET srs_id = 3857, definition = 'undefined' WHERE srs_id = 6677;
		UPDATE gpkg_geometry_columns SET srs_id = 3857`)
	if crs := mustRead(t, path, "").CRS; crs.EPSG() != 6677 {
		t.Errorf("got %s", crs.Name())
	}
}

func TestValuesOverruleDeclaredTypes(t *testing.T) {
	path := written(t, layertest.Sample())
	query(t, path, `CREATE TABLE plain (code INTEGER PRIMARY KEY, a INTEGER, b REAL, c TEXT(5));
		INSERT INTO plain VALUES (9, 1, 1.5, 7), (13, 2.5, 'n/a', 'x');
		INSERT INTO gpkg_contents (table_name, data_type) VALUES ('plain', 'attributes')`)
	plain := mustRead(t, path, "plain")
	layertest.Same(t, plain, &gis.Layer{Rows: 2, Columns: []*gis.Column{
		{Name: "code", Kind: gis.Integer, Ints: []int64{9, 13}}, {Name: "a", Kind: gis.Real, Reals: []float64{1, 2.5}},
		{Name: "b", Texts: []string{"1.5", "n/a"}}, {Name: "c", Texts: []string{"7", "x"}},
	}})
	if again := mustRead(t, written(t, plain), ""); !slices.Equal(again.FeatureIDs.Ints, []int64{9, 13}) ||
		again.Columns[3].Width != 5 {
		t.Errorf("keys %v, width %d", again.FeatureIDs.Ints, again.Columns[3].Width)
	}
	if key, err := mustRead(t, path, "").Find("FID"); err != nil || !slices.Equal(key.Ints, []int64{1, 2, 3}) {
		t.Errorf("the default layer has keys %v: %v", key, err)
	}
}

func TestReadingLeavesNothingBehind(t *testing.T) {
	path := written(t, layertest.Sample())
	query(t, path, `PRAGMA journal_mode = WAL`) // as QGIS leaves a file
	layertest.Same(t, mustRead(t, path, ""), layertest.Sample())
	if entries, _ := os.ReadDir(filepath.Dir(path)); len(entries) != 1 {
		t.Errorf("the folder holds %v", entries)
	}
}

func TestEditsStillInTheLogAreRead(t *testing.T) {
	path := written(t, layertest.Sample())
	editor, err := sqlitefile.Open(path, "_pragma=journal_mode(wal)")
	layertest.Check(t, err)
	defer editor.Close()
	_, err = editor.Exec(`DELETE FROM towns WHERE fid = 1`)
	layertest.Check(t, err)
	if rows := mustRead(t, path, "").Rows; rows != 2 {
		t.Errorf("got %d rows", rows)
	}
}

func TestDamageIsNamed(t *testing.T) {
	const unguarded = `DROP TRIGGER rtree_towns_geom_update1; DROP TRIGGER rtree_towns_geom_update2;
		DROP TRIGGER rtree_towns_geom_update3; DROP TRIGGER rtree_towns_geom_update4;`
	for want, damage := range map[string]string{
		"not a readable GeoPackage": `DROP TABLE gpkg_contents`,
		"the table is missing":      `DROP TABLE towns`,
		"row 3: the geometry is":    unguarded + `UPDATE towns SET geom = substr(geom, 1, 60) WHERE fid = 3`,
		"no column geom":            `DROP TABLE towns; CREATE TABLE towns (fid INTEGER PRIMARY KEY)`,
	} {
		path := written(t, layertest.Sample())
		query(t, path, damage)
		_, err := Read(path, gis.ReadOptions{})
		layertest.Refused(t, err, want)
	}
}

func FuzzGeometry(f *testing.F) {
	w := writer{Layer: layertest.Sample(), boxes: make([]orb.Bound, 3)}
	f.Add(w.appendGeometry(nil, 0))
	f.Add(w.appendGeometry(nil, 2))
	f.Fuzz(func(t *testing.T, blob []byte) {
		l := &gis.Layer{Rows: 1}
		room := source.NewBudget(0)
		if (&geometryTarget{layer: l, room: &room}).Scan(blob) == nil {
			layertest.Whole(t, l)
		}
	})
}

// The layer outgrows SQLite's cache, so its pages reach the file before the styles fail.
func TestAFailedWriteLeavesTheFileAsItWas(t *testing.T) {
	path := written(t, layertest.Sample())
	db, err := sqlitefile.Open(path, "")
	layertest.Check(t, err)
	_, err = db.Exec(`CREATE TRIGGER refuse BEFORE INSERT ON layer_styles BEGIN SELECT RAISE(ABORT, 'no room'); END`)
	layertest.Check(t, errors.Join(err, db.Close()))
	before, err := os.ReadFile(path)
	layertest.Check(t, err)

	const rows = 4000
	notes := &gis.Column{Name: "note", Kind: gis.Text, Texts: slices.Repeat([]string{strings.Repeat("x", 2000)}, rows)}
	for _, name := range []string{"another", layertest.Sample().Name} {
		large := &gis.Layer{
			Name: name, Rows: rows, Columns: []*gis.Column{notes},
			Geometry: slices.Repeat([]orb.Geometry{orb.Point{1, 2}}, rows),
		}
		if _, err := Write(path, large, styled); err == nil || !strings.Contains(err.Error(), "no room") {
			t.Fatalf("writing %s: %v", name, err)
		}
		after, err := os.ReadFile(path)
		files, _ := os.ReadDir(filepath.Dir(path))
		if err != nil || !slices.Equal(after, before) || len(files) != 1 {
			t.Fatalf("writing %s changed the file, or left others: %v, %v", name, files, err)
		}
	}
}
