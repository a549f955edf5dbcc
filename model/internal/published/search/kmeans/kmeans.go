// Package kmeans gives the spatial partitions that searches start from.
package kmeans

import (
	"math"
	"math/rand/v2"
)

// Point is a position in a Euclidean space.
type Point = [3]float64

const (
	// maxRounds cuts short a run that still moves a few points, which is as good a start.
	maxRounds = 50
	// Starts compete on a few hundred run means, and the winner is refined on
	// at most fineRuns, so the cost hardly grows with the number of points.
	runsPerCluster = 16
	leastRuns      = 256
	fineRuns       = 4096
)

// Partition returns the best of several k-means runs, as a label for each
// point. Points that are close in the slice should be close in space, as they
// are along a Hilbert curve. A label can be unused when points coincide.
func Partition(points []Point, k, starts int, rng *rand.Rand) []int32 {
	labels := make([]int32, len(points))
	if k == 1 {
		return labels
	}
	fine := runMeans(points, max(fineRuns, k*runsPerCluster))
	coarse := runMeans(fine, max(leastRuns, k*runsPerCluster))
	var best []Point
	bestSpread := math.Inf(1)
	for range starts {
		centres := seed(coarse, k, rng)
		spread := lloyd(coarse, centres)
		if spread < bestSpread || best == nil {
			best, bestSpread = centres, spread
		}
	}
	lloyd(fine, best)
	assign(points, best, labels)
	return labels
}

// runMeans averages runs of consecutive points down to at most count.
func runMeans(points []Point, count int) []Point {
	if len(points) <= count {
		return points
	}
	means := make([]Point, count)
	for run := range means {
		members := points[run*len(points)/count : (run+1)*len(points)/count]
		for _, p := range members {
			for axis := range p {
				means[run][axis] += p[axis] / float64(len(members))
			}
		}
	}
	return means
}

// seed draws centres as k-means++ does (Arthur and Vassilvitskii, 2007).
func seed(points []Point, k int, rng *rand.Rand) []Point {
	centres := []Point{points[rng.IntN(len(points))]}
	nearest := make([]float64, len(points))
	for len(centres) < k {
		total := 0.0
		for i := range points {
			d := squared(&points[i], &centres[len(centres)-1])
			if len(centres) == 1 || d < nearest[i] {
				nearest[i] = d
			}
			total += nearest[i]
		}
		pick := 0
		for rest := total*rng.Float64() - nearest[0]; rest > 0 && pick+1 < len(points); rest -= nearest[pick] {
			pick++
		}
		centres = append(centres, points[pick])
	}
	return centres
}

// lloyd moves the centres until no point changes, and returns the sum of squares.
func lloyd(points, centres []Point) (spread float64) {
	labels := make([]int32, len(points))
	sums, counts := make([]Point, len(centres)), make([]float64, len(centres))
	for round := range maxRounds {
		var moved bool
		spread, moved = assign(points, centres, labels)
		if !moved && round > 0 {
			break
		}
		clear(sums)
		clear(counts)
		for i, g := range labels {
			p, sum := &points[i], &sums[g]
			sum[0], sum[1], sum[2] = sum[0]+p[0], sum[1]+p[1], sum[2]+p[2]
			counts[g]++
		}
		for g, count := range counts {
			if count > 0 {
				centres[g] = Point{sums[g][0] / count, sums[g][1] / count, sums[g][2] / count}
			}
		}
	}
	return spread
}

// assign labels each point by its nearest centre. A point within half the gap
// between its predecessor's centre and any other needs no further look.
func assign(points, centres []Point, labels []int32) (spread float64, moved bool) {
	safe := make([]float64, len(centres))
	for g := range centres {
		safe[g] = math.Inf(1)
		for h := range centres {
			d := squared(&centres[g], &centres[h]) / 4
			if h != g && d < safe[g] {
				safe[g] = d
			}
		}
	}
	best := 0
	for i := range points {
		p := &points[i]
		distance := squared(p, &centres[best])
		if distance >= safe[best] {
			for g := range centres {
				if d := squared(p, &centres[g]); d < distance {
					best, distance = g, d
				}
			}
		}
		moved = moved || labels[i] != int32(best)
		labels[i] = int32(best)
		spread += distance
	}
	return spread, moved
}

func squared(a, b *Point) float64 {
	x, y, z := a[0]-b[0], a[1]-b[1], a[2]-b[2]
	return x*x + y*y + z*z
}
