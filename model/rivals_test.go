package model_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/model"
)

var georgiaByOrigin = source{"peers/G_utm.shp", "PctBach", "", "X", "Y", []string{"PctFB", "PctBlack", "PctRural"}}

// rival returns the settings of gwr, scalable, mgwr or shp.
func rival(name string, family model.Family) model.Settings {
	s := model.Defaults(family)
	s.Method = model.Method(name)
	if name == "scalable" {
		s.Method, s.Window.Kernel = model.GWR, model.ScalableKernel
	}
	return s
}

func TestMGWRMatchesPySAL(t *testing.T) {
	data, _ := georgiaByOrigin.load(t)
	want, s := readLayer(t, "expected/mgwr_georgia.csv"), rival("mgwr", model.Gaussian)
	s.Standardize, s.TermNeighbors = true, []int{92, 101, 136, 158}
	m, e := fit(t, data, s)
	for k, term := range m.Terms {
		near(t, "b_"+term, floats.Distance(e.Coefficients[k], numbers(t, want, "b_"+term), math.Inf(1)), 0, 1e-4)
		near(t, "se_"+term, floats.Distance(e.Errors[k], numbers(t, want, "se_"+term), math.Inf(1)), 0, 1e-4)
	}
}

func TestScalableKernelFollowsScgwr(t *testing.T) {
	data, _ := georgiaByOrigin.load(t)
	want, s := readLayer(t, "expected/scgwr_georgia.csv"), rival("scalable", model.Gaussian)
	s.Standardize = true
	m, e := fit(t, data, s)
	// scgwr tunes the same kernel with each row left in its own window, so its maps are a little rougher.
	for k, term := range m.Terms {
		near(t, term+"'s correlation", stat.Correlation(e.Coefficients[k], numbers(t, want, "b_"+term), nil), 1, 0.02)
	}
	// The least leave-one-out RMSE of this kernel, from dense matrices in NumPy.
	relativelyNear(t, "the leave-one-out RMSE", m.Window.Mixture.RMSE, 3.564, 1e-3)
}

func TestCoincidentRowsAreAllInTheirOwnWindow(t *testing.T) {
	const tied = 40
	data := halves(100, 3).draw(t)
	data.Terms = data.Terms[:1]
	points := make([]orb.Point, len(data.Response))
	for i := tied; i < len(points); i++ {
		points[i] = orb.Point{1 + data.Space.Point(i)[0], data.Space.Point(i)[1]}
	}
	place(t, &data, points)
	intercept, slope := stat.LinearRegression(data.Terms[0].Values[:tied], data.Response[:tied], nil, false)
	for _, name := range []string{"gwr", "mgwr"} {
		s := rival(name, model.Gaussian)
		s.Window.Neighbors, s.TermNeighbors = tied/2, []int{tied / 2}
		_, e := fit(t, data, s)
		for row := range tied {
			near(t, name+"'s intercept", e.Coefficients[0][row], intercept, 1e-7)
			near(t, name+"'s slope", e.Coefficients[1][row], slope, 1e-7)
		}
	}
}

func TestGWRChoosesNoWindowThatItCannotFit(t *testing.T) {
	// Pairs of rows on a line, whose levels alternate: any true window predicts worse than the global fit.
	data := halves(82, 1).draw(t)
	data.Terms = data.Terms[:1]
	points := make([]orb.Point, len(data.Response))
	for i, x := range data.Terms[0].Values {
		points[i], data.Response[i] = orb.Point{float64(i / 2), 0}, float64(10*(i/2%3))+2*x
	}
	place(t, &data, points)
	if _, err := model.Fit(t.Context(), data, rival("gwr", model.Gaussian)); err != nil {
		t.Error(err)
	}
}

// drifting has a first slope that is a hill, and a second of -0.3 everywhere.
func drifting(family model.Family, rows int) world {
	return world{rows, 2, 5, func(rng *rand.Rand, at orb.Point, x []float64) float64 {
		eta := 1 + hill(at)*x[0] - 0.3*x[1]
		switch family {
		case model.Gaussian:
			return eta + 0.5*rng.NormFloat64()
		case model.Binomial:
			return distuv.Bernoulli{P: 1 / (1 + math.Exp(3-3*eta)), Src: rng}.Rand()
		case model.NegBinomial:
			eta += math.Log(distuv.Gamma{Alpha: 5, Beta: 5, Src: rng}.Rand())
		}
		return distuv.Poisson{Lambda: math.Exp(eta), Src: rng}.Rand()
	}}
}

func hill(at orb.Point) float64 { return math.Sin(math.Pi*at[0]) * math.Sin(math.Pi*at[1]) }

