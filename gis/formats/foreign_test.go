package formats_test

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/gis/internal/layertest"
)

func save(t *testing.T, path string, content []byte) string {
	layertest.Check(t, os.WriteFile(path, content, 0o666))
	return path
}

func gzipped(t *testing.T, content []byte) []byte {
	var out bytes.Buffer
	packer, _ := gzip.NewWriterLevel(&out, gzip.BestSpeed)
	_, err := packer.Write(content)
	layertest.Check(t, errors.Join(err, packer.Close()))
	return out.Bytes()
}

func zipOf(t *testing.T, members map[string][]byte) string {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for name, content := range members {
		member, err := archive.Create(name)
		layertest.Check(t, err)
		_, err = member.Write(content)
		layertest.Check(t, err)
	}
	layertest.Check(t, archive.Close())
	return save(t, filepath.Join(t.TempDir(), "all.zip"), out.Bytes())
}

func TestEveryFormatReadsTheSameWhenPacked(t *testing.T) {
	for _, extension := range writable {
		plain, dir := mustWrite(t, filepath.Join(t.TempDir(), "towns"+extension), layertest.Sample()), t.TempDir()
		want, parts := mustRead(t, plain), formats.Files(plain)
		members := map[string][]byte{"README.txt": []byte("About"), "__MACOSX/data/._towns" + extension: {0}}
		for _, part := range parts {
			content, err := os.ReadFile(part)
			layertest.Check(t, err)
			members["data/"+filepath.Base(part)] = content
			save(t, filepath.Join(dir, filepath.Base(part)+".gz"), gzipped(t, content))
		}
		packed := filepath.Join(dir, "towns"+extension+".gz")
		for _, path := range []string{packed, zipOf(t, members)} {
			got := mustRead(t, path)
			layertest.Same(t, got, want)
			if got.Name != "towns" || got.CRS.EPSG() != want.CRS.EPSG() || !strings.HasPrefix(got.Path, path) {
				t.Errorf("%s: got %s from %s in %s", path, got.Name, got.Path, got.CRS.Name())
			}
		}
		if files := formats.Files(packed); len(files) != len(parts) {
			t.Errorf("%s has the files %q", packed, files)
		}
	}
}

func TestPackedFilesAreNamedInMessagesAndLeaveNothing(t *testing.T) {
	dir, scratch := t.TempDir(), t.TempDir()
	several := zipOf(t, map[string][]byte{"a.csv": []byte("n\n1\n"), "sub/b.csv": []byte("n,m\n1,2\n3\n")})
	sound := gzipped(t, []byte(strings.Repeat("n,m\n", 100)))
	t.Setenv("TMPDIR", scratch)
	for _, c := range []struct{ path, layer, want string }{
		{several, "", "holds several layers"},
		{several, "b", "all.zip: sub/b.csv, line 3"},
		{zipOf(t, map[string][]byte{"a.pdf": nil}), "", "holds no file in a format"},
		{save(t, filepath.Join(dir, "cut.csv.gz"), sound[:len(sound)-5]), "", "cut.csv.gz is damaged or was cut off"},
		{save(t, filepath.Join(dir, "bomb.csv"), gzipped(t, make([]byte, 40<<20))), "", "unpack it first"},
	} {
		_, err := formats.Read(c.path, gis.ReadOptions{Layer: c.layer})
		layertest.Refused(t, err, c.want)
	}
	if left, _ := os.ReadDir(scratch); len(left) > 0 {
		t.Errorf("%v was left behind", left)
	}
}

func TestReadingStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, extension := range writable {
		path := mustWrite(t, filepath.Join(t.TempDir(), "a"+extension), layertest.Sample())
		if _, err := formats.ReadContext(ctx, path, gis.ReadOptions{}); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %v", extension, err)
		}
	}
}

func TestSurfacesWrittenByGDALAreTheirPolygons(t *testing.T) {
	const faces = `(((0 0 1,0 1 2,1 0 3,0 0 1)),((0 1 2,1 0 3,1 1 4,0 1 2)))`
	dir := t.TempDir()
	want := mustRead(t, save(t, filepath.Join(dir, "plain.csv"), []byte("WKT,n\n\"MULTIPOLYGON Z "+faces+"\",a\n")))
	for name, c := range map[string][]string{
		"surface.gpkg": {"MULTISURFACE"}, "tin.gpkg": {"TIN"}, "strip.shp": {"TIN", "-lco", "SHPT=MULTIPATCH"},
		"rings.shp": {"MULTIPOLYGON", "-lco", "SHPT=MULTIPATCH"},
	} {
		source := save(t, filepath.Join(dir, "source.csv"), []byte("WKT,n\n\""+c[0]+" Z "+faces+"\",a\n"))
		layertest.Run(t, "ogr2ogr", append(c[1:], "-oo", "KEEP_GEOM_COLUMNS=NO", filepath.Join(dir, name), source)...)
		layertest.Same(t, mustRead(t, filepath.Join(dir, name)), want)
	}
}

