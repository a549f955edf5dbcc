package geodesy

import (
	"math"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/internal/testenv"
)

var wgs84 = Ellipsoid{6378137, 298.257223563}

// What a projection keeps, by its definition.
const (
	neither = iota
	angles
	areas
)

var projections = []struct {
	name  string
	build func(Ellipsoid, Parameters) Projection
	keeps int
}{
	{"transverse Mercator", TransverseMercator, angles}, {"south", TransverseMercatorSouth, angles},
	{"Lambert conic", LambertConformal, angles}, {"Mercator", Mercator, angles},
	{"stereographic", Stereographic, angles}, {"oblique stereographic", ObliqueStereographic, angles},
	{"polar", PolarStereographic, angles}, {"oblique Mercator", ObliqueMercator, angles},
	{"from the equator", ObliqueMercatorFromEquator, angles},
	{"Albers", Albers, areas}, {"Lambert azimuthal", LambertAzimuthal, areas}, {"Equal Earth", EqualEarth, areas},
	{"cylindrical", CylindricalEqualArea, areas}, {"sinusoidal", Sinusoidal, areas},
	{"Cassini", Cassini, neither}, {"polyconic", Polyconic, neither}, {"Colombia", ColombiaUrban, neither},
	{"Web Mercator", WebMercator, neither}, {"Mollweide", Mollweide, neither}, {"plate", Equirectangular, neither},
}

// checkProjection checks the way back from a place, and Tissot's indicatrix there.
func checkProjection(t *rapid.T, name string, p Projection, keeps int, at orb.Point) {
	const step = 1e-3 // degrees
	if back := p.Inverse(p.Forward(at)); !(planar.Distance(back, at) < 1e-8) {
		t.Fatalf("%s: %v comes back as %v", name, at, back)
	}
	derivative := func(dx, dy, length float64) complex128 {
		a, b := p.Forward(orb.Point{at[0] - dx, at[1] - dy}), p.Forward(orb.Point{at[0] + dx, at[1] + dy})
		return complex((b[0]-a[0])/(2*step*length), (b[1]-a[1])/(2*step*length))
	}
	width, height := wgs84.DegreeLengths(at[1])
	east, north := derivative(step, 0, width), derivative(0, step, height)
	shear, area := north/east-1i, real(east)*imag(north)-imag(east)*real(north)
	if keeps == angles && math.Hypot(real(shear), imag(shear)) > 1e-6 || keeps == areas && math.Abs(area-1) > 1e-6 {
		t.Fatalf("%s at %v: a metre east is %v, and north %v", name, at, east, north)
	}
}

func TestProjectionsInvertAndKeepWhatTheyShould(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		draw := func(name string, low, high float64) float64 { return rapid.Float64Range(low, high).Draw(t, name) }
		origin := draw("origin", 10, 70) * rapid.SampledFrom([]float64{-1, 1}).Draw(t, "hemisphere")
		p := Parameters{
			Latitude: origin, Parallel1: origin - 3, Parallel2: origin + 3, Scale: 1, Height: 2000,
			Azimuth: draw("azimuth", -90, 90), GridAngle: draw("grid", -90, 90),
		}
		at := orb.Point{draw("longitude", -5, 5), origin + draw("latitude", -5, 5)}
		for _, c := range projections {
			checkProjection(t, c.name, c.build(wgs84, p), c.keeps, at)
		}
		czech := Parameters{Latitude: 49.5, Azimuth: 30.288, Parallel1: 78.5, Scale: 0.9999}
		checkProjection(t, "Krovak", Krovak(wgs84, czech), angles, orb.Point{at[0] - 7, 50})
		grid := NewZealandMapGrid(wgs84, Parameters{Latitude: -41})
		checkProjection(t, "New Zealand", grid, neither, orb.Point{at[0], -43})
	})
}

func TestFiguresOfWGS84(t *testing.T) {
	const quarterMeridian, surface = 10001965.7293, 5.10065621724e14
	if got := meridianArc(wgs84)(90); math.Abs(got-quarterMeridian) > 1e-3 {
		t.Errorf("the pole is %.4f m from the equator", got)
	}
	octant := wgs84.RingArea(func(p orb.Point) orb.Point { return p })(orb.Ring{{0, 0}, {90, 0}, {90, 90}, {0, 90}})
	if math.Abs(8*octant/surface-1) > 1e-10 {
		t.Errorf("the surface is %g m²", 8*octant)
	}
}

func TestHelmert(t *testing.T) {
	at := orb.Point{20, 55}
	p := wgs84.Geocentric(at)
	// Turning about the earth's axis adds to the longitude.
	if got := wgs84.Geodetic((&Helmert{5: 3.6}).Apply(p)); planar.Distance(got, orb.Point{20.001, 55}) > 1e-8 {
		t.Errorf("3.6 arc seconds lead to %v", got)
	}
	shift := &Helmert{446, -125, 542, 0.15, 0.25, 0.84, -20}
	if got := wgs84.Geodetic(shift.Undo(shift.Apply(p))); planar.Distance(got, at) > 1e-8 {
		t.Errorf("%v comes back as %v", at, got)
	}
}
