package theme

import (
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
)

// Cluster is what colouring needs to know of a cluster.
type Cluster struct {
	Number int
	Rows   []int
}

// Clusters gives each cluster a class. Up to nine take the colour of their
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

// borders lists each cluster's neighbours: the two other clusters nearest to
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
			for _, h := range nearestTwo(point, samples, g) {
				if h != g && !slices.Contains(neighbors[g], h) {
					neighbors[g] = append(neighbors[g], h)
					neighbors[h] = append(neighbors[h], g)
				}
			}
		}
	}
	return neighbors
}

// nearestTwo returns the two clusters nearest to a point of cluster own, or own where there are fewer.
func nearestTwo(point orb.Point, samples [][]orb.Point, own int) [2]int {
	nearest, distances := [2]int{own, own}, [2]float64{math.Inf(1), math.Inf(1)}
	for h, sample := range samples {
		if h == own {
			continue
		}
		distance := math.Inf(1)
		for _, other := range sample {
			if d := planar.DistanceSquared(point, other); d < distance {
				distance = d
			}
		}
		if distance < distances[0] {
			nearest, distances = [2]int{h, nearest[0]}, [2]float64{distance, distances[0]}
		} else if distance < distances[1] {
			nearest[1], distances[1] = h, distance
		}
	}
	return nearest
}

// separate swaps pairs of slots while that lessens the likeness of neighbours.
func separate(slots []int, neighbors [][]int) {
	likeness := likenessTable()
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
