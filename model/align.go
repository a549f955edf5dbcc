package model

import (
	"cmp"
	"maps"
	"slices"
)

// AlignWith renumbers the clusters to agree with an earlier fit. previous holds
// each fitted row's earlier cluster number, or 0 where it has none. A cluster
// with no counterpart takes a number that the earlier fit did not use.
func (m *Model) AlignWith(previous []int) {
	if len(m.Clusters) == 0 || len(previous) != len(m.Labels) {
		return
	}
	numbers := matchLabels(m.Labels, len(m.Clusters), previous)
	next := max(slices.Max(previous), 0)
	for g := range numbers {
		if numbers[g] == 0 {
			next++
			numbers[g] = next
		}
	}
	m.renumber(numbers)
}

// matchLabels pairs each of k clusters with a reference number, largest overlap
// first. A cluster that is left over gets 0.
func matchLabels(labels []int32, k int, reference []int) []int {
	type pair struct{ cluster, number int }
	overlap := map[pair]int{}
	for i, g := range labels {
		if reference[i] > 0 {
			overlap[pair{int(g), reference[i]}]++
		}
	}
	pairs := slices.SortedFunc(maps.Keys(overlap), func(a, b pair) int {
		return cmp.Or(overlap[b]-overlap[a], a.number-b.number, a.cluster-b.cluster)
	})
	numbers := make([]int, k)
	for _, p := range pairs {
		if numbers[p.cluster] == 0 && !slices.Contains(numbers, p.number) {
			numbers[p.cluster] = p.number
		}
	}
	return numbers
}
