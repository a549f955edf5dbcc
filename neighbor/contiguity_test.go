package neighbor_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/neighbor"
)

func TestWhatTouches(t *testing.T) {
	metres, degrees, square := system(t, "EPSG:6677"), system(t, "EPSG:4326"), rectangle(0, 0, 100, 100)
	inner := rectangle(40, 40, 60, 60)
	for name, c := range map[string]struct {
		crs         gis.CRS
		a, b        orb.Geometry
		queen, rook bool
	}{
		"1 mm apart":         {metres, square, rectangle(100.001, 0, 200, 100), true, true},
		"1 m apart":          {metres, square, rectangle(101, 0, 200, 100), false, false},
		"no common vertex":   {metres, square, rectangle(100, 30, 200, 60), true, true},
		"slight overlap":     {metres, square, rectangle(99, 30, 200, 160), true, true},
		"corner":             {metres, square, rectangle(100, 100, 200, 200), true, false},
		"inside":             {metres, square, rectangle(40, 40, 60, 60), true, true},
		"filling a hole":     {metres, append(square, inner[0]), inner, true, true},
		"afloat in a hole":   {metres, append(square, rectangle(20, 20, 80, 80)[0]), inner, false, false},
		"1 mm in degrees":    {degrees, rectangle(0, 0, 1, 1), rectangle(1+1e-8, 0, 2, 1), true, true},
		"100 m in degrees":   {degrees, rectangle(0, 0, 1, 1), rectangle(1.001, 0, 2, 1), false, false},
		"across 180°":        {degrees, rectangle(179, 0, 180, 1), rectangle(-180, 0, -179, 1), true, true},
		"a row with no ring": {metres, square, orb.Point{500, 500}, false, false},
	} {
		for rule, want := range map[neighbor.Type]bool{neighbor.Queen: c.queen, neighbor.Rook: c.rook} {
			for _, sites := range []neighbor.Sites{shapeSites(c.crs, c.a, c.b), shapeSites(c.crs, c.b, c.a)} {
				g, _ := build(t, neighbor.Spec{Type: rule, Snap: 0.01, Islands: neighbor.KeepIslands}, sites)
				if (g.Describe().Links == 2) != want {
					t.Errorf("%s, %s: %v", name, rule, lists(g))
				}
			}
		}
	}
}

func TestIslandPolicies(t *testing.T) {
	sites := shapeSites(gis.CRS{}, rectangle(0, 0, 1, 1), rectangle(1, 0, 2, 1), rectangle(5, 0, 6, 1))
	for policy, want := range map[neighbor.Islands][][]int32{
		neighbor.LinkNearest: {{1}, {0, 2}, {1}}, neighbor.KeepIslands: {{1}, {0}, {}},
	} {
		g, warnings := build(t, neighbor.Spec{Type: neighbor.Queen, Islands: policy}, sites)
		if wantLists(t, g, want); len(warnings) != 1 || !strings.Contains(warnings[0], "row 3") {
			t.Errorf("%s warns %q", policy, warnings)
		}
	}
	_, _, err := neighbor.Build(t.Context(),
		neighbor.Spec{Type: neighbor.Queen, Islands: neighbor.RefuseIslands}, sites)
	if err == nil {
		t.Error("an island was accepted")
	}
}

func TestEveryFreshRowIsLinked(t *testing.T) {
	fitted := shapeSites(gis.CRS{}, rectangle(0, 0, 1, 1), rectangle(2, 0, 3, 1))
	fresh := shapeSites(gis.CRS{}, rectangle(1, 0, 2, 1), rectangle(50, 0, 51, 1))
	fitted.Rows, fresh.Rows = []int{0, 2}, []int{1, 3}
	given := neighbor.NewGraph([]int{0, 1, 3, 4, 5}, []int32{1, 0, 2, 1, 1}, []float64{1, 1, 1, 1, 1})
	for _, spec := range []neighbor.Spec{
		{Type: neighbor.Queen}, {Type: neighbor.Rook}, {Type: neighbor.Distance, Radius: 1},
		{Type: neighbor.Kernel, Bandwidth: 1}, {Type: neighbor.File, Given: given},
	} {
		spec.Islands = neighbor.RefuseIslands
		g, err := neighbor.Link(t.Context(), spec, fitted, fresh)
		if err != nil {
			t.Fatal(err)
		}
		wantLists(t, g, [][]int32{{0, 1}, {1}})
	}
}

func TestContiguityNeedsPolygons(t *testing.T) {
	_, _, err := neighbor.Build(t.Context(), neighbor.Spec{Type: neighbor.Rook},
		shapeSites(gis.CRS{}, orb.Point{}, orb.Point{1, 1}))
	if err == nil || !strings.Contains(err.Error(), "need polygons") {
		t.Errorf("got %v", err)
	}
}

func TestOnePolygonAroundAllOthers(t *testing.T) {
	// The last two lie in the surround and in no hole, and in a hole without touching its edge.
	shapes := append(withSurround(400), rectangle(0.7, 0.7, 0.8, 0.8), rectangle(0.2, 0.2, 0.3, 0.3))
	g, _ := build(t, neighbor.Spec{Type: neighbor.Rook, Snap: 1e-6}, shapeSites(gis.CRS{}, shapes...))
	all := lists(g)
	if len(all[400]) != 401 || !slices.Equal(all[401], []int32{400}) || !slices.Equal(all[402], []int32{0}) {
		t.Errorf("the surround has %d neighbours, and the others %v", len(all[400]), all[401:])
	}
}

func TestNeighboursAcross180(t *testing.T) {
	degrees := system(t, "EPSG:4326")
	jumping := orb.Polygon{{{178, 0}, {-178, 0}, {-178, 2}, {178, 2}, {178, 0}}}
	cut := orb.MultiPolygon{rectangle(178, 0, 180, 2), rectangle(-180, 0, -178, 2)}
	for _, crs := range []gis.CRS{degrees, system(t, "EPSG:3857")} {
		toMap, _ := gis.NewTransform(degrees, crs)
		for _, across := range []orb.Geometry{jumping, cut} {
			shapes := []orb.Geometry{
				rectangle(176, 0, 178, 2), across, rectangle(-178, 0, -176, 2), rectangle(-179, 2, -178.5, 3),
				rectangle(0, 0, 2, 2),
			}
			for i := range shapes {
				shapes[i] = toMap.Geometry(shapes[i])
			}
			spec := neighbor.Spec{Type: neighbor.Rook, Snap: 0.01, Islands: neighbor.KeepIslands}
			g, _ := build(t, spec, shapeSites(crs, shapes...))
			wantLists(t, g, [][]int32{{1}, {0, 2, 3}, {1}, {1}, {}})
		}
	}
}

func TestACancelledBuildStops(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	shapes, _ := cells(100, 1)
	for _, spec := range []neighbor.Spec{{Type: neighbor.Queen}, {Type: neighbor.KNN, K: 3}} {
		if _, _, err := neighbor.Build(ctx, spec, shapeSites(gis.CRS{}, shapes...)); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %v", spec.Type, err)
		}
	}
}
