package search

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/glm"
)

// split gives some rows a new cluster, and reports whether it found enough.
func (c *climber) split(rng *rand.Rand) bool {
	seed := int32(rng.IntN(len(c.t.Labels)))
	parent := c.t.Labels[seed]
	var rows []int32
	// Half of the proposals are discs, which alone can cross borders and find a small cluster.
	switch rng.IntN(4) {
	case 0, 1:
		rows = c.ball(seed, rng)
	case 2:
		rows = c.halfPlane(c.groups[parent].Rows, rng)
	default:
		rows = c.misfits(parent, rng)
	}
	if len(rows) < c.MinSize {
		return false
	}
	t, born := c.t, int32(len(c.t.Params))
	t.Params, t.Origin, c.dirty = append(t.Params, t.Params[parent]), append(t.Origin, born), append(c.dirty, true)
	for _, i := range rows {
		c.dirty[t.Labels[i]] = true
		t.Labels[i] = born
	}
	return true
}

// ball returns the rows nearest to seed in the graph; sizes are even on a log scale.
func (c *climber) ball(seed int32, rng *rand.Rand) []int32 {
	const margin = 1.5 // the first climb trims the disc, which must stay above the least size
	least := margin * float64(c.MinSize)
	most := max(least, float64(len(c.t.Labels))/float64(len(c.t.Params)+1))
	size := int(least * math.Pow(most/least, rng.Float64()))
	rows := []int32{seed}
	c.node[seed] = hopeless
	for at := 0; at < len(rows) && len(rows) < size; at++ {
		targets, _ := c.Graph.Row(int(rows[at]))
		for _, j := range targets {
			if c.node[j] == unseen {
				c.node[j] = hopeless
				rows = append(rows, j)
			}
		}
	}
	for _, i := range rows {
		c.node[i] = unseen
	}
	return rows
}

// halfPlane returns the members that are nearer to one random member than to another.
func (c *climber) halfPlane(members []int32, rng *rand.Rand) (rows []int32) {
	a, b := c.Points[members[rng.IntN(len(members))]], c.Points[members[rng.IntN(len(members))]]
	for _, i := range members {
		side := 0.0
		for axis, x := range c.Points[i] {
			side += (x - (a[axis]+b[axis])/2) * (a[axis] - b[axis])
		}
		if side > 0 {
			rows = append(rows, i)
		}
	}
	return rows
}

// misfits returns the members around which the cluster would gain most from a
// change in one coefficient. They may lie in several patches.
func (c *climber) misfits(g int32, rng *rand.Rand) []int32 {
	const (
		nudge = 0.1 // of a large change in the linear predictor, so that the gain is nearly the score
		// Each pass averages the gains over neighbours, so their number sets the size of a patch.
		fewestPasses, passChoices = 3, 10
		// The threshold is a percentile from the 50th to the 95th, judged from a sample of members.
		percentiles, lowestPercentile, percentileChoices = 101, 50, 46
	)
	members, params := c.groups[g].Rows, c.t.Params[g]
	// The intercept is picked more than half of the time, as levels differ more often than slopes.
	column := rng.IntN(2) * rng.IntN(c.Sample.Slopes+1)
	nudged := *params
	nudged.Beta = slices.Clone(params.Beta)
	nudged.Beta[column] += math.Copysign(nudge, rng.Float64()-0.5) / math.Sqrt(c.Sample.UnitPrecision(params))

	gain, smoothed := make([]float64, len(c.density)), make([]float64, len(c.density))
	for _, i := range members {
		gain[i] = c.Sample.LogDensity(&nudged, i) - c.density[i]
	}
	for range fewestPasses + rng.IntN(passChoices) {
		for _, i := range members {
			targets, _ := c.Graph.Row(int(i))
			sum := gain[i]
			for _, j := range targets {
				sum += gain[j]
			}
			smoothed[i] = sum / float64(len(targets)+1)
		}
		gain, smoothed = smoothed, gain
	}
	probes := make([]float64, percentiles)
	for k := range probes {
		probes[k] = gain[members[rng.IntN(len(members))]]
	}
	slices.Sort(probes)
	threshold := probes[lowestPercentile+rng.IntN(percentileChoices)]
	return slices.DeleteFunc(slices.Clone(members), func(i int32) bool { return gain[i] <= threshold })
}

// merger is a pair of clusters, with the rise in Q that joining them promises.
type merger struct {
	from, into int32
	promise    float64
}

// merge joins the pair of clusters of the given rank, 0 being the most promising,
// and reports whether there was a pair.
func (c *climber) merge(rank int) bool {
	pairs := c.mergers()
	if len(pairs) > 0 {
		c.join(pairs[min(rank, len(pairs)-1)])
	}
	return len(pairs) > 0
}

func (c *climber) join(pair merger) {
	for _, i := range c.groups[pair.from].Rows {
		c.t.Labels[i] = pair.into
	}
	c.dirty[pair.into] = true
}

// mergers ranks the pairs that may join. If L_a is what cluster a loses under b's parameters, and L_b the reverse,
//
//	promise = φ Σ_{i∈a, j∈b} w_ij − 1 / (1/L_a + 1/L_b)
func (c *climber) mergers() (pairs []merger) {
	k := len(c.groups)
	bonds, touching := make([]float64, k*k), make([]bool, k*k)
	for i, g := range c.t.Labels {
		targets, weights := c.Graph.Row(i)
		for e, j := range targets {
			if h := c.t.Labels[j]; h != g {
				bonds[int(g)*k+int(h)] += c.Phi * weights[e]
				touching[int(g)*k+int(h)] = true
			}
		}
	}
	for a := range k {
		for b := range a {
			if c.Bounds.Contiguous && !touching[a*k+b] {
				continue
			}
			lossA, lossB := c.loss(c.groups[a], c.t.Params[b]), c.loss(c.groups[b], c.t.Params[a])
			// For quadratic likelihoods of one shape, a joint fit loses exactly this.
			pair := merger{int32(a), int32(b), bonds[a*k+b] - 1/(1/lossA+1/lossB)}
			if lossB < lossA {
				pair.from, pair.into = pair.into, pair.from
			}
			pairs = append(pairs, pair)
		}
	}
	slices.SortStableFunc(pairs, func(a, b merger) int { return cmp.Compare(b.promise, a.promise) })
	return pairs
}

// loss estimates, from evenly spaced rows, what a group loses under other parameters.
func (c *climber) loss(group glm.Group, other *glm.Params) float64 {
	const probes = 400 // enough to rank pairs, at a cost that does not grow with the rows
	stride := 1 + len(group.Rows)/probes
	total := 0.0
	for at := 0; at < len(group.Rows); at += stride {
		total += c.density[group.Rows[at]] - c.Sample.LogDensity(other, group.Rows[at])
	}
	return max(total*float64(stride), leastGain)
}
