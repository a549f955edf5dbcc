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
	links []link // by position in order
}

type link struct {
	count     int
	rows      [parents]int32
	weights   [parents]float64
	precision float64
}

// NewPrior builds the prior of unit variance for the rows of a space.
func NewPrior(space *neighbor.Space, rng *rand.Rand) *Prior {
	n, points := space.Len(), space.Cartesian()
	p := &Prior{order: rng.Perm(n), links: make([]link, n)}
	c := correlation{points: points, reach: rangeInRadii * radius(points), nugget: nuggetShare / math.Sqrt(float64(n))}
	p.links[0].precision = 1 / (1 + c.nugget)
	var hits []neighbor.Hit
	for from := 1; from < n; {
		earlier, to := space.Subset(p.order[:from]), min(from+1+from/blockGrowth, n)
		for ; from < to; from++ {
			hits = earlier.Nearest(space.Point(p.order[from]), parents, hits[:0])
			l := &p.links[from]
			for _, hit := range hits {
				l.rows[l.count] = int32(p.order[hit.Row])
				l.count++
			}
			c.condition(int32(p.order[from]), l)
		}
	}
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

// condition fills in the kriging weights of a row on its parents, C⁻¹c, and the precision
// of what they leave, 1/(1 + nugget − cᵀC⁻¹c).
func (c correlation) condition(row int32, l *link) {
	among, toward := mat.NewSymDense(l.count, nil), mat.NewVecDense(l.count, nil)
	for a, i := range l.rows[:l.count] {
		toward.SetVec(a, c.between(row, i))
		for b, j := range l.rows[:a+1] {
			among.SetSym(b, a, c.between(i, j))
		}
	}
	var factor mat.Cholesky
	weights := mat.NewVecDense(l.count, l.weights[:l.count])
	if !factor.Factorize(among) || factor.SolveVecTo(weights, toward) != nil {
		weights.Zero()
	}
	l.precision = 1 / (c.between(row, row) - mat.Dot(weights, toward))
}
