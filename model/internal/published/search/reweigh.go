package search

import (
	"math"
	"math/rand/v2"

	"github.com/scrpipe/scrpipe/neighbor"
)

// Reweigh multiplies each link's weight by its own exponential draw of mean 1,
// the same in both directions.
func Reweigh(g *neighbor.Graph, rng *rand.Rand) *neighbor.Graph {
	salt, links := rng.Uint64(), 0
	offsets := make([]int, g.Len()+1)
	for i := range g.Len() {
		targets, _ := g.Row(i)
		links += len(targets)
		offsets[i+1] = links
	}
	allTargets, allWeights := make([]int32, 0, links), make([]float64, 0, links)
	for i := range int32(g.Len()) {
		targets, weights := g.Row(int(i))
		allTargets = append(allTargets, targets...)
		for e, j := range targets {
			// A hash of the pair stands in for a table of draws.
			bits := scramble(salt + uint64(min(i, j))<<32 + uint64(max(i, j)))
			uniform := (float64(bits>>12) + 0.5) / (1 << 52)
			allWeights = append(allWeights, -weights[e]*math.Log(uniform))
		}
	}
	return neighbor.NewGraph(offsets, allTargets, allWeights)
}
