package model_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/model"
)

// secondVersion is what a study of version 2 asks for.
func secondVersion(family model.Family, method model.Method) model.Settings {
	s := model.Defaults(family)
	s.Method, s.Version, s.Clamp = method, 2, false
	s.Background = model.Background{Surface: true, Fine: true, Areas: true, Curves: true}
	s.Downweight, s.Shrink, s.AutoGroups, s.AutoPhi, s.Interval = true, true, true, true, 0.9
	return s
}

func swell(at orb.Point) float64 { return 0.8 * math.Sin(5*at[0]+1) * math.Cos(4*at[1]) }

// under draws responses of a family about a linear predictor.
func under(family model.Family, rows int, seed uint64, eta func(at orb.Point, x []float64) float64) world {
	return world{rows, 2, seed, func(rng *rand.Rand, at orb.Point, x []float64) float64 {
		switch eta := eta(at, x); family {
		case model.Gaussian:
			return eta + 0.4*rng.NormFloat64()
		case model.Binomial:
			return distuv.Bernoulli{P: 1 / (1 + math.Exp(-eta)), Src: rng}.Rand()
		case model.NegBinomial:
			frailty := distuv.Gamma{Alpha: 8, Beta: 8, Src: rng}.Rand()
			return distuv.Poisson{Lambda: 5 * math.Exp(eta) * frailty, Src: rng}.Rand()
		default:
			return distuv.Poisson{Lambda: 5 * math.Exp(eta), Src: rng}.Rand()
		}
	}}
}

func sameSlopes(at orb.Point, x []float64) float64 { return swell(at) + 0.5*x[0] - 0.3*x[1] }
func twoRegimes(at orb.Point, x []float64) float64 { return swell(at) + 0.4*side(at)*x[0] - 0.3*x[1] }

// sidesFound is the share of rows that are in the cluster of their side of the map.
func sidesFound(data model.Data, labels []int32) float64 {
	same := 0.0
	for row, label := range labels {
		if (side(data.Space.Point(row)) == side(data.Space.Point(0))) == (label == labels[0]) {
			same += 1 / float64(len(labels))
		}
	}
	return max(same, 1-same)
}

func TestALevelIsBackgroundAndNotClusters(t *testing.T) {
	for _, family := range []model.Family{model.Gaussian, model.Poisson, model.NegBinomial, model.Binomial} {
		data := under(family, 600, 1, sameSlopes).draw(t)
		m, e := fit(t, data, secondVersion(family, model.SCR))
		if len(m.Clusters) != 1 || !m.Candidate.Converged || len(m.Warnings) > 0 {
			t.Fatalf("%s: %d clusters, with warnings %q", family, len(m.Clusters), m.Warnings)
		}
		near(t, string(family)+" slope", m.Clusters[0].Coefficients[1], 0.5, 3**m.Clusters[0].Errors[1])
		near(t, string(family)+" mean background", stat.Mean(e.Background, nil), 0, 1e-9)
		truth := make([]float64, len(e.Mean))
		for row := range truth {
			truth[row] = swell(data.Space.Point(row))
		}
		// Single trials say too little for the surface to be sure.
		if r := stat.Correlation(truth, e.Background, nil); family != model.Binomial && r < 0.95 {
			t.Errorf("%s: the background correlates %.2f with the level", family, r)
		}
	}
}

func TestWithoutALevelTheBackgroundIsNothing(t *testing.T) {
	data := under(model.Gaussian, 400, 2, func(_ orb.Point, x []float64) float64 { return 2 + x[0] }).draw(t)
	m, _ := fit(t, data, secondVersion(model.Gaussian, model.SCR))
	plain, _ := fit(t, data, settings(model.Gaussian, 1))
	if m.Common.SurfaceEDF != 0 || len(m.Common.Curves) != 0 {
		t.Errorf("the background is %+v", m.Common)
	}
	for k, want := range plain.Clusters[0].Coefficients {
		near(t, m.Terms[k], m.Clusters[0].Coefficients[k], want, 0.1**plain.Clusters[0].Errors[k])
		relativelyNear(t, "its error", *m.Clusters[0].Errors[k], *plain.Clusters[0].Errors[k], 0.02)
	}
}

func TestRegimesUnderALevel(t *testing.T) {
	for _, family := range []model.Family{model.Gaussian, model.NegBinomial} {
		for _, method := range []model.Method{model.SCR, model.SFCR} {
			data := under(family, 600, 3, twoRegimes).draw(t)
			m, e := fit(t, data, secondVersion(family, method))
			if share := sidesFound(data, e.Labels); len(m.Clusters) != 2 || share < 0.95 {
				t.Fatalf("%s %s: %d clusters, with %.2f of the rows right", family, method, len(m.Clusters), share)
			}
			for _, c := range m.Clusters {
				near(t, "the size of a slope", math.Abs(c.Coefficients[1]), 0.4, 0.1)
			}
		}
	}
}

