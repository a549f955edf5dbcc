// Package boxindex finds boxes through an R-tree. The tree has no bulk load, so
// boxes are sorted along a Hilbert curve and go in as short runs, which builds
// far faster and keeps neighbours together in memory.
package boxindex

import (
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/tidwall/rtree"
)

// Index is safe to search in parallel.
type Index struct {
	Order []int       // the items along the curve
	Runs  []orb.Bound // the box around each run of Order
	Tree  rtree.RTreeG[int32]

	runLength int
	box       func(item int) orb.Bound
}

// New indexes n items in runs of the given length.
func New(n, runLength int, box func(item int) orb.Bound) *Index {
	x := &Index{runLength: runLength, box: box}
	x.Order = HilbertOrder(n, func(item int) orb.Point { return box(item).Center() })
	for items := range slices.Chunk(x.Order, runLength) {
		around := box(items[0])
		for _, item := range items[1:] {
			around = Union(around, box(item))
		}
		x.Tree.Insert(around.Min, around.Max, int32(len(x.Runs)))
		x.Runs = append(x.Runs, around)
	}
	return x
}

// Union is the box around two boxes.
func Union(a, b orb.Bound) orb.Bound {
	return orb.Bound{
		Min: orb.Point{min(a.Min[0], b.Min[0]), min(a.Min[1], b.Min[1])},
		Max: orb.Point{max(a.Max[0], b.Max[0]), max(a.Max[1], b.Max[1])},
	}
}

// Extend is the box around a box and a point. It is several times faster than orb's.
func Extend(box orb.Bound, p orb.Point) orb.Bound {
	if p[0] < box.Min[0] {
		box.Min[0] = p[0]
	} else if p[0] > box.Max[0] {
		box.Max[0] = p[0]
	}
	if p[1] < box.Min[1] {
		box.Min[1] = p[1]
	} else if p[1] > box.Max[1] {
		box.Max[1] = p[1]
	}
	return box
}

// Around is the box around one point or more.
func Around(points []orb.Point) orb.Bound {
	box := points[0].Bound()
	for _, p := range points[1:] {
		box = Extend(box, p)
	}
	return box
}

// Span is the part of Order that a run covers.
func (x *Index) Span(run int32) (from, to int) {
	from = int(run) * x.runLength
	return from, min(from+x.runLength, len(x.Order))
}

// Search visits every item whose box meets the query.
func (x *Index) Search(query orb.Bound, visit func(item int)) {
	x.Tree.Search(query.Min, query.Max, func(_, _ [2]float64, run int32) bool {
		from, to := x.Span(run)
		for _, item := range x.Order[from:to] {
			if x.box(item).Intersects(query) {
				visit(item)
			}
		}
		return true
	})
}

// HilbertOrder sorts items along a Hilbert curve. Items in one place keep their order.
func HilbertOrder(n int, place func(item int) orb.Point) []int {
	order := make([]int, n)
	for i := range order {
		order[i] = i
	}
	sortAlongCurve(order, place)
	return order
}

const curveBits = 16

func sortAlongCurve(items []int, place func(item int) orb.Point) {
	if len(items) < 2 {
		return
	}
	extent := place(items[0]).Bound()
	for _, item := range items {
		extent = Extend(extent, place(item))
	}
	scale := (1<<curveBits - 1) / max(extent.Max[0]-extent.Min[0], extent.Max[1]-extent.Min[1])
	if !(scale > 0) || math.IsInf(scale, 0) {
		return
	}
	keys := make([]uint64, len(items))
	for at, item := range items {
		p := place(item)
		position := hilbert(uint32((p[0]-extent.Min[0])*scale), uint32((p[1]-extent.Min[1])*scale))
		keys[at] = uint64(position)<<32 | uint64(item)
	}
	keys = sortByHighHalf(keys)
	// One stray point can squeeze all the others into a few cells, which are then sorted afresh.
	const crowded = 64
	from := 0
	for at, key := range keys {
		items[at] = int(uint32(key))
		if at+1 == len(keys) || keys[at+1]>>32 != key>>32 {
			if count := at + 1 - from; count > crowded && count < len(keys) {
				sortAlongCurve(items[from:at+1], place)
			}
			from = at + 1
		}
	}
}

// hilbert is a cell's position along the curve, without branches.
func hilbert(x, y uint32) (position uint32) {
	for bit := curveBits - 1; bit >= 0; bit-- {
		rx, ry := x>>bit&1, y>>bit&1
		position = position<<2 | (3 * rx) ^ ry
		lower := ry - 1 // all ones in the lower quadrants, which are turned
		flip := lower & -rx
		swap := (x ^ y) & lower
		x, y = x^flip^swap, y^flip^swap
	}
	return position
}

// sortByHighHalf is a stable radix sort.
func sortByHighHalf(keys []uint64) []uint64 {
	spare := make([]uint64, len(keys))
	for shift := 32; shift < 64; shift += 8 {
		var starts [257]int
		for _, key := range keys {
			starts[key>>shift&255+1]++
		}
		for digit := range 256 {
			starts[digit+1] += starts[digit]
		}
		for _, key := range keys {
			digit := key >> shift & 255
			spare[starts[digit]] = key
			starts[digit]++
		}
		keys, spare = spare, keys
	}
	return keys
}
