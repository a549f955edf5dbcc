package gis

import (
	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/internal/boxindex"
)

// Locator finds the polygon that holds a point. It is safe to use in parallel.
type Locator struct {
	index  *boxindex.Index
	shapes []orb.Geometry
	rows   []int // of the shapes that have polygons
}

// NewLocator indexes the polygons among some shapes in an R-tree.
func NewLocator(shapes []orb.Geometry) *Locator {
	l := &Locator{shapes: shapes}
	var boxes []orb.Bound
	for row, shape := range shapes {
		EachPolygon(shape, func(polygon orb.Polygon) {
			if len(polygon) > 0 && len(polygon[0]) > 0 {
				boxes, l.rows = append(boxes, polygon.Bound()), append(l.rows, row)
			}
		})
	}
	l.index = boxindex.New(len(boxes), 1, func(item int) orb.Bound { return boxes[item] })
	return l
}

// Locate returns the row that holds the point, or -1. On a border, or where
// polygons overlap, it is the first such row, so each point counts once.
func (l *Locator) Locate(p orb.Point) int {
	found := -1
	l.index.Search(p.Bound(), func(item int) {
		if row := l.rows[item]; (found < 0 || row < found) && Covers(l.shapes[row], p) {
			found = row
		}
	})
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
			if straddles := (a[1] > p[1]) != (b[1] > p[1]); straddles || b[1] == p[1] {
				side := (b[0]-a[0])*(p[1]-a[1]) - (b[1]-a[1])*(p[0]-a[0])
				if side == 0 && min(a[0], b[0]) <= p[0] && p[0] <= max(a[0], b[0]) {
					return true
				}
				if straddles && (side > 0) == (b[1] > a[1]) {
					inside = !inside
				}
			}
			a = b
		}
	}
	return inside
}
