package neighbor

import (
	"cmp"
	"context"
	"slices"

	"github.com/scrpipe/scrpipe/internal/task"
)

// Graph is a directed, weighted graph in compressed rows. Each row lists its
// targets in rising order. It never changes once built.
type Graph struct {
	offsets []int
	targets []int32
	// weights is nil while all are 1, which saves two thirds of the memory. The rows then share ones.
	weights, ones []float64
}

// NewGraph keeps the slices it is given: row i has the targets and weights from
// offsets[i] up to offsets[i+1].
func NewGraph(offsets []int, targets []int32, weights []float64) *Graph {
	g := &Graph{offsets: offsets, targets: targets, weights: weights}
	for i := range g.Len() {
		sortRow(g.Row(i))
	}
	return g
}

// Len is the number of rows.
func (g *Graph) Len() int { return len(g.offsets) - 1 }

// Row returns a row's neighbours and their weights, which must not be changed.
func (g *Graph) Row(i int) (targets []int32, weights []float64) {
	from, to := g.offsets[i], g.offsets[i+1]
	if g.weights == nil {
		return g.targets[from:to], g.ones[: to-from : to-from]
	}
	return g.targets[from:to], g.weights[from:to]
}

func newRows(rows, edges int) *Graph {
	return &Graph{offsets: make([]int, 1, rows+1), targets: make([]int32, 0, edges)}
}

func (g *Graph) add(target int32, weight float64) {
	if weight != 1 && g.weights == nil {
		g.storeWeights()
	}
	g.targets = append(g.targets, target)
	if g.weights != nil {
		g.weights = append(g.weights, weight)
	}
}

// storeWeights gives each edge so far its own weight of 1.
func (g *Graph) storeWeights() {
	g.weights = make([]float64, len(g.targets), cap(g.targets))
	for e := range g.weights {
		g.weights[e] = 1
	}
}

// allowDegree makes the shared weights long enough for a row.
func (g *Graph) allowDegree(degree int) {
	for g.weights == nil && len(g.ones) < degree {
		g.ones = append(g.ones, 1)
	}
}

// endSortedRow ends a row whose edges were added in order.
func (g *Graph) endSortedRow() {
	g.allowDegree(len(g.targets) - g.offsets[g.Len()])
	g.offsets = append(g.offsets, len(g.targets))
}

func (g *Graph) endRow() {
	g.endSortedRow()
	sortRow(g.Row(g.Len() - 1))
}

func sortRow(targets []int32, weights []float64) {
	const short = 32
	if len(targets) > short && !slices.IsSorted(targets) {
		type edge struct {
			target int32
			weight float64
		}
		edges := make([]edge, len(targets))
		for e := range edges {
			edges[e] = edge{targets[e], weights[e]}
		}
		slices.SortFunc(edges, func(a, b edge) int { return cmp.Compare(a.target, b.target) })
		for e, sorted := range edges {
			targets[e], weights[e] = sorted.target, sorted.weight
		}
	}
	for e := 1; e < len(targets); e++ {
		for at := e; at > 0 && targets[at] < targets[at-1]; at-- {
			targets[at], targets[at-1] = targets[at-1], targets[at]
			weights[at], weights[at-1] = weights[at-1], weights[at]
		}
	}
}

// buildRows builds a graph in parallel. Each worker gets its own function from
// start, which adds the edges of one row.
func buildRows(ctx context.Context, rows int, start func() func(row int, out *Graph)) (*Graph, error) {
	const chunk = 1024
	parts := make([]*Graph, (rows+chunk-1)/chunk)
	err := task.Each(ctx, rows, chunk, func(from, to int) {
		part, fill := newRows(to-from, 0), start()
		for row := from; row < to; row++ {
			fill(row, part)
			part.endRow()
		}
		parts[from/chunk] = part
	})
	if err != nil {
		return nil, err
	}
	edges := 0
	for _, part := range parts {
		edges += len(part.targets)
	}
	g := newRows(rows, edges)
	for at, part := range parts {
		for row := range part.Len() {
			targets, weights := part.Row(row)
			for e, j := range targets {
				g.add(j, weights[e])
			}
			g.endSortedRow()
		}
		parts[at] = nil
	}
	return g, nil
}

// Select returns the given rows with their edges to the given columns, both
// renumbered by position. The graph must be square.
func (g *Graph) Select(rows, columns []int) *Graph {
	position := make([]int32, g.Len())
	for at, column := range columns {
		position[column] = int32(at) + 1
	}
	edges := 0
	for _, row := range rows {
		edges += g.offsets[row+1] - g.offsets[row]
	}
	out := newRows(len(rows), edges)
	for _, row := range rows {
		targets, weights := g.Row(row)
		for e, j := range targets {
			if position[j] > 0 {
				out.add(position[j]-1, weights[e])
			}
		}
		out.endRow()
	}
	return out
}

