package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/neighbor"
)

// moranWeights is a graph whose rows are scaled to sum to 1, with the sums S0, S1
// and S2 of Cliff and Ord. Rows with no neighbours do not count toward n.
type moranWeights struct {
	graph      *neighbor.Graph
	scale      []float64
	s0, s1, s2 float64
}

func newMoranWeights(graph *neighbor.Graph) moranWeights {
	w := moranWeights{graph: graph, scale: make([]float64, graph.Len())}
	margins := make([]float64, graph.Len())
	for i := range w.scale {
		if _, weights := graph.Row(i); floats.Sum(weights) > 0 {
			w.scale[i], margins[i] = 1/floats.Sum(weights), 1
			w.s0++
		}
	}
	for i, scale := range w.scale {
		targets, weights := graph.Row(i)
		for e, j := range targets {
			weight := scale * weights[e]
			margins[j] += weight
			w.s1 += weight * weight
			// The product of a pair's two weights is the same from either end.
			if int(j) > i {
				back, backWeights := graph.Row(int(j))
				if at := slices.Index(back, int32(i)); at >= 0 {
					w.s1 += 2 * weight * w.scale[j] * backWeights[at]
				}
			}
		}
	}
	w.s2 = floats.Dot(margins, margins)
	return w
}

// test returns Moran's I of the values, or nil where it is undefined.
func (w moranWeights) test(values []float64) *Moran {
	mean := stat.Mean(values, nil)
	var cross, squares, fourths float64
	for i, value := range values {
		targets, weights := w.graph.Row(i)
		lag := 0.0
		for e, j := range targets {
			lag += weights[e] * (values[j] - mean)
		}
		z := value - mean
		cross += z * lag * w.scale[i]
		squares += z * z
		fourths += z * z * z * z
	}
	n, kurtosis := w.s0, float64(len(values))*fourths/(squares*squares)
	expected := -1 / (n - 1)
	variance := (n*((n*n-3*n+3)*w.s1-n*w.s2+3*n*n)-kurtosis*((n*n-n)*w.s1-2*n*w.s2+6*n*n))/
		((n-1)*(n-2)*(n-3)*n*n) - expected*expected
	m := &Moran{I: cross / squares}
	m.Z = (m.I - expected) / math.Sqrt(variance)
	m.P = math.Erfc(math.Abs(m.Z) / math.Sqrt2)
	if !method.Finite(m.Z) {
		return nil
	}
	return m
}