// The fields that are written must add up to the fitted value, or a reader could not check one.
func TestWrittenPartsAddUpToTheMean(t *testing.T) {
	w := under(model.Gaussian, 500, 4, func(at orb.Point, x []float64) float64 {
		return twoRegimes(at, x) + 0.3*x[1]*x[1]
	})
	data := w.draw(t)
	for _, method := range []model.Method{model.SCR, model.SFCR, model.Ensemble} {
		m, e := fit(t, data, secondVersion(model.Gaussian, method))
		if len(m.Common.Curves) != 1 || m.Common.Curves[0].Term != "x2" {
			t.Fatalf("%s: the curves are %+v", method, m.Common.Curves)
		}
		for row, mean := range e.Mean {
			sum := e.Coefficients[0][row] + e.Curves[0][row]
			if method != model.Ensemble {
				sum += e.Background[row]
			}
			for k, term := range data.Terms {
				sum += e.Coefficients[1+k][row] * term.Values[row]
			}
			if math.Abs(sum-mean) > 1e-9 {
				t.Fatalf("%s, row %d: the parts add up to %v, and the mean is %v", method, row, sum, mean)
			}
		}
	}
}

func TestOddRowsAreSetAsideAndAHotSpotIsNot(t *testing.T) {
	data := under(model.Gaussian, 700, 5, sameSlopes).draw(t)
	var spot []int
	for _, hit := range data.Space.Nearest(orb.Point{0.3, 0.7}, 5, nil) {
		spot = append(spot, int(hit.Row))
		data.Response[hit.Row] += 4
	}
	odd := []int{11, 222, 333, 444}
	for k, row := range odd {
		data.Response[row] += 5 * float64(1-2*(k%2))
	}
	m, e := fit(t, data, secondVersion(model.Gaussian, model.SCR))
	// Among 700 normal errors, one beyond 3.5 σ is to be expected now and then.
	if len(m.Clusters) != 1 || m.Common.Outliers > len(odd)+1 {
		t.Errorf("%d clusters and %d outliers", len(m.Clusters), m.Common.Outliers)
	}
	for _, row := range odd {
		near(t, "an odd row's outlier", e.Outlier[row], 1, 0.01)
	}
	for _, row := range spot {
		near(t, "a hot spot's outlier", e.Outlier[row], 0, 0.01)
		near(t, "its background", e.Background[row], 4+swell(data.Space.Point(row)), 1)
	}
}

func TestAClusterBorrowsASlopeThatItCannotSee(t *testing.T) {
	w := under(model.Gaussian, 500, 6, twoRegimes)
	data := w.draw(t)
	for row, x := range data.Terms[1].Values {
		if side(data.Space.Point(row)) > 0 {
			data.Terms[1].Values[row] = 1 + x/1000
			data.Response[row] -= 0.3 * (data.Terms[1].Values[row] - x)
		}
	}
	m, _ := fit(t, data, secondVersion(model.Gaussian, model.SCR))
	fresh := w.drawFresh(t, 400, data)
	e := must(m.Predict(t.Context(), data, fresh))(t)
	for _, c := range m.Clusters {
		near(t, "the slope of x2", c.Coefficients[2], -0.3, 0.25)
	}
	inside := 0.0
	for row, y := range fresh.Response {
		if e.Lower[row] <= y && y <= e.Upper[row] {
			inside += 1.0 / 400
		}
	}
	near(t, "the coverage of new rows", inside, 0.9, 0.06)
}

func TestVersion2OptionsWorkTogether(t *testing.T) {
	testenv.Slow(t)
	data := world{500, 3, 7, func(rng *rand.Rand, at orb.Point, x []float64) float64 {
		return twoRegimes(at, x) + 0.4*rng.NormFloat64()
	}}.draw(t)
	with := func(change func(*model.Settings, *model.Data)) (*model.Model, *model.Estimates, model.Data) {
		s, own := secondVersion(model.Gaussian, model.SCR), data
		own.Terms = slices.Clone(data.Terms)
		change(&s, &own)
		m, e := fit(t, own, s)
		if share := sidesFound(data, e.Labels); len(m.Clusters) != 2 || share < 0.93 {
			t.Fatalf("%d clusters, with %.2f of the rows right", len(m.Clusters), share)
		}
		return m, e, own
	}
	m, _, _ := with(func(_ *model.Settings, d *model.Data) { d.Terms[1].Role = model.Shared })
	near(t, "a shared slope", m.Clusters[0].Coefficients[2], m.Clusters[1].Coefficients[2], 0)

	m, e, _ := with(func(_ *model.Settings, d *model.Data) { d.Terms[1].Role = model.Smooth })
	near(t, "a straight smooth term", stat.Correlation(e.Smooth[0], data.Terms[1].Values, nil), -1, 0.05)
	near(t, "its degrees of freedom", m.Clusters[0].Curves[0].EDF, 1.5, 1.5)

	m, _, _ = with(func(s *model.Settings, _ *model.Data) { s.Penalty.Type = model.GroupLasso })
	for _, c := range m.Clusters {
		if c.Coefficients[3] != 0 || c.Errors[3] != nil || c.Coefficients[1] == 0 || m.Candidate.Lambda == nil {
			t.Errorf("the group lasso left %v", c.Coefficients)
		}
	}

	m, _, _ = with(func(s *model.Settings, _ *model.Data) { s.Contiguous = true })
	if pieces := data.Graph.Pieces(m.Labels, 2); !slices.Equal(pieces, []int{1, 1}) {
		t.Errorf("contiguous clusters have %v pieces", pieces)
	}
	with(func(s *model.Settings, _ *model.Data) { s.AutoPhi, s.Shrink = false, false })

	m, e, own := with(func(*model.Settings, *model.Data) {})
	u := must(m.Bootstrap(t.Context(), own, nil, 20, 0.95))(t)
	for g, c := range m.Clusters {
		relativelyNear(t, "a bootstrap error", u.Clusters.Errors[1][g], *c.Errors[1], 0.6)
	}
	if stability := stat.Mean(u.Fitted.Stability, nil); stability < 0.85 || len(u.Fitted.Stability) != len(e.Mean) {
		t.Errorf("the mean stability is %.2f", stability)
	}
}

