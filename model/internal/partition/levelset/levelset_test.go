package levelset

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

func scatter(rng *rand.Rand, places int) (points []Point) {
	for range places {
		points = append(points, Point{rng.Float64(), 0.7 * rng.Float64()})
	}
	return points
}

// design has a row for each point: the basis, and then a 1 for the field's mean.
func design(b *border) *mat.Dense {
	x := mat.NewDense(len(b.points), b.basis.Len()+1, nil)
	for u := range b.points {
		b.stencils[u].AddTo(x.RawRowView(u), 1)
		x.Set(u, b.basis.Len(), 1)
	}
	return x
}

func TestTheBandedPosteriorMatchesDenseAlgebra(t *testing.T) {
	rng, units := rand.New(rand.NewPCG(1, 1)), make([]unit, 80)
	for u := range units {
		units[u].precision, units[u].shift = max(rng.NormFloat64(), 0), rng.NormFloat64()
	}
	b := newBorder(scatter(rng, len(units)), units, 5)
	if err := b.solve(); err != nil {
		t.Fatal(err)
	}
	x := design(b)
	_, size := x.Dims()
	precision, shift := mat.NewSymDense(size, nil), mat.NewVecDense(size, nil)
	for j := range size {
		precision.SetSym(j, j, 1)
	}
	for u, site := range units {
		precision.SymRankOne(precision, site.precision, x.RowView(u))
		shift.AddScaledVec(shift, site.shift, x.RowView(u))
	}
	var covariance mat.Dense
	if err := covariance.Inverse(precision); err != nil {
		t.Fatal(err)
	}
	for u := range units {
		mean, variance := b.field(&b.stencils[u])
		want := []float64{mat.Inner(x.RowView(u), &covariance, shift), mat.Inner(x.RowView(u), &covariance, x.RowView(u))}
		if !floats.EqualApprox([]float64{mean, variance}, want, 1e-9) {
			t.Fatalf("unit %d has the mean and variance %g and %g, want %v", u, mean, variance, want)
		}
	}
}

// The marginal likelihood is the mean likelihood of fields that are drawn from the prior.
func TestTheMarginalLikelihoodMatchesMonteCarlo(t *testing.T) {
	const draws = 20_000
	rng := rand.New(rand.NewPCG(1, 2))
	points, units := scatter(rng, 60), make([]unit, 60)
	for u, p := range points {
		units[u].likelihood = [2]float64{1, math.Exp(math.Copysign(0.4, p[0]-0.4) + 0.9*rng.NormFloat64())}
	}
	b := newBorder(points, units, 2)
	got, err := 0.0, b.solve()
	if err == nil {
		got, err = b.converge()
	}
	mean, coefficients := 0.0, make([]float64, b.basis.Len())
	for range draws {
		for j := range coefficients {
			coefficients[j] = rng.NormFloat64()
		}
		level, likelihood := rng.NormFloat64(), 1.0
		for u, site := range units {
			site.chance = b.chance(level+b.stencils[u].Dot(coefficients), 0)
			likelihood *= site.predictive()
		}
		mean += likelihood / draws
	}
	if err != nil || math.Abs(got-math.Log(mean)) > tuning.Progress/2 {
		t.Errorf("got %.2f (%v), and by simulation %.2f", got, err, math.Log(mean))
	}
}

func TestABrokenRegressionIsAnError(t *testing.T) {
	points := scatter(rand.New(rand.NewPCG(1, 3)), 50)
	_, _, err := Split(t.Context(), points, 1, 1, func(int) Moments { return Moments{math.NaN(), 1} })
	if !errors.Is(err, ErrFactor) {
		t.Errorf("got %v", err)
	}
}
