package geoparquet

import (
	"bytes"
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/format"
	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/layertest"
	"github.com/scrpipe/scrpipe/gis/internal/shape"
	"github.com/scrpipe/scrpipe/gis/internal/wkt"
	"github.com/scrpipe/scrpipe/internal/testenv"
)

func TestGeoArrowsExamplesAreTheirWKT(t *testing.T) {
	for _, name := range []string{"point", "polygon", "polygon-z", "multipolygon"} {
		stem := filepath.Join(testenv.Shared(t, "data/parquet"), "example_"+name)
		text, err := os.ReadFile(stem + ".tsv")
		layertest.Check(t, err)
		want := &gis.Layer{}
		for _, line := range strings.Split(strings.TrimSuffix(string(text), "\n"), "\n")[1:] {
			g, heights, _, _ := wkt.Parse(line)
			shape.Store(&want.Geometry, &want.Z, g, heights)
			want.Rows++
		}
		for _, suffix := range []string{".parquet", "_native.parquet"} {
			got, err := Read(stem+suffix, gis.ReadOptions{})
			layertest.Check(t, err)
			got.Columns = nil
			layertest.Same(t, got, want)
		}
	}
}

func TestParquetsOwnGeometryTypesNameTheirSystem(t *testing.T) {
	for name, code := range map[string]int{"default": 4326, "geography": 4326, "projjson": 5070, "srid": 5070} {
		l, err := Read(testenv.Shared(t, "data/parquet/crs-"+name+".parquet"), gis.ReadOptions{})
		layertest.Check(t, err)
		if l.CRS.EPSG() != code || len(l.Geometry) != 1 || l.Geometry[0].GeoJSONType() != "Polygon" {
			t.Errorf("%s: got %d shapes in %s", name, len(l.Geometry), l.CRS.Name())
		}
	}
}

func TestGeoArrowLines(t *testing.T) {
	type vertex struct {
		X float64 `parquet:"x"`
		Y float64 `parquet:"y"`
	}
	type line struct{ Vertices []vertex }
	type record struct{ Shape []line }
	got, err := foreign(t, `{"primary_column": "Shape", "columns": {"Shape": {"encoding": "multilinestring"}}}`,
		record{[]line{{[]vertex{{0, 1}, {2, 3}}}, {[]vertex{{4, 5}, {6, 7}}}}}, record{})
	layertest.Check(t, err)
	lines := orb.MultiLineString{{{0, 1}, {2, 3}}, {{4, 5}, {6, 7}}}
	layertest.Same(t, got, &gis.Layer{Rows: 2, Geometry: []orb.Geometry{lines, nil}})
}

var codecs = []compress.Codec{&parquet.Snappy, &parquet.Gzip, &parquet.Zstd, &parquet.Brotli, &parquet.Lz4Raw}

// encodedFile uses each encoding whose counts are checked.
func encodedFile(tb testing.TB, rows, version int, codec compress.Codec) []byte {
	type record struct {
		Count  int64  `parquet:",delta"`
		Prefix string `parquet:",delta"`
		Town   string `parquet:",dict,optional"`
		Name   string
		Open   bool
		List   []int32
	}
	records := make([]record, rows)
	for i := range records {
		name := strings.Repeat("a", i%7)
		records[i] = record{int64(i * i), name, name, name, i%3 == 0, make([]int32, i%3)}
	}
	var out bytes.Buffer
	layertest.Check(tb, parquet.Write(&out, records, parquet.Compression(codec), parquet.DataPageVersion(version)))
	return out.Bytes()
}

func TestSoundPagesPassUnderEveryCodec(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.parquet")
	for i, codec := range append(codecs, &parquet.Uncompressed) {
		layertest.Check(t, os.WriteFile(path, encodedFile(t, 3000, 1+i%2, codec), 0o666))
		l, err := Read(path, gis.ReadOptions{})
		layertest.Check(t, err)
		if l.Columns[0].Ints[2999] != 2999*2999 || l.Columns[1].Texts[2999] != "aaa" ||
			l.Columns[5].Texts[2999] != "[0,0]" {
			t.Errorf("%v: the last row is wrong", codec)
		}
	}
}

func TestPagesMayNotOutgrowTheirHeaders(t *testing.T) {
	c, err := newPageChecker(&reader{})
	layertest.Check(t, err)
	defer c.zstd.Close()
	for _, codec := range codecs {
		packed, err := codec.Encode(nil, make([]byte, 1<<20))
		layertest.Check(t, err)
		if _, err := c.unpack(codec.CompressionCodec(), packed, 24); err == nil {
			t.Errorf("%v: a megabyte passed for 24 bytes", codec)
		}
	}
	longRun := append(binary.AppendUvarint([]byte{1}, 2*2_000_000_000), 0)
	manyDeltas := append(binary.AppendUvarint([]byte{0x80, 1, 4}, 2_000_000_000), 0)
	page := pageContent{values: 3}
	if page.encodes(longRun, format.RLEDictionary) || page.encodes(manyDeltas, format.DeltaBinaryPacked) {
		t.Error("two thousand million values passed for three")
	}
}
