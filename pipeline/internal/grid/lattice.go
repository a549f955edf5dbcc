package grid

import (
	"fmt"
	"math"

	"github.com/paulmach/orb"
)

// lattice is a tiling in units in which every corner has whole coordinates,
// so that neighbours share their corners to the last bit in any system.
type lattice struct {
	corners []orb.Point // of the cell at the origin, anticlockwise
	rowStep float64     // columns are 2 apart
	stagger float64     // the shift of odd rows
	height  float64     // of a unit, where the distance between centres is 1; a unit's width is ½
}

var lattices = map[string]lattice{
	"square":  {[]orb.Point{{1, -1}, {1, 1}, {-1, 1}, {-1, -1}}, 2, 0, 0.5},
	"hexagon": {[]orb.Point{{1, -1}, {1, 1}, {0, 2}, {-1, 1}, {-1, -1}, {0, -2}}, 3, 1, 0.5 / math.Sqrt(3)},
}

// index is a cell's column and row.
type index [2]int

// String counts cells from the middle of the grid, as in E12N7.
func (at index) String() string {
	part := func(n int, up, down string) string {
		if n < 0 {
			return fmt.Sprint(down, -n)
		}
		return fmt.Sprint(up, n)
	}
	return part(at[0], "E", "W") + part(at[1], "N", "S")
}

func (l lattice) cellArea() float64 { return 2 * l.rowStep }

// outline lists a cell's corners, without closing them.
func (l lattice) outline(at index) orb.Ring {
	x, y := 2*float64(at[0])+l.stagger*float64(at[1]&1), l.rowStep*float64(at[1])
	ring := make(orb.Ring, len(l.corners), len(l.corners)+1)
	for i, corner := range l.corners {
		ring[i] = orb.Point{x + corner[0], y + corner[1]}
	}
	return ring
}

// box is a rectangle around the cells from one to another.
func (l lattice) box(from, to index) orb.Ring {
	reach := l.rowStep - 1
	west, east := 2*float64(from[0])-1, 2*float64(to[0])+1+l.stagger
	south, north := l.rowStep*float64(from[1])-reach, l.rowStep*float64(to[1])+reach
	return orb.Ring{{west, south}, {east, south}, {east, north}, {west, north}}
}

// cover visits each cell that has a part inside some polygons, with that part's share of it, until visit returns
// false. It halves the cells again and again, and each half takes only its own part of the polygons.
func (l lattice) cover(polygons orb.MultiPolygon, visit func(at index, share float64) bool) {
	const rounding = 1e-9 // of a cell
	var rings []orb.Ring
	for _, polygon := range polygons {
		for i, ring := range polygon {
			if ring = ring.Clone(); (signedArea(ring) < 0) == (i == 0) {
				ring.Reverse()
			}
			rings = append(rings, ring)
		}
	}
	var descend func(rings []orb.Ring, from, to index) bool
	descend = func(rings []orb.Ring, from, to index) bool {
		window := l.box(from, to)
		if from == to {
			window = l.outline(from)
		}
		rings, area := clip(rings, window)
		switch share := area / l.cellArea(); {
		case share < rounding:
			return true
		case from == to && share > 1-rounding:
			return visit(from, 1)
		case from == to:
			return visit(from, share)
		}
		axis := 0
		if to[1]-from[1] > to[0]-from[0] {
			axis = 1
		}
		lowEnd, highStart := to, from
		lowEnd[axis] = (from[axis] + to[axis]) >> 1
		highStart[axis] = lowEnd[axis] + 1
		return descend(rings, from, lowEnd) && descend(rings, highStart, to)
	}
	near := func(p orb.Point, margin int) index {
		return index{int(math.Round(p[0]/2)) + margin, int(math.Round(p[1]/l.rowStep)) + margin}
	}
	if bound := polygons.Bound(); len(rings) > 0 {
		descend(rings, near(bound.Min, -1), near(bound.Max, 1))
	}
}

// clip cuts rings to a convex window (Sutherland and Hodgman, 1974). A ring that falls
// into pieces keeps edges of no width between them, which leave its area right.
func clip(rings []orb.Ring, window orb.Ring) (inside []orb.Ring, area float64) {
	for _, ring := range rings {
		for i, a := range window {
			ring = leftOf(a, window[(i+1)%len(window)], ring)
		}
		if len(ring) > 2 {
			inside, area = append(inside, ring), area+signedArea(ring)
		}
	}
	return inside, area
}

// leftOf returns the part of a ring on the left of the line from a through b.
func leftOf(a, b orb.Point, ring orb.Ring) orb.Ring {
	if len(ring) == 0 {
		return nil
	}
	kept, last := make(orb.Ring, 0, len(ring)+1), ring[len(ring)-1]
	before := cross(a, b, last)
	for _, p := range ring {
		side := cross(a, b, p)
		if before*side < 0 {
			along := before / (before - side)
			kept = append(kept, orb.Point{last[0] + along*(p[0]-last[0]), last[1] + along*(p[1]-last[1])})
		}
		if side >= 0 {
			kept = append(kept, p)
		}
		last, before = p, side
	}
	return kept
}

// cross is twice the area of a triangle, and negative if that runs clockwise.
func cross(a, b, c orb.Point) float64 { return (b[0]-a[0])*(c[1]-a[1]) - (b[1]-a[1])*(c[0]-a[0]) }

func signedArea(ring orb.Ring) (area float64) {
	for i := 2; i < len(ring); i++ {
		area += cross(ring[0], ring[i-1], ring[i]) / 2
	}
	return area
}
