package gis

import (
	"cmp"
	"slices"
	"strings"

	"github.com/paulmach/orb"
	"github.com/peterstace/simplefeatures/geom"
)

// Defect says why a shape is missing or its polygons are not valid, or returns "".
func Defect(g orb.Geometry) string {
	if _, placed := Centroid(g, CRS{}); !placed {
		return "no geometry"
	}
	var polygons []geom.Polygon
	EachPolygon(g, func(polygon orb.Polygon) { polygons = append(polygons, toSimple(polygon)) })
	if err := geom.NewMultiPolygon(polygons).Validate(); err != nil {
		// The library starts with the path to the ring, in its own terms.
		text := err.Error()
		if at := strings.LastIndex(text, ": "); at >= 0 {
			text = text[at+len(": "):]
		}
		return text
	}
	return ""
}

// mend returns a valid shape: what the outer ring encloses, less what the holes do.
func mend(polygon orb.Polygon) geom.Geometry {
	if simple := toSimple(polygon); simple.Validate() == nil {
		return simple.AsGeometry()
	}
	whole := enclosed(polygon[0])
	for _, hole := range polygon[1:] {
		if rest, err := geom.Difference(whole, enclosed(hole)); err == nil {
			whole = rest
		}
	}
	return whole
}

// enclosed is the union of a ring's loops. It is empty if they have no area.
func enclosed(ring orb.Ring) geom.Geometry {
	var parts []geom.Geometry
	for _, loop := range loops(withCrossings(ring)) {
		if part := toSimple(orb.Polygon{loop}); part.Validate() == nil {
			parts = append(parts, part.AsGeometry())
		}
	}
	whole, err := geom.UnionMany(parts)
	if err != nil {
		return geom.Geometry{}
	}
	return whole
}

// withCrossings closes a ring, and adds a vertex wherever two of its edges meet.
func withCrossings(ring orb.Ring) (noded orb.Ring) {
	if len(ring) == 0 {
		return nil
	}
	ring = append(slices.Clip(ring), ring[0])
	cuts := make([][]orb.Point, len(ring))
	for i := 1; i < len(ring); i++ {
		a, b := ring[i-1], ring[i]
		for j := i + 2; j < len(ring); j++ {
			if p, met := meetingPoint(a, b, ring[j-1], ring[j]); met {
				cuts[i], cuts[j] = append(cuts[i], p), append(cuts[j], p)
			}
		}
		along := func(p orb.Point) float64 { return (p[0]-a[0])*(b[0]-a[0]) + (p[1]-a[1])*(b[1]-a[1]) }
		slices.SortFunc(cuts[i], func(p, q orb.Point) int { return cmp.Compare(along(p), along(q)) })
		noded = append(append(noded, a), cuts[i]...)
	}
	return slices.Compact(append(noded, ring[0]))
}

// meetingPoint is where the edges ab and cd meet, unless they are parallel.
func meetingPoint(a, b, c, d orb.Point) (orb.Point, bool) {
	side := func(from, to, p orb.Point) float64 {
		return (to[0]-from[0])*(p[1]-from[1]) - (to[1]-from[1])*(p[0]-from[0])
	}
	sides := [4]float64{side(c, d, a), side(c, d, b), side(a, b, c), side(a, b, d)}
	if sides[0] == sides[1] || sides[0]*sides[1] > 0 || sides[2]*sides[3] > 0 {
		return orb.Point{}, false
	}
	if at := slices.Index(sides[:], 0); at >= 0 {
		return [4]orb.Point{a, b, c, d}[at], true
	}
	share := sides[0] / (sides[0] - sides[1])
	return orb.Point{a[0] + share*(b[0]-a[0]), a[1] + share*(b[1]-a[1])}, true
}

func toSimple(polygon orb.Polygon) geom.Polygon {
	rings := make([]geom.LineString, len(polygon))
	for i, ring := range polygon {
		flat := make([]float64, 0, 2*len(ring))
		for _, p := range ring {
			flat = append(flat, p[0], p[1])
		}
		rings[i] = geom.NewLineString(geom.NewSequence(flat, geom.DimXY))
	}
	return geom.NewPolygon(rings)
}

func fromSimple(simple geom.Polygon) (polygon orb.Polygon) {
	for _, sequence := range simple.Coordinates() {
		ring := make(orb.Ring, sequence.Length())
		for i := range ring {
			ring[i] = orb.Point{sequence.GetXY(i).X, sequence.GetXY(i).Y}
		}
		polygon = append(polygon, ring)
	}
	return polygon
}
