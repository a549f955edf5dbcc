package model_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/model"
)

// These data break an assumption of the model in ways that could pass for slopes that vary, or hide those that do.

func clustersUnder(t *testing.T, w world) int {
	t.Helper()
	m, _ := fit(t, w.draw(t), secondVersion(model.Gaussian, model.SCR))
	return len(m.Clusters)
}

func TestALoneHillIsBackgroundAndAStepIsABorder(t *testing.T) {
	hill := func(at orb.Point, x []float64) float64 {
		return 2.5*math.Exp(-planar.Distance(at, orb.Point{0.4, 0.6})/0.12) + 0.5*x[0]
	}
	for seed := range testenv.Size[uint64](1, 4) {
		if got := clustersUnder(t, under(model.Gaussian, 800, seed, hill)); got != 1 {
			t.Errorf("seed %d: a hill gives %d clusters", seed, got)
		}
	}
	step := func(at orb.Point, x []float64) float64 { return 0.7*side(at) + 0.5*x[0] }
	if got := clustersUnder(t, under(model.Gaussian, 800, 1, step)); got != 2 {
		t.Errorf("a step gives %d clusters", got)
	}
}

func TestANoisyCornerIsNoCluster(t *testing.T) {
	for seed := range testenv.Size[uint64](1, 4) {
		w := world{800, 2, seed, func(rng *rand.Rand, at orb.Point, x []float64) float64 {
			noise := 0.3 + 1.2*math.Exp(-planar.DistanceSquared(at, orb.Point{0.2, 0.2})/0.1)
			return sameSlopes(at, x) + noise*rng.NormFloat64()
		}}
		if got := clustersUnder(t, w); got != 1 {
			t.Errorf("seed %d: got %d clusters", seed, got)
		}
	}
}

func TestOverdispersedPoissonCountsAreWarnedOf(t *testing.T) {
	s := secondVersion(model.Poisson, model.SCR)
	s.Background.Areas, s.Background.Fine = false, false
	m, _ := fit(t, under(model.NegBinomial, 600, 1, sameSlopes).draw(t), s)
	if !slices.ContainsFunc(m.Warnings, func(w string) bool { return strings.Contains(w, "than the poisson family") }) {
		t.Errorf("got the warnings %q", m.Warnings)
	}
}

// With a smooth covariate and little noise, the surface alone can follow the product of slope and covariate.
func TestEnsembleFindsAFieldThatTheSurfaceCouldImitate(t *testing.T) {
	const rows = 700
	slope := func(at orb.Point) float64 { return 2 * math.Sin(4*at[0]) * math.Cos(3*at[1]) }
	data := world{rows, 1, 1, func(rng *rand.Rand, _ orb.Point, _ []float64) float64 { return rng.NormFloat64() }}.draw(t)
	for row, x := range data.Terms[0].Values {
		at := data.Space.Point(row)
		x = math.Sin(17*at[0]+3*at[1]) + math.Cos(19*at[1]-5*at[0]) + 0.02*x
		data.Terms[0].Values[row], data.Response[row] = x, swell(at)+slope(at)*x+0.05*data.Response[row]
	}
	s := secondVersion(model.Gaussian, model.Ensemble)
	s.AutoGroups, s.Groups = false, []int{1}
	_, e := fit(t, data, s)
	squares := 0.0
	for row, b := range e.Coefficients[1] {
		squares += math.Pow(b-slope(data.Space.Point(row)), 2) / rows
	}
	// One slope for all rows would leave 0.8.
	if squares > 0.01 {
		t.Errorf("the slope's MSE is %.3f", squares)
	}
}

// Flats in one building share its level, and their nearest neighbours are each other.
func TestSharedAddressesMakeNoClusters(t *testing.T) {
	const addresses, each = 60, 12
	rng, points := rand.New(rand.NewPCG(1, 1)), []orb.Point(nil)
	data := under(model.Gaussian, addresses*each, 1, func(_ orb.Point, x []float64) float64 { return 0.5 * x[0] }).draw(t)
	for range addresses {
		at, level := orb.Point{rng.Float64(), rng.Float64()}, rng.NormFloat64()
		for range each {
			data.Response[len(points)] += level
			points = append(points, at)
		}
	}
	place(t, &data, points)
	if m, _ := fit(t, data, secondVersion(model.Gaussian, model.SCR)); len(m.Clusters) != 1 {
		t.Errorf("got %d clusters", len(m.Clusters))
	}
}
