package backfit

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/neighbor"
)

// solved fits a wavy level and a drifting slope, with tables of the given width.
func solved(t *testing.T, rows, width int, neighbors ...int) *Fitter {
	rng := rand.New(rand.NewPCG(1, 2))
	var points []orb.Point
	var x, y []float64
	for range rows {
		p, value := orb.Point{rng.Float64(), rng.Float64()}, rng.NormFloat64()
		points, x = append(points, p), append(x, 1, value)
		y = append(y, math.Sin(5*p[1])+p[0]*value+0.5*rng.NormFloat64())
	}
	f := New(neighbor.NewSpace(points, gis.CRS{}), x, neighbors, 0)
	f.atlas.width = width
	f.SetResponse(y, slices.Repeat([]float64{1}, rows))
	if _, converged, err := f.Solve(t.Context(), false); err != nil || !converged {
		t.Fatal(converged, err)
	}
	return f
}

func TestCellsChangeCoefficientsByLessThanTheirErrors(t *testing.T) {
	const rows, sigma = 900, 0.5
	exact, coarse := solved(t, rows, rows, 100, 500), solved(t, rows, fewestCells, 100, 500)
	for term, size := range exact.Neighbors {
		change := floats.Distance(exact.Coefficients(term), coarse.Coefficients(term), 2) / math.Sqrt(rows)
		if leastError := sigma / math.Sqrt(float64(size)); !(change > 0 && change < leastError/2) {
			t.Errorf("term %d changes by %g; its error is at least %g", term, change, leastError)
		}
	}
}

func TestSharedProbesEstimateTheErrors(t *testing.T) {
	const rows = 900
	f := solved(t, rows, rows, 30, 120)
	in, err := f.Infer(t.Context(), 1)
	if err != nil || !in.Converged {
		t.Fatal(in.Converged, err)
	}
	// The covariate is independent of the place, so each term is nearly a regression of its own: Σ K²x² / (Σ Kx²)².
	for term, x := range f.x {
		ratio := 0.0
		for row := range rows {
			hits := f.space.Nearest(f.space.Point(row), f.Neighbors[term], nil)
			var meat, bread float64
			for _, hit := range hits {
				k := math.Pow(1-math.Pow(hit.Distance/hits[len(hits)-1].Distance, 2), 2)
				meat, bread = meat+k*k*x[hit.Row]*x[hit.Row], bread+k*x[hit.Row]*x[hit.Row]
			}
			ratio += math.Sqrt(in.Covariance[row*4+term*3]/meat) * bread / rows
		}
		if math.Abs(ratio-1) > 0.08 {
			t.Errorf("term %d: the errors are %g times those of the term alone", term, ratio)
		}
	}
}
