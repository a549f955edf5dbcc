package sheet

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
)

var (
	weekName    = regexp.MustCompile(`(?i)week|wk|woche|semaine|semana|settimana|mmwr|^kw$|週`)
	monthName   = regexp.MustCompile(`(?i)month|monat|mois|yyyymm|月`)
	quarterName = regexp.MustCompile(`(?i)quarter|qtr|quartal|trimestre|^y?q$|四半期`)
)

// DateReader gathers what the study, and a column's name, say of its dates. c may be nil.
func (s *Sheet) DateReader(c *gis.Column) calendar.Reader {
	r := calendar.Reader{Order: calendar.Order(cmp.Or(s.Timing.DateOrder, s.Spec.DateOrder))}
	r.Calendar, _ = s.Spec.Calendar() // the study file was checked
	if c == nil {
		return r
	}
	own, _ := s.Find(s.Timing.Time)
	if c == own {
		r.Per = calendar.Unit(s.Timing.Per)
	}
	// A layer to predict may have too few periods to show what they are.
	var saved calendar.Unit
	if axis := s.Spec.SavedAxis; c == own && axis != nil && s.Block == "input" && r.Per == "" {
		saved = axis.Unit
	}
	switch {
	case saved == calendar.Month || saved == calendar.Week:
		r.Parts = saved
	case weekName.MatchString(c.Name):
		r.Parts = calendar.Week
	case quarterName.MatchString(c.Name):
		r.Parts = calendar.Quarter
	case monthName.MatchString(c.Name):
		r.Parts = calendar.Month
	}
	return r
}

// DateTexts gives a column's cells as the calendar takes them. Rows that where leaves out may hold anything.
func (s *Sheet) DateTexts(c *gis.Column) func(row int) string {
	return func(row int) string {
		if !s.Kept(row) {
			return ""
		}
		if c.Kind == gis.Real && !c.IsNull(row) {
			return strconv.FormatFloat(c.Reals[row], 'f', -1, 64)
		}
		return strings.Trim(cell.Label(c, row), `"`)
	}
}

// Dates reads a column of dates, which the caller must not change.
func (s *Sheet) Dates(c *gis.Column) (*calendar.Column, error) {
	if known := s.dates[c]; known != nil {
		return known, nil
	}
	reader := s.DateReader(c)
	read, bad := reader.Read(s.Rows, s.DateTexts(c))
	if bad != nil {
		return nil, fault.Data.Errorf("%s: column %s: %w%s", s.Cell(c, bad.Row), c.Name, bad,
			s.adviseDate(c, reader, bad))
	}
	if note := read.Note(); note != "" {
		s.Log.Note("%s: %s is read as %s", s.Path, c.Name, note)
	}
	if read.MaybeQuarters {
		s.Log.Warn(fmt.Sprintf("%s of %s is read as months, and every year ends by its fourth; set %s.per to "+
			"quarter if they are quarters, and otherwise to month", c.Name, filepath.Base(s.Path), s.Block))
	}
	if read.Swapped >= 0 {
		s.Log.Warn(s.Brief(fmt.Sprintf("%s: %s has dates in two spellings, and none in that of %.40q has a day "+
			"above 12; a spreadsheet in another locale may have exchanged their days and months, so export the "+
			"column again "+
			"as text",
			s.Cell(c, read.Swapped), c.Name, c.String(read.Swapped))))
	}
	if s.Excluded == nil {
		s.dates[c] = read
	}
	return read, nil
}

// adviseDate names the key that settles a text. Only what is no date at all should go in na.
func (s *Sheet) adviseDate(c *gis.Column, reader calendar.Reader, bad *calendar.Error) string {
	block := s.About(c).Block
	switch bad.Cause {
	case calendar.TwoReadings, calendar.LoneOrder:
		return fmt.Sprintf("; set %s.date_order to dmy, mdy or ymd", s.Block)
	case calendar.OtherOrder:
		return fmt.Sprintf(" than %.40q at %s", c.String(bad.Against), s.Cell(c, bad.Against))
	case calendar.NoYear:
		return fmt.Sprintf("; write the year too, as in 2024-03-15, or if that number is the year, set "+
			"%s.date_order: ymd", s.Block)
	case calendar.NoSuchWeek:
		if reader.WeekGiven {
			return " " + reader.Periods(calendar.Week).Describe() + "; check input.week_start"
		}
		return " in ISO 8601; input.week_start: sunday reads MMWR weeks"
	case calendar.MaybeWeek:
		if reader.Parts == calendar.Month {
			return "; mend that cell"
		}
		return fmt.Sprintf("; mend that cell, or if the column holds years and weeks, set %s.per: week", s.Block)
	case calendar.OtherZone:
		return " in input.time_zone; write its offset instead, as in -05:00"
	case calendar.StraySerial:
		return "; the spreadsheet may have exchanged its day and month, so export the column again as text"
	}
	switch {
	case calendar.IsPlaceholder(bad.Text):
		return fmt.Sprintf("; if it stands for no date, list it in %s.na", block)
	case reader.Order != "":
		return fmt.Sprintf(" in the order %s, which %s.date_order gives", reader.Order, s.Block)
	case strings.Trim(bad.Text, "0123456789") == "" && len(bad.Text) > len("45366"):
		return fmt.Sprintf("; write it as 2024-03-15, or set %s.date_order for digits such as 15032024", s.Block)
	}
	return "; write it as 2024-03-15 or 2024-03-15 14:30"
}

// WarnOfUTC says that a column's dates and hours may not be the local ones.
func (s *Sheet) WarnOfUTC(c *gis.Column) {
	s.Log.Warn(fmt.Sprintf("the times in %s of %s are UTC, and local dates and hours may differ; "+
		"set input.time_zone, as in America/Chicago, or to UTC if that is meant", c.Name,
		filepath.Base(s.About(c).Origin.File.Path)))
}

// ForgetDates drops the dates that were read, once the rows have changed.
func (s *Sheet) ForgetDates() { clear(s.dates) }
