package evidence

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/partition"
	"github.com/scrpipe/scrpipe/model/internal/partition/levelset"
)

func drawScores(rng *rand.Rand, places int, mean func(levelset.Point) float64) ([]levelset.Point, partition.Scores) {
	points, s := make([]levelset.Point, places), partition.Scores{Inflation: 1}
	for u := range points {
		points[u] = levelset.Point{rng.Float64(), rng.Float64()}
		x := rng.NormFloat64()
		s.Information = append(s.Information, x*x)
		s.Values = append(s.Values, x*(mean(points[u])*x+math.Exp(points[u][0]-0.5)*rng.NormFloat64()))
	}
	return points, s
}

func TestTheVariationTestKeepsItsLevelUnderUnequalVariances(t *testing.T) {
	const draws, places = 400, 100
	rng, rejected := rand.New(rand.NewPCG(1, 1)), 0
	for range draws {
		if testVariation(drawScores(rng, places, func(levelset.Point) float64 { return 0 })) <= 0.1 {
			rejected++
		}
	}
	// A binomial count of mean 40 has a standard deviation of 6, and Simes's rule errs low on correlated tests.
	if rejected < 16 || rejected > 55 {
		t.Errorf("%d of %d true hypotheses were rejected at 0.1", rejected, draws)
	}
}

func TestANarrowBandGivesAPValueWithNoFloor(t *testing.T) {
	band := func(at levelset.Point) float64 {
		if math.Abs(at[0]-at[1]) < 0.1 {
			return 2
		}
		return 0
	}
	if p := testVariation(drawScores(rand.New(rand.NewPCG(1, 2)), 1000, band)); p > 1e-6 {
		t.Errorf("got a p-value of %g", p)
	}
}

func TestTheTailOfTheFormMatchesSignFlips(t *testing.T) {
	const flips = 20_000
	rng := rand.New(rand.NewPCG(1, 3))
	points, s := drawScores(rng, 150, func(at levelset.Point) float64 { return 0.9 * at[1] })
	floats.AddScaled(s.Values, -floats.Sum(s.Values)/floats.Sum(s.Information), s.Information)
	z := features(points, 3, s.Values, slices.Repeat([]float64{1.0 / 150}, 150))
	form := func(sign func() float64) float64 {
		sum := make([]float64, z.Cols)
		for u := range z.Rows {
			floats.AddScaled(sum, sign(), z.Row(u))
		}
		return floats.Dot(sum, sum)
	}
	observed, want := form(func() float64 { return 1 }), 0.0
	for range flips {
		if form(func() float64 { return float64(2*rng.IntN(2) - 1) }) >= observed {
			want += 1.0 / flips
		}
	}
	if got := tailOfForm(z, 1); math.Abs(got-want) > 0.003+0.1*want {
		t.Errorf("got %.4f, and by flips %.4f", got, want)
	}
}

func TestSignsFollowBenjaminiAndHochberg(t *testing.T) {
	// Their p-values are 0.0027, 0.0124, 0.0455 and 0.32, against limits of 0.01, 0.02, 0.03 and so on.
	values, errors := []float64{3, -2.5, 2, 1, 9}, []float64{1, 1, 1, math.NaN(), 1}
	fieldZ := []float64{8, -8, 8, 1, -8}
	if got, want := signs(values, errors, fieldZ, 0.05), []int8{1, -1, 0, 0, 0}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
