package lattice

import (
	"math"
	"testing"
)

// On a ring of n links, places k apart are joined by k and n − k resistors side by side.
func TestResistancesOnARing(t *testing.T) {
	const n = 5
	g := Grid{Fitted: n, Links: func(row int32) []int32 {
		if row == n { // a new row, which hangs from the first
			return []int32{0}
		}
		return []int32{(row + 1) % n, (row + n - 1) % n}
	}}
	got := g.Resistances([]int32{0, 1, 2, 3, 4, n}).Row(0)
	for k, want := range []float64{0, 0.8, 1.2, 1.2, 0.8, 1} {
		if math.Abs(got[k]-want) > 0.02 {
			t.Errorf("the resistance to row %d is %v, want %v", k, got[k], want)
		}
	}
}
