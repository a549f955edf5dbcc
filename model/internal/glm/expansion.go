package glm

import "gonum.org/v1/gonum/floats"

// expansion is a group's log-likelihood to second order around some parameters.
type expansion struct {
	logLik, weight float64
	gradient       []float64
	hessian        []float64 // negated, so positive semi-definite; row by row

	squares float64 // gaussian: the sum of squared standardised residuals

	// negbin: the derivatives in log ν, and the mixed ones with the coefficients.
	nuScore, nuHessian float64
	coupling           []float64
	levelWeight        []float64
}

func newExpansion(s *Sample) expansion {
	p := s.Columns
	return expansion{
		gradient: make([]float64, p), hessian: make([]float64, p*p),
		coupling: make([]float64, p), levelWeight: make([]float64, len(s.counts)),
	}
}

func (e *expansion) reset() {
	e.logLik, e.weight, e.squares, e.nuScore, e.nuHessian = 0, 0, 0, 0, 0
	clear(e.gradient)
	clear(e.hessian)
	clear(e.coupling)
	clear(e.levelWeight)
}

func (e *expansion) hessianRow(j int) []float64 {
	p := len(e.gradient)
	return e.hessian[j*p : (j+1)*p]
}

// gain is the rise in log-likelihood that the expansion predicts for a step.
func (e *expansion) gain(step []float64) float64 {
	gain := 0.0
	for j, d := range step {
		if d != 0 {
			gain += d * (e.gradient[j] - floats.Dot(e.hessianRow(j), step)/2)
		}
	}
	return gain
}

// batchSize rows, stored by column, stay in the first-level cache.
const batchSize = 128

// batch holds a run of a group's rows by column, so that the sums over rows are
// vector dot products.
type batch struct {
	rows    []int32
	columns [][batchSize]float64

	weight *[batchSize]float64

	eta, score, curvature, coupling, scaled, mean, logSpread [batchSize]float64
}

func newBatch(columns int) batch {
	// The order in which floats.Sum adds, and so its last digit, follows the address of its slice modulo 16.
	// An allocation of their own keeps that of the weights from changing with the layout of a struct.
	weight := (*[batchSize]float64)(make([]float64, 1+batchSize)[1:])
	return batch{columns: make([][batchSize]float64, columns), weight: weight}
}

// load takes the group's next rows, and returns the sum of their weights in the group.
// b.weight is that weight times the prior one.
func (b *batch) load(s *Sample, g Group, beta []float64, from int) (members float64) {
	b.rows = g.Rows[from:min(from+batchSize, len(g.Rows))]
	columns := b.columns[:len(beta)]
	for k, row := range b.rows {
		k &= batchSize - 1 // a no-op that spares the bounds checks
		eta := s.Offset(row)
		for j, x := range s.Row(row)[:len(beta)] {
			columns[j][k] = x
			eta += x * beta[j]
		}
		b.eta[k], b.weight[k] = eta, 1
	}
	if g.Weights != nil {
		copy(b.weight[:len(b.rows)], g.Weights[from:])
	}
	members = floats.Sum(b.weight[:len(b.rows)])
	if s.weights != nil {
		for k, row := range b.rows {
			b.weight[k] *= s.weights[row]
		}
	}
	return members
}

// addGram adds XᵀWX to the lower triangle of gram.
func (b *batch) addGram(gram, weights []float64) {
	n, p := len(b.rows), len(b.columns)
	for j := range p {
		scaled := floats.MulTo(b.scaled[:n], b.columns[j][:n], weights[:n])
		for k := 0; k <= j; k++ {
			gram[j*p+k] += floats.Dot(scaled, b.columns[k][:n])
		}
	}
}

func (b *batch) addProducts(sums, values []float64) {
	n := len(b.rows)
	for j := range sums {
		sums[j] += floats.Dot(b.columns[j][:n], values[:n])
	}
}

// expand fills e for a group at parameters p.
func (b *batch) expand(s *Sample, g Group, p *Params, e *expansion) {
	e.reset()
	for from := 0; from < len(g.Rows); from += batchSize {
		e.weight += b.load(s, g, p.Beta, from)
		s.Family.derive(s, p, b, e)
		b.addProducts(e.gradient, b.score[:])
		b.addGram(e.hessian, b.curvature[:])
		if s.level != nil {
			b.addProducts(e.coupling, b.coupling[:])
		}
	}
	mirror(e.hessian, s.Columns)
	s.Family.finish(s, p, e)
}

// gram fills out with XᵀWX, each row's weight multiplied by factor(row, eta).
func (b *batch) gram(s *Sample, g Group, p *Params, out []float64, factor func(row int32, eta float64) float64) {
	clear(out)
	for from := 0; from < len(g.Rows); from += batchSize {
		b.load(s, g, p.Beta, from)
		for k, row := range b.rows {
			b.curvature[k] = b.weight[k] * factor(row, b.eta[k])
		}
		b.addGram(out, b.curvature[:])
	}
	mirror(out, s.Columns)
}

func mirror(square []float64, p int) {
	for j := range p {
		for k := range j {
			square[k*p+j] = square[j*p+k]
		}
	}
}
