package gis

import (
	"math"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis/internal/geodesy"
)

// EachPolygon visits the polygons of a shape, those inside collections too.
func EachPolygon(g orb.Geometry, visit func(orb.Polygon)) {
	switch g := g.(type) {
	case orb.Polygon:
		visit(g)
	case orb.MultiPolygon:
		for _, polygon := range g {
			visit(polygon)
		}
	case orb.Collection:
		for _, member := range g {
			EachPolygon(member, visit)
		}
	}
}

// eachPath visits the runs of vertices of a shape, and says whether each is joined by lines.
func eachPath(g orb.Geometry, visit func(path []orb.Point, joined bool)) {
	switch g := g.(type) {
	case orb.Point:
		visit([]orb.Point{g}, false)
	case orb.MultiPoint:
		visit(g, false)
	case orb.LineString:
		visit(g, true)
	case orb.MultiLineString:
		for _, line := range g {
			visit(line, true)
		}
	case orb.Collection:
		for _, member := range g {
			eachPath(member, visit)
		}
	default:
		EachPolygon(g, func(polygon orb.Polygon) {
			for _, ring := range polygon {
				visit(ring, true)
			}
		})
	}
}

// NewAreaMeasure returns a function for the true area of a shape in square
// metres, on the system's ellipsoid.
func NewAreaMeasure(crs CRS) (func(orb.Geometry) float64, error) {
	d := crs.get()
	ringArea := func(ring orb.Ring) float64 {
		area, _ := ringMoments(ring, func(p orb.Point) orb.Point { return orb.Point{p[0] - ring[0][0], p[1] - ring[0][1]} })
		return area * d.unit * d.unit
	}
	if err := crs.locatable(); err == nil {
		ringArea = d.datum.Ellipsoid.RingArea(d.projection().Inverse)
	} else if !d.equalArea || d.unit == 0 {
		return nil, err
	}
	return func(g orb.Geometry) (area float64) {
		EachPolygon(g, func(polygon orb.Polygon) {
			for i, ring := range polygon {
				area += ringSign(i) * ringArea(ring)
			}
		})
		return max(area, 0)
	}, nil
}

// ringSign is 1 for a polygon's outer ring and -1 for its holes.
func ringSign(i int) float64 { return float64(1 - 2*min(i, 1)) }

// ringMoments returns a ring's planar area and first moments, whatever its winding.
func ringMoments(ring orb.Ring, local func(orb.Point) orb.Point) (area float64, moment orb.Point) {
	if len(ring) == 0 {
		return 0, moment
	}
	a := local(ring[len(ring)-1])
	for _, p := range ring {
		b := local(p)
		cross := a[0]*b[1] - a[1]*b[0]
		area += cross / 2
		moment[0] += (a[0] + b[0]) * cross / 6
		moment[1] += (a[1] + b[1]) * cross / 6
		a = b
	}
	if area < 0 {
		return -area, orb.Point{-moment[0], -moment[1]}
	}
	return area, moment
}

// Centroid is the centre of mass of a shape's area, else of its lines, else of
// its points. It reports false for an empty shape. In degrees, a shape that
// straddles 180° is taken whole.
func Centroid(g orb.Geometry, crs CRS) (orb.Point, bool) {
	if p, ok := g.(orb.Point); ok {
		return p, !math.IsNaN(p[0] + p[1])
	}
	var origin, sum orb.Point
	var mass float64
	started, wraps := false, crs.Geographic()
	local := func(p orb.Point) orb.Point {
		if !started {
			origin, started = p, true
		}
		if p = (orb.Point{p[0] - origin[0], p[1] - origin[1]}); wraps {
			p[0] = geodesy.Wrap(p[0])
		}
		return p
	}
	add := func(weight float64, moment orb.Point) {
		mass, sum = mass+weight, orb.Point{sum[0] + moment[0], sum[1] + moment[1]}
	}
	EachPolygon(g, func(polygon orb.Polygon) {
		for i, ring := range polygon {
			area, moment := ringMoments(ring, local)
			add(ringSign(i)*area, orb.Point{ringSign(i) * moment[0], ringSign(i) * moment[1]})
		}
	})
	for _, byLength := range []bool{true, false} {
		if mass > 0 {
			break
		}
		mass, sum = 0, orb.Point{}
		eachPath(g, func(path []orb.Point, joined bool) {
			for i, p := range path {
				if b := local(p); !byLength {
					add(1, b)
				} else if joined && i > 0 {
					a := local(path[i-1])
					length := math.Hypot(b[0]-a[0], b[1]-a[1])
					add(length, orb.Point{length * (a[0] + b[0]) / 2, length * (a[1] + b[1]) / 2})
				}
			}
		})
	}
	centre := orb.Point{origin[0] + sum[0]/mass, origin[1] + sum[1]/mass}
	return centre, !math.IsNaN(centre[0] + centre[1])
}

// FitDegrees reports whether every shape lies within the range of longitudes and latitudes.
func FitDegrees(shapes []orb.Geometry) bool {
	fit := true
	for _, g := range shapes {
		eachPath(g, func(path []orb.Point, _ bool) {
			for _, p := range path {
				fit = fit && InDegrees(p)
			}
		})
	}
	return fit
}

// InDegrees reports whether a point could be a longitude and a latitude.
func InDegrees(p orb.Point) bool {
	const rounding = 1e-6
	return p[0] >= -180-rounding && p[0] <= 360 && math.Abs(p[1]) <= 90+rounding
}
