package backfit

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	// mostSweeps ends a solve that terms which repeat each other within their windows have stalled.
	mostSweeps = 600
	// The Krylov basis holds as many vectors as fit in basisValues, within these bounds.
	fewestVectors, mostVectors = 8, 60
	basisValues                = 1 << 24
)

// precision ends a solve when the residual is within a share of c, or of the residual at the start.
type precision struct{ ofTarget, ofStart float64 }

// fixedPoint solves x = M·x + c by restarted GMRES (Saad and Schultz, 1986) on I − M,
// from the x it is given. Plain back-fitting, x ← M·x + c, takes hundreds of sweeps
// when covariates are smooth over the map, and need not converge at all.
func fixedPoint(x, c []float64, enough precision, m func(out, v []float64) error) (converged bool, err error) {
	goal := enough.ofTarget * floats.Norm(c, 2)
	if goal == 0 {
		clear(x)
		return true, nil
	}
	size := min(max(basisValues/len(x), fewestVectors), mostVectors)
	k := krylov{basis: [][]float64{make([]float64, len(x))}}
	for sweeps := 0; sweeps < mostSweeps && !converged; {
		residual := k.basis[0]
		if err := m(residual, x); err != nil {
			return false, err
		}
		floats.Add(residual, c)
		floats.Sub(residual, x)
		length := k.restart()
		if sweeps == 0 {
			goal = max(goal, enough.ofStart*length)
		}
		converged = length <= goal
		for step := 0; step < size && !converged; step++ {
			left, err := k.extend(m)
			if err != nil {
				return false, err
			}
			converged = left <= goal
			sweeps++
		}
		k.addSolution(x)
	}
	return converged, nil
}

// krylov is an Arnoldi basis, with its Hessenberg matrix made triangular by Givens rotations.
type krylov struct {
	basis     [][]float64
	columns   [][]float64
	rotations [][2]float64 // cosine and sine
	target    []float64    // the rotated residual
}

// restart begins again from the residual in basis[0], and returns its length.
func (k *krylov) restart() float64 {
	length := math.Sqrt(floats.Dot(k.basis[0], k.basis[0]))
	floats.Scale(1/length, k.basis[0])
	k.columns, k.rotations, k.target = nil, nil, []float64{length}
	return length
}

// extend adds one vector, and returns the length of the least residual so far.
func (k *krylov) extend(m func(out, v []float64) error) (float64, error) {
	j := len(k.columns)
	if len(k.basis) == j+1 {
		k.basis = append(k.basis, make([]float64, len(k.basis[0])))
	}
	next, column := k.basis[j+1], make([]float64, j+1)
	if err := m(next, k.basis[j]); err != nil {
		return 0, err
	}
	floats.SubTo(next, k.basis[j], next)
	for i, v := range k.basis[:j+1] {
		column[i] = floats.Dot(next, v)
		floats.AddScaled(next, -column[i], v)
	}
	length := math.Sqrt(floats.Dot(next, next))
	floats.Scale(1/length, next)
	for i, r := range k.rotations {
		column[i], column[i+1] = r[0]*column[i]+r[1]*column[i+1], r[0]*column[i+1]-r[1]*column[i]
	}
	pivot := math.Hypot(column[j], length)
	cos, sin := column[j]/pivot, length/pivot
	column[j] = pivot
	k.columns, k.rotations = append(k.columns, column), append(k.rotations, [2]float64{cos, sin})
	k.target = append(k.target[:j], cos*k.target[j], -sin*k.target[j])
	return math.Abs(k.target[j+1]), nil
}

func (k *krylov) addSolution(x []float64) {
	for j := len(k.columns) - 1; j >= 0; j-- {
		weight := k.target[j] / k.columns[j][j]
		floats.AddScaled(x, weight, k.basis[j])
		floats.AddScaled(k.target[:j], -weight, k.columns[j][:j])
	}
}
