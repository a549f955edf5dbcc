// Package readable writes numbers and lists for people to read.
package readable

import (
	"math"
	"strconv"
	"strings"
)

// Missing stands for a number that does not exist.
const Missing = "–"

// Number writes v to three significant digits, but never rounds a whole part away.
func Number(v float64) string { return Digits(v, 3) }

// Digits is [Number] with a chosen number of significant digits.
func Digits(v float64, digits int) string {
	size := math.Abs(v)
	var text string
	switch {
	case math.IsNaN(v) || math.IsInf(v, 0):
		return Missing
	case v == 0:
		return "0"
	case size < 1e-4 || size >= 1e12:
		mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(size, 'e', digits-1, 64), "e")
		power, _ := strconv.Atoi(exponent)
		text = trimZeros(mantissa) + "e" + strconv.Itoa(power)
	default:
		decimals := max(0, digits-1-int(math.Floor(math.Log10(size))))
		text = group(trimZeros(strconv.FormatFloat(size, 'f', decimals, 64)))
	}
	if v < 0 {
		return "−" + text
	}
	return text
}

// Round writes a multiple of a [Step] without the noise of binary fractions.
func Round(v float64) string { return Digits(v, 10) }

// Count writes a whole number with thousands separators.
func Count(n int) string { return Number(float64(n)) }

// Plural writes a count with its noun, which takes a plain s.
func Plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Count(n) + " " + noun
}

// Percent writes a share as a percentage, with a decimal only where rounding would mislead.
func Percent(share float64) string {
	switch size := math.Abs(share); {
	case math.IsNaN(share) || math.IsInf(share, 0):
		return Missing
	case size < 0.01:
		return Digits(100*share, 1) + "%"
	case size > 0.99:
		return Digits(100*share, 3) + "%"
	}
	return Number(math.Round(100*share)) + "%"
}

// List joins words as a sentence does: "a, b and c".
func List(words []string) string {
	last := len(words) - 1
	if last < 1 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:last], ", ") + " and " + words[last]
}

// Step returns the smallest of 1, 2 or 5 times a power of ten that is at least size, which must be positive.
func Step(size float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(size)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*unit >= size {
			return factor * unit
		}
	}
	return 10 * unit
}

func trimZeros(decimal string) string {
	if !strings.Contains(decimal, ".") {
		return decimal
	}
	return strings.TrimSuffix(strings.TrimRight(decimal, "0"), ".")
}

func group(decimal string) string {
	whole, _, _ := strings.Cut(decimal, ".")
	for i := len(whole) - 3; i > 0; i -= 3 {
		decimal = decimal[:i] + "," + decimal[i:]
	}
	return decimal
}