func TestEveryLanguageByteReadsAsInGDAL(t *testing.T) {
	const script = `
import sys
from osgeo import ogr
for driver in range(256):
    file = ogr.Open(sys.argv[1] % driver)
    print(driver, file.GetLayer(0).GetMetadataItem("ENCODING_FROM_LDID", "SHAPEFILE") or "")`
	dir := t.TempDir()
	l := &gis.Layer{Rows: 1, Geometry: []orb.Geometry{orb.Point{}}}
	l.Columns = []*gis.Column{{Name: "n", Texts: []string{"??"}}}
	for driver := range 256 {
		stem := filepath.Join(dir, fmt.Sprint(driver))
		mustWrite(t, stem+".shp", l)
		table, err := os.ReadFile(stem + ".dbf")
		layertest.Check(t, errors.Join(err, os.Remove(stem+".cpg")))
		table[29] = byte(driver)
		save(t, stem+".dbf", bytes.Replace(table, []byte("??"), []byte("\xa4\xe1"), 1))
	}
	known := 0
	for line := range strings.Lines(layertest.Run(t, layertest.Python, "-c", script, filepath.Join(dir, "%d.shp"))) {
		driver, page, _ := strings.Cut(strings.TrimSpace(line), " ")
		if page == "" || page == "ISO-8859-1" {
			continue
		}
		known++
		path := filepath.Join(dir, driver+".shp")
		want, err := formats.Read(path, gis.ReadOptions{Encoding: page})
		layertest.Check(t, err)
		if got := mustRead(t, path); got.Encoding != want.Encoding || got.Notes != nil {
			t.Errorf("byte %s: got %s, and GDAL has %s", driver, got.Encoding, page)
		}
	}
	if known < 60 {
		t.Errorf("GDAL named only %d code pages", known)
	}
}

func TestGDALReadsTheSystemThatWasWritten(t *testing.T) {
	const script = `
import sys
from osgeo import ogr, osr
for given, path in zip(sys.argv[1::2], sys.argv[2::2]):
    want, file = osr.SpatialReference(), ogr.Open(path)
    want.SetFromUserInput(given)
    got = file.GetLayer(0).GetSpatialRef()
    if not got or not got.IsSame(want, ["IGNORE_DATA_AXIS_TO_SRS_AXIS_MAPPING=YES"]):
        print(given[:40], path, got and got.ExportToWkt())`
	local := layertest.Run(t, "projinfo", "-q", "-o", "WKT2:2019",
		"+proj=laea +lat_0=47 +lon_0=11 +datum=WGS84 +units=m +type=crs")
	args, dir := []string{"-c", script}, t.TempDir()
	for i, system := range []string{"EPSG:28992", "EPSG:2056", "EPSG:3035", "EPSG:2263", "ESRI:102003", local} {
		l := &gis.Layer{Name: "a", Rows: 1, Geometry: []orb.Geometry{orb.Point{1, 2}}}
		l.Columns = []*gis.Column{{Name: "n", Kind: gis.Integer, Ints: []int64{1}}}
		var err error
		l.CRS, err = gis.ParseCRS(system)
		layertest.Check(t, err)
		for _, extension := range []string{".shp", ".gpkg", ".geojson"} {
			args = append(args, system, mustWrite(t, filepath.Join(dir, fmt.Sprint(i, extension)), l))
		}
	}
	if differing := layertest.Run(t, layertest.Python, args...); differing != "" {
		t.Error(differing)
	}
}

func TestRFC7946CutsAShapeOn180Degrees(t *testing.T) {
	const side, squareDegrees = 2000, 0.00034 // at 17° south
	l := &gis.Layer{Rows: 1, Geometry: []orb.Geometry{orb.Polygon{layertest.Square(818400, 8116000, side)}}}
	l.CRS, _ = gis.ParseCRS("EPSG:32760")
	path := filepath.Join(t.TempDir(), "a.geojson")
	_, err := formats.Write(path, l, gis.WriteOptions{RFC7946: true})
	layertest.Check(t, err)
	parts, _ := mustRead(t, path).Geometry[0].(orb.MultiPolygon)
	if area := planar.Area(parts); len(parts) != 2 || math.Abs(area/squareDegrees-1) > 0.01 {
		t.Errorf("got %d parts of %v square degrees", len(parts), area)
	}
}
