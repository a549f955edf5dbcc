// Package calendar reads dates as people write them, and counts years, quarters, months, weeks and days.
package calendar

import (
	"fmt"
	"slices"
	"time"
)

const secondsPerDay = 24 * 60 * 60

// Date is a day, or the first day of a longer period. The zero value is no date.
type Date struct {
	Day    int32 // since 1970-01-01
	Second int32 // of that day
	Unit   Unit  // how finely it was written
}

func newDate(year, month, day int, unit Unit) (Date, bool) {
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	y, m, d := t.Date()
	const lastYear = 9999
	exists := year > 0 && year <= lastYear && y == year && int(m) == month && d == day
	return Date{Day: int32(t.Unix() / secondsPerDay), Unit: unit}, exists
}

// Known reports whether there is a date.
func (d Date) Known() bool { return d.Unit != "" }

// Time is the start of the day.
func (d Date) Time() time.Time { return time.Unix(int64(d.Day)*secondsPerDay, 0).UTC() }

func (d Date) String() string { return d.Time().Format(time.DateOnly) }

// Order says which number of a date such as 01/02/03 is which.
type Order string

// The orders.
const (
	DMY Order = "dmy"
	MDY Order = "mdy"
	YMD Order = "ymd"
)

// Error is a text that gives no date, or more than one.
type Error struct {
	Row  int
	Text string
	// Readings holds two dates that it could be. It is nil for a text that is no date.
	Readings []Date
	// Against is a row whose date needs another order, or -1.
	Against int
}

func (e *Error) Error() string {
	switch {
	case e.Readings != nil:
		const long = "2 January 2006"
		return fmt.Sprintf("%.40q could be %s or %s, and no other row says which",
			e.Text, e.Readings[0].Time().Format(long), e.Readings[1].Time().Format(long))
	case e.Against >= 0:
		return fmt.Sprintf("%.40q has its day and month in another order", e.Text)
	}
	return fmt.Sprintf("%.40q is not a date", e.Text)
}

// Read reads a column, in which "" is no date. Unless an order is given, it is the only one that fits every row.
// Day against month is never guessed.
func Read(rows int, text func(row int) string, given Order) ([]Date, *Error) {
	orders := []Order{DMY, MDY, YMD}
	if given != "" {
		orders = []Order{given}
	}
	if years := readSpannedYears(rows, text); years != nil {
		return years, nil
	}
	dates, narrowed := make([]Date, rows), -1
	var open []int // rows that were read while several orders gave different dates
	for row := range dates {
		if text(row) == "" {
			continue
		}
		w, ok := scan(text(row))
		if !ok {
			return nil, &Error{Row: row, Text: text(row), Against: -1}
		}
		before, agree := len(orders), true
		orders = slices.DeleteFunc(orders, func(order Order) bool {
			d, ok := w.date(order)
			if ok {
				agree = agree && (!dates[row].Known() || dates[row] == d)
				dates[row] = d
			}
			return !ok
		})
		switch {
		case len(orders) == 0 && w.fitsAnyOrder():
			return nil, &Error{Row: row, Text: text(row), Against: narrowed}
		case len(orders) == 0:
			return nil, &Error{Row: row, Text: text(row), Against: -1}
		case len(orders) < before:
			narrowed = row
		}
		if !agree {
			open = append(open, row)
		}
	}
	for _, row := range open {
		w, _ := scan(text(row))
		dates[row], _ = w.date(orders[0])
		for _, order := range orders[1:] {
			if other, _ := w.date(order); other != dates[row] {
				return nil, &Error{Row: row, Text: text(row), Readings: []Date{dates[row], other}, Against: -1}
			}
		}
	}
	return dates, nil
}

func (w written) fitsAnyOrder() bool {
	return slices.ContainsFunc([]Order{DMY, MDY, YMD}, func(order Order) bool {
		_, ok := w.date(order)
		return ok
	})
}

// readSpannedYears reads a column of years such as 2019/20, each as its first year. It returns nil for any other.
func readSpannedYears(rows int, text func(row int) string) (dates []Date) {
	onlyMonths := true // 2011-12 alone is December
	for row := range rows {
		var d Date
		if text(row) != "" {
			w, ok := scan(text(row))
			if !ok || !w.spansYears() {
				return nil
			}
			d, _ = newDate(w.numbers[0].value, 1, 1, Year)
			onlyMonths = onlyMonths && w.numbers[0].value == 2011 && w.numbers[1].digits == 2
		}
		dates = append(dates, d)
	}
	if onlyMonths {
		return nil
	}
	return dates
}

// Parse reads one date that leaves no doubt.
func Parse(text string) (Date, bool) {
	w, ok := scan(text)
	d, valid := w.date(DMY)
	for _, order := range []Order{MDY, YMD} {
		other, alsoValid := w.date(order)
		if valid && alsoValid && other != d {
			return Date{}, false
		}
		if alsoValid {
			d, valid = other, true
		}
	}
	return d, ok && valid
}
