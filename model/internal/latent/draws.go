package latent

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
)

// Draws are joint draws from the posterior, as deviations from its mode. Only the coefficients' are held.
type Draws struct {
	model        *Model
	coefficients dense.Matrix

	fine    *fineProcess
	weights []float64
	seed    uint64 // of the fine process, which is drawn piece by piece
}

// Draw makes count draws. The model must have the fit's factor.
func (m *Model) Draw(f *Fit, rng *rand.Rand, count int) *Draws {
	d := &Draws{model: m, coefficients: m.system.Draw(rng, count)}
	for j, extra := range f.Doubt {
		for k := range count {
			d.coefficients.Row(j)[k] += math.Sqrt(extra) * rng.NormFloat64()
		}
	}
	if kriging := m.Kriging(f); kriging != nil {
		d.fine, d.weights, d.seed = kriging.process, kriging.weights, rng.Uint64()
	}
	return d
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
	if d.fine != nil {
		d.addFine(eta, piece.Rows)
	}
	for at := range piece.Rows {
		floats.AddScaled(out.Row(at)[:count], multiple, eta.Row(at))
	}
}

// addFine adds the fine process to draws x of the rest of some rows' η, by Matheron's rule: with a draw e from
// its prior and white noise z, the sum is x + e − KSB⁻¹(S(x + e) + z).
func (d *Draws) addFine(eta dense.Matrix, rows []int32) {
	const rounding = 1e-12
	n, rng, b := len(rows), rand.New(rand.NewPCG(d.seed, uint64(rows[0]))), d.fine.factor(rows, d.weights)
	root, noise, pull := dense.Borrow(n, n), dense.Scratch(n, eta.Cols), dense.Borrow(n, eta.Cols)
	defer b.release()
	defer root.Release()
	defer noise.Release()
	defer pull.Release()
	for i := range n {
		copy(root.Row(i), b.kernel.Row(i))
		for k := range noise.Cols {
			noise.Row(i)[k] = rng.NormFloat64()
		}
		root.Row(i)[i] *= 1 + 1e3*rounding // places that coincide make K singular
	}
	dense.Eliminate(root, slices.Repeat([]float64{rounding * d.fine.variance}, n))
	for i := range n {
		clear(root.Row(i)[:i])
	}
	dense.AddCross(eta, root, noise, 1)
	for i, s := range b.roots {
		for k, x := range eta.Row(i) {
			noise.Row(i)[k] = s*x + rng.NormFloat64()
		}
	}
	dense.CompleteInverse(b.factor, root)
	dense.AddProduct(pull, root, noise, 1)
	for i, s := range b.roots {
		floats.Scale(s, pull.Row(i))
	}
	dense.AddProduct(eta, b.kernel, pull, -1)
}
