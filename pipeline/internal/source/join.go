package source

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// keysShown is how many unmatched keys a report lists.
const keysShown = 5

// Join tells how a table matched the layer, as the summary does.
type Join struct {
	Path, Key, LayerKey        string
	Matched, Unmatched, Unused int
	UnmatchedKeys, UnusedKeys  []string
}

// join adds a table's columns to the layer.
func (s *Source) join(t *joined) error {
	layerKeys, err := s.Column("input.join.layer_key", cmp.Or(t.entry.LayerKey, t.entry.Key))
	if err != nil {
		return err
	}
	matches := cell.MatchKeys(layerKeys, t.keys)
	makesPanel := t.Clock != nil && s.Clock == nil
	switch {
	case makesPanel && t.entry.Absent == "zero":
		matches, err = s.spreadOverRecord(t, matches)
		makesPanel = false
	case makesPanel:
		matches, err = spreadOverTable(s.Sheet, t, matches)
	case t.Clock != nil:
		if err = s.align(t); err == nil {
			matches, err = matchPeriods(s.Sheet, t, matches)
		}
	default:
		for row, group := range matches {
			if group >= 0 {
				matches[row] = t.rows[group][0]
			}
		}
	}
	if err != nil {
		return err
	}
	if err := s.reportJoin(t, matches, layerKeys); err != nil {
		return err
	}
	from := &sheet.Origin{File: t.Home.File, Rows: matches, Parts: t.Home.Parts}
	if t.Home.Rows != nil {
		from.Rows = cell.PickOr(t.Home.Rows, matches, -1)
	}
	var added []*gis.Column
	for _, c := range t.Columns {
		isTime := t.Clock != nil && c == t.Clock.Column
		if c == t.key && strings.EqualFold(c.Name, layerKeys.Name) || isTime && !makesPanel && s.Named(c.Name) != nil {
			continue
		}
		picked, known := cell.PickRows(c, matches), t.About(c)
		known.Origin, known.Timed = from, t.Clock != nil
		picked = addJoined(s.Sheet, picked, known, t.Layer)
		if isTime && makesPanel {
			s.Clock = &timeline.Clock{Axis: t.Clock.Axis, Column: picked, Style: t.Clock.Style}
			s.Clock.Ordinals = cell.PickOr(t.Clock.Ordinals, matches, timeline.None)
		}
		if !isTime && c != t.key && s.About(picked).Origin == from {
			added = append(added, picked)
		}
	}
	if t.entry.Absent == "zero" {
		s.fillAbsent(t, matches, added, layerKeys)
	}
	s.Log.Done("join", "joined %s to %d of %d rows", t.entry.Path, s.Joins[len(s.Joins)-1].Matched, s.Rows)
	return nil
}

// align settles where a table's years begin, and checks that its periods and the panel's can meet.
func (s *Source) align(t *joined) error {
	own, theirs := s.Clock, t.Clock
	if own.Unit == "" || theirs.Unit == "" {
		return nil
	}
	read, err := t.Dates(theirs.Column)
	if err != nil {
		return err
	}
	s.financial = s.financial || read.Financial
	// Plain years are the calendar's, as are those dated by a day that neither starts nor ends a financial one.
	if theirs.Unit == calendar.Year && own.Unit != theirs.Unit && !read.Financial && t.entry.Per == "" {
		month := int(read.Dates[slices.IndexFunc(read.Dates, calendar.Date.Known)].Time().Month())
		if read.Written().Unit == calendar.Year || month != theirs.Shift && month != theirs.Shift+1 {
			theirs.Shift = 0
			if theirs.Ordinals, err = periodsOf(t.Sheet, theirs.Column, read, theirs.Periods); err != nil {
				return err
			}
		}
	}
	if theirs.Unit == calendar.Week && own.Unit == theirs.Unit && own.Long {
		// Two tables that date their weeks alike meet, wherever a week is taken to start.
		if dates, err := s.Dates(own.Column); err == nil {
			a, datedOwn := calendar.SharedWeekday(dates.Dates)
			if b, dated := calendar.SharedWeekday(read.Dates); dated && datedOwn && a == b {
				return nil
			}
		}
	}
	return checkAlignment(t.Sheet, theirs, read.Dates, own.Periods)
}

// spreadOverTable gives each place a row for each of its rows in the table, and returns those.
func spreadOverTable(s *sheet.Sheet, t *joined, groups []int) (matches []int, err error) {
	var rows []int
	for row, group := range groups {
		periods := []int{-1}
		if group >= 0 && len(t.rows[group]) > 0 {
			periods = t.rows[group]
		}
		if err := gis.CheckSize(len(rows)+len(periods), len(s.Columns)); err != nil {
			return nil, fault.Data.Errorf("%s joined to %s: %w", t.Path, s.Path, err)
		}
		rows, matches = append(rows, slices.Repeat([]int{row}, len(periods))...), append(matches, periods...)
	}
	return matches, s.TakeRows(rows)
}

