package sites

import (
	"math"
	"testing"

	"github.com/paulmach/orb"
	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/neighbor"
)

// primLength is the length of the minimum spanning tree, by Prim's quadratic algorithm.
func primLength(points []orb.Point) (length float64) {
	gaps := map[orb.Point]float64{}
	for _, p := range points {
		gaps[p] = math.Hypot(p[0]-points[0][0], p[1]-points[0][1])
	}
	for len(gaps) > 0 {
		next, least := orb.Point{}, math.Inf(1)
		for p, gap := range gaps {
			if gap < least {
				next, least = p, gap
			}
		}
		length += least
		delete(gaps, next)
		for p, gap := range gaps {
			gaps[p] = min(gap, math.Hypot(p[0]-next[0], p[1]-next[1]))
		}
	}
	return length
}

func TestSpanningTreeIsAsShortAsPrims(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		// A small grid makes ties and repeated positions common.
		coordinate := rapid.IntRange(0, rapid.IntRange(0, 40).Draw(t, "side"))
		points := make([]orb.Point, rapid.IntRange(1, 150).Draw(t, "rows"))
		for i := range points {
			points[i] = orb.Point{float64(coordinate.Draw(t, "x")), float64(coordinate.Draw(t, "y"))}
		}
		s := Merge(neighbor.NewSpace(points, gis.CRS{}))
		tree, err := s.SpanningTree(t.Context())
		if err != nil || len(tree.Parent) != s.Space.Len() {
			t.Fatalf("%d nodes for %d sites: %v", len(tree.Parent), s.Space.Len(), err)
		}
		places := make([]orb.Point, len(tree.Parent))
		for row, site := range s.Of {
			places[tree.Node[site]] = points[row]
		}
		length := 0.0
		for v := 1; v < len(places); v++ {
			parent := tree.Parent[v]
			if int(parent) >= v {
				t.Fatalf("node %d comes before its parent %d", v, parent)
			}
			length += math.Hypot(places[v][0]-places[parent][0], places[v][1]-places[parent][1])
		}
		if want := primLength(points); math.Abs(length-want) > 1e-9 {
			t.Fatalf("the length is %g, want %g", length, want)
		}
	})
}
