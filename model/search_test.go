package model_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/model"
)

// agreement is the share of rows whose slope on x1 has the sign of their side.
func agreement(data model.Data, e *model.Estimates) (share float64) {
	for i, slope := range e.Coefficients[1] {
		if slope*side(data.Space.Point(i)) > 0 {
			share += 1 / float64(data.Space.Len())
		}
	}
	return share
}

func TestEveryCriterionAndSizeFindsTwoHalves(t *testing.T) {
	for _, c := range []struct {
		rows      int
		criterion model.Criterion
		method    model.Method
	}{{500, model.BIC, model.SCR}, {500, model.BIC, model.SFCR}, {500, model.AIC, model.SCR}, {500, model.CV, model.SCR}, {9000, model.BIC, model.SCR}} {
		data, s := halves(c.rows, 1).draw(t), settings(model.Gaussian, 1, 2, 3, 4)
		s.Criterion, s.Method = c.criterion, c.method
		m, e := fit(t, data, s)
		if share := agreement(data, e); share < 0.97 || !m.Candidate.Converged || c.criterion == model.BIC && len(m.Clusters) != 2 {
			t.Errorf("%+v: %d clusters, %.3f of rows on the right side, stopped by %s", c, len(m.Clusters), share, m.Candidate.Stop)
		}
		if !slices.IsSortedFunc(m.Clusters, func(a, b model.Cluster) int { return b.Size - a.Size }) && c.method == model.SCR {
			t.Errorf("%+v: clusters are not numbered by size", c)
		}
	}
}

func TestThoroughSearchEndsAtAFixedPoint(t *testing.T) {
	for seed := range uint64(4) {
		data := world{400, 1, seed, func(rng *rand.Rand, at orb.Point, x []float64) float64 {
			return math.Sin(6*at[0]) + 2*at[1]*x[0] + 0.3*rng.NormFloat64()
		}}.draw(t)
		s := settings(model.Gaussian, 6)
		s.Seed, s.MinClusterSize = seed, 25
		m, e := fit(t, data, s)

		// Q and each row's best label, from the definitions alone.
		graph, objective := data.Graph.Symmetric(), 0.0
		for i, label := range m.Labels {
			scores := make([]float64, len(m.Clusters))
			for g, c := range m.Clusters {
				scores[g] = distuv.Normal{Mu: c.Coefficients[0] + c.Coefficients[1]*data.Terms[0].Values[i], Sigma: c.Dispersion}.LogProb(data.Response[i])
			}
			density := scores[label]
			targets, weights := graph.Row(i)
			for at, j := range targets {
				scores[m.Labels[j]] += weights[at]
			}
			objective += (density + scores[label]) / 2
			near(t, "the score of a row's own cluster", scores[label], slices.Max(scores), 1e-6)
			near(t, "its mixing weight", e.Mixing[label][i], math.Exp(scores[label]-floats.LogSumExp(scores)), 1e-9)
		}
		near(t, "Q", m.Candidate.Objective, objective, 1e-6)
		if smallest := m.Clusters[len(m.Clusters)-1].Size; smallest < s.MinClusterSize {
			t.Errorf("a cluster has %d rows", smallest)
		}
	}
}

func TestOneGlobalModelGivesOneCluster(t *testing.T) {
	for seed := range uint64(3) {
		data := world{600, 2, seed, func(rng *rand.Rand, _ orb.Point, x []float64) float64 { return x[0] + rng.NormFloat64() }}.draw(t)
		if m, _ := fit(t, data, settings(model.Gaussian)); len(m.Clusters) != 1 || m.Candidate.Groups != 1 {
			t.Errorf("seed %d: chose %d clusters", seed, len(m.Clusters))
		}
	}
}

func TestUnitsDoNotChangeClusters(t *testing.T) {
	for _, search := range []model.Search{model.Thorough, model.Paper} {
		data, s := halves(400, 2).draw(t), settings(model.Gaussian, 2, 3, 5)
		s.Search = search
		plain, _ := fit(t, data, s)
		for _, unit := range []float64{1e-6, 1e12} {
			floats.Scale(unit, data.Response)
			floats.Scale(1e9, data.Terms[0].Values)
			floats.Scale(1e-3, data.Terms[1].Values)
			if scaled, _ := fit(t, data, s); !slices.Equal(plain.Labels, scaled.Labels) {
				t.Errorf("%s: scaling the response by %g changed the clusters", search, unit)
			}
		}
	}
}