// matchPeriods finds the table's row for each row of a panel. A yearly table serves each month of its year.
func matchPeriods(s *sheet.Sheet, t *joined, groups []int) (matches []int, err error) {
	own, theirs := s.Clock, t.Clock
	if (own.Unit == "") != (theirs.Unit == "") || theirs.Unit.Finer(own.Unit) {
		return nil, fault.Data.Errorf("the periods of %s are %s, and cannot be joined to the panel's %s; "+
			"list the table with the shortest periods first", t.Path, theirs.Describe(), own.Describe())
	}
	if own.Unit == theirs.Unit && !own.Long {
		if groups, err = addLaterPeriods(s, t, groups); err != nil {
			return nil, err
		}
	}
	matches = slices.Repeat([]int{-1}, s.Rows)
	for row, group := range groups {
		want := own.Ordinals[row]
		if group < 0 || want == timeline.None {
			continue
		}
		want = own.Holder(theirs.Periods, want)
		at, found := slices.BinarySearchFunc(t.rows[group], want, func(row int, want int32) int {
			return cmp.Compare(theirs.Ordinals[row], want)
		})
		if found {
			matches[row] = t.rows[group][at]
		}
	}
	return matches, nil
}

// addLaterPeriods gives the places rows for the table's periods after the panel's last, such as next year's covariates.
func addLaterPeriods(s *sheet.Sheet, t *joined, groups []int) ([]int, error) {
	last := slices.Max(s.Clock.Ordinals)
	var rows []int
	later := map[int]int32{}
	for row, group := range groups {
		rows = append(rows, row)
		if group < 0 || row+1 < s.Rows && s.Home.Row(row+1) == s.Home.Row(row) {
			continue
		}
		for _, theirs := range t.rows[group] {
			if ordinal := t.Clock.Ordinals[theirs]; ordinal > last {
				later[len(rows)], rows = ordinal, append(rows, row)
			}
		}
	}
	if len(later) == 0 {
		return groups, nil
	}
	if err := s.TakeRows(rows); err != nil {
		return nil, err
	}
	timed := slices.DeleteFunc(slices.Clone(s.Columns), func(c *gis.Column) bool { return !s.About(c).Timed })
	for row, ordinal := range later {
		for _, c := range timed {
			cell.SetNull(c, row)
		}
		s.Clock.Set(row, ordinal)
	}
	return cell.PickOr(groups, rows, -1), nil
}

func (s *Source) reportJoin(t *joined, matches []int, layerKeys *gis.Column) error {
	report := Join{Path: t.entry.Path.String(), Key: t.key.Name, LayerKey: layerKeys.Name}
	show := func(keys *[]string, of *sheet.Sheet, c *gis.Column, row int) {
		if len(*keys) == keysShown {
			return
		}
		key := c.String(row)
		if t.Clock != nil && s.Clock != nil && of.Clock.Ordinals[row] != timeline.None {
			key += " in " + of.Clock.Label(row)
		}
		if t.Clock == nil && s.Clock == nil || !slices.Contains(*keys, key) {
			*keys = append(*keys, key)
		}
	}
	used := make([]bool, t.Rows)
	for row, match := range matches {
		if match >= 0 {
			report.Matched, used[match] = report.Matched+1, true
		} else if !s.Clock.IsAhead(row) && (t.entry.Absent != "zero" || !t.covers(s.Sheet, row)) {
			report.Unmatched++
			show(&report.UnmatchedKeys, s.Sheet, layerKeys, row)
		}
	}
	// A table may well cover more time than the panel.
	due := func(int) bool { return true }
	if s.Clock != nil && t.Clock != nil && report.Matched > 0 {
		due = s.Clock.Overlaps(t.Clock)
	}
	for _, row := range t.RowsWhere(func(row int) bool { return !used[row] && due(row) }) {
		report.Unused++
		show(&report.UnusedKeys, t.Sheet, t.key, row)
	}
	if report.Matched == 0 {
		return fault.Data.Errorf("no key of %s matches the layer: its %s has %q, and the layer's %s has %q",
			t.Path, t.key.Name, report.UnusedKeys, layerKeys.Name, report.UnmatchedKeys)
	}
	if report.Unmatched > 0 {
		s.Log.Warn(fmt.Sprintf("%d of the layer's %d rows have no match in %s, such as %q",
			report.Unmatched, s.Rows, report.Path, report.UnmatchedKeys))
	}
	if report.Unused > 0 {
		s.Log.Warn(fmt.Sprintf("%d rows of %s match no row of the layer, such as %q",
			report.Unused, report.Path, report.UnusedKeys))
	}
	s.Joins = append(s.Joins, report)
	return nil
}

// addJoined adds a column, and returns the one that holds its values. If the layer has one of that name
// with other values, both are kept, and the study may not use the bare name.
func addJoined(s *sheet.Sheet, c *gis.Column, known sheet.Facts, table *gis.Layer) *gis.Column {
	if own := s.Named(c.Name); own != nil {
		same := true
		for row, match := range known.Origin.Rows {
			same = same && (match < 0 || cell.LooseKey(own.String(row)) == cell.LooseKey(c.String(row)))
		}
		if same {
			return own
		}
		c.Name = s.FreeName(c.Name + "_" + table.Name)
		s.Edit(own).Unusable = fmt.Sprintf("both %s and %s have a column %s, with different values; "+
			"name %s for the joined one, or rename it in its file to use the layer's",
			s.Path, table.Path, own.Name, c.Name)
		s.Log.Warn(fmt.Sprintf("the layer already has a column %s, so the joined one is called %s", own.Name, c.Name))
	}
	s.Columns, s.Facts[c] = append(s.Columns, c), &known
	return c
}
