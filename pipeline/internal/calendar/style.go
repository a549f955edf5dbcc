package calendar

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// Style is how one column writes its dates, as far as its texts together show that.
type Style struct {
	Reader
	// Financial says that its years are written as 2019/20 or 2019年度, or FY2020.
	// The last is Vague, since it is named for its start in some countries and for its end in others.
	Financial, Vague bool
	// UTC says that it has instants in UTC, and that the calendar has no zone to move them to.
	UTC bool
	// MaybeQuarters says that its months, written as 202404, go no further than April in any year.
	MaybeQuarters bool

	notation    notation
	mostlyDates bool // so that 2204 among years is a year, if a mistyped one
	spanned     bool // 2011-12 is a year
	zoned       bool // its instants were moved to the calendar's zone
}

// sample is the first distinct texts of a column, which settle what no text says alone.
type sample struct {
	numbers map[float64]int // with their rows
	repeats []int           // the rows of each text
	partial bool            // the column has more
	texts   []written
	others  int // the rows that are no numbers
	rows    int
	first   string
}

func takeSample(rows int, text func(row int) string) (s sample) {
	const enough = 2000
	counts := map[string]int{}
	for row := 0; row < rows && len(counts) < enough; row++ {
		counts[text(row)]++
	}
	s.partial = len(counts) == enough
	delete(counts, "")
	s.numbers = map[float64]int{}
	for _, t := range slices.Sorted(maps.Keys(counts)) {
		s.rows += counts[t]
		if x, ok := plainNumber(t); ok {
			s.numbers[x] += counts[t]
			continue
		}
		s.others += counts[t]
		if w, ok := scan(t); ok {
			s.texts, s.repeats, s.first = append(s.texts, w), append(s.repeats, counts[t]), cmp.Or(s.first, t)
		}
	}
	return s
}

// settle chooses what a column's numbers, and the second part of 2024-03, stand for.
func (s *Style) settle(found sample) {
	spanning := 0
	for _, w := range found.texts {
		// 2011-12 alone is a month.
		if w.spansYears() && (len(found.texts) > 1 || w.numbers[1].value > 12 || w.numbers[1].value == 0) {
			spanning++
		}
	}
	s.spanned = s.spanned || 2*spanning > len(found.texts) && s.Parts != Week
	s.Parts = s.partsOf(found)
	s.notation, s.mostlyDates = compact, false
	most := 0
	for n := compact; n <= nanoseconds; n++ {
		rows := 0
		for x, count := range found.numbers {
			if s.likely(n, x) {
				rows += count
			}
		}
		// Numbers among texts can only be compact: a spreadsheet that converts some dates has often misread them.
		if rows > most && (n == compact || rows > found.others) {
			s.notation, most = n, rows
		}
	}
	s.mostlyDates = 2*most > found.rows
}

// partsOf says whether 202403 or 2024-03 counts months, weeks or quarters. It returns "" for a column with neither.
func (s *Style) partsOf(found sample) Unit {
	years, parts, short := map[int]bool{}, map[int]bool{}, true
	for x := range found.numbers {
		if digits := int(x); x >= 1e5 && x < 1e6 && isUsualYear(digits/100) {
			years[digits/100], parts[digits%100], short = true, true, false
		}
	}
	for _, w := range found.texts {
		if year, part, ok := w.pair(); ok && w.marked == "" && !w.kanji && !s.spanned {
			years[year], parts[part.value], short = true, true, short && part.digits == 1
		}
	}
	if len(parts) == 0 {
		return ""
	}
	sorted := slices.Sorted(maps.Keys(parts))
	highest := sorted[len(sorted)-1]
	months, _ := slices.BinarySearch(sorted, 13)
	// One or two parts above 12 are slips. Parts that run to 31 in several years are the days of 240315.
	const slips, longestMonth = 2, 31
	switch {
	case s.Parts == Quarter && highest > 4:
		return Month
	case s.Parts != "":
		return s.Parts
	case s.Per == Week && (highest > 12 || len(found.numbers) > 0 && len(years) == 1):
		return Week
	case len(sorted)-months > slips && (highest > longestMonth || len(years) == 1):
		return Week
	case highest != 4 || len(years) == 1:
	case short || s.Per == Quarter && len(found.numbers) > 0:
		return Quarter
	default:
		s.MaybeQuarters = s.Per == "" && len(found.numbers) > 0
	}
	return Month
}

// seemDays reports numbers of two digits, taken as years, that run as the days of a month do.
func seemDays(numbers map[int]bool) bool {
	const many = 15
	if len(numbers) < many || numbers[0] {
		return false
	}
	highest := slices.Max(slices.Collect(maps.Keys(numbers)))
	return highest >= 28 && highest <= 31
}

// lacksYear reports a column of days such as Jan 15, which would pass for months such as Jan-24.
func (found sample) lacksYear() bool {
	numbers, months := map[int]bool{}, map[int]bool{}
	for _, w := range found.texts {
		if w.count == 1 && w.month > 0 && w.numbers[0].digits <= 2 {
			numbers[w.numbers[0].value], months[w.month] = true, true
		}
	}
	return seemDays(numbers) || len(numbers) > len(months) && !strings.ContainsAny(found.first, "-'")
}

