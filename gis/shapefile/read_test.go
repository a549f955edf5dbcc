package shapefile

import (
	"bytes"
	"context"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/layertest"
	"github.com/scrpipe/scrpipe/internal/testenv"
)

// files holds the parts of a shapefile by extension.
type files map[string][]byte

func filesOf(tb testing.TB, l *gis.Layer) files {
	tb.Helper()
	stem, parts := filepath.Join(tb.TempDir(), "a"), files{}
	_, err := Write(stem+".shp", l, gis.WriteOptions{})
	layertest.Check(tb, err)
	for _, extension := range []string{".shp", ".shx", ".dbf", ".prj", ".cpg"} {
		if content, err := os.ReadFile(stem + extension); err == nil {
			parts[extension] = content
		}
	}
	return parts
}

func (f files) read(o gis.ReadOptions) (*gis.Layer, error) {
	return read(context.Background(), gis.NewLayer("a.shp", "shapefile"), o, func(extension string) *part {
		content, found := f[extension]
		if !found {
			return nil
		}
		return &part{"a" + extension, int64(len(content)), int64(len(content)), func() (io.ReadCloser, error) {
			return io.NopCloser(bytes.NewReader(content)), nil
		}}
	})
}

func (f files) mustRead(t *testing.T) *gis.Layer {
	t.Helper()
	l, err := f.read(gis.ReadOptions{})
	layertest.Check(t, err)
	return l
}

// sample leaves out the kinds that a shapefile stores as text.
func sample() *gis.Layer {
	l := layertest.Sample()
	l.Columns = l.Columns[:5]
	return l
}

// withField is a layer of the points (0, 0), (1, 0), ... with one field. Each record starts with its deletion mark.
func withField(t *testing.T, name string, code, decimals byte, records ...string) files {
	t.Helper()
	l := &gis.Layer{Rows: len(records)}
	for row := range records {
		l.Geometry = append(l.Geometry, orb.Point{float64(row), 0})
	}
	f, length := filesOf(t, l), len(records[0])
	header := [65]byte{0: 3, 4: byte(len(records)), 8: 65, 10: byte(length), 11: byte(length >> 8), 43: code,
		48: byte(length - 1), 49: decimals, 64: endOfFields}
	copy(header[32:], name)
	f[".dbf"] = append(header[:], strings.Join(records, "")...)
	delete(f, ".cpg")
	return f
}

func TestPeersReadAsGDALReadsThem(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "data/peers"), "*.shp"))
	if len(paths) == 0 {
		t.Fatal("no layers")
	}
	for _, path := range append(paths, testenv.Shared(t, "data/tokyo/chome.shp")) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			got, err := Read(path, gis.ReadOptions{})
			layertest.Check(t, err)
			// GDAL has to be told what we detect in tottori; the other peers are ASCII.
			want := layertest.ReadWithGDAL(t, path, "ENCODING=CP932")
			layertest.Same(t, got, want)
			if code := want.CRS.EPSG(); code != 0 && got.CRS.EPSG() != code {
				t.Errorf("got EPSG:%d, want %d", got.CRS.EPSG(), code)
			}
		})
	}
}

