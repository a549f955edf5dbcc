package simulate

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
	"gonum.org/v1/gonum/mat"

	"github.com/scrpipe/scrpipe/internal/task"
)

const (
	exactLimit = 2000 // the most points for which a covariance matrix is factored
	fieldWaves = 512
)

// gaussianField draws a field with mean 0 and covariance exp(-d/reach) at the
// points. A reach of 0 gives independent values.
func gaussianField(ctx context.Context, rng *rand.Rand, points []orb.Point, reach float64) ([]float64, error) {
	switch {
	case reach == 0:
		return whiteNoise(rng, len(points)), nil
	case len(points) <= exactLimit:
		return exactField(rng, points, reach)
	default:
		return newWaves(rng, fieldWaves, reach).over(ctx, points)
	}
}

func whiteNoise(rng *rand.Rand, rows int) []float64 {
	return fill(rows, func(int) float64 { return rng.NormFloat64() })
}

func exactField(rng *rand.Rand, points []orb.Point, reach float64) ([]float64, error) {
	const nugget = 1e-9 // keeps points that all but coincide from making the matrix singular
	n := len(points)
	covariance := mat.NewSymDense(n, nil)
	for i, p := range points {
		covariance.SetSym(i, i, 1+nugget)
		for j := i + 1; j < n; j++ {
			covariance.SetSym(i, j, math.Exp(-planar.Distance(p, points[j])/reach))
		}
	}
	var factor mat.Cholesky
	if !factor.Factorize(covariance) {
		return nil, errors.New("the field's covariance matrix is singular")
	}
	var field mat.VecDense
	field.MulVec(factor.RawU().T(), mat.NewVecDense(n, whiteNoise(rng, n)))
	return field.RawVector().Data, nil
}

// waves is a sum of random cosines whose frequencies follow the spectrum of
// exp(-d/reach). It has that covariance, and is Gaussian in the limit.
type waves []struct{ x, y, phase float64 }

func newWaves(rng *rand.Rand, count int, reach float64) waves {
	w := make(waves, count)
	for k := range w {
		// In the plane, a frequency exceeds r with probability 1/sqrt(1 + (r·reach)²).
		// One draw from each stratum covers the spectrum evenly.
		tail := (float64(k+1) - rng.Float64()) / float64(count)
		frequency := math.Sqrt(1/(tail*tail)-1) / reach
		sin, cos := math.Sincos(2 * math.Pi * rng.Float64())
		w[k].x, w[k].y, w[k].phase = frequency*cos, frequency*sin, 2*math.Pi*rng.Float64()
	}
	return w
}

func (w waves) at(p orb.Point) float64 {
	sum := 0.0
	for _, wave := range w {
		sum += math.Cos(wave.x*p[0] + wave.y*p[1] + wave.phase)
	}
	return sum * math.Sqrt(2/float64(len(w)))
}

func (w waves) over(ctx context.Context, points []orb.Point) ([]float64, error) {
	values := make([]float64, len(points))
	return values, task.Each(ctx, len(points), 1024, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			values[i] = w.at(points[i])
		}
	})
}