func TestVersion2SurvivesStorageRenumberingAndAnyWorkers(t *testing.T) {
	w := under(model.NegBinomial, 400, 9, twoRegimes)
	data := w.draw(t)
	fresh := w.drawFresh(t, 30, data)
	for _, method := range []model.Method{model.SFCR, model.Ensemble} {
		s := secondVersion(model.NegBinomial, method)
		m := must(model.Fit(task.WithWorkers(t.Context(), 1), data, s))(t)
		text := must(json.Marshal(m))(t)
		other := must(model.Fit(task.WithWorkers(t.Context(), 5), data, s))(t)
		if string(must(json.Marshal(other))(t)) != string(text) {
			t.Errorf("%s depends on the number of workers", method)
		}
		var stored model.Model
		if err := json.Unmarshal(text, &stored); err != nil {
			t.Fatal(err)
		}
		want := must(m.Predict(t.Context(), data, fresh))(t)
		if got := must(stored.Predict(t.Context(), data, fresh))(t); !reflect.DeepEqual(got, want) {
			t.Errorf("a stored %s predicts otherwise", method)
		}
		swapped := make([]int, len(stored.Labels))
		for row, g := range stored.Labels {
			swapped[row] = 2 - int(g)
		}
		stored.AlignWith(swapped)
		got := must(stored.Predict(t.Context(), data, fresh))(t)
		for row, mean := range want.Mean {
			relativelyNear(t, "a prediction after renumbering", got.Mean[row], mean, 1e-12)
			near(t, "its label", float64(got.Labels[row]), float64(1-want.Labels[row]), 0)
		}
	}
}

func TestEnsembleFollowsADriftingSlope(t *testing.T) {
	slope := func(at orb.Point) float64 { return math.Sin(3 * at[0]) }
	eta := func(at orb.Point, x []float64) float64 { return swell(at) + slope(at)*x[0] }
	data := under(model.Gaussian, 600, 10, eta).draw(t)
	m, e := fit(t, data, secondVersion(model.Gaussian, model.Ensemble))
	var squares, covered float64
	for row, b := range e.Coefficients[1] {
		miss := b - slope(data.Space.Point(row))
		squares += miss * miss / 600
		if math.Abs(miss) < 1.96*e.Errors[1][row] {
			covered += 1.0 / 600
		}
	}
	// One slope for all rows would leave 0.08.
	if squares > 0.01 || covered < 0.88 || m.Blend.TermEDF[1] < 4 {
		t.Errorf("the slope's MSE is %.4f and its coverage %.2f, with the blend %+v", squares, covered, m.Blend)
	}
}

func TestVersion2OnAwkwardLayers(t *testing.T) {
	for name, spoil := range map[string]func(data *model.Data, points []orb.Point){
		"in one place": func(_ *model.Data, points []orb.Point) { clear(points) },
		"on a line": func(_ *model.Data, points []orb.Point) {
			for i := range points {
				points[i][1] = 3
			}
		},
		"with one far away": func(_ *model.Data, points []orb.Point) { points[0] = orb.Point{1e7, -1e7} },
		"with no terms":     func(data *model.Data, _ []orb.Point) { data.Terms = nil },
		"with no events":    func(data *model.Data, _ []orb.Point) { clear(data.Response) },
		"with a wild term":  func(data *model.Data, _ []orb.Point) { data.Terms[0].Values[3] = 1e4 },
	} {
		for _, rows := range testenv.Size([]int{7}, []int{7, 100}) {
			data := under(model.NegBinomial, rows, 11, sameSlopes).draw(t)
			points := make([]orb.Point, rows)
			for i := range points {
				points[i] = data.Space.Point(i)
			}
			spoil(&data, points)
			place(t, &data, points)
			m, e := fit(t, data, secondVersion(model.NegBinomial, model.Ensemble))
			must(json.Marshal(m))(t) // which refuses NaN
			if most := slices.Max(e.Mean); !(most <= 3*slices.Max(data.Response)+1) || len(m.Clusters) != 1 {
				t.Errorf("%d rows %s: %d clusters, and a mean of %g", rows, name, len(m.Clusters), most)
			}
		}
	}
}
