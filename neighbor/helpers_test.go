package neighbor_test

import (
	"context"
	"slices"
	"testing"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/shapefile"
	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/neighbor"
)

// fataler is what testing and rapid have in common.
type fataler interface {
	Helper()
	Fatalf(format string, args ...any)
}

func build(t fataler, spec neighbor.Spec, sites neighbor.Sites) (*neighbor.Graph, []string) {
	t.Helper()
	g, warnings, err := neighbor.Build(context.Background(), spec, sites)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return g, warnings
}

func system(t fataler, text string) gis.CRS {
	t.Helper()
	crs, err := gis.ParseCRS(text)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return crs
}

func lists(g *neighbor.Graph) [][]int32 {
	all := make([][]int32, g.Len())
	for row := range all {
		all[row], _ = g.Row(row)
	}
	return all
}

func wantLists(t fataler, g *neighbor.Graph, want [][]int32) {
	t.Helper()
	if g.Len() != len(want) {
		t.Fatalf("%d rows, want %d", g.Len(), len(want))
	}
	for row, got := range lists(g) {
		if !slices.Equal(got, want[row]) {
			t.Fatalf("row %d has %v, want %v", row, got, want[row])
		}
	}
}

func pointSites(crs gis.CRS, points ...orb.Point) neighbor.Sites {
	return neighbor.Sites{Space: neighbor.NewSpace(points, crs)}
}

func shapeSites(crs gis.CRS, shapes ...orb.Geometry) neighbor.Sites {
	points := make([]orb.Point, len(shapes))
	for row, shape := range shapes {
		points[row], _ = gis.Centroid(shape, crs)
	}
	return neighbor.Sites{Space: neighbor.NewSpace(points, crs), Shapes: shapes}
}

func rectangle(x0, y0, x1, y1 float64) orb.Polygon {
	return orb.Bound{Min: orb.Point{x0, y0}, Max: orb.Point{x1, y1}}.ToPolygon()
}

func readLayer(t *testing.T, name string) *gis.Layer {
	t.Helper()
	layer, err := shapefile.Read(testenv.Shared(t, "data/"+name), gis.ReadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return layer
}

func columnSites(t *testing.T, layer *gis.Layer, x, y string) neighbor.Sites {
	t.Helper()
	points := make([]orb.Point, layer.Rows)
	for axis, name := range []string{x, y} {
		column, err := layer.Find(name)
		if err != nil {
			t.Fatal(err)
		}
		values, err := column.Numbers()
		if err != nil {
			t.Fatal(err)
		}
		for row, value := range values {
			points[row][axis] = value
		}
	}
	return pointSites(gis.CRS{}, points...)
}