func TestResultsSurviveWorkersAndJSON(t *testing.T) {
	w := halves(300, 3)
	data := w.draw(t)
	fresh := w.drawFresh(t, 40, data)
	for _, method := range []model.Method{model.SCR, model.SFCR, model.Ensemble, model.GWR} {
		s := settings(model.Gaussian, 1, 2, 3)
		s.Method = method
		one := must(model.Fit(model.WithWorkers(t.Context(), 1), data, s))(t)
		eight := must(model.Fit(model.WithWorkers(t.Context(), 8), data, s))(t)
		var decoded model.Model
		if err := json.Unmarshal(must(json.Marshal(eight))(t), &decoded); err != nil {
			t.Fatal(err)
		}
		predicted := must(one.Predict(t.Context(), data, fresh))(t)
		if !reflect.DeepEqual(predicted, must(decoded.Predict(t.Context(), data, fresh))(t)) ||
			!reflect.DeepEqual(must(one.Estimate(t.Context(), data))(t), must(decoded.Estimate(t.Context(), data))(t)) {
			t.Errorf("%s: results differ", method)
		}
		if share := agreement(fresh, predicted); share < 0.85 {
			t.Errorf("%s: only %.2f of new rows have their side's slope", method, share)
		}
		decoded.State.Global.Beta = nil
		if _, err := decoded.Predict(t.Context(), data, fresh); err == nil {
			t.Errorf("%s: a damaged model predicted", method)
		}
	}
}

func TestPublishedIterationReportsACycle(t *testing.T) {
	data := world{800, 1, 1, func(rng *rand.Rand, _ orb.Point, _ []float64) float64 { return rng.NormFloat64() }}.draw(t)
	s := settings(model.Gaussian, 25)
	s.Search = model.Paper
	m, _ := fit(t, data, s)
	if m.Candidate.Stop != model.Cycle || m.Candidate.Converged || !strings.Contains(strings.Join(m.Warnings, "\n"), "cycle") {
		t.Errorf("stopped by %s with warnings %q", m.Candidate.Stop, m.Warnings)
	}
}

func TestClustersWithoutNeighboursAreCalledSpeckled(t *testing.T) {
	data := world{300, 1, 1, func(rng *rand.Rand, _ orb.Point, _ []float64) float64 { return rng.NormFloat64() }}.draw(t)
	s := settings(model.Gaussian, 4)
	s.Phi = 0
	m, _ := fit(t, data, s)
	wantWarning(t, m, "speckled")
}

func TestThoroughSFCRSettlesOnWeakClusters(t *testing.T) {
	testenv.Slow(t)
	for seed := range uint64(12) {
		data := world{400, 1, seed, func(rng *rand.Rand, at orb.Point, x []float64) float64 { return at[0]*x[0] + rng.NormFloat64() }}.draw(t)
		s := settings(model.Gaussian, 5)
		s.Method, s.Phi = model.SFCR, 0.7
		if m, _ := fit(t, data, s); m.Candidate.Stop != model.FixedPoint {
			t.Errorf("seed %d: stopped by %s", seed, m.Candidate.Stop)
		}
	}
}

func TestStartLabelsAndAlignmentKeepNumbers(t *testing.T) {
	data := halves(300, 4).draw(t)
	var sides []int
	for i := range data.Response {
		sides = append(sides, 7+int(2*side(data.Space.Point(i))))
	}
	aligned, _ := fit(t, data, settings(model.Gaussian, 2))
	aligned.AlignWith(sides)
	data.Start = sides
	started, _ := fit(t, data, settings(model.Gaussian))
	for _, m := range []*model.Model{aligned, started} {
		if west, east := m.Clusters[0], m.Clusters[1]; west.Number != 5 || east.Number != 9 || west.Coefficients[1] > 0 || east.Coefficients[1] < 0 {
			t.Errorf("clusters are %+v", m.Clusters)
		}
		if share := agreement(data, must(m.Estimate(t.Context(), data))(t)); share < 0.97 {
			t.Errorf("only %.2f of rows have their side's slope", share)
		}
	}
}

func TestFitStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := model.Fit(ctx, halves(300, 1).draw(t), settings(model.Gaussian)); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
