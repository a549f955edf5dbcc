// Package geodesy holds the mathematics of ellipsoids and map projections.
// Angles are in degrees and lengths in metres.
//
// The projections are our own, since PROJ is not pure Go, and wroge/wgs84 (v1.1.7) does not agree with it to a
// centimetre: its inverse transverse Mercator has an integer division in an exponent.
package geodesy

import (
	"math"

	"github.com/paulmach/orb"
)

const radian = math.Pi / 180

// Ellipsoid is a figure of the earth. An inverse flattening of 0 is a sphere.
type Ellipsoid struct{ A, InverseFlattening float64 }

func (e Ellipsoid) flattening() float64 {
	if e.InverseFlattening == 0 {
		return 0
	}
	return 1 / e.InverseFlattening
}

func (e Ellipsoid) eccentricitySquared() float64 { return e.flattening() * (2 - e.flattening()) }

// Eccentricity is the first eccentricity, e.
func (e Ellipsoid) Eccentricity() float64 { return math.Sqrt(e.eccentricitySquared()) }

// Geocentric is the position in space of a point on the surface.
func (e Ellipsoid) Geocentric(p orb.Point) [3]float64 {
	sinLon, cosLon := math.Sincos(p[0] * radian)
	sin, cos := math.Sincos(p[1] * radian)
	e2 := e.eccentricitySquared()
	normal := e.A / math.Sqrt(1-e2*sin*sin)
	return [3]float64{normal * cos * cosLon, normal * cos * sinLon, normal * (1 - e2) * sin}
}

// DegreeLengths are the lengths of a degree of longitude and of latitude.
func (e Ellipsoid) DegreeLengths(latitude float64) (east, north float64) {
	sin, cos := math.Sincos(latitude * radian)
	e2 := e.eccentricitySquared()
	w := 1 - e2*sin*sin
	normal := e.A * radian / math.Sqrt(w)
	return normal * cos, normal * (1 - e2) / w
}

// zone is Snyder's q: proportional to the area between the equator and a latitude.
func zone(eccentricity, sin float64) float64 {
	if eccentricity == 0 {
		return 2 * sin
	}
	e2 := eccentricity * eccentricity
	return (1 - e2) * (sin/(1-e2*sin*sin) + math.Atanh(eccentricity*sin)/eccentricity)
}

// fromZone is the latitude of a q, by Newton's method in its sine.
func fromZone(e Ellipsoid, q float64) float64 {
	const rounds = 4 // from a start within e², each squares the error
	e2, eccentricity := e.eccentricitySquared(), e.Eccentricity()
	sin := q / zone(eccentricity, 1)
	for range rounds {
		w := 1 - e2*sin*sin
		sin -= (zone(eccentricity, sin) - q) * w * w / (2 * (1 - e2))
	}
	return math.Asin(clampSine(sin)) / radian
}

// RingArea returns a function for the area inside a ring, whatever its winding,
// as the spherical excess on the sphere of equal area. Ring points are mapped
// to degrees by toDegrees.
func (e Ellipsoid) RingArea(toDegrees func(orb.Point) orb.Point) func(orb.Ring) float64 {
	eccentricity := e.Eccentricity()
	polar := zone(eccentricity, 1)
	vertex := func(p orb.Point) (longitude, tanHalf float64) {
		p = toDegrees(p)
		sin := min(max(zone(eccentricity, math.Sin(p[1]*radian))/polar, -1), 1)
		return p[0], sin / (1 + math.Sqrt(1-sin*sin))
	}
	return func(ring orb.Ring) float64 {
		if len(ring) < 3 {
			return 0
		}
		var excess, turn float64
		lastLongitude, last := vertex(ring[len(ring)-1])
		for _, p := range ring {
			longitude, t := vertex(p)
			step := Wrap(longitude - lastLongitude)
			excess += 2 * math.Atan(math.Tan(step*radian/2)*(t+last)/(1+t*last))
			turn += step
			lastLongitude, last = longitude, t
		}
		excess = math.Abs(excess)
		if math.Abs(turn) > 180 {
			excess = 2*math.Pi - excess // the ring goes round a pole
		}
		return excess * e.A * e.A * polar / 2
	}
}

// Wrap brings a longitude or a difference of longitudes within ±180.
func Wrap(degrees float64) float64 {
	if math.Abs(degrees) <= 180 {
		return degrees
	}
	return math.Remainder(degrees, 360)
}
