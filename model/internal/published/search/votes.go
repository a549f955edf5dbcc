package search

import (
	"math"

	"github.com/scrpipe/scrpipe/model/internal/glm"
)

// Voter weighs the clusters for one row at a time: log f(y | θ_g) + φ Σ_j w_ij 1[g = g_j].
// Each goroutine needs its own.
type Voter struct {
	*Problem
	labels   []int32
	params   []*glm.Params
	envelope *glm.Params
	votes    []float64
}

// Voter reads the labels as they stand at each call.
func (p *Problem) Voter(t *Partition) *Voter {
	return &Voter{p, t.Labels, t.Params, p.Sample.Envelope(t.Params), make([]float64, len(t.Params))}
}

func (v *Voter) count(row int32) {
	clear(v.votes)
	targets, weights := v.Graph.Row(int(row))
	for e, j := range targets {
		v.votes[v.labels[j]] += v.Phi * weights[e]
	}
}

// best returns the row's best cluster, the first of any that tie. Densities are
// taken only of clusters whose ceiling lets them win.
func (v *Voter) best(row int32) int32 {
	own := v.labels[row]
	var agreeing, others float64
	targets, weights := v.Graph.Row(int(row))
	for e, j := range targets {
		if v.labels[j] == own {
			agreeing += weights[e]
		} else {
			others += weights[e]
		}
	}
	top := v.Sample.LogDensity(v.params[own], row) + v.Phi*agreeing
	if top > v.Sample.Ceiling(v.envelope, row)+v.Phi*others {
		return own
	}
	return v.challenge(row, own, top)
}

// challenge returns the best cluster, given that the row's own scores top.
func (v *Voter) challenge(row, own int32, top float64) int32 {
	v.count(row)
	best := own
	for g, params := range v.params {
		if int32(g) == own || v.Sample.Ceiling(params, row)+v.votes[g] < top {
			continue
		}
		score := v.Sample.LogDensity(params, row) + v.votes[g]
		if score > top || score == top && int32(g) < best {
			best, top = int32(g), score
		}
	}
	return best
}

// Mix fills in the row's mixing weights, and returns the cluster with the largest.
func (v *Voter) Mix(row int32, mixing []float64) int32 {
	v.count(row)
	for g, params := range v.params {
		mixing[g] = v.Sample.LogDensity(params, row) + v.votes[g]
	}
	return Softmax(mixing, v.Delta)
}

// negligible is the log of a mixing weight that is written as 0: beside the
// largest weight it is lost to rounding.
const negligible = -37

// Softmax turns scores into weights proportional to exp(sharpness·score), and
// returns the first of the largest.
func Softmax(scores []float64, sharpness float64) int32 {
	best := 0
	for g, score := range scores {
		if score > scores[best] {
			best = g
		}
	}
	top, total := scores[best], 0.0
	for g, score := range scores {
		scores[g] = 0
		gap := sharpness * (score - top)
		if gap > negligible {
			scores[g] = math.Exp(gap)
			total += scores[g]
		}
	}
	for g := range scores {
		scores[g] /= total
	}
	return int32(best)
}
