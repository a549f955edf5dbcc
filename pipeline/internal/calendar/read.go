package calendar

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"
)

// Order says which number of a date such as 01/02/03 is which.
type Order string

// The orders.
const (
	DMY Order = "dmy"
	MDY Order = "mdy"
	YMD Order = "ymd"
)

var orders = []Order{DMY, MDY, YMD}

// Reader is what a study says of a column of dates.
type Reader struct {
	Calendar
	Order Order
	Parts Unit // what the 03 of 202403 or 2024-03 counts, if that is known
	Per   Unit // the periods that are wanted, which hint at that
}

// Column is a column of dates.
type Column struct {
	Style
	Dates []Date
	// Swapped is a row of a spelling whose days and months seem to have been exchanged, or -1.
	Swapped int
}

// Cause is why a text gives no date.
type Cause int

// The causes.
const (
	NoDate      Cause = iota
	TwoReadings       // no row settles the order
	OtherOrder        // the row needs another order than an earlier one
	LoneOrder         // hardly any other row rules out the order that this one does
	NoYear
	NoSuchWeek  // week 53 of a year that has none
	MaybeWeek   // 202413 among months
	OtherZone   // an abbreviation that is not of the study's zone
	StraySerial // a spreadsheet's number among texts
)

// Error is a text that gives no date, or more than one.
type Error struct {
	Row   int
	Text  string
	Cause Cause
	// Readings are the two dates that it could be. Against is the row whose date needs another order.
	Readings [2]Date
	Against  int
}

func (e *Error) Error() string {
	const long = "2 January 2006"
	return fmt.Sprintf("%.40q ", e.Text) + [...]string{
		NoDate: "is not a date",
		TwoReadings: fmt.Sprintf("could be %s or %s, and no other row says which",
			e.Readings[0].Time().Format(long), e.Readings[1].Time().Format(long)),
		OtherOrder:  "has its day and month in another order",
		LoneOrder:   "would settle the order of day, month and year almost alone, and may be a slip",
		NoYear:      "seems to be a day with no year",
		NoSuchWeek:  "is not a week, since that year has only 52",
		MaybeWeek:   "is no month",
		OtherZone:   "names another zone than the study does",
		StraySerial: "is a spreadsheet's serial number among dates that are written out",
	}[e.Cause]
}

// Read reads a column, in which "" is no date. Unless an order is given, it is the only one that fits every row.
// Day against month is never guessed.
func (r Reader) Read(rows int, text func(row int) string) (*Column, *Error) {
	return Style{Reader: r}.read(rows, text)
}

// Share is the part of a column of numbers that could be dates.
func (r Reader) Share(rows int, text func(row int) string) float64 {
	found, s := takeSample(rows, text), Style{Reader: r}
	s.settle(found)
	dates := found.others
	s.mostlyDates = false
	for x, count := range found.numbers {
		if s.likely(s.notation, x) {
			dates += count
		}
	}
	return float64(dates) / float64(max(found.rows, 1))
}

// pass is one reading of a column's rows.
type pass struct {
	*Column
	text     func(row int) string
	orders   []Order // that fit every row so far
	narrowed int     // the last row that ruled one out
	open     []int   // rows that were read while several orders gave different dates

	inUTC, offMidnight, withOffset bool
	spellings                      [2]spelling // with the year first, and last
}

func (s Style) read(rows int, text func(row int) string) (*Column, *Error) {
	found := takeSample(rows, text)
	s.settle(found)
	p := &pass{Column: &Column{Style: s, Dates: make([]Date, rows)}, text: text, orders: slices.Clone(orders)}
	if s.Order != "" {
		p.orders = []Order{s.Order}
	} else if found.lacksYear() {
		row := 0
		for text(row) == "" {
			row++
		}
		return nil, &Error{Row: row, Text: text(row), Cause: NoYear}
	}
	if err := p.readRows(); err != nil {
		return nil, err
	}
	if p.orders[0] == DMY && found.namedDayFirst() {
		p.orders = p.orders[:1]
	} else if err := p.checkNarrowing(found); err != nil {
		return nil, err
	}
	if err := p.closeOpen(); err != nil {
		return nil, err
	}
	if len(p.orders) == 1 {
		p.Order = p.orders[0]
	}
	// Midnight in UTC in every row is how a database stores plain dates, which no zone should move.
	onlyDates := p.inUTC && !p.offMidnight && !p.withOffset
	if onlyDates && s.Zone != nil {
		s.Zone = nil
		plain, err := s.read(rows, text)
		plain.Zone = p.Zone
		return plain, err
	}
	p.zoned = s.Zone != nil && (p.inUTC || p.withOffset)
	p.UTC = s.Zone == nil && p.inUTC && p.offMidnight && !p.withOffset
	p.Swapped = swapped(p.spellings)
	return p.Column, nil
}

func (p *pass) readRows() *Error {
	previous := ""
	for row := range p.Dates {
		text := p.text(row)
		switch text {
		case "":
		case previous:
			p.Dates[row] = p.Dates[row-1]
			if len(p.open) > 0 && p.open[len(p.open)-1] == row-1 {
				p.open = append(p.open, row)
			}
		default:
			if cause, ok := p.readRow(row, text); !ok {
				return &Error{Row: row, Text: text, Cause: cause, Against: p.narrowed}
			}
		}
		previous = text
	}
	return nil
}

