package clusters

import (
	"cmp"
	"maps"
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/method"
)

// Number numbers m.Clusters by falling Size, unless they started with numbers: then cluster g
// takes startNumbers[origin[g]]. It returns what [Renumber] does.
func Number(m *method.Model, origin []int32, startNumbers []int) (order []int) {
	numbers := make([]int, len(m.Clusters))
	for rank, g := range orderBy(m.Clusters, func(a, b method.Cluster) int { return b.Size - a.Size }) {
		numbers[g] = rank + 1
		if len(startNumbers) == 0 {
			continue
		}
		// A cluster that bounds made necessary takes a number after the starting ones.
		known := min(int(origin[g]), len(startNumbers)-1)
		numbers[g] = startNumbers[known] + int(origin[g]) - known
	}
	return Renumber(m, numbers)
}

// Align renumbers the clusters to agree with each row's previous number, which is 0 where
// it has none. It returns what [Renumber] does.
func Align(m *method.Model, previous []int) (order []int) {
	numbers := Match(m.Labels, len(m.Clusters), previous)
	next := max(slices.Max(previous), 0)
	for g := range numbers {
		if numbers[g] == 0 {
			next++
			numbers[g] = next
		}
	}
	return Renumber(m, numbers)
}

// Match pairs each of k clusters with a reference number, largest overlap
// first. A cluster that is left over gets 0.
func Match(labels []int32, k int, reference []int) []int {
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

// orderBy returns the positions of the values in stable sorted order.
func orderBy[T any](values []T, compare func(a, b T) int) []int {
	order := make([]int, len(values))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return compare(values[a], values[b]) })
	return order
}

// Renumber gives the clusters new numbers, reorders Clusters, Params and Labels by them, and
// restates the clusters' cautions among the warnings. It returns each cluster's former index.
func Renumber(m *method.Model, numbers []int) (order []int) {
	dropCautionWarnings(m)
	order = orderBy(numbers, cmp.Compare[int])
	position := make([]int32, len(order))
	for at, g := range order {
		position[g] = int32(at)
		m.Clusters[g].Number = numbers[g]
	}
	m.Clusters, m.Params = glm.Pick(m.Clusters, order), glm.Pick(m.Params, order)
	for i, g := range m.Labels {
		m.Labels[i] = position[g]
	}
	m.Warnings = append(m.Warnings, cautionWarnings(m)...)
	return order
}
