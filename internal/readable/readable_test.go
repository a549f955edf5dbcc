package readable

import (
	"math"
	"testing"
)

func TestWording(t *testing.T) {
	tenth := 0.1
	for _, c := range [][2]string{
		{Number(-1234567.8), "−1,234,568"}, {Number(999.96), "1,000"}, {Number(0.012345), "0.0123"}, {
			Number(2.5), "2.5",
		},
		{Number(-1.204e-9), "−1.2e-9"}, {Number(3e15), "3e15"}, {Number(0), "0"}, {Number(math.NaN()), Missing},
		{Round(3 * tenth), "0.3"}, {Count(100), "100"}, {Plural(1, "row"), "1 row"}, {
			Plural(2791, "row"), "2,791 rows",
		},
		{Percent(0.456), "46%"}, {Percent(0.0042), "0.4%"}, {Percent(0.996), "99.6%"}, {Percent(1), "100%"},
		{List(nil), ""}, {List([]string{"a"}), "a"}, {List([]string{"a", "b", "c"}), "a, b and c"},
		{Round(Step(0.03)), "0.05"}, {Round(Step(200)), "200"}, {Round(Step(7)), "10"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
