// Package rings builds polygons from the flat lists of rings that ESRI's formats hold.
package rings

import (
	"cmp"
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/shape"
	"github.com/scrpipe/scrpipe/internal/boxindex"
)

// Path is a ring or a line of at least one point.
type Path struct {
	Points  []orb.Point
	Heights []float64 // one for each point, or nil
}

// Closed ends the path where it starts.
func (p Path) Closed() Path {
	if p.Points[0] == p.Points[len(p.Points)-1] {
		return p
	}
	return Path{append(p.Points, p.Points[0]), append(p.Heights, p.Heights[:min(len(p.Heights), 1)]...)}
}

// Assemble sorts rings into polygons and holes by which lies inside which, since
// real files do not keep the rule that holes wind the other way.
func Assemble(rings []Path) (orb.Geometry, []float64) {
	for i, r := range rings {
		rings[i] = r.Closed()
	}
	if len(rings) == 1 {
		return orb.Polygon{rings[0].Points}, rings[0].Heights
	}
	shells := findShells(rings)
	var polygons orb.MultiPolygon
	var heights []float64
	holes := make([][]int, len(rings))
	for i, shell := range shells {
		if shell != i {
			holes[shell] = append(holes[shell], i)
		}
	}
	for i, shell := range shells {
		if shell == i {
			var polygon orb.Polygon
			for _, member := range append([]int{i}, holes[i]...) {
				polygon, heights = append(polygon, rings[member].Points), append(heights, rings[member].Heights...)
			}
			polygons = append(polygons, polygon)
		}
	}
	if len(polygons) == 1 {
		return polygons[0], heights
	}
	return polygons, heights
}

// findShells returns the outer ring that each ring belongs to.
func findShells(rings []Path) []int {
	const runLength = 16
	shells, order := make([]int, len(rings)), make([]int, len(rings))
	areas, boxes := make([]float64, len(rings)), make([]orb.Bound, len(rings))
	outlines := make([]outline, len(rings))
	for i, r := range rings {
		ring := orb.Ring(r.Points)
		shells[i], order[i], areas[i], boxes[i] = i, i, math.Abs(planar.Area(ring)), ring.Bound()
		outlines[i] = outline{ring: ring, winding: shape.Winding(ring)}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(areas[b], areas[a]) })
	index := boxindex.New(len(rings), runLength, func(i int) orb.Bound { return boxes[i] })
	var larger []int
	for _, i := range order {
		larger = larger[:0]
		index.Search(boxes[i].Center().Bound(), func(outer int) {
			if areas[outer] > areas[i] {
				larger = append(larger, outer)
			}
		})
		for len(larger) > 0 {
			tightest := slices.MinFunc(larger, func(a, b int) int { return cmp.Compare(areas[a], areas[b]) })
			if outlines[tightest].encloses(&outlines[i]) {
				// A ring inside a hole is an island.
				if shells[tightest] == tightest {
					shells[i] = tightest
				}
				break
			}
			larger = slices.DeleteFunc(larger, func(outer int) bool { return outer == tightest })
		}
	}
	return shells
}

// outline is a ring that may be asked about many points, as a coast is about its lakes.
type outline struct {
	ring    orb.Ring
	winding orb.Orientation
	asked   int
	edges   *boxindex.Index
}

// encloses tries a few places along the inner ring. One that is wound as a hole
// may stick out a little, as happens when outlines are simplified.
func (o *outline) encloses(inner *outline) bool {
	const places = 8
	tried, inside, ring := 0, 0, inner.ring
	for at := 0; at+1 < len(ring); at += 1 + len(ring)/places {
		// Vertices alone could all lie on the outer ring, as those of an island that fills a bay do.
		for _, p := range []orb.Point{ring[at], orb.MultiPoint(ring[at : at+2]).Bound().Center()} {
			tried++
			if o.covers(p) {
				inside++
			}
		}
	}
	return inside == tried || 2*inside > tried && inner.winding == orb.CCW && o.winding == orb.CW
}

// covers counts the edges that a ray to the right of p crosses. A point on the ring is covered.
func (o *outline) covers(p orb.Point) bool {
	const worthIndexing, runLength = 64, 16
	o.asked++
	if o.asked < worthIndexing || len(o.ring) < worthIndexing {
		return gis.Covers(orb.Polygon{o.ring}, p)
	}
	if o.edges == nil {
		o.edges = boxindex.New(len(o.ring)-1, runLength, func(i int) orb.Bound { return o.ring[i : i+2].Bound() })
	}
	inside, onEdge := false, false
	o.edges.Search(orb.Bound{Min: p, Max: orb.Point{math.MaxFloat64, p[1]}}, func(i int) {
		a, b := o.ring[i], o.ring[i+1]
		side := (b[0]-a[0])*(p[1]-a[1]) - (b[1]-a[1])*(p[0]-a[0])
		onEdge = onEdge || side == 0 && o.ring[i:i+2].Bound().Contains(p)
		if (a[1] > p[1]) != (b[1] > p[1]) && (side > 0) == (b[1] > a[1]) {
			inside = !inside
		}
	})
	return inside || onEdge
}
