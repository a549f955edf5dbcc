package frame

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/scrpipe/scrpipe/gis"
)

// dissolve makes one row of those that share an id, and in a panel a period. Rows without an id stay as they are.
func (s *Source) dissolve(ctx context.Context) error {
	type identity struct {
		id      string
		ordinal int32
	}
	var firsts []int
	groupOf, others := map[identity]int{}, map[int][]int{}
	for row := range s.Rows {
		key := identity{id: keyAt(s.ID, row)}
		if s.clock != nil {
			key.ordinal = s.clock.ordinals[row]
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
		main := s.largest(parts)
		for _, c := range s.Columns {
			s.mergeCells(c, parts, main)
		}
		if s.Geometry != nil {
			s.Geometry[first] = mergeShapes(PickOr(s.Geometry, parts, nil))
		}
		if s.Z != nil {
			s.Z[first] = nil
		}
	}
	s.log.Note("input.dissolve made %d rows of %d", len(firsts), s.Rows)
	differing := slices.DeleteFunc(slices.Clone(s.Columns), func(c *gis.Column) bool { return s.of(c).unusable == "" })
	if len(differing) > 0 {
		s.log.Note("these are left empty where an area's parts differ in them: %s", namesOf(differing))
	}
	return s.takeRows(firsts)
}

// largest returns the row with the largest polygon, or -1.
func (s *Source) largest(rows []int) int {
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
func (s *Source) mergeCells(c *gis.Column, parts []int, main int) {
	if s.clock != nil && c == s.clock.column {
		return
	}
	chosen := -1
	for _, row := range parts {
		value := keyAt(c, row)
		switch {
		case value == "", value == "0" && main >= 0 && row != main && keyAt(c, main) != "":
		case chosen < 0:
			chosen = row
		case value != keyAt(c, chosen):
			if s.of(c).unusable == "" {
				s.edit(c).unusable = fmt.Sprintf("%s: %s is %.40s here and %.40s in another part of that id, "+
					"so input.dissolve has no one value for it; join it from a table with a row for each id",
					s.cell(c, row), c.Name, value, c.String(chosen))
			}
			setNull(c, parts[0])
			return
		}
	}
	if chosen >= 0 {
		copyCell(c, parts[0], chosen)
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
