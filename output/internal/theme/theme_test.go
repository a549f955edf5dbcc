package theme

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/internal/testenv"
)

func classOf(classes []Class, v float64) int {
	return slices.IndexFunc(classes, func(c Class) bool { return c.Lower <= v && v <= c.Upper })
}

func TestEveryValueHasAClass(t *testing.T) {
	value := rapid.OneOf(rapid.Float64Range(-1e12, 1e12), rapid.Float64Range(0, 1), rapid.SampledFrom([]float64{
		0, 1, math.NaN(), math.Inf(1),
	}))
	testenv.Property(t, func(t *rapid.T) {
		values := rapid.SliceOf(value).Draw(t, "values")
		classes := rapid.SampledFrom([]func([]float64) []Class{Diverging, Shares, Quantiles}).Draw(t, "scale")(values)
		for _, v := range values {
			if !math.IsNaN(v) && !math.IsInf(v, 0) && classOf(classes, v) < 0 {
				t.Fatalf("%v is in none of %v", v, classes)
			}
		}
	})
}

func TestDivergingColoursFollowTheSignInAnyUnit(t *testing.T) {
	for _, unit := range []float64{1e-9, 1, 1e9} {
		classes := Diverging([]float64{-4 * unit, -2 * unit, 0, 2 * unit, 4 * unit, 4 * unit})
		for v, want := range map[float64]string{-4: blueRed[0], 0: blueRed[4], 4: blueRed[8]} {
			if got := classes[classOf(classes, v*unit)].Color; got != want {
				t.Errorf("%v is %s, want %s", v*unit, got, want)
			}
		}
	}
}

func TestValuesFarFromZeroStayApart(t *testing.T) {
	values := []float64{1000.1, 1000.2, 1000.3, 1000.4, 1000.5, 1000.6}
	for _, classes := range [][]Class{Diverging(values), Quantiles(values)} {
		if classOf(classes, 1000.2) == classOf(classes, 1000.4) {
			t.Errorf("1000.2 and 1000.4 share a class of %v", classes)
		}
	}
}

func TestOklabMatchesItsPublishedValues(t *testing.T) {
	want := [3]float64{0.62796, 0.22486, 0.12585} // sRGB red
	for i, got := range appearanceOf("#ff0000")[0] {
		if math.Abs(got-want[i]) > 1e-4 {
			t.Errorf("coordinate %d is %v, want %v", i, got, want[i])
		}
	}
}

func TestFewClustersTakeTheColourOfTheirNumber(t *testing.T) {
	classes := Clusters([]Cluster{{Number: 2}, {Number: 3}, {Number: 7}}, nil)
	if classes[0].Color != palette[1] || classes[1].Color != palette[2] || classes[2].Color != palette[6] {
		t.Errorf("classes are %v", classes)
	}
}

func TestThirtyClustersDifferFromTheirNeighbours(t *testing.T) {
	const side, groups = 120, 30
	position := func(row int) orb.Point { return orb.Point{float64(row % side), float64(row / side)} }
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		clusters, centres := make([]Cluster, groups), random.Perm(side * side)[:groups]
		labels := make([]int, side*side)
		for row := range labels {
			for g, centre := range centres {
				if planar.Distance(position(row), position(centre)) < planar.Distance(position(row),
					position(centres[labels[row]])) {
					labels[row] = g
				}
			}
			clusters[labels[row]] = Cluster{labels[row] + 1, append(clusters[labels[row]].Rows, row)}
		}
		classes := Clusters(clusters, position)
		colors, least := map[string]bool{}, 1.0
		for row, g := range labels {
			colors[classes[g].Color] = true
			for _, next := range []int{row + 1, row + side} {
				if next < len(labels) && planar.Distance(position(row), position(next)) == 1 && labels[next] != g {
					least = min(least,
						appearanceOf(classes[g].Color).contrast(appearanceOf(classes[labels[next]].Color)))
				}
			}
		}
		// A just noticeable difference in Oklab is about 0.02.
		if len(colors) != groups || least < 0.1 {
			t.Errorf("seed %d: %d colours, and the closest neighbours differ by %.3f", seed, len(colors), least)
		}
	}
}
