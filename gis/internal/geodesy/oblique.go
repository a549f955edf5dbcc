package geodesy

import (
	"math"

	"github.com/paulmach/orb"
)

// ObliqueMercator is Hotine's projection with its origin at the centre (EPSG method 9815). It is a Mercator
// projection of Gauss's sphere along the great circle that leaves the centre at Azimuth, turned by GridAngle.
// With both at 90° it is the Swiss projection.
func ObliqueMercator(e Ellipsoid, p Parameters) Projection { return hotine(e, p, false) }

// ObliqueMercatorFromEquator has its origin where that circle meets the sphere's equator (EPSG method 9812).
func ObliqueMercatorFromEquator(e Ellipsoid, p Parameters) Projection { return hotine(e, p, true) }

func hotine(e Ellipsoid, p Parameters, fromEquator bool) Projection {
	s, radius := gaussSphere(e, p.Latitude)
	v, start := s.viewFrom(p.Latitude), 0.0
	radius *= p.Scale
	sinAzimuth, cosAzimuth := math.Sincos(p.Azimuth * radian)
	cosAzimuth = math.Abs(cosAzimuth) // EPSG's formulas see only the azimuth's sine
	sinGrid, cosGrid := math.Sincos(p.GridAngle * radian)
	if fromEquator {
		start = math.Atan2(v.sin, v.cos*cosAzimuth)
	}
	return Projection{
		Forward: func(q orb.Point) orb.Point {
			d := v.toward(q)
			along := start + math.Atan2(sinAzimuth*d.east+cosAzimuth*d.north, d.up)
			across := math.Atanh(cosAzimuth*d.east - sinAzimuth*d.north)
			return orb.Point{radius * (across*cosGrid + along*sinGrid), radius * (along*cosGrid - across*sinGrid)}
		},
		Inverse: func(q orb.Point) orb.Point {
			along, across := (q[0]*sinGrid+q[1]*cosGrid)/radius-start, (q[0]*cosGrid-q[1]*sinGrid)/radius
			right := math.Tanh(across)
			ahead, up := math.Sin(along)/math.Cosh(across), math.Cos(along)/math.Cosh(across)
			return v.place(direction{sinAzimuth*ahead + cosAzimuth*right, cosAzimuth*ahead - sinAzimuth*right, up})
		},
	}
}

// Krovak is the oblique conformal conic of Czechia and Slovakia, with axes east and north (EPSG method 1041).
// The cone's axis meets Gauss's sphere at the co-latitude Azimuth, and the cone touches it along the oblique
// latitude Parallel1 = S. A point at oblique latitude T lies k R cot S · exp(sin S (ψ(S) − ψ(T))) from the apex.
func Krovak(e Ellipsoid, p Parameters) Projection {
	s, radius := gaussSphere(e, p.Latitude)
	v := view{s, math.Cos(p.Azimuth * radian), math.Sin(p.Azimuth * radian)}
	cone := math.Sin(p.Parallel1 * radian)
	standard := p.Scale * radius / math.Tan(p.Parallel1*radian)
	return Projection{
		Forward: func(q orb.Point) orb.Point {
			d := v.toward(q)
			distance := standard * math.Exp(cone*(math.Atanh(cone)-math.Atanh(d.up)))
			sin, cos := math.Sincos(cone * math.Atan2(d.east, -d.north))
			return orb.Point{distance * sin, -distance * cos}
		},
		Inverse: func(q orb.Point) orb.Point {
			psi := math.Atanh(cone) - math.Log(math.Hypot(q[0], q[1])/standard)/cone
			sin, cos := math.Sincos(math.Atan2(q[0], -q[1]) / cone)
			return v.place(direction{sin / math.Cosh(psi), -cos / math.Cosh(psi), math.Tanh(psi)})
		},
	}
}

// KrovakSouthWest gives a southing and then a westing (EPSG method 9819).
func KrovakSouthWest(e Ellipsoid, p Parameters) Projection {
	return reflected(Krovak(e, p), func(q orb.Point) orb.Point { return orb.Point{-q[1], -q[0]} })
}

// TransverseMercatorSouth gives a westing and then a southing, as in South Africa (EPSG method 9808).
func TransverseMercatorSouth(e Ellipsoid, p Parameters) Projection {
	return reflected(TransverseMercator(e, p), func(q orb.Point) orb.Point { return orb.Point{-q[0], -q[1]} })
}

// reflected changes a projection's axes by a map that is its own inverse.
func reflected(p Projection, reflect func(orb.Point) orb.Point) Projection {
	return Projection{
		Forward: func(q orb.Point) orb.Point { return reflect(p.Forward(q)) },
		Inverse: func(q orb.Point) orb.Point { return p.Inverse(reflect(q)) },
	}
}
