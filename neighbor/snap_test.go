package neighbor_test

import (
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/table"
	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/neighbor"
)

const gridSide, cellWidth = 20, 1000.0

// gridOf makes a square grid of polygons from each one's column and row.
func gridOf(cell func(x, y float64) orb.Polygon) (shapes []orb.Geometry) {
	for i := range gridSide * gridSide {
		shapes = append(shapes, cell(float64(i%gridSide), float64(i/gridSide)))
	}
	return shapes
}

// inset is a cell of the grid whose left edge is moved in by one amount, and whose other edges by another.
func inset(x, y, left, others float64) orb.Polygon {
	return rectangle(x*cellWidth+left, y*cellWidth+others, (x+1)*cellWidth-others, (y+1)*cellWidth-others)
}

func autoSnap(t *testing.T, sites neighbor.Sites) neighbor.Spec {
	t.Helper()
	spec, err := neighbor.Spec{Type: neighbor.Queen, Snap: 0.01}.WithAutoSnap(t.Context(), sites)
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

func TestAutoSnapClosesFaultsAndLeavesRivers(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	everyFifth := func(x, width float64) float64 {
		if int(x)%5 == 0 {
			return width
		}
		return 0
	}
	for name, c := range map[string]struct {
		cell        func(x, y float64) orb.Polygon
		least, most float64
		components  int
	}{
		"clean":       {func(x, y float64) orb.Polygon { return inset(x, y, 0, 0) }, 0.01, 0.01, 1},
		"rivers":      {func(x, y float64) orb.Polygon { return inset(x, y, everyFifth(x, 15), 0) }, 0.01, 0.01, 4},
		"sheet edges": {func(x, y float64) orb.Polygon { return inset(x, y, everyFifth(x, 0.3), 0) }, 0.5, 0.5, 1},
		"all shrunk":  {func(x, y float64) orb.Polygon { return inset(x, y, 1.5, 1.5) }, 5, 5, 1},
		"drawn one by one": {func(x, y float64) orb.Polygon {
			ring := inset(x, y, 0, 0)[0]
			for i := range 4 {
				ring[i] = orb.Point{ring[i][0] + 6*random.Float64(), ring[i][1] + 6*random.Float64()}
			}
			ring[4] = ring[0]
			return orb.Polygon{ring}
		}, 2, 10, 1},
	} {
		sites := shapeSites(system(t, "EPSG:6677"), gridOf(c.cell)...)
		spec := autoSnap(t, sites)
		g, warnings := build(t, spec, sites)
		if spec.Snap < c.least || spec.Snap > c.most || g.Describe().Components != c.components || len(warnings) > 0 {
			t.Errorf("%s: snap %g gives %+v and warns %q", name, spec.Snap, g.Describe(), warnings)
		}
	}
}

func TestAutoSnapOnRealLayers(t *testing.T) {
	for name, faulty := range map[string]bool{
		"tokyo/chome.shp": true, "peers/10740.shp": false, "peers/columbus.shp": false, "peers/G_utm.shp": false,
		"peers/tokyomet262.shp": false, "peers/tottori.shp": false,
	} {
		layer := readLayer(t, name)
		sites := shapeSites(layer.CRS, layer.Geometry...)
		spec := autoSnap(t, sites)
		g, warnings := build(t, spec, sites)
		d := g.Describe()
		t.Logf("%s: snap %g, %+v, %q", name, spec.Snap, d, warnings)
		// A planar map has just under six neighbours to a polygon.
		if (spec.Snap > 0.01) != faulty || faulty && d.MeanDegree < 5.6 {
			t.Errorf("%s: snap %g gives %.2f neighbours", name, spec.Snap, d.MeanDegree)
		}
	}
}

func TestRepeatedPositionsWarnOnlyWhenTheyBreakTheGraph(t *testing.T) {
	for name, c := range map[string]struct {
		places int
		copies func(place int) int
		warns  bool
	}{
		"distinct":           {500, func(int) int { return 1 }, false},
		"some pairs":         {500, func(place int) int { return 1 + place%5/4 }, false},
		"one block of flats": {500, func(place int) int { return 1 + 20*(place/499) }, false},
		"four periods":       {500, func(int) int { return 4 }, true},
		"ten periods":        {100, func(int) int { return 10 }, true},
		"one position":       {1, func(int) int { return 100 }, true},
	} {
		random := rand.New(rand.NewPCG(3, 4))
		var points []orb.Point
		for place := range c.places {
			p := orb.Point{random.Float64(), random.Float64()}
			for range c.copies(place) {
				points = append(points, p)
			}
		}
		_, warnings := build(t, neighbor.Spec{Type: neighbor.KNN, K: 5}, pointSites(gis.CRS{}, points...))
		if text := strings.Join(warnings, ""); strings.Contains(text, "input.time") != c.warns {
			t.Errorf("%s: %q", name, text)
		}
	}
}

func TestRealPointsGetNoWarning(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "data/real"), "*.csv"))
	if len(paths) == 0 {
		t.Fatal("data/real has no tables")
	}
	for _, path := range paths {
		layer, err := table.Read(path, gis.ReadOptions{})
		if err != nil {
			t.Fatal(err)
		}
		_, warnings := build(t, neighbor.Spec{Type: neighbor.KNN, K: 5}, columnSites(t, layer, "x", "y"))
		if len(warnings) > 0 {
			t.Errorf("%s: %q", path, warnings)
		}
	}
}
