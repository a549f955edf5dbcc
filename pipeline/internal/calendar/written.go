package calendar

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/scrpipe/scrpipe/internal/numeral"
)

// number is a run of digits.
type number struct{ value, digits int }

// written is what a text says of a date, before the order of its numbers is settled.
type written struct {
	numbers [3]number
	count   int
	month   int  // from a name, or 0
	marked  Unit // Quarter, Week or Month, from a letter as in 2024Q1
	eraYear int  // the year before the first of a Japanese era, or 0
	kanji   bool // 年 follows the first number
	second  int  // of the day
}

// monthNames are in English, German, French, Spanish, Italian, Portuguese and Dutch.
var monthNames = [12]string{
	"january januar jänner janvier enero gennaio janeiro januari",
	"february februar février fevrier febrero febbraio fevereiro februari",
	"march märz mrz mars marzo março maart mrt",
	"april avril abril aprile",
	"may mai mayo maggio maio mei",
	"june juni juin junio giugno junho",
	"july juli juillet julio luglio julho",
	"august août aout agosto augustus",
	"september septembre septiembre settembre setembro",
	"october oktober octobre octubre ottobre outubro",
	"november novembre noviembre novembro",
	"december dezember décembre decembre diciembre dicembre dezembro",
}

// months holds each name, and each abbreviation of three letters or more that fits one month only.
var months = func() map[string]int {
	const shortest, several = 3, -1
	found := map[string]int{}
	for i, names := range monthNames {
		for name := range strings.FieldsSeq(names) {
			letters := []rune(name)
			for n := shortest; n <= len(letters); n++ {
				short := string(letters[:n])
				if found[short] == 0 {
					found[short] = i + 1
				} else if found[short] != i+1 {
					found[short] = several
				}
			}
		}
	}
	return found
}()

var eras = map[string]int{"令和": 2018, "平成": 1988, "昭和": 1925, "r": 2018, "h": 1988}

// fillers say nothing that the numbers do not.
var fillers = func() map[string]bool {
	words := map[string]bool{}
	for word := range strings.FieldsSeq(`st nd rd th er of de del at fy 月 日 年度 월 일 火 水 木 金 土
		mon tue tues wed thu thur thurs fri sat sun monday tuesday wednesday thursday friday saturday sunday`) {
		words[word] = true
	}
	return words
}()

func isDigit(c byte) bool { return c-'0' <= 9 }

func leadingNumber(text string) (n number, rest string) {
	const longest = 15 // more would overflow, and is no date
	for n.digits < min(len(text), longest) && isDigit(text[n.digits]) {
		n.value = 10*n.value + int(text[n.digits]-'0')
		n.digits++
	}
	return n, text[n.digits:]
}

// scan splits a text into its numbers and words. The time of day ends it.
func scan(text string) (w written, ok bool) {
	text = strings.ToLower(strings.Replace(numeral.Clean(text), "元年", "1年", 1))
	for text != "" {
		letter, size := utf8.DecodeRuneInString(text)
		switch {
		case isDigit(text[0]):
			n, rest := leadingNumber(text)
			if w.count > 0 && (strings.HasPrefix(rest, ":") || strings.HasPrefix(rest, "時")) {
				return w, w.readClock(n.value, rest)
			}
			if w.count == len(w.numbers) {
				return w, false
			}
			w.numbers[w.count], text = n, rest
			w.count++
		case unicode.IsLetter(letter):
			rest := strings.TrimLeftFunc(text, unicode.IsLetter)
			if !w.readWord(text[:len(text)-len(rest)]) {
				return w, false
			}
			text = rest
		case strings.ContainsRune(" -/.,_'()–", letter):
			text = text[size:]
		default:
			return w, false
		}
	}
	return w, w.count > 0
}

func (w *written) readWord(word string) bool {
	switch {
	case word == "t", word == "z":
		return w.count == len(w.numbers) || w.numbers[0].digits == len("20060102")
	case months[word] > 0 && w.month == 0:
		w.month = months[word]
	case word == "q", word == "qtr", word == "quarter":
		w.marked = Quarter
	case word == "w", word == "wk", word == "week":
		w.marked = Week
	case word == "m":
		w.marked = Month
	case word == "年", word == "년":
		w.kanji = true
	case eras[word] > 0 && w.count == 0:
		w.eraYear = eras[word]
	default:
		return fillers[word]
	}
	return true
}

