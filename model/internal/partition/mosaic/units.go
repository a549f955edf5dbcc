package mosaic

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Moments are G's lower triangle, row by row, and then b.
type Moments []float64

// MomentsLen is the length of the moments of a number of columns.
func MomentsLen(columns int) int { return columns * (columns + 3) / 2 }

// Add takes in one row: its covariates, its response and its precision.
func (m Moments) Add(x []float64, z, weight float64) {
	at, b := 0, m[len(m)-len(x):]
	for j, xj := range x {
		for _, xk := range x[:j+1] {
			m[at] += weight * xj * xk
			at++
		}
		b[j] += weight * xj * z
	}
}

// logMarginal is the log-likelihood of the rows with δ integrated out, less that at δ = 0. It overwrites m.
func (m Moments) logMarginal(precisions []float64) float64 {
	const large = 1e100 // the determinant is a product, and must not overflow
	b, squares, logDet, det := m[len(m)-len(precisions):], 0.0, 0.0, 1.0
	for i, precision := range precisions {
		row := m[i*(i+1)/2:][:i+1]
		pivot := row[i] + precision
		for j := range i {
			earlier := m[j*(j+1)/2:][:j+1]
			for k := range j {
				row[j] -= row[k] * earlier[k]
			}
			row[j] *= earlier[j] // a diagonal holds the inverse of the factor's
			pivot -= row[j] * row[j]
			b[i] -= row[j] * b[j]
		}
		if pivot < precision {
			pivot = precision
		}
		row[i] = 1 / math.Sqrt(pivot)
		b[i] *= row[i]
		squares += b[i] * b[i]
		det *= pivot / precision
		if det > large {
			logDet, det = logDet+math.Log(det), 1
		}
	}
	return (squares - logDet - math.Log(det)) / 2
}

// Units are runs of neighbouring places that change colour together, which bounds the cost of a move.
type Units struct {
	points  []Point
	sizes   []float64
	ends    []int   // the number of places up to and in each unit
	finest  float64 // a third of the width of the smallest unit, if places were evenly spread
	moments []float64
	area    float64 // of the part of the square that the places cover
	width   int     // of one unit's moments
	boxes   []box   // of each block of units
}

// blockUnits units share a box, so that a move skips the parts of the map that it cannot reach.
const blockUnits = 16

// NewUnits gathers places, which must follow a space-filling curve. length says how many make up the unit that
// starts at a place, and add puts a place's rows into its unit's moments.
func NewUnits(points []Point, columns int, length func(first int) int, add func(place int, m Moments)) *Units {
	u := &Units{width: MomentsLen(columns)}
	shortest := len(points)
	for first := 0; first < len(points); {
		shortest = min(shortest, length(first))
		members := points[first:min(first+length(first), len(points))]
		centre, moments := Point{}, make(Moments, u.width)
		for k, p := range members {
			floats.AddScaled(centre[:], 1/float64(len(members)), p[:])
			add(first+k, moments)
		}
		u.points, u.sizes = append(u.points, centre), append(u.sizes, float64(len(members)))
		u.moments, first = append(u.moments, moments...), first+len(members)
		u.ends = append(u.ends, first)
	}
	const across = 16
	covered := map[[2]int]bool{}
	for _, p := range u.points {
		covered[[2]int{int(across * p[0]), int(across * p[1])}] = true
	}
	u.area = float64(len(covered)) / (across * across)
	u.finest = math.Sqrt(u.area*float64(shortest)/float64(len(points))) / 3
	for from := 0; from < len(u.points); from += blockUnits {
		u.boxes = append(u.boxes, boxOf(u.points[from:min(from+blockUnits, len(u.points))]))
	}
	return u
}

func (u *Units) momentsOf(unit int) Moments { return u.moments[unit*u.width:][:u.width] }

// drawUnit picks the unit of a random place.
func (u *Units) drawUnit(rng *rand.Rand) int {
	unit, _ := slices.BinarySearch(u.ends, 1+rng.IntN(u.ends[len(u.ends)-1]))
	return unit
}

// AddProducts takes in sums of products of the columns, for j ≤ k. The column after the last is the response.
func (m Moments) AddProducts(columns int, product func(j, k int) float64) {
	for k := range columns {
		for j := range k + 1 {
			m[k*(k+1)/2+j] += product(j, k)
		}
		m[len(m)-columns+k] += product(k, columns)
	}
}

// Each visits the units in order.
func (u *Units) Each(visit func(centre Point, m Moments)) {
	for unit, point := range u.points {
		visit(point, u.momentsOf(unit))
	}
}

// Split copies out G and b.
func (m Moments) Split(columns int) (*mat.SymDense, *mat.VecDense) {
	information := mat.NewSymDense(columns, nil)
	for k := range columns {
		for j := range k + 1 {
			information.SetSym(j, k, m[k*(k+1)/2+j])
		}
	}
	return information, mat.NewVecDense(columns, slices.Clone(m[len(m)-columns:]))
}
