package output

import (
	"encoding/json"
	"math"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/model/answer"
	"github.com/scrpipe/scrpipe/output/summary"
)

// hostile would end a script, an attribute or an SQL string if it were not escaped.
const hostile = `</script><img src=x onerror="window.injected=1">'&amp;]]>`

// stripes returns made-up results on a side-by-side grid of unit squares, every
// row fitted. Cluster g+1 is the g-th vertical stripe, where term k has coefficient g - k.
func stripes(side, groups int, terms ...string) *Results {
	n := side * side
	r := &Results{
		Input: &gis.Layer{Name: "grid", Rows: n},
		Model: &model.Model{
			Settings: model.Defaults(model.NegBinomial), Terms: append([]string{"intercept"}, terms...),
		},
		Response:   Variable{"events", repeat(7.0, n)},
		Exposure:   Variable{"people", repeat(4.0, n)},
		Provenance: summary.Provenance{Version: "test", Config: json.RawMessage(`{"seed":1}`)},
	}
	for g := range groups {
		cluster := model.Cluster{Number: g + 1, Size: n / groups, Dispersion: 2}
		for k := range r.Model.Terms {
			cluster.Coefficients = append(cluster.Coefficients, float64(g-k))
			cluster.Errors = append(cluster.Errors, new(0.25))
		}
		r.Model.Clusters = append(r.Model.Clusters, cluster)
		r.Model.Candidate = model.Candidate{
			Groups: g + 1, Clusters: g + 1, BIC: 100 / float64(g+1), Converged: true, Stop: model.FixedPoint,
		}
		r.Model.Selection = append(r.Model.Selection, r.Model.Candidate)
	}
	r.Model.ChosenBy = model.BySearch
	labels := make([]int32, n)
	for row := range n {
		x, y := float64(row%side), float64(row/side)
		r.Input.Geometry = append(r.Input.Geometry,
			orb.Bound{Min: orb.Point{x, y}, Max: orb.Point{x + 1, y + 1}}.ToPolygon())
		r.Fitted = append(r.Fitted, row)
		labels[row] = int32(row % side * groups / side)
	}
	r.Estimates = estimatesOf(r.Model, labels)
	return r
}

// estimatesOf gives the i-th row a mean of i + 1.
func estimatesOf(m *model.Model, labels []int32) *model.Estimates {
	column := func(value func(i int, c model.Cluster) float64) []float64 {
		values := make([]float64, len(labels))
		for i, label := range labels {
			values[i] = value(i, m.Clusters[label])
		}
		return values
	}
	e := &model.Estimates{
		Labels: labels, Dispersion: repeat(2.0, len(labels)),
		Mean:     column(func(i int, _ model.Cluster) float64 { return float64(i + 1) }),
		Residual: column(func(i int, _ model.Cluster) float64 { return math.Sin(float64(i)) }),
	}
	for k := range m.Terms {
		e.Coefficients = append(e.Coefficients, column(func(_ int, c model.Cluster) float64 {
			return c.Coefficients[k]
		}))
		e.Errors = append(e.Errors, repeat(0.25, len(labels)))
	}
	for _, own := range m.Clusters {
		e.Mixing = append(e.Mixing, column(func(_ int, c model.Cluster) float64 {
			if c.Number == own.Number {
				return 0.75
			}
			return 0.25 / float64(len(m.Clusters)-1)
		}))
	}
	return e
}

// mixedRows has four rows: fitted, skipped, predicted and clamped, fitted. Its clusters are numbered 2 and 5.
func mixedRows() *Results {
	r := stripes(2, 2, "x")
	r.Model.Clusters[0].Number, r.Model.Clusters[1].Number = 2, 5
	r.Fitted, r.Estimates = []int{3, 0}, estimatesOf(r.Model, []int32{1, 0})
	r.Predicted, r.Predictions = []int{2}, estimatesOf(r.Model, []int32{0})
	r.Predictions.Residual, r.Predictions.Clamped = nil, []bool{true}
	r.Notes = map[int]string{1: "x is missing"}
	return r
}

