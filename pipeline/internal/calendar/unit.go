package calendar

import (
	"fmt"
	"slices"
	"strconv"
)

// Unit is the length of a period.
type Unit string

// The units. Weeks are those of ISO 8601, which start on Monday.
const (
	Year    Unit = "year"
	Quarter Unit = "quarter"
	Month   Unit = "month"
	Week    Unit = "week"
	Day     Unit = "day"
)

var finestFirst = []Unit{Day, Week, Month, Quarter, Year}

// Finer reports whether the unit's periods are shorter than another's.
func (u Unit) Finer(other Unit) bool {
	return slices.Index(finestFirst, u) < slices.Index(finestFirst, other)
}

// daysAfterMonday is the weekday of 1970-01-01.
const daysAfterMonday = 3

// Ordinal numbers the period that holds a date, so that the next period has the next number.
func (u Unit) Ordinal(d Date) int {
	switch u {
	case Day:
		return int(d.Day)
	case Week:
		days := int(d.Day) + daysAfterMonday
		return (days - (days%7+7)%7) / 7
	}
	year, month, _ := d.Time().Date()
	return (12*year + int(month) - 1) / u.months()
}

func (u Unit) months() int {
	switch u {
	case Year:
		return 12
	case Quarter:
		return 3
	}
	return 1
}

// PerYear is the mean number of periods in a year, or 0 with no unit.
func (u Unit) PerYear() float64 {
	const days = 365.2425
	return map[Unit]float64{Day: days, Week: days / 7, Month: 12, Quarter: 4, Year: 1}[u]
}

// Start is the first day of the period with an ordinal.
func (u Unit) Start(ordinal int) Date {
	switch u {
	case Day:
		return Date{Day: int32(ordinal), Unit: u}
	case Week:
		return Date{Day: int32(7*ordinal - daysAfterMonday), Unit: u}
	}
	months := ordinal * u.months()
	d, _ := newDate(months/12, months%12+1, 1, u)
	return d
}

// Label names the period with an ordinal in a form that [Read] takes. With no unit, it is the number itself.
func (u Unit) Label(ordinal int) string {
	switch u {
	case Quarter:
		return fmt.Sprintf("%04d-Q%d", ordinal/4, ordinal%4+1)
	case Month:
		return fmt.Sprintf("%04d-%02d", ordinal/12, ordinal%12+1)
	case Week:
		year, week := u.Start(ordinal).Time().ISOWeek()
		return fmt.Sprintf("%04d-W%02d", year, week)
	case Day:
		return u.Start(ordinal).String()
	}
	return strconv.Itoa(ordinal)
}

// Infer returns the unit of the periods that some dates stand for. Dates that all fall on one day of the year
// stand for years, and those on one day of the month, or all on its last, for quarters or months.
func Infer(dates []Date) Unit {
	var first Date
	written, several := Day, false
	sameDay, monthEnds, sameMonth, quarterly := true, true, true, true
	for _, d := range dates {
		if !d.Known() {
			continue
		}
		if !first.Known() {
			first = d
		}
		if written.Finer(d.Unit) {
			written = d.Unit
		}
		t, start := d.Time(), first.Time()
		several = several || d.Day != first.Day
		sameDay = sameDay && t.Day() == start.Day()
		monthEnds = monthEnds && t.AddDate(0, 0, 1).Day() == 1
		sameMonth = sameMonth && t.Month() == start.Month()
		quarterly = quarterly && t.Month()%3 == start.Month()%3
	}
	switch {
	case written != Day || !several || !sameDay && !monthEnds:
		return written
	case sameMonth:
		return Year
	case quarterly:
		return Quarter
	}
	return Month
}
