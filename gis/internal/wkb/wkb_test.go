package wkb_test

import (
	"bytes"
	"encoding/hex"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis/internal/layertest"
	"github.com/scrpipe/scrpipe/gis/internal/wkb"
)

var cases = []struct {
	text    string
	shape   orb.Geometry
	heights []float64
}{
	{"POINT (1 2)", orb.Point{1, 2}, nil},
	{"POINT Z (1 2 3)", orb.Point{1, 2}, []float64{3}},
	{"POINT M (1 2 9)", orb.Point{1, 2}, nil},
	{"LINESTRING ZM (1 2 3 9,4 5 6 9)", orb.LineString{{1, 2}, {4, 5}}, []float64{3, 6}},
	{"MULTIPOINT Z (1 2 3,4 5 6)", orb.MultiPoint{{1, 2}, {4, 5}}, []float64{3, 6}},
	{"MULTILINESTRING ((1 2,4 5))", orb.MultiLineString{{{1, 2}, {4, 5}}}, nil},
	{"MULTIPOLYGON Z (((0 0 1,0 1 2,1 1 3,0 0 1)))", orb.MultiPolygon{{{{0, 0}, {0, 1}, {1, 1}, {0, 0}}}},
		[]float64{1, 2, 3, 1}},
	{"GEOMETRYCOLLECTION Z (POINT Z (1 2 3),LINESTRING Z (0 0 4,1 1 5))",
		orb.Collection{orb.Point{1, 2}, orb.LineString{{0, 0}, {1, 1}}}, []float64{3, 4, 5}},
	{"MULTIPOLYGON EMPTY", nil, nil},
}

func TestAgainstGDAL(t *testing.T) {
	args := []string{"-c", `
import sys
from osgeo import ogr
for g in map(ogr.CreateGeometryFromWkt, sys.argv[1:]):
    print(g.ExportToIsoWkb(ogr.wkbNDR).hex(), g.ExportToIsoWkb(ogr.wkbXDR).hex(), g.ExportToWkb().hex())`}
	for _, c := range cases {
		args = append(args, c.text)
	}
	lines := strings.Split(layertest.Run(t, layertest.Python, args...), "\n")
	for i, c := range cases {
		forms := strings.Fields(lines[i])
		for _, form := range forms {
			data, _ := hex.DecodeString(form)
			if g, heights, err := wkb.Decode(data); err != nil || !reflect.DeepEqual(g, c.shape) ||
				!slices.Equal(heights, c.heights) {
				t.Errorf("%s as %s: got %v %v, %v", c.text, form, g, heights, err)
			}
		}
		if c.shape != nil && !strings.Contains(c.text, "M (") {
			if got := hex.EncodeToString(wkb.Append(nil, c.shape, c.heights, c.heights != nil)); got != forms[0] {
				t.Errorf("%s: wrote %s, want %s", c.text, got, forms[0])
			}
		}
	}
}

func TestPointOfNaNIsEmpty(t *testing.T) {
	data, _ := hex.DecodeString("0101000000000000000000f87f000000000000f87f")
	if g, _, err := wkb.Decode(data); g != nil || err != nil {
		t.Errorf("got %v, %v", g, err)
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"0102000000ffffffff":                         "truncated",
		"016300000000000000":                         "not a type",
		"0101000000000000000000f07f0000000000000000": "finite",
		strings.Repeat("010700000001000000", 100):    "too deep",
	} {
		data, _ := hex.DecodeString(text)
		if _, _, err := wkb.Decode(data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: got %v, want %q", text, err, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, c := range cases {
		if c.shape != nil {
			f.Add(wkb.Append(nil, c.shape, c.heights, c.heights != nil))
		}
	}
	const arc = "010800000003000000" + "00000000000000000000000000000000" + "000000000000f03f000000000000f03f" +
		"00000000000000400000000000000000"
	surface, _ := hex.DecodeString("010c00000001000000" + "010a00000001000000" + "010900000002000000" + arc + arc)
	f.Add(surface)
	f.Fuzz(func(t *testing.T, data []byte) {
		g, heights, err := wkb.Decode(data)
		if err != nil || g == nil {
			return
		}
		first := wkb.Append(nil, g, heights, heights != nil)
		again, sameHeights, err := wkb.Decode(first)
		if err != nil || !bytes.Equal(wkb.Append(nil, again, sameHeights, heights != nil), first) {
			t.Fatalf("%v came back as %v, %v", g, again, err)
		}
	})
}
