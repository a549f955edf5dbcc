package geodesy

import (
	"math"

	"github.com/paulmach/orb"
)

// This file has the projections that are defined by a formula in one direction, and are inverted numerically.

// meridianArc returns the distance from the equator to a latitude, by Helmert's series in the third flattening.
func meridianArc(e Ellipsoid) func(latitude float64) float64 {
	n := e.flattening() / (2 - e.flattening())
	n2, n3, n4 := n*n, n*n*n, n*n*n*n
	radius := e.A / (1 + n) * (1 + n2/4 + n4/64)
	terms := [4]float64{-3*n/2 + 9*n3/16, 15*n2/16 - 15*n4/32, -35 * n3 / 48, 315 * n4 / 512}
	return func(latitude float64) float64 {
		return radius * (latitude*radian + real(sineSeries(terms, complex(latitude*radian, 0))))
	}
}

// radii are the ellipsoid's radii of curvature: ρ along the meridian, and ν across it.
func (e Ellipsoid) radii(latitude float64) (rho, nu float64) {
	sin, e2 := math.Sin(latitude*radian), e.eccentricitySquared()
	w := 1 - e2*sin*sin
	nu = e.A / math.Sqrt(w)
	return nu * (1 - e2) / w, nu
}

// inverted completes a projection by Newton's method, with a Jacobian from differences. The search starts
// at the origin's latitude, and a point that it cannot reach gives NaN.
func inverted(originLatitude float64, forward func(orb.Point) orb.Point) Projection {
	const (
		rounds      = 40
		nudge       = 1e-6 // degrees; about 10 cm
		closeEnough = 1e-6 // metres
		longestStep = 30.0 // degrees, beyond which the Jacobian says little
		highest     = 90 - 2*nudge
	)
	return Projection{Forward: forward, Inverse: func(target orb.Point) orb.Point {
		p := orb.Point{0, originLatitude}
		for range rounds {
			at := forward(p)
			dx, dy := target[0]-at[0], target[1]-at[1]
			if math.Abs(dx)+math.Abs(dy) < closeEnough {
				return p
			}
			east, north := forward(orb.Point{p[0] + nudge, p[1]}), forward(orb.Point{p[0], p[1] + nudge})
			a, b, c, d := east[0]-at[0], north[0]-at[0], east[1]-at[1], north[1]-at[1]
			scale := nudge / (a*d - b*c)
			step := orb.Point{scale * (d*dx - b*dy), scale * (a*dy - c*dx)}
			damping := min(1, longestStep/math.Hypot(step[0], step[1]))
			p = orb.Point{p[0] + damping*step[0], min(max(p[1]+damping*step[1], -highest), highest)}
		}
		return orb.Point{math.NaN(), math.NaN()}
	}}
}

// Cassini is the series of EPSG method 9806, in A = λ cos φ, T = tan²φ and C = e² cos²φ / (1 − e²).
func Cassini(e Ellipsoid, p Parameters) Projection {
	arc, e2 := meridianArc(e), e.eccentricitySquared()
	if e2 == 0 {
		return cassiniOnSphere(e, p)
	}
	origin := arc(p.Latitude)
	return inverted(p.Latitude, func(q orb.Point) orb.Point {
		sin, cos := math.Sincos(q[1] * radian)
		_, nu := e.radii(q[1])
		a, t, c := q[0]*radian*cos, sin*sin/(cos*cos), e2*cos*cos/(1-e2)
		return orb.Point{
			nu * a * (1 - t*a*a*(1.0/6+(8-t+8*c)*a*a/120)),
			arc(q[1]) - origin + nu*sin/cos*a*a*(0.5+(5-t+6*c)*a*a/24),
		}
	})
}

// cassiniOnSphere needs no series: x and y are the angles across and along the central meridian.
func cassiniOnSphere(e Ellipsoid, p Parameters) Projection {
	v := conformalSphere(e, 1, 0).viewFrom(p.Latitude)
	return Projection{
		Forward: func(q orb.Point) orb.Point {
			d := v.toward(q)
			return orb.Point{e.A * math.Asin(d.east), e.A * math.Atan2(d.north, d.up)}
		},
		Inverse: func(q orb.Point) orb.Point {
			east, rest := math.Sincos(q[0] / e.A)
			return v.place(direction{east, rest * math.Sin(q[1]/e.A), rest * math.Cos(q[1]/e.A)})
		},
	}
}

// Polyconic is the American one (EPSG method 9818): each parallel is an arc of radius ν cot φ, true to scale.
func Polyconic(e Ellipsoid, p Parameters) Projection {
	arc := meridianArc(e)
	origin := arc(p.Latitude)
	return inverted(p.Latitude, func(q orb.Point) orb.Point {
		sin, cos := math.Sincos(q[1] * radian)
		if sin == 0 {
			return orb.Point{e.A * q[0] * radian, -origin}
		}
		_, nu := e.radii(q[1])
		radius, angle := nu*cos/sin, q[0]*radian*sin
		half := math.Sin(angle / 2)
		return orb.Point{radius * math.Sin(angle), arc(q[1]) - origin + 2*radius*half*half}
	})
}

// ColombiaUrban is a plane at a city's Height (EPSG method 1052).
func ColombiaUrban(e Ellipsoid, p Parameters) Projection {
	rho, nu := e.radii(p.Latitude)
	bend := math.Tan(p.Latitude*radian) / (2 * rho * nu)
	return inverted(p.Latitude, func(q orb.Point) orb.Point {
		midway, _ := e.radii((p.Latitude + q[1]) / 2)
		east := e.A * parallelRadius(e, q[1]) * q[0] * radian
		north := rho * ((q[1]-p.Latitude)*radian + bend*east*east)
		return orb.Point{(1 + p.Height/nu) * east, (1 + p.Height/midway) * north}
	})
}

// NewZealandMapGrid is Reilly's (1973) complex polynomial in the isometric latitude and the longitude, both
// counted from the origin (EPSG method 9811).
func NewZealandMapGrid(e Ellipsoid, p Parameters) Projection {
	const unitsInDegree = 3600e-5 // the first series takes 100,000 arc seconds as its unit
	toIsometric := [...]float64{
		0.6399175073, -0.1358797613, 0.063294409, -0.02526853, 0.0117879,
		-0.0055161, 0.0026906, -0.001333, 0.00067, -0.00034,
	}
	toGrid := [...]complex128{
		0.7557853228, 0.249204646 + 0.003371507i, -0.001541739 + 0.041058560i,
		-0.10162907 + 0.01727609i, -0.26623489 - 0.36249218i, -0.6870983 - 1.1651967i,
	}
	return inverted(p.Latitude, func(q orb.Point) orb.Point {
		psi := powerSeries(toIsometric[:], (q[1]-p.Latitude)*unitsInDegree)
		z := powerSeries(toGrid[:], complex(psi, q[0]*radian))
		return orb.Point{e.A * imag(z), e.A * real(z)}
	})
}

// powerSeries is c₁x + c₂x² + ...
func powerSeries[T float64 | complex128](c []T, x T) (sum T) {
	for i := len(c) - 1; i >= 0; i-- {
		sum = (sum + c[i]) * x
	}
	return sum
}
