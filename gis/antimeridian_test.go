package gis_test

import (
	"math"
	"slices"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/scrpipe/scrpipe/gis"
)

func lonLatBox(west, south, east, north float64) orb.Polygon {
	return orb.Polygon{{{west, south}, {east, south}, {east, north}, {west, north}, {west, south}}}
}

// acrossTheSeam is the box from 178° east to 176° west, in each way that files draw it.
var acrossTheSeam = map[string]orb.Geometry{
	"with a jump": lonLatBox(178, -18, -176, -16),
	"cut in two":  orb.MultiPolygon{lonLatBox(178, -18, 180, -16), lonLatBox(-180, -18, -176, -16)},
	"beyond 180":  lonLatBox(178, -18, 184, -16),
	"with vertices on both sides": orb.Polygon{{
		{178, -18}, {180, -18}, {-180, -18}, {-176, -18}, {-176, -16}, {-180, -16}, {180, -16}, {178, -16}, {178, -18},
	}},
}

func TestShapesAcross180(t *testing.T) {
	for _, code := range []int{4326, 3857, 3395} {
		degrees, crs := crsOfCode(t, 4326), crsOfCode(t, code)
		toMap, _ := gis.NewTransform(degrees, crs)
		area, _ := gis.NewAreaMeasure(crs)
		want := area(toMap.Geometry(lonLatBox(8, -18, 14, -16)))
		for name, shape := range acrossTheSeam {
			shape = toMap.Geometry(shape)
			centre, _ := gis.Centroid(shape, crs)
			centre = convert(t, crs, degrees, centre)
			if math.Abs(math.Remainder(centre[0]+179, 360)) > 1e-9 || !gis.InDegrees(centre) ||
				math.Abs(centre[1]+17) > 0.01 {
				t.Errorf("%s in %s has its centre at %v", name, crs, centre)
			}
			if got := area(shape); math.Abs(got/want-1) > 1e-3 {
				t.Errorf("%s in %s has the area %g, want %g", name, crs, got, want)
			}
			locator := gis.NewLocatorIn([]orb.Geometry{shape}, crs)
			for longitude, row := range map[float64]int{179: 0, -179: 0, 181: 0, 0: -1, 177: -1, -175: -1} {
				if got := locator.Locate(toMap.Point(orb.Point{longitude, -17})); got != row {
					t.Errorf("%s in %s: longitude %g is in row %d", name, crs, longitude, got)
				}
			}
		}
	}
}

func TestShapesRoundTheWorld(t *testing.T) {
	sphere := parseCRS(t, `GEOGCS["s",DATUM["s",SPHEROID["s",1000,0]],UNIT["Degree",0.0174532925199433]]`)
	area, _ := gis.NewAreaMeasure(sphere)
	var parallel orb.Ring
	frame := orb.Ring{{180, -90}, {-180, -90}, {-180, -70}}
	for longitude := -180.0; longitude <= 180; longitude++ {
		parallel = append(parallel, orb.Point{longitude, -70})
	}
	for name, c := range map[string]struct {
		shape        orb.Polygon
		south, north float64
	}{
		"a band":         {lonLatBox(-180, 10, 180, 30), 10, 30},
		"a framed cap":   {orb.Polygon{slices.Concat(parallel, frame)}, -90, -70},
		"a ring of land": {orb.Polygon{slices.Concat(parallel[:360], orb.Ring{{-180, -70}})}, -90, -70},
	} {
		want := 2 * math.Pi * 1e6 * (math.Sin(c.north*math.Pi/180) - math.Sin(c.south*math.Pi/180))
		centre, _ := gis.Centroid(c.shape, sphere)
		middle := orb.Point{0, (c.south + c.north) / 2}
		if got := area(c.shape); math.Abs(got/want-1) > 1e-3 || planar.Distance(centre, middle) > 1e-6 {
			t.Errorf("%s has the area %g, want %g, and its centre at %v", name, got, want, centre)
		}
		if gis.NewLocatorIn([]orb.Geometry{c.shape}, sphere).Locate(orb.Point{100, middle[1]}) != 0 {
			t.Errorf("%s does not hold its middle", name)
		}
	}
}

func TestCutAtAntimeridian(t *testing.T) {
	for name, shape := range acrossTheSeam {
		cut, _ := gis.CutAtAntimeridian(shape, nil)
		parts, _ := cut.(orb.MultiPolygon)
		box := cut.Bound()
		if len(parts) != 2 || math.Abs(planar.Area(cut)) != 12 || box.Min[0] != -180 || box.Max[0] != 180 {
			t.Errorf("%s became %v", name, cut)
		}
	}
	line, heights := gis.CutAtAntimeridian(orb.LineString{{179, 0}, {-177, 4}}, []float64{10, 50})
	want := orb.MultiLineString{{{179, 0}, {180, 1}}, {{-180, 1}, {-177, 4}}}
	if !orb.Equal(line, want) || !slices.Equal(heights, []float64{10, 20, 20, 50}) {
		t.Errorf("got %v with heights %v", line, heights)
	}
}
