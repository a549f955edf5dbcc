package evidence

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
)

const (
	flips = 999
	// The kernels' widths run from a quarter of the map down by halves. Finer ones would see single units.
	widest, scales = 0.25, 4
)

// testVariation returns the p-value of one slope's being the same everywhere.
//
// s_u is the slope's score in a small unit of the map, under a model that holds it constant and leaves the level
// and the other slopes free. If the slope varies, near units have scores of one sign. At each of several scales
//
//	T = Σ_{u≠v} K(|p_u − p_v|) s_u s_v
//
// is the score test of a Gaussian process with covariance K (Lin, 1997). The statistic is the largest
// standardised T, and its null distribution comes from flipping the units' signs at random, which needs no
// assumption about their variances. No cluster enters the test, so the search for them cannot bias it.
func testVariation(s Scores, rng *rand.Rand) float64 {
	units, total := len(s.Values), floats.Sum(s.Information)
	if units < 2 || !(total > 0) {
		return 1
	}
	// The first column is the scores themselves. Each is recentred, as fitting the constant slope does.
	draws, column := dense.New(units, 1+flips), make([]float64, units)
	centre := func(values []float64) { floats.AddScaled(values, -floats.Sum(values)/total, s.Information) }
	centre(s.Values)
	for d := range draws.Cols {
		for u, value := range s.Values {
			column[u] = value
			if d > 0 && rng.IntN(2) == 0 {
				column[u] = -value
			}
		}
		centre(column)
		for u, value := range column {
			draws.Row(u)[d] = value
		}
	}
	largest := make([]float64, draws.Cols)
	floats.AddConst(math.Inf(-1), largest)
	for scale := range scales {
		statistics := quadraticForms(kernel(s.Points, math.Ldexp(widest, -scale)), draws)
		mean, deviation := stat.MeanStdDev(statistics[1:], nil)
		for d := 0; d < len(largest) && deviation > 0; d++ {
			largest[d] = max(largest[d], (statistics[d]-mean)/deviation)
		}
	}
	return float64(floats.Count(func(value float64) bool { return value >= largest[0] }, largest)) / (1 + flips)
}

// kernel is Gaussian, with nothing on its diagonal.
func kernel(points [][2]float64, width float64) dense.Matrix {
	k := dense.New(len(points), len(points))
	for u, p := range points {
		for v, q := range points[:u] {
			distance := math.Hypot(p[0]-q[0], p[1]-q[1]) / width
			// Beyond this the weight is nothing, and products with it would be slow.
			const reach = 6
			if distance < reach {
				k.Row(u)[v] = math.Exp(-distance * distance / 2)
				k.Row(v)[u] = k.Row(u)[v]
			}
		}
	}
	return k
}

// quadraticForms returns sᵀKs for each column s.
func quadraticForms(k, columns dense.Matrix) []float64 {
	product, forms := dense.New(columns.Rows, columns.Cols), make([]float64, columns.Cols)
	dense.AddProduct(product, k, columns, 1)
	for u := range columns.Rows {
		floats.Mul(product.Row(u), columns.Row(u))
		floats.Add(forms, product.Row(u))
	}
	return forms
}