// Symmetric returns the square graph with weights (w_ij + w_ji) / 2.
func (g *Graph) Symmetric() *Graph { return combine(g, 0.5, g.transposed(), 0.5) }

func (g *Graph) transposed() *Graph {
	t := &Graph{offsets: make([]int, g.Len()+2), targets: make([]int32, len(g.targets))}
	if g.weights != nil {
		t.weights = make([]float64, len(g.targets))
	}
	for _, j := range g.targets {
		t.offsets[j+2]++
	}
	for i := 2; i < len(t.offsets); i++ {
		t.allowDegree(t.offsets[i])
		t.offsets[i] += t.offsets[i-1]
	}
	for i := range g.Len() {
		targets, weights := g.Row(i)
		for e, j := range targets {
			at := t.offsets[j+1]
			t.targets[at] = int32(i)
			if t.weights != nil {
				t.weights[at] = weights[e]
			}
			t.offsets[j+1]++
		}
	}
	t.offsets = t.offsets[:g.Len()+1]
	return t
}

// combine is the weighted sum of two graphs, without edges of weight 0.
func combine(a *Graph, shareA float64, b *Graph, shareB float64) *Graph {
	out := newRows(a.Len(), countUnion(a, b))
	for i := range a.Len() {
		left, leftWeights := a.Row(i)
		right, rightWeights := b.Row(i)
		for l, r := 0, 0; l < len(left) || r < len(right); {
			takeLeft := r == len(right) || l < len(left) && left[l] <= right[r]
			takeRight := l == len(left) || r < len(right) && right[r] <= left[l]
			target, weight := int32(0), 0.0
			if takeLeft {
				target, weight = left[l], shareA*leftWeights[l]
				l++
			}
			if takeRight {
				target, weight = right[r], weight+shareB*rightWeights[r]
				r++
			}
			if weight > 0 {
				out.add(target, weight)
			}
		}
		out.endSortedRow()
	}
	return out
}

// countUnion is the number of edges in either graph. Counting first spares growing the largest slices.
func countUnion(a, b *Graph) int {
	edges := len(a.targets) + len(b.targets)
	for i := range a.Len() {
		left, _ := a.Row(i)
		right, _ := b.Row(i)
		for l, r := 0, 0; l < len(left) && r < len(right); {
			switch {
			case left[l] < right[r]:
				l++
			case left[l] > right[r]:
				r++
			default:
				l, r, edges = l+1, r+1, edges-1
			}
		}
	}
	return edges
}

// Description sums up a square graph.
type Description struct {
	Links                int // directed
	MinDegree, MaxDegree int
	MeanDegree           float64
	Islands              int // rows with no neighbour
	Components           int // following edges either way
}

// Describe counts a square graph's links, islands and components.
func (g *Graph) Describe() Description {
	links := len(g.targets)
	d := Description{Links: links, MinDegree: links, MeanDegree: float64(links) / float64(max(g.Len(), 1))}
	for i := range g.Len() {
		degree := g.offsets[i+1] - g.offsets[i]
		d.MinDegree, d.MaxDegree = min(d.MinDegree, degree), max(d.MaxDegree, degree)
		if degree == 0 {
			d.Islands++
		}
	}
	d.Components = g.Pieces(make([]int32, g.Len()), 1)[0]
	return d
}

// Pieces counts the connected pieces of each label's rows, following edges either way.
func (g *Graph) Pieces(labels []int32, count int) []int {
	pieces := make([]int, count)
	if len(labels) == 0 {
		return pieces
	}
	for i, parent := range g.connect(labels) {
		if int(parent) == i {
			pieces[labels[i]]++
		}
	}
	return pieces
}

// disjointSets holds each row's parent. A row that is its own parent stands for its set.
type disjointSets []int32

func (parent disjointSets) find(i int32) int32 {
	for ; parent[i] != i; i = parent[i] {
		parent[i] = parent[parent[i]]
	}
	return i
}

// connect joins the rows that are linked and have the same label. Without labels, it joins all that are linked.
func (g *Graph) connect(labels []int32) disjointSets {
	sets := make(disjointSets, g.Len())
	for i := range sets {
		sets[i] = int32(i)
	}
	for i := range sets {
		targets, _ := g.Row(i)
		own := sets.find(int32(i))
		for _, j := range targets {
			if labels == nil || labels[j] == labels[i] {
				other := sets.find(j)
				own, sets[max(own, other)] = min(own, other), min(own, other)
			}
		}
	}
	return sets
}
