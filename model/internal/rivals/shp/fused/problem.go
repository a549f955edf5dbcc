// Package fused solves the fused lasso on a tree for a regression in which
// every node has its own coefficients (Li and Sang, 2019):
//
//	minimise ½ Σ_i w_i (y_i − x_iᵀ β_node(i))² + λ Σ_v Σ_k |β_vk − β_parent(v),k|
//
// The links that stay fused divide the tree into zones, separately for each term.
package fused

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/linalg/symmetric"
)

// Rows is a weighted regression whose rows lie on the nodes of a tree.
type Rows struct {
	X      []float64 // row by row
	Y, W   []float64
	Node   []int32 // by row
	Parent []int32 // by node: an earlier node, or -1 for node 0
}

// Problem holds a regression's sums at each node. It works on the residuals of
// the global fit in units of their spread, and on weights of mean 1, so that λ
// and the tolerances have no unit. It is safe to solve in parallel.
type Problem struct {
	terms        int
	parent, node []int32
	gram, slope  []float64 // by node: Σ w x xᵀ and Σ w x y
	x, y, w      []float64

	global           []float64
	unit, meanWeight float64
}

// New prepares the rows. Residuals whose σ is at most leastSigma are rounding, and are not magnified into a map.
func New(rows Rows, leastSigma float64) *Problem {
	n := len(rows.Y)
	p := len(rows.X) / n
	pr := &Problem{
		terms: p, parent: rows.Parent, node: rows.Node, x: rows.X, meanWeight: floats.Sum(rows.W) / float64(n),
		gram: make([]float64, len(rows.Parent)*p*p), slope: make([]float64, len(rows.Parent)*p),
		y: make([]float64, n), w: make([]float64, n), global: make([]float64, p),
	}
	floats.ScaleTo(pr.w, 1/pr.meanWeight, rows.W)
	gram, slope := make([]float64, p*p), make([]float64, p)
	for i, w := range pr.w {
		symmetric.AddOuter(gram, w, pr.vector(pr.x, i))
		floats.AddScaled(slope, w*rows.Y[i], pr.vector(pr.x, i))
	}
	symmetric.Invert(gram, make([]float64, p))
	symmetric.Apply(pr.global, gram, slope)

	squares := 0.0
	for i, w := range pr.w {
		pr.y[i] = rows.Y[i] - floats.Dot(pr.vector(pr.x, i), pr.global)
		squares += w * pr.y[i] * pr.y[i]
	}
	pr.unit = math.Sqrt(squares / float64(n))
	if pr.unit*math.Sqrt(pr.meanWeight) > leastSigma {
		floats.Scale(1/pr.unit, pr.y)
	} else {
		clear(pr.y)
	}
	for i, v := range pr.node {
		symmetric.AddOuter(pr.matrix(pr.gram, int(v)), pr.w[i], pr.vector(pr.x, i))
		floats.AddScaled(pr.vector(pr.slope, int(v)), pr.w[i]*pr.y[i], pr.vector(pr.x, i))
	}
	return pr
}

func (pr *Problem) vector(table []float64, at int) []float64 {
	return table[at*pr.terms:][:pr.terms]
}

func (pr *Problem) matrix(table []float64, at int) []float64 {
	return table[at*pr.terms*pr.terms:][:pr.terms*pr.terms]
}

// LargestLambda is the least λ that fuses every link: the largest sum of the global fit's scores over a subtree.
func (pr *Problem) LargestLambda() float64 {
	sums := append([]float64(nil), pr.slope...)
	for v := len(pr.parent) - 1; v > 0; v-- {
		floats.Add(pr.vector(sums, int(pr.parent[v])), pr.vector(sums, v))
	}
	return floats.Norm(sums[pr.terms:], math.Inf(1))
}

// Solution is the minimiser for one λ. Its tables go node by node, then term by term.
type Solution struct {
	Beta []float64
	Cut  []bool // whether the coefficient differs from the parent's
	Summary
}

// Summary describes a solution.
type Summary struct {
	Lambda     float64
	Squares    float64 // the weighted sum of squared residuals
	Zones      int     // over all terms: the lasso's degrees of freedom (Tibshirani and Taylor, 2011)
	Iterations int
	Converged  bool
}

// finish makes fused coefficients exactly equal, and restores the data's units.
func (pr *Problem) finish(s *Solution) *Solution {
	p := pr.terms
	s.Zones = p
	for at := p; at < len(s.Beta); at++ {
		if s.Cut[at] {
			s.Zones++
		} else {
			s.Beta[at] = s.Beta[int(pr.parent[at/p])*p+at%p]
		}
	}
	for i, v := range pr.node {
		miss := pr.unit * (pr.y[i] - floats.Dot(pr.vector(pr.x, i), pr.vector(s.Beta, int(v))))
		s.Squares += pr.meanWeight * pr.w[i] * miss * miss
	}
	for at, value := range s.Beta {
		s.Beta[at] = pr.global[at%p] + pr.unit*value
	}
	return s
}

// Zones numbers each term's zones from 0, and returns each node's, indexed [term][node].
func (pr *Problem) Zones(s *Solution) [][]int32 {
	zones := make([][]int32, pr.terms)
	for k := range zones {
		zones[k] = make([]int32, len(pr.parent))
		last := int32(0)
		for v := 1; v < len(pr.parent); v++ {
			zones[k][v] = zones[k][pr.parent[v]]
			if s.Cut[v*pr.terms+k] {
				last++
				zones[k][v] = last
			}
		}
	}
	return zones
}
