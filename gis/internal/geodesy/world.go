package geodesy

import (
	"math"

	"github.com/paulmach/orb"
)

// cylindrical has a given length to a radian of longitude, and a y that depends on the latitude alone.
func cylindrical(radius float64, yAt, latitudeAt func(float64) float64) Projection {
	return Projection{
		Forward: func(q orb.Point) orb.Point { return orb.Point{radius * q[0] * radian, yAt(q[1])} },
		Inverse: func(q orb.Point) orb.Point { return orb.Point{q[0] / radius / radian, latitudeAt(q[1])} },
	}
}

// Mercator has the given Scale along Parallel1 (EPSG methods 9804 and 9805).
func Mercator(e Ellipsoid, p Parameters) Projection {
	radius, eccentricity := p.Scale*e.A*parallelRadius(e, p.Parallel1), e.Eccentricity()
	return cylindrical(radius,
		func(latitude float64) float64 { return radius * isometric(eccentricity, latitude) },
		func(y float64) float64 { return fromIsometric(eccentricity, y/radius) })
}

// CylindricalEqualArea is Lambert's, true to scale along Parallel1 (EPSG method 9835).
func CylindricalEqualArea(e Ellipsoid, p Parameters) Projection {
	scale, eccentricity := parallelRadius(e, p.Parallel1), e.Eccentricity()
	return cylindrical(e.A*scale,
		func(latitude float64) float64 {
			return e.A * zone(eccentricity, math.Sin(latitude*radian)) / (2 * scale)
		},
		func(y float64) float64 { return fromZone(e, 2*scale*y/e.A) })
}

// Equirectangular treats the ellipsoid's latitudes as a sphere's, as PROJ does.
func Equirectangular(e Ellipsoid, p Parameters) Projection {
	return cylindrical(e.A*math.Cos(p.Parallel1*radian),
		func(latitude float64) float64 { return e.A * latitude * radian },
		func(y float64) float64 { return y / e.A / radian })
}

// Sinusoidal keeps the length of the central meridian and of every parallel.
func Sinusoidal(e Ellipsoid, _ Parameters) Projection {
	arc := meridianArc(e)
	return Projection{
		Forward: func(q orb.Point) orb.Point {
			return orb.Point{e.A * parallelRadius(e, q[1]) * q[0] * radian, arc(q[1])}
		},
		Inverse: func(q orb.Point) orb.Point {
			latitude := bisect(arc, q[1], 90)
			return orb.Point{q[0] / (e.A * parallelRadius(e, latitude)) / radian, latitude}
		},
	}
}

// Mollweide is (x, y) = √2 a (2λ cos θ / π, sin θ), where 2θ + sin 2θ = π sin φ. It treats the ellipsoid's
// latitudes as a sphere's, as PROJ does.
func Mollweide(e Ellipsoid, _ Parameters) Projection {
	radius := math.Sqrt2 * e.A
	sinLatitude := func(theta float64) float64 { return (2*theta + math.Sin(2*theta)) / math.Pi }
	return Projection{
		Forward: func(q orb.Point) orb.Point {
			sin, cos := math.Sincos(bisect(sinLatitude, math.Sin(q[1]*radian), math.Pi/2))
			return orb.Point{radius * q[0] / 90 * cos, radius * sin}
		},
		Inverse: func(q orb.Point) orb.Point {
			theta := math.Asin(clampSine(q[1] / radius))
			return orb.Point{90 * q[0] / (radius * math.Cos(theta)), math.Asin(clampSine(sinLatitude(theta))) / radian}
		},
	}
}

// EqualEarth is the projection of Šavrič, Patterson and Jenny (2019) on the authalic sphere (EPSG method 1078):
// sin θ = (√3 / 2) sin β, y = R P(θ) and x = R λ cos θ / ((√3 / 2) P′(θ)), for their polynomial P.
func EqualEarth(e Ellipsoid, _ Parameters) Projection {
	const a1, a2, a3, a4 = 1.340264, -0.081106, 0.000893, 0.003796
	s, radius := authalicSphere(e)
	squeeze := math.Sqrt(3) / 2
	height := func(theta float64) float64 {
		t := theta * theta
		return radius * theta * (a1 + a2*t + t*t*t*(a3+a4*t))
	}
	degreeWidth := func(theta float64) float64 {
		t := theta * theta
		return radius * radian * math.Cos(theta) / (squeeze * (a1 + 3*a2*t + t*t*t*(7*a3+9*a4*t)))
	}
	return Projection{
		Forward: func(q orb.Point) orb.Point {
			sin, _ := s.latitude(q[1])
			theta := math.Asin(squeeze * sin)
			return orb.Point{q[0] * degreeWidth(theta), height(theta)}
		},
		Inverse: func(q orb.Point) orb.Point {
			theta := bisect(height, q[1], math.Pi/3)
			return orb.Point{q[0] / degreeWidth(theta), s.back(math.Sin(theta)/squeeze, 0)}
		},
	}
}

// bisect finds where a rising function reaches a target, between -limit and limit.
func bisect(f func(float64) float64, target, limit float64) (x float64) {
	const halvings = 46 // to a micrometre on the earth
	for range halvings {
		limit /= 2
		x += math.Copysign(limit, target-f(x))
	}
	return x
}
