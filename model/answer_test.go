package model_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/model/answer"
)

func ask(tb testing.TB, data model.Data, s model.Settings, q answer.Questions) *answer.Answers {
	tb.Helper()
	m, e := fit(tb, data, s)
	return must(m.Answer(tb.Context(), model.Estimated{Data: data, Estimates: e}, nil, q))(tb)
}

func oneCluster(family model.Family, background model.Background) model.Settings {
	s := settings(family, 1)
	s.Version, s.Background, s.AutoPhi = 2, background, true
	return s
}

// supposing changes the first term.
func supposing(data model.Data, change func(x float64) float64) answer.Scenario {
	s := answer.Scenario{Offset: data.Offset, Trials: data.Trials}
	for _, term := range data.Terms {
		s.Terms = append(s.Terms, slices.Clone(term.Values))
	}
	for row, x := range s.Terms[0] {
		s.Terms[0][row] = change(x)
	}
	return s
}

func groupedBy(rows, count int, group func(row int) int) answer.Grouping {
	g := answer.Grouping{Count: count}
	for row := range rows {
		g.Of = append(g.Of, int32(group(row)))
	}
	return g
}

func TestAPlainRegressionsAnswersAgreeWithTheDeltaMethodInR(t *testing.T) {
	rows := must(formats.Read("testdata/answers/rows.csv", gis.ReadOptions{}))(t)
	inR := must(formats.Read("testdata/answers/delta.csv", gis.ReadOptions{}))(t)
	for line, name := range must(inR.Find("family"))(t).Texts {
		family, points := model.Family(name), make([]orb.Point, rows.Rows)
		data := model.Data{Response: numbers(t, rows, name), Terms: []model.Term{
			{Name: "x", Values: numbers(t, rows, "x")}, {Name: "z", Values: numbers(t, rows, "z")},
		}}
		for row, size := range numbers(t, rows, "size") {
			points[row] = orb.Point{float64(row % 16), float64(row / 16)}
			if family == model.Binomial {
				data.Trials = append(data.Trials, size)
			} else if family != model.Gaussian {
				data.Offset = append(data.Offset, math.Log(size))
			}
		}
		place(t, &data, points)
		a := ask(t, data, oneCluster(family, model.Background{}), answer.Questions{
			Steps:     map[string]float64{"z": 0.5},
			Scenarios: []answer.Scenario{supposing(data, func(x float64) float64 { return 0.8*x - 0.3 })},
			Groupings: []answer.Grouping{
				groupedBy(rows.Rows, 1, func(int) int { return 0 }),
				groupedBy(rows.Rows, 3, func(row int) int { return 3 * row / rows.Rows }),
			},
		})
		for what, got := range map[string]answer.Interval{
			"change": a.Totals[0][0].Changes[0], "total": a.Totals[1][0].Interval, "effect": a.Effects[1].Interval,
		} {
			if what == "total" && family == model.NegBinomial {
				continue // ours holds the rows' own gamma effects
			}
			want, reach := numbers(t, inR, what)[line], 1.96*numbers(t, inR, what+"_se")[line]
			near(t, name+" "+what, got.Estimate, want, 0.02*reach)
			near(t, name+" "+what+"'s lower bound", got.Lower, want-reach, 0.1*reach)
			near(t, name+" "+what+"'s upper bound", got.Upper, want+reach, 0.1*reach)
			near(t, name+" "+what+"'s width", got.Upper-got.Lower, 2*reach, 0.06*reach)
		}
		relativelyNear(t, name+": the sum of all rows", a.Totals[0][0].Estimate, floats.Sum(data.Response), 1e-3)
	}
}

// riskWorld draws counts over a surface, with an effect of each row's own. It returns their true means too.
func riskWorld(tb testing.TB, seed uint64, trials float64) (data model.Data, mean func(row int, x float64) float64) {
	var levels []float64
	phase := float64(seed)
	mean = func(row int, x float64) float64 {
		if trials > 0 {
			return trials / (1 + math.Exp(2-levels[row]-0.3*x))
		}
		return math.Exp(1.2 + levels[row] + 0.3*x)
	}
	data = world{rows: 300, terms: 1, seed: seed, respond: func(rng *rand.Rand, at orb.Point, x []float64) float64 {
		levels = append(levels, 0.6*math.Sin(5*at[0]+phase)*math.Cos(4*at[1]-phase)+0.3*rng.NormFloat64())
		if trials > 0 {
			return distuv.Binomial{N: trials, P: mean(len(levels)-1, x[0]) / trials, Src: rng}.Rand()
		}
		return distuv.Poisson{Lambda: mean(len(levels)-1, x[0]), Src: rng}.Rand()
	}}.draw(tb)
	if trials > 0 {
		data.Trials = slices.Repeat([]float64{trials}, len(levels))
	}
	return data, mean
}

// hits counts how often something holds.
type hits struct{ held, all float64 }

func (h *hits) add(holds bool) {
	if h.all++; holds {
		h.held++
	}
}

