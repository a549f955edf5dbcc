package calendar

import (
	"strings"
	"time"
)

// clock is what a text says of the time of day.
type clock struct {
	timed          bool
	second         int // of the day
	halved, isLate bool
	// instant says that the text gives its offset from UTC, in seconds.
	instant, hasOffset bool
	offset             int
	zoneName           string
}

func leadingMark(text string, marks ...string) string {
	for _, mark := range marks {
		if strings.HasPrefix(text, mark) {
			return mark
		}
	}
	return ""
}

// hourMark returns the sign that shows the number before it to be an hour.
func hourMark(text string) string { return leadingMark(text, ":", "時", "时", "点", "시") }

// readTime reads a time from its first number on: 14:30:05.25, 14.30, 14h30, 14時30分, 1430, 143005 or 2.
func (c *clock) readTime(first number, text string) (rest string, ok bool) {
	parts := [3]int{first.value}
	switch first.digits {
	case 1, 2:
		text = readMinutes(text, parts[1:])
	case 3, 4:
		parts = [3]int{first.value / 100, first.value % 100}
	case 6:
		parts = [3]int{first.value / 1e4, first.value / 100 % 100, first.value % 100}
		text = withoutFraction(text)
	default:
		return "", false
	}
	second := 3600*parts[0] + 60*parts[1] + min(parts[2], 59)
	ok = !c.timed && second <= secondsPerDay && parts[1] < 60 && parts[2] <= 60
	// 24:00 ends the day that it is written with.
	c.timed, c.second = true, min(second, secondsPerDay-1)
	return text, ok
}

// readMinutes reads the minutes and seconds that follow an hour, if there are any.
func readMinutes(text string, parts []int) (rest string) {
	for i := range parts {
		mark := leadingMark(text, ":", ".", "h", "時", "时", "点", "시 ", "시", "分", "분 ", "분")
		n, after := leadingNumber(text[len(mark):])
		if mark == "" || n.digits == 0 || n.digits > 2 {
			return text[len(leadingMark(text, "時", "时", "点", "시", "分", "분")):]
		}
		parts[i], text = n.value, after
	}
	return withoutFraction(text[len(leadingMark(text, "秒", "초")):])
}

func withoutFraction(text string) string {
	if len(text) > 1 && strings.IndexByte(".,:", text[0]) >= 0 && isDigit(text[1]) {
		return strings.TrimLeft(text[1:], "0123456789")
	}
	return text
}

// leadingOffset reads +9, -0500 or +05:30.
func leadingOffset(text string) (seconds int, rest string, ok bool) {
	const farthest = 14 * 3600
	if leadingMark(text, "+", "-") == "" {
		return 0, text, false
	}
	hours, rest := leadingNumber(text[1:])
	var minutes number
	if hours.digits == 4 {
		hours.value, minutes.value = hours.value/100, hours.value%100
	} else if after, found := strings.CutPrefix(rest, ":"); found {
		minutes, rest = leadingNumber(after)
	}
	seconds = 3600*hours.value + 60*minutes.value
	ok = hours.digits > 0 && minutes.value < 60 && seconds <= farthest
	if text[0] == '-' {
		seconds = -seconds
	}
	return seconds, rest, ok
}

func (c *clock) readOffset(text string) (rest string, ok bool) {
	c.offset, rest, ok = leadingOffset(text)
	ok, c.instant, c.hasOffset = ok && !c.hasOffset, true, true
	// JavaScript and Java go on to name the zone.
	if name := strings.TrimSpace(rest); leadingMark(name, "(", "[") != "" && !strings.ContainsAny(name, "0123456789") {
		rest = ""
	}
	return rest, ok
}

func (c *clock) readHalf(late bool) bool {
	first := !c.halved
	c.halved, c.isLate = true, late
	return first
}

// settleHalf applies a.m. or p.m., which may have come before the time.
func (c *clock) settleHalf() bool {
	const noon, one = secondsPerDay / 2, secondsPerDay/2 + 3600
	if !c.halved {
		return true
	}
	ok := c.timed && (c.isLate || c.second < one)
	if c.second %= noon; c.isLate {
		c.second += noon
	}
	return ok
}

// local moves a date to a zone's clock. It fails for an abbreviation that is not that zone's.
func (c *clock) local(d Date, zone *time.Location) (Date, bool) {
	switch {
	case zone == nil:
	case c.instant:
		utc := d.seconds() - int64(c.offset)
		_, offset := time.Unix(utc, 0).In(zone).Zone()
		return atSeconds(utc + int64(offset)), true
	case c.zoneName != "":
		winter, _ := time.Date(d.Time().Year(), time.January, 1, 0, 0, 0, 0, zone).Zone()
		summer, _ := time.Date(d.Time().Year(), time.July, 1, 0, 0, 0, 0, zone).Zone()
		return d, strings.EqualFold(c.zoneName, winter) || strings.EqualFold(c.zoneName, summer)
	}
	return d, true
}
