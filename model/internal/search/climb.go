package search

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/mincut"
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

	t       *Partition
	groups  []glm.Group // as of the last refit
	density []float64   // of each row in its cluster
	dirty   []bool      // clusters that changed since their last refit

	buffer     []int32
	strength   []float64 // φ times each row's total weight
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
		Problem: p, solver: p.Solver(tolerance),
		density: make([]float64, n), buffer: make([]int32, n), strength: make([]float64, n),
		node: slices.Repeat([]int32{unseen}, n),
	}
	for i := range n {
		_, weights := p.Graph.Row(i)
		c.strength[i] = p.Phi * floats.Sum(weights)
	}
	return c
}

// begin takes over a partition whose parameters do not fit its labels yet.
func (c *climber) begin(t *Partition) {
	c.t, c.dirty = t, slices.Repeat([]bool{true}, len(t.Params))
}

// resume continues from a copy of a fitted partition.
func (c *climber) resume(t *Partition) {
	c.t, c.dirty = c.Adopt(t), make([]bool, len(t.Params))
	for i, g := range t.Labels {
		c.density[i] = c.Sample.LogDensity(c.t.Params[g], int32(i))
	}
	c.groups = c.t.groupsIn(c.buffer)
}

// snapshot returns a copy of the current partition.
func (c *climber) snapshot() *Partition {
	t := *c.t
	t.Labels, t.Params, t.Origin = slices.Clone(t.Labels), slices.Clone(t.Params), slices.Clone(t.Origin)
	return &t
}

// climb works on the dirty clusters and leaves the partition fitted and appraised.
func (c *climber) climb(ctx context.Context, e effort) {
	t := c.t
	for t.Stop, t.Iterations = IterationLimit, 0; t.Iterations < e.rounds && ctx.Err() == nil; {
		t.Iterations++
		refitted := c.refit()
		gain := c.expandAll(refitted, e.reach)
		if e.enough == 0 && gain == 0 {
			gain = c.sweep()
		}
		if c.dissolveSmall(t, c.dirty) {
			continue
		}
		if gain == 0 {
			t.Stop = FixedPoint
		}
		if gain <= e.enough {
			break
		}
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
			for _, i := range group.Rows {
				c.density[i] = c.Sample.LogDensity(t.Params[g], i)
			}
		}
	}
	return refitted
}

// expandAll gives each cluster a turn at the rows whose choice may have changed.
func (c *climber) expandAll(refitted []bool, reach int) (gain float64) {
	if reach > 0 {
		c.findBorders(refitted)
	}
	for g := range c.t.Params {
		c.seen, c.candidates, c.offered = c.seen[:0], c.candidates[:0], c.offered[:0]
		if reach > 0 {
			c.gatherBand(int32(g), refitted, reach)
		} else {
			for i := range c.t.Labels {
				c.consider(int32(i), int32(g), refitted)
			}
		}
		gain += c.expand(int32(g))
		for _, i := range c.seen {
			c.node[i] = unseen
		}
	}
	return gain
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
				if h := labels[j]; h != int32(g) {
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
	if density := c.Sample.LogDensity(c.t.Params[g], i); density+c.strength[i] > c.density[i] {
		c.node[i] = int32(len(c.candidates))
		c.candidates, c.offered = append(c.candidates, i), append(c.offered, density)
	}
}

// expand moves the best subset of the candidates into cluster g.
func (c *climber) expand(g int32) (gain float64) {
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
	if gain = c.cut.Solve(); gain < leastGain {
		return 0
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
		if best := voter.best(row); best != own {
			density := c.Sample.LogDensity(c.t.Params[best], row)
			if rise := density + voter.votes[best] - c.density[i] - voter.votes[own]; rise > leastGain {
				c.t.Labels[i], c.density[i] = best, density
				c.dirty[own], c.dirty[best] = true, true
				gain += rise
			}
		}
	}
	return gain
}

// dissolveSmall hands the rows of clusters under the minimum size to the best
// of the others, smallest cluster first, and marks the clusters it touched.
func (p *Problem) dissolveSmall(t *Partition, touched []bool) (dissolved bool) {
	for {
		smallest, alive := -1, []int{}
		sizes := t.Sizes()
		for g, size := range sizes {
			if size > 0 {
				alive = append(alive, g)
			}
			if size > 0 && size < p.MinSize && (smallest < 0 || size < sizes[smallest]) {
				smallest = g
			}
		}
		if smallest < 0 || len(alive) == 1 {
			return dissolved
		}
		dissolved = true
		voter := p.Voter(t)
		for i, own := range t.Labels {
			if int(own) != smallest {
				continue
			}
			voter.count(int32(i))
			top := math.Inf(-1)
			for _, g := range alive {
				score := p.Sample.LogDensity(t.Params[g], int32(i)) + voter.votes[g]
				if g != smallest && (score > top || int(t.Labels[i]) == smallest) {
					t.Labels[i], top = int32(g), score
				}
			}
			if touched != nil {
				touched[t.Labels[i]] = true
			}
		}
	}
}