func TestRivalsRecoverADriftAndCoverNewRows(t *testing.T) {
	testenv.Slow(t)
	for _, c := range []struct {
		name   string
		family model.Family
	}{
		{"gwr", model.Gaussian}, {"scalable", model.Gaussian}, {"mgwr", model.Gaussian}, {"shp", model.Gaussian},
		{"scalable", model.NegBinomial}, {"mgwr", model.NegBinomial}, {"mgwr", model.Poisson},
	} {
		t.Run(fmt.Sprint(c.name, " ", c.family), func(t *testing.T) {
			w, s := drifting(c.family, 600), rival(c.name, c.family)
			s.Interval = 0.9
			data := w.draw(t)
			fresh := w.drawFresh(t, 2000, data)
			m, _ := fit(t, data, s)
			if !m.Candidate.Converged {
				t.Errorf("not converged: %q", m.Warnings)
			}
			e := must(m.Predict(t.Context(), data, fresh))(t)
			var squares, covered float64
			for row, y := range fresh.Response {
				squares += math.Pow(e.Coefficients[1][row]-hill(fresh.Space.Point(row)), 2) / 2000
				if e.Lower[row] <= y && y <= e.Upper[row] {
					covered += 1.0 / 2000
				}
			}
			// One slope for all would miss by the hill's variance, 0.086. Steps follow a hill less well than a kernel does.
			bound := 0.04
			if c.name == "shp" {
				bound = 0.075
			}
			near(t, "the slope's MSE", squares, 0, bound)
			if c.family == model.Gaussian {
				near(t, "coverage", covered, 0.9, 0.03)
			} else {
				// Whole-number bounds cover more than their level.
				near(t, "coverage", covered, 0.935, 0.035)
			}
			if c.family == model.NegBinomial {
				relativelyNear(t, "ν", e.Dispersion[0], 5, 0.3)
			}
			if c.name == "mgwr" && m.Scales[2].Neighbors < 2*m.Scales[1].Neighbors {
				t.Errorf("the constant slope should have the wider window: %+v", m.Scales)
			}
		})
	}
}

func TestRivalsSurviveStorageAndAnyNumberOfWorkers(t *testing.T) {
	for _, name := range []string{"gwr", "scalable", "mgwr", "shp"} {
		for _, family := range []model.Family{model.Gaussian, model.Binomial} {
			if name == "shp" && family != model.Gaussian {
				continue
			}
			w, s := drifting(family, 270), rival(name, family)
			s.Interval = 0.8
			data := w.draw(t)
			m, e := fit(t, data, s)
			alone := must(model.Fit(task.WithWorkers(t.Context(), 1), data, s))(t)
			var stored model.Model
			if err := json.Unmarshal(must(json.Marshal(alone))(t), &stored); err != nil {
				t.Fatal(err)
			}
			if !reflect.DeepEqual(must(stored.Estimate(t.Context(), data))(t), e) {
				t.Errorf("%s, %s: a stored fit on one worker differs", name, family)
			}
			again := must(stored.Predict(t.Context(), data, data))(t)
			near(t, name+"'s prediction at the fitted rows", floats.Distance(again.Mean, e.Mean, math.Inf(1)), 0, 1e-4)
			m.State.Own, m.Window = nil, model.Window{}
			if _, err := m.Estimate(t.Context(), data); err == nil {
				t.Errorf("%s: a model without its state was accepted", name)
			}
		}
	}
}

func TestRivalsIgnoreARowOfNoWeight(t *testing.T) {
	for _, name := range []string{"scalable", "mgwr", "shp"} {
		data, s := halves(200, 2).draw(t), rival(name, model.Gaussian)
		data.Weights = slices.Repeat([]float64{4}, 200)
		data.Weights[7] = 1e-14
		_, clean := fit(t, data, s)
		data.Response[7] = 1000
		floats.Scale(10, data.Weights)
		_, spoilt := fit(t, data, s)
		near(t, name+"'s slopes", floats.Distance(clean.Coefficients[1], spoilt.Coefficients[1], math.Inf(1)), 0, 1e-4)
		near(t, name+"'s errors", floats.Distance(clean.Errors[1], spoilt.Errors[1], math.Inf(1)), 0, 1e-4)
	}
}

func TestSHPGivesEachTermItsOwnMap(t *testing.T) {
	data := world{600, 2, 1, func(rng *rand.Rand, at orb.Point, x []float64) float64 {
		return side(at)*x[0] + side(orb.Point{at[1], 0})*x[1] + 0.2*rng.NormFloat64()
	}}.draw(t)
	m, e := fit(t, data, rival("shp", model.Gaussian))
	for axis := range 2 {
		wrong, values := 0, map[int32]float64{}
		for row, b := range e.Coefficients[1+axis] {
			if math.Abs(b-side(orb.Point{data.Space.Point(row)[axis], 0})) > 0.5 {
				wrong++
			}
			zone := e.Zones[1+axis][row]
			if last, seen := values[zone]; seen && last != b {
				t.Fatalf("zone %d has the slopes %g and %g", zone, last, b)
			}
			values[zone] = b
		}
		if wrong > 45 || len(values) != m.Scales[1+axis].Zones {
			t.Errorf("slope %d is wrong in %d rows and has %d zones; %+v", 1+axis, wrong, len(values), m.Scales)
		}
	}
}

func TestMGWRSaysWhenItStopsEarlyOrIsMisconfigured(t *testing.T) {
	data, s := drifting(model.Poisson, 100).draw(t), rival("mgwr", model.Poisson)
	s.MaxIterations = 1
	if m, _ := fit(t, data, s); m.Candidate.Converged || m.Candidate.Stop != model.IterationLimit || m.Warnings == nil {
		t.Errorf("after one iteration: %+v, %q", m.Candidate, m.Warnings)
	}
	for want, sizes := range map[string][]int{"intercept, x1, x2": {50, 50}, "only 100 rows": {101}, "at least 3": {1}} {
		s.TermNeighbors = sizes
		if err := model.Check(data, s); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("neighbors %v: %v", sizes, err)
		}
	}
}
