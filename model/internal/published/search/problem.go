// Package search maximises the objective of spatially clustered regression,
//
//	Q = Σ_i log f(y_i | θ_{g_i}) + φ Σ_{i<j} w_ij 1[g_i = g_j],
//
// either by the published iteration or by a thorough, monotone search.
package search

import (
	"math/rand/v2"
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/published/search/kmeans"
	"github.com/scrpipe/scrpipe/neighbor"
)

// Problem is what a search works on. It is safe to read in parallel. Rows that
// are close in number should be close in space.
type Problem struct {
	Sample *glm.Sample
	Space  *neighbor.Space
	Points []kmeans.Point
	// Graph gives the neighbours' votes: as directed when Published is set, else symmetric.
	Graph  *neighbor.Graph
	Global *glm.Params // the fit with one cluster
	Prior  glm.Prior

	Published     bool // update all labels at once, as the paper does
	Phi, Delta    float64
	Tolerance     float64
	MaxIterations int
	MinSize       int     // of a cluster in the thorough search
	Price         float64 // in units of Q, of one parameter, when the search may drop clusters
	Seed          uint64
	// Effort multiplies the thorough search's starts, patience and moves. 0 counts as 1.
	Effort float64
	// Bounds hold in every partition that the thorough search, Settle or Fuzzy returns.
	Bounds Bounds

	coarse bool // a thinned copy, whose result is only a start
}

// Stop says why an iteration ended.
type Stop uint8

// The reasons to stop.
const (
	FixedPoint Stop = iota
	Cycle
	IterationLimit
)

// Partition is a labelling with its clusters' parameters. No cluster is empty.
type Partition struct {
	Labels []int32
	Params []*glm.Params
	Origin []int32 // the starting label that each cluster descends from

	LogLik    float64
	Objective float64 // Q, less any penalty
	Merit     float64 // the objective, less the price of the clusters

	Stop       Stop       // of the labels
	Smoothing  glm.Status // of the last choice of smoothness
	Iterations int
}

// Status is the worst ending among the regressions behind the partition.
func (t *Partition) Status() glm.Status { return max(t.Smoothing, glm.Worst(t.Params)) }

// Converged reports whether the labels and all regressions came to rest.
func (t *Partition) Converged() bool { return t.Stop == FixedPoint && t.Status() == glm.Converged }

// Random returns the stream of random numbers of one purpose and index.
func Random(seed uint64, purpose string, index int) *rand.Rand {
	stream := uint64(index)
	for _, letter := range []byte(purpose) {
		stream = scramble(stream) + uint64(letter)
	}
	return rand.New(rand.NewPCG(scramble(seed), scramble(stream)))
}

// scramble is the output function of SplitMix64.
func scramble(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Solver returns a new solver for the problem's sample and prior.
func (p *Problem) Solver(tolerance float64) *glm.Solver {
	solver := glm.NewSolver(p.Sample)
	solver.Prior, solver.Tolerance = p.Prior, tolerance
	return solver
}

// FromLabels starts a partition of k clusters, each with the global parameters.
func (p *Problem) FromLabels(labels []int32, k int) *Partition {
	start := &Partition{Labels: labels, Params: slices.Repeat([]*glm.Params{p.Global}, k)}
	for g := range k {
		start.Origin = append(start.Origin, int32(g))
	}
	return start
}

// FromKMeans starts a partition from the best of several k-means runs.
func (p *Problem) FromKMeans(k, starts int, rng *rand.Rand) *Partition {
	return p.FromLabels(kmeans.Partition(p.Points, k, starts, rng), k)
}

// Adopt copies a partition, which may come from storage, for work on this problem.
func (p *Problem) Adopt(from *Partition) *Partition {
	return &Partition{
		Labels: slices.Clone(from.Labels), Params: p.Sample.BindAll(from.Params), Origin: slices.Clone(from.Origin),
		Smoothing: from.Smoothing,
	}
}

// Sizes counts each cluster's rows.
func (t *Partition) Sizes() []int {
	sizes := make([]int, len(t.Params))
	for from := 0; from < len(t.Labels); {
		to := runEnd(t.Labels, from)
		sizes[t.Labels[from]] += to - from
		from = to
	}
	return sizes
}

// runEnd is where a run of equal labels ends. Runs along the Hilbert curve are long, and
// counting by them spares each row the wait for the last one's count to be stored.
func runEnd(labels []int32, from int) int {
	to := from + 1
	for to < len(labels) && labels[to] == labels[from] {
		to++
	}
	return to
}

// Groups lists each cluster's rows.
func (t *Partition) Groups() []glm.Group {
	return t.groupsIn(make([]int32, len(t.Labels)))
}

func (t *Partition) groupsIn(buffer []int32) []glm.Group {
	groups := make([]glm.Group, len(t.Params))
	next := t.Sizes()
	at := 0
	for g, size := range next {
		groups[g] = glm.Group{Rows: buffer[at : at+size], Params: t.Params[g]}
		next[g] = at
		at += size
	}
	for from := 0; from < len(t.Labels); {
		g, to := t.Labels[from], runEnd(t.Labels, from)
		rows := buffer[next[g]:][:to-from]
		for k := range rows {
			rows[k] = int32(from + k)
		}
		next[g], from = next[g]+len(rows), to
	}
	return groups
}

// dropEmpty removes clusters with no rows, and returns the old index of each that stays.
func (t *Partition) dropEmpty() (kept []int) {
	renumbered := make([]int32, len(t.Params))
	for g, size := range t.Sizes() {
		if size > 0 {
			renumbered[g] = int32(len(kept))
			kept = append(kept, g)
		}
	}
	if len(kept) < len(t.Params) {
		for i, g := range t.Labels {
			t.Labels[i] = renumbered[g]
		}
		t.Params, t.Origin = glm.Pick(t.Params, kept), glm.Pick(t.Origin, kept)
	}
	return kept
}

// Dimension is the effective number of parameters.
func (p *Problem) Dimension(t *Partition) float64 {
	dimension := float64(p.Sample.Columns - p.Sample.Own)
	for _, params := range t.Params {
		dimension += params.Dimension
	}
	return dimension
}

// Evaluate sets the partition's log-likelihood, objective and merit.
func (p *Problem) Evaluate(t *Partition) {
	logLik := 0.0
	for i, g := range t.Labels {
		logLik += p.Sample.LogDensity(t.Params[g], int32(i))
	}
	p.appraise(t, logLik, p.Solver(glm.Exact))
}

// appraise sets, for clusters of n_g rows and d_g effective parameters,
//
//	merit = Q − penalty − price Σ_g d_g n_g / (n_g − d_g − 1)
func (p *Problem) appraise(t *Partition, logLik float64, solver *glm.Solver) {
	agreement := 0.0
	for i, g := range t.Labels {
		targets, weights := p.Graph.Row(i)
		for e, j := range targets {
			if t.Labels[j] == g {
				agreement += weights[e]
			}
		}
	}
	t.LogLik = logLik
	t.Objective = logLik + p.Phi*agreement/2 - solver.Cost(t.Params)
	t.Merit = t.Objective
	for g, size := range t.Sizes() {
		// As in AICc (Hurvich and Tsai, 1989), parameters cost more where few rows check them.
		dimension := t.Params[g].Dimension
		t.Merit -= p.Price * dimension * float64(size) / max(float64(size)-dimension-1, 1)
	}
}
