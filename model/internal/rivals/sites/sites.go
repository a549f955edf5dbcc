// Package sites merges the rows that share a position, so that a method treats
// them alike whatever their order, and links the positions by their minimum spanning tree.
package sites

import "github.com/scrpipe/scrpipe/neighbor"

// Sites are the distinct positions of a layer, in Hilbert order.
type Sites struct {
	Space *neighbor.Space
	Of    []int32 // each row's site
	Rows  []int32 // the number of rows at each site
}

// Merge finds the distinct positions.
func Merge(space *neighbor.Space) Sites {
	s := Sites{Of: make([]int32, space.Len())}
	points, known := space.Cartesian(), make(map[[3]float64]int32, space.Len())
	var firstRows []int
	for _, row := range space.Order() {
		site, seen := known[points[row]]
		if !seen {
			site = int32(len(firstRows))
			known[points[row]] = site
			firstRows, s.Rows = append(firstRows, row), append(s.Rows, 0)
		}
		s.Of[row] = site
		s.Rows[site]++
	}
	s.Space = space.Subset(firstRows)
	return s
}

// Spread returns at most the given number of rows, evenly spread over the map.
func Spread(space *neighbor.Space, most int) []int {
	order := space.Order()
	rows := make([]int, min(most, len(order)))
	for k := range rows {
		rows[k] = order[k*len(order)/len(rows)]
	}
	return rows
}

// SquaredDistance is the squared length of the straight line between two Cartesian positions.
func SquaredDistance(a, b [3]float64) float64 {
	x, y, z := a[0]-b[0], a[1]-b[1], a[2]-b[2]
	return x*x + y*y + z*z
}
