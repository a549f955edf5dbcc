package frontal_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
)

func TestDrawsHaveThePosteriorsVariances(t *testing.T) {
	const rows, count = 400, 600
	rng := rand.New(rand.NewPCG(1, 2))
	s := twoFields(rng, rows)
	_, err := s.Solve(t.Context(), frontal.Problem{
		Weights: draw(rows, rng.ExpFloat64), Response: make([]float64, rows),
		Precision: draw(s.Width(), rng.ExpFloat64), Mean: make([]float64, s.Width()),
	})
	exact, errVariances := s.Variances(t.Context(), frontal.Probe{})
	if err != nil || errVariances != nil {
		t.Fatal(err, errVariances)
	}
	draws, mean := s.Draw(rng, count), 0.0
	for _, piece := range s.Pieces() {
		eta := s.Product(piece, draws)
		for at, row := range piece.Rows {
			ratio := floats.Dot(eta.Row(at), eta.Row(at)) / count / exact.Rows[0][row]
			if mean += ratio / rows; math.Abs(ratio-1) > 4*math.Sqrt(2.0/count) {
				t.Errorf("row %d has %g times its variance", row, ratio)
			}
		}
	}
	if math.Abs(mean-1) > 0.02 {
		t.Errorf("rows have %g times their variance on average", mean)
	}
}
