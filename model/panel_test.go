package model_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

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

// outbreaks draws negative binomial counts that breed more, in their own place and its neighbours, with one slope
// everywhere. It returns the past, and the periods ahead with their responses apart.
func outbreaks(tb testing.TB, contagion float64, ahead int, seed uint64) (past, next model.Data, truth []float64) {
	const places, periods, nu = 40, 30, 8
	rng, points := rand.New(rand.NewPCG(seed, 2)), make([]orb.Point, places)
	for _, d := range []*model.Data{&past, &next} {
		d.Panel, d.Terms = &model.Panel{PerYear: 12}, []model.Term{{Name: "x"}}
	}
	for at := range points {
		points[at], next.Panel.Known = orb.Point{rng.Float64(), rng.Float64()}, append(next.Panel.Known, int32(at))
	}
	place(tb, &past, points)
	sites := neighbor.Sites{Space: past.Space}
	next.Space, next.Graph = past.Space, must(neighbor.Link(tb.Context(), fiveNearest, sites, sites))(tb)
	excess := slices.Repeat([]float64{1}, places)
	for period := range periods + ahead {
		before, d := slices.Clone(excess), &past
		if period >= periods {
			d = &next
		}
		for at, point := range points {
			near, _ := past.Graph.Row(at)
			x, pressure := rng.NormFloat64(), 0.75*before[at]+0.25*before[near[rng.IntN(len(near))]]
			usual := math.Exp(2.5 + swell(point) + season(period) + 0.3*x)
			mean := usual * (1 - contagion + contagion*pressure) * distuv.Gamma{Alpha: nu, Beta: nu, Src: rng}.Rand()
			y := distuv.Poisson{Lambda: mean, Src: rng}.Rand()
			d.Panel.Place, d.Panel.Period = append(d.Panel.Place, int32(at)), append(d.Panel.Period, int32(period))
			d.Terms[0].Values, d.Response, excess[at] = append(d.Terms[0].Values, x), append(d.Response, y), y/usual
		}
	}
	truth, next.Response = next.Response, nil
	return past, next, truth
}

func following(recent bool) model.Settings {
	s := secondVersion(model.NegBinomial, model.SCR)
	s.Background.Season, s.Background.Recent, s.AutoGroups, s.Groups = true, recent, false, []int{1}
	return s
}

func TestAForecastFollowsAnOutbreakAndItsDoubtGrows(t *testing.T) {
	past, next, truth := outbreaks(t, 0.8, 4, 1)
	m, _ := fit(t, past, following(true))
	if m.Common.RecentEDF < 1 || !slices.Contains(m.Common.Seasons, 12) {
		t.Fatalf("recent counts have %.1f degrees of freedom, and the seasons are %v", m.Common.RecentEDF, m.Common.Seasons)
	}
	near(t, "the slope", m.Clusters[0].Coefficients[1], 0.3, 0.04)
	if plain, _ := fit(t, past, following(false)); plain.Common.RecentEDF > 0 ||
		plain.Candidate.Objective > m.Candidate.Objective-20 {
		t.Errorf("the score is %.0f without the term, and %.0f with it", plain.Candidate.Objective, m.Candidate.Objective)
	}
	e, places, inside := must(m.Predict(t.Context(), past, next))(t), past.Space.Len(), 0.0
	for row, y := range truth {
		if e.Lower[row] <= y && y <= e.Upper[row] {
			inside++
		}
	}
	first, fourth := stat.Mean(e.Variance[:places], nil), stat.Mean(e.Variance[3*places:], nil)
	if inside /= float64(len(truth)); inside < 0.84 || fourth < 1.5*first {
		t.Errorf("the coverage is %.2f, and η's variance goes from %.3f to %.3f", inside, first, fourth)
	}

	// The first periods' forecasts do not depend on how many follow.
	next.Panel.Place, next.Panel.Period = next.Panel.Place[:2*places], next.Panel.Period[:2*places]
	next.Terms[0].Values = next.Terms[0].Values[:2*places]
	for row, mean := range must(m.Predict(t.Context(), past, next))(t).Mean {
		near(t, "a shorter forecast", mean, e.Mean[row], 1e-6*mean)
	}
}

func TestWithoutContagionNothingIsCarriedOver(t *testing.T) {
	past, _, _ := outbreaks(t, 0, 1, 1)
	if m, _ := fit(t, past, following(true)); m.Common.RecentEDF > 0 {
		t.Errorf("recent counts have %.1f degrees of freedom", m.Common.RecentEDF)
	}
}

func TestACovariateThatHasOnlyJustChangedLeavesAForecastSane(t *testing.T) {
	past, next, _ := outbreaks(t, 0.8, 1, 1)
	for _, d := range []*model.Data{&past, &next} {
		policy := model.Term{Name: "policy"}
		for row, at := range d.Panel.Place {
			policy.Values = append(policy.Values, float64(at%2*(d.Panel.Period[row]/29)))
		}
		d.Terms = append(d.Terms, policy)
	}
	m, _ := fit(t, past, following(true))
	variance := slices.Max(must(m.Predict(t.Context(), past, next))(t).Variance)
	if m.Common.RecentEDF == 0 || variance > 1 {
		t.Errorf("η has a variance of %.2f, and recent counts %.1f degrees of freedom", variance, m.Common.RecentEDF)
	}
}
