package calendar

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"
)

// Unit is the length of a period.
type Unit string

// The units.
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
	return u != other && slices.Index(finestFirst, u) < slices.Index(finestFirst, other)
}

// PerYear is the mean number of periods in a year, or 0 for no unit.
func (u Unit) PerYear() float64 {
	const days = 365.2425
	return map[Unit]float64{Year: 1, Quarter: 4, Month: 12, Week: days / 7, Day: days}[u]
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

// Periods divides time, and numbers the parts so that the next has the next ordinal. A saved model keeps it.
type Periods struct {
	Unit Unit `json:"unit,omitempty"` // "" where periods are mere numbers
	// Shift is the days from Monday to the start of a week, or the months from January to that of a year.
	Shift int `json:"shift,omitempty"`
}

// firstWeekday is how many days 1970-01-01 is after Monday.
const firstWeekday = 3

// Ordinal numbers the period that holds a date. Years match by their numbers, wherever they start.
func (p Periods) Ordinal(d Date) int {
	switch {
	case p.Unit == Day:
		return int(d.Day)
	case p.Unit == Week:
		return floorDivide(int(d.Anchor().Day)+firstWeekday-p.Shift, 7)
	case p.Unit == Year && d.Unit == Year:
		return d.Time().Year()
	}
	year, month, _ := d.Anchor().Time().Date()
	return (12*year + int(month) - 1 - p.Shift) / p.Unit.months()
}

// Start is the first day of the period with an ordinal.
func (p Periods) Start(ordinal int) Date {
	switch p.Unit {
	case Day:
		return Date{Day: int32(ordinal), Unit: Day}
	case Week:
		return Date{Day: int32(7*ordinal - firstWeekday + p.Shift), Unit: Week}
	}
	months := ordinal*p.Unit.months() + p.Shift
	d, _ := newDate(months/12, months%12+1, 1, p.Unit)
	return d
}

// Within returns the first and last of the periods that make up one of another kind, or the one that holds it.
func (p Periods) Within(other Periods, ordinal int) (first, last int) {
	start, next := other.Start(ordinal), other.Start(ordinal+1)
	first = p.Ordinal(start)
	if !p.Unit.Finer(other.Unit) {
		return first, first
	}
	last = p.Ordinal(Date{Day: next.Day - 1})
	if p.Start(first).Anchor().Day < start.Day {
		first++
	}
	if p.Start(last).Anchor().Day >= next.Day {
		last--
	}
	return first, last
}

// weekOfYear counts from the first week with four days in the year, as both ISO 8601 and the CDC's MMWR do.
func weekOfYear(week Date) (year, number int) {
	anchor := week.Anchor().Time()
	return anchor.Year(), (anchor.YearDay()-1)/7 + 1
}

// week is the inverse of weekOfYear.
func (p Periods) week(year, number int) (Date, bool) {
	fourth, ok := newDate(year, 1, 4, Day)
	start := p.Start(p.Ordinal(fourth) + number - 1)
	const mostWeeks = 53
	return start, ok && number <= mostWeeks && start.Anchor().Time().Year() == year
}

// Label names the period with an ordinal in a form that a [Reader] takes. With no unit, it is the number itself.
func (p Periods) Label(ordinal int) string {
	switch {
	case p.Unit == Year && p.Shift > 0:
		return fmt.Sprintf("%04d/%02d", ordinal, (ordinal+1)%100)
	case p.Unit == Quarter:
		return fmt.Sprintf("%04d-Q%d", ordinal/4, ordinal%4+1)
	case p.Unit == Month:
		return fmt.Sprintf("%04d-%02d", ordinal/12, ordinal%12+1)
	case p.Unit == Week:
		year, week := weekOfYear(p.Start(ordinal))
		return fmt.Sprintf("%04d-W%02d", year, week)
	case p.Unit == Day:
		return p.Start(ordinal).String()
	}
	return strconv.Itoa(ordinal)
}

// Range names the periods from one ordinal to another.
func (p Periods) Range(first, last int) string {
	if first == last {
		return p.Label(first)
	}
	return p.Label(first) + " to " + p.Label(last)
}

// Describe names the periods, as in "weeks from Sunday".
func (p Periods) Describe() string {
	switch {
	case p.Unit == Week:
		return "weeks from " + weekdayAfterMonday(p.Shift).String()
	case p.Unit == Year && p.Shift > 0:
		return "years from " + time.Month(p.Shift+1).String()
	}
	return string(cmp.Or(p.Unit, "number")) + "s"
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

// SharedWeekday returns the weekday of several days that all have the same.
func SharedWeekday(dates []Date) (weekday time.Weekday, shared bool) {
	var first Date
	for _, d := range dates {
		switch {
		case d.Unit != Day:
		case !first.Known():
			first = d
		case (d.Day-first.Day)%7 != 0:
			return 0, false
		case d.Day != first.Day:
			shared = true
		}
	}
	return first.Time().Weekday(), shared
}
