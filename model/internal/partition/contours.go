package partition

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// joinContour proposes to join two clusters whose border is only a contour of the level. The surface is equally rough
// everywhere, so it fits a lone hill poorly, and a cluster drawn round that seems to pay. Such a cluster has its
// neighbour's slopes, and unlike a real step it fits about as well once its border is blurred.
func (r *run) joinContour(ctx context.Context, c *candidate) (proposal, error) {
	if !r.Model.Settings.Background.Surface || r.Price() == 0 || r.IsPanel() || len(r.points) > tuning.SearchRows {
		return proposal{}, nil
	}
	links, margin := r.links(c.Clusters.Labels, c.Count()), math.Log(float64(len(r.points)))
	// A cluster that touches no other, such as a set of addresses that each hold many rows, shows no step at all.
	apart := func(g int32) bool { return floats.Sum(links[g]) == links[g][g] }
	var levelOnly [][2]int32
	slopesDiffer := false
	for a := range int32(c.Count()) {
		for b := range a {
			loss, err := r.wald(c, a, b, 1)
			if err != nil {
				return proposal{}, err
			}
			// One short border says little about its own sharpness, so where other slopes do differ it is believed.
			if loss > margin+float64(r.Sample.Own-1) {
				slopesDiffer = true
			} else if links[a][b] > 0 || !r.Bounds.Contiguous && (apart(a) || apart(b)) {
				levelOnly = append(levelOnly, [2]int32{b, a})
			}
		}
	}
	for _, pair := range levelOnly {
		blurred := c.Solution
		blurred.Clusters.Shares = r.blur(c.Clusters, pair)
		// The sharp border was fitted to these rows, which gained it something.
		share := links[pair[0]][pair[1]] / max(cutLength(links), math.SmallestNonzeroFloat64)
		needed := max(margin, tuning.Optimism*c.BorderCost*share)
		if slopesDiffer {
			needed = -margin
		}
		if _, err := r.Refit(ctx, &blurred, effort); err != nil || c.LogMarginal-blurred.LogMarginal < needed {
			return c.joined(pair), err
		}
	}
	return proposal{}, nil
}

// blur returns each place's shares in the clusters, once those of a pair have diffused into each other along the links.
func (r *run) blur(clusters latent.Grouping, pair [2]int32) []uint8 {
	labels := clusters.Labels
	second, next := make([]float64, len(labels)), make([]float64, len(labels))
	for place, g := range labels {
		if g == pair[1] {
			second[place] = 1
		}
	}
	for range tuning.BlurRounds {
		for place := range labels {
			targets, _ := r.Graph.Row(place)
			sum, count := second[place], 1.0
			for _, j := range targets {
				if slices.Contains(pair[:], labels[j]) {
					sum, count = sum+second[j], count+1
				}
			}
			next[place] = sum / count
		}
		second, next = next, second
	}
	shares := make([]uint8, len(labels)*clusters.Count)
	for place, g := range labels {
		own := shares[place*clusters.Count:]
		if own[g] = math.MaxUint8; slices.Contains(pair[:], g) {
			own[pair[1]] = uint8(math.Round(math.MaxUint8 * second[place]))
			own[pair[0]] = math.MaxUint8 - own[pair[1]]
		}
	}
	return shares
}
