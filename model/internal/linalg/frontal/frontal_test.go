package frontal_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/scrpipe/scrpipe/model/internal/latent/lattice"
	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
)

// twoFields is a level and a varying slope on clumped points.
func twoFields(rng *rand.Rand, rows int) *frontal.System {
	points, x := make([][3]float64, rows), make([][]float64, rows)
	for i := range points {
		points[i] = [3]float64{math.Pow(rng.Float64(), 3), rng.Float64()}
		x[i] = []float64{1, rng.NormFloat64()}
	}
	basis := lattice.NewBasis(lattice.NewFrame(points), points, 200)
	grid, covariates := basis.Lay(points), func(row int32) []float64 { return x[row] }
	return frontal.New(grid.Tree, []frontal.Term{
		&lattice.Field{Grid: grid, Functions: len(basis.Levels()), Covariates: covariates},
		&lattice.Field{Grid: grid, Functions: len(basis.Levels()) / 3, Covariates: covariates, Column: 1},
	})
}

func draw(count int, one func() float64) []float64 {
	values := make([]float64, count)
	for i := range values {
		values[i] = one()
	}
	return values
}

func TestAgreesWithDenseAlgebra(t *testing.T) {
	for _, rows := range []int{3, 70, 400} {
		rng := rand.New(rand.NewPCG(1, uint64(rows)))
		s := twoFields(rng, rows)
		width := s.Width()
		p := frontal.Problem{
			Weights: draw(rows, rng.ExpFloat64), Response: draw(rows, rng.NormFloat64),
			Precision: draw(width, rng.ExpFloat64), Mean: draw(width, rng.NormFloat64),
		}
		a := mat.NewDense(rows, width, nil)
		for j := range width {
			unit := make([]float64, width)
			unit[j] = 1
			column, _ := s.Evaluate(t.Context(), unit, frontal.Probe{})
			a.SetCol(j, column)
		}
		var h, inverse, hat mat.Dense
		var right, want mat.VecDense
		h.Product(a.T(), mat.NewDiagDense(rows, p.Weights), a)
		h.Add(&h, mat.NewDiagDense(width, p.Precision))
		right.MulElemVec(mat.NewVecDense(rows, p.Weights), mat.NewVecDense(rows, p.Response))
		want.MulVec(a.T(), &right)
		logDet, _ := mat.LogDet(&h)
		for j, precision := range p.Precision {
			want.SetVec(j, want.AtVec(j)+precision*p.Mean[j])
			logDet -= math.Log(precision)
		}
		if err := inverse.Inverse(&h); err != nil {
			t.Fatal(err)
		}
		want.MulVec(&inverse, &want)
		hat.Product(a, &inverse, a.T())

		near := func(what string, got, want float64) {
			if !(math.Abs(got-want) < 1e-8*(1+math.Abs(want))) {
				t.Fatalf("%d rows: %s is %v, want %v", rows, what, got, want)
			}
		}
		solution, err := s.Solve(t.Context(), p)
		if err != nil {
			t.Fatal(err)
		}
		v, _ := s.Variances(t.Context(), frontal.Probe{})
		near("the log determinant", solution.LogDet, logDet)
		for j := range width {
			near("a coefficient", solution.Coefficients[j], want.AtVec(j))
			near("a coefficient's variance", v.Columns[j], inverse.At(j, j))
		}
		for i := range rows {
			near("a row's variance", v.Rows[0][i], hat.At(i, i))
		}
		b := dense.New(width, 2)
		for j := range width {
			b.Row(j)[0], b.Row(j)[1] = a.At(0, j), a.At(rows-1, j)
		}
		near("the covariance of two rows", s.Covariance(b).Row(0)[1], hat.At(0, rows-1))
	}
}

func BenchmarkSolveAndInvert(b *testing.B) {
	const rows = 1000
	rng := rand.New(rand.NewPCG(1, 1))
	s := twoFields(rng, rows)
	p := frontal.Problem{
		Weights: draw(rows, rng.ExpFloat64), Response: draw(rows, rng.NormFloat64),
		Precision: draw(s.Width(), rng.ExpFloat64), Mean: make([]float64, s.Width()),
	}
	for b.Loop() {
		if _, err := s.Solve(b.Context(), p); err != nil {
			b.Fatal(err)
		}
		if _, err := s.Variances(b.Context(), frontal.Probe{}); err != nil {
			b.Fatal(err)
		}
	}
}
