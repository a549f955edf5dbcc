package search

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/published/search/mincut"
)

// effort says how far a climb goes.
type effort struct {
	reach  int     // how many steps beyond its border a cluster may expand at once; 0 is anywhere
	rounds int     // of refitting and expanding
	enough float64 // a round that gains less is the last
}

// leastGain keeps rounding error from moving labels to and fro.
const leastGain = 1e-7

// climber raises Q by turns: it refits the clusters that changed, then lets each
// cluster take the best set of rows it can (an expansion move of Boykov, Veksler
// and Zabih, 2001). Neither step can lower Q.
type climber struct {
	*Problem
	solver *glm.Solver
	keeper *keeper // nil unless the problem has bounds

	t       *Partition
	groups  []glm.Group // as of the last refit
	density []float64   // of each row in its cluster
	dirty   []bool      // clusters that changed since their last refit

	buffer     []int32
	strength   []float64 // φ times each row's total weight; kept only where every row is tried often
	cut        mincut.Graph
	node       []int32 // each row's node in the cut, or unseen or hopeless
	seen       []int32
	candidates []int32
	offered    []float64 // each candidate's density in the expanding cluster
	borders    [][]int32
}

const (
	unseen   = -1
	hopeless = -2
)

func (p *Problem) newClimber(tolerance float64) *climber {
	n := p.Sample.Len()
	c := &climber{
		Problem: p, solver: p.Solver(tolerance), keeper: p.newKeeper(),
		density: make([]float64, n), buffer: make([]int32, n),
		node: slices.Repeat([]int32{unseen}, n),
	}
	if n <= farRows {
		strength := make([]float64, n)
		for i := range strength {
			strength[i] = c.strengthOf(int32(i))
		}
		c.strength = strength
	}
	return c
}

func (c *climber) strengthOf(i int32) float64 {
	if c.strength != nil {
		return c.strength[i]
	}
	_, weights := c.Graph.Row(int(i))
	return c.Phi * floats.Sum(weights)
}

// begin takes over a partition whose parameters do not fit its labels yet.
func (c *climber) begin(t *Partition) {
	c.t, c.dirty = t, slices.Repeat([]bool{true}, len(t.Params))
}

// resume continues from a copy of a fitted partition.
func (c *climber) resume(t *Partition) {
	c.t, c.dirty = c.Adopt(t), make([]bool, len(t.Params))
	c.groups = c.t.groupsIn(c.buffer)
	for g, group := range c.groups {
		c.solver.LogDensities(c.density, c.t.Params[g], group.Rows)
	}
}

// snapshot returns a copy of the current partition.
func (c *climber) snapshot() *Partition {
	t := *c.t
	t.Labels, t.Params, t.Origin = slices.Clone(t.Labels), slices.Clone(t.Params), slices.Clone(t.Origin)
	return &t
}

// climb works on the dirty clusters and leaves the partition fitted and appraised, unless ctx ends.
func (c *climber) climb(ctx context.Context, e effort) {
	t := c.t
	if c.keeper != nil {
		c.dirty = c.keeper.admit(t, c.dirty, e.enough > 0)
	}
	t.Stop, t.Iterations = IterationLimit, 0
	for t.Iterations < e.rounds && ctx.Err() == nil {
		t.Iterations++
		refitted := c.refit()
		c.keeper.follow(t)
		gain := c.expandAll(ctx, refitted, e.reach)
		if e.enough == 0 && gain == 0 {
			gain = c.sweep()
		}
		if c.dissolveSmall(t, c.keeper, c.dirty) {
			continue
		}
		if gain == 0 {
			t.Stop = FixedPoint
		}
		if gain <= e.enough {
			break
		}
	}
	if ctx.Err() != nil {
		return
	}
	c.refit()
	c.appraise(t, floats.Sum(c.density), c.solver)
}

// refit fits the dirty clusters, and returns which ones have new parameters.
func (c *climber) refit() (refitted []bool) {
	t := c.t
	refitted = glm.Pick(c.dirty, t.dropEmpty())
	c.dirty = make([]bool, len(t.Params))
	if !slices.Contains(refitted, true) {
		return refitted
	}
	c.groups = t.groupsIn(c.buffer)
	if c.solver.Coupled() {
		t.Params = c.solver.Fit(c.groups...)
	}
	for g, group := range c.groups {
		if c.solver.Coupled() {
			refitted[g] = true
		} else if refitted[g] {
			t.Params[g] = c.solver.FitOwn(group)
		}
		if refitted[g] {
			c.solver.LogDensities(c.density, t.Params[g], group.Rows)
		}
	}
	return refitted
}

