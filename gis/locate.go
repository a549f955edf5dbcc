package gis

import (
	"sync"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/internal/boxindex"
	"github.com/scrpipe/scrpipe/internal/outline"
)

// Locator finds the polygon that holds a point. It is safe to use in parallel.
type Locator struct {
	index  *boxindex.Index
	parts  []part
	extent orb.Bound
	turn   float64 // of a map that wraps, or 0
}

// part is one polygon of a row.
type part struct {
	row     int
	polygon orb.Polygon
	outline func() *outline.Index // nil if it has few vertices
}

// NewLocator indexes the polygons among some shapes on a plane in an R-tree.
func NewLocator(shapes []orb.Geometry) *Locator { return NewLocatorIn(shapes, CRS{}) }

// NewLocatorIn is [NewLocator] for shapes in a known system. Where that wraps, polygons may cross 180°, and
// longitudes may run from 0 to 360 in the shapes or in the points.
func NewLocatorIn(shapes []orb.Geometry, crs CRS) *Locator {
	world := crs.world()
	l := &Locator{turn: world.Turn, parts: make([]part, 0, len(shapes))}
	boxes := make([]orb.Bound, 0, len(shapes))
	for row, shape := range shapes {
		EachPolygon(shape, func(polygon orb.Polygon) {
			if len(polygon) == 0 || len(polygon[0]) == 0 {
				return
			}
			polygon, _ = world.Polygon(polygon)
			box := boxindex.Around(polygon[0])
			if len(boxes) == 0 {
				l.extent = box
			}
			boxes, l.parts = append(boxes, box), append(l.parts, newPart(row, polygon))
			l.extent = boxindex.Union(l.extent, box)
		})
	}
	l.index = boxindex.New(len(boxes), 1, func(item int) orb.Bound { return boxes[item] })
	return l
}

func newPart(row int, polygon orb.Polygon) part {
	p, vertices := part{row: row, polygon: polygon}, 0
	for _, ring := range polygon {
		vertices += len(ring)
	}
	if vertices > outline.Large {
		p.outline = sync.OnceValue(func() *outline.Index { return outline.New([]orb.Polygon{polygon}) })
	}
	return p
}

func (p *part) covers(at orb.Point) bool {
	if p.outline != nil {
		return p.outline().Covers(at)
	}
	return polygonCovers(p.polygon, at)
}

// Locate returns the row that holds the point, or -1. On a border, or where
// polygons overlap, it is the first such row, so each point counts once.
func (l *Locator) Locate(p orb.Point) int {
	found := -1
	for i, shift := range [3]float64{0, -l.turn, l.turn} {
		at := orb.Point{p[0] + shift, p[1]}
		if i > 0 && shift == 0 || !l.extent.Contains(at) {
			continue
		}
		l.index.Search(at.Bound(), func(item int) {
			candidate := &l.parts[item]
			if (found < 0 || candidate.row < found) && candidate.covers(at) {
				found = candidate.row
			}
		})
	}
	return found
}

// Covers reports whether a point is inside a shape's polygons or on their border.
func Covers(shape orb.Geometry, p orb.Point) (covered bool) {
	EachPolygon(shape, func(polygon orb.Polygon) {
		covered = covered || polygonCovers(polygon, p)
	})
	return covered
}

func polygonCovers(polygon orb.Polygon, p orb.Point) (inside bool) {
	for _, ring := range polygon {
		if len(ring) == 0 {
			continue
		}
		a := ring[len(ring)-1]
		for _, b := range ring {
			// Most edges are wholly above or below, and are passed over without a call.
			if !(a[1] > p[1] && b[1] > p[1] || a[1] < p[1] && b[1] < p[1]) {
				crossed, on := outline.Ray(p, a, b)
				if on {
					return true
				}
				inside = inside != crossed
			}
			a = b
		}
	}
	return inside
}
