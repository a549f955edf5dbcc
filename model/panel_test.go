package model_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/stat"

	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
)

// history is places with lasting effects of their own, seen in periods that have a season.
type history struct {
	places, periods int
	slope           func(orb.Point) float64
}

func season(period int) float64 { return 0.5 * math.Sin(2*math.Pi*float64(period)/12) }

// draw returns all periods but the last, with every seventh row missing, and the last.
func (h history) draw(tb testing.TB, seed uint64) (past, next model.Data) {
	rng := rand.New(rand.NewPCG(seed, 1))
	points := make([]orb.Point, h.places)
	for _, d := range []*model.Data{&past, &next} {
		d.Panel, d.Terms = &model.Panel{}, []model.Term{{Name: "x"}}
	}
	for at := range points {
		points[at] = orb.Point{rng.Float64(), rng.Float64()}
		own, usual := swell(points[at])+0.7*rng.NormFloat64(), rng.NormFloat64()
		next.Panel.Known = append(next.Panel.Known, int32(at))
		for period := range h.periods {
			d, x := &past, usual+0.5*rng.NormFloat64()
			if period == h.periods-1 {
				d = &next
			} else if (at+period)%7 == 6 {
				continue
			}
			d.Panel.Place, d.Panel.Period = append(d.Panel.Place, int32(at)), append(d.Panel.Period, int32(period))
			d.Terms[0].Values = append(d.Terms[0].Values, x)
			d.Response = append(d.Response, own+season(period)+h.slope(points[at])*x+0.3*rng.NormFloat64())
		}
	}
	place(tb, &past, points)
	next.Space = past.Space
	sites := neighbor.Sites{Space: past.Space}
	next.Graph = must(neighbor.Link(tb.Context(), fiveNearest, sites, sites))(tb)
	return past, next
}

func TestOddPlacesMakeNoClustersAndCarryIntoTheForecast(t *testing.T) {
	// Three years of months, so that the last one's effect must come from the season.
	past, next := history{80, 40, func(orb.Point) float64 { return 0.5 }}.draw(t, 1)
	for _, method := range []model.Method{model.SCR, model.Ensemble} {
		m, _ := fit(t, past, secondVersion(model.Gaussian, method))
		if len(m.Clusters) != 1 || !m.Candidate.Converged {
			t.Fatalf("%d clusters, with warnings %q", len(m.Clusters), m.Warnings)
		}
		truth := make([]float64, len(m.Common.Periods))
		for period := range truth {
			truth[period] = season(period)
		}
		near(t, "the periods' correlation with the season", stat.Correlation(truth, m.Common.Periods, nil), 1, 0.02)
		e := must(m.Predict(t.Context(), past, next))(t)
		var squares, inside float64
		for row, y := range next.Response {
			squares += (y - e.Mean[row]) * (y - e.Mean[row]) / 80
			if e.Lower[row] <= y && y <= e.Upper[row] {
				inside += 1.0 / 80
			}
		}
		// The noise alone is 0.3, and a forecast without the places' effects would miss by 0.76.
		if math.Sqrt(squares) > 0.4 || inside < 0.8 {
			t.Errorf("%s forecasts with an RMSE of %.2f and a coverage of %.2f", method, math.Sqrt(squares), inside)
		}
	}
}

func TestAPanelsRegimesDoNotDependOnTheOrderOfItsRows(t *testing.T) {
	past, _ := history{200, 6, func(at orb.Point) float64 { return 0.4 * side(at) }}.draw(t, 2)
	byPlace := func(data model.Data) []int32 {
		m, _ := fit(t, data, secondVersion(model.Gaussian, model.SCR))
		labels := make([]int32, data.Space.Len())
		for row, at := range data.Panel.Place {
			labels[at] = m.Labels[row]
		}
		return labels
	}
	want := byPlace(past)
	if share := sidesFound(past, want); share < 0.95 || slices.Max(want) != 1 {
		t.Errorf("%d clusters, with %.2f of the places right", slices.Max(want)+1, share)
	}
	slices.Reverse(past.Response)
	slices.Reverse(past.Terms[0].Values)
	slices.Reverse(past.Panel.Place)
	slices.Reverse(past.Panel.Period)
	if got := byPlace(past); !slices.Equal(got, want) {
		t.Errorf("the clusters changed from %v to %v", want, got)
	}
}

func TestANewPlaceHasAWiderForecast(t *testing.T) {
	past, next := history{100, 5, func(orb.Point) float64 { return 0.5 }}.draw(t, 3)
	m, _ := fit(t, past, secondVersion(model.Gaussian, model.SCR))
	next.Panel.Known[0] = -1
	e := must(m.Predict(t.Context(), past, next))(t)
	if unknown, known := e.Upper[0]-e.Lower[0], e.Upper[1]-e.Lower[1]; unknown < 1.3*known || e.PlaceEffect[0] != 0 {
		t.Errorf("the widths are %.2f for a new place, whose effect is %g, and %.2f for a known one",
			unknown, e.PlaceEffect[0], known)
	}
}