// expandAll gives each cluster a turn at the rows whose choice may have changed.
func (c *climber) expandAll(ctx context.Context, refitted []bool, reach int) (gain float64) {
	if reach > 0 {
		c.findBorders(refitted)
	}
	for g := 0; g < len(c.t.Params) && ctx.Err() == nil; g++ {
		if reach > 0 {
			c.gatherBand(int32(g), refitted, reach)
		} else {
			for i := range c.t.Labels {
				c.consider(int32(i), int32(g), refitted)
			}
		}
		gain += c.expand(int32(g))
		c.forgetCandidates()
	}
	return gain
}

func (c *climber) forgetCandidates() {
	for _, i := range c.seen {
		c.node[i] = unseen
	}
	c.seen, c.candidates, c.offered = c.seen[:0], c.candidates[:0], c.offered[:0]
}

// findBorders lists for each cluster the outside rows that touch it.
func (c *climber) findBorders(refitted []bool) {
	for len(c.borders) < len(refitted) {
		c.borders = append(c.borders, nil)
	}
	for g := range c.borders {
		c.borders[g] = c.borders[g][:0]
	}
	labels := c.t.Labels
	for g, group := range c.groups {
		if !refitted[g] {
			continue
		}
		for _, i := range group.Rows {
			targets, _ := c.Graph.Row(int(i))
			for _, j := range targets {
				h := labels[j]
				if h != int32(g) {
					c.borders[g] = append(c.borders[g], j)
					if !refitted[h] {
						c.borders[h] = append(c.borders[h], i)
					}
				}
			}
		}
	}
}

func (c *climber) gatherBand(g int32, refitted []bool, reach int) {
	for _, i := range c.borders[g] {
		c.consider(i, g, refitted)
	}
	for done := 0; reach > 1; reach-- {
		ring := c.candidates[done:]
		done = len(c.candidates)
		for _, i := range ring {
			targets, _ := c.Graph.Row(int(i))
			for _, j := range targets {
				if c.node[j] == unseen {
					c.consider(j, g, refitted)
				}
			}
		}
	}
}

// consider makes row i a candidate for cluster g, unless all its neighbours'
// votes could not make up for its loss in density.
func (c *climber) consider(i, g int32, refitted []bool) {
	own := c.t.Labels[i]
	if own == g || c.node[i] != unseen || !refitted[g] && !refitted[own] {
		return
	}
	c.seen = append(c.seen, i)
	c.node[i] = hopeless
	density := c.Sample.LogDensity(c.t.Params[g], i)
	if density+c.strengthOf(i) > c.density[i] {
		c.node[i] = int32(len(c.candidates))
		c.candidates, c.offered = append(c.candidates, i), append(c.offered, density)
	}
}

// bestSubset leaves in the cut the best subset S of the candidates for cluster g, and returns its rise in Q:
//
//	Σ_{i∈S} worth_i − Σ_{i∈S, j∉S} cost_ij
//
// with costs that are never negative, so a minimum cut finds S (Kolmogorov and Zabih, 2004).
func (c *climber) bestSubset(g int32) float64 {
	labels := c.t.Labels
	c.cut.Reset(len(c.candidates))
	for at, i := range c.candidates {
		own, worth := labels[i], c.offered[at]-c.density[i]
		targets, weights := c.Graph.Row(int(i))
		for e, j := range targets {
			bond := c.Phi * weights[e]
			switch other := c.node[j]; {
			case other >= 0:
				if labels[j] != own {
					// The pair gains the bond only if both move.
					bond /= 2
					worth += bond
				}
				if other > int32(at) {
					c.cut.Connect(int32(at), other, bond)
				}
			case labels[j] == g:
				worth += bond
			case labels[j] == own:
				worth -= bond
			}
		}
		c.cut.AddGain(int32(at), worth)
	}
	return c.cut.Solve()
}

// expand moves the best subset of the candidates into cluster g.
func (c *climber) expand(g int32) float64 {
	labels, gain := c.t.Labels, c.bestSubset(g)
	if gain < leastGain {
		return 0
	}
	if c.keeper != nil {
		return c.expandWithinBounds(g)
	}
	for at, i := range c.candidates {
		if c.cut.Chosen(int32(at)) {
			c.dirty[labels[i]], c.dirty[g] = true, true
			labels[i], c.density[i] = g, c.offered[at]
		}
	}
	return gain
}

// sweep moves single rows to their best cluster, wherever that lies.
func (c *climber) sweep() (gain float64) {
	voter := c.Voter(c.t)
	for i, own := range c.t.Labels {
		row := int32(i)
		best := voter.best(row)
		if best == own {
			continue
		}
		if c.keeper != nil {
			gain += c.offerRow(row)
			continue
		}
		density := c.Sample.LogDensity(c.t.Params[best], row)
		rise := density + voter.votes[best] - c.density[i] - voter.votes[own]
		if rise > leastGain {
			c.t.Labels[i], c.density[i] = best, density
			c.dirty[own], c.dirty[best] = true, true
			gain += rise
		}
	}
	return gain
}
