package gis

import (
	"cmp"
	"slices"
	"strings"

	"github.com/paulmach/orb"
	"github.com/peterstace/simplefeatures/geom"

	"github.com/scrpipe/scrpipe/internal/boxindex"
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
	simple := toSimple(polygon)
	if simple.Validate() == nil {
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
		part := toSimple(orb.Polygon{loop})
		if part.Validate() == nil {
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
	const edgesInRun = 8
	box := func(edge int) orb.Bound { return boxindex.Extend(ring[edge].Bound(), ring[edge+1]) }
	edges := boxindex.New(len(ring)-1, edgesInRun, box)
	for i := 1; i < len(ring); i++ {
		a, b := ring[i-1], ring[i]
		edges.Search(box(i-1), func(edge int) {
			j := edge + 1
			p, met := meetingPoint(a, b, ring[j-1], ring[j])
			if met && j >= i+2 {
				cuts[i], cuts[j] = append(cuts[i], p), append(cuts[j], p)
			}
		})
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

// longRing is the number of vertices above which those inside straight runs are left out of a ring. The
// library's index takes quadratic time over many edges that share an x or a y.
const longRing = 1000

// onStraight reports whether a vertex lies between the two beside it, on a line along an axis.
func onStraight(ring orb.Ring, at int) bool {
	if at == 0 || at == len(ring)-1 {
		return false
	}
	a, p, b := ring[at-1], ring[at], ring[at+1]
	return a[0] == p[0] && p[0] == b[0] && (p[1]-a[1])*(b[1]-p[1]) > 0 ||
		a[1] == p[1] && p[1] == b[1] && (p[0]-a[0])*(b[0]-p[0]) > 0
}

func toSimple(polygon orb.Polygon) geom.Polygon {
	rings := make([]geom.LineString, len(polygon))
	for i, ring := range polygon {
		flat := make([]float64, 0, 2*len(ring))
		for at, p := range ring {
			if len(ring) <= longRing || !onStraight(ring, at) {
				flat = append(flat, p[0], p[1])
			}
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
