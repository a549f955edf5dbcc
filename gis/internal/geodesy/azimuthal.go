package geodesy

import (
	"math"

	"github.com/paulmach/orb"
)

// stereographic projects a sphere from the point opposite the observer: (x, y) = 2R (east, north) / (1 + up).
func stereographic(v view, radius float64) Projection {
	return Projection{
		Forward: func(q orb.Point) orb.Point {
			d := v.toward(q)
			return orb.Point{2 * radius * d.east / (1 + d.up), 2 * radius * d.north / (1 + d.up)}
		},
		Inverse: func(q orb.Point) orb.Point {
			x, y := q[0]/(2*radius), q[1]/(2*radius)
			scale := 2 / (1 + x*x + y*y)
			return v.place(direction{scale * x, scale * y, scale - 1})
		},
	}
}

// ObliqueStereographic is the double projection by way of Gauss's sphere (EPSG method 9809).
func ObliqueStereographic(e Ellipsoid, p Parameters) Projection {
	if math.Abs(p.Latitude) == 90 {
		return Stereographic(e, p)
	}
	s, radius := gaussSphere(e, p.Latitude)
	return stereographic(s.viewFrom(p.Latitude), p.Scale*radius)
}

// Stereographic goes by way of conformal latitudes χ, on a sphere of radius a k m(φ₀) / cos χ₀
// (Snyder 1987, chapter 21). At a pole it is EPSG's polar stereographic, variant A.
func Stereographic(e Ellipsoid, p Parameters) Projection {
	v := conformalSphere(e, 1, 0).viewFrom(p.Latitude)
	if math.Abs(p.Latitude) == 90 {
		c := e.Eccentricity()
		return stereographic(v, p.Scale*e.A/math.Sqrt(math.Pow(1+c, 1+c)*math.Pow(1-c, 1-c)))
	}
	return stereographic(v, p.Scale*e.A*parallelRadius(e, p.Latitude)/v.cos)
}

// PolarStereographic is true to scale along Parallel1, whose hemisphere gives the pole (EPSG's variant B).
func PolarStereographic(e Ellipsoid, p Parameters) Projection {
	polar := Parameters{Latitude: math.Copysign(90, p.Parallel1), Scale: 1}
	if p.Parallel1 != polar.Latitude {
		unscaled := Stereographic(e, polar).Forward(orb.Point{0, p.Parallel1})
		polar.Scale = e.A * parallelRadius(e, p.Parallel1) / math.Abs(unscaled[1])
	}
	return Stereographic(e, polar)
}

// LambertAzimuthal is the equal-area projection (x, y) = R √(2 / (1 + up)) (D east, north / D) of the authalic
// sphere, where D makes the scale at the centre the same in all directions (Snyder 1987, chapter 24).
func LambertAzimuthal(e Ellipsoid, p Parameters) Projection {
	s, radius := authalicSphere(e)
	v, balance := s.viewFrom(p.Latitude), 1.0
	if math.Abs(p.Latitude) != 90 {
		balance = e.A * parallelRadius(e, p.Latitude) / (radius * v.cos)
	}
	return Projection{
		Forward: func(q orb.Point) orb.Point {
			d := v.toward(q)
			scale := radius * math.Sqrt(2/(1+d.up))
			return orb.Point{scale * d.east * balance, scale * d.north / balance}
		},
		Inverse: func(q orb.Point) orb.Point {
			x, y := q[0]/(radius*balance), q[1]*balance/radius
			scale := math.Sqrt(1 - (x*x+y*y)/4)
			return v.place(direction{scale * x, scale * y, 1 - (x*x+y*y)/2})
		},
	}
}
