package partition

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// tidy makes a proposal into a map that may be reported, with no empty cluster. A piece under the least size of a
// cluster goes to the cluster around it, and so does one that breaks contiguous, min_total or groups.
func (r *run) tidy(offered proposal) proposal {
	labels, origin := slices.Clone(offered.labels), slices.Clone(offered.origin)
	if !r.IsPanel() || r.Start == nil {
		r.enlarge(labels, len(origin))
		for r.absorb(labels, len(origin)) {
		}
	}
	if r.Bounds.Contiguous {
		housed := make([]bool, len(origin))
		for _, piece := range slices.Backward(r.pieces(labels)) {
			if g := labels[piece[0]]; r.isStray(piece) || !housed[g] {
				housed[g] = housed[g] || !r.isStray(piece)
				continue
			}
			relabel(labels, piece, int32(len(origin)))
			origin = append(origin, slices.Max(origin)+1)
		}
	}
	tidied, numbers := proposal{labels: labels}, make([]int32, len(origin))
	for g, size := range sizesOf(labels, len(origin)) {
		if size > 0 {
			numbers[g], tidied.origin = int32(len(tidied.origin)), append(tidied.origin, origin[g])
		}
	}
	for place, g := range labels {
		labels[place] = numbers[g]
	}
	return tidied
}

// enlarge lets a cluster that has over half of min_total take its nearest places until it has all.
func (r *run) enlarge(labels []int32, count int) {
	if r.Bounds.Totals == nil {
		return
	}
	groups := make([][]int32, count)
	for place, g := range labels {
		groups[g] = append(groups[g], int32(place))
	}
	if r.Bounds.Contiguous {
		groups = r.pieces(labels)
	}
	for _, places := range groups {
		queue, lack := slices.Clone(places), r.Bounds.MinTotal-r.total(places)
		for at := 0; at < len(queue) && lack > 0 && lack < r.Bounds.MinTotal/2; at++ {
			targets, _ := r.Graph.Row(int(queue[at]))
			for _, j := range targets {
				if labels[j] != labels[queue[at]] {
					labels[j], lack, queue = labels[queue[at]], lack-r.Bounds.Totals[j], append(queue, j)
				}
			}
		}
	}
}

// absorb hands the pieces that cannot stay to other clusters, the smallest first, and reports whether there were any.
func (r *run) absorb(labels []int32, count int) (moved bool) {
	pieces, sizes, totals := r.pieces(labels), make([]int, count), make([]float64, count)
	surplus := -r.MostClusters()
	for _, piece := range pieces {
		sizes[labels[piece[0]]] += len(piece)
		totals[labels[piece[0]]] += r.total(piece)
		if !r.isStray(piece) {
			surplus++
		}
	}
	grown := make([]bool, count)
	for _, piece := range pieces {
		own, total := labels[piece[0]], r.total(piece)
		short := sizes[own] < r.MinSize || totals[own] < r.Bounds.MinTotal
		spare := r.Bounds.Contiguous && (total < r.Bounds.MinTotal || r.MostClusters() > 0 && r.Start == nil && surplus > 0)
		if grown[own] || !short && !spare && len(piece) >= r.MinSize {
			continue
		}
		to := r.surrounding(labels, piece, count)
		// An island keeps its cluster, unless that is too small itself and may lie in pieces.
		if to == own && short && (!r.Bounds.Contiguous || r.isStray(piece)) {
			to = int32(slices.Index(sizes, slices.Max(sizes)))
		}
		if to != own {
			relabel(labels, piece, to)
			sizes[own], sizes[to] = sizes[own]-len(piece), sizes[to]+len(piece)
			totals[own], totals[to] = totals[own]-total, totals[to]+total
			grown[to], moved, surplus = true, true, surplus-1
		}
	}
	return moved
}

// isStray reports whether a piece is too small to be a contiguous cluster, even as a separate part of the graph.
func (r *run) isStray(piece []int32) bool {
	return len(piece) < r.Bounds.LeastPart || r.total(piece) < r.Bounds.MinTotal
}

// total is the places' sum toward min_total.
func (r *run) total(places []int32) (sum float64) {
	for at := 0; at < len(places) && r.Bounds.Totals != nil; at++ {
		sum += r.Bounds.Totals[places[at]]
	}
	return sum
}

func relabel(labels, places []int32, g int32) {
	for _, place := range places {
		labels[place] = g
	}
}

func sizesOf(labels []int32, count int) []int {
	sizes := make([]int, count)
	for _, g := range labels {
		sizes[g]++
	}
	return sizes
}

// pieces lists the places of each connected part of each cluster, the smallest first.
func (p *Searcher) pieces(labels []int32) (pieces [][]int32) {
	seen, queue := make([]bool, len(labels)), make([]int32, 0, len(labels))
	for first := range labels {
		if seen[first] {
			continue
		}
		start := len(queue)
		queue, seen[first] = append(queue, int32(first)), true
		for at := start; at < len(queue); at++ {
			targets, _ := p.Graph.Row(int(queue[at]))
			for _, j := range targets {
				if !seen[j] && labels[j] == labels[first] {
					queue, seen[j] = append(queue, j), true
				}
			}
		}
		pieces = append(pieces, queue[start:])
	}
	slices.SortStableFunc(pieces, func(a, b []int32) int { return len(a) - len(b) })
	return pieces
}

// surrounding is the other cluster that a piece has most links with, or its own if there is none.
func (p *Searcher) surrounding(labels, piece []int32, count int) int32 {
	own, bonds := labels[piece[0]], make([]float64, count)
	for _, place := range piece {
		targets, weights := p.Graph.Row(int(place))
		for e, j := range targets {
			bonds[labels[j]] += weights[e]
		}
	}
	bonds[own] = 0
	if floats.Max(bonds) == 0 {
		return own
	}
	return int32(floats.MaxIdx(bonds))
}

// links sums the weights of the graph's links from each cluster to each.
func (p *Searcher) links(labels []int32, count int) [][]float64 {
	links := slices.Collect(slices.Chunk(make([]float64, count*count), count))
	for place, g := range labels {
		targets, weights := p.Graph.Row(place)
		for e, j := range targets {
			links[g][labels[j]] += weights[e]
		}
	}
	return links
}

// cutLength is the weight of the links between clusters.
func cutLength(links [][]float64) (length float64) {
	for g, row := range links {
		length += floats.Sum(row[:g])
	}
	return length
}
