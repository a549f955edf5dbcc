package partition

import (
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/latent"
)

// Under contiguous or min_total no solution that breaks the bounds is ever a candidate. The search of Q keeps to
// them at every move. A map of mosaics is described with each piece as a cluster, and is passed over if it
// still breaks one.

func (p *Searcher) bounded() bool { return p.Bounds.Contiguous || p.Bounds.Totals != nil }

// admits reports whether a solution keeps to the bounds.
func (p *Searcher) admits(s *Map) bool {
	if !p.bounded() {
		return true
	}
	labels, totals := p.Labels(&s.Solution), make([]float64, s.Count())
	for place, total := range p.Bounds.Totals {
		totals[labels[place]] += total
	}
	return slices.Min(totals) >= p.Bounds.MinTotal && (!p.Bounds.Contiguous || len(p.pieces(labels)) == s.Count())
}

// byPiece makes each piece of a map a cluster. A place's weight for another
// cluster goes to that cluster's nearest piece in the graph.
func (p *Searcher) byPiece(whole latent.Grouping, mixing []uint8) (latent.Grouping, []uint8) {
	pieces := p.pieces(whole.Labels)
	if len(pieces) == whole.Count || p.MostClusters() > 0 && len(pieces) > p.MostClusters() {
		return whole, mixing
	}
	labels, split := make([]int32, len(whole.Labels)), make([]uint8, len(whole.Labels)*len(pieces))
	for number, piece := range pieces {
		for _, place := range piece {
			labels[place] = int32(number)
		}
	}
	for g := range int32(whole.Count) {
		nearest := slices.Repeat([]int32{-1}, len(labels))
		var queue []int32
		for place, own := range whole.Labels {
			if own == g {
				nearest[place], queue = labels[place], append(queue, int32(place))
			}
		}
		for at := 0; at < len(queue); at++ {
			place := int(queue[at])
			split[place*len(pieces)+int(nearest[place])] = mixing[place*whole.Count+int(g)]
			targets, _ := p.Graph.Row(place)
			for _, j := range targets {
				if nearest[j] < 0 {
					nearest[j], queue = nearest[place], append(queue, j)
				}
			}
		}
	}
	return p.Grouping(labels, len(pieces)), split
}
