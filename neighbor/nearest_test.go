package neighbor_test

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/neighbor"
)

// drawSites gives points on a coarse grid, so with many ties, on a plane or all over the globe.
func drawSites(t *rapid.T, crs gis.CRS) neighbor.Sites {
	side, points := rapid.IntRange(1, 30).Draw(t, "side"), make([]orb.Point, rapid.IntRange(2, 200).Draw(t, "rows"))
	for i := range points {
		points[i] = orb.Point{float64(rapid.IntRange(-side, side).Draw(t, "x") * 6),
			float64(rapid.IntRange(-side, side).Draw(t, "y") * 3)}
	}
	return pointSites(crs, points...)
}

// leastRows is the k rows, other than one, of least cost, by brute force.
func leastRows(n, k, except int, cost func(row int32) float64) (rows []int32) {
	for row := range n {
		if row != except {
			rows = append(rows, int32(row))
		}
	}
	slices.SortStableFunc(rows, func(a, b int32) int { return cmp.Compare(cost(a), cost(b)) })
	return slices.Sorted(slices.Values(rows[:min(k, len(rows))]))
}

func TestNearestAgreesWithBruteForce(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		crs := system(t, rapid.SampledFrom([]string{"planar", "EPSG:4326"}).Draw(t, "crs"))
		fitted, fresh := drawSites(t, crs), drawSites(t, crs)
		spec := neighbor.Spec{Type: neighbor.KNN, K: rapid.IntRange(1, 40).Draw(t, "k")}
		brute := func(from neighbor.Sites, own bool) (want [][]int32) {
			for row, p := range from.Space.Cartesian() {
				if !own {
					row = -1
				}
				want = append(want, leastRows(fitted.Space.Len(), spec.K, row, func(j int32) float64 {
					q := fitted.Space.Cartesian()[j]
					x, y, z := p[0]-q[0], p[1]-q[1], p[2]-q[2]
					return x*x + y*y + z*z
				}))
			}
			return want
		}
		g, _ := build(t, spec, fitted)
		wantLists(t, g, brute(fitted, true))
		links, err := neighbor.Link(t.Context(), spec, fitted, fresh)
		if err != nil {
			t.Fatal(err)
		}
		wantLists(t, links, brute(fresh, false))
	})
}

func TestBandsAndKernelsAgreeWithBruteForce(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		sites, bandwidth := drawSites(t, gis.CRS{}), float64(rapid.IntRange(1, 20).Draw(t, "bandwidth"))
		band, _ := build(t,
			neighbor.Spec{Type: neighbor.Distance, Radius: 3 * bandwidth, Islands: neighbor.KeepIslands}, sites)
		kernel, _ := build(t,
			neighbor.Spec{Type: neighbor.Kernel, Bandwidth: bandwidth, Islands: neighbor.KeepIslands}, sites)
		want := make([][]int32, sites.Space.Len())
		for i, p := range sites.Space.Cartesian() {
			_, weights := kernel.Row(i)
			for j, q := range sites.Space.Cartesian() {
				u2 := ((p[0]-q[0])*(p[0]-q[0]) + (p[1]-q[1])*(p[1]-q[1])) / (bandwidth * bandwidth)
				if i != j && u2 <= 9 {
					if e := len(want[i]); e >= len(weights) || math.Abs(weights[e]-math.Exp(-u2)) > 1e-12 {
						t.Fatalf("the weight of %d to %d is not %g", i, j, math.Exp(-u2))
					}
					want[i] = append(want[i], int32(j))
				}
			}
		}
		wantLists(t, band, want)
		wantLists(t, kernel, want)
	})
}

func TestNearestOnTheGlobe(t *testing.T) {
	for name, points := range map[string][]orb.Point{
		"60° north":    {{0, 60}, {1.5, 60}, {0, 61}},
		"antimeridian": {{179.9, 0}, {-179.9, 0}, {179.5, 0}},
		"pole":         {{0, 89.9}, {180, 89.9}, {0, 89.5}},
	} {
		g, _ := build(t, neighbor.Spec{Type: neighbor.KNN, K: 1}, pointSites(system(t, "EPSG:4326"), points...))
		if lists(g)[0][0] != 1 {
			t.Errorf("%s: the second point is not the nearest", name)
		}
	}
}

// The expected lengths are from PROJ's geod.
func TestDistancesAreMetresOnTheGround(t *testing.T) {
	for _, c := range []struct {
		crs      string
		from, to orb.Point
		want     float64
	}{
		{"EPSG:4326", orb.Point{139.7, 35.6}, orb.Point{139.9, 35.8}, 28636.764},
		{"EPSG:4326", orb.Point{139.7, 35.6}, orb.Point{130.4, 33.6}, 881074.840},
		{"EPSG:3857", orb.Point{0, 8399737.89}, orb.Point{1113.195, 8399737.89}, 558.000},
		{"EPSG:2263", orb.Point{1e6, 2e5}, orb.Point{1e6 + 3937, 2e5}, 1200},
	} {
		hits := neighbor.NewSpace([]orb.Point{c.to}, system(t, c.crs)).Nearest(c.from, 1, nil)
		if math.Abs(hits[0].Distance/c.want-1) > 1e-5 {
			t.Errorf("%s: %g m, want %g", c.crs, hits[0].Distance, c.want)
		}
	}
}

func TestCovariateLinksAgreeWithBruteForce(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		sites := drawSites(t, gis.CRS{})
		n, scales := sites.Space.Len(), []float64{}
		for _, unit := range []float64{1e9, 1e-3, 1} {
			column := make([]float64, n)
			for i := range column {
				column[i] = unit * float64(rapid.IntRange(0, 5).Draw(t, "value"))
			}
			column[0] = -unit
			sites.Covariates, scales = append(sites.Covariates, column), append(scales, 1/stat.StdDev(column, nil))
		}
		spatial, _ := build(t, neighbor.Spec{Type: neighbor.KNN, K: 2}, sites)
		g, _ := build(t,
			neighbor.Spec{Type: neighbor.KNN, K: 2, Covariate: &neighbor.Covariate{K: 3, Share: 0.25}}, sites)
		for i := range n {
			want := map[int32]float64{}
			for _, j := range lists(spatial)[i] {
				want[j] = 0.75
			}
			for _, j := range leastRows(n, 3, i, func(j int32) (sum float64) {
				for c, column := range sites.Covariates {
					d := float64(column[j]*scales[c]) - float64(column[i]*scales[c])
					sum += d * d
				}
				return sum
			}) {
				want[j] += 0.25
			}
			targets, weights := g.Row(i)
			for e, j := range targets {
				if len(targets) != len(want) || weights[e] != want[j] {
					t.Fatalf("row %d has %v %v, want %v", i, targets, weights, want)
				}
			}
		}
	})
}
