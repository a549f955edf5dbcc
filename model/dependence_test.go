package model_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
)

func undivided(family model.Family) model.Settings {
	s := secondVersion(family, model.SCR)
	s.Groups, s.AutoGroups = []int{1}, false
	return s
}

// Without the areas' own effects these errors are under half of what they should be.
func TestErrorsAllowForEachAreasOwnEffect(t *testing.T) {
	const places, trials = 60, 400
	for _, family := range []model.Family{model.Poisson, model.Binomial} {
		draws, squares := testenv.Size(40, 200), 0.0
		for seed := range draws {
			data := world{places, 1, uint64(seed), func(rng *rand.Rand, _ orb.Point, x []float64) float64 {
				eta := -1 + 0.3*x[0] + 0.25*rng.NormFloat64()
				if family == model.Binomial {
					return distuv.Binomial{N: trials, P: 1 / (1 + math.Exp(-eta)), Src: rng}.Rand()
				}
				return distuv.Poisson{Lambda: trials * math.Exp(eta), Src: rng}.Rand()
			}}.draw(t)
			for row := 0; row < places && family == model.Binomial; row++ {
				data.Trials = append(data.Trials, trials)
			}
			m, e := fit(t, data, undivided(family))
			if c := m.Clusters[0]; c.Dispersion != 0 || e.Dispersion != nil || !(m.Common.AreaDispersion > 0) {
				t.Fatalf("%s has the dispersion %v, and its areas %v", family, c.Dispersion, m.Common.AreaDispersion)
			}
			z := (e.Coefficients[1][0] - 0.3) / e.Errors[1][0]
			squares += z * z / float64(draws)
		}
		// The mean of so many squared z has a standard deviation of √(2/draws).
		near(t, string(family)+": the mean squared z", squares, 1, 3*math.Sqrt(2/float64(draws)))
	}
}

// The information of a plain Poisson regression is XᵀWX with W the means, however rare the events.
func TestRareEventsKeepThePlainRegressionsErrors(t *testing.T) {
	data := world{2000, 1, 1, func(rng *rand.Rand, _ orb.Point, x []float64) float64 {
		return distuv.Poisson{Lambda: 0.05 * math.Exp(0.3*x[0]), Src: rng}.Rand()
	}}.draw(t)
	s := undivided(model.Poisson)
	s.Background, s.Downweight = model.Background{}, false
	m, _ := fit(t, data, s)
	plain, _ := fit(t, data, settings(model.Poisson, 1))
	relativelyNear(t, "the slope's error", *m.Clusters[0].Errors[1], *plain.Clusters[0].Errors[1], 0.001)
}

// rippleRange is about the distance between next-door places.
const rippleRange = 0.025

// ripples is a field with the covariance exp(−d / rippleRange), as a sum of waves whose frequencies are Cauchy's.
func ripples(at orb.Point) (sum float64) {
	const waves = 1000
	rng := rand.New(rand.NewPCG(5, 5))
	for range waves {
		phase := (rng.NormFloat64()*at[0] + rng.NormFloat64()*at[1]) / math.Abs(rng.NormFloat64()) / rippleRange
		sum += math.Cos(phase + 2*math.Pi*rng.Float64())
	}
	return sum * math.Sqrt(2.0/waves)
}

// krigingError is the mean squared error of the best possible prediction, which knows the slope and the covariance.
func krigingError(data, fresh model.Data) (squares float64) {
	covariance := func(a, b orb.Point) float64 { return math.Exp(-planar.Distance(a, b) / rippleRange) }
	n := len(data.Response)
	among, solved := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	for i, y := range data.Response {
		for j := range i {
			among.SetSym(j, i, covariance(data.Space.Point(i), data.Space.Point(j)))
		}
		among.SetSym(i, i, 1+0.4*0.4)
		solved.SetVec(i, y-0.5*data.Terms[0].Values[i])
	}
	var factor mat.Cholesky
	factor.Factorize(among)
	_ = factor.SolveVecTo(solved, solved)
	for row, y := range fresh.Response {
		miss := y - 0.5*fresh.Terms[0].Values[row]
		for j := range n {
			miss -= covariance(fresh.Space.Point(row), data.Space.Point(j)) * solved.AtVec(j)
		}
		squares += miss * miss / float64(len(fresh.Response))
	}
	return squares
}

