package source

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
)

// dissolve makes one row of those that share an id, and in a panel a period. Rows without an id stay as they are.
func dissolve(ctx context.Context, s *sheet.Sheet) error {
	type identity struct {
		id      string
		ordinal int32
	}
	var firsts []int
	groupOf, others := map[identity]int{}, map[int][]int{}
	for row := range s.Rows {
		key := identity{id: cell.Key(s.ID, row)}
		if s.Clock != nil {
			key.ordinal = s.Clock.Ordinals[row]
		}
		if first, repeated := groupOf[key]; repeated && key.id != "" {
			others[first] = append(others[first], row)
		} else {
			groupOf[key], firsts = row, append(firsts, row)
		}
	}
	if len(firsts) == s.Rows {
		return nil
	}
	for _, first := range slices.Sorted(maps.Keys(others)) {
		if err := ctx.Err(); err != nil {
			return err
		}
		parts := append([]int{first}, others[first]...)
		main := largest(s, parts)
		for _, c := range s.Columns {
			mergeCells(s, c, parts, main)
		}
		if s.Geometry != nil {
			s.Geometry[first] = mergeShapes(cell.PickOr(s.Geometry, parts, nil))
		}
		if s.Z != nil {
			s.Z[first] = nil
		}
	}
	s.Log.Note("input.dissolve made %d rows of %d", len(firsts), s.Rows)
	differing := slices.DeleteFunc(slices.Clone(s.Columns), func(c *gis.Column) bool {
		return s.About(c).Unusable == ""
	})
	if len(differing) > 0 {
		s.Log.Note("these are left empty where an area's parts differ in them: %s", sheet.NamesOf(differing))
	}
	return s.TakeRows(firsts)
}

// largest returns the row with the largest polygon, or -1.
func largest(s *sheet.Sheet, rows []int) int {
	best, most := -1, 0.0
	for _, row := range rows {
		if s.Geometry == nil || s.Geometry[row] == nil {
			continue
		}
		if area := math.Abs(planar.Area(s.Geometry[row])); area > most {
			best, most = row, area
		}
	}
	return best
}

// mergeCells puts the value that the parts agree on in the first. Censuses that give an area's count to its
// main part write 0 on the islets, which is no disagreement. Whether other differing values should
// be summed or averaged cannot be told, so then the cell is left empty and the column cannot be used.
func mergeCells(s *sheet.Sheet, c *gis.Column, parts []int, main int) {
	if s.Clock != nil && c == s.Clock.Column {
		return
	}
	chosen := -1
	for _, row := range parts {
		value := cell.Key(c, row)
		switch {
		case value == "", value == "0" && main >= 0 && row != main && cell.Key(c, main) != "":
		case chosen < 0:
			chosen = row
		case value != cell.Key(c, chosen):
			if s.About(c).Unusable == "" {
				s.Edit(c).Unusable = fmt.Sprintf("%s: %s is %.40s here and %.40s in another part of that id, "+
					"so input.dissolve has no one value for it; join it from a table with a row for each id",
					s.Cell(c, row), c.Name, value, c.String(chosen))
			}
			cell.SetNull(c, parts[0])
			return
		}
	}
	if chosen >= 0 {
		cell.Copy(c, parts[0], chosen)
	}
}

// mergeShapes unites the parts of the highest dimension.
func mergeShapes(parts []orb.Geometry) orb.Geometry {
	parts = slices.DeleteFunc(parts, func(g orb.Geometry) bool { return g == nil })
	if len(parts) == 0 {
		return nil
	}
	if !slices.ContainsFunc(parts, func(g orb.Geometry) bool { return !orb.Equal(g, parts[0]) }) {
		return parts[0]
	}
	if orb.Collection(parts).Dimensions() == 2 {
		return gis.Dissolve(parts)
	}
	var lines orb.MultiLineString
	for _, part := range parts {
		switch part := part.(type) {
		case orb.LineString:
			lines = append(lines, part)
		case orb.MultiLineString:
			lines = append(lines, part...)
		}
	}
	if lines != nil {
		return lines
	}
	return pointsOf(orb.Collection(parts))
}

// pointsOf lists the points of a shape that has nothing else.
func pointsOf(g orb.Geometry) (points orb.MultiPoint) {
	switch g := g.(type) {
	case orb.Point:
		return orb.MultiPoint{g}
	case orb.MultiPoint:
		return g
	case orb.Collection:
		for _, part := range g {
			points = append(points, pointsOf(part)...)
		}
	}
	return points
}
