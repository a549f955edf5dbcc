package partition

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/latent"
)

// tidy turns votes into a map with no fragments: a piece under the least size of a cluster goes to the
// cluster around it, and its votes go with it.
func (p *Searcher) tidy(votes []uint8, count int) (latent.Grouping, []uint8) {
	labels := make([]int32, len(votes)/count)
	for place := range labels {
		own := votes[place*count:][:count]
		labels[place] = int32(slices.Index(own, slices.Max(own)))
	}
	sizes := sizesOf(labels, count)
	for _, piece := range p.pieces(labels) {
		own := labels[piece[0]]
		if len(piece) >= p.MinSize {
			continue
		}
		to := p.surrounding(labels, piece, count)
		// An island that nothing surrounds keeps its cluster, unless that is too small itself.
		if to == own && sizes[own] < p.MinSize {
			to = int32(slices.Index(sizes, slices.Max(sizes)))
		}
		sizes[own], sizes[to] = sizes[own]-len(piece), sizes[to]+len(piece)
		for _, place := range piece {
			shares := votes[int(place)*count:]
			labels[place], shares[own], shares[to] = to, shares[to], shares[own]
		}
	}
	var kept []int
	renumbered := make([]int32, count)
	for g, size := range sizes {
		if size > 0 {
			renumbered[g], kept = int32(len(kept)), append(kept, g)
		}
	}
	mixing := make([]uint8, 0, len(labels)*len(kept))
	for place, g := range labels {
		labels[place] = renumbered[g]
		for _, g := range kept {
			mixing = append(mixing, votes[place*count+g])
		}
	}
	if p.Bounds.Contiguous {
		return p.byPiece(p.Grouping(labels, len(kept)), mixing)
	}
	return p.Grouping(labels, len(kept)), mixing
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

// cost is that of describing a map by its links: φ for each that joins two clusters, and the price of saying where
// each piece is. A piece that is a whole island of the graph need only name its cluster.
func (p *Searcher) cost(labels []int32, count int) (cost float64) {
	if count == 1 {
		return 0
	}
	price := p.Price()
	for _, piece := range p.pieces(labels) {
		border := 0.0
		for _, place := range piece {
			targets, weights := p.Graph.Row(int(place))
			for e, j := range targets {
				if labels[j] != labels[place] {
					border += weights[e] / 2
				}
			}
		}
		if border > 0 {
			cost += p.Phi*border + price
		} else {
			cost += min(price, math.Log(float64(count)))
		}
	}
	return max(cost-price, price*float64(count-1))
}
