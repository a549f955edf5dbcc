package selection

import (
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/neighbor"
)

// BlockRows is the number of a graph's rows to work on at a time. Eight blocks
// keep the copy of a large graph small, at the cost of as many passes over its links.
func BlockRows(rows int) int {
	const blocks, fewest = 8, 1 << 16
	return max((rows+blocks-1)/blocks, fewest)
}

// Votes returns the graph of the neighbours' votes: as directed in the published search, and otherwise with
// weights (w_ij + w_ji) / 2. It is right for the rows from..to only.
// Unlike Graph.Symmetric it holds no whole transpose.
func Votes(m *method.Model, g *neighbor.Graph, from, to int) *neighbor.Graph {
	if m.Settings.Search == method.Paper || isSymmetric(g) {
		return g
	}
	links := 0
	for i := from; i < to; i++ {
		targets, _ := g.Row(i)
		links += len(targets)
	}
	links += links / 4 // of links to nearest neighbours, about a fifth are one-way
	offsets := make([]int, g.Len()+1)
	out := linkList{make([]int32, 0, links), make([]float64, 0, links)}
	for first, step := from, BlockRows(g.Len()); first < to; first += step {
		last := min(first+step, to)
		starts, incoming := linksInto(g, first, last)
		for i := first; i < last; i++ {
			targets, weights := g.Row(i)
			low, high := starts[i-first], starts[i-first+1]
			out.addMean(linkList{targets, weights}, linkList{incoming.rows[low:high], incoming.weights[low:high]})
			offsets[i+1] = len(out.rows)
		}
	}
	for i := to; i < g.Len(); i++ {
		offsets[i+1] = len(out.rows)
	}
	return neighbor.NewGraph(offsets, out.rows, out.weights)
}

// isSymmetric reports whether each link has a weight above 0, and the same one back. Contiguity gives such graphs.
func isSymmetric(g *neighbor.Graph) bool {
	for i := range g.Len() {
		targets, weights := g.Row(i)
		for e, j := range targets {
			back, backWeights := g.Row(int(j))
			at, found := slices.BinarySearch(back, int32(i))
			if !found || backWeights[at] != weights[e] || weights[e] <= 0 {
				return false
			}
		}
	}
	return true
}

// linkList is the rows at the far ends of some links, with the links' weights.
type linkList struct {
	rows    []int32
	weights []float64
}

// linksInto lists the links into each of the rows from..to, by a counting sort.
func linksInto(g *neighbor.Graph, from, to int) (starts []int, links linkList) {
	// Rows outside the range are counted in a spare last entry, since a branch on them could not be predicted.
	span := uint(to - from)
	starts = make([]int, span+3)
	for i := range g.Len() {
		targets, _ := g.Row(i)
		for _, j := range targets {
			starts[min(uint(int(j)-from), span)+2]++
		}
	}
	starts = starts[:span+2]
	for at := 2; at < len(starts); at++ {
		starts[at] += starts[at-1]
	}
	total := starts[len(starts)-1]
	links = linkList{make([]int32, total), make([]float64, total)}
	for i := range g.Len() {
		targets, weights := g.Row(i)
		for e, j := range targets {
			if uint(int(j)-from) < span {
				next := &starts[int(j)-from+1]
				links.rows[*next], links.weights[*next] = int32(i), weights[e]
				*next++
			}
		}
	}
	return starts, links
}

// addMean appends the mean of two lists whose rows rise, without links of weight 0.
func (l *linkList) addMean(a, b linkList) {
	for i, j := 0, 0; i < len(a.rows) || j < len(b.rows); {
		fromA := j == len(b.rows) || i < len(a.rows) && a.rows[i] <= b.rows[j]
		fromB := i == len(a.rows) || j < len(b.rows) && b.rows[j] <= a.rows[i]
		row, weight := int32(0), 0.0
		if fromA {
			row, weight = a.rows[i], a.weights[i]/2
			i++
		}
		if fromB {
			row, weight = b.rows[j], weight+b.weights[j]/2
			j++
		}
		if weight > 0 {
			l.rows, l.weights = append(l.rows, row), append(l.weights, weight)
		}
	}
}
