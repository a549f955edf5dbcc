package sheet

import (
	"math"
	"slices"
	"strings"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
)

// Nowhere is the position of a row that has none.
var Nowhere = orb.Point{math.NaN(), math.NaN()}

func IsPlaced(p orb.Point) bool { return !math.IsNaN(p[0]) }

// HasPolygons reports whether any row has one.
func HasPolygons(l *gis.Layer) bool {
	return slices.ContainsFunc(l.Geometry, func(g orb.Geometry) bool { return g != nil && g.Dimensions() == 2 })
}

// AreaColumn is the name of the polygons' true areas.
const AreaColumn = "$area_km2"

func IsArea(name string) bool { return strings.EqualFold(name, AreaColumn) }

// GroupRows numbers the places as they first come: by input.id, or else by the layer's row or position.
func (s *Sheet) GroupRows() (of []int32, count int) {
	type identity struct {
		id       string
		row      int
		position orb.Point
	}
	numbers := map[identity]int32{}
	of = make([]int32, s.Rows)
	for row := range of {
		var key identity
		switch {
		case s.ID != nil:
			key.id = cell.Key(s.ID, row)
		case s.Clock.Long:
			key.position = s.Positions[row]
		default:
			key.row = s.Home.Row(row)
		}
		if s.ID != nil && key.id == "" || !IsPlaced(key.position) {
			of[row] = -1
			continue
		}
		if _, seen := numbers[key]; !seen {
			numbers[key] = int32(len(numbers))
		}
		of[row] = numbers[key]
	}
	return of, len(numbers)
}
