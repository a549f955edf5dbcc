package latent

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
	"github.com/scrpipe/scrpipe/model/internal/linalg/vector"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// The components of the fine process. The second is not a variance, but is learnt as one.
var fineVariance, fineRange = Component{Kind: Fine}, Component{Kind: Fine, Level: 1}

// fineProcess is the correlation that is finer than the surface: a Gaussian process e with the covariance
//
//	K_ij = v exp(−d_ij / ρ).
//
// As in the full-scale approximation of Sang and Huang (2012), a fit takes it as independent between blocks of about
// a hundred neighbouring rows, since the surface holds what reaches farther. It has no columns. With the working
// weights W it makes the noise of a block V = W⁻¹ + K, and the block's rows are whitened by that.
type fineProcess struct {
	fitted    int
	distances func(rows []int32) dense.Matrix
	// kept holds a small layer's blocks by their first row, since a round needs each three times. It may be nil.
	kept            []*fineBlock
	variance, reach float64 // v and ρ
}

// fineProcess is nil for a model without one.
func (m *Model) fineProcess(logs []float64, dispersion float64) *fineProcess {
	if m.Spacing == 0 {
		return nil
	}
	at := slices.Index(m.components, fineVariance)
	p := &fineProcess{
		fitted: m.grid.Fitted, distances: m.grid.Distances,
		variance: m.unit(dispersion) * math.Exp(logs[at]), reach: m.Spacing * math.Exp(logs[at+1]),
	}
	if m.Linked {
		p.distances = m.grid.Resistances
	}
	return p
}

// leastWeight is given to rows that do not count, so that their η too can be read off the whitened block.
func (p *fineProcess) leastWeight() float64 { return 1e-9 / p.variance }

// fineBlock holds B = I + SKS for some rows, where S² = W. Then V⁻¹ = SB⁻¹S, which needs no weight to be inverted.
type fineBlock struct {
	rows           []int32
	roots          []float64 // S
	distances      dense.Matrix
	kernel, factor dense.Matrix // K, and U in B = UᵀU
	logDet         float64      // of B
	kept           bool
}

// block factors the fitted ones of some rows, which come first. The caller releases it.
func (p *fineProcess) block(rows []int32, weights []float64) *fineBlock {
	for len(rows) > 0 && int(rows[len(rows)-1]) >= p.fitted {
		rows = rows[:len(rows)-1]
	}
	if p.kept == nil || len(rows) == 0 {
		return p.factor(rows, weights)
	}
	if p.kept[rows[0]] == nil {
		p.kept[rows[0]] = p.factor(rows, weights)
		p.kept[rows[0]].kept = true
	}
	return p.kept[rows[0]]
}

// renewFine sets the process of a new working problem, and releases the blocks of the last.
func (f *fitter) renewFine() {
	if f.fine != nil {
		for _, b := range f.fine.kept {
			if b != nil {
				b.kept = false
				b.release()
			}
		}
	}
	if f.fine = f.fineProcess(f.logs, f.Dispersion); f.fine != nil && f.fine.fitted < tuning.ManyRows {
		f.fine.kept = make([]*fineBlock, f.fine.fitted)
	}
}

// factor is block for all of some rows.
func (p *fineProcess) factor(rows []int32, weights []float64) *fineBlock {
	n := len(rows)
	b := &fineBlock{rows: rows, roots: make([]float64, n), kernel: dense.Scratch(n, n), factor: dense.BorrowUpper(n)}
	b.distances = p.distances(rows)
	for i, row := range rows {
		b.roots[i] = math.Sqrt(weights[row])
	}
	for i := range rows {
		covariances, scaled := b.kernel.Row(i)[i:], b.factor.Row(i)[i:]
		vector.Exp(floats.ScaleTo(covariances, -1/p.reach, b.distances.Row(i)[i:]))
		floats.Scale(p.variance, covariances)
		for k, covariance := range covariances {
			b.kernel.Row(i + k)[i], scaled[k] = covariance, b.roots[i]*covariance*b.roots[i+k]
		}
		scaled[0]++
	}
	b.logDet = dense.Eliminate(b.factor, slices.Repeat([]float64{1}, n))
	return b
}

func (b *fineBlock) release() {
	if b.kept {
		return
	}
	b.distances.Release()
	b.kernel.Release()
	b.factor.Release()
}

// solve replaces x, which is by the block's rows, with V⁻¹x.
func (b *fineBlock) solve(x []float64) {
	floats.Mul(x, b.roots)
	for i := range x {
		x[i] /= b.factor.Row(i)[i]
		floats.AddScaled(x[i+1:], -x[i], b.factor.Row(i)[i+1:])
	}
	for i := len(x) - 1; i >= 0; i-- {
		x[i] = (x[i] - floats.Dot(b.factor.Row(i)[i+1:], x[i+1:])) / b.factor.Row(i)[i]
	}
	floats.Mul(x, b.roots)
}

// whitener returns the [frontal.Problem.Whiten] of some weights, or nil if there is no process.
func (p *fineProcess) whitener(weights []float64) func(dense.Matrix, []int32) float64 {
	if p == nil {
		return nil
	}
	return func(weighted dense.Matrix, rows []int32) float64 {
		b := p.block(rows, weights)
		defer b.release()
		dense.Forward(b.factor, weighted.View(0, 0, len(b.rows), weighted.Cols))
		return b.logDet
	}
}

