package frame

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/paulmach/orb"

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
		for _, c := range s.Columns {
			s.mergeCells(c, first, others[first])
		}
		if s.Geometry != nil {
			s.Geometry[first] = mergeShapes(PickOr(s.Geometry, append([]int{first}, others[first]...), nil))
		}
		if s.Z != nil {
			s.Z[first] = nil
		}
	}
	s.log.Note("input.dissolve made %d rows of %d", len(firsts), s.Rows)
	return s.takeRows(firsts)
}

// mergeCells keeps the value that the parts agree on. Whether differing values should be
// summed or averaged cannot be told, so then the cell is left empty and the column cannot be used.
func (s *Source) mergeCells(c *gis.Column, first int, others []int) {
	for _, row := range others {
		switch {
		case keyAt(c, row) == "" || keyAt(c, row) == keyAt(c, first):
		case s.clock != nil && c == s.clock.column:
		case keyAt(c, first) == "":
			copyCell(c, first, row)
		default:
			if s.of(c).unusable == "" {
				s.edit(c).unusable = fmt.Sprintf("%s: %s is %.40s here and %.40s in another part of that id, so input.dissolve "+
					"has no one value for it; join it from a table with a row for each id",
					s.cell(c, row), c.Name, c.String(row), c.String(first))
				s.log.Note("input.dissolve leaves %s empty where the parts of an area differ in it", c.Name)
			}
			setNull(c, first)
			return
		}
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
