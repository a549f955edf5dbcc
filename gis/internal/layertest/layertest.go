// Package layertest builds and compares layers for the tests of the file formats.
package layertest

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/shape"
	"github.com/scrpipe/scrpipe/internal/fault"
)

// T is what ordinary tests and property tests share.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Check fails on an error.
func Check(t T, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

// Refused expects an error that blames the data, and has all the words.
func Refused(t T, err error, words ...string) {
	t.Helper()
	if err == nil || fault.KindOf(err) != fault.Data ||
		slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(err.Error(), word) }) {
		t.Fatalf("got error %v, want a fault of the data with %q", err, words)
	}
}

// Square is wound clockwise.
func Square(x, y, side float64) orb.Ring {
	return orb.Ring{{x, y}, {x, y + side}, {x + side, y + side}, {x + side, y}, {x, y}}
}

// Hole is a square wound counter-clockwise.
func Hole(x, y, side float64) orb.Ring {
	ring := Square(x, y, side)
	ring.Reverse()
	return ring
}

// Sample has a column of every kind, a polygon with a hole, a row of nulls and a multipolygon.
func Sample() *gis.Layer {
	crs, _ := gis.ParseCRS("EPSG:6677")
	null := []bool{false, true, false}
	return &gis.Layer{
		Name: "towns", Rows: 3, CRS: crs,
		Geometry: []orb.Geometry{orb.Polygon{Square(0, 0, 10), Hole(2, 2, 3)}, nil,
			orb.MultiPolygon{{Square(20, 0, 1)}, {Square(30, 0.1, 2)}}},
		Columns: []*gis.Column{
			{Name: "町名", Texts: []string{"丸の内", "", "01101"}, Null: null},
			{Name: "count", Kind: gis.Integer, Ints: []int64{-7, 0, 1<<53 + 1}, Null: null},
			{Name: "b", Kind: gis.Real, Reals: []float64{-1.2345678901234567e-300, math.NaN(), 2}},
			{Name: "day", Kind: gis.Date, Texts: []string{"2015-10-01", "", "1899-12-31"}, Null: null},
			{Name: "urban", Kind: gis.Boolean, Ints: []int64{1, 0, 0}, Null: null},
			{Name: "at", Kind: gis.DateTime, Texts: []string{"2015-10-01T12:30:05Z", "", "1960-01-02T00:00:00Z"},
				Null: null},
			{Name: "tags", Kind: gis.JSON, Texts: []string{`{"a":[1,2]}`, "", `[]`}, Null: null},
			{Name: "raw", Kind: gis.Binary, Texts: []string{"\x00\xff", "", "a"}, Null: null},
		},
	}
}

// Same compares the columns' names, order, kinds and values, and the shapes with
// their heights. Winding does not count, nor whether a lone part is called multi.
func Same(t T, got, want *gis.Layer) {
	t.Helper()
	if got.Rows != want.Rows || !slices.Equal(got.Names(), want.Names()) {
		t.Fatalf("got %d rows of %q, want %d of %q", got.Rows, got.Names(), want.Rows, want.Names())
	}
	for i, w := range want.Columns {
		g := got.Columns[i]
		if g.Kind != w.Kind || g.Len() != w.Len() {
			t.Fatalf("column %s: got %d of %v, want %d of %v", w.Name, g.Len(), g.Kind, w.Len(), w.Kind)
		}
		for row := range want.Rows {
			if g.IsNull(row) != w.IsNull(row) || g.String(row) != w.String(row) {
				t.Fatalf("column %s, row %d: got %q (null: %t), want %q (null: %t)", w.Name, row, g.String(row),
					g.IsNull(row), w.String(row), w.IsNull(row))
			}
		}
	}
	for row := range want.Rows {
		if g, w := outline(got, row), outline(want, row); g != w {
			t.Fatalf("shape %d:\n got %.600s\nwant %.600s", row, g, w)
		}
	}
}

// Whole checks that a layer's parts agree on its length.
func Whole(t T, l *gis.Layer) {
	t.Helper()
	if l.Geometry != nil && len(l.Geometry) != l.Rows || l.Z != nil && len(l.Z) != l.Rows {
		t.Fatalf("%d rows have %d shapes and %d lists of heights", l.Rows, len(l.Geometry), len(l.Z))
	}
	for _, c := range l.Columns {
		if c.Len() != l.Rows || c.Null != nil && len(c.Null) != l.Rows {
			t.Fatalf("column %q has %d values for %d rows", c.Name, c.Len(), l.Rows)
		}
	}
}

type printer struct{ strings.Builder }

func (p *printer) List(_ shape.Kind, count int, item func(int)) {
	p.WriteByte('(')
	for i := range count {
		item(i)
	}
	p.WriteByte(')')
}

func (p *printer) Position(at orb.Point, z float64) { fmt.Fprint(p, at, z, ",") }

func outline(l *gis.Layer, row int) string {
	if l.Geometry == nil || l.Geometry[row] == nil {
		return "none"
	}
	var p printer
	(&shape.Writer{Heights: l.Heights(row), Outer: orb.CW}).Write(&p, shape.Multi(l.Geometry[row]))
	return p.String()
}
