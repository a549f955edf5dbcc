package latent

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
)

// OddScale is how many times as widely an outlier misses as an ordinary row does.
const OddScale = oddScale

// Draws are joint draws from the posterior, as deviations from its mode. Only the coefficients' are held.
type Draws struct {
	model        *Model
	coefficients dense.Matrix
}

// Draw makes count draws. The model must have the fit's factor.
func (m *Model) Draw(f *Fit, rng *rand.Rand, count int) *Draws {
	return &Draws{m, m.system.Draw(rng, count)}
}

// AddTo adds a multiple of the draws of some rows' η to the first columns of out. After those come, for each of
// the moved models, the draws of what its covariates change in η. They have this model's structure and grid.
func (d *Draws) AddTo(out dense.Matrix, multiple float64, piece frontal.Piece, moved []*Model) {
	count := d.coefficients.Cols
	eta := d.model.system.Product(piece, d.coefficients)
	defer eta.Release()
	for k, m := range moved {
		other := m.system.Product(piece, d.coefficients)
		for at := range piece.Rows {
			floats.Sub(other.Row(at), eta.Row(at))
			floats.AddScaled(out.Row(at)[(1+k)*count:][:count], multiple, other.Row(at))
		}
		other.Release()
	}
	for at := range piece.Rows {
		floats.AddScaled(out.Row(at)[:count], multiple, eta.Row(at))
	}
}
