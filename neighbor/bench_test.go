package neighbor_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/neighbor"
)

// BenchmarkNearestAsFitted takes a million points through what a fit does with them.
func BenchmarkNearestAsFitted(b *testing.B) {
	random, points := rand.New(rand.NewPCG(1, 1)), make([]orb.Point, 1e6)
	for i := range points {
		points[i] = orb.Point{random.Float64(), random.Float64()}
	}
	b.ReportAllocs()
	for b.Loop() {
		sites := pointSites(gis.CRS{}, points...)
		g, _ := build(b, neighbor.Spec{Type: neighbor.KNN, K: 5}, sites)
		g.Select(sites.Space.Order(), sites.Space.Order()).Symmetric()
	}
}

// cells is a square grid of at least n squares, each a given share of its cell's width.
func cells(n int, share float64) (shapes []orb.Geometry, side float64) {
	side = math.Ceil(math.Sqrt(float64(n)))
	for y := range int(side) {
		for x := range int(side) {
			shapes = append(shapes, rectangle(float64(x), float64(y), float64(x)+share, float64(y)+share))
		}
	}
	return shapes, side
}

// withSurround adds to some squares the polygon that has a hole for each.
func withSurround(n int) []orb.Geometry {
	shapes, side := cells(n, 0.5)
	surround := rectangle(-1, -1, side, side)
	for _, shape := range shapes {
		surround = append(surround, shape.(orb.Polygon)[0])
	}
	return append(shapes, surround)
}

func BenchmarkQueenAroundHoles(b *testing.B) {
	for _, n := range []int{1000, 10000} {
		sites := shapeSites(gis.CRS{}, withSurround(n)...)
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			for b.Loop() {
				build(b, neighbor.Spec{Type: neighbor.Queen, Snap: 1e-6}, sites)
			}
		})
	}
}
