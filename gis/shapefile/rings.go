package shapefile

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

// assemble sorts rings into polygons and holes by which lies inside which, since
// real files do not keep the rule that holes wind the other way.
func assemble(rings []stroke) (orb.Geometry, []float64) {
	for i, r := range rings {
		if r.points[0] != r.points[len(r.points)-1] {
			rings[i] = stroke{append(r.points, r.points[0]), append(r.heights, r.heights[:min(len(r.heights), 1)]...)}
		}
	}
	if len(rings) == 1 {
		return orb.Polygon{rings[0].points}, rings[0].heights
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
				polygon, heights = append(polygon, rings[member].points), append(heights, rings[member].heights...)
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
func findShells(rings []stroke) []int {
	const runLength = 16
	shells, order := make([]int, len(rings)), make([]int, len(rings))
	areas, boxes := make([]float64, len(rings)), make([]orb.Bound, len(rings))
	for i, r := range rings {
		shells[i], order[i], areas[i], boxes[i] = i, i, math.Abs(planar.Area(orb.Ring(r.points))), orb.Ring(r.points).Bound()
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(areas[b], areas[a]) })
	index := boxindex.New(len(rings), runLength, func(i int) orb.Bound { return boxes[i] })
	for _, i := range order {
		tightest := -1
		index.Search(boxes[i].Center().Bound(), func(outer int) {
			if areas[outer] > areas[i] && (tightest < 0 || areas[outer] < areas[tightest]) && encloses(rings[outer].points, rings[i].points) {
				tightest = outer
			}
		})
		// A ring inside a hole is an island.
		if tightest >= 0 && shells[tightest] == tightest {
			shells[i] = tightest
		}
	}
	return shells
}

// encloses tries a few places along the inner ring. One that is wound as a hole
// may stick out a little, as happens when outlines are simplified.
func encloses(outer, inner orb.Ring) bool {
	tried, inside := 0, 0
	for at := 0; at+1 < len(inner); at += 1 + len(inner)/8 {
		// Vertices alone could all lie on the outer ring, as those of an island that fills a bay do.
		for _, p := range []orb.Point{inner[at], orb.MultiPoint(inner[at : at+2]).Bound().Center()} {
			if tried++; gis.Covers(orb.Polygon{outer}, p) {
				inside++
			}
		}
	}
	return inside == tried || 2*inside > tried && shape.Winding(inner) == orb.CCW && shape.Winding(outer) == orb.CW
}
