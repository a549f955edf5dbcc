// Package scalable holds the numerics of scalable geographically weighted
// regression (Murakami and others, 2020), with the kernel of R's scgwr. Around a place, row i has the weight
//
//	α + (1 + b·g² + b²·g + b³·g^½ + b⁴·g^¼) / (1 + b + b² + b³ + b⁴),   g = exp(−(d_i / h)²),
//
// if it is among the nearest rows, and α otherwise. The weights are linear in five
// fixed shapes, so their moments are summed once and every b and α is then cheap to try.
package scalable

import (
	"math"
	"slices"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/linalg/symmetric"
	"github.com/scrpipe/scrpipe/model/internal/rivals/sites"
	"github.com/scrpipe/scrpipe/neighbor"
)

// DefaultNeighbors is the paper's number of nearest rows.
const DefaultNeighbors = 100

// shapes counts the constant and the four powers of the base kernel.
const shapes = 5

// Kernel is the weight function.
type Kernel struct {
	Neighbors int
	Base      float64 // h
	Scale     float64 // b
	Global    float64 // α
}

// BaseBandwidth is the h at which the base kernel falls to 5% at the median distance of the middle neighbour.
func BaseBandwidth(space *neighbor.Space, neighbors int) float64 {
	var distances []float64
	var hits []neighbor.Hit
	for _, row := range sites.Spread(space, mostProbes) {
		hits = space.Nearest(space.Point(row), (neighbors+1)/2, hits[:0])
		distances = append(distances, hits[len(hits)-1].Distance)
	}
	slices.Sort(distances)
	return distances[len(distances)/2] / math.Sqrt(3)
}

func (k Kernel) shapes(distance float64) [shapes]float64 {
	fourthRoot := 1.0
	if distance > 0 {
		fourthRoot = math.Exp(-distance * distance / (4 * k.Base * k.Base))
	}
	root := fourthRoot * fourthRoot
	g := root * root
	return [shapes]float64{1, g * g, g, root, fourthRoot}
}

func (k Kernel) mixture() (shares [shapes]float64) {
	shares[0] = 1
	for s := 1; s < shapes; s++ {
		shares[s] = shares[s-1] * k.Scale
	}
	floats.Scale(1/floats.Sum(shares[:]), shares[:])
	return shares
}

// Regression is a weighted linear regression over a map. It is safe to read in parallel.
type Regression struct {
	space   *neighbor.Space
	x, y, w []float64
	terms   int
	whole   moments
}

// moments holds Σ w·x·xᵀ, then Σ w·x·y.
type moments []float64

// New keeps the slices it is given. x goes row by row.
func New(space *neighbor.Space, x, y, w []float64) *Regression {
	r := &Regression{space: space, x: x, y: y, w: w, terms: len(x) / len(y)}
	r.whole = r.newMoments()
	for row := range y {
		r.add(r.whole, row, 1)
	}
	return r
}

func (r *Regression) newMoments() moments { return make(moments, r.terms*(r.terms+1)) }

func (r *Regression) row(row int) []float64 { return r.x[row*r.terms:][:r.terms] }

func (r *Regression) split(m moments) (gram, slope []float64) {
	return m[:r.terms*r.terms], m[r.terms*r.terms:]
}

func (r *Regression) add(m moments, row int, weight float64) {
	gram, slope := r.split(m)
	weight *= r.w[row]
	symmetric.AddOuter(gram, weight, r.row(row))
	for k, x := range r.row(row) {
		slope[k] += weight * x * r.y[row]
	}
}

// Local fits the regression around one place after another. Each goroutine needs its own.
type Local struct {
	*Regression
	Beta []float64

	kernel  Kernel
	hits    []neighbor.Hit
	weights []float64
	sums    moments // after solve, its matrix is inverted
	meat    moments
	scratch []float64
}

// Local starts a run of local fits.
func (r *Regression) Local(kernel Kernel) *Local {
	return &Local{
		Regression: r, kernel: kernel, sums: r.newMoments(), meat: r.newMoments(),
		Beta: make([]float64, r.terms), scratch: make([]float64, r.terms),
	}
}

// gather finds the nearest rows, and all that tie with the last, so that their order does not matter.
func (l *Local) gather(place orb.Point) {
	k := l.kernel.Neighbors
	l.hits = l.space.Nearest(place, k+1, l.hits[:0])
	switch {
	case len(l.hits) <= k:
	case l.hits[k].Distance > l.hits[k-1].Distance:
		l.hits = l.hits[:k]
	default:
		l.hits = l.space.Within(place, l.hits[k].Distance, l.hits[:0])
	}
}

// Fit sets Beta to the coefficients at a place.
func (l *Local) Fit(place orb.Point) {
	l.gather(place)
	floats.ScaleTo(l.sums, l.kernel.Global, l.whole)
	shares := l.kernel.mixture()
	l.weights = l.weights[:0]
	for _, hit := range l.hits {
		values := l.kernel.shapes(hit.Distance)
		weight := 0.0
		for s, share := range shares {
			weight += share * values[s]
		}
		l.weights = append(l.weights, weight)
		l.add(l.sums, int(hit.Row), weight)
	}
	l.solve()
}

func (l *Local) solve() {
	gram, slope := l.split(l.sums)
	symmetric.Invert(gram, l.scratch)
	symmetric.Apply(l.Beta, gram, slope)
}

// Own returns the fitted value and the leverage of the row at whose place the last fit was.
func (l *Local) Own(row int) (fitted, leverage float64) {
	inverse, _ := l.split(l.sums)
	return floats.Dot(l.Beta, l.row(row)), (1 + l.kernel.Global) * l.w[row] * symmetric.Form(inverse, l.row(row))
}

// Covariance fills in that of the last fit, for rows of variance 1/w: (XᵀKWX)⁻¹ XᵀK²WX (XᵀKWX)⁻¹.
func (l *Local) Covariance(covariance []float64) {
	alpha := l.kernel.Global
	floats.ScaleTo(l.meat, alpha*alpha, l.whole)
	for at, hit := range l.hits {
		l.add(l.meat, int(hit.Row), l.weights[at]*(l.weights[at]+2*alpha))
	}
	inverse, _ := l.split(l.sums)
	meat, _ := l.split(l.meat)
	clear(covariance)
	symmetric.AddSandwich(covariance, inverse, meat, l.scratch)
}
