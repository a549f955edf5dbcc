package xlsx

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/scrpipe/scrpipe/internal/numeral"
)

// numberFormat is what a format code says of a number's meaning (ECMA-376 part 1, 18.8.30 and 18.8.31).
type numberFormat struct {
	date, clock bool
	digits      int // to which a code such as 01101 is padded with zeros
}

// builtInFormat knows the formats that a file names by number alone, with those of East Asian and Thai editions.
func builtInFormat(name string) numberFormat {
	id, _ := strconv.Atoi(name)
	within := func(low, high int) bool { return low <= id && id <= high }
	switch {
	case within(18, 21), within(32, 33), id == 45, id == 47, within(75, 76), id == 78, id == 80:
		return numberFormat{clock: true}
	case within(14, 17), id == 22, within(27, 31), within(34, 36), within(50, 58), within(71, 74), id == 77, id == 81:
		return numberFormat{date: true}
	}
	return numberFormat{}
}

var (
	// literals are quoted text, escaped and padding characters, and brackets: colours, conditions and currencies.
	literals = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]`)
	elapsed  = regexp.MustCompile(`(?i)\[(h+|m+|s+)\]`)
	words    = regexp.MustCompile(`general|standard|g/標準|am/pm|a/p`)
	// placeholders stand for a number's digits, and never for a date's. Fractions of a second are removed first.
	placeholders = regexp.MustCompile(`[0#?@]`)
	subseconds   = regexp.MustCompile(`s[.,]0+`)
)

func parseFormat(code string) numberFormat {
	if strings.Trim(code, "0") == "" {
		return numberFormat{digits: len(code)}
	}
	tokens, _, _ := strings.Cut(strings.ToLower(literals.ReplaceAllString(code, "")), ";")
	tokens = subseconds.ReplaceAllString(words.ReplaceAllString(tokens, ""), "s")
	if elapsed.MatchString(code) || placeholders.MatchString(tokens) {
		if strings.Trim(tokens, "0") == "" && !strings.ContainsAny(code, `"\$`) {
			return numberFormat{digits: len(tokens)}
		}
		return numberFormat{}
	}
	// An m is minutes beside hours or seconds, and else a month. An e or a g is the year or name of an era.
	clock := strings.ContainsAny(tokens, "hs")
	date := strings.ContainsAny(tokens, "ydeg") || !clock && strings.Contains(tokens, "m")
	return numberFormat{date: date, clock: clock && !date}
}

const midnight = "T00:00:00"

// apply turns a stored number into a date, a time of day or a padded code, or leaves it a number.
func (f numberFormat) apply(stored string, from1904 bool) cell {
	const lastSerial = 2958466 // the year 10000
	value, err := strconv.ParseFloat(stored, 64)
	whole := value == math.Trunc(value)
	switch {
	case err != nil || math.IsNaN(value) || math.IsInf(value, 0):
		return cell{text: stored}
	case f.clock && 0 <= value && value < 1:
		return cell{text: moment(value, from1904).Format(time.TimeOnly)}
	case (f.date || f.clock) && 0 <= value && value < lastSerial:
		return cell{text: strings.TrimSuffix(moment(value, from1904).Format("2006-01-02T15:04:05"), midnight)}
	case !whole:
		// Files hold 17 digits, so 100.1 may be stored as 100.09999999999999.
		stored = string(numeral.Append(nil, value))
	case value >= 0 && f.digits > 1:
		if code := strconv.FormatFloat(value, 'f', 0, 64); len(code) < f.digits {
			return cell{text: strings.Repeat("0", f.digits-len(code)) + code}
		}
	}
	return cell{text: stored, number: true}
}

// moment reads a count of days, to the nearest second.
func moment(serial float64, from1904 bool) time.Time {
	const secondsPerDay = 24 * 60 * 60
	const leapDayOf1900 = 60 // which Excel counts, though there was none
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if from1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	} else if serial < leapDayOf1900 {
		serial++
	}
	return time.Unix(epoch.Unix()+int64(math.Round(serial*secondsPerDay)), 0).UTC()
}