// fineMeans returns the process's posterior mean KV⁻¹(z − Ac), given the rest of each row's η.
func (f *fitter) fineMeans(ctx context.Context, rest []float64) ([]float64, error) {
	means := make([]float64, len(rest))
	return means, f.system.EachBlock(ctx, func(rows []int32) {
		b := f.fine.block(rows, f.problem.Weights)
		defer b.release()
		residuals := make([]float64, len(b.rows))
		for i, row := range b.rows {
			residuals[i] = f.problem.Response[row] + f.offset(&f.Fit, row) - rest[row]
		}
		b.solve(residuals)
		for i, row := range b.rows {
			means[row] = floats.Dot(b.kernel.Row(i), residuals)
		}
	})
}

// precision returns S⁻¹PS⁻¹ = B⁻¹ − NΣNᵀ, where N = B⁻¹SA, and Σ is the covariance of the columns in the design A.
// P is the block's part of the working response's marginal precision, and the diagonal is 1 less each row's leverage.
func (b *fineBlock) precision(design, covariance dense.Matrix) dense.Matrix {
	n, width := len(b.rows), covariance.Cols
	precision, solved, spread := dense.Scratch(n, n), dense.Borrow(n, width), dense.Borrow(n, width)
	turned := dense.Scratch(width, n)
	defer solved.Release()
	defer spread.Release()
	defer turned.Release()
	dense.CompleteInverse(b.factor, precision)
	for i, root := range b.roots {
		floats.Scale(root, design.Row(i))
	}
	dense.AddProduct(solved, precision, design.View(0, 0, n, width), 1)
	dense.AddProduct(spread, solved, covariance, 1)
	for i := range n {
		for j, value := range solved.Row(i) {
			turned.Row(j)[i] = value
		}
	}
	dense.AddProduct(precision, spread, turned, -1)
	return precision
}

// measureFine is measure's work where there is a fine process: it finds each row's Var(η), the noise terms, and
// tr(P ∂K/∂θ) for θ = log v and log ρ, which stand where other components have their degrees of freedom.
func (f *fitter) measureFine(ctx context.Context) (frontal.Variances, error) {
	n, at := f.Sample.Len(), slices.Index(f.components, fineVariance)
	traces := [2][]float64{make([]float64, n), make([]float64, n)}
	f.EtaVariance = make([]float64, n)
	variance, reach := f.newNoiseTerm(at), f.newNoiseTerm(at+1)
	variances, err := f.system.Inspect(ctx, func(rows []int32, design, covariance dense.Matrix) {
		b := f.fine.block(rows, f.problem.Weights)
		defer b.release()
		precision := b.precision(design, covariance)
		defer precision.Release()
		scores, buffer := make([]float64, len(b.rows)), make([]float64, len(b.rows))
		for i, row := range b.rows {
			scores[i] = f.score(row)
		}
		for i, row := range b.rows {
			f.EtaVariance[row] = max(1-precision.Row(i)[i], 0) / f.problem.Weights[row]
			weighted, slopes := precision.Row(i), buffer
			floats.Mul(weighted, b.roots)
			floats.MulTo(slopes, b.distances.Row(i), b.kernel.Row(i)) // ρ ∂K/∂log ρ
			traces[0][row] = b.roots[i] * floats.Dot(weighted, b.kernel.Row(i))
			traces[1][row] = b.roots[i] * floats.Dot(weighted, slopes) / f.fine.reach
			variance.u[row], reach.u[row] = f.Fine[row], floats.Dot(slopes, scores)/f.fine.reach
			f.fillFamilyTerms(row)
		}
		for _, term := range f.noise {
			for i, row := range b.rows {
				buffer[i] = term.u[row]
			}
			b.solve(buffer)
			for i, row := range b.rows {
				term.solved[row] = buffer[i]
			}
		}
	})
	f.freedom[at], f.freedom[at+1] = floats.Sum(traces[0]), floats.Sum(traces[1])
	return variances, err
}

// Kriging predicts the fine process at new rows. It is safe to use in parallel.
type Kriging struct {
	process            *fineProcess
	weights, residuals []float64 // a fitted row's residual is z less all of η but the process
}

// Kriging needs a fit that has been restored. It is nil for a model without a fine process.
func (m *Model) Kriging(f *Fit) *Kriging {
	if m.Spacing == 0 {
		return nil
	}
	k := &Kriging{m.fineProcess(m.inherit(f.Variances), f.Dispersion), make([]float64, len(f.Eta)), nil}
	for row := range f.Fine {
		weight, change := m.Sample.Scoring(int32(row), f.Eta[row], f.Dispersion)
		k.weights[row], k.residuals = weight*f.Trust(row), append(k.residuals, f.Fine[row]+change)
	}
	return k
}

// Predict returns the process's mean at a new row given some fitted ones near it, whatever their blocks,
// and the variance of the row's whole η. others holds each row's variance of the rest of η.
//
// The kriging weights c = V⁻¹k also correct the error that the rest of η shares with the near rows, which
// leaves (1 − Σc)² of that. So a prediction is sharp among data, and has the surface's whole error far from any.
func (k *Kriging) Predict(row int32, near []int32, others []float64) (mean, variance float64) {
	// The new row comes last, and has no weight.
	b := k.process.factor(append(near, row), k.weights)
	defer b.release()
	covariances := b.kernel.Row(len(near))
	weights := slices.Clone(covariances)
	b.solve(weights)
	shared := 0.0
	for i, j := range near {
		mean, shared = mean+weights[i]*k.residuals[j], shared+others[j]/float64(len(near))
	}
	shared, left := min(shared, others[row]), 1-floats.Sum(weights)
	return mean, max(k.process.variance-floats.Dot(weights, covariances), 0) + others[row] - (1-left*left)*shared
}

// EtaVariances returns each fitted row's Var(η) in a restored model that has a fine process.
func (m *Model) EtaVariances(ctx context.Context, fit *Fit) ([]float64, error) {
	f := m.newFitter(fit, Options{})
	f.linearise(ctx)
	err := f.measure(ctx)
	return f.EtaVariance, err
}
