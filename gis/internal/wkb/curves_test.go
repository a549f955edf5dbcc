package wkb_test

import (
	"encoding/hex"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/gis/internal/layertest"
	"github.com/scrpipe/scrpipe/gis/internal/shape"
	"github.com/scrpipe/scrpipe/gis/internal/wkb"
	"github.com/scrpipe/scrpipe/gis/internal/wkt"
	"github.com/scrpipe/scrpipe/internal/testenv"
)

// curved gives each shape's area, or its length if it is a line.
var curved = []struct {
	text, kind string
	size       float64
}{
	{"CIRCULARSTRING (0 0,1 1,2 0)", "LineString", math.Pi},
	{"CIRCULARSTRING (2 0,1 1,0 0,-1 -1,-2 0)", "LineString", 2 * math.Pi},
	{"CIRCULARSTRING (0 0,1 1,2 2)", "LineString", 2 * math.Sqrt2},
	{"COMPOUNDCURVE Z ((-1 0 1,0 0 2),CIRCULARSTRING Z (0 0 2,1 -1 3,2 0 4))", "LineString", 1 + math.Pi},
	{"MULTICURVE ((0 0,3 4),CIRCULARSTRING (0 0,1 1,2 0))", "MultiLineString", 5 + math.Pi},
	{"CURVEPOLYGON (CIRCULARSTRING (0 0,4 0,0 0),(1 0,2 0,2 1,1 0))", "Polygon", 4*math.Pi - 0.5},
	{"MULTISURFACE (((5 0,6 0,6 1,5 0)),CURVEPOLYGON (COMPOUNDCURVE (CIRCULARSTRING (0 0,1 1,2 0),(2 0,0 0))))",
		"MultiPolygon", 0.5 + math.Pi/2},
	{"POLYHEDRALSURFACE Z (((0 0 1,0 1 1,1 1 1,1 0 1,0 0 1)),((1 0 1,1 1 1,2 0 2,1 0 1)))", "MultiPolygon", 1.5},
	{"TIN (((0 0,0 1,1 0,0 0)),((1 1,0 1,1 0,1 1)))", "MultiPolygon", 1},
	{"TRIANGLE ((0 0,0 2,1 0,0 0))", "Polygon", 1},
}

// counter counts a shape's vertices.
type counter struct{ vertices int }

func (c *counter) List(_ shape.Kind, count int, item func(int)) {
	for i := range count {
		item(i)
	}
}

func (c *counter) Position(orb.Point, float64) { c.vertices++ }

func TestCurvesHaveTheirTrueSize(t *testing.T) {
	for _, c := range curved {
		g, heights, _, err := wkt.Parse(c.text)
		layertest.Check(t, err)
		size := planar.Area(g)
		if g.Dimensions() == 1 {
			size = planar.Length(g)
		}
		var count counter
		new(shape.Writer).Write(&count, g)
		if g.GeoJSONType() != c.kind || math.Abs(size/c.size-1) > 1e-4 {
			t.Errorf("%s: got a %s of %v, want %v", c.text, g.GeoJSONType(), size, c.size)
		}
		if strings.Contains(c.text, " Z ") && len(heights) != count.vertices {
			t.Errorf("%s: %d heights for %d vertices", c.text, len(heights), count.vertices)
		}
	}
}

func TestCurvesInGDALsWKBReadAsTheirText(t *testing.T) {
	args := []string{"-c", `
import sys
from osgeo import ogr
for text in sys.argv[1:]:
    print(ogr.CreateGeometryFromWkt(text).ExportToIsoWkb().hex())`}
	for _, c := range curved {
		args = append(args, c.text)
	}
	for i, line := range strings.Fields(layertest.Run(t, layertest.Python, args...)) {
		data, _ := hex.DecodeString(line)
		got, heights, err := wkb.Decode(data)
		want, wantHeights, _, _ := wkt.Parse(curved[i].text)
		if err != nil || !reflect.DeepEqual(got, want) || !slices.Equal(heights, wantHeights) {
			t.Errorf("%s: got %.100v, %v", curved[i].text, fmt.Sprint(got), err)
		}
	}
}

func TestNeighboursShareAnArcsVertices(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		var p [3]string
		for i := range p {
			p[i] = fmt.Sprint(rapid.Float64Range(-1e6, 1e6).Draw(t, "x"), rapid.Float64Range(-1e6, 1e6).Draw(t, "y"))
		}
		there, _, _, err := wkt.Parse("CIRCULARSTRING (" + p[0] + "," + p[1] + "," + p[2] + ")")
		layertest.Check(t, err)
		back, _, _, err := wkt.Parse("CIRCULARSTRING (" + p[2] + "," + p[1] + "," + p[0] + ")")
		layertest.Check(t, err)
		line, _ := back.(orb.LineString)
		if line[0] != line[len(line)-1] {
			line.Reverse()
		}
		if !orb.Equal(there, line) {
			t.Fatalf("%v and %v", there, line)
		}
	})
}
