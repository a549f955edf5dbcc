package numeral

import (
	"math"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/internal/testenv"
)

func TestAppendAndPlainAgreeWithStrconv(t *testing.T) {
	rounded := rapid.Map(rapid.Int64Range(-1e13, 1e13), func(n int64) float64 { return float64(n) / 1e4 })
	testenv.Property(t, func(t *rapid.T) {
		x := rapid.OneOf(rapid.Float64(), rounded).Draw(t, "x")
		text := string(Append(nil, x))
		if back, err := strconv.ParseFloat(text, 64); err != nil || math.Float64bits(back) != math.Float64bits(x) {
			t.Fatalf("%v was written as %s", x, text)
		}
		if back, _, ok := Plain(text); ok && back != x {
			t.Fatalf("%s was read as %v", text, back)
		}
	})
}

func TestCanonical(t *testing.T) {
	for text, want := range map[string][2]string{
		"1,234.5": {"1234.5", ""}, "1.234,5": {"", "1234.5"}, "1,234": {"1234", "1.234"}, "0,123": {"", "0.123"},
		"1 234 567": {"1234567", "1234567"},
		"１２．５":      {"12.5", ""}, "−3": {"-3", "-3"}, "+2,5E-3": {"", "2.5E-3"}, "12,34,56": {"", ""}, "1e": {"", ""},
		"12%": {"", ""}, "-": {"", ""},
	} {
		for i, mark := range []byte(".,") {
			if got, _ := Canonical(Clean(text), mark); got != want[i] {
				t.Errorf("%q with mark %c is %q, want %q", text, mark, got, want[i])
			}
		}
	}
}
