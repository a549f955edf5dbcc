// Package lattice builds a multiresolution basis for surfaces over the map:
//
//	u(s) = Σ_l Σ_j c_lj B_lj(s),   c_lj ~ N(0, v_l),
//
// where level l has quadratic B-splines on a grid of 2^l by 2^l cells. As in LatticeKrig (Nychka and
// others, 2015), the variances v_l are the surface's spectrum, and so set its range and its
// smoothness. A cell is refined only where it holds enough places, so towns get more detail than fields.
package lattice

import (
	"cmp"
	"slices"
)

// span is the number of cells that a quadratic B-spline covers along an axis.
const span = 3

// leastCrowd is the fewest places in a cell that is refined. Finer functions
// would hold about one row each, which the noise already does.
const leastCrowd = 5

// knot names a function by its level and its last cell.
type knot struct {
	level int
	at    site
}

// Basis is the functions that some places can inform, by falling number of places around them.
// Any first part of the list is itself a basis, with less detail.
type Basis struct {
	frame  Frame
	levels []int32
	index  map[knot]int32
}

// NewBasis returns at most limit functions.
func NewBasis(frame Frame, points [][3]float64, limit int) *Basis {
	type function struct {
		knot
		crowd int
	}
	places := distinct(frame.sites(points))
	var functions []function
	crowded := [][]site{places}
	for level := 0; level <= depth && len(crowded) > 0; level++ {
		known := map[site]int{}
		var next [][]site
		for _, parent := range crowded {
			for _, members := range cells(parent, level) {
				cell := members[0].cell(level)
				for k := range uint32(span * span) {
					at := site{cell[0] + k/span, cell[1] + k%span}
					if _, found := known[at]; !found {
						known[at] = len(functions)
						functions = append(functions, function{knot: knot{level, at}})
					}
					functions[known[at]].crowd = max(functions[known[at]].crowd, len(parent))
				}
				next = append(next, members)
			}
		}
		slices.SortStableFunc(functions, func(a, b function) int { return cmp.Compare(b.crowd, a.crowd) })
		functions = functions[:min(len(functions), limit)]
		least := leastCrowd
		if len(functions) == limit {
			least = max(least, functions[limit-1].crowd+1)
		}
		crowded = slices.DeleteFunc(next, func(members []site) bool { return len(members) < least })
	}
	b := &Basis{frame: frame, index: make(map[knot]int32, len(functions))}
	for j, f := range functions {
		b.index[f.knot], b.levels = int32(j), append(b.levels, int32(f.level))
	}
	return b
}

// Levels gives each function's level.
func (b *Basis) Levels() []int32 { return b.levels }

// distinct returns the different sites, along Morton's curve.
func distinct(sites []site) []site {
	var places []site
	for _, row := range mortonOrder(sites) {
		places = append(places, sites[row])
	}
	return slices.Compact(places)
}

func mortonOrder(sites []site) []int32 {
	type entry struct {
		code uint64
		row  int32
	}
	entries := make([]entry, len(sites))
	for row, s := range sites {
		entries[row] = entry{s.code(), int32(row)}
	}
	slices.SortFunc(entries, func(a, b entry) int {
		if a.code != b.code {
			return cmp.Compare(a.code, b.code)
		}
		return cmp.Compare(a.row, b.row)
	})
	order := make([]int32, len(sites))
	for at, e := range entries {
		order[at] = e.row
	}
	return order
}

// cells divides sites along Morton's curve by their cell at a level.
func cells(sites []site, level int) (runs [][]site) {
	for len(sites) > 0 {
		length := 1
		for length < len(sites) && sites[length].cell(level) == sites[0].cell(level) {
			length++
		}
		runs, sites = append(runs, sites[:length]), sites[length:]
	}
	return runs
}
