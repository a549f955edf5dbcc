package evidence

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"

	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
	"github.com/scrpipe/scrpipe/model/internal/partition"
	"github.com/scrpipe/scrpipe/model/internal/partition/levelset"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// testVariation returns the p-value of one slope's being the same everywhere.
//
// s_u is the slope's score at a place, under a model that holds it constant and leaves the level and the other
// slopes free. If the slope varies, near places have scores of one sign. At each of several scales
//
//	T = Σ_{u≠v} K(u, v) s_u s_v
//
// is the score test of a Gaussian process with covariance K (Lin, 1997), and Simes's rule combines the scales.
// No cluster enters the test, so the search for them cannot bias it.
func testVariation(points []levelset.Point, s partition.Scores) float64 {
	total := floats.Sum(s.Information)
	if !(total > 0) {
		return 1
	}
	points, length := levelset.Units(points)
	scores, shares := make([]float64, len(points)), make([]float64, len(points))
	for place, score := range s.Values {
		scores[place/length] += score
		shares[place/length] += s.Information[place] / total
	}
	floats.AddScaled(scores, -floats.Sum(scores), shares)
	var ps []float64
	for k, cells := range tuning.TestCells {
		if k == 0 || cells*cells*tuning.UnitsPerCell <= float64(len(points)) {
			// The sum of a run's scores already holds most of their dependence.
			inflation := 1 + (s.Inflation-1)/math.Sqrt(float64(length))
			ps = append(ps, tailOfForm(features(points, cells, scores, shares), inflation))
		}
	}
	slices.Sort(ps)
	p := 1.0
	for rank, value := range ps {
		p = min(p, value*float64(len(ps))/float64(rank+1))
	}
	return p
}

// features has a row z_u = s_u b_u for each unit, where K(u, v) = b_uᵀb_v. The functions b are centred, because the
// constant slope has been fitted.
func features(points []levelset.Point, cells float64, scores, shares []float64) dense.Matrix {
	basis := levelset.NewBasis(points, cells)
	z, centre := dense.New(len(points), basis.Len()), make([]float64, basis.Len())
	for u, p := range points {
		stencil := basis.At(p)
		stencil.AddTo(z.Row(u), scores[u])
		stencil.AddTo(centre, shares[u])
	}
	for u, score := range scores {
		floats.AddScaled(z.Row(u), -score, centre)
	}
	return z
}

// tailOfForm is the chance that Σ_{u≠v} z_uᵀz_v is exceeded when the rows' signs are flipped at random, which needs no
// assumption about their variances. With A = ZZᵀ less its diagonal, the form then has mean 0, variance 2 tr A² and
// third cumulant 8 tr A³, and the gamma distribution with those moments stands for it (Pearson, 1959).
func tailOfForm(z dense.Matrix, inflation float64) float64 {
	gram, square, product := dense.New(z.Cols, z.Cols), dense.New(z.Cols, z.Cols), dense.New(z.Rows, z.Cols)
	dense.AddCross(gram, z, z, 1)
	dense.AddProduct(square, gram, gram, 1)
	dense.AddProduct(product, z, gram, 1)
	var diagonal, second, third float64
	for j := range z.Cols {
		second, third = second+square.Row(j)[j], third+floats.Dot(square.Row(j), gram.Row(j))
	}
	sum := make([]float64, z.Cols)
	for u := range z.Rows {
		d := floats.Dot(z.Row(u), z.Row(u))
		diagonal, second, third = diagonal+d, second-d*d, third-3*d*floats.Dot(product.Row(u), z.Row(u))+2*d*d*d
		floats.Add(sum, z.Row(u))
	}
	if !(second > 0) {
		return 1
	}
	standard := (floats.Dot(sum, sum)/inflation - diagonal) / math.Sqrt(2*second)
	if !(third > 0) {
		return math.Erfc(standard/math.Sqrt2) / 2
	}
	shape := second * second * second / (2 * third * third)
	return mathext.GammaIncRegComp(shape, max(shape+standard*math.Sqrt(shape), 0))
}
