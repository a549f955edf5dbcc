package geojson

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/layertest"
)

const featureSet = `{"spatialReference": {"wkid": 102100}, "hasM": true, "features": [
{"attributes": {"rate": 2, "at": 1579089600000}, "geometry": {"rings": [
	[[2,2,7],[5,2,null],[5,5,7],[2,5,7],[2,2,7]], [[0,0],[0,10],[10,10],[10,0],[0,0]]]}},
{"geometry": {"x": 1, "y": 2}, "attributes": {"rate": null, "at": null}},
{"attributes": {}, "geometry": {"x": "NaN", "y": null}},
{"geometry": {"paths": [[[0,0],[1,1]]]}}, {"geometry": {"points": [[0,0],[1,1]]}}
], "fields": [{"name": "rate", "type": "esriFieldTypeDouble"}, {"name": "at", "type": "esriFieldTypeDate"}]}`

func TestEsriFeatureSet(t *testing.T) {
	l, err := read(featureSet)
	layertest.Check(t, err)
	none := math.NaN()
	layertest.Same(t, l, &gis.Layer{
		Rows: 5,
		Geometry: []orb.Geometry{
			orb.Polygon{layertest.Square(0, 0, 10), layertest.Hole(2, 2, 3)}, orb.Point{1, 2}, nil,
			orb.LineString{{0, 0}, {1, 1}}, orb.MultiPoint{{0, 0}, {1, 1}},
		},
		Columns: []*gis.Column{
			{Name: "rate", Kind: gis.Real, Reals: []float64{2, none, none, none, none}},
			{
				Name: "at", Kind: gis.DateTime, Texts: []string{"2020-01-15T12:00:00Z", "", "", "", ""},
				Null: []bool{false, true, true, true, true},
			},
		},
	})
	if l.CRS.EPSG() != 3857 || l.Warnings != nil {
		t.Errorf("got %s and %q", l.CRS.Name(), l.Warnings)
	}
}

func TestEsriCurvesHaveTheirTrueArea(t *testing.T) {
	for ring, want := range map[string]float64{
		`[0,0], {"c": [[2,0],[1,1]]}, [0,0]`:                math.Pi / 2,
		`[1,0], {"a": [[0,1],[0,0],0,1]}, [0,0], [1,0]`:     3 * math.Pi / 4,
		`[1,0], {"a": [[1,0],[0,0],0,1]}`:                   math.Pi,
		`[0,0], {"b": [[3,0],[1,1],[2,1]]}, [3,-9], [0,-9]`: 27 + 1.5,
	} {
		l, err := read(`{"features": [{"geometry": {"curveRings": [[` + ring + `]]}}]}`)
		layertest.Check(t, err)
		if got := planar.Area(l.Geometry[0]); math.Abs(got/want-1) > 1e-4 {
			t.Errorf("%s: got %v, want %v", ring, got, want)
		}
	}
}

func TestADownloadThatWasCutOffWarns(t *testing.T) {
	const features = `"features": [{"type": "Feature", "properties": {}}]`
	for text, want := range map[string]string{
		`{` + features + `, "exceededTransferLimit": true}`:                      "exceededTransferLimit",
		`{"properties": {"exceededTransferLimit": true}, ` + features + `}`:      "exceededTransferLimit",
		`{` + features + `, "numberMatched": 300}`:                               "300 features matched",
		`{` + features + `, "links": [{"rel": "next"}]}`:                         "next page",
		`{` + features + `, "totalFeatures": 1, "exceededTransferLimit": false}`: "",
		`{` + features + `, "exceededTransferLimit": true} {` + features + `}`:   "",
		`{` + features + `, "crs": {"type": "link", "properties": {}}}`:          "crs member is ignored",
	} {
		l, err := read(text)
		layertest.Check(t, err)
		if got := strings.Join(l.Warnings, ""); !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("%s: got %q", text, got)
		}
	}
	_, err := read(`{"error": {"code": 499, "message": "Token Required"}}`)
	layertest.Refused(t, err, "Token Required")
}

func TestFeaturesWithKeysOfTheirOwnAreRefusedEarly(t *testing.T) {
	var text strings.Builder
	for i := range 5000 {
		fmt.Fprintf(&text, `{"properties": {"key%d": 1}}`, i)
	}
	_, err := read(text.String())
	layertest.Refused(t, err, "mostly empty cells")
}
