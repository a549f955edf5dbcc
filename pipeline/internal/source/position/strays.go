package position

import (
	"fmt"
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/pipeline/internal/expression"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
)

// The reasons to take a position away.
var (
	impossible  = &expression.Gap{Why: "the position is not on the earth"}
	placeholder = &expression.Gap{Why: "the position is 0 or a code for no data, far from all others"}
	swapped     = &expression.Gap{Why: "the position's x and y are swapped"}
)

// mostlyDegrees reports positions that are degrees, a few faulty ones aside. Plain x and y that run on
// past the edge of the range are not.
func mostlyDegrees(points []orb.Point) bool {
	const pole, margin = 90, 5
	fitting, others := 0, 0
	nearEdge, pastEdge := false, false
	for _, p := range points {
		switch {
		case !sheet.IsPlaced(p), p == orb.Point{}:
		case gis.InDegrees(p):
			fitting++
			nearEdge = nearEdge || math.Abs(p[1]) > pole-margin
		default:
			others++
			pastEdge = pastEdge || math.Abs(p[1]) < pole+2*margin
		}
	}
	return others == 0 || fitting > others && (!nearEdge || !pastEdge)
}

func unplace(s *sheet.Sheet, row int, why *expression.Gap) {
	if s.Unplaced == nil {
		s.Unplaced = make([]*expression.Gap, s.Rows)
	}
	s.Positions[row], s.Unplaced[row] = sheet.Nowhere, why
}

// dropStrays takes away the positions that a failed geocoder or a slip gave. Only points are judged by their company.
func dropStrays(s *sheet.Sheet, points bool) {
	// No map of the earth reaches this far, in metres or in feet.
	const beyondAnyMap = 1e9
	for row, p := range s.Positions {
		switch {
		case !sheet.IsPlaced(p) || !s.Placed.Known():
		case s.Placed.Geographic() && !gis.InDegrees(p) && gis.InDegrees(orb.Point{p[1], p[0]}):
			unplace(s, row, swapped)
		case s.Placed.Geographic() && !gis.InDegrees(p), math.Abs(p[0])+math.Abs(p[1]) > beyondAnyMap:
			unplace(s, row, impossible)
		}
	}
	if points && s.Placed.Known() {
		dropSwapped(s)
	}
	if points {
		dropPlaceholders(s)
	}
}

// farAway is the least distance at which a position is ever called a stray: some hundred kilometres.
func farAway(s *sheet.Sheet) float64 {
	const degrees, metresOrFeet = 3, 1e5
	switch {
	case s.Placed.Geographic():
		return degrees
	case s.Placed.Known():
		return metresOrFeet
	}
	return 0
}

func isPlaceholder(x float64) bool { return x == 0 || cell.IsCode(x) }

// dropPlaceholders finds (0, 0), (-1, -1), (99999, 99999) and the like, and points with one such coordinate.
func dropPlaceholders(s *sheet.Sheet) {
	// Distances are in diagonals of the other points' bounding box. Among few points, or with
	// one sound coordinate, only the larger distance is evidence.
	const company, apart, farApart = 8, 1.5, 5
	suspects, others := map[orb.Point]bool{}, 0
	var box orb.Bound
	for _, p := range s.Positions {
		switch {
		case !sheet.IsPlaced(p):
		case isPlaceholder(p[0]) || isPlaceholder(p[1]):
			suspects[p] = true
		case others == 0:
			box, others = p.Bound(), 1
		default:
			box, others = box.Extend(p), others+1
		}
	}
	diagonal := planar.Distance(box.Min, box.Max)
	if diagonal == 0 || len(suspects) == 0 || others < company && !s.Placed.Known() {
		return
	}
	var onAxis [2]bool
	for p := range suspects {
		nearest := orb.Point{min(max(p[0], box.Min[0]), box.Max[0]), min(max(p[1], box.Min[1]), box.Max[1])}
		reach := float64(farApart)
		if others >= company && isPlaceholder(p[0]) && isPlaceholder(p[1]) {
			reach = apart
		}
		suspects[p] = planar.Distance(p, nearest) > max(reach*diagonal, farAway(s))
		onAxis[0], onAxis[1] = onAxis[0] || p[0] == 0 && p[1] != 0, onAxis[1] || p[1] == 0 && p[0] != 0
	}
	// On the earth, the origin is in the sea. Only a grid has a true point there that is far from all others.
	_, used := suspects[orb.Point{}]
	grid := onAxis[0] && onAxis[1]
	if used && s.Placed.Known() && others >= company && !grid {
		suspects[orb.Point{}] = !slices.ContainsFunc(s.Positions, func(p orb.Point) bool {
			return (!isPlaceholder(p[0]) || !isPlaceholder(p[1])) && math.Hypot(p[0], p[1]) < farAway(s)
		})
	}
	for row, p := range s.Positions {
		if (isPlaceholder(p[0]) || isPlaceholder(p[1])) && suspects[p] {
			unplace(s, row, placeholder)
		}
	}
}

// dropSwapped finds a minority of points that lie far from the middle, and would lie near it with x and y exchanged.
func dropSwapped(s *sheet.Sheet) {
	// Far is this many times the median distance from the middle, and near is that many times nearer.
	const company, far, nearer = 5, 8, 5
	low, high := orb.Point{math.Inf(1), math.Inf(1)}, orb.Point{math.Inf(-1), math.Inf(-1)}
	for _, p := range s.Positions {
		if sheet.IsPlaced(p) {
			low = orb.Point{min(low[0], p[0]), min(low[1], p[1])}
			high = orb.Point{max(high[0], p[0]), max(high[1], p[1])}
		}
	}
	if high[0] < low[1] || high[1] < low[0] {
		return // the bounding box holds no point together with its mirror image
	}
	placed := slices.DeleteFunc(slices.Clone(s.Positions), func(p orb.Point) bool { return !sheet.IsPlaced(p) })
	if len(placed) < company {
		return
	}
	values := make([]float64, len(placed))
	median := func(of func(orb.Point) float64) float64 {
		for i, p := range placed {
			values[i] = of(p)
		}
		slices.Sort(values)
		return values[len(values)/2]
	}
	middle := orb.Point{median(orb.Point.X), median(orb.Point.Y)}
	reach := max(far*median(func(p orb.Point) float64 { return planar.Distance(p, middle) }), farAway(s))
	rows := s.RowsWhere(func(row int) bool {
		p := s.Positions[row]
		distance := planar.Distance(p, middle)
		return distance > reach && planar.Distance(orb.Point{p[1], p[0]}, middle) < distance/nearer
	})
	for _, row := range rows {
		unplace(s, row, swapped)
	}
}

// DescribeStrays words how many positions were taken away, or returns "".
func DescribeStrays(s *sheet.Sheet) string {
	if s.Unplaced == nil {
		return ""
	}
	rows := s.RowsWhere(func(row int) bool { return s.Unplaced[row] != nil })
	if len(rows) == 0 {
		return ""
	}
	return s.Brief(fmt.Sprintf("%s: %s (%s in all)",
		Cell(s, rows[0]), s.Unplaced[rows[0]].Why, readable.Plural(len(rows), "faulty position")))
}
