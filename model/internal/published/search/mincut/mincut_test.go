package mincut

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/internal/testenv"
)

func TestSolveMatchesEverySubset(t *testing.T) {
	var g Graph
	testenv.Property(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 11).Draw(t, "n")
		gains := rapid.SliceOfN(rapid.IntRange(-6, 6), n, n).Draw(t, "gains")
		edges := rapid.SliceOfN(rapid.SliceOfN(rapid.IntRange(0, n-1), 3, 3), 0, 25).Draw(t, "edges")
		worth := func(chosen func(int32) bool) (total float64) {
			for i, gain := range gains {
				if chosen(int32(i)) {
					total += float64(gain)
				}
			}
			for _, e := range edges {
				if chosen(int32(e[0])) != chosen(int32(e[1])) {
					total -= float64(e[2]) / 4
				}
			}
			return total
		}
		best := 0.0
		for subset := range 1 << n {
			best = math.Max(best, worth(func(i int32) bool { return subset>>i&1 == 1 }))
		}

		g.Reset(n)
		for i, gain := range gains {
			g.AddGain(int32(i), float64(gain))
		}
		for _, e := range edges {
			if e[0] != e[1] {
				g.Connect(int32(e[0]), int32(e[1]), float64(e[2])/4)
			}
		}
		if got := g.Solve(); got != best || worth(g.Chosen) != best {
			t.Fatalf("reported %v, chose a subset worth %v, want %v", got, worth(g.Chosen), best)
		}
	})
}
