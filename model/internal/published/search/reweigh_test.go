package search

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/scrpipe/scrpipe/neighbor"
)

func TestReweighDrawsSymmetricExponentials(t *testing.T) {
	const rows, weight = 20_000, 0.5
	offsets, targets := []int{0}, []int32{}
	for i := range int32(rows) {
		targets = append(targets, (i+rows-1)%rows, (i+1)%rows)
		offsets = append(offsets, len(targets))
	}
	ring := neighbor.NewGraph(offsets, targets, slices.Repeat([]float64{weight}, len(targets)))
	g := Reweigh(ring, Random(1, "test", 0))
	link := func(from, to int) float64 {
		targets, weights := g.Row(from)
		return weights[slices.Index(targets, int32(to))] / weight
	}
	draws := make([]float64, rows)
	for i := range draws {
		if draws[i] = link(i, (i+1)%rows); draws[i] != link((i+1)%rows, i) {
			t.Fatalf("the link after row %d differs by direction", i)
		}
	}
	// The standard errors are 0.007, 0.02 and 0.007.
	mean, variance := stat.MeanVariance(draws, nil)
	if r := stat.Correlation(draws[1:], draws[:rows-1], nil); math.Abs(mean-1) > 0.03 || math.Abs(variance-1) > 0.08 || math.Abs(r) > 0.03 {
		t.Errorf("mean %v, variance %v, correlation of neighbouring links %v", mean, variance, r)
	}
}
