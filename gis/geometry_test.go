package gis_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/shapefile"
	"github.com/scrpipe/scrpipe/internal/testenv"
)

func readChome(tb testing.TB) *gis.Layer {
	tb.Helper()
	layer, err := shapefile.Read(testenv.Shared(tb, "data/tokyo/chome.shp"), gis.ReadOptions{})
	if err != nil {
		tb.Fatal(err)
	}
	return layer
}

func rectangle(x0, y0, x1, y1 float64) orb.Polygon {
	return orb.Bound{Min: orb.Point{x0, y0}, Max: orb.Point{x1, y1}}.ToPolygon()
}

func areaMeasure(t *testing.T, crs gis.CRS) func(orb.Geometry) float64 {
	t.Helper()
	area, err := gis.NewAreaMeasure(crs)
	if err != nil {
		t.Fatal(err)
	}
	return area
}

func TestTokyosAreasAreTrueInEverySystem(t *testing.T) {
	layer := readChome(t)
	table, err := os.ReadFile(testenv.Shared(t, "expected/chome_areas.csv"))
	if err != nil {
		t.Fatal(err)
	}
	lines := strings.Fields(string(table))[1:]
	inFeet := strings.Replace(crsOfCode(t, 6677).ESRIWKT(), `"Meter",1`, `"Foot",0.3048`, 1)
	for _, text := range []string{"EPSG:4612", "EPSG:6677", "EPSG:3857", "EPSG:32654", inFeet} {
		crs := parseCRS(t, text)
		transform, err := gis.NewTransform(layer.CRS, crs)
		if err != nil {
			t.Fatal(err)
		}
		area, worst, invalid := areaMeasure(t, crs), 0.0, 0
		for row, shape := range layer.Geometry {
			if gis.Defect(shape) != "" {
				invalid++
				continue
			}
			want, _ := strconv.ParseFloat(strings.Split(lines[row], ",")[1], 64)
			worst = max(worst, math.Abs(area(transform.Geometry(shape))/1e6/want-1))
		}
		if t.Logf("%.20s: at worst %.2g off", text, worst); !(worst < 1e-5) || invalid != 4 {
			t.Errorf("%s: off by %g, with %d invalid polygons where GEOS finds 4", text, worst, invalid)
		}
	}
}

func TestAreasAcrossTheAntimeridianAndRoundAPole(t *testing.T) {
	rings := []orb.Ring{
		{{179.5, -17}, {-179.5, -17}, {-179.5, -16}, {179.5, -16}, {179.5, -17}},
		{{0, 89}, {90, 89}, {180, 89}, {-90, 89}, {0, 89}},
		{{0, -89}, {90, -89}, {180, -89}, {-90, -89}, {0, -89}},
		{{-109, 37}, {-102, 37}, {-102, 41}, {-109, 41}, {-109, 37}},
	}
	area := areaMeasure(t, crsOfCode(t, 4326))
	for i, want := range askPROJ[float64](t, `abs(Geod(ellps="WGS84").polygon_area_perimeter(*zip(*x))[0])`, rings) {
		if got := area(orb.Polygon{rings[i]}); !(math.Abs(got/want-1) < 1e-5) {
			t.Errorf("%v: %g m², want %g", rings[i], got, want)
		}
	}
	if _, err := gis.NewAreaMeasure(gis.CRS{}); err == nil {
		t.Error("an area was measured in unknown units")
	}
}

func TestCentroids(t *testing.T) {
	for name, c := range map[string]struct {
		shape orb.Geometry
		want  orb.Point
	}{
		"hole":         {append(rectangle(0, 0, 4, 4), rectangle(0, 0, 2, 2)[0]), orb.Point{7.0 / 3, 7.0 / 3}},
		"no area":      {orb.MultiPolygon{rectangle(2, 5, 4, 5)}, orb.Point{3, 5}},
		"line":         {orb.LineString{{0, 0}, {1, 0}, {4, 0}}, orb.Point{2, 0}},
		"points":       {orb.MultiPoint{{0, 0}, {2, 4}}, orb.Point{1, 2}},
		"antimeridian": {orb.MultiPolygon{rectangle(178, 0, 180, 2), rectangle(-180, 0, -179, 2)}, orb.Point{179.5, 1}},
	} {
		if got, ok := gis.Centroid(c.shape, crsOfCode(t, 4326)); !ok || planar.Distance(got, c.want) > 1e-12 {
			t.Errorf("%s: %v, want %v", name, got, c.want)
		}
	}
	for _, empty := range []orb.Geometry{nil, orb.Polygon{}, orb.Polygon{{}}, orb.MultiPolygon{}, orb.Collection{nil}} {
		if _, ok := gis.Centroid(empty, gis.CRS{}); ok || gis.Defect(empty) == "" {
			t.Errorf("%#v was given a place", empty)
		}
	}
}

func scatterOver(layer *gis.Layer, n int) []orb.Point {
	random, points := rand.New(rand.NewPCG(1, 2)), make([]orb.Point, n)
	for i := range points {
		box := layer.Geometry[random.IntN(layer.Rows)].Bound()
		points[i] = orb.Point{box.Min[0] + random.Float64()*(box.Max[0]-box.Min[0]),
			box.Min[1] + random.Float64()*(box.Max[1]-box.Min[1])}
	}
	return points
}

func TestLocatorAgreesWithAFullScan(t *testing.T) {
	layer := readChome(t)
	locator := gis.NewLocator(layer.Geometry)
	for _, p := range scatterOver(layer, 1000) {
		want := slices.IndexFunc(layer.Geometry, func(shape orb.Geometry) (inside bool) {
			gis.EachPolygon(shape, func(polygon orb.Polygon) { inside = inside || planar.PolygonContains(polygon, p) })
			return inside
		})
		if got := locator.Locate(p); got != want {
			t.Fatalf("%v is in row %d, want %d", p, got, want)
		}
	}
}