func TestEncodings(t *testing.T) {
	const tokyo, cafe, moscow = "\x93\x8c\x8b\x9e", "caf\xe9", "\xcc\xee\xf1\xea\xe2\xe0"
	for _, c := range []struct {
		given, page string
		driver      byte
		raw, want   string
		detected    bool
	}{
		{page: "932", raw: tokyo, want: "東京"},
		{page: "SJIS\r\n", raw: tokyo, want: "東京"},
		{page: "CP932", driver: 0x03, raw: tokyo, want: "東京"},
		{page: "1252", raw: cafe, want: "café"},
		{page: "88591", raw: cafe, want: "café"},
		{page: "ANSI 1251", raw: moscow, want: "Москва"},
		{page: "65001", raw: "東京", want: "東京"},
		{page: "UTF-8", driver: 0x13, raw: "東京", want: "東京"},
		{given: "cp1251", page: "1252", raw: moscow, want: "Москва"},
		{driver: 0x13, raw: tokyo, want: "東京"},
		{driver: 0x7b, raw: tokyo, want: "東京"},
		{driver: 0x03, raw: cafe, want: "café"},
		{driver: 0x4d, raw: "\xb1\xb1\xbe\xa9", want: "北京"},
		{driver: 0xc8, raw: "\xa3\xf3d\x9f", want: "Łódź"},
		{driver: 0xc9, raw: moscow, want: "Москва"},
		{driver: 0x57, raw: cafe, want: "café", detected: true},
		{driver: 0x57, raw: "東京", want: "東京", detected: true},
		{driver: 0x57, raw: tokyo, want: "東京", detected: true},
		{page: "System", raw: tokyo, want: "東京", detected: true},
	} {
		f := withField(t, c.raw, 'C', 0, " "+c.raw)
		f[".cpg"], f[".dbf"][29] = []byte(c.page), c.driver
		l, err := f.read(gis.ReadOptions{Encoding: c.given})
		layertest.Check(t, err)
		if column := l.Columns[0]; column.Name != c.want || column.Texts[0] != c.want ||
			(l.Notes != nil) != c.detected {
			t.Errorf("%+v: got %q = %q, notes %q", c, column.Name, column.Texts[0], l.Notes)
		}
	}
	f := withField(t, "name", 'C', 0, " "+tokyo, " "+tokyo, " "+tokyo)
	f[".cpg"] = []byte("UTF-8")
	_, err := f.read(gis.ReadOptions{})
	layertest.Refused(t, err, "a.dbf", "set encoding", "CP932")
}

func TestValues(t *testing.T) {
	long := strings.Repeat("x", 300)
	for _, c := range []struct {
		code, decimals byte
		records        []string
		kind           gis.Kind
		want           []string // "" is null
	}{
		{'N', 0, []string{"    0", " ****", "     ", " -12\x00", " +007"}, gis.Integer,
			[]string{"0", "", "", "-12", "7"}},
		{'N', 0, []string{" 9007199254740993"}, gis.Integer, []string{"9007199254740993"}},
		{'N', 0, []string{"   1", "    ", " 2.5"}, gis.Real, []string{"1", "", "2.5"}},
		{'F', 3, []string{" 1.5E-30", "    2,25", " 1.#QNAN", " *******"}, gis.Real,
			[]string{"1.5e-30", "2.25", "", ""}},
		{'D', 0, []string{" 20151001", " 00000000", "         ", " 2015/1/2"}, gis.Date,
			[]string{"2015-10-01", "", "", "2015/1/2"}},
		{'L', 0, []string{" T", " n", " ?", "  ", " y"}, gis.Boolean, []string{"true", "false", "", "", "true"}},
		{'C', 0, []string{" 01101", " a\x00\x00\x00\x00", "      ", " *b   "}, gis.Text,
			[]string{"01101", "a", "", "*b"}},
		{'C', 1, []string{" " + long}, gis.Text, []string{long}},
		{'I', 0, []string{" \xfe\xff\xff\xff"}, gis.Integer, []string{"-2"}},
	} {
		column := withField(t, "v\x00junk", c.code, c.decimals, c.records...).mustRead(t).Columns[0]
		for row, want := range c.want {
			if column.Name != "v" || column.Kind != c.kind || column.String(row) != want ||
				column.IsNull(row) != (want == "") {
				t.Errorf("%c %q: got %v %q = %q, want %v %q", c.code, c.records[row], column.Kind, column.Name,
					column.String(row), c.kind, want)
			}
		}
	}
	_, err := withField(t, "pop", 'N', 0, "  12", " 1x2").read(gis.ReadOptions{})
	layertest.Refused(t, err, "a.dbf", "record 2", "pop", "1x2")
}