// namedDayFirst reports a column written as Excel's 01-Jan-24, whose last number behaves as a year.
func (found sample) namedDayFirst() bool {
	last := map[int]bool{}
	for _, w := range found.texts {
		if w.needsOrder() && w.month == 0 {
			return false
		}
		if w.needsOrder() {
			last[w.numbers[1].value] = true
		}
	}
	return len(last) > 0 && !seemDays(last)
}

// barelyRulesOut reports an order that so few of a column's many rows speak against that they may be slips.
func (found sample) barelyRulesOut(order Order) bool {
	const many, slipsInEach = 50, 100
	rows, against := 0, 0
	for i, w := range found.texts {
		if !w.needsOrder() {
			continue
		}
		rows += found.repeats[i]
		if _, fits := w.day(order); !fits {
			against += found.repeats[i]
		}
	}
	return !found.partial && rows >= many && against > 0 && against <= max(rows/slipsInEach, 1)
}

func (s *Style) partOfYear(year, part int, unit Unit) (Date, bool) {
	switch unit {
	case Quarter:
		return newDate(year, 3*part-2, 1, Quarter)
	case Week:
		return s.Periods(Week).week(year, part)
	}
	return newDate(year, part, 1, Month)
}

// period reads a text that names no day.
func (s *Style) period(w *written) (Date, bool) {
	a, b, c := w.leading(), w.numbers[1], w.numbers[2]
	if w.marked == Quarter && a.digits == 1 && w.count == 3 { // Q1 2019/20
		a, b, c = b, c, a
	}
	year, part, paired := w.pair()
	switch marked := w.financial || w.fy; {
	case w.spansYears() && (s.spanned || marked):
		return s.financialPeriod(a.value, 1, Year)
	case w.count == 3 && w.marked == Quarter && follows(a, b):
		return s.financialPeriod(a.value, c.value, Quarter)
	case marked && w.count == 1 && w.month == 0 && w.marked == "":
		s.Vague = s.Vague || w.fy
		return s.financialPeriod(fullYear(a), 1, Year)
	case marked && paired && w.marked == Quarter:
		s.Vague = s.Vague || w.fy
		return s.financialPeriod(year, part.value, Quarter)
	case marked:
	case w.count == 1 && w.month > 0 && w.marked == "":
		// 15-Jan is a day without its year, unless the study says that years come first.
		d, ok := newDate(fullYear(a), w.month, 1, Month)
		return d, ok && (a.digits == 4 || w.before == 0 || s.Order == YMD)
	case w.count == 1 && w.marked == "" && w.month == 0:
		return s.fromNumber(compact, float64(a.value))
	case paired && w.kanji:
		return s.partOfYear(year, part.value, w.marked)
	case paired && (w.marked != "" || !s.spanned):
		return s.partOfYear(year, part.value, cmp.Or(w.marked, s.Parts))
	case w.count == 3 && w.marked == Week && a.digits == 4 && c.value >= 1 && c.value <= 7:
		week, ok := s.partOfYear(a.value, b.value, Week)
		return Date{Day: week.Day + int32(c.value) - 1, Unit: Day}, ok
	}
	return Date{}, false
}

// financialPeriod is a year that starts when the calendar's does, or a quarter of one.
func (s *Style) financialPeriod(year, quarter int, unit Unit) (Date, bool) {
	s.Financial = true
	months := s.monthsAfterJanuary + 3*(quarter-1)
	d, ok := newDate(year+months/12, months%12+1, 1, unit)
	return d, ok && quarter >= 1 && quarter <= 4 && (unit == Year || months%3 == 0)
}

// Note says how the column was read, where its texts alone do not. It is "" otherwise.
func (s *Style) Note() string {
	switch {
	case s.notation.String() != "":
		return s.notation.String()
	case s.Parts == Week || s.Parts == Quarter:
		return "a year and its " + string(s.Parts)
	}
	return ""
}

// Parse reads one date, such as a constant in a condition, as the column would write it.
// It also returns the kind of period that the text names.
func (s Style) Parse(text string) (Date, Periods, bool) {
	column := s.readOne(text)
	if column == nil || text == "" {
		return Date{}, Periods{}, false
	}
	d := column.Dates[0]
	if d.Unit == Year && !column.Financial {
		return d, Periods{Unit: Year}, true
	}
	return d, s.Periods(d.Unit), true
}

// IsDate reports whether a text is a date in some order.
func IsDate(text string) bool {
	return slices.ContainsFunc(orders, func(order Order) bool {
		if _, isNumber := plainNumber(text); isNumber {
			order = ""
		}
		_, _, ok := Style{Reader: Reader{Order: order}}.Parse(text)
		return ok
	})
}

// IsFinancial reports whether a text is a year such as 2019/20.
func (s Style) IsFinancial(text string) bool {
	column := s.readOne(text)
	return column != nil && column.Financial
}

func (s Style) readOne(text string) *Column {
	w, _ := scan(text)
	s.Financial, s.spanned = false, s.spanned && w.spansYears()
	if w.spansYears() && s.Parts == Month {
		s.Parts = ""
	}
	column, _ := s.read(1, func(int) string { return text })
	return column
}
