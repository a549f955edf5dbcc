package calendar

import (
	"math"
	"time"
)

const secondsPerDay = 24 * 60 * 60

// Date is a moment on the local clock, or the start of a day or of a longer period. The zero value is no date.
type Date struct {
	Day    int32 // since 1970-01-01
	Second int32 // of that day
	Unit   Unit  // how finely it was written
}

const lastYear = 9999

func newDate(year, month, day int, unit Unit) (Date, bool) {
	const shortestMonth = 28
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	exists := year > 0 && year <= lastYear && month >= 1 && month <= 12 && day >= 1 &&
		(day <= shortestMonth || t.Day() == day && int(t.Month()) == month)
	return Date{Day: int32(t.Unix() / secondsPerDay), Unit: unit}, exists
}

// atSeconds is the moment so long after the start of 1970.
func atSeconds(seconds int64) Date {
	day := floorDivide(seconds, secondsPerDay)
	return Date{int32(day), int32(seconds - day*secondsPerDay), Day}
}

func floorDivide[T int | int64](a, b T) T { return (a - (a%b+b)%b) / b }

// AtDays is the inverse of [Date.Days].
func AtDays(days float64) Date { return atSeconds(int64(math.Round(days * secondsPerDay))) }

// Days counts from 1970-01-01, with the time of day as a fraction.
func (d Date) Days() float64 { return float64(d.Day) + float64(d.Second)/secondsPerDay }

func (d Date) seconds() int64 { return int64(d.Day)*secondsPerDay + int64(d.Second) }

// Known reports whether there is a date.
func (d Date) Known() bool { return d.Unit != "" }

// Time is the moment as if the local clock showed UTC.
func (d Date) Time() time.Time { return time.Unix(d.seconds(), 0).UTC() }

// Anchor is the day that decides a date's month and year. For a week that is its fourth, as in ISO 8601.
func (d Date) Anchor() Date {
	if d.Unit == Week {
		return Date{Day: d.Day + 3, Unit: Day}
	}
	return d
}

// String is the day alone.
func (d Date) String() string { return d.Time().Format(time.DateOnly) }

// Moment is the day with its time.
func (d Date) Moment() string { return d.Time().Format("2006-01-02T15:04:05") }
