package search

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/neighbor"
)

// Bounds are what each cluster must meet beside its least size. The published iteration ignores them.
//
// A start is first made to meet them (admit.go). From then on a step is taken
// only if they still hold after it (transfer.go), so Q still never falls.
type Bounds struct {
	Contiguous bool      // each cluster is one connected piece of the graph
	Totals     []float64 // by row, none negative; nil unless MinTotal applies
	MinTotal   float64   // the least sum of Totals in a cluster
	// LeastPart is the fewest rows with which a separate part of the graph is a
	// contiguous cluster of its own. Having no choice, it may be under the least size.
	LeastPart int
}

// Subset returns the bounds of some of the rows, with the least total in proportion to their share.
func (b Bounds) Subset(rows []int) Bounds {
	if b.Totals != nil {
		whole := floats.Sum(b.Totals)
		b.Totals = glm.Pick(b.Totals, rows)
		b.MinTotal *= floats.Sum(b.Totals) / whole
	}
	return b
}

// thinned lets each row that thinning keeps stand for its run.
func (b Bounds) thinned() Bounds {
	var sums []float64
	for run := range slices.Chunk(b.Totals, thinning) {
		sums = append(sums, floats.Sum(run))
	}
	b.Totals = sums
	return b
}

// sum is the total of some rows.
func (b Bounds) sum(rows []int32) (total float64) {
	if b.Totals != nil {
		for _, i := range rows {
			total += b.Totals[i]
		}
	}
	return total
}

// Part is a connected part of a graph.
type Part struct {
	Rows  []int32
	Total float64
	// Stray marks a part with too few rows, or too small a total, to be a cluster. Where the
	// graph has other parts, its rows may join any cluster and do not count as a piece of it.
	Stray bool
}

// Parts lists the connected parts of a symmetric graph.
func (b Bounds) Parts(graph *neighbor.Graph) (parts []Part) {
	for _, rows := range pieces(graph, make([]int32, graph.Len())) {
		total := b.sum(rows)
		parts = append(parts, Part{rows, total, len(rows) < b.LeastPart || total < b.MinTotal})
	}
	return parts
}

// pieces lists the connected sets of rows that share a label, by breadth-first search.
func pieces(graph *neighbor.Graph, labels []int32) (found [][]int32) {
	queue, seen := make([]int32, 0, len(labels)), make([]bool, len(labels))
	for first := range labels {
		if seen[first] {
			continue
		}
		from := len(queue)
		queue, seen[first] = append(queue, int32(first)), true
		for at := from; at < len(queue); at++ {
			targets, _ := graph.Row(int(queue[at]))
			for _, j := range targets {
				if !seen[j] && labels[j] == labels[first] {
					queue, seen[j] = append(queue, j), true
				}
			}
		}
		found = append(found, queue[from:len(queue):len(queue)])
	}
	return found
}

// keeper holds one partition to the problem's bounds. Each goroutine needs its own.
type keeper struct {
	*Problem
	stray []bool // rows of stray parts

	t      *Partition
	sizes  []int
	totals []float64

	moving []bool  // the rows of the transfer that is being judged
	front  []int32 // while looking for rows that it cuts off, the search that reached each row, or unseen
}

// newKeeper returns nil if the problem has no bounds.
func (p *Problem) newKeeper() *keeper {
	if p.Published || !p.Bounds.Contiguous && p.Bounds.Totals == nil {
		return nil
	}
	n := p.Sample.Len()
	k := &keeper{Problem: p, stray: make([]bool, n), moving: make([]bool, n), front: slices.Repeat([]int32{unseen}, n)}
	if p.Bounds.Contiguous {
		for _, part := range p.Bounds.Parts(p.Graph) {
			for _, i := range part.Rows {
				k.stray[i] = part.Stray
			}
		}
	}
	return k
}

// follow takes up a partition whose labels or clusters changed without the keeper, which may be nil.
func (k *keeper) follow(t *Partition) {
	if k == nil {
		return
	}
	k.t, k.sizes, k.totals = t, t.Sizes(), make([]float64, len(t.Params))
	for i, total := range k.Bounds.Totals {
		k.totals[t.Labels[i]] += total
	}
}

// short reports whether a cluster is under the least total. The keeper may be nil.
func (k *keeper) short(g int32) bool { return k != nil && k.totals[g] < k.Bounds.MinTotal }

// move gives rows to cluster g.
func (k *keeper) move(rows []int32, g int32) {
	for at, i := range rows {
		own, total := k.t.Labels[i], k.Bounds.sum(rows[at:at+1])
		k.sizes[own]--
		k.totals[own] -= total
		k.sizes[g]++
		k.totals[g] += total
		k.t.Labels[i] = g
	}
}
