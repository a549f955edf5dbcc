// Package numeral reads numbers as people and spreadsheets write them, and writes them exactly.
package numeral

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/width"
)

var missingMarks = []string{
	"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "--", "–", "—", "―", "x", ".", "..", "...", "…",
	"*", "**", "***",
}

var typographic = strings.NewReplacer("−", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "’", "'")

// Clean trims a cell and turns full-width characters and typographic minus signs into ASCII.
func Clean(text string) string {
	text = strings.TrimSpace(text)
	for i := range len(text) {
		if text[i] >= 0x80 {
			return typographic.Replace(width.Fold.String(text))
		}
	}
	return text
}

// Missing reports whether a cleaned cell stands for no value, in a column of numbers.
func Missing(text string) bool {
	return len(text) <= 4 && slices.Contains(missingMarks, strings.ToLower(text))
}

// Canonical rewrites a cleaned number without thousands separators and with a
// decimal point. It fails if the text is no number under that decimal mark.
func Canonical(text string, decimal byte) (string, bool) {
	mantissa, exponent := text, ""
	if at := strings.IndexAny(text, "eE"); at >= 0 {
		mantissa, exponent = text[:at], text[at:]
		if power := unsigned(exponent[1:]); power == "" || !digits(power) {
			return "", false
		}
	}
	sign := strings.TrimPrefix(mantissa[:len(mantissa)-len(unsigned(mantissa))], "+")
	whole, fraction, fractional := strings.Cut(unsigned(mantissa), string(decimal))
	if at := strings.IndexAny(whole, ",. '"); at >= 0 {
		groups := strings.Split(whole, whole[at:at+1])
		uneven := slices.ContainsFunc(groups[1:], func(group string) bool { return len(group) != 3 })
		if at == 0 || at > 3 || whole[0] == '0' || uneven {
			return "", false
		}
		whole = strings.Join(groups, "")
	}
	if !digits(whole) || !digits(fraction) || whole == "" && fraction == "" {
		return "", false
	}
	if fractional {
		return sign + whole + "." + fraction + exponent, true
	}
	return sign + whole + exponent, true
}

func unsigned(text string) string {
	if text != "" && (text[0] == '-' || text[0] == '+') {
		return text[1:]
	}
	return text
}

func digits(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r < '0' || r > '9' })
}

// ZeroPadded reports whether a number is spelled like a code, as 01101 is.
func ZeroPadded(text string) bool { return len(text) > 1 && text[0] == '0' && digits(text) }

// Plain reads a number in the one spelling that needs no thought: a sign, digits
// and a point. whole says that it is an integer, held exactly.
func Plain[T string | []byte](text T) (value float64, whole, ok bool) {
	const exactDigits = 15
	start, point, count := 0, -1, 0
	if len(text) > 0 && text[0] == '-' {
		start = 1
	}
	var mantissa uint64
	for i := start; i < len(text); i++ {
		switch c := text[i]; {
		case c-'0' <= 9:
			mantissa, count = mantissa*10+uint64(c-'0'), count+1
		case c == '.' && point < 0:
			point = i
		case (c == 'e' || c == 'E') && count > 0 && (point >= 0 || i+1 < len(text) && text[i+1] == '-'):
			count, point, i = exactDigits+1, i, len(text)
		default:
			return 0, false, false
		}
	}
	if count == 0 || point < 0 && (count > exactDigits || count > 1 && text[start] == '0') {
		return 0, false, false
	}
	if count > exactDigits {
		value, err := strconv.ParseFloat(string(text), 64)
		return value, false, err == nil
	}
	// Both operands are exact, so their quotient is rounded correctly.
	value = float64(mantissa)
	if point >= 0 {
		value /= math.Pow10(len(text) - 1 - point)
	}
	if start == 1 {
		value = -value
	}
	return value, point < 0, true
}

// Append writes the shortest text that reads back as exactly x.
func Append(out []byte, x float64) []byte {
	if size := math.Abs(x); size != 0 && (size < 1e-5 || size >= 1e15) {
		return strconv.AppendFloat(out, x, 'e', -1, 64)
	}
	// Most measured values have few decimals, which is far quicker to check than to search for.
	const scale = 1e6
	scaled := math.Round(x * scale)
	if math.Abs(scaled) < 1e15 && scaled/scale == x && x != 0 {
		if x < 0 {
			out, scaled = append(out, '-'), -scaled
		}
		units := uint64(scaled)
		out = strconv.AppendUint(out, units/scale, 10)
		if rest := units % scale; rest > 0 {
			at := len(out)
			out = strconv.AppendUint(out, scale+rest, 10)
			for out[at] = '.'; out[len(out)-1] == '0'; {
				out = out[:len(out)-1]
			}
		}
		return out
	}
	return strconv.AppendFloat(out, x, 'f', -1, 64)
}
