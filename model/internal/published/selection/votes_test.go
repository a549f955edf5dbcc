package selection

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/neighbor"
)

func TestVotesByBlockAreTheSymmetricGraph(t *testing.T) {
	const rows = 70_000 // more than one block
	rng, offsets := rand.New(rand.NewPCG(1, 1)), []int{0}
	var links linkList
	for i := range rows {
		for _, step := range []int{1, rows - 1, 2 + rng.IntN(rows-3)} {
			links.rows = append(links.rows, int32((i+step)%rows))
			links.weights = append(links.weights, max(rng.Float64()-0.1, 0))
		}
		offsets = append(offsets, len(links.rows))
	}
	graph := neighbor.NewGraph(offsets, links.rows, links.weights)
	got, want := Votes(&method.Model{}, graph, 10, rows-10), graph.Symmetric()
	for i := 10; i < rows-10; i++ {
		targets, weights := got.Row(i)
		wantTargets, wantWeights := want.Row(i)
		if !slices.Equal(targets, wantTargets) || !slices.Equal(weights, wantWeights) {
			t.Fatalf("row %d has %v, %v; want %v, %v", i, targets, weights, wantTargets, wantWeights)
		}
	}
}