func TestDeletedRecordsTakeTheirShapes(t *testing.T) {
	layertest.Same(t, withField(t, "v", 'C', 0, "*a", " b", "*c", " d").mustRead(t), &gis.Layer{
		Rows: 2, Columns: []*gis.Column{{Name: "v", Texts: []string{"b", "d"}}},
		Geometry: []orb.Geometry{orb.Point{1, 0}, orb.Point{3, 0}},
	})
}

func TestSidecars(t *testing.T) {
	dir := t.TempDir()
	for extension, content := range filesOf(t, sample()) {
		if extension != ".shx" {
			layertest.Check(t, os.WriteFile(filepath.Join(dir, "a"+strings.ToUpper(extension)), content, 0o666))
		}
	}
	l, err := Read(filepath.Join(dir, "a.SHP"), gis.ReadOptions{})
	layertest.Check(t, err)
	if layertest.Same(t, l, sample()); l.CRS.EPSG() != 6677 {
		t.Errorf("got %s", l.CRS.Name())
	}
	if l = (files{".shp": filesOf(t, sample())[".shp"]}).mustRead(t); l.Rows != 3 || l.CRS.Known() ||
		len(l.Warnings) != 1 {
		t.Errorf("a lone .shp gave %+v", l)
	}
}

func TestIndexGivesTheOrder(t *testing.T) {
	f := withField(t, "v", 'C', 0, " a", " b")
	index := f[".shx"]
	f[".shx"] = slices.Concat(index[:100], index[108:], index[100:108])
	if got := f.mustRead(t).Geometry; got[0] != (orb.Point{1, 0}) || got[1] != (orb.Point{0, 0}) {
		t.Errorf("got %v", got)
	}
}

func TestRingsAreSortedByNesting(t *testing.T) {
	square, hole := layertest.Square, layertest.Hole
	bay := orb.Ring{{0, 0}, {0, 4}, {4, 4}, {4, 3}, {1, 2}, {4, 1}, {4, 0}, {0, 0}}
	inBay := orb.Ring{{1, 2}, {4, 3}, {4, 1}, {1, 2}}
	leaking := orb.Ring{{5, 5}, {6, 4}, {10.01, 5}, {6, 6}, {5, 5}}
	for name, c := range map[string]struct {
		rings []orb.Ring
		want  orb.MultiPolygon
	}{
		"hole first": {[]orb.Ring{hole(1, 1, 1), square(0, 0, 9)},
			orb.MultiPolygon{{square(0, 0, 9), hole(1, 1, 1)}}},
		"all clockwise": {[]orb.Ring{square(0, 0, 9), square(1, 1, 1)},
			orb.MultiPolygon{{square(0, 0, 9), hole(1, 1, 1)}}},
		"all reversed": {[]orb.Ring{hole(0, 0, 9), square(1, 1, 1), hole(20, 0, 1)},
			orb.MultiPolygon{{square(0, 0, 9), hole(1, 1, 1)}, {square(20, 0, 1)}}},
		"island in a lake": {[]orb.Ring{square(0, 0, 9), square(2, 2, 3), hole(1, 1, 7), hole(3, 3, 1)},
			orb.MultiPolygon{{square(0, 0, 9), hole(1, 1, 7)}, {square(2, 2, 3), hole(3, 3, 1)}}},
		"island in a bay": {[]orb.Ring{bay, inBay}, orb.MultiPolygon{{bay}, {inBay}}},
		"leaking hole":    {[]orb.Ring{square(0, 0, 10), leaking}, orb.MultiPolygon{{square(0, 0, 10), leaking}}},
		"unclosed":        {[]orb.Ring{square(0, 0, 1)[:4]}, orb.MultiPolygon{{square(0, 0, 1)}}},
	} {
		t.Run(name, func(t *testing.T) {
			// Lines are stored just as polygons are, and the writer leaves their direction alone.
			var lines orb.MultiLineString
			for _, ring := range c.rings {
				lines = append(lines, orb.LineString(ring))
			}
			f := filesOf(t, &gis.Layer{Rows: 1, Geometry: []orb.Geometry{lines}})
			f[".shp"][headerLength+recordHeaderLength] = polygonShape
			layertest.Same(t, f.mustRead(t), &gis.Layer{Rows: 1, Geometry: []orb.Geometry{c.want}})
		})
	}
}