// withEverything adds each optional result to stripes.
func withEverything(r *Results) *Results {
	m, n := r.Model, len(r.Fitted)
	intervals := func(rows int) model.Intervals {
		table := func(v float64) [][]float64 { return repeat(repeat(v, rows), len(m.Terms)) }
		return model.Intervals{Errors: table(0.5), Lower: table(-3), Upper: table(3), Stability: repeat(0.875, rows)}
	}
	r.Uncertainty = &model.Uncertainty{
		Replicates: 40, Level: 0.9, Fitted: intervals(n), Predicted: intervals(len(r.Predicted)),
		Clusters: intervals(len(m.Clusters)),
	}
	m.Settings.Penalty.Type, m.Candidate.Lambda = model.Lasso, new(0.5)
	m.SmoothTerms, r.Estimates.Smooth = []string{"age"}, [][]float64{r.Estimates.Residual}
	r.Diagnostics = &model.Diagnostics{
		DevianceExplained: 0.6, Moran: &model.Moran{I: 0.01, Z: 0.5, P: 0.62},
		Global: model.GlobalFit{Cluster: m.Clusters[0], DevianceExplained: 0.25},
	}
	for g := range m.Clusters {
		m.Clusters[g].Curves = []model.Curve{
			{
				Term: "age", EDF: 2, X: []float64{0, 1, 2}, Values: []float64{0, float64(g), 1}, Errors: []float64{
					0.2, 0.1, 0.2,
				},
			},
		}
		r.Diagnostics.Clusters = append(r.Diagnostics.Clusters, model.ClusterDiagnostics{
			VIF: repeat(1.5, len(m.Terms)), Condition: math.Inf(1), Pieces: 1,
		})
	}
	scoring := func(errors ...float64) *summary.Performance {
		var folds []summary.Fold
		for i, e := range errors {
			folds = append(folds, summary.Fold{
				Fold: i + 1, N: 2, Scores: summary.NewScores(model.Scores{MAPE: e, RMSE: e, MAE: e, Deviance: e}),
			})
		}
		return summary.NewPerformance(folds)
	}
	r.Validation = &summary.Validation{
		Scheme: "random", Model: scoring(1, 2), Global: scoring(3, 500), GWR: scoring(2, math.Inf(1)),
	}
	return r
}

// asVersion2 adds a background, a curve in the first slope, intervals and held-out values. Row 2 is an outlier.
func asVersion2(r *Results) *Results {
	m, e, n := r.Model, r.Estimates, len(r.Fitted)
	s := &m.Settings
	s.Version, s.Background, s.Interval = 2, model.Background{Surface: true, Curves: true}, 0.9
	s.Downweight, s.Shrink, s.AutoGroups, s.AutoPhi = true, true, true, true
	curve := model.Curve{
		Term: m.Terms[1], EDF: 3, X: []float64{0, 1, 2}, Values: []float64{1, 0, 1}, Errors: repeat(0.1, 3),
	}
	m.Common = &model.Common{
		SurfaceEDF: 12, SurfaceSD: math.Log(1.5), Curves: []model.Curve{curve}, Outliers: 1, Phi: 0.75,
	}
	e.Background, e.Curves, e.Outlier = e.Residual, [][]float64{e.Residual}, make([]float64, n)
	e.Outlier[1], m.ChosenBy = 0.96, model.ByEvidence
	e.Lower, e.Upper, r.HeldOut = repeat(1.0, n), repeat(20.0, n), repeat(6.5, r.Input.Rows)
	return r
}

// withAnswers makes rows 4 and 3 hot spots. The last slope is strong, the one before it bends, and others are weak.
func withAnswers(r *Results) *Results {
	n, terms := len(r.Fitted), r.Model.Terms[1:]
	spot := answer.Spot{Rows: []int{3, 2}, Rate: answer.Interval{Estimate: 6, Lower: 4, Upper: 9}, Reference: 2}
	spots := answer.HotSpots{Rows: spot.Rows, Places: []answer.Spot{spot}, Runs: []answer.Spot{spot}}
	a := &answer.Answers{
		Level: 0.95, MapRate: 2, Above: 2, Examined: n, High: spots, Changes: [][]float64{r.Estimates.Residual},
		Risks: answer.Risks{Mean: r.Estimates.Mean, Lower: repeat(0.5, n), Upper: repeat(20.0, n), Exceeds: repeat(0.5, n)},
	}
	for k, term := range terms {
		e := answer.Effect{Term: term, Per: 0.1, Strength: float64(k), Interval: answer.Interval{Lower: -1, Upper: 1}}
		switch len(terms) - k {
		case 1:
			e.Interval = answer.Interval{Estimate: math.Log(2.5), Lower: math.Ln2, Upper: math.Log(3)}
		case 2:
			e.Curve = &answer.Curve{
				X: []float64{1, 2, 3}, Values: []float64{-1, 0, -1}, Errors: repeat(0.1, 3), Usual: [2]float64{0, 4},
			}
		}
		a.Effects = append(a.Effects, e)
	}
	r.Answers = &Answers{Answers: a, Rows: r.Fitted, RiskFields: true, Scenarios: []Scenario{{
		Name: "less", Supposes: []string{terms[0] + " = 0"}, Beyond: 2,
		Change: answer.Interval{Estimate: -12, Lower: -20, Upper: 3},
	}}}
	return r
}

