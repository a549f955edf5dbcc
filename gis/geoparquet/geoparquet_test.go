package geoparquet

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/paulmach/orb"
	"github.com/paulmach/orb/encoding/wkb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/layertest"
)

// foreign reads a file that was written without our writer.
func foreign[T any](t *testing.T, geo string, rows ...T) (*gis.Layer, error) {
	path := filepath.Join(t.TempDir(), "a.parquet")
	options := []parquet.WriterOption{parquet.Compression(&parquet.Zstd), parquet.MaxRowsPerRowGroup(1)}
	if geo != "" {
		options = append(options, parquet.KeyValueMetadata("geo", geo))
	}
	layertest.Check(t, parquet.WriteFile(path, rows, options...))
	return Read(path, gis.ReadOptions{})
}

func TestTypes(t *testing.T) {
	type address struct {
		Town string `parquet:"town"`
	}
	type record struct {
		Small   int8
		Large   uint32
		Cell    uint64
		Single  float32
		Money   int64    `parquet:",decimal(2:10)"`
		Name    string   `parquet:",dict"`
		ID      [16]byte `parquet:",uuid"`
		At      int64    `parquet:",timestamp(millisecond)"`
		Spark   deprecated.Int96
		List    []int32 `parquet:",list"`
		Address *address
	}
	const noon = 12 * 3600 * 1_000_000_000
	got, err := foreign(t, "", record{
		-3, math.MaxUint32, math.MaxUint64, 0.5, -1234, "a", [16]byte{15: 1}, 1500,
		deprecated.Int96{noon % (1 << 32), noon >> 32, 2451545}, []int32{1, 2}, &address{"b"},
	}, record{})
	layertest.Check(t, err)
	layertest.Whole(t, got)
	for i, want := range []string{
		"integer -3", "integer 4294967295", "text 18446744073709551615", "real 0.5", "real -12.34", "text a",
		"text 00000000-0000-0000-0000-000000000001",
		"datetime 1970-01-01T00:00:01.5Z", "datetime 2000-01-01T12:00:00", "json [1,2]", `json {"town":"b"}`,
	} {
		if c := got.Columns[i]; c.Kind.String()+" "+c.String(0) != want {
			t.Errorf("%s: got %v %s, want %s", c.Name, c.Kind, c.String(0), want)
		}
	}
	if got.Geometry != nil || !got.Columns[10].IsNull(1) {
		t.Errorf("got shapes %v and address %s", got.Geometry, got.Columns[10].String(1))
	}
}

func TestMetadata(t *testing.T) {
	type record struct {
		Shape []byte
		Box   struct{ Left float64 }
	}
	read := func(column string) (*gis.Layer, error) {
		return foreign(t,
			`{"primary_column": "Shape", "columns": {"Shape": {"covering": {"bbox": {"xmin": ["Box", "Left"]}}, `+column+`}}}`,
			record{Shape: wkb.MustMarshal(orb.Point{1, 2})})
	}
	for column, code := range map[string]int{`"encoding": "WKB"`: 4326, `"encoding": "WKB", "crs": null`: 0,
		`"encoding": "WKB", "crs": "EPSG:27700"`: 27700} {
		l, err := read(column)
		layertest.Check(t, err)
		if layertest.Same(t, l, &gis.Layer{Rows: 1, Geometry: []orb.Geometry{orb.Point{1, 2}}}); l.CRS.EPSG() != code {
			t.Errorf("%s: got %s", column, l.CRS.Name())
		}
	}
	_, err := read(`"encoding": "wkt"`)
	layertest.Refused(t, err, "a.parquet", "save it with WKB")
	_, err = foreign(t, `{"primary_column": "other", "columns": {"other": {"encoding": "WKB"}}}`, record{})
	layertest.Refused(t, err, `"other"`)
}

func sampleFile(tb testing.TB, l *gis.Layer) (path string, content []byte) {
	path = filepath.Join(tb.TempDir(), "a.parquet")
	_, err := Write(path, l, gis.WriteOptions{})
	layertest.Check(tb, err)
	content, err = os.ReadFile(path)
	layertest.Check(tb, err)
	return path, content
}

func TestWrittenMetadata(t *testing.T) {
	l := layertest.Sample()
	l.Columns[0].Name = "geometry"
	path, content := sampleFile(t, l)
	got, err := Read(path, gis.ReadOptions{})
	layertest.Check(t, err)
	layertest.Same(t, got, l)

	file, err := parquet.OpenFile(bytes.NewReader(content), int64(len(content)))
	layertest.Check(t, err)
	var geo metadata
	text, _ := file.Lookup("geo")
	layertest.Check(t, json.Unmarshal([]byte(text), &geo))
	column := geo.Columns[geo.Primary]
	if !slices.Equal(column.Types, []string{"Polygon", "MultiPolygon"}) {
		t.Errorf("got types %q", column.Types)
	}
	if seen := layertest.Run(t, "projinfo", "--identify", "-o", "PROJ",
		string(column.CRS)); !bytes.Contains([]byte(seen), []byte("EPSG:6677")) {
		t.Errorf("PROJ sees %s", seen)
	}
}

func TestHugeLengthsAreNotAllocated(t *testing.T) {
	l := layertest.Sample()
	l.Columns = l.Columns[:1]
	l.CRS = gis.CRS{}
	path, content := sampleFile(t, l)
	for at := range content {
		damaged := slices.Clone(content)
		copy(damaged[at:], "\xfe\xff\xff\xff\x03") // a thousand million, as Thrift writes it
		layertest.Check(t, os.WriteFile(path, damaged, 0o666))
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := Read(path, gis.ReadOptions{})
		if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 200<<20 {
			t.Fatalf("damage at byte %d took %d MB: %v", at, (after.TotalAlloc-before.TotalAlloc)>>20, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	path, content := sampleFile(f, layertest.Sample())
	f.Add(content)
	f.Add(encodedFile(f, 9, 1, &parquet.Uncompressed))
	f.Add(encodedFile(f, 9, 2, &parquet.Lz4Raw))
	f.Add(content[:len(content)/2])
	f.Fuzz(func(t *testing.T, content []byte) {
		layertest.Check(t, os.WriteFile(path, content, 0o666))
		if l, err := Read(path, gis.ReadOptions{}); err != nil {
			layertest.Refused(t, err, "a.parquet")
		} else {
			layertest.Whole(t, l)
		}
	})
}