func TestFineCorrelationSharpensPredictionsNearData(t *testing.T) {
	testenv.Slow(t)
	w := under(model.Gaussian, 1200, 3, func(at orb.Point, x []float64) float64 { return ripples(at) + 0.5*x[0] })
	data := w.draw(t)
	fresh, s := w.drawFresh(t, 400, data), undivided(model.Gaussian)
	score := func(e *model.Estimates) (squares, covered float64) {
		for row, y := range fresh.Response {
			squares += (y - e.Mean[row]) * (y - e.Mean[row]) / 400
			if e.Lower[row] <= y && y <= e.Upper[row] {
				covered += 1.0 / 400
			}
		}
		return squares, covered
	}
	m, _ := fit(t, data, s)
	e := must(m.Predict(t.Context(), data, fresh))(t)
	squares, covered := score(e)
	if best := krigingError(data, fresh); squares > 1.03*best || m.Common.FineEDF == 0 {
		t.Errorf("the mean squared error is %.3f with %v, and at best %.3f", squares, m.Common.FineEDF, best)
	}
	near(t, "coverage", covered, 0.9, 0.05)

	// One row stands on a fitted place, one far from any, and the last is the first of the others.
	few := model.Data{Terms: []model.Term{
		{Name: "x1", Values: []float64{0, 0, fresh.Terms[0].Values[0]}}, {Name: "x2", Values: []float64{0, 0, fresh.Terms[1].Values[0]}},
	}}
	place(t, &few, []orb.Point{data.Space.Point(0), {1.2, 1.2}, fresh.Space.Point(0)})
	few.Graph = must(neighbor.Link(t.Context(), fiveNearest, neighbor.Sites{Space: data.Space}, neighbor.Sites{Space: few.Space}))(t)
	alone := must(m.Predict(t.Context(), data, few))(t)
	if among, far := alone.Upper[0]-alone.Lower[0], alone.Upper[1]-alone.Lower[1]; among > 0.85*far {
		t.Errorf("the interval is %.2f wide among data, and %.2f far from any", among, far)
	}
	near(t, "a bound, beside other new rows", alone.Upper[2], e.Upper[0], 1e-9)
}

func TestASmoothCovariateGetsAWarning(t *testing.T) {
	data := under(model.Gaussian, 300, 1, sameSlopes).draw(t)
	for row := range data.Response {
		at := data.Space.Point(row)
		data.Terms[1].Values[row] = math.Hypot(at[0]-0.4, at[1]-0.5)
	}
	m, _ := fit(t, data, undivided(model.Gaussian))
	if len(m.Warnings) != 1 || !strings.HasPrefix(m.Warnings[0], "x2: so smooth") {
		t.Errorf("the warnings are %q", m.Warnings)
	}
}

func TestTheBootstrapIsNeverNarrowerThanThePosterior(t *testing.T) {
	data := under(model.Poisson, 80, 1, sameSlopes).draw(t)
	m, e := fit(t, data, undivided(model.Poisson))
	u := must(m.Bootstrap(t.Context(), data, nil, 30, 0.95))(t)
	for k, term := range m.Terms {
		if width := u.Fitted.Upper[k][0] - u.Fitted.Lower[k][0]; width < 2*1.959*e.Errors[k][0] || u.Fitted.Errors[k][0] < e.Errors[k][0] {
			t.Errorf("%s: the bootstrap has an error of %v and a width of %v, and the posterior an error of %v",
				term, u.Fitted.Errors[k][0], width, e.Errors[k][0])
		}
	}
}

// Each bank of a river has its own rough level, and only the graph knows where the river runs.
func TestFineCorrelationFollowsAGraphThatKnowsOfARiver(t *testing.T) {
	const length, width = 100, 4 // the river runs between the second and the third line of places
	rng := rand.New(rand.NewPCG(1, 1))
	var points []orb.Point
	var responses []float64
	var banks [2]float64
	for along := range length {
		banks[0], banks[1] = 0.9*banks[0]+0.4*rng.NormFloat64(), 0.9*banks[1]+0.4*rng.NormFloat64()
		for across := range width {
			points = append(points, orb.Point{float64(along), 0.3 * float64(across)})
			responses = append(responses, banks[across/2]+0.2*rng.NormFloat64())
		}
	}
	offsets := []int{0}
	var targets []int32
	for row := range int32(len(points)) {
		for _, other := range []int32{row - width, row ^ 1, row + width} {
			if other >= 0 && int(other) < len(points) {
				targets = append(targets, other)
			}
		}
		offsets = append(offsets, len(targets))
	}
	whole := neighbor.NewGraph(offsets, targets, slices.Repeat([]float64{1}, len(targets)))
	var kept, held []int
	var fitted, fresh model.Data
	var places [2][]orb.Point
	for row, point := range points {
		if row%7 == 3 {
			held, fresh.Response, places[1] = append(held, row), append(fresh.Response, responses[row]), append(places[1], point)
		} else {
			kept, fitted.Response, places[0] = append(kept, row), append(fitted.Response, responses[row]), append(places[0], point)
		}
	}
	place(t, &fitted, places[0])
	place(t, &fresh, places[1])
	fresh.Graph = whole.Select(held, kept)
	predictionError := func() float64 {
		m, _ := fit(t, fitted, undivided(model.Gaussian))
		return floats.Distance(must(m.Predict(t.Context(), fitted, fresh))(t).Mean, fresh.Response, 2)
	}
	byDistance := predictionError()
	fitted.Graph = whole.Select(kept, kept)
	if byGraph := predictionError(); byGraph > 0.8*byDistance {
		t.Errorf("the error is %.2f with the graph, and %.2f with the nearest neighbours", byGraph, byDistance)
	}
}
