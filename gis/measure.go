package gis

import (
	"math"

	"github.com/paulmach/orb"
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
		if len(ring) == 0 {
			return 0
		}
		area, _, _ := ringMoments(ring, ring[0])
		return area * d.unit * d.unit
	}
	if err := crs.checkLocatable(); err == nil {
		onEllipsoid, world := d.datum.Ellipsoid.RingArea(d.projection().Inverse), crs.world()
		ringArea = func(ring orb.Ring) float64 { return onEllipsoid(withShortEdges(ring, world)) }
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

// ringMoments returns the planar area of a ring that is not empty and its first moments about an origin,
// whatever its winding, and how far it reaches from the origin along x.
func ringMoments(ring orb.Ring, origin orb.Point) (area float64, moment orb.Point, reach float64) {
	last := ring[len(ring)-1]
	ax, ay := last[0]-origin[0], last[1]-origin[1]
	for _, p := range ring {
		bx, by := p[0]-origin[0], p[1]-origin[1]
		cross := ax*by - ay*bx
		area += cross / 2
		moment[0] += (ax + bx) * cross / 6
		moment[1] += (ay + by) * cross / 6
		if math.Abs(bx) > reach {
			reach = math.Abs(bx)
		}
		ax, ay = bx, by
	}
	if area < 0 {
		return -area, orb.Point{-moment[0], -moment[1]}, reach
	}
	return area, moment, reach
}

// Centroid is the centre of mass of a shape's area, else of its lines, else of its points. It reports false
// for an empty shape. In degrees and on cylindrical maps, a shape that straddles 180° is taken whole.
func Centroid(g orb.Geometry, crs CRS) (orb.Point, bool) {
	if p, ok := g.(orb.Point); ok {
		return p, !math.IsNaN(p[0] + p[1])
	}
	centre, reach := planarCentroid(g)
	// A shape that is wider than half a turn reaches over a quarter from any of its vertices.
	if world := crs.world(); world.Turn > 0 && reach > world.Turn/4 {
		centre, _ = planarCentroid(gathered(g, world))
		centre[0] -= world.Turns(centre[0] - crs.middle(g))
	}
	return centre, !math.IsNaN(centre[0] + centre[1])
}

// balance adds up masses and their moments about the first vertex that it sees, which keeps their precision.
type balance struct {
	origin, moment orb.Point
	started        bool
	mass, reach    float64
}

func (b *balance) local(p orb.Point) orb.Point {
	if !b.started {
		b.origin, b.started = p, true
	}
	b.reach = max(b.reach, math.Abs(p[0]-b.origin[0]))
	return orb.Point{p[0] - b.origin[0], p[1] - b.origin[1]}
}

func (b *balance) add(mass float64, moment orb.Point) {
	b.mass, b.moment = b.mass+mass, orb.Point{b.moment[0] + moment[0], b.moment[1] + moment[1]}
}

func (b *balance) addPolygon(polygon orb.Polygon) {
	for i, ring := range polygon {
		if len(ring) > 0 {
			b.local(ring[len(ring)-1])
			area, moment, reach := ringMoments(ring, b.origin)
			b.add(ringSign(i)*area, orb.Point{ringSign(i) * moment[0], ringSign(i) * moment[1]})
			b.reach = max(b.reach, reach)
		}
	}
}

func (b *balance) addLine(path []orb.Point, joined bool) {
	for i, p := range path {
		to := b.local(p)
		if joined && i > 0 {
			from := b.local(path[i-1])
			length := math.Hypot(to[0]-from[0], to[1]-from[1])
			b.add(length, orb.Point{length * (from[0] + to[0]) / 2, length * (from[1] + to[1]) / 2})
		}
	}
}

func (b *balance) addPoints(path []orb.Point, _ bool) {
	for _, p := range path {
		b.add(1, b.local(p))
	}
}

// planarCentroid also returns how far the shape reaches along x from one of its vertices.
func planarCentroid(g orb.Geometry) (centre orb.Point, reach float64) {
	var b balance
	EachPolygon(g, b.addPolygon)
	if !(b.mass > 0) {
		b.mass, b.moment = 0, orb.Point{}
		eachPath(g, b.addLine)
	}
	if !(b.mass > 0) {
		b.mass, b.moment = 0, orb.Point{}
		eachPath(g, b.addPoints)
	}
	return orb.Point{b.origin[0] + b.moment[0]/b.mass, b.origin[1] + b.moment[1]/b.mass}, b.reach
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
