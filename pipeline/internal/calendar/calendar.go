// Package calendar reads dates as people write them, and counts years, quarters, months, weeks and days.
// A text is understood whole, or refused.
package calendar

import (
	"fmt"
	"strings"
	"time"
	_ "time/tzdata" // Windows has no zone database
)

// Calendar is where a study's days, weeks and years begin.
// The zero value has ISO weeks, years from January and no zone.
type Calendar struct {
	Zone *time.Location // nil leaves an instant as it is written
	// WeekGiven and YearGiven tell a study's choice from the default.
	WeekGiven, YearGiven bool

	daysAfterMonday, monthsAfterJanuary int
}

// New takes the values of time_zone, week_start and year_start, of which any may be empty.
func New(zone, weekStart, yearStart string) (c Calendar, err error) {
	for days := range 7 {
		if strings.EqualFold(weekStart, weekdayAfterMonday(days).String()) {
			c.daysAfterMonday, c.WeekGiven = days, true
		}
	}
	for months := range 12 {
		if strings.EqualFold(yearStart, time.Month(months+1).String()) {
			c.monthsAfterJanuary, c.YearGiven = months, true
		}
	}
	if zone == "" {
		return c, nil
	}
	if seconds, rest, ok := leadingOffset(strings.TrimPrefix(zone, "UTC")); ok && rest == "" {
		c.Zone = time.FixedZone(zone, seconds)
		return c, nil
	}
	// Local would make a study depend on the machine that runs it.
	if c.Zone, err = time.LoadLocation(zone); err != nil || strings.HasPrefix(strings.ToLower(zone), "local") {
		return c, fmt.Errorf("%.40q is no time zone; write one as America/Chicago, UTC or +09:00", zone)
	}
	return c, nil
}

func weekdayAfterMonday(days int) time.Weekday { return time.Weekday((days + 1) % 7) }

// Periods returns the calendar's periods of one length.
func (c Calendar) Periods(unit Unit) Periods {
	switch unit {
	case Week:
		return Periods{unit, c.daysAfterMonday}
	case Year:
		return Periods{unit, c.monthsAfterJanuary}
	}
	return Periods{Unit: unit}
}
