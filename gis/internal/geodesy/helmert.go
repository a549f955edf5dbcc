package geodesy

import (
	"math"

	"github.com/paulmach/orb"
)

// Helmert is a position-vector transformation between datums (EPSG method 9606), in the order of WKT's
// TOWGS84: translations t in metres, rotations r in arc seconds, and a change of scale s in parts per million.
//
//	X' = t + (1 + s) (X + r × X)
type Helmert [7]float64

const (
	arcSecond  = radian / 3600
	perMillion = 1e-6
)

// Apply moves a position in space from the source datum to the target.
func (h *Helmert) Apply(p [3]float64) [3]float64 {
	p = h.rotate(p, arcSecond)
	for i := range p {
		p[i] = h[i] + (1+h[6]*perMillion)*p[i]
	}
	return p
}

// Undo moves a position back.
func (h *Helmert) Undo(p [3]float64) [3]float64 {
	for i := range p {
		p[i] = (p[i] - h[i]) / (1 + h[6]*perMillion)
	}
	return h.rotate(p, -arcSecond)
}

func (h *Helmert) rotate(p [3]float64, unit float64) [3]float64 {
	x, y, z := h[3]*unit, h[4]*unit, h[5]*unit
	return [3]float64{p[0] - z*p[1] + y*p[2], z*p[0] + p[1] - x*p[2], -y*p[0] + x*p[1] + p[2]}
}

// Geodetic is the longitude and latitude of a position in space, by Bowring's formula (1976), which is good
// to far under a millimetre near the surface.
func (e Ellipsoid) Geodetic(p [3]float64) orb.Point {
	e2, b, fromAxis := e.eccentricitySquared(), e.A*(1-e.flattening()), math.Hypot(p[0], p[1])
	sin, cos := math.Sincos(math.Atan2(p[2]*e.A, fromAxis*b))
	latitude := math.Atan2(p[2]+e2/(1-e2)*b*sin*sin*sin, fromAxis-e2*e.A*cos*cos*cos)
	return orb.Point{math.Atan2(p[1], p[0]) / radian, latitude / radian}
}
