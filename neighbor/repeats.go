package neighbor

import (
	"context"
	"fmt"
	"slices"

	"github.com/paulmach/orb"
)

// cutOffShare of the rows must lose touch with the rest of the map before repeats are worth a warning.
// Flats at one address cut off a few rows in many a sound layer.
const cutOffShare = 0.1

// warnOfRepeats says when rows at one position use up each other's k links, so that the graph of nearest
// neighbours falls into pieces that the graph of the distinct positions does not have.
func warnOfRepeats(ctx context.Context, g *Graph, k int, space *Space) (warning string, err error) {
	repeated, enclosed := sampleRepeats(g, space)
	if repeated < cutOffShare/2 {
		return "", nil
	}
	seen := map[orb.Point]bool{}
	var places []orb.Point
	for _, p := range space.points {
		if !seen[p] {
			seen[p], places = true, append(places, p)
		}
	}
	distinct, err := ownNearest(ctx, NewSpace(places, space.crs), min(k, len(places)-1))
	if err != nil {
		return "", err
	}
	sizes, natural := g.componentSizes(), len(distinct.componentSizes())
	cutOff := 0
	for _, size := range sizes[:max(len(sizes)-natural, 0)] {
		cutOff += size
	}
	// A few far groups may part or join with any change of k, so the pieces must also be many more.
	broken := len(sizes) > 2*natural && float64(cutOff) >= cutOffShare*float64(g.Len())
	if !broken && enclosed < 0.5 {
		return "", nil
	}
	effect := fmt.Sprintf("the graph falls into %d pieces", len(sizes))
	if !broken {
		effect = "most have no neighbour elsewhere"
	}
	return fmt.Sprintf("positions repeat (%d rows, %d distinct), so rows are each other's nearest neighbours and %s; "+
		"set input.time if they are periods of one place, input.dissolve if they are parts of one, "+
		"or else raise neighbors.k", g.Len(), len(places), effect), nil
}

// sampleRepeats estimates the shares of rows that have some, and all, of their neighbours at their own position.
func sampleRepeats(g *Graph, space *Space) (some, all float64) {
	const probes = 5000
	stride, sampled := 1+g.Len()/probes, 0.0
	for row := 0; row < g.Len(); row += stride {
		targets, _ := g.Row(row)
		same := 0
		for _, j := range targets {
			if space.points[j] == space.points[row] {
				same++
			}
		}
		sampled++
		if same > 0 {
			some++
		}
		if same > 0 && same == len(targets) {
			all++
		}
	}
	return some / sampled, all / sampled
}

// componentSizes lists the sizes of a square graph's components, smallest first.
func (g *Graph) componentSizes() []int {
	sets, sizes := g.connect(nil), make([]int, g.Len())
	for i := range sizes {
		sizes[sets.find(int32(i))]++
	}
	sizes = slices.DeleteFunc(sizes, func(size int) bool { return size == 0 })
	slices.Sort(sizes)
	return sizes
}