func TestLocatorOnBordersAndInHoles(t *testing.T) {
	locator := gis.NewLocator([]orb.Geometry{nil, rectangle(0, 0, 1, 1),
		append(rectangle(1, 0, 4, 3), rectangle(2, 1, 3, 2)[0])})
	for p, want := range map[orb.Point]int{{1, 0.5}: 1, {1, 1}: 1, {4, 3}: 2, {2.5, 1.5}: -1, {2, 1.5}: 2, {5, 0}: -1} {
		if got := locator.Locate(p); got != want {
			t.Errorf("%v is in row %d, want %d", p, got, want)
		}
	}
}

func TestDissolve(t *testing.T) {
	frame := func(gap float64) []orb.Geometry {
		return []orb.Geometry{rectangle(0, 0, 3, 1), rectangle(0, 2, 3, 3),
			rectangle(0, 1, 1, 2), rectangle(1+gap, 1, 3, 2)}
	}
	for name, c := range map[string]struct {
		shapes []orb.Geometry
		area   float64
	}{
		"sliver":     {frame(0.001), 9},
		"enclave":    {frame(1), 8},
		"drawn hole": {[]orb.Geometry{append(rectangle(0, 0, 3, 3), rectangle(1, 1, 1.001, 2)[0])}, 8.999},
		"bow tie":    {[]orb.Geometry{orb.Polygon{{{0, 0}, {2, 2}, {2, 0}, {0, 2}, {0, 0}}}}, 2},
		"spike":      {[]orb.Geometry{orb.Polygon{{{0, 0}, {1, 0}, {5, 0}, {1, 0}, {1, 1}, {0, 1}}}}, 1},
	} {
		if got := gis.Dissolve(c.shapes); math.Abs(planar.Area(got)-c.area) > 1e-9 || gis.Defect(got) != "" {
			t.Errorf("%s: area %g, want %g. %s", name, planar.Area(got), c.area, gis.Defect(got))
		}
	}
}

func TestDissolvedScribblesAreValid(t *testing.T) {
	point := rapid.Custom(func(t *rapid.T) orb.Point {
		return orb.Point{float64(rapid.IntRange(0, 20).Draw(t, "x")), float64(rapid.IntRange(0, 20).Draw(t, "y"))}
	})
	testenv.Property(t, func(t *rapid.T) {
		scribble := orb.Polygon{rapid.SliceOfN(point, 0, 8).Draw(t, "ring")}
		if defect := gis.Defect(gis.Dissolve([]orb.Geometry{scribble, rectangle(30, 0, 31, 1)})); defect != "" {
			t.Fatal(defect)
		}
	})
}

func TestDissolvedCellsKeepTheirArea(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		var cells []orb.Geometry
		for i, taken := range rapid.SliceOfN(rapid.Bool(), 64, 64).Draw(t, "cells") {
			if x, y := float64(i%8), float64(i/8); taken || i == 0 {
				cells = append(cells, rectangle(x, y, x+1, y+1))
			}
		}
		repeated := rapid.SliceOfN(rapid.SampledFrom(cells), 0, 2).Draw(t, "repeated")
		region := gis.Dissolve(slices.Concat(cells, repeated))
		if planar.Area(region) != float64(len(cells)) || gis.Defect(region) != "" {
			t.Fatalf("area %g of %d cells. %s", planar.Area(region), len(cells), gis.Defect(region))
		}
	})
}

func TestTokyoDissolvesIntoValidRegions(t *testing.T) {
	layer := readChome(t)
	for shapes := range slices.Chunk(layer.Geometry, 700) {
		region, sum, holes := gis.Dissolve(shapes), 0.0, 0
		for _, shape := range shapes {
			sum += math.Abs(planar.Area(shape))
		}
		gis.EachPolygon(region, func(part orb.Polygon) { holes += len(part) - 1 })
		defect := gis.Defect(region)
		if defect != "" || math.Abs(planar.Area(region)/sum-1) > 0.01 || holes > len(shapes)/10 {
			t.Errorf("%g of its members' area, with %d holes. %s", planar.Area(region)/sum, holes, defect)
		}
	}
}

func BenchmarkLocateMillion(b *testing.B) {
	layer := readChome(b)
	points := scatterOver(layer, 1e6)
	for b.Loop() {
		locator := gis.NewLocator(layer.Geometry)
		for _, p := range points {
			locator.Locate(p)
		}
	}
}

func BenchmarkCentroidsAndAreas(b *testing.B) {
	layer := readChome(b)
	area, _ := gis.NewAreaMeasure(layer.CRS)
	for b.Loop() {
		for i := range 250000 {
			gis.Centroid(layer.Geometry[i%layer.Rows], layer.CRS)
			area(layer.Geometry[i%layer.Rows])
		}
	}
}

func BenchmarkDissolve(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 2))
	var cells []orb.Geometry
	for i := range 250000 {
		if x, y := float64(i%500), float64(i/500); random.IntN(100) > 0 {
			cells = append(cells, rectangle(x, y, x+1, y+1))
		}
	}
	for name, shapes := range map[string][]orb.Geometry{"exact": cells, "tokyo": readChome(b).Geometry} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				gis.Dissolve(shapes)
			}
		})
	}
}

func ExampleNewTransform() {
	degrees, _ := gis.ParseCRS("EPSG:6668")
	zone9, _ := gis.ParseCRS("EPSG:6677")
	transform, _ := gis.NewTransform(degrees, zone9)
	fmt.Printf("%.2f\n", transform.Point(orb.Point{139.7671, 35.6812}))
	// Output: [-5995.19 -35367.23]
}
