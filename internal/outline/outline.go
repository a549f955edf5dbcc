// Package outline indexes the edges of one large shape, so that a question about a small part of it does
// not cost a pass over all its vertices.
package outline

import (
	"slices"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/internal/boxindex"
)

// Large is the number of vertices above which an index repays its building.
const Large = 256

// leafEdges is the number of consecutive edges that share a box.
const leafEdges = 16

// Index is safe to use in parallel.
type Index struct {
	rings []ring
	boxes *boxindex.Index // of the rings
}

// ring has a binary tree of boxes over its edges, which lie together because they are consecutive.
// Node 1 is the root, and node i has the children 2i and 2i + 1.
type ring struct {
	points  orb.Ring
	polygon int
	tree    []orb.Bound
}

// New indexes the rings of some polygons.
func New(polygons []orb.Polygon) *Index {
	x := &Index{}
	for number, polygon := range polygons {
		for _, points := range polygon {
			if len(points) > 0 {
				x.rings = append(x.rings, newRing(points, number))
			}
		}
	}
	x.boxes = boxindex.New(len(x.rings), 1, func(i int) orb.Bound { return x.rings[i].tree[1] })
	return x
}

func newRing(points orb.Ring, polygon int) ring {
	leaves := (len(points) + leafEdges - 1) / leafEdges
	tree := make([]orb.Bound, 2*leaves)
	for leaf := range leaves {
		from, to := leaf*leafEdges, min((leaf+1)*leafEdges, len(points))
		tree[leaves+leaf] = boxindex.Extend(boxindex.Around(points[from:to]), points[to%len(points)])
	}
	for node := leaves - 1; node > 0; node-- {
		tree[node] = boxindex.Union(tree[2*node], tree[2*node+1])
	}
	return ring{points, polygon, tree}
}

func (r *ring) search(node int, box orb.Bound, visit func(a, b orb.Point)) {
	if !r.tree[node].Intersects(box) {
		return
	}
	leaf := node - len(r.tree)/2
	if leaf < 0 {
		r.search(2*node, box, visit)
		r.search(2*node+1, box, visit)
		return
	}
	for i := leaf * leafEdges; i < min((leaf+1)*leafEdges, len(r.points)); i++ {
		visit(r.points[i], r.points[(i+1)%len(r.points)])
	}
}

// Edges visits every edge that meets a box, and some others near it.
func (x *Index) Edges(box orb.Bound, visit func(a, b orb.Point)) {
	x.boxes.Search(box, func(i int) { x.rings[i].search(1, box, visit) })
}

// Covers reports whether a point is inside one of the polygons or on its border.
func (x *Index) Covers(p orb.Point) (onBorder bool) {
	var inside []int // the polygons that have an odd number of rings around p
	x.boxes.Search(p.Bound(), func(i int) {
		r, odd := &x.rings[i], false
		r.search(1, orb.Bound{Min: p, Max: orb.Point{r.tree[1].Max[0], p[1]}}, func(a, b orb.Point) {
			crossed, on := Ray(p, a, b)
			odd, onBorder = odd != crossed, onBorder || on
		})
		if !odd {
			return
		}
		if at := slices.Index(inside, r.polygon); at >= 0 {
			inside = slices.Delete(inside, at, at+1)
		} else {
			inside = append(inside, r.polygon)
		}
	})
	return onBorder || len(inside) > 0
}

// Ray reports whether a ray from p towards greater x crosses the edge from a to b, and whether p is on the
// edge. Of the edge's ends, only b is sure to count as on it.
func Ray(p, a, b orb.Point) (crossed, on bool) {
	straddles := (a[1] > p[1]) != (b[1] > p[1])
	if !straddles && b[1] != p[1] {
		return false, false
	}
	side := (b[0]-a[0])*(p[1]-a[1]) - (b[1]-a[1])*(p[0]-a[0])
	return straddles && (side > 0) == (b[1] > a[1]), side == 0 && min(a[0], b[0]) <= p[0] && p[0] <= max(a[0], b[0])
}
