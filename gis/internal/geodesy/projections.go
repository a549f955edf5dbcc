package geodesy

import (
	"math"
	"math/cmplx"

	"github.com/paulmach/orb"
)

// Parameters place a projection. Parallels are the standard ones of a conic.
type Parameters struct {
	Latitude, Longitude      float64
	Parallel1, Parallel2     float64
	Scale, Easting, Northing float64
	Azimuth, GridAngle       float64 // of an oblique projection
	Height                   float64 // of a plane above the ellipsoid
}

// Projection maps degrees to metres and back, about a central meridian of 0 and
// with no false origin.
type Projection struct{ Forward, Inverse func(orb.Point) orb.Point }

// isometric is the isometric latitude, which conformal projections build on.
func isometric(eccentricity, latitude float64) float64 {
	sin := math.Sin(latitude * radian)
	return math.Atanh(sin) - eccentricity*math.Atanh(eccentricity*sin)
}

func fromIsometric(eccentricity, psi float64) float64 {
	// Each round gains a factor of e², about 150.
	spherical := psi
	for range 6 {
		spherical = psi + eccentricity*math.Atanh(eccentricity*math.Tanh(spherical))
	}
	return math.Atan(math.Sinh(spherical)) / radian
}

// TransverseMercator uses Krüger's series to fourth order, good to well under a
// millimetre within thousands of kilometres of the central meridian.
func TransverseMercator(e Ellipsoid, p Parameters) Projection {
	n := e.flattening() / (2 - e.flattening())
	n2, n3, n4 := n*n, n*n*n, n*n*n*n
	eccentricity, radius := e.Eccentricity(), p.Scale*e.A/(1+n)*(1+n2/4+n4/64)
	alpha := [4]float64{
		n/2 - 2*n2/3 + 5*n3/16 + 41*n4/180,
		13*n2/48 - 3*n3/5 + 557*n4/1440, 61*n3/240 - 103*n4/140, 49561 * n4 / 161280,
	}
	beta := [4]float64{
		n/2 - 2*n2/3 + 37*n3/96 - n4/360,
		n2/48 + n3/15 - 437*n4/1440, 17*n3/480 - 37*n4/840, 4397 * n4 / 161280,
	}
	delta := [4]float64{
		2*n - 2*n2/3 - 2*n3 + 116*n4/45,
		7*n2/3 - 8*n3/5 - 227*n4/45, 56*n3/15 - 136*n4/35, 4279 * n4 / 630,
	}

	forward := func(q orb.Point) complex128 {
		tan := math.Sinh(isometric(eccentricity, q[1]))
		sin, cos := math.Sincos(q[0] * radian)
		z := complex(math.Atan2(tan, cos), math.Asinh(sin/math.Hypot(tan, cos)))
		return z + sineSeries(alpha, z)
	}
	origin := real(forward(orb.Point{0, p.Latitude}))
	return Projection{
		Forward: func(q orb.Point) orb.Point {
			z := forward(q)
			return orb.Point{radius * imag(z), radius * (real(z) - origin)}
		},
		Inverse: func(q orb.Point) orb.Point {
			z := complex(q[1]/radius+origin, q[0]/radius)
			z -= sineSeries(beta, z)
			sin, cos := math.Sincos(real(z))
			sinh := math.Sinh(imag(z))
			conformal := math.Atan2(sin, math.Sqrt(sinh*sinh+cos*cos))
			latitude := conformal + real(sineSeries(delta, complex(conformal, 0)))
			return orb.Point{math.Atan2(sinh, cos) / radian, latitude / radian}
		},
	}
}

// sineSeries is Σ c_j sin(2jz), by Clenshaw's recurrence.
func sineSeries(c [4]float64, z complex128) complex128 {
	turn := cmplx.Exp(2i * z)
	back := cmplx.Conj(turn) * complex(1/(real(turn)*real(turn)+imag(turn)*imag(turn)), 0)
	var b1, b2 complex128
	for j := len(c) - 1; j >= 0; j-- {
		b1, b2 = complex(c[j], 0)+(turn+back)*b1-b2, b1
	}
	return b1 * (turn - back) * -0.5i
}

// WebMercator treats the ellipsoid's latitudes as a sphere's.
func WebMercator(e Ellipsoid, _ Parameters) Projection {
	return Projection{
		Forward: func(q orb.Point) orb.Point { return orb.Point{e.A * q[0] * radian, e.A * isometric(0, q[1])} },
		Inverse: func(q orb.Point) orb.Point {
			return orb.Point{q[0] / e.A / radian, math.Atan(math.Sinh(q[1]/e.A)) / radian}
		},
	}
}

// parallelRadius is the radius of a parallel, in units of the major axis.
func parallelRadius(e Ellipsoid, latitude float64) float64 {
	return e.Geocentric(orb.Point{0, latitude})[0] / e.A
}

// LambertConformal is the conic with one standard parallel, or two (Snyder 1987, chapter 15).
func LambertConformal(e Ellipsoid, p Parameters) Projection {
	eccentricity := e.Eccentricity()
	m1, psi1 := parallelRadius(e, p.Parallel1), isometric(eccentricity, p.Parallel1)
	cone := math.Sin(p.Parallel1 * radian)
	if p.Parallel1 != p.Parallel2 {
		cone = math.Log(m1/parallelRadius(e, p.Parallel2)) / (isometric(eccentricity, p.Parallel2) - psi1)
	}
	standard := p.Scale * e.A * m1 / cone
	return conic(cone, p.Latitude,
		func(latitude float64) float64 {
			return standard * math.Exp(cone*(psi1-isometric(eccentricity, latitude)))
		},
		func(radius float64) float64 { return fromIsometric(eccentricity, psi1-math.Log(radius/standard)/cone) })
}

// Albers is the equal-area conic (Snyder 1987, chapter 14).
func Albers(e Ellipsoid, p Parameters) Projection {
	q := func(latitude float64) float64 { return zone(e.Eccentricity(), math.Sin(latitude*radian)) }
	m1, m2 := parallelRadius(e, p.Parallel1), parallelRadius(e, p.Parallel2)
	cone := math.Sin(p.Parallel1 * radian)
	if p.Parallel1 != p.Parallel2 {
		cone = (m1*m1 - m2*m2) / (q(p.Parallel2) - q(p.Parallel1))
	}
	c := m1*m1 + cone*q(p.Parallel1)
	return conic(cone, p.Latitude,
		func(latitude float64) float64 { return e.A * math.Sqrt(c-cone*q(latitude)) / cone },
		func(radius float64) float64 {
			scaled := radius * cone / e.A
			return fromZone(e, (c-scaled*scaled)/cone)
		})
}

// conic unrolls a cone, given the signed radius of each parallel and its inverse.
func conic(cone, originLatitude float64, radiusAt, latitudeAt func(float64) float64) Projection {
	apex, sign := radiusAt(originLatitude), math.Copysign(1, cone)
	return Projection{
		Forward: func(q orb.Point) orb.Point {
			sin, cos := math.Sincos(cone * q[0] * radian)
			radius := radiusAt(q[1])
			return orb.Point{radius * sin, apex - radius*cos}
		},
		Inverse: func(q orb.Point) orb.Point {
			x, y := sign*q[0], sign*(apex-q[1])
			return orb.Point{math.Atan2(x, y) / cone / radian, latitudeAt(sign * math.Hypot(x, y))}
		},
	}
}
