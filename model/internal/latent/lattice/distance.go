package lattice

import (
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
)

// Distances returns those among some rows in a straight line, in cells of the finest level. The caller releases it.
func (g *Grid) Distances(rows []int32) dense.Matrix {
	distances := dense.Scratch(len(rows), len(rows))
	xs, ys := make([]float64, len(rows)), make([]float64, len(rows))
	for i, row := range rows {
		xs[i], ys[i] = float64(g.sites[row][0]), float64(g.sites[row][1])
	}
	for i := range rows {
		out := distances.Row(i)
		for j := range i + 1 {
			dx, dy := xs[j]-xs[i], ys[j]-ys[i]
			out[j] = math.Sqrt(float64(dx*dx) + float64(dy*dy))
			distances.Row(j)[i] = out[j]
		}
	}
	return distances
}

// Spacing is the median distance from a place to the next, along a curve through all. It is 0 if there is only one.
func (g *Grid) Spacing() float64 {
	var gaps []float64
	places := distinct(g.sites[:g.Fitted])
	for at := 1; at < len(places); at += 1 + len(places)/mostProbes {
		a, b := places[at-1], places[at]
		gaps = append(gaps, math.Hypot(float64(a[0])-float64(b[0]), float64(a[1])-float64(b[1])))
	}
	if gaps == nil {
		return 0
	}
	slices.Sort(gaps)
	return gaps[len(gaps)/2]
}

// LinkResistance is about that between two neighbours on a map, where each has five or six.
const LinkResistance = 0.4

// Resistances returns the distances among some rows along their links: the electrical resistance, if each link had 1.
// It is the variogram of the intrinsic autoregression of disease maps, and an exponential of it is a covariance
// (Anderes, Møller and Rasmussen, 2020). With the graph's Laplacian L and G = (L + κI)⁻¹, R_ij = G_ii + G_jj − 2G_ij.
func (g *Grid) Resistances(rows []int32) dense.Matrix {
	const leak = 0.01 // κ, which puts rows that no path joins far apart
	n := len(rows)
	laplacian, out := dense.BorrowUpper(n), dense.Scratch(n, n)
	defer laplacian.Release()
	for i, row := range rows {
		laplacian.Row(i)[i] += leak
		for _, target := range g.Links(row) {
			// A fitted row's links are listed at both ends.
			if j := slices.Index(rows, target); j > i || j >= 0 && int(row) >= g.Fitted {
				laplacian.Row(min(i, j))[max(i, j)]--
				laplacian.Row(i)[i]++
				laplacian.Row(j)[j]++
			}
		}
	}
	dense.Eliminate(laplacian, slices.Repeat([]float64{leak}, n))
	dense.CompleteInverse(laplacian, out)
	diagonal := make([]float64, n)
	for i := range diagonal {
		diagonal[i] = out.Row(i)[i]
	}
	for i := range n {
		for j, cross := range out.Row(i) {
			out.Row(i)[j] = diagonal[i] + diagonal[j] - 2*cross
		}
	}
	return out
}