func TestRisksTotalsAndChangesCoverTheTruthOverASurface(t *testing.T) {
	for family, trials := range map[model.Family]float64{model.Poisson: 0, model.Binomial: 30} {
		var risks, totals, changes, flagged, listed hits
		within := func(i answer.Interval, truth float64) bool { return i.Lower <= truth && truth <= i.Upper }
		for seed := range testenv.Size[uint64](12, 100) {
			data, mean := riskWorld(t, seed, trials)
			x, districts := data.Terms[0].Values, groupedBy(300, 9, func(row int) int {
				at := data.Space.Point(row)
				return 3*int(3*at[0]) + int(3*at[1])
			})
			a := ask(t, data, oneCluster(family, model.Background{Surface: true, Areas: true, Fine: true}), answer.Questions{
				Groupings: []answer.Grouping{districts},
				Scenarios: []answer.Scenario{supposing(data, func(x float64) float64 { return x - 0.5 })},
			})
			sums, moves := make([]float64, 9), make([]float64, 9)
			for row, g := range districts.Of {
				truth := mean(row, x[row])
				sums[g], moves[g] = sums[g]+truth, moves[g]+mean(row, x[row]-0.5)-truth
				rate := truth / max(trials, 1)
				risks.add(within(answer.Interval{Lower: a.Risks.Lower[row], Upper: a.Risks.Upper[row]}, rate))
				if a.Risks.Exceeds[row] >= 0.9 {
					flagged.add(rate > a.Above)
				}
				if slices.Contains(a.High.Rows, row) {
					listed.add(rate > a.Above)
				}
			}
			for g, total := range a.Totals[0] {
				totals.add(within(total.Interval, sums[g]))
				changes.add(within(total.Changes[0], moves[g]))
			}
		}
		// A draw's changes share one slope, so a few seeds tell little of them.
		for what, h := range map[string]struct {
			hits
			least float64
		}{
			"risks": {risks, 0.92}, "totals": {totals, 0.9}, "changes": {changes, testenv.Size(0.8, 0.9)},
			"likely rows": {flagged, 0.9}, "hot spots": {listed, 1 - answer.FalseDiscoveries},
		} {
			if t.Logf("%s %s: %g of %g", family, what, h.held, h.all); !(h.held/h.all >= h.least) {
				t.Errorf("%s: too few of the %s hold", family, what)
			}
		}
	}
}

func TestAPlaceThatIsHighIsToldFromOneThatIsUnexplained(t *testing.T) {
	row := 0
	data := world{rows: 400, terms: 1, seed: 3, respond: func(rng *rand.Rand, _ orb.Point, x []float64) float64 {
		if row++; row == 1 {
			return math.Round(8 * math.Exp(2+0.5*x[0]))
		}
		return distuv.Poisson{Lambda: math.Exp(2 + 0.5*x[0]), Src: rng}.Rand()
	}}.draw(t)
	s := oneCluster(model.Poisson, model.Background{Surface: true})
	s.Downweight = true
	a := ask(t, data, s, answer.Questions{})
	if len(a.High.Rows) < 100 || !slices.Contains(a.High.Rows, 0) || !slices.Equal(a.Unexplained.Rows, []int{0}) {
		t.Errorf("%d places are high, and %v unexplained", len(a.High.Rows), a.Unexplained.Rows)
	}
	relativelyNear(t, "the outlier's risk", a.Risks.Mean[0], data.Response[0], 0.05)
	near(t, "the effect", a.Effects[0].Estimate/a.Effects[0].Per, 0.5, 0.05)
	if run := a.High.Runs[0]; !(run.Rate.Lower < run.Rate.Estimate && run.Rate.Estimate < run.Rate.Upper) {
		t.Errorf("the first run is %+v", run)
	}
}

func TestAMapWithNoEventsHasNoHotSpots(t *testing.T) {
	data := world{rows: 60, terms: 1, respond: func(*rand.Rand, orb.Point, []float64) float64 { return 0 }}.draw(t)
	a := ask(t, data, oneCluster(model.Poisson, model.Background{}), answer.Questions{})
	if a.High.Rows != nil || a.Unexplained.Rows != nil || a.Examined != 60 {
		t.Errorf("got %+v and %+v", a.High, a.Unexplained)
	}
}

func TestAnEffectIsTheMeanChangeInTheLinearPredictorWhateverTheWorkers(t *testing.T) {
	data := world{rows: 500, terms: 2, seed: 5, respond: func(rng *rand.Rand, at orb.Point, x []float64) float64 {
		return x[0]*x[0] + (side(at)+0.5)*x[0] + 2*at[1]*x[1] + 0.3*rng.NormFloat64()
	}}.draw(t)
	for _, method := range []model.Method{model.SFCR, model.Ensemble} {
		s := oneCluster(model.Gaussian, model.Background{Surface: true, Curves: true})
		s.Method, s.Groups = method, []int{2}
		m, e := fit(t, data, s)
		q, fitted := answer.Questions{
			Scenarios: []answer.Scenario{supposing(data, func(x float64) float64 { return x + 1 })},
			Groupings: []answer.Grouping{groupedBy(500, 1, func(int) int { return 0 })},
		}, model.Estimated{Data: data, Estimates: e}
		a := must(m.Answer(model.WithWorkers(t.Context(), 1), fitted, nil, q))(t)
		effect, change := a.Effects[0], a.Totals[0][0].Changes[0]
		if effect.Per != 1 || effect.Curve == nil {
			t.Fatalf("%s: %+v", method, effect)
		}
		near(t, "the effect", effect.Estimate, change.Estimate/500, 1e-9)
		relativelyNear(t, "its width", effect.Upper-effect.Lower, (change.Upper-change.Lower)/500, 0.15)
		if !reflect.DeepEqual(a, must(m.Answer(model.WithWorkers(t.Context(), 5), fitted, nil, q))(t)) {
			t.Errorf("%s: the answers depend on the workers", method)
		}
	}
}
