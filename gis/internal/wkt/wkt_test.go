package wkt

import (
	"reflect"
	"testing"
)

var spellings = map[string]string{
	"point(1 2)":                        "POINT (1 2)",
	"SRID=4326;POINT ZM (1 2 3 4)":      "POINT Z (1 2 3)",
	"LINESTRING M (0 0 9, 1 1 9)":       "LINESTRING (0 0,1 1)",
	"MULTIPOINT (1 2, 3 4)":             "MULTIPOINT ((1 2),(3 4))",
	"POLYGON ((0 0 5, 1 0 6, 0 1e0 7))": "POLYGON Z ((0 0 5,1 0 6,0 1 7,0 0 5))",
	"GEOMETRYCOLLECTION (POINT EMPTY, MULTIPOLYGON (((0 0, 1 0, 0 1, 0 0))))": "GEOMETRYCOLLECTION " +
		"(MULTIPOLYGON (((0 0,1 0,0 1,0 0))))",
}

func TestSpellings(t *testing.T) {
	for text, want := range spellings {
		g, heights, _, err := Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		if got := string(Append(nil, g, heights)); got != want || !Resembles(text) {
			t.Errorf("%s became %s", text, got)
		}
	}
	for _, text := range []string{"POINT (1)", "POINT (1 2) and more", "POINT (1 NaN)", "CIRCLE (1 2)",
		"Point Reyes (CA)"} {
		if _, _, _, err := Parse(text); err == nil {
			t.Errorf("%s was accepted", text)
		}
	}
}

func FuzzParse(f *testing.F) {
	for text := range spellings {
		f.Add(text)
	}
	f.Add("MULTISURFACE Z (CURVEPOLYGON (COMPOUNDCURVE (CIRCULARSTRING (0 0 1,1 1 2,2 0 3),(2 0,0 0)))," +
		"((0 0,1 1,0 1)))")
	f.Fuzz(func(t *testing.T, text string) {
		g, heights, _, err := Parse(text)
		if err != nil || g == nil || g.Bound().IsEmpty() {
			return
		}
		if back, _, _, err := Parse(string(Append(nil, g, heights))); err != nil ||
			!reflect.DeepEqual(back.Bound(), g.Bound()) {
			t.Fatalf("%v came back as %v: %v", g, back, err)
		}
	})
}