// readClock reads what follows the hour. A zone is passed over: the date is that of the clock on the wall.
func (w *written) readClock(hour int, rest string) bool {
	minute, rest := leadingNumber(strings.TrimLeft(rest, ":時"))
	if w.count < len(w.numbers) && w.month > 0 && len(rest) > len(" 2006") {
		// C's ctime puts the year last.
		if year, _ := leadingNumber(rest[strings.LastIndexByte(rest, ' ')+1:]); year.digits == len("2006") {
			w.numbers[w.count] = year
			w.count++
		}
	}
	switch {
	case strings.Contains(rest, "pm"), strings.Contains(rest, "p.m"):
		hour = hour%12 + 12
	case strings.HasSuffix(rest, "am"), strings.Contains(rest, "am "), strings.Contains(rest, "a.m"):
		hour %= 12
	}
	w.second = min(3600*hour+60*minute.value, secondsPerDay-1)
	return hour <= 24 && minute.value < 60
}

// fullYear reads two digits as POSIX does: 69 to 99 are of the 1900s. It returns 0 for what is no year.
func fullYear(n number) int {
	const pivot = 69
	switch {
	case n.digits == 4:
		return n.value
	case n.digits != 2:
		return 0
	case n.value < pivot:
		return 2000 + n.value
	}
	return 1900 + n.value
}

// spansYears reports a year such as 2019/20 or 2019-2020.
func (w written) spansYears() bool {
	a, b := w.numbers[0], w.numbers[1]
	return w.count == 2 && w.month == 0 && w.marked == "" && !w.kanji && a.digits == 4 &&
		(b.value == a.value+1 || b.digits == 2 && b.value == (a.value+1)%100)
}

// date reads the numbers in an order, which matters only where the text does not show it.
func (w written) date(order Order) (d Date, ok bool) {
	a, b, c := w.numbers[0], w.numbers[1], w.numbers[2]
	if w.eraYear > 0 {
		a = number{w.eraYear + a.value, 4}
	}
	switch {
	case w.count == 1 && w.month > 0:
		d, ok = newDate(fullYear(a), w.month, 1, Month)
	case w.count == 1 && w.marked == "":
		d, ok = compact(a)
	case w.count == 2 && w.month > 0 && (a.digits == 4 || b.digits != 4 && order == YMD):
		d, ok = newDate(fullYear(a), w.month, b.value, Day)
	case w.count == 2 && w.month > 0:
		d, ok = newDate(fullYear(b), w.month, a.value, Day)
	case w.count == 2 && a.digits == 4:
		d, ok = partOfYear(a.value, b.value, w.marked)
	case w.count == 2 && b.digits == 4:
		d, ok = partOfYear(b.value, a.value, w.marked)
	case w.count != 3 || w.month > 0 || w.marked != "":
	case a.digits == 4 || w.kanji || c.digits != 4 && order == YMD:
		d, ok = newDate(fullYear(a), b.value, c.value, Day)
	case order == DMY:
		d, ok = newDate(fullYear(c), b.value, a.value, Day)
	case order == MDY:
		d, ok = newDate(fullYear(c), a.value, b.value, Day)
	}
	d.Second += int32(w.second)
	return d, ok
}

// compact reads 2024, 202403, 20240315 and 20240315143000.
func compact(n number) (Date, bool) {
	// Beyond these years, digits without separators are more likely a count or a code.
	const earliest, latest = 1500, 2200
	year, month, day, unit, second := n.value, 1, 1, Year, 0
	switch n.digits {
	case 4:
	case 6:
		year, month, unit = n.value/100, n.value%100, Month
	case 14:
		second = 3600*(n.value/1e4%100) + 60*(n.value/100%100)
		n.value /= 1e6
		fallthrough
	case 8:
		year, month, day, unit = n.value/1e4, n.value/100%100, n.value%100, Day
	default:
		return Date{}, false
	}
	d, ok := newDate(year, month, day, unit)
	d.Second = int32(second)
	return d, ok && year >= earliest && year <= latest && second < secondsPerDay
}

func partOfYear(year, part int, unit Unit) (Date, bool) {
	switch unit {
	case Quarter:
		return newDate(year, 3*part-2, 1, Quarter)
	case Week:
		// ISO 8601: 4 January is always in week 1.
		fourth, ok := newDate(year, 1, 4, Day)
		monday := Week.Start(Week.Ordinal(fourth) + part - 1)
		inYear, _ := monday.Time().ISOWeek()
		return monday, ok && inYear == year
	}
	return newDate(year, part, 1, Month)
}
