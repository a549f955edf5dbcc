package model_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
)

// rough has a level that varies enough for an unbounded search to draw patches and small clusters.
func rough(rows int, seed uint64) world {
	return world{rows, 1, seed, func(rng *rand.Rand, at orb.Point, x []float64) float64 {
		return 2*math.Sin(9*at[0])*math.Sin(7*at[1]) + side(at)*x[0] + 0.3*rng.NormFloat64()
	}}
}

func brokenBound(m *model.Model, data model.Data) string {
	totals := make([]float64, len(m.Clusters))
	for i, total := range data.Totals {
		totals[m.Labels[i]] += total
	}
	pieces := data.Graph.Pieces(m.Labels, len(m.Clusters))
	if slices.Min(totals) < m.Settings.MinTotal || m.Settings.Contiguous && slices.Max(pieces) > 1 {
		return fmt.Sprintf("clusters have %v pieces and totals %v, against %v", pieces, totals, m.Settings.MinTotal)
	}
	return ""
}

func TestEveryClusterMeetsItsBounds(t *testing.T) {
	inBothVersions(t, func(t *testing.T, settings defaults) {
		testenv.CostlyProperty(t, cases(settings), func(r *rapid.T) {
			seed := rapid.Uint64().Draw(r, "seed")
			data := rough(rapid.IntRange(30, 120).Draw(r, "rows"), seed).draw(t)
			rng := rand.New(rand.NewPCG(seed, 1))
			for range data.Response {
				data.Totals = append(data.Totals, math.Floor(3*rng.ExpFloat64()))
			}
			s := settings(model.Gaussian, rapid.SliceOfN(rapid.IntRange(1, 6), 1, 2).Draw(r, "groups")...)
			s.Method = rapid.SampledFrom([]model.Method{model.SCR, model.SFCR}).Draw(r, "method")
			s.Contiguous = rapid.IntRange(0, 3).Draw(r, "contiguous") > 0
			s.MinTotal = floats.Sum(data.Totals) * rapid.SampledFrom([]float64{0, 0.1, 0.2, 0.45}).Draw(r, "share")
			s.Phi, s.MaxIterations = rapid.SampledFrom([]float64{0, 0.3, 1}).Draw(r, "phi"), 30
			s.AutoPhi = s.AutoPhi && s.Phi == 1
			switch rapid.IntRange(0, 7).Draw(r, "variant") {
			case 0, 1:
				for range data.Response {
					data.Start = append(data.Start, 1+rng.IntN(4))
				}
			case 2:
				s.Penalty = model.Penalty{Type: model.Lasso, Lambdas: []float64{1, 10}}
			case 3:
				s.Criterion = model.CV
			}
			if model.Check(data, s) != nil {
				return
			}
			m := must(model.Fit(t.Context(), data, s))(t)
			if broken := brokenBound(m, data); broken != "" {
				r.Fatal(broken)
			}
			must(m.Bootstrap(t.Context(), data, nil, 2, 0.9))(t)
		})
	})
}

func TestBoundsHoldThroughTheLevels(t *testing.T) {
	inBothVersions(t, func(t *testing.T, settings defaults) {
		data, s := halves(4500, 1).draw(t), settings(model.Gaussian, 1, 2, 3, 4)
		data.Totals, s.MinTotal, s.Contiguous = slices.Repeat([]float64{1}, 4500), 1000, true
		// With five neighbours, a few of so many points link only to each other.
		eightNearest := neighbor.Spec{Type: neighbor.KNN, K: 8}
		graph, _, err := neighbor.Build(t.Context(), eightNearest, neighbor.Sites{Space: data.Space})
		if err != nil {
			t.Fatal(err)
		}
		data.Graph = graph
		m, e := fit(t, data, s)
		if broken := brokenBound(m, data); broken != "" || agreement(data, e) < 0.98 {
			t.Errorf("%.3f of rows are on the right side; %s", agreement(data, e), broken)
		}
	})
}

func TestASmallIslandIsAClusterOfItsOwn(t *testing.T) {
	inBothVersions(t, func(t *testing.T, settings defaults) {
		data, s := withIsland(t, 7), settings(model.Gaussian, 3)
		s.Contiguous = true
		m, _ := fit(t, data, s)
		if broken := brokenBound(m, data); broken != "" || len(m.Clusters) != 3 || m.Clusters[2].Size != 7 {
			t.Errorf("clusters are %+v; %s", m.Clusters, broken)
		}
		if s.Version < 2 {
			wantWarning(t, m, "the graph has 2 separate parts")
		}
	})
}

// withIsland moves the first rows far away, where they are linked to each other only.
func withIsland(t *testing.T, rows int) model.Data {
	data := halves(200, 1).draw(t)
	points := make([]orb.Point, 200)
	for i := range points {
		points[i] = data.Space.Point(i)
		if i < rows {
			points[i][1] += 100
		}
	}
	place(t, &data, points)
	data.Totals = slices.Repeat([]float64{1}, 200)
	return data
}

func TestEachPartOfTheGraphGetsItsOwnClusters(t *testing.T) {
	inBothVersions(t, func(t *testing.T, settings defaults) {
		data, s := withIsland(t, 60), settings(model.Gaussian, 1, 2, 3, 4, 5)
		if s.Version == 2 {
			testenv.Slow(t)
		}
		s.Contiguous = true
		m, _ := fit(t, data, s)
		if broken := brokenBound(m, data); broken != "" || len(m.Clusters) != 4 {
			t.Errorf("%d clusters; %s", len(m.Clusters), broken)
		}
		if s.Version < 2 {
			wantWarning(t, m, "skipped groups 1: the graph has 2 separate parts")
		}
	})
}

func TestImpossibleBoundsAreExplained(t *testing.T) {
	inBothVersions(t, func(t *testing.T, settings defaults) {
		for _, c := range []struct {
			island, groups int
			minTotal       float64
			kind           error
			want           string
		}{
			{60, 1, 0, model.ErrNoFit, "the graph has 2 separate parts, so contiguous needs"},
			{7, 3, 10, model.ErrData, "1 too small to be a cluster"},
			{60, 2, 70, model.ErrData, "and a total of 70"},
			{0, 2, 201, model.ErrNoFit, "sums to only 200"},
			{0, 3, 70, model.ErrNoFit, "set groups to at most 2"},
		} {
			s := settings(model.Gaussian, c.groups)
			s.Contiguous, s.MinTotal = true, c.minTotal
			err := model.Check(withIsland(t, c.island), s)
			if !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.want) {
				t.Errorf("want %q, got %v", c.want, err)
			}
		}
	})
}

// The western region has about 125 of the 500 rows, so it must grow to meet the bound, and is still worth having.
func TestMinTotalHoldsInVersion2(t *testing.T) {
	data := under(model.Gaussian, 500, 8, func(at orb.Point, x []float64) float64 {
		return swell(at) + math.Copysign(0.8, at[0]-0.25)*x[0]
	}).draw(t)
	data.Totals = slices.Repeat([]float64{1}, 500)
	for _, bound := range []float64{0, 170} {
		s := secondVersion(model.Gaussian, model.SCR)
		s.MinTotal = bound
		m, _ := fit(t, data, s)
		if len(m.Clusters) != 2 {
			t.Fatalf("a bound of %g leaves %d clusters", bound, len(m.Clusters))
		}
		if west := m.Clusters[1]; (west.Size >= 170) != (bound > 0) || west.Coefficients[1] > -0.2 {
			t.Errorf("under a bound of %g the west has %d rows and a slope of %.2f", bound, west.Size, west.Coefficients[1])
		}
	}
}