// withEvidence finds that only the first slope varies, unless the verdict is constant.
// Searches disagree on the first fitted row, whose slopes alone are not significant.
func withEvidence(r *Results, verdict model.Verdict) *Results {
	e := &model.Evidence{Alpha: 0.05, Verdict: verdict, Agreement: repeat(1.0, len(r.Fitted))}
	e.HeldOut.Constant, e.HeldOut.Smooth, e.HeldOut.Regions = 1.3, 1.2, 1.1
	e.Agreement[0] = 0.5
	for k, term := range r.Model.Terms[1:] {
		test := model.TermEvidence{Term: term, P: 0.4}
		if k == 0 && verdict != model.ConstantSlopes {
			test.P, test.Varies = 0.002, true
		}
		signs := repeat(int8(-1), len(r.Fitted))
		signs[0] = 0
		e.Terms, e.Signs = append(e.Terms, test), append(e.Signs, signs)
	}
	r.Evidence = e
	return r
}

// asPanel sees each location of stripes in several months from January 2020, and forecasts the last.
// Rows run through the places and then through the months. Row i has the response i mod 50.
func asPanel(r *Results, months int) *Results {
	places, labels := r.Input.Rows, r.Estimates.Labels
	rows := places * months
	r.Input.Rows, r.Input.Geometry = rows, slices.Repeat(r.Input.Geometry, months)
	r.Response.Values, r.Exposure.Values, r.Fitted = repeat(math.NaN(), rows), repeat(4.0, rows), nil
	r.Panel = &Panel{Time: "month"}
	for t := range months {
		start := time.Date(2020, time.Month(t+1), 1, 0, 0, 0, 0, time.UTC)
		r.Panel.Periods = append(r.Panel.Periods, summary.Period{
			Label: start.Format("2006-01"), Start: start.Format(time.DateOnly),
			End: start.AddDate(0, 1, 0).Format(time.DateOnly),
		})
	}
	for row := range rows {
		r.Panel.Place, r.Panel.Period = append(r.Panel.Place, int32(row%places)),
			append(r.Panel.Period, int32(row/places))
		if row < rows-places {
			r.Fitted, r.Response.Values[row] = append(r.Fitted, row), float64(row%50)
		} else {
			r.Predicted = append(r.Predicted, row)
		}
	}
	r.Estimates, r.Predictions = estimatesOf(r.Model, slices.Repeat(labels, months-1)), estimatesOf(r.Model, labels)
	r.Estimates.PlaceEffect, r.Predictions.Residual = r.Estimates.Residual, nil
	return r
}

// asGWR drops what geographically weighted regression does not have.
func asGWR(r *Results) *Results {
	r.Model.Settings.Method, r.Model.Window = model.GWR, model.Window{Kernel: model.Bisquare, Neighbors: 9}
	r.Model.Clusters, r.Model.Selection, r.Estimates.Labels, r.Estimates.Mixing = nil, nil, nil, nil
	return r
}

// asZoned gives each term a map in which row i is in zone i + 1, in place of clusters.
func asZoned(r *Results) *Results {
	r = asGWR(r)
	r.Model.Settings.Method, r.Model.Settings.Family = model.SHP, model.Gaussian
	zones := make([]int32, len(r.Fitted))
	for i := range zones {
		zones[i] = int32(i + 1)
	}
	r.Estimates.Zones = repeat(zones, len(r.Model.Terms))
	r.Model.Scales = repeat(model.Scale{Zones: len(zones), EDF: 3}, len(r.Model.Terms))
	return r
}

// asTable replaces the shapes by positions.
func asTable(r *Results) *Results {
	for _, shape := range r.Input.Geometry {
		r.Positions = append(r.Positions, shape.Bound().Center())
	}
	r.Input.Geometry = nil
	return r
}

func addText(r *Results, name, value string) {
	r.Input.Columns = append(r.Input.Columns, &gis.Column{
		Name: name, Kind: gis.Text, Texts: repeat(value, r.Input.Rows),
	})
}

func target(dir, name string) Target {
	return Target{Path: filepath.Join(dir, name), Name: "out/" + name}
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
