package main

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
)

func average[T any](items []T, measure func(T) float64) (sum float64) {
	for _, item := range items {
		sum += measure(item)
	}
	return sum / float64(len(items))
}

func geometricMean(values []float64) float64 { return math.Exp(average(values, math.Log)) }

func rootMeanSquare(held []prediction) float64 {
	return math.Sqrt(average(held, func(p prediction) float64 { return (p.y - p.mean) * (p.y - p.mean) }))
}

// heldOutError is the peers' score: for counts the root of the mean Poisson deviance, and else the RMSE.
func heldOutError(family string, held []prediction) float64 {
	if family != "negbin" {
		return rootMeanSquare(held)
	}
	return math.Sqrt(average(held, func(p prediction) float64 {
		mean := max(p.mean, 1e-9)
		if p.y == 0 {
			return 2 * mean
		}
		return 2 * (p.y*math.Log(p.y/mean) - p.y + mean)
	}))
}

// covered is the share of responses within their intervals, or NaN if there are none.
func covered(held []prediction) float64 {
	return average(held, func(p prediction) float64 {
		if math.IsNaN(p.lower) {
			return math.NaN()
		}
		return indicator(p.lower <= p.y && p.y <= p.upper)
	})
}

// overlaps counts the rows in each pair of clusters of two partitions.
func overlaps(a, b []float64) map[[2]float64]float64 {
	counts := map[[2]float64]float64{}
	for row := range a {
		counts[[2]float64{a[row], b[row]}]++
	}
	return counts
}

// pairsTogether counts the pairs of rows that share a cluster in both partitions.
func pairsTogether(a, b []float64) (pairs float64) {
	for _, count := range overlaps(a, b) {
		pairs += count * (count - 1) / 2
	}
	return pairs
}

// randIndex is the share of pairs of rows on which two partitions agree, and that
// share adjusted for chance (Hubert and Arabie, 1985).
func randIndex(a, b []float64) (raw, adjusted float64) {
	both, inA, inB := pairsTogether(a, b), pairsTogether(a, a), pairsTogether(b, b)
	if both == inA && both == inB {
		return 1, 1
	}
	all := float64(len(a)) * float64(len(a)-1) / 2
	chance := inA * inB / all
	return 1 - (inA+inB-2*both)/all, (both - chance) / ((inA+inB)/2 - chance)
}

// matchClusters pairs found clusters with true ones, one to one, the largest overlaps first.
func matchClusters(found, truth []float64) map[float64]float64 {
	counts := overlaps(found, truth)
	pairs := slices.SortedFunc(maps.Keys(counts), func(p, q [2]float64) int {
		return cmp.Or(cmp.Compare(counts[q], counts[p]), slices.Compare(p[:], q[:]))
	})
	match, taken := map[float64]float64{}, map[float64]bool{}
	for _, pair := range pairs {
		if _, matched := match[pair[0]]; !matched && !taken[pair[1]] {
			match[pair[0]], taken[pair[1]] = pair[1], true
		}
	}
	return match
}

// slopeScores returns the two slopes' MSE, and the share of true slopes within 1.96 standard errors.
func (r result) slopeScores() (mse, coverage float64) {
	for _, k := range []string{"1", "2"} {
		truth, errors := r.numbers("true_b"+k), r.numbers("se_x"+k)
		for row, slope := range r.numbers("b_x" + k) {
			miss := slope - truth[row]
			mse += miss * miss
			coverage += indicator(math.Abs(miss) <= 1.96*errors[row])
		}
	}
	return mse / float64(2*r.Rows), coverage / float64(2*r.Rows)
}

// coefficientMSE is over the intercept and both slopes, at the rows with a response and at those without.
// A clustered model's local intercept includes the background, which the ensemble's holds already.
func (r result) coefficientMSE() (observed, unobserved float64) {
	intercept := slices.Clone(r.numbers("b_intercept"))
	if r.summary.Ensemble == nil {
		for row, level := range r.optional("background", 0) {
			intercept[row] += level
		}
	}
	var sums, counts [2]float64
	y := r.numbers("y")
	for k, estimates := range [][]float64{intercept, r.numbers("b_x1"), r.numbers("b_x2")} {
		for row, truth := range r.numbers(fmt.Sprint("true_b", k)) {
			side := int(indicator(math.IsNaN(y[row])))
			sums[side] += (estimates[row] - truth) * (estimates[row] - truth)
			counts[side]++
		}
	}
	return sums[0] / counts[0], sums[1] / counts[1]
}
