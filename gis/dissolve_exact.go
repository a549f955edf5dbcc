package gis

import (
	"cmp"
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
)

type edge struct{ from, to orb.Point }

// dissolveExact drops the edges that two polygons share and joins up the rest,
// which is far faster than an overlay. It reports false if the result is not
// valid, as happens when neighbours do not have the same vertices.
func dissolveExact(polygons []orb.Polygon) (region orb.MultiPolygon, ok bool) {
	var shells []orb.Geometry
	var holes []orb.Ring
	rings := traceRings(unsharedEdges(polygons))
	slices.SortStableFunc(rings, func(a, b orb.Ring) int {
		return cmp.Compare(math.Abs(planar.Area(a)), math.Abs(planar.Area(b)))
	})
	for _, ring := range rings {
		if ring.Orientation() == orb.CW {
			holes = append(holes, ring)
		} else {
			shells, region = append(shells, orb.Polygon{ring}), append(region, orb.Polygon{ring})
		}
	}
	smallestAround := NewLocator(shells)
	for _, hole := range holes {
		// A hole may touch a shell at a vertex, but not along an edge.
		shell := smallestAround.Locate(orb.Bound{Min: hole[0], Max: hole[1]}.Center())
		if shell < 0 {
			return nil, false
		}
		region[shell] = append(region[shell], hole)
	}
	return region, Defect(region) == ""
}

// unsharedEdges lists the edges that no other polygon runs back along, each with the inside on its left.
func unsharedEdges(polygons []orb.Polygon) []edge {
	var edges []edge
	open := map[edge]int{}
	for _, polygon := range polygons {
		for r, ring := range polygon {
			backwards := len(ring) > 0 && (ring.Orientation() == orb.CW) == (r == 0)
			for i, p := range ring {
				e := edge{p, ring[(i+1)%len(ring)]}
				if backwards {
					e = edge{e.to, e.from}
				}
				if at, shared := open[edge{e.to, e.from}]; shared {
					delete(open, edges[at])
					edges[at] = edge{}
				} else if e.from != e.to {
					open[e], edges = len(edges), append(edges, e)
				}
			}
		}
	}
	return slices.DeleteFunc(edges, func(e edge) bool { return e == edge{} })
}

// traceRings joins edges into rings that pass no vertex twice.
func traceRings(edges []edge) (rings []orb.Ring) {
	leaving, used := map[orb.Point][]int{}, make([]bool, len(edges))
	for i, e := range edges {
		leaving[e.from] = append(leaving[e.from], i)
	}
	for first := range edges {
		var path orb.Ring
		for at := first; at >= 0 && !used[at]; at = leftmost(edges, at, leaving[edges[at].to]) {
			used[at], path = true, append(path, edges[at].from)
		}
		if len(path) > 0 {
			rings = append(rings, loops(append(path, path[0]))...)
		}
	}
	return rings
}

// leftmost picks the edge that turns farthest left after another, so that parts that meet at a corner stay apart.
func leftmost(edges []edge, after int, choices []int) int {
	best, sharpest := -1, math.Inf(-1)
	in := edges[after]
	for _, choice := range choices {
		out := edges[choice].to
		ax, ay, bx, by := in.to[0]-in.from[0], in.to[1]-in.from[1], out[0]-in.to[0], out[1]-in.to[1]
		if turn := math.Atan2(ax*by-ay*bx, ax*bx+ay*by); turn > sharpest {
			best, sharpest = choice, turn
		}
	}
	return best
}

// loops cuts a closed path into rings wherever it comes back to a vertex.
func loops(closed orb.Ring) (rings []orb.Ring) {
	var path orb.Ring
	position := map[orb.Point]int{}
	for _, p := range closed {
		at, seen := position[p]
		if !seen {
			position[p], path = len(path), append(path, p)
			continue
		}
		rings = append(rings, slices.Concat(path[at:], orb.Ring{p}))
		for _, passed := range path[at+1:] {
			delete(position, passed)
		}
		path = path[:at+1]
	}
	return rings
}
