package grid

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var degrees = must(gis.ParseCRS("EPSG:4326"))

// star is a concave polygon in degrees, some 10 km across, with a hole.
func star(centre orb.Point) orb.Polygon {
	ring := func(radius float64) (r orb.Ring) {
		for k := range 15 {
			sin, cos := math.Sincos(float64(k%14) * math.Pi / 7)
			reach := radius * float64(1+k%2)
			r = append(r, orb.Point{math.Remainder(centre[0]+reach*cos, 360), centre[1] + reach*sin})
		}
		return r
	}
	return orb.Polygon{ring(0.03), ring(0.008)}
}

// Lengths are checked as chords through space, and areas on the ellipsoid, so neither rests on the grid's projection.
func TestCellsAreTrueInAnySystem(t *testing.T) {
	const size = 400
	inSpace := degrees.Geocentric()
	for code, centre := range map[string]orb.Point{
		"EPSG:4326": {18, 69.6}, "EPSG:3857": {-0.1, 51.5}, "EPSG:2263": {-74, 40.7}, "EPSG:27700": {-6, 57},
		"EPSG:5070": {-122, 47}, "EPSG:2053": {28, -26}, "EPSG:4807": {2, 48},
		"4326": {-179.99, -17}, "3857": {179.99, -17},
	} {
		crs := must(gis.ParseCRS(code))
		shape := must(gis.NewTransform(degrees, crs)).Geometry(star(centre))
		measure, toDegrees := must(gis.NewAreaMeasure(crs)), must(gis.NewTransform(crs, degrees))
		for kind, side := range map[string]float64{"square": size, "hexagon": size / math.Sqrt(3)} {
			g := must(Lay(t.Context(), []orb.Geometry{shape}, crs, kind, size, nil))
			var inside float64
			var cells []orb.Geometry
			for _, c := range g.Cells {
				ring := c.Shape[0]
				whole := float64(len(ring)-1) * side * size / 4
				if got := measure(c.Shape); math.Abs(got/whole-1) > 1e-5 || c.Inside > whole*(1+1e-12) {
					t.Fatalf("%s %s %s has %g m², with %g inside, and should have %g",
						code, kind, c.Name, got, c.Inside, whole)
				}
				for i := range ring[1:] {
					a, b := inSpace(toDegrees.Point(ring[i])), inSpace(toDegrees.Point(ring[i+1]))
					if got := math.Hypot(math.Hypot(a[0]-b[0], a[1]-b[1]), a[2]-b[2]); math.Abs(got/side-1) > 1e-4 {
						t.Fatalf("%s %s %s has a side of %g m, not %g", code, kind, c.Name, got, side)
					}
				}
				inside, cells = inside+c.Inside, append(cells, c.Shape)
			}
			if want := measure(shape); math.Abs(inside/want-1) > 1e-4 {
				t.Errorf("%s %s: the cells have %g m² inside a layer of %g", code, kind, inside, want)
			}
			if crs.Geographic() && !gis.FitDegrees(cells) {
				t.Errorf("%s %s: a cell is off the map", code, kind)
			}
			layer, locator := gis.NewLocatorIn([]orb.Geometry{shape}, crs), gis.NewLocatorIn(cells, crs)
			rng, toOwn := rand.New(rand.NewPCG(1, 2)), must(gis.NewTransform(degrees, crs))
			for range 2000 {
				p := toOwn.Point(orb.Point{centre[0] + 0.03*rng.NormFloat64(), centre[1] + 0.03*rng.NormFloat64()})
				if layer.Locate(p) == 0 && locator.Locate(p) < 0 {
					t.Fatalf("%s %s: %v is in the layer and in no cell", code, kind, p)
				}
			}
		}
	}
}

func rectangle(west, south, east, north float64) orb.Geometry {
	return orb.Bound{Min: orb.Point{west, south}, Max: orb.Point{east, north}}.ToPolygon()
}

func TestAnOverlapCountsOnceAndACellTakesItsLargestPart(t *testing.T) {
	shapes := []orb.Geometry{rectangle(-5, -5, 7, 5), nil, orb.Point{90, 90}, rectangle(6, -5, 18, 5)}
	g := must(Lay(t.Context(), shapes, gis.CRS{}, "square", 10, &Anchor{}))
	want := []Cell{{"E0N0", nil, 100, 0}, {"E1N0", nil, 100, 3}, {"E2N0", nil, 30, 3}}
	if len(g.Cells) != len(want) {
		t.Fatalf("got %v", g.Cells)
	}
	for i, c := range g.Cells {
		if c.Name != want[i].Name || math.Abs(c.Inside-want[i].Inside) > 1e-9 || c.Row != want[i].Row {
			t.Errorf("got %v, want %v", c, want[i])
		}
	}
}

func TestAnAnchorGivesTheSameCellsFromAnotherSystem(t *testing.T) {
	utm := must(gis.ParseCRS("EPSG:32633"))
	shape, toUTM := star(orb.Point{13, 52}), must(gis.NewTransform(degrees, utm))
	first := must(Lay(t.Context(), []orb.Geometry{toUTM.Geometry(shape)}, utm, "hexagon", 500, nil))
	shapes := map[string]orb.Polygon{}
	for _, c := range first.Cells {
		shapes[c.Name] = c.Shape
	}
	part := []orb.Geometry{rectangle(13.018, 51.995, 13.026, 52.005)}
	for _, c := range must(Lay(t.Context(), part, degrees, "hexagon", 500, &first.Anchor)).Cells {
		got, want := toUTM.Point(c.Shape[0][0]), shapes[c.Name][0][0]
		if math.Hypot(got[0]-want[0], got[1]-want[1]) > 1e-3 {
			t.Errorf("%s starts at %v, and did at %v", c.Name, got, want)
		}
	}
}

func TestHopelessGridsAreRefused(t *testing.T) {
	for _, c := range []struct {
		shape orb.Geometry
		crs   gis.CRS
		size  float64
		want  string
	}{
		{rectangle(10, 50, 11, 51), degrees, 0.01, "the limit is 500,000"},
		{rectangle(10, 50, 11, 51), degrees, 1e-300, "the limit is 500,000"},
		{rectangle(10, 50, 11, 51), gis.CRS{}, 250, "more than one cell"},
		{orb.Collection{rectangle(-170, -80, 5, 80), rectangle(90, -10, 100, 10)}, degrees, 1e6, "one half"},
		{rectangle(0, 0, 1e12, 1e-9), gis.CRS{}, 1, "too small"},
	} {
		_, err := Lay(t.Context(), []orb.Geometry{c.shape}, c.crs, "hexagon", c.size, nil)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v at size %g: got %v, want %q", c.shape, c.size, err, c.want)
		}
	}
}
