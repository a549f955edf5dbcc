package neighbor_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/paulmach/orb/planar"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/neighbor"
)

func TestGeorgiaMatchesSpdep(t *testing.T) {
	want := testenv.Expected[struct {
		Queen [][]int32 `json:"georgia_queen"`
		Rook  [][]int32 `json:"georgia_rook"`
		KNN   [][]int32 `json:"georgia_knn5_on_X_Y"`
	}](t, "neighbors.json")
	for _, row := range slices.Concat(want.Queen, want.Rook, want.KNN) {
		for e := range row {
			row[e]--
		}
	}
	layer := readLayer(t, "peers/G_utm.shp")
	// These two meet at one point, as GEOS confirms. A ring starts and ends there, and spdep counts it as two.
	want.Rook[38] = slices.DeleteFunc(want.Rook[38], func(j int32) bool { return j == 95 })
	want.Rook[95] = slices.DeleteFunc(want.Rook[95], func(j int32) bool { return j == 38 })
	for rule, rows := range map[neighbor.Type][][]int32{neighbor.Queen: want.Queen, neighbor.Rook: want.Rook} {
		g, warnings := build(t, neighbor.Spec{Type: rule, Snap: 0.01}, shapeSites(layer.CRS, layer.Geometry...))
		if wantLists(t, g, rows); len(warnings) > 0 {
			t.Errorf("%s warns of a clean coverage: %q", rule, warnings)
		}
	}
	g, _ := build(t, neighbor.Spec{Type: neighbor.KNN, K: 5}, columnSites(t, layer, "X", "Y"))
	wantLists(t, g, want.KNN)
}

func peerGraph(t *testing.T, name string, rows int) *neighbor.Graph {
	t.Helper()
	g, _, err := readGraph(testenv.Shared(t, "data/peers/"+name), rows, nil)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func TestContiguityMatchesPySALsFiles(t *testing.T) {
	degrees := system(t, "EPSG:4269")
	for _, c := range []struct {
		layer, file string
		rule        neighbor.Type
		crs         gis.CRS
		snap        float64
	}{
		{"10740.shp", "10740_queen.gal", neighbor.Queen, degrees, 0.01},
		{"10740.shp", "10740_rook.gal", neighbor.Rook, degrees, 0.01},
		{"columbus.shp", "columbus.gal", neighbor.Queen, gis.CRS{}, 0},
	} {
		t.Run(c.file, func(t *testing.T) {
			layer := readLayer(t, "peers/"+c.layer)
			g, _ := build(t, neighbor.Spec{Type: c.rule, Snap: c.snap, Islands: neighbor.KeepIslands},
				shapeSites(c.crs, layer.Geometry...))
			want := lists(peerGraph(t, c.file, layer.Rows))
			if c.file == "10740_queen.gal" {
				// The file leaves out two tracts that share a vertex, as GEOS confirms.
				want[120] = slices.Sorted(slices.Values(slices.Concat(want[120], []int32{121})))
				want[121] = slices.Sorted(slices.Values(slices.Concat(want[121], []int32{120})))
			}
			wantLists(t, g, want)
		})
	}
}

// Baltimore's houses lie on a grid, so the fourth nearest is often a tie, which the file breaks in its own way.
func TestNearestMatchesBaltimoresFileUpToTies(t *testing.T) {
	layer := readLayer(t, "peers/baltim.shp")
	sites := shapeSites(layer.CRS, layer.Geometry...)
	distances := func(g *neighbor.Graph, row int) (all []float64) {
		targets, _ := g.Row(row)
		for _, j := range targets {
			all = append(all, planar.DistanceSquared(sites.Space.Point(row), sites.Space.Point(int(j))))
		}
		return slices.Sorted(slices.Values(all))
	}
	g, _ := build(t, neighbor.Spec{Type: neighbor.KNN, K: 4}, sites)
	file := peerGraph(t, "baltim_k4.gwt", layer.Rows)
	for row := range layer.Rows {
		if got, want := distances(g, row), distances(file, row); !slices.Equal(got, want) {
			t.Errorf("row %d: %v, want %v", row, got, want)
		}
	}
}

func TestTheSuggestedSnapMendsTokyo(t *testing.T) {
	layer := readLayer(t, "tokyo/chome.shp")
	sites := shapeSites(layer.CRS, layer.Geometry...)
	rough, warnings := build(t, neighbor.Spec{Type: neighbor.Queen, Snap: 0.01}, sites)
	_, advice, _ := strings.Cut(strings.Join(warnings[:min(len(warnings), 1)], ""), "neighbors.snap: ")
	snap, err := strconv.ParseFloat(advice, 64)
	if err != nil {
		t.Fatalf("no snap in %q", warnings)
	}
	g, warnings := build(t, neighbor.Spec{Type: neighbor.Queen, Snap: snap}, sites)
	t.Logf("%+v, and at %g m %+v", rough.Describe(), snap, g.Describe())
	if mean := g.Describe().MeanDegree; mean < 5 || mean > 7 || strings.Contains(strings.Join(warnings, ""), "gaps") {
		t.Errorf("%g neighbours on average, and %q", mean, warnings)
	}
}
