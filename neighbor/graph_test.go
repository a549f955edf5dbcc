package neighbor_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/neighbor"
)

func TestGraphOperations(t *testing.T) {
	g := neighbor.NewGraph([]int{0, 2, 3, 3, 3}, []int32{2, 1, 0}, []float64{0.5, 1, 1})
	symmetric := g.Symmetric()
	wantLists(t, symmetric, [][]int32{{1, 2}, {0}, {0}, {}})
	if _, weights := symmetric.Row(0); !slices.Equal(weights, []float64{1, 0.25}) {
		t.Errorf("weights %v", weights)
	}
	wantLists(t, g.Select([]int{1, 0}, []int{2, 0}), [][]int32{{1}, {0}})
	if pieces := symmetric.Pieces(nil, 0); len(pieces) != 0 {
		t.Errorf("no labels have the pieces %v", pieces)
	}
	want := neighbor.Description{Links: 4, MaxDegree: 2, MeanDegree: 1, Islands: 1, Components: 2}
	if got := symmetric.Describe(); got != want {
		t.Errorf("%+v, want %+v", got, want)
	}
	if pieces := g.Pieces([]int32{0, 1, 1, 1}, 2); !slices.Equal(pieces, []int{1, 3}) {
		t.Errorf("pieces %v", pieces)
	}
}

func ExampleBuild() {
	degrees, _ := gis.ParseCRS("EPSG:4326")
	// At 60° north, a degree of longitude is half as long as one of latitude.
	space := neighbor.NewSpace([]orb.Point{{0, 60}, {1.5, 60}, {0, 61}}, degrees)
	graph, _, _ := neighbor.Build(context.Background(), neighbor.Spec{Type: neighbor.KNN, K: 1},
		neighbor.Sites{Space: space})
	fmt.Println(graph.Row(0))
	// Output: [1] [1]
}

func BenchmarkNearest(b *testing.B) {
	for _, c := range []struct{ rows, places int }{{1e5, 1e5}, {1e6, 1e6}, {1e5, 3}} {
		b.Run(fmt.Sprintf("%d rows at %d places", c.rows, c.places), func(b *testing.B) {
			random, points := rand.New(rand.NewPCG(1, 2)), make([]orb.Point, c.rows)
			for i := range points {
				points[i] = orb.Point{random.Float64(), random.Float64()}
				points[i] = points[i%c.places]
			}
			for b.Loop() {
				build(b, neighbor.Spec{Type: neighbor.KNN, K: 5}, pointSites(gis.CRS{}, points...))
			}
		})
	}
}

func BenchmarkCovariates(b *testing.B) {
	random, points, columns := rand.New(rand.NewPCG(1, 2)), make([]orb.Point, 1e5), make([][]float64, 5)
	for i := range points {
		points[i] = orb.Point{random.Float64(), random.Float64()}
		for c := range columns {
			columns[c] = append(columns[c], random.NormFloat64())
		}
	}
	sites := neighbor.Sites{Space: neighbor.NewSpace(points, gis.CRS{}), Covariates: columns}
	for b.Loop() {
		build(b, neighbor.Spec{Type: neighbor.KNN, K: 5, Covariate: &neighbor.Covariate{K: 5, Share: 0.5}}, sites)
	}
}

func BenchmarkQueen(b *testing.B) {
	const side = 500
	var hexagons []orb.Geometry
	for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(side * side) {
		x, y := float64(i%side*2+i/side%2), float64(i/side*3)
		hexagons = append(hexagons, orb.Polygon{{
			{x, y - 2}, {x + 1, y - 1}, {x + 1, y + 1}, {x, y + 2}, {x - 1, y + 1}, {x - 1, y - 1}, {x, y - 2},
		}})
	}
	sites := shapeSites(gis.CRS{}, hexagons...)
	for b.Loop() {
		build(b, neighbor.Spec{Type: neighbor.Queen, Snap: 0.01}, sites)
	}
}
