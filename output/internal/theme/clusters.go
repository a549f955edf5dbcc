package theme

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
)

const (
	// wantedContrast between neighbouring clusters is some seven just noticeable differences.
	wantedContrast = 0.14
	borderSample   = 3000
	maxSwapPasses  = 20
	colorings      = 12
	// clustersAtCorner is how many may meet near one point, some along a border too short for the sample to see.
	clustersAtCorner = 4
)

// Cluster is what colouring needs to know of a cluster.
type Cluster struct {
	Number int
	Rows   []int
}

// Clusters gives each cluster a class. Up to eight take the colour of their
// number, so maps of aligned runs match. With more, clusters trade colours
// until neighbours differ clearly, to colour-blind readers too.
func Clusters(clusters []Cluster, position func(row int) orb.Point) []Class {
	// slots[g] is the colour of cluster g; those past the last cluster are spare.
	slots := make([]int, max(len(palette), len(clusters)))
	for i := range slots {
		slots[i] = i % len(palette)
	}
	beyondDistinct := false
	for g, cluster := range clusters {
		if at := slices.Index(slots[g:], cluster.Number-1); at > 0 {
			slots[g], slots[g+at] = slots[g+at], slots[g]
		}
		beyondDistinct = beyondDistinct || slots[g] >= distinctColors
	}
	if beyondDistinct {
		separate(slots, borders(clusters, position))
	}
	classes := make([]Class, len(clusters))
	for g, cluster := range clusters {
		number := float64(cluster.Number)
		classes[g] = Class{number, number, "Cluster " + strconv.Itoa(cluster.Number), palette[slots[g]]}
	}
	return classes
}

// Zones classes a term's zones, which are numbered from 1 by falling size.
// Those beyond the palette share one class, whose bounds differ.
func Zones(zones []Cluster, position func(row int) orb.Point) (classes []Class) {
	own := len(zones)
	if own > len(palette) {
		own = len(palette) - 1
	}
	for _, class := range Clusters(zones[:own], position) {
		class.Label = "Zone " + strconv.Itoa(int(class.Lower))
		classes = append(classes, class)
	}
	if own < len(zones) {
		classes = append(classes, Class{float64(own + 1), float64(len(zones)), "Smaller zones", blueRed[4]})
	}
	return classes
}

// borders lists each cluster's neighbours: the other clusters nearest to
// any of a sample of its members. That needs no scale and no polygons.
func borders(clusters []Cluster, position func(row int) orb.Point) [][]int {
	samples := make([][]orb.Point, len(clusters))
	for g, cluster := range clusters {
		stride := len(cluster.Rows)*len(clusters)/borderSample + 1
		for i := 0; i < len(cluster.Rows); i += stride {
			samples[g] = append(samples[g], position(cluster.Rows[i]))
		}
	}
	neighbors := make([][]int, len(clusters))
	for g, sample := range samples {
		for _, point := range sample {
			for _, h := range nearestClusters(point, samples, g) {
				if !slices.Contains(neighbors[g], h) {
					neighbors[g] = append(neighbors[g], h)
					neighbors[h] = append(neighbors[h], g)
				}
			}
		}
	}
	return neighbors
}

// nearestClusters returns the other clusters nearest to a point of cluster own.
func nearestClusters(point orb.Point, samples [][]orb.Point, own int) []int {
	var others []int
	distances := slices.Repeat([]float64{math.Inf(1)}, len(samples))
	for h, sample := range samples {
		if h == own {
			continue
		}
		others = append(others, h)
		for _, other := range sample {
			distances[h] = min(distances[h], planar.DistanceSquared(point, other))
		}
	}
	slices.SortStableFunc(others, func(a, b int) int { return cmp.Compare(distances[a], distances[b]) })
	return others[:min(len(others), clustersAtCorner-1)]
}

// separate keeps the best of several colourings, since swaps alone can get stuck.
func separate(slots []int, neighbors [][]int) {
	likeness, start, least := likenessTable(), slices.Clone(slots), math.Inf(1)
	for shift := 0; shift < colorings && least > 0; shift++ {
		trial := slices.Concat(start[shift:], start[:shift])
		if cost := swapDown(trial, neighbors, likeness); cost < least {
			least = cost
			copy(slots, trial)
		}
	}
}

// swapDown swaps pairs of slots while that lessens the likeness of neighbours, and returns what is left of it.
func swapDown(slots []int, neighbors [][]int, likeness [][]float64) (total float64) {
	cost := func(g int) (sum float64) {
		if g < len(neighbors) {
			for _, h := range neighbors[g] {
				sum += likeness[slots[g]][slots[h]]
			}
		}
		return sum
	}
	for pass, improved := 0, true; improved && pass < maxSwapPasses; pass++ {
		improved = false
		for g := range neighbors {
			for h := g + 1; h < len(slots); h++ {
				before := cost(g) + cost(h)
				slots[g], slots[h] = slots[h], slots[g]
				if cost(g)+cost(h) < before {
					improved = true
				} else {
					slots[g], slots[h] = slots[h], slots[g]
				}
			}
		}
	}
	for g := range neighbors {
		total += cost(g)
	}
	return total
}

// likenessTable prices each pair of colours by how far it falls short of wantedContrast.
func likenessTable() [][]float64 {
	seen := make([]appearance, len(palette))
	for i, color := range palette {
		seen[i] = appearanceOf(color)
	}
	table := make([][]float64, len(palette))
	for i := range table {
		for j := range palette {
			shortfall := max(0, wantedContrast-seen[i].contrast(seen[j]))
			table[i] = append(table[i], shortfall*shortfall*shortfall)
		}
	}
	return table
}
