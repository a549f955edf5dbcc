package model_test

import (
	"math"
	"slices"
	"testing"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/model"
)

// wantHalves expects the two sides of the map as clusters, with slopes of x1 that are as far from 0 as the true ones.
func wantHalves(t *testing.T, data model.Data, m *model.Model, least, slope float64) {
	t.Helper()
	if share := sidesFound(data, m.Labels); len(m.Clusters) != 2 || share < least {
		t.Fatalf("%d clusters, with %.2f of the rows right", len(m.Clusters), share)
	}
	for _, c := range m.Clusters {
		near(t, "the size of a slope", math.Abs(c.Coefficients[1]), slope, 4**c.Errors[1])
	}
}

// So many rows are searched on a sample first.
func TestALargeLayerHasItsRegionsAndNoOthers(t *testing.T) {
	testenv.Slow(t)
	s := secondVersion(model.Gaussian, model.SCR)
	data := under(model.Gaussian, 13_000, 1, twoRegimes).draw(t)
	m, _ := fit(t, data, s)
	wantHalves(t, data, m, 0.98, 0.4)
	if m, _ = fit(t, under(model.Gaussian, 13_000, 2, sameSlopes).draw(t), s); len(m.Clusters) != 1 {
		t.Errorf("a level alone gives %d clusters", len(m.Clusters))
	}
}

// The slopes differ by half the noise, so no row says which side it is on; only hundreds together do.
func TestFaintRegionsAreFound(t *testing.T) {
	for seed := range testenv.Size[uint64](1, 3) {
		data := under(model.Gaussian, 1500, seed, func(at orb.Point, x []float64) float64 {
			return swell(at) + 0.1*side(at)*x[0]
		}).draw(t)
		m, _ := fit(t, data, secondVersion(model.Gaussian, model.SCR))
		wantHalves(t, data, m, 0.85, 0.1)
	}
}

func TestVersion2MendsAStartAndKeepsItsNumbers(t *testing.T) {
	data := under(model.Gaussian, 400, 1, twoRegimes).draw(t)
	for row := range data.Response {
		data.Start = append(data.Start, 7)
		if data.Space.Point(row)[0] > 0.6 {
			data.Start[row] = 4
		}
	}
	m, _ := fit(t, data, secondVersion(model.Gaussian, model.SCR))
	wantHalves(t, data, m, 0.94, 0.4)
	east, west := m.Clusters[0], m.Clusters[1]
	if m.ChosenBy != model.ByStart || east.Number != 4 || west.Number != 7 || east.Coefficients[1] < 0 {
		t.Errorf("chosen by %s: %+v", m.ChosenBy, m.Clusters)
	}
}

func TestRegionsOfAnyShapeAreFoundUnderAnySeed(t *testing.T) {
	for name, inside := range map[string]func(orb.Point) bool{
		"a ring": func(at orb.Point) bool { return math.Abs(math.Hypot(at[0]-0.5, at[1]-0.5)-0.3) < 0.09 },
		"towns":  func(at orb.Point) bool { return math.Sin(9*at[0])*math.Sin(9*at[1]) > 0.35 },
	} {
		data := under(model.Gaussian, 700, 3, func(at orb.Point, x []float64) float64 {
			if inside(at) {
				return swell(at) - 0.4*x[0]
			}
			return swell(at) + 0.4*x[0]
		}).draw(t)
		s := secondVersion(model.Gaussian, model.SCR)
		m, e := fit(t, data, s)
		right := 0.0
		for row, slope := range e.Coefficients[1] {
			if (slope < 0) == inside(data.Space.Point(row)) {
				right += 1 / float64(len(data.Response))
			}
		}
		if len(m.Clusters) != 2 || right < 0.88 {
			t.Errorf("%s: %d clusters, with %.2f of the rows right", name, len(m.Clusters), right)
		}
		s.Seed++
		if again, _ := fit(t, data, s); !slices.Equal(again.Labels, m.Labels) {
			t.Errorf("%s: another seed draws another map", name)
		}
		s.Contiguous = true
		m, _ = fit(t, data, s)
		if pieces := data.Graph.Pieces(m.Labels, len(m.Clusters)); len(pieces) < 2 || slices.Max(pieces) > 1 {
			t.Errorf("%s: contiguous clusters have %v pieces", name, pieces)
		}
	}
}
