package levelset

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// Point is a position on the flattened map.
type Point = [2]float64

// Spread moves points halfway toward being even along each axis, so that a town gets more of a grid than its fields.
func Spread(points []Point) []Point {
	spread, sorted := slices.Clone(points), make([]float64, len(points))
	for axis := range 2 {
		for i, p := range points {
			sorted[i] = p[axis]
		}
		slices.Sort(sorted)
		var knots [tuning.SpreadKnots + 1]float64
		for k := range knots {
			knots[k] = sorted[k*(len(sorted)-1)/tuning.SpreadKnots]
		}
		step := (knots[tuning.SpreadKnots] - knots[0]) / tuning.SpreadKnots
		for i, p := range points {
			if k, _ := slices.BinarySearch(knots[:], p[axis]); k > 0 {
				rank := float64(k) - (knots[k]-p[axis])/(knots[k]-knots[k-1])
				spread[i][axis] = (p[axis] + knots[0] + step*rank) / 2
			}
		}
	}
	return spread
}

// box bounds some points.
type box struct{ low, high Point }

func boxOf(points []Point) box {
	b := box{points[0], points[0]}
	for _, p := range points {
		b = b.union(box{p, p})
	}
	return b
}

func (b box) union(other box) box {
	for axis := range b.low {
		b.low[axis], b.high[axis] = min(b.low[axis], other.low[axis]), max(b.high[axis], other.high[axis])
	}
	return b
}

func (b box) width() float64 { return max(b.high[0]-b.low[0], b.high[1]-b.low[1]) }

// near reports whether a point is within a margin of the box.
func (b box) near(p Point, margin float64) bool {
	return max(b.low[0]-p[0], p[0]-b.high[0], b.low[1]-p[1], p[1]-b.high[1]) <= margin
}

// span is the number of cells that a cubic B-spline covers along an axis.
const span = 4

// Basis is the cubic B-splines on a grid of square cells. With independent standard normal coefficients they make a
// field of unit variance, whose covariance is nearly Gaussian with a range of about one cell.
type Basis struct {
	corner Point
	cell   float64
	size   [2]int // in functions
}

// NewBasis covers the points with so many cells along their longer side.
func NewBasis(points []Point, cells float64) Basis {
	b := boxOf(points)
	basis := Basis{corner: b.low, cell: cmp.Or(b.width(), 1) / cells}
	for axis := range basis.size {
		basis.size[axis] = span - 1 + int(min(math.Floor((b.high[axis]-b.low[axis])/basis.cell)+1, math.Ceil(cells)))
	}
	return basis
}

// Len is the number of functions.
func (b Basis) Len() int { return b.size[0] * b.size[1] }

// bandwidth is the most by which the numbers of two overlapping functions differ.
func (b Basis) bandwidth() int { return (span - 1) * (b.size[1] + 1) }

// Stencil is the values of the functions that are not 0 at one point, as a product of one factor for each axis.
type Stencil struct {
	first, stride int
	factors       [2][span]float64
}

// At evaluates the basis. A point beyond the grid counts as on its edge.
func (b Basis) At(p Point) Stencil {
	s := Stencil{stride: b.size[1]}
	for axis, size := range b.size {
		x := min(max((p[axis]-b.corner[axis])/b.cell, 0), float64(size-span+1))
		cell := min(int(x), size-span)
		t, u := x-float64(cell), 1-x+float64(cell)
		s.factors[axis] = [span]float64{u * u * u, 4 - 3*t*t*(1+u), 4 - 3*u*u*(1+t), t * t * t}
		values := s.factors[axis][:]
		floats.Scale(1/math.Sqrt(floats.Dot(values, values)), values)
		s.first = s.first*size + cell
	}
	return s
}

// Dot is the field with these coefficients, at the stencil's point.
func (s *Stencil) Dot(coefficients []float64) (sum float64) {
	y := &s.factors[1]
	for a, x := range &s.factors[0] {
		c := (*[span]float64)(coefficients[s.first+a*s.stride:])
		sum += x * (c[0]*y[0] + c[1]*y[1] + c[2]*y[2] + c[3]*y[3])
	}
	return sum
}

// AddTo adds a multiple of the functions' values to one sum for each function.
func (s *Stencil) AddTo(sums []float64, weight float64) {
	y := &s.factors[1]
	for a, x := range &s.factors[0] {
		c, w := (*[span]float64)(sums[s.first+a*s.stride:]), weight*x
		c[0], c[1], c[2], c[3] = c[0]+w*y[0], c[1]+w*y[1], c[2]+w*y[2], c[3]+w*y[3]
	}
}

// pairs counts the pairs of a stencil's factors along one axis, in either order.
const pairs = span * (span + 1) / 2

// products holds, for one cell, a number for each pair of factors along the first axis and each along the second.
// The 256 products of two functions take only these 100 values.
type products [pairs][pairs]float64

func (s *Stencil) products(axis int) [pairs]float64 {
	f := &s.factors[axis]
	return [pairs]float64{
		f[0] * f[0], f[1] * f[0], f[1] * f[1], f[2] * f[0], f[2] * f[1], f[2] * f[2],
		f[3] * f[0], f[3] * f[1], f[3] * f[2], f[3] * f[3],
	}
}

// add takes in a multiple of the stencil's outer product.
func (p *products) add(s *Stencil, weight float64) {
	y := s.products(1)
	for a, x := range s.products(0) {
		r, w := &p[a], weight*x
		r[0], r[1], r[2], r[3], r[4] = r[0]+w*y[0], r[1]+w*y[1], r[2]+w*y[2], r[3]+w*y[3], r[4]+w*y[4]
		r[5], r[6], r[7], r[8], r[9] = r[5]+w*y[5], r[6]+w*y[6], r[7]+w*y[7], r[8]+w*y[8], r[9]+w*y[9]
	}
}

// dot is the sum of the products with those of the stencil.
func (p *products) dot(s *Stencil) (sum float64) {
	y := s.products(1)
	for a, x := range s.products(0) {
		r := &p[a]
		sum += x * (r[0]*y[0] + r[1]*y[1] + r[2]*y[2] + r[3]*y[3] + r[4]*y[4] +
			(r[5]*y[5] + r[6]*y[6] + r[7]*y[7] + r[8]*y[8] + r[9]*y[9]))
	}
	return sum
}

// overlap is two functions i ≤ j of a cell, counted from its first, and where their product is kept.
type overlap struct{ i, j, a, b int }

func (b Basis) overlaps() (all []overlap) {
	pair := func(k, l int) int { return max(k, l)*(max(k, l)+1)/2 + min(k, l) }
	for i := range span * span {
		for j := i; j < span*span; j++ {
			all = append(all, overlap{
				i/span*b.size[1] + i%span, j/span*b.size[1] + j%span, pair(i/span, j/span), pair(i%span, j%span),
			})
		}
	}
	return all
}
