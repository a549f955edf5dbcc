package simulate

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/internal/testenv"
)

func TestVoronoiCellsTileTheBox(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		sites := sow(stream(rapid.Uint64().Draw(t, "seed"), "test"), nil, banks[0],
			rapid.IntRange(1, 150).Draw(t, "sites"))
		diagram, area := newVoronoi(banks[0], sites), 0.0
		for i, site := range sites {
			ring := orb.Ring(diagram.cell(i))
			ring = append(ring, ring[0])
			if !planar.RingContains(ring, site) {
				t.Fatalf("cell %d does not hold its site", i)
			}
			area += planar.Area(ring)
		}
		if want := planar.Area(banks[0]); math.Abs(area-want) > 1e-9 {
			t.Fatalf("cells cover %v of %v", area, want)
		}
	})
}

// outlines counts the closed paths made by edges that only one polygon has.
// A gap, an overlap or a vertex that neighbours disagree on adds one.
func outlines(shapes []orb.Geometry) (count int) {
	edges := map[[2]orb.Point]bool{}
	for _, shape := range shapes {
		ring := shape.(orb.Polygon)[0]
		for k, to := range ring[1:] {
			edges[[2]orb.Point{ring[k], to}] = true
		}
	}
	next := map[orb.Point]orb.Point{}
	for edge := range edges {
		if !edges[[2]orb.Point{edge[1], edge[0]}] {
			next[edge[0]] = edge[1]
		}
	}
	for at := range next {
		count++
		for to, open := next[at]; open; to, open = next[at] {
			delete(next, at)
			at = to
		}
	}
	return count
}

func TestCityIsACleanCoverage(t *testing.T) {
	for seed, rows := range []int{leastParcels, 21, 50, 100, 333, 1000, 3000, 8000} {
		city := must(City{Rows: rows, Seed: uint64(seed)}.Draw(t.Context()))
		if city.Rows != rows || len(city.Geometry) != rows {
			t.Fatalf("asked for %d polygons, got %d", rows, len(city.Geometry))
		}
		for row, shape := range city.Geometry {
			if defect := gis.Defect(shape); defect != "" {
				t.Errorf("%d polygons, row %d: %s", rows, row, defect)
			}
		}
		// A smaller city may end before the river's source, which leaves its banks apart or touching at a point.
		if got := outlines(city.Geometry); rows >= 100 && got != 1 {
			t.Errorf("%d polygons have %d outlines, want 1", rows, got)
		}
	}
}

func TestCrimesFollowTheTrueCoefficients(t *testing.T) {
	city := must(City{Rows: 6000, Unobserved: 40, Seed: 5, Level: 0.5, Outliers: 60}.Draw(t.Context()))
	area := must(gis.NewAreaMeasure(city.CRS))
	eta, odd := slices.Clone(numbers(city, "true_level")), numbers(city, "true_odd")
	near(t, "the level's deviation", stat.StdDev(eta, nil), 0.5, 0.001)
	if count := floats.Count(func(factor float64) bool { return factor >= leastExcess }, odd); count != 60 {
		t.Errorf("%d rows are odd, want 60", count)
	}
	floats.Add(eta, numbers(city, "true_b0"))
	for k, name := range []string{"density", "poverty", "bars"} {
		floats.Add(eta, floats.MulTo(make([]float64, city.Rows), numbers(city, name),
			numbers(city, fmt.Sprint("true_b", k+1))))
	}
	cluster := numbers(city, "true_cluster")
	pearson, unobserved := make([][]float64, len(zones)), 0
	for row, y := range numbers(city, "crimes") {
		if math.IsNaN(y) {
			unobserved++
			continue
		}
		z, mean := int(cluster[row])-1, odd[row]*math.Exp(eta[row])*area(city.Geometry[row])/1e6
		pearson[z] = append(pearson[z], (y-mean)/math.Sqrt(mean+mean*mean/zones[z].dispersion))
	}
	if unobserved != 40 {
		t.Errorf("%d counts are empty, want 40", unobserved)
	}
	for z, residuals := range pearson {
		mean, sd := stat.MeanStdDev(residuals, nil)
		near(t, fmt.Sprint("mean Pearson residual in cluster ", z+1), mean, 0, 0.15)
		near(t, fmt.Sprint("their deviation in cluster ", z+1), sd, 1, 0.12)
	}
}

// port is the sample that the demo reads.
var port = City{Rows: 1500, Seed: 1, Level: 0.35, Outliers: 12}

func TestCommittedSamplesAreWhatTheGeneratorDraws(t *testing.T) {
	for name, drawn := range map[string]*gis.Layer{
		"city.shp":           must(City{Rows: 3000, Seed: 1}.Draw(t.Context())),
		"port.shp":           must(port.Draw(t.Context())),
		"port-incidents.csv": must(Incidents{port, 24}.Draw(t.Context())),
	} {
		stored := must(formats.Read(filepath.Join(testenv.Root(t), "testdata", "shapefiles", name), gis.ReadOptions{}))
		if len(stored.Columns) != len(drawn.Columns) || stored.Rows != drawn.Rows {
			t.Fatalf("%s has %d rows of %v, and %d of %v are drawn", name, stored.Rows,
				stored.Names(), drawn.Rows, drawn.Names())
		}
		for k, column := range drawn.Columns {
			for row := range drawn.Rows {
				if got, want := stored.Columns[k].String(row), column.String(row); got != want {
					t.Fatalf("%s: %s of row %d is %s, but the generator gives %s", name, column.Name, row+1, got, want)
				}
			}
		}
	}
}

func BenchmarkCity(b *testing.B) {
	for b.Loop() {
		must(City{Rows: 250_000, Seed: 1}.Draw(b.Context()))
	}
}
