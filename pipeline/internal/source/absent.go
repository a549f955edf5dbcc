package source

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
	"github.com/scrpipe/scrpipe/pipeline/internal/expression"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/formula"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// fillAbsent gives 0 to the rows that found none in a table with absent: zero. Beyond the table's periods nothing
// is on record. A column that describes a place or a period, and is not the response, keeps its value instead.
func (s *Source) fillAbsent(t *joined, matches []int, added []*gis.Column, keys *gis.Column) {
	rows := s.RowsWhere(func(row int) bool { return matches[row] < 0 && t.covers(s.Sheet, row) })
	if len(rows) == 0 {
		return
	}
	groups := []func(row int) string{func(row int) string { return cell.Key(keys, row) }}
	if t.Clock != nil {
		groups = append(groups, func(row int) string { return strconv.Itoa(int(s.Clock.Ordinals[row])) })
	}
	var zeroed []*gis.Column
columns:
	for _, c := range added {
		for k := 0; t.Clock != nil && k < len(groups) && !s.explains(c.Name); k++ {
			if carry(c, matches, rows, groups[k]) {
				continue columns
			}
		}
		if s.IsFactor(c) || c.Kind != gis.Integer && c.Kind != gis.Real && c.Kind != gis.Text {
			continue
		}
		for _, row := range rows {
			cell.SetNumber(c, row, 0)
		}
		zeroed = append(zeroed, c)
	}
	s.Log.Note("%s lacks %s, which have 0 for %s", t.entry.Path, readable.Plural(len(rows), "row"),
		cmp.Or(sheet.NamesOf(zeroed), "no column"))
}

// covers reports whether a row of the layer is within the table's periods.
func (t *joined) covers(s *sheet.Sheet, row int) bool {
	if t.Clock == nil {
		return true
	}
	ordinal := s.Clock.Ordinals[row]
	return ordinal != timeline.None && t.record.Holds(s.Clock.Holder(t.Clock.Periods, ordinal))
}

// carry copies a column's values into some rows if it is constant within each group, and differs between groups.
func carry(c *gis.Column, matches, rows []int, group func(row int) string) bool {
	firsts, values, repeats := map[string]int{}, map[string]bool{}, 0
	for row, match := range matches {
		if match < 0 {
			continue
		}
		first, seen := firsts[group(row)]
		if !seen {
			firsts[group(row)], values[cell.Key(c, row)] = row, true
		} else if repeats++; cell.Key(c, row) != cell.Key(c, first) {
			return false
		}
	}
	if repeats < len(firsts)/2 || repeats == 0 || len(values) < 2 && c.Texts == nil {
		return false
	}
	for _, row := range rows {
		if first, seen := firsts[group(row)]; seen {
			cell.Copy(c, row, first)
		}
	}
	return true
}

// explains reports whether the study's response reads a column.
func (s *Source) explains(name string) bool {
	names := []string{s.Spec.Response}
	if e, err := expression.Parse(s.Spec.Response); err == nil {
		names = append(names, e.Columns()...)
	}
	return slices.ContainsFunc(append(formula.Bases(s.Sheet, names), names...), func(read string) bool {
		return strings.EqualFold(read, name)
	})
}

// spreadOverRecord gives each place a row for every period of a table, and returns the table's row for each.
func (s *Source) spreadOverRecord(t *joined, groups []int) ([]int, error) {
	step := max(timeline.Step(slices.DeleteFunc(slices.Clone(t.Clock.Ordinals), func(o int32) bool {
		return !t.record.Holds(o)
	})), 1)
	// Whole periods may have no row, so that only years and plain numbers show a longer step, or weeks among days.
	if !t.Clock.Numeric() && (t.Clock.Unit != calendar.Day || step%7 != 0) {
		step = 1
	}
	inRecord := timeline.NewHistogram(t.Clock.Ordinals).Within(t.record)
	first := int(t.record.First)
	if len(inRecord) > 0 {
		first += int(inRecord[0].Ordinal-t.record.First) % step
	}
	rows, err := spreadOverPeriods(s.Sheet, t.Clock.Column.Name, t.Clock.Periods, first,
		(int(t.record.Last)-first)/step+1, step)
	if err != nil {
		return nil, err
	}
	if s.Clock.Column.Texts != nil {
		s.Clock.Style = t.Clock.Style
	}
	return matchPeriods(s.Sheet, t, cell.PickOr(groups, rows, -1))
}
