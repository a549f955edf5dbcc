package field

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/mat"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/neighbor"
)

type fixture struct {
	prior  *Prior
	sample *glm.Sample
	global *glm.Params
	points []orb.Point
}

func wave(at orb.Point) float64 { return math.Sin(6*at[0]) * math.Cos(4*at[1]) }

// newFixture has an intercept of 1 everywhere, a slope that follows wave, and noise of 0.3.
func newFixture(rows int) fixture {
	rng := rand.New(rand.NewPCG(1, 2))
	var f fixture
	var data glm.Rows
	for range rows {
		at, x := orb.Point{rng.Float64(), rng.Float64()}, rng.NormFloat64()
		f.points, data.X = append(f.points, at), append(data.X, 1, x)
		data.Y = append(data.Y, 1+wave(at)*x+0.3*rng.NormFloat64())
	}
	f.sample = glm.NewSample(glm.Gaussian{}, glm.Layout{Columns: 2, Own: 2, Slopes: 1}, data)
	f.global = glm.NewSolver(f.sample).Fit(f.sample.Everyone(f.sample.Start()))[0]
	f.prior = NewPrior(neighbor.NewSpace(f.points, gis.CRS{}), rng)
	return f
}

// kriging gives the slope's posterior mean and variance by dense algebra, with no field for the intercept.
func (f fixture) kriging(variance, sigma float64, used int) (mean, posterior []float64) {
	n, places := len(f.points), neighbor.NewSpace(f.points, gis.CRS{}).Cartesian()
	c := correlation{places, rangeInRadii * radius(places), nuggetShare / math.Sqrt(float64(n))}
	among, toward, residuals := mat.NewDense(used, used, nil), mat.NewDense(used, n, nil), mat.NewVecDense(used, nil)
	for i := range used {
		residuals.SetVec(i, f.sample.Response(int32(i))-f.sample.Eta(f.global.Beta, int32(i)))
		for j := range n {
			toward.Set(i, j, f.sample.Row(int32(i))[1]*variance*c.between(int32(i), int32(j)))
			if j < used {
				among.Set(i, j, toward.At(i, j)*f.sample.Row(int32(j))[1])
			}
		}
		among.Set(i, i, among.At(i, i)+sigma*sigma)
	}
	var weights mat.Dense
	if err := weights.Solve(among, toward); err != nil {
		panic(err)
	}
	for j := range n {
		mean = append(mean, mat.Dot(weights.ColView(j), residuals))
		posterior = append(posterior, variance*(1+c.nugget)-mat.Dot(weights.ColView(j), toward.ColView(j)))
	}
	return mean, posterior
}

// With no more rows than a row has parents, Vecchia's form is the process itself,
// as long as every block is a single row.
const exactRows = blockGrowth

func flatIntercept() Field {
	return Field{Deviations: make([]float64, 2*exactRows), Variances: []float64{1e-12, 0.8}, Dispersion: 0.3}
}

func TestHeldOutRowsGetTheKrigingEstimate(t *testing.T) {
	f := newFixture(exactRows)
	got, err := flatIntercept().Without(t.Context(), []int{6, 7}, f.prior, f.sample, f.global)
	if err != nil || got.Status != glm.Converged {
		t.Fatal(err, got.Status)
	}
	want, _ := f.kriging(0.8, 0.3, 6)
	for i := range want {
		if math.Abs(got.Deviations[2*i+1]-want[i]) > 5e-3 {
			t.Errorf("row %d: %v, want %v", i, got.Deviations[2*i+1], want[i])
		}
	}
}

func TestDrawnErrorsHaveTheKrigingVariance(t *testing.T) {
	const draws = 4000
	f, rng, got := newFixture(exactRows), rand.New(rand.NewPCG(3, 4)), make([]float64, exactRows)
	for range draws {
		drawn, err := flatIntercept().DrawError(t.Context(), f.prior, f.sample, f.global, rng)
		if err != nil {
			t.Fatal(err)
		}
		for i := range got {
			got[i] += drawn.Deviations[2*i+1] * drawn.Deviations[2*i+1] / draws
		}
	}
	_, want := f.kriging(0.8, 0.3, exactRows)
	for i := range want {
		if math.Abs(got[i]/want[i]-1) > 0.1 {
			t.Errorf("row %d: variance %v, want %v", i, got[i], want[i])
		}
	}
}

func TestEachTermGetsItsOwnSmoothness(t *testing.T) {
	f := newFixture(600)
	got, err := Fit(t.Context(), f.prior, f.sample, f.global, rand.New(rand.NewPCG(5, 6)))
	if err != nil || got.Status != glm.Converged {
		t.Fatal(err, got.Status)
	}
	squares := 0.0
	for i, at := range f.points {
		miss := f.global.Beta[1] + got.Deviations[2*i+1] - wave(at)
		squares += miss * miss / 600
	}
	if squares > 0.02 || got.Freedom[0] > 10 || got.Freedom[1] < 40 || math.Abs(got.Dispersion-0.3) > 0.04 {
		t.Errorf("mean squared error %.4f, freedom %.1f, σ %.3f", squares, got.Freedom, got.Dispersion)
	}
}

func TestFitStopsWhenCancelled(t *testing.T) {
	f := newFixture(50)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Fit(ctx, f.prior, f.sample, f.global, rand.New(rand.NewPCG(5, 6))); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