func TestHeightsAndMeasuresFromGDAL(t *testing.T) {
	for kind, text := range map[string]string{
		"POINTZM": "POINT ZM (1 2 3 4)", "POINTM": "POINT M (1 2 4)", "MULTIPOINTZ": "MULTIPOINT Z (1 2 3,4 5 6)",
		"ARCM":      "MULTILINESTRING M ((0 0 1,1 1 2),(2 2 3,3 3 4))",
		"POLYGONZM": "POLYGON ZM ((0 0 1 9,9 0 2 9,9 9 3 9,0 0 1 9),(5 1 4 9,8 1 5 9,8 3 6 9,5 1 4 9))",
	} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			stem := filepath.Join(t.TempDir(), "a")
			layertest.Check(t, os.WriteFile(stem+".csv", []byte("n,WKT\n1,\""+text+"\"\n2,\n"), 0o666))
			layertest.Run(t, "ogr2ogr", "-lco", "SHPT="+kind, stem+".shp", stem+".csv")
			got, err := Read(stem+".shp", gis.ReadOptions{})
			layertest.Check(t, err)
			layertest.Same(t, got, layertest.ReadWithGDAL(t, stem+".csv", "EMPTY_STRING_AS_NULL=YES"))
		})
	}
}

func TestDamageIsNamed(t *testing.T) {
	const content = headerLength + recordHeaderLength
	for want, damage := range map[string]func(files){
		"a.shp is truncated":            func(f files) { f[".shp"] = f[".shp"][:200] },
		"a.shp is not a shapefile":      func(f files) { f[".shp"] = f[".dbf"] },
		"a.dbf: the file is truncated":  func(f files) { little.PutUint32(f[".dbf"][4:], math.MaxUint32) },
		"2 records, and the .shp has 3": func(f files) { f[".dbf"][4] = 2 },
		"a.shp, shape 1 at byte 100":    func(f files) { little.PutUint32(f[".shp"][content+40:], math.MaxUint32) },
		"record is truncated":           func(f files) { big.PutUint32(f[".shp"][headerLength+4:], math.MaxUint32) },
		"shape type 32":                 func(f files) { f[".shp"][content] = 32 },
	} {
		f := filesOf(t, sample())
		damage(f)
		_, err := f.read(gis.ReadOptions{})
		layertest.Refused(t, err, want)
	}
}

func FuzzRead(f *testing.F) {
	for _, l := range []*gis.Layer{
		sample(),
		{Rows: 2, Geometry: []orb.Geometry{orb.Point{1, 2}, orb.MultiPoint{{3, 4}}}, Z: [][]float64{{5}, {6}}},
		{Rows: 1, Geometry: []orb.Geometry{orb.MultiLineString{{{0, 0}, {1, 1}}, {{2, 2}, {3, 3}}}},
			Z: [][]float64{{1, 2, 3, 4}}},
	} {
		parts := filesOf(f, l)
		f.Add(parts[".shp"], parts[".shx"], parts[".dbf"])
		f.Add(parts[".shp"], []byte{}, []byte{})
	}
	f.Fuzz(func(t *testing.T, shp, shx, dbf []byte) {
		parts := files{".shp": shp, ".shx": shx}
		if len(dbf) > 0 {
			parts[".dbf"] = dbf
		}
		if l, err := parts.read(gis.ReadOptions{}); err != nil {
			layertest.Refused(t, err, "a.")
		} else {
			layertest.Whole(t, l)
		}
	})
}
