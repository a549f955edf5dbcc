package geodesy

import (
	"math"

	"github.com/paulmach/orb"
)

// sphere is an image of the ellipsoid on a sphere, which a projection for spheres can then finish.
type sphere struct {
	stretch  float64                                  // of longitudes
	latitude func(degrees float64) (sin, cos float64) // on the sphere
	back     func(sin, cos float64) (degrees float64)
}

// conformalSphere keeps angles: its isometric latitude is stretch·ψ + offset.
func conformalSphere(e Ellipsoid, stretch, offset float64) sphere {
	eccentricity := e.Eccentricity()
	return sphere{
		stretch: stretch,
		latitude: func(degrees float64) (sin, cos float64) {
			psi := stretch*isometric(eccentricity, degrees) + offset
			return math.Tanh(psi), 1 / math.Cosh(psi)
		},
		back: func(sin, cos float64) float64 {
			return fromIsometric(eccentricity, (math.Asinh(sin/cos)-offset)/stretch)
		},
	}
}

// gaussSphere is the conformal sphere that fits the ellipsoid best at one latitude φ. Its radius is √(ρν)
// there, its stretch is n = √(1 + e² cos⁴φ / (1 − e²)), and φ becomes the latitude whose sine is sin φ / n.
func gaussSphere(e Ellipsoid, latitude float64) (s sphere, radius float64) {
	sin, cos := math.Sincos(latitude * radian)
	e2 := e.eccentricitySquared()
	n := math.Sqrt(1 + e2*cos*cos*cos*cos/(1-e2))
	offset := math.Atanh(sin/n) - n*isometric(e.Eccentricity(), latitude)
	return conformalSphere(e, n, offset), e.A * math.Sqrt(1-e2) / (1 - e2*sin*sin)
}

// authalicSphere keeps areas: the sine of its latitude is q(φ) / q(90°).
func authalicSphere(e Ellipsoid) (s sphere, radius float64) {
	eccentricity := e.Eccentricity()
	polar := zone(eccentricity, 1)
	return sphere{
		stretch: 1,
		latitude: func(degrees float64) (sin, cos float64) {
			sin = clampSine(zone(eccentricity, math.Sin(degrees*radian)) / polar)
			return sin, math.Sqrt(1 - sin*sin)
		},
		back: func(sin, _ float64) float64 { return fromZone(e, sin*polar) },
	}, e.A * math.Sqrt(polar/2)
}

func clampSine(sin float64) float64 { return min(max(sin, -1), 1) }

// direction is a unit vector from a sphere's centre, in the axes of an observer on its central meridian.
type direction struct{ east, north, up float64 }

// view is a sphere as seen from one of its latitudes.
type view struct {
	sphere
	sin, cos float64
}

// viewFrom takes a latitude on the ellipsoid.
func (s sphere) viewFrom(latitude float64) view {
	sin, cos := s.latitude(latitude)
	return view{s, sin, cos}
}

func (v view) toward(p orb.Point) direction {
	sin, cos := v.latitude(p[1])
	sinLon, cosLon := math.Sincos(v.stretch * p[0] * radian)
	return direction{cos * sinLon, v.cos*sin - v.sin*cos*cosLon, v.sin*sin + v.cos*cos*cosLon}
}

func (v view) place(d direction) orb.Point {
	sin, outward := v.sin*d.up+v.cos*d.north, v.cos*d.up-v.sin*d.north
	return orb.Point{math.Atan2(d.east, outward) / v.stretch / radian, v.back(sin, math.Hypot(d.east, outward))}
}
