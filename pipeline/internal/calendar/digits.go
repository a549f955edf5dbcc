package calendar

import (
	"math"
	"strconv"
	"strings"
	"time"
)

// notation is a way to write a date as one number.
type notation int

// The notations. Where two fit a column equally well, the earlier is taken.
const (
	noNumber  notation = iota
	compact            // 2024, 202403, 20240315, and on to 20240315143000
	byQuarter          // 20241
	reordered          // 15032024 or 240315, with date_order
	serial             // a spreadsheet's days
	seconds            // since 1970 in UTC, as are the rest
	milliseconds
	microseconds
	nanoseconds
)

// serialOf1970 counts from 1899-12-30, as spreadsheets do.
const serialOf1970 = 25569

func (n notation) perSecond() float64 { return math.Pow(1000, float64(n-seconds)) }

func (n notation) String() string {
	return [...]string{
		byQuarter: "a year and its quarter", serial: "a spreadsheet's days since 1899-12-30",
		seconds: "seconds since 1970", milliseconds: "milliseconds since 1970",
		microseconds: "microseconds since 1970", nanoseconds: "nanoseconds since 1970",
	}[n]
}

// plainNumber reads a text that is only a number. 2024.03 is a month.
func plainNumber(text string) (x float64, ok bool) {
	const longestYear = len("2006")
	stop := -1
	for i := range len(text) {
		switch c := text[i]; {
		case c == '.' && stop < 0:
			stop = i
		case !isDigit(c) && (c != '-' || i > 0):
			return 0, false
		}
	}
	if stop >= 0 && stop <= longestYear && strings.Trim(text[stop+1:], "0") != "" {
		return 0, false
	}
	x, err := strconv.ParseFloat(text, 64)
	return x, err == nil
}

// likely reports a number that a notation would have for a date of our times.
// It tells counts of days and seconds apart, each of which could hold any number.
func (s *Style) likely(n notation, x float64) bool {
	const year2100, year1973 = 4102444800, 1e8
	switch {
	case n == serial:
		return x >= serialOf1970 && (x-serialOf1970)*secondsPerDay < year2100
	case n >= seconds:
		return x >= year1973*n.perSecond() && x < year2100*n.perSecond()
	}
	d, ok := s.fromNumber(n, x)
	// Ten digits from 15 to 18 are seconds of the years 2017 to 2030.
	return ok && (x < 1e9 || d.Time().Year() >= 1900)
}

func (s *Style) fromNumber(n notation, x float64) (Date, bool) {
	const year1, year10000 = -62135596800, 253402300800
	if n >= serial {
		since := math.Round((x - serialOf1970) * secondsPerDay)
		if n >= seconds {
			since = math.Floor(x / n.perSecond())
		}
		return atSeconds(int64(since)), since >= year1 && since < year10000
	}
	if x != math.Floor(x) || x < 0 || x >= 1e14 {
		return Date{}, false
	}
	switch digits := int(x); {
	case n == byQuarter:
		d, ok := s.partOfYear(digits/10, digits%10, Quarter)
		return d, ok && isUsualYear(digits/10)
	case n == reordered && s.Order != "" && digits >= 1e4:
		return reorderedDay(digits, s.Order)
	case n != compact:
		return Date{}, false
	case digits < 1e4:
		d, ok := newDate(digits, 1, 1, Year)
		return d, ok && (isUsualYear(digits) || s.mostlyDates && digits >= 1e3)
	case digits < 1e6:
		d, ok := s.partOfYear(digits/100, digits%100, s.Parts)
		return d, ok && isUsualYear(digits/100)
	default:
		return compactMoment(digits)
	}
}

// isUsualYear bounds digits without separators, which are otherwise more likely a count or a code.
func isUsualYear(year int) bool { return year >= 1500 && year <= 2200 }

func compactDay(digits int) (Date, bool) {
	d, ok := newDate(digits/1e4, digits/100%100, digits%100, Day)
	return d, ok && isUsualYear(digits/1e4)
}

// compactMoment reads a day that may go on with its hour, minute and second.
func compactMoment(digits int) (Date, bool) {
	for digits < 1e12 {
		digits *= 100
	}
	hour, minute, second := digits/1e4%100, digits/100%100, digits%100
	d, ok := compactDay(digits / 1e6)
	d.Second = int32(3600*hour + 60*minute + second)
	return d, ok && hour < 24 && minute < 60 && second < 60
}

// reorderedDay allows for a leading zero that was lost.
func reorderedDay(digits int, order Order) (Date, bool) {
	w := written{count: 3, numbers: [3]number{{digits / 1e4, 2}, {digits / 100 % 100, 2}, {digits % 100, 2}}}
	if digits >= 1e6 {
		w.numbers = [3]number{{digits / 1e6, 2}, {digits / 1e4 % 100, 2}, {digits % 1e4, 4}}
	}
	return w.day(order)
}

// Number writes the start of a period as the column's numbers are written.
func (s *Style) Number(d Date) int {
	year, month, day := d.Time().Date()
	switch {
	case s.notation >= seconds:
		return int(s.instantOf(d).Unix()) * int(s.notation.perSecond())
	case s.notation == serial:
		return int(d.Day) + serialOf1970
	case s.notation == reordered:
		layout := map[Order]string{DMY: "02012006", MDY: "01022006", YMD: "060102"}[s.Order]
		digits, _ := strconv.Atoi(d.Time().Format(layout))
		return digits
	case s.notation == byQuarter && d.Unit == Quarter:
		return 10*year + (int(month)+2)/3
	case s.Parts == Quarter && d.Unit == Quarter:
		return 100*year + (int(month)+2)/3
	case s.Parts == Week && d.Unit == Week:
		year, week := weekOfYear(d)
		return 100*year + week
	case d.Unit == Year:
		return year
	case d.Unit.Finer(Month):
		return 1e4*year + 100*int(month) + day
	}
	return 100*year + int(month)
}

// Moment writes the start of a period as a typed column's moments are written.
func (s *Style) Moment(d Date) string {
	if s.zoned {
		return s.instantOf(d).Format(time.RFC3339)
	}
	return d.Moment()
}

func (s *Style) instantOf(d Date) time.Time {
	if !s.zoned {
		return d.Time()
	}
	year, month, day := d.Time().Date()
	start := time.Date(year, month, day, 0, 0, 0, 0, s.Zone)
	if start.Day() != day { // summer time began at midnight
		start = start.Add(time.Hour)
	}
	return start.UTC()
}
