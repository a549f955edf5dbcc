package geojson

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/gis"
)

const awkward = "\ufeff" + `{"features": [
 {"geometry": {"coordinates": [[[0,0,1],[0,1,2],[1,0,3],[0,0,1]]], "type": "Polygon"}, "id": "a",
  "properties": {"z": 9007199254740993, "code": "007", "x": 1, "mixed": 1,
  "deep": {"k": [1, null]}, "yes": true}, "type": "Feature"},
 {"type": "Feature", "geometry": null, "properties": null},
 {"type": "Feature", "id": "c", "properties": {"x": 2.5, "mixed": "two", "late": "\u6771\"", "z": NaN},
  "geometry": {"type": "GeometryCollection", "geometries": [null, {"type": "Point", "coordinates": [3, 4]}]}}
], "crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG:6.6:6677"}}, "type": "FeatureCollection"}`

// The outer ring is turned counter-clockwise, and its heights with it.
const rewritten = `{"type":"FeatureCollection","name":"t",` +
	`"crs":{"type":"name","properties":{"name":"urn:ogc:def:crs:EPSG::6677"}},"features":[
{"type":"Feature","id":"a","properties":{"z":9007199254740993,"code":"007","x":1.0,"mixed":1,` +
	`"deep":{"k":[1,null]},"yes":true,"late":null},` +
	`"geometry":{"type":"Polygon","coordinates":[[[0,0,1],[1,0,3],[0,1,2],[0,0,1]]]}},
{"type":"Feature","properties":{"z":null,"code":null,"x":null,"mixed":null,` +
	`"deep":null,"yes":null,"late":null},"geometry":null},
{"type":"Feature","id":"c","properties":{"z":null,"code":null,"x":2.5,"mixed":"two",` +
	`"deep":null,"yes":null,"late":"東\""},` +
	`"geometry":{"type":"GeometryCollection","geometries":[{"type":"Point","coordinates":[3,4]}]}}
]}
`

func read(text string) (*gis.Layer, error) {
	return parse("t.geojson", strings.NewReader(text), gis.ReadOptions{})
}

func rewrite(t *testing.T, l *gis.Layer, write func(string, *gis.Layer, gis.WriteOptions) (gis.Written, error),
	o gis.WriteOptions) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "t.geojson")
	if _, err := write(path, l, o); err != nil {
		t.Fatal(err)
	}
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestAwkwardFeaturesAreKept(t *testing.T) {
	l, err := read(awkward)
	if err != nil {
		t.Fatal(err)
	}
	if got := rewrite(t, l, Write, gis.WriteOptions{}); got != rewritten {
		t.Errorf("got %s", got)
	}
	// The origin of Japan's ninth zone is 139°50′E, 36°N.
	for _, text := range []string{rewrite(t, l, Write, gis.WriteOptions{RFC7946: true}),
		rewrite(t, l, WriteLines, gis.WriteOptions{})} {
		back, err := read(text)
		if err != nil || back.Rows != 3 || back.CRS.EPSG() != 4326 || !strings.Contains(text, "[[[139.83333333") ||
			strings.Contains(text, "crs") {
			t.Errorf("got %s, %v", text, err)
		}
	}
}

func TestWithoutCRSOnlyDegreesAreDegrees(t *testing.T) {
	for position, want := range map[string]bool{"[139.7, 35.6]": true, "[385000, 3950000]": false} {
		l, err := read(`{"type": "Feature", "geometry": {"type": "Point", "coordinates": ` + position + `}}`)
		if err != nil || l.CRS.Geographic() != want {
			t.Errorf("%s: %v", position, err)
		}
	}
}

func TestFaultsNameTheirPlace(t *testing.T) {
	const first = `{"features": [{"type": "Feature"},` + "\n"
	for text, want := range map[string]string{
		first + `{"geometry": {"type": "Point", "coordinates": [1]}}]}`: "line 2, feature 2: " +
			"a position needs an x and a y",
		first + `{"properties": {"a": 1`:                              "is it truncated?",
		first + `{"properties": {"a": ` + strings.Repeat("[", 100000): "nested deeper than the limit",
		`{"type": "Topology", "objects": {}}`:                         `found an object of type "Topology"`,
	} {
		if _, err := read(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60s: got %v", text, err)
		}
	}
}

// Whatever is read must be written as valid JSON that reads back the same.
func FuzzParse(f *testing.F) {
	f.Add(awkward)
	f.Add(featureSet)
	f.Add(`{"geometry":{"curveRings":[[[0,0],{"c":[[2,0],[1,1]]},{"a":[[0,1],[0,0],0,1]},{"b":[[3,0],[1,1],[2,1]]}]]}}`)
	f.Add("\x1e{\"properties\":{\"a\":1e3}}\n[{\"geometry\":{\"type\":\"MultiPoint\",\"coordinates\":[[1,2]]}}]")
	f.Fuzz(func(t *testing.T, text string) {
		l, err := read(text)
		if err != nil {
			return
		}
		written := features(l, &gis.Transform{}, false, ",")([]byte("["), 0, l.Rows)
		written = append(written, ']')
		back, err := read(string(written))
		if !json.Valid(written) || err != nil || back.Rows != l.Rows || l.Rows > 0 &&
			!reflect.DeepEqual(back.Names(), l.Names()) {
			t.Fatalf("%s: %v", written, err)
		}
	})
}