func (p *pass) readRow(row int, text string) (cause Cause, ok bool) {
	var w written
	d, ok := readISO(text, &w.clock)
	if ok {
		p.spellings[0].add(row, d)
	} else if x, isNumber := plainNumber(text); isNumber {
		if d, ok = p.fromNumber(p.notation, x); !ok {
			return p.explainNumber(x), false
		}
		w.instant = p.notation >= seconds
	} else if w, ok = scan(text); !ok {
		return NoDate, false
	} else if d, ok = p.date(row, &w); !ok {
		return p.explain(&w), false
	}
	if w.instant {
		p.inUTC, p.withOffset = p.inUTC || w.offset == 0, p.withOffset || w.offset != 0
		p.offMidnight = p.offMidnight || d.Second != 0
	}
	p.Dates[row], ok = w.local(d, p.Zone)
	return OtherZone, ok
}

// date reads a text in each order that is still possible, and rules out those that give no date.
func (p *pass) date(row int, w *written) (d Date, ok bool) {
	switch {
	case !w.hasDay():
		return p.period(w)
	case w.financial || w.fy:
		return d, false
	case !w.needsOrder():
		d, ok = w.day(YMD)
		p.spellings[0].add(row, d)
	default:
		before, agree := len(p.orders), true
		p.orders = slices.DeleteFunc(p.orders, func(order Order) bool {
			reading, fits := w.day(order)
			if fits {
				agree, d, ok = agree && (!ok || d == reading), reading, true
			}
			return !fits
		})
		if ok && len(p.orders) < before {
			p.narrowed = row
		}
		if !agree {
			p.open = append(p.open, row)
		}
		p.spellings[1].add(row, d)
	}
	d.Second = int32(w.second)
	return d, ok
}

// checkNarrowing does not let a row or two turn the days of all the others into months.
func (p *pass) checkNarrowing(found sample) *Error {
	for _, order := range orders {
		if p.Order != "" || !found.barelyRulesOut(order) {
			continue
		}
		for row := range p.Dates {
			w, _ := scan(p.text(row))
			if _, fits := w.day(order); w.needsOrder() && !fits {
				return &Error{Row: row, Text: p.text(row), Cause: LoneOrder}
			}
		}
	}
	return nil
}

// closeOpen reads again the rows whose order was not yet known.
func (p *pass) closeOpen() *Error {
	for _, row := range p.open {
		w, _ := scan(p.text(row))
		d, _ := w.day(p.orders[0])
		for _, order := range p.orders[1:] {
			if other, _ := w.day(order); other != d {
				return &Error{Row: row, Text: p.text(row), Cause: TwoReadings, Readings: [2]Date{d, other}}
			}
		}
		d.Second = int32(w.second)
		p.Dates[row], _ = w.local(d, p.Zone)
	}
	return nil
}

func (p *pass) explain(w *written) Cause {
	fits := func(order Order) bool {
		_, ok := w.day(order)
		return ok
	}
	_, part, paired := w.pair()
	switch a, b := w.numbers[0], w.numbers[1]; {
	case w.needsOrder() && p.Order == "" && slices.ContainsFunc(orders, fits):
		return OtherOrder
	case paired && w.marked != "":
		return explainPart(part.value, w.marked)
	case paired && !p.spanned:
		return explainPart(part.value, p.Parts)
	case !w.hasDay() && w.marked == "" && w.count+min(w.month, 1) == 2 && max(a.value, b.value) <= 31:
		return NoYear
	}
	return NoDate
}

func (p *pass) explainNumber(x float64) Cause {
	switch {
	case p.notation != compact:
	case p.likely(serial, x):
		return StraySerial
	case x >= 1e5 && x < 1e6 && isUsualYear(int(x)/100):
		return explainPart(int(x)%100, p.Parts)
	}
	return NoDate
}

func explainPart(part int, unit Unit) Cause {
	const mostWeeks = 53
	switch {
	case unit == Week && part == mostWeeks:
		return NoSuchWeek
	case unit == Month && part > 12 && part <= mostWeeks:
		return MaybeWeek
	}
	return NoDate
}

// spelling notes which days of the month one way of writing dates has.
type spelling struct {
	row         int    // its first
	days        uint32 // a bit for each
	early, late bool   // it has a day up to 12, or above
}

func (s *spelling) add(row int, d Date) {
	if s.early && s.late {
		return
	}
	if s.days == 0 {
		s.row = row
	}
	day := d.Time().Day()
	s.days, s.early, s.late = s.days|1<<day, s.early || day <= 12, s.late || day > 12
}

// swapped finds the trace of a spreadsheet in another locale. That converts the dates whose
// day could be a month, exchanging the two, and leaves the others as they were written.
func swapped(both [2]spelling) (row int) {
	for i, s := range both {
		other := both[1-i]
		if s.early && !s.late && other.late && (!other.early || bits.OnesCount32(s.days) > 4) {
			return s.row
		}
	}
	return -1
}

// IsPlaceholder reports a text that stands for no date, such as "unknown" or 0000-00-00, and so is no date gone wrong.
func IsPlaceholder(text string) bool {
	return !strings.ContainsAny(text, "12345678") || text == "-1"
}

// Written returns the shortest periods that the column's texts name. A plain 2019 is a calendar year.
func (c *Column) Written() Periods {
	unit := Year
	for _, d := range c.Dates {
		if d.Known() && d.Unit.Finer(unit) {
			unit = d.Unit
		}
	}
	if unit == Year && !c.Financial {
		return Periods{Unit: Year}
	}
	return c.Periods(unit)
}
