package source

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/suspect"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// ReadClock reads the periods of a long table. With weeks, days that all fall on one weekday stand for theirs.
func ReadClock(s *sheet.Sheet, spec config.Timing, weeks bool) error {
	s.Timing = spec
	c, err := s.Column(s.Block+".time", spec.Time)
	if err != nil {
		return err
	}
	k, saved := &timeline.Clock{Column: c, Long: true}, s.Spec.SavedAxis
	for row, x := range c.Reals {
		if x > math.Floor(x) && x < 1e4 { // beyond, it may be a spreadsheet's day with its time
			return fault.Data.Errorf("%s: column %s: %v is neither a date nor a whole number; write a period as "+
				"2024-03 or 2024Q1",
				s.Cell(c, row), c.Name, x)
		}
	}
	var read *calendar.Column
	if saved == nil || saved.Unit != "" || spec.Per != "" || wholeNumbers(c) == nil {
		read, err = s.Dates(c)
	}
	if read == nil {
		return readNumbers(s, k, err)
	}
	unit := calendar.Unit(spec.Per)
	switch _, weekly := calendar.SharedWeekday(read.Dates); {
	case unit != "":
	case saved != nil && s.Block == "input" && saved.Unit != "":
		unit = saved.Unit // a few dates cannot show that they stand for longer periods
	default:
		if unit = calendar.Infer(read.Dates); unit == calendar.Day && weekly && weeks {
			unit = calendar.Week
		} else if err := s.Raise(suspect.OddDates(s, c, read.Dates, unit)); err != nil {
			return err
		}
		if read.UTC { // the zone could change what the dates stand for, too
			s.WarnOfUTC(c)
		}
	}
	k.Periods, k.Style = read.Periods(unit), read.Style
	if k.Ordinals, err = periodsOf(s, c, read, k.Periods); err != nil {
		return err
	}
	s.Clock = k
	return nil
}

// readNumbers takes periods as mere numbers, such as the waves of a survey, unless they are dates gone wrong.
func readNumbers(s *sheet.Sheet, k *timeline.Clock, notDates error) error {
	// Where this share of the rows are dates, the others are slips. Numbering seldom starts as high as the second.
	const mostly, usualStart = 0.8, 1000
	c := k.Column
	if k.Ordinals = wholeNumbers(c); notDates == nil {
		s.Clock = k
		return nil
	}
	if k.Ordinals == nil || s.Timing.Per != "" || s.DateReader(c).Share(s.Rows, s.DateTexts(c)) >= mostly {
		return notDates
	}
	if first, last := timeline.Span(k.Ordinals); first >= usualStart {
		s.Log.Warn(fmt.Sprintf("%s of %s runs from %d to %d, and is taken as mere numbers; if they are dates, write "+
			"them as 2024-03-15, or set %s.date_order for digits such as 15032024", c.Name, filepath.Base(s.Path),
			first, last,
			s.Block))
	}
	s.Clock = k
	return nil
}

// The zones' offsets from UTC, in days.
const farthestWest, farthestEast = -12.0 / 24, 14.0 / 24

// periodsOf gives the ordinal of the period that holds each date.
func periodsOf(s *sheet.Sheet, c *gis.Column, read *calendar.Column, periods calendar.Periods) ([]int32, error) {
	if s.Rows == 0 {
		return nil, fault.Data.Errorf("%s has no rows", s.Path)
	}
	if !slices.ContainsFunc(read.Dates, calendar.Date.Known) {
		return nil, fault.Data.Errorf("%s.time: %s is empty in every row of %s", s.Block, c.Name, s.Path)
	}
	ordinals, unsure := slices.Repeat([]int32{timeline.None}, len(read.Dates)), false
	for row, d := range read.Dates {
		if !d.Known() {
			continue
		}
		if periods.Unit.Finer(d.Unit) {
			return nil, fault.Data.Errorf("%s: column %s: %.40q is a whole %s, which does not say the %s",
				s.Cell(c, row), c.Name, c.String(row), d.Unit, periods.Unit)
		}
		ordinals[row] = int32(periods.Ordinal(d))
		if read.UTC && !unsure {
			west, east := calendar.AtDays(d.Days()+farthestWest), calendar.AtDays(d.Days()+farthestEast)
			unsure = periods.Ordinal(west) != periods.Ordinal(east)
		}
	}
	if unsure {
		s.WarnOfUTC(c)
	}
	return ordinals, nil
}

// checkAlignment asks for the start of the year or week, where a file's periods are to meet other dates.
func checkAlignment(s *sheet.Sheet, k *timeline.Clock, dates []calendar.Date, other calendar.Periods) error {
	file, style := filepath.Base(s.Path), k.Style
	weekday, weekly := calendar.SharedWeekday(dates)
	start := k.Start(0).Time().Weekday()
	switch years := other.Unit == calendar.Year && k.Unit == other.Unit; {
	case style.Financial && !years && !style.YearGiven:
		return s.Raise(&sheet.Suspicion{Grave: true,
			Text: fmt.Sprintf("%s of %s holds financial years, and nothing says when "+
				"they start; set input.year_start, as in april", k.Column.Name, file)})
	case style.Vague && !years && style.Periods(calendar.Year).Shift > 0:
		return s.Raise(&sheet.Suspicion{Grave: true,
			Text: fmt.Sprintf("%s of %s has years such as FY2024, which may be named "+
				"for their start or their end; write them as 2023/24", k.Column.Name, file)})
	case k.Unit == calendar.Week && weekly && weekday != start && (!style.WeekGiven || (weekday+1)%7 != start):
		s.Log.Warn(fmt.Sprintf("every date in %s of %s is a %s, and is put in %s; set input.week_start: %s if they "+
			"start their weeks, or %s if they end them", k.Column.Name, file, weekday, k.Describe(),
			strings.ToLower(weekday.String()), strings.ToLower(((weekday + 1) % 7).String())))
	}
	return nil
}

func wholeNumbers(c *gis.Column) []int32 {
	const largest = 1e9
	values, err := c.Numbers()
	if err != nil {
		return nil
	}
	numbers := make([]int32, len(values))
	for row, x := range values {
		switch {
		case math.IsNaN(x):
			numbers[row] = timeline.None
		case x != math.Floor(x) || math.Abs(x) > largest:
			return nil
		default:
			numbers[row] = int32(x)
		}
	}
	return numbers
}
