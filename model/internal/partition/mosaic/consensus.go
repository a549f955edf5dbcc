package mosaic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Consensus finds the one map that best stands for the samples, and returns them recoloured by its clusters.
//
// From each of several samples it alternates two steps: every colour of every sample takes the cluster that
// it overlaps most, and every unit takes the cluster that most samples give it. A cluster that most samples lack
// so disappears. The result with the least expected loss of Binder (1978) is kept: it disagrees with the samples
// about the fewest pairs of places.
func (u *Units) Consensus(samples []Mosaic) (recoloured []Mosaic, clusters int) {
	const starts, rounds = 8, 4
	maps := make([]labelling, len(samples))
	for s, sample := range samples {
		maps[s].labels = make([]int32, len(u.points))
		sample.Paint(maps[s].labels, u.points)
		for _, tile := range sample {
			maps[s].count = max(maps[s].count, int(tile.Colour)+1)
		}
	}
	var best labelling
	least := math.Inf(1)
	for start := range starts {
		candidate := maps[start*len(maps)/starts]
		for range rounds {
			candidate = u.poll(maps, candidate)
		}
		loss := 0.0
		for _, m := range maps {
			loss += u.binderLoss(m, candidate)
		}
		if loss < least {
			best, least = candidate, loss
		}
	}
	for s, sample := range samples {
		matches, copied := u.match(maps[s], best), slices.Clone(sample)
		for j := range copied {
			copied[j].Colour = matches[copied[j].Colour]
		}
		recoloured = append(recoloured, copied)
	}
	return recoloured, best.count
}

// labelling gives each unit one of count labels.
type labelling struct {
	labels []int32
	count  int
}

// overlaps counts the places with each pair of labels, a's by row.
func (u *Units) overlaps(a, b labelling) []float64 {
	table := make([]float64, a.count*b.count)
	for unit, size := range u.sizes {
		table[int(a.labels[unit])*b.count+int(b.labels[unit])] += size
	}
	return table
}

// match gives each of a's labels the one of b's that it overlaps most.
func (u *Units) match(a, b labelling) []int32 {
	table, matches := u.overlaps(a, b), make([]int32, a.count)
	for g := range matches {
		matches[g] = int32(floats.MaxIdx(table[g*b.count:][:b.count]))
	}
	return matches
}

// poll gives each unit the reference's cluster that most maps give it, and drops the clusters that are left empty.
func (u *Units) poll(maps []labelling, reference labelling) labelling {
	votes := make([]float64, len(u.points)*reference.count)
	for _, m := range maps {
		matches := u.match(m, reference)
		for unit, g := range m.labels {
			votes[unit*reference.count+int(matches[g])]++
		}
	}
	polled, renumbered := labelling{labels: make([]int32, len(u.points))}, make([]int32, reference.count)
	for unit := range polled.labels {
		g := floats.MaxIdx(votes[unit*reference.count:][:reference.count])
		if renumbered[g] == 0 {
			polled.count++
			renumbered[g] = int32(polled.count)
		}
		polled.labels[unit] = renumbered[g] - 1
	}
	return polled
}

// binderLoss counts, twice, the pairs of places that are together in one labelling and apart in the other.
func (u *Units) binderLoss(a, b labelling) float64 {
	table, rows, columns := u.overlaps(a, b), make([]float64, a.count), make([]float64, b.count)
	for g := range rows {
		rows[g] = floats.Sum(table[g*b.count:][:b.count])
		floats.Add(columns, table[g*b.count:][:b.count])
	}
	return floats.Dot(rows, rows) + floats.Dot(columns, columns) - 2*floats.Dot(table, table)
}

// Discord is the share of the places to which the earlier and the later half of some recoloured
// samples give different clusters. It measures how far their consensus is an accident of sampling.
func (u *Units) Discord(samples []Mosaic, clusters int) float64 {
	votes, colours := make([]float64, 2*len(u.points)*clusters), make([]int32, len(u.points))
	for s, sample := range samples {
		sample.Paint(colours, u.points)
		for unit, g := range colours {
			votes[(2*unit+2*s/len(samples))*clusters+int(g)]++
		}
	}
	differing := 0.0
	for unit, size := range u.sizes {
		if floats.MaxIdx(votes[2*unit*clusters:][:clusters]) != floats.MaxIdx(votes[(2*unit+1)*clusters:][:clusters]) {
			differing += size
		}
	}
	return differing / floats.Sum(u.sizes)
}
