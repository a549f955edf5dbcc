// Package field fits a smooth surface to each coefficient of a regression. Each
// surface is a Gaussian process with exponential covariance and its own variance,
// so each term gets the smoothing scale that its data support:
//
//	η_i = o_i + Σ_k x_ik (β_k + b_k(s_i)),   Cov(b_k(s), b_k(t)) = τ_k² exp(−|s − t| / range)
//
// with β fixed at the global regression's (Gelfand, Kim, Sirmans and Banerjee, 2003).
package field

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/scrpipe/scrpipe/neighbor"
)

// parents is the number of earlier rows that each row is conditioned on.
// An exponential covariance screens the farther ones, so more would change little.
const parents = 10

const (
	// rangeInRadii makes the range as wide as the map. Only variance over range shows
	// in the data (Zhang, 2004), so the variance alone can then set the smoothness.
	rangeInRadii = 2
	// nuggetShare, over √n, is a hundredth of the decay between neighbours: enough to keep rows in one place apart.
	nuggetShare = 1e-2
	// blockGrowth: the rows are taken in blocks that look only at earlier blocks, so that few
	// indexes are built. Each is an eighth of what came before, so a row misses few near parents.
	blockGrowth = 8
)

// Prior is Vecchia's (1988) sparse form of the process: in a random order, each row's
// value is a weighted sum of its nearest earlier rows' plus independent noise.
type Prior struct {
	order []int
	// sweep also has each row after its parents, but crosses the map once for each block, which suits the cache.
	sweep, position []int     // position is each row's in sweep
	precisions      []float64 // of each row's noise
	up, down        linkTable // to parents, and to children
}

// NewPrior builds the prior of unit variance for the rows of a space.
func NewPrior(space *neighbor.Space, rng *rand.Rand) *Prior {
	n, points := space.Len(), space.Cartesian()
	p := &Prior{order: rng.Perm(n), position: make([]int, n), precisions: make([]float64, n)}
	p.sweep, p.up = slices.Clone(p.order), linkTable{starts: make([]int, n+1), relatives: newRelatives(parents * n)}
	c := correlation{points: points, reach: rangeInRadii * radius(points), nugget: nuggetShare / math.Sqrt(float64(n))}
	p.precisions[p.order[0]] = 1 / (1 + c.nugget)
	var hits []neighbor.Hit
	for at := 1; at < n; {
		earlier, end := space.Subset(p.order[:at]), min(at+1+at/blockGrowth, n)
		slices.Sort(p.sweep[at:end])
		for ; at < end; at++ {
			row := p.sweep[at]
			hits = earlier.Nearest(space.Point(row), parents, hits[:0])
			p.position[row], p.up.starts[at+1] = at, p.up.starts[at]+len(hits)
			own := p.parents(at)
			for a, hit := range hits {
				own.rows[a] = int32(p.order[hit.Row])
			}
			p.precisions[row] = c.condition(int32(row), own)
		}
	}
	p.findChildren()
	return p
}

// radius is the root mean square distance from the centre, or 1 if that is 0.
func radius(points [][3]float64) float64 {
	var centre [3]float64
	n := float64(len(points))
	for _, p := range points {
		for axis, x := range p {
			centre[axis] += (x - points[0][axis]) / n
		}
	}
	squares := 0.0
	for _, p := range points {
		for axis, x := range p {
			d := x - points[0][axis] - centre[axis]
			squares += d * d / n
		}
	}
	if squares == 0 {
		return 1
	}
	return math.Sqrt(squares)
}

type correlation struct {
	points        [][3]float64
	reach, nugget float64
}

func (c correlation) between(i, j int32) float64 {
	if i == j {
		return 1 + c.nugget
	}
	a, b := c.points[i], c.points[j]
	x, y, z := a[0]-b[0], a[1]-b[1], a[2]-b[2]
	return math.Exp(-math.Sqrt(x*x+y*y+z*z) / c.reach)
}

// condition fills in the kriging weights of a row on its parents, C⁻¹c, and returns the precision
// of what they leave, 1/(1 + nugget − cᵀC⁻¹c).
func (c correlation) condition(row int32, l relatives) (precision float64) {
	count := len(l.rows)
	among, toward := mat.NewSymDense(count, nil), mat.NewVecDense(count, nil)
	for a, i := range l.rows {
		toward.SetVec(a, c.between(row, i))
		for b, j := range l.rows[:a+1] {
			among.SetSym(b, a, c.between(i, j))
		}
	}
	var factor mat.Cholesky
	weights := mat.NewVecDense(count, l.weights)
	if !factor.Factorize(among) || factor.SolveVecTo(weights, toward) != nil {
		weights.Zero()
	}
	return 1 / (c.between(row, row) - mat.Dot(weights, toward))
}
