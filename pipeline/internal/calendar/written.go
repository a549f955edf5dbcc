package calendar

import (
	"strings"
	"time"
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
	before  int  // how many numbers come before that name
	marked  Unit // Quarter, Week or Month, from a letter as in 2024Q1
	eraYear int  // the year before the first of a Japanese era, or 0
	kanji   bool // 年 follows the first number
	// financial is a year marked 年度, which is named for its start. fy is one marked FY, which may be named for its end.
	financial, fy bool
	clock
}

func isDigit(c byte) bool { return c-'0' <= 9 }

func leadingNumber(text string) (n number, rest string) {
	const longest = 15 // more would overflow, and is no date
	for n.digits < min(len(text), longest) && isDigit(text[n.digits]) {
		n.value = 10*n.value + int(text[n.digits]-'0')
		n.digits++
	}
	return n, text[n.digits:]
}

// scan splits a text into its numbers, words and time of day. It fails if any part is none of those.
func scan(text string) (w written, ok bool) {
	text = strings.ToLower(strings.Replace(numeral.Clean(text), "元年", "1年", 1))
	if strings.Contains(text, ".") && strings.ContainsAny(text, "mμ") {
		text = dotted.Replace(text)
	}
	// A time may be followed by its offset, and a month's name at once by the year, as in SAS's 15MAR24:14:30.
	afterClock, afterMonth := false, false
	for ok = true; ok && text != ""; {
		letter, size := utf8.DecodeRuneInString(text)
		joined := afterMonth
		afterMonth = false
		switch {
		case isDigit(text[0]):
			n, rest := leadingNumber(text)
			if afterClock = w.hasDay() || !joined && n.digits <= 2 && hourMark(rest) != ""; afterClock {
				text, ok = w.readTime(n, rest)
			} else if ok = w.count < len(w.numbers); ok {
				w.numbers[w.count], text = n, rest
				w.count++
			}
		case afterClock && (letter == '+' || letter == '-') && len(text) > 1 && isDigit(text[1]):
			text, ok = w.readOffset(text)
		case unicode.IsLetter(letter):
			word := leadingWord(text)
			text, ok = text[len(word):], w.readWord(word, afterClock)
			afterMonth = months[word] > 0
		case strings.ContainsRune(" -/.,_'()–", letter), letter == ':' && w.hasDay() && !w.timed:
			text = text[size:]
		default:
			ok = false
		}
	}
	return w, ok && w.count > 0 && w.settleHalf() && (!w.timed || w.hasDay() || w.second == 0)
}

// hasDay reports whether the numbers so far name a day.
func (w *written) hasDay() bool {
	return w.marked == "" && (w.count == 3 || w.count == 2 && w.month > 0 || w.count == 1 && w.numbers[0].digits == 8)
}

func (w *written) readWord(word string, afterClock bool) bool {
	switch {
	case word == "t":
		return w.hasDay()
	case word == "z", word == "utc", word == "gmt":
		w.instant = w.timed
		return w.timed || w.hasDay()
	case afterClock && (word == "a" || word == "p"):
		return w.readHalf(word == "p")
	case afterClock && word == "h", word == "a":
	case months[word] > 0 && w.month == 0:
		w.month, w.before = months[word], w.count
	case quarters[word] && w.marked == "":
		w.marked = Quarter
	case weeks[word] && w.marked == "":
		w.marked = Week
	case word == "m" && w.marked == "" && !w.timed:
		w.marked = Month
	case word == "年", word == "년":
		w.kanji = true
	case word == "年度":
		w.financial = true
	case word == "fy":
		w.fy = true
	case eras[word] > 0 && w.count == 0:
		w.eraYear = eras[word]
	case mornings[word], afternoons[word]:
		return w.readHalf(afternoons[word])
	case afterClock && zoneNames[word]:
		w.zoneName = word
	default:
		return fillers[word]
	}
	return true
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

func follows(year, next number) bool {
	return year.digits == 4 && (next.value == year.value+1 || next.digits == 2 && next.value == (year.value+1)%100)
}

// spansYears reports a year such as 2019/20 or 2019-2020.
func (w *written) spansYears() bool {
	return w.count == 2 && w.month == 0 && w.marked == "" && !w.kanji && follows(w.numbers[0], w.numbers[1])
}

// pair returns the year and the part of it in 2024-03, 3/2024 or 2024Q1.
func (w *written) pair() (year int, part number, ok bool) {
	a, b := w.leading(), w.numbers[1]
	if a.digits != 4 {
		a, b = b, a
	}
	return a.value, b, w.count == 2 && w.month == 0 && a.digits == 4 && b.digits <= 2
}

// leading is the first number, with the year of an era as a full one.
func (w *written) leading() number {
	if w.eraYear > 0 {
		return number{w.eraYear + w.numbers[0].value, 4}
	}
	return w.numbers[0]
}

// needsOrder reports a text whose numbers may mean another date in another order.
func (w *written) needsOrder() bool { return w.count > 1 && w.hasDay() && w.leading().digits != 4 }

// day reads the numbers of a day in an order, which matters only where the text does not show it.
func (w *written) day(order Order) (Date, bool) {
	a, b, c := w.leading(), w.numbers[1], w.numbers[2]
	switch {
	case w.count == 1 && w.month == 0:
		return compactDay(a.value)
	case w.count == 2 && (a.digits == 4 || b.digits != 4 && order == YMD && w.before > 0):
		return newDate(fullYear(a), w.month, b.value, Day)
	case w.count == 2:
		return newDate(fullYear(b), w.month, a.value, Day)
	case w.month > 0:
	case a.digits == 4 || w.kanji || c.digits != 4 && order == YMD:
		return newDate(fullYear(a), b.value, c.value, Day)
	case order == DMY:
		return newDate(fullYear(c), b.value, a.value, Day)
	case order == MDY:
		return newDate(fullYear(c), a.value, b.value, Day)
	}
	return Date{}, false
}

// readISO spares the commonest texts a scan: 2024-03-15, and 2024-03-15T14:30:00 with or without a Z.
func readISO(text string, c *clock) (Date, bool) {
	const form = "0000-00-00T00:00:00Z"
	if len(text) != len(time.DateOnly) && len(text) != len(form) && len(text) != len(form)-1 {
		return Date{}, false
	}
	var parts [7]int
	at := 0
	for i := range len(text) {
		switch {
		case form[i] == '0' && isDigit(text[i]):
			parts[at] = 10*parts[at] + int(text[i]-'0')
		case text[i] == form[i] || form[i] == 'T' && text[i] == ' ':
			at++
		default:
			return Date{}, false
		}
	}
	d, ok := newDate(parts[0], parts[1], parts[2], Day)
	if d.Second = int32(3600*parts[3] + 60*parts[4] + parts[5]); !ok || parts[3] > 23 || parts[4] > 59 ||
		parts[5] > 59 {
		return Date{}, false
	}
	c.instant = len(text) == len(form)
	return d, true
}
