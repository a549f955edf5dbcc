package glm

// system is one group's symmetric equations, solved by LDLᵀ elimination that
// can leave out columns. gonum's Cholesky can neither do that nor stop half
// way, which the shared columns need.
type system struct {
	size     int
	lower    []float64
	diagonal []float64 // before elimination
	skip     []bool
}

func newSystem(size int) system {
	return system{size, make([]float64, size*size), make([]float64, size), make([]bool, size)}
}

// load sets the matrix to square plus a diagonal.
func (m *system) load(square, diagonal []float64) {
	copy(m.lower, square)
	for j, d := range diagonal {
		m.lower[j*m.size+j] += d
		m.diagonal[j] = m.lower[j*m.size+j]
	}
}

// Pivots, as shares of their diagonal entry.
const (
	weakPivot  = 1e-7  // worth checking for a redundant column
	emptyPivot = 1e-10 // the column adds nothing to the earlier ones
	leastPivot = 1e-14 // rounding error
)

// tinyPivot keeps a column of zeros from dividing by 0.
const tinyPivot = 1e-300

// eliminate factors columns from..to and reports whether a pivot was weak.
// With drop set, it leaves out the columns whose pivot is empty.
func (m *system) eliminate(from, to int, drop bool) (weak bool) {
	a, p := m.lower, m.size
	for j := from; j < to; j++ {
		if m.skip[j] {
			continue
		}
		pivot := a[j*p+j]
		if !(pivot > weakPivot*m.diagonal[j]) {
			weak = true
			if drop && !(pivot > emptyPivot*m.diagonal[j]) {
				m.skip[j] = true
				continue
			}
			a[j*p+j] = max(pivot, leastPivot*m.diagonal[j], tinyPivot)
		}
		for i := j + 1; i < p; i++ {
			factor := a[i*p+j] / a[j*p+j]
			for k := j + 1; k <= i; k++ {
				a[i*p+k] -= factor * a[k*p+j]
			}
		}
	}
	return weak
}

func (m *system) forward(b []float64, from, to int) {
	a, p := m.lower, m.size
	for j := from; j < to; j++ {
		if m.skip[j] {
			continue
		}
		factor := b[j] / a[j*p+j]
		for i := j + 1; i < p; i++ {
			b[i] -= a[i*p+j] * factor
		}
	}
}

func (m *system) backward(b []float64) {
	a, p := m.lower, m.size
	for j := p - 1; j >= 0; j-- {
		if m.skip[j] {
			b[j] = 0
			continue
		}
		for i := j + 1; i < p; i++ {
			b[j] -= a[i*p+j] * b[i]
		}
		b[j] /= a[j*p+j]
	}
}

// inverseColumn fills b with column j of the inverse; skipped columns give zeros.
func (m *system) inverseColumn(b []float64, j int) {
	clear(b)
	b[j] = 1
	m.forward(b, 0, m.size)
	m.backward(b)
}

// factorJointly eliminates each block's own columns, then pools what is left
// for the shared columns and factors that in every block. With own columns A_g, shared
// ones C_g and their products B_g, what is left is the Schur complement Σ_g (C_g − B_gᵀA_g⁻¹B_g).
func factorJointly(blocks []*block, own int, drop bool) (weak bool) {
	first := &blocks[0].system
	p := first.size
	for g, b := range blocks {
		weak = b.eliminate(0, own, drop) || weak
		for i := own; i < p && g > 0; i++ {
			first.diagonal[i] += b.diagonal[i]
			for k := own; k <= i; k++ {
				first.lower[i*p+k] += b.lower[i*p+k]
			}
		}
	}
	weak = first.eliminate(own, p, drop) || weak
	for _, b := range blocks[1:] {
		copy(b.skip[own:], first.skip[own:])
		for i := own; i < p; i++ {
			copy(b.lower[i*p+own:(i+1)*p], first.lower[i*p+own:])
		}
	}
	return weak
}

// solveJointly replaces each block's residual by the solution of the joint equations.
func solveJointly(blocks []*block, own int) {
	first := blocks[0]
	for g, b := range blocks {
		b.forward(b.residual, 0, own)
		for i := own; i < b.size && g > 0; i++ {
			first.residual[i] += b.residual[i]
		}
	}
	first.forward(first.residual, own, first.size)
	for _, b := range blocks[1:] {
		copy(b.residual[own:], first.residual[own:])
	}
	for _, b := range blocks {
		b.backward(b.residual)
	}
}
