// Package levelset is a prior for maps whose regions may have any shape. A border is the zero contour of a smooth
// Gaussian field (Iglesias, Lu and Stuart, 2016), so a region can be long, hollow or in many pieces, and it costs by
// how much it winds rather than by its length. G clusters are the leaves of a binary tree of G − 1 borders, as in a
// hierarchical mixture of experts (Jordan and Jacobs, 1994). Nothing here is random.
package levelset

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// Map is some places' clusters, and the likelihood of their being in any other. Places that are close in number
// must be close in space.
type Map struct {
	Points []Point
	Labels []int32
	Links  [][]float64 // the length of the border between each two clusters
	// LogLik writes a place's log-likelihood in each cluster, up to a constant.
	LogLik func(place int, byCluster []float64)
}

// Posterior is the borders of a map, given its likelihoods.
type Posterior struct {
	Map
	// Cost is the labels' log-likelihood, less the log marginal likelihood with all borders integrated out.
	Cost float64

	length      int       // the places in a unit
	likelihoods []float64 // by unit and cluster, over the unit's highest
	nodes       []node    // the clusters, and then the borders with the root last
}

// node is a cluster or a border.
type node struct {
	box
	size     float64
	children [2]int
	*border
	slots []int32 // each unit's place among the border's, or −1 if it is too far off to be concerned
}

// Units returns the centres of the runs of neighbouring places that act as one, which bounds the work.
func Units(points []Point) (units []Point, length int) {
	length = (len(points) + tuning.MostUnits - 1) / tuning.MostUnits
	for run := range slices.Chunk(points, length) {
		var centre Point
		for _, p := range run {
			floats.AddScaled(centre[:], 1/float64(len(run)), p[:])
		}
		units = append(units, centre)
	}
	return units, length
}

// Fit finds the posterior of the borders near a map.
func Fit(ctx context.Context, m Map) (*Posterior, error) {
	count := len(m.Links)
	points, length := Units(m.Points)
	t := &Posterior{Map: m, length: length}
	logLiks, own := make([]float64, len(points)*count), make([]float64, count)
	t.likelihoods = slices.Repeat([]float64{tuning.Stray}, len(logLiks))
	for place, g := range m.Labels {
		m.LogLik(place, own)
		floats.Add(logLiks[place/t.length*count:][:count], own)
		t.likelihoods[place/t.length*count+int(g)]++
	}
	// The first sweep follows the labels alone.
	err := t.grow(points)
	if err == nil {
		_, err = t.sweep(ctx)
	}
	for unit := range slices.Chunk(logLiks, count) {
		floats.AddConst(-floats.Max(unit), unit)
	}
	for k, logLik := range logLiks {
		t.likelihoods[k] = math.Exp(logLik)
	}
	t.propagate(nil)
	for k := len(t.nodes) - 1; k >= count && err == nil; k-- {
		t.nodes[k].border, err = t.nodes[k].rescale()
		t.propagate(nil)
	}
	if err != nil {
		return nil, err
	}
	logMarginal, err := converge(tuning.SweepTolerance*float64(count-1), func() (float64, error) { return t.sweep(ctx) })
	// A unit that a border runs through is taken at its likelier side.
	t.Cost = -logMarginal
	for unit := range points {
		best := math.Inf(-1)
		for _, g := range m.Labels[unit*length : min((unit+1)*length, len(m.Labels))] {
			best = max(best, logLiks[unit*count+int(g)])
		}
		t.Cost += best
	}
	return t, err
}

// grow builds the tree from its leaves. The two parts that share the most border for their size are joined first.
func (t *Posterior) grow(points []Point) error {
	count := len(t.Links)
	t.nodes = make([]node, count, 2*count-1)
	for place, g := range t.Labels {
		leaf, at := &t.nodes[g], box{t.Points[place], t.Points[place]}
		if leaf.size == 0 {
			leaf.box = at
		}
		leaf.box, leaf.size = leaf.union(at), leaf.size+1
	}
	tops, links := make([]int, count), make([][]float64, count)
	for g := range tops {
		tops[g], links[g] = g, slices.Clone(t.Links[g])
	}
	for range count - 1 {
		keep, drop, best := 0, 0, -1.0
		for a, first := range tops {
			for b, second := range tops[:a] {
				if first < 0 || second < 0 {
					continue
				}
				if bond := links[a][b] / (t.nodes[first].size + t.nodes[second].size); bond > best {
					keep, drop, best = b, a, bond
				}
			}
		}
		if err := t.join(tops[keep], tops[drop], points); err != nil {
			return err
		}
		tops[keep], tops[drop] = len(t.nodes)-1, -1
		for g := range links {
			links[keep][g] += links[drop][g]
			links[g][keep] = links[keep][g]
		}
	}
	return nil
}

func (t *Posterior) join(a, b int, points []Point) error {
	n := node{box: t.nodes[a].union(t.nodes[b].box), size: t.nodes[a].size + t.nodes[b].size, children: [2]int{a, b}}
	var near []Point
	for u, p := range points {
		n.slots = append(n.slots, -1)
		if n.near(p, tuning.BorderMargin*n.width()) {
			n.slots[u], near = int32(len(near)), append(near, p)
		}
	}
	if near == nil {
		n.slots[0], near = 0, points[:1]
	}
	rung := len(tuning.BorderCells) / 2
	for tooFine(rung+1, len(near)) && rung > 0 {
		rung--
	}
	n.border = newBorder(near, make([]unit, len(near)), rung)
	t.nodes = append(t.nodes, n)
	return n.solve()
}

// sweep updates all borders at once, and returns the log marginal likelihood from before it.
func (t *Posterior) sweep(ctx context.Context) (logMarginal float64, err error) {
	logMarginal = t.propagate(nil)
	for _, n := range t.nodes[len(t.Links):] {
		logMarginal += n.occam
		if err := n.sweep(); err != nil {
			return 0, err
		}
	}
	return logMarginal, ctx.Err()
}

// propagate gives each border its units' likelihoods on either side, given the other borders, and returns the sum
// of the units' log predictive likelihoods. visit, unless nil, gets each unit's weights for the clusters.
func (t *Posterior) propagate(visit func(unit int, prior, shares []float64)) (sum float64) {
	count, root := len(t.Links), len(t.nodes)-1
	chances, below, reach := make([]float64, root+1), make([]float64, root+1), make([]float64, root+1)
	for u := range len(t.likelihoods) / count {
		copy(below, t.likelihoods[u*count:][:count])
		for k := count; k <= root; k++ {
			n := &t.nodes[k]
			chances[k] = t.nodes[n.children[1]].size / n.size
			if slot := n.slots[u]; slot >= 0 {
				chances[k] = n.units[slot].chance
			}
			below[k] = (1-chances[k])*below[n.children[0]] + chances[k]*below[n.children[1]]
		}
		sum += math.Log(below[root])
		t.descend(chances, reach)
		for k := count; k <= root; k++ {
			if n := &t.nodes[k]; n.slots[u] >= 0 {
				elsewhere := max(below[root]-reach[k]*below[k], 0)
				for side, child := range n.children {
					n.units[n.slots[u]].likelihood[side] = elsewhere + reach[k]*below[child]
				}
			}
		}
		if visit != nil {
			floats.Mul(below, reach)
			visit(u, reach[:count], below[:count])
		}
	}
	return sum
}

// descend turns the chances at the borders into the probability of reaching each node.
func (t *Posterior) descend(chances, reach []float64) {
	reach[len(reach)-1] = 1
	for k := len(reach) - 1; k >= len(t.Links); k-- {
		children := t.nodes[k].children
		reach[children[0]], reach[children[1]] = reach[k]*(1-chances[k]), reach[k]*chances[k]
	}
}

// Each visits the places in order. It gives their probabilities of each cluster from the borders alone, and weights
// that are proportional to the probabilities given the place's own likelihood too.
func (t *Posterior) Each(visit func(place int, prior, shares []float64)) {
	if t.length == 1 {
		t.propagate(visit)
		return
	}
	count := len(t.Links)
	chances, reach, shares := make([]float64, len(t.nodes)), make([]float64, len(t.nodes)), make([]float64, count)
	for place, p := range t.Points {
		for k := count; k < len(t.nodes); k++ {
			n := &t.nodes[k]
			s := n.basis.At(p)
			chances[k] = n.chance(n.field(&s))
		}
		t.descend(chances, reach)
		t.LogLik(place, shares)
		highest := floats.Max(shares)
		for g, logLik := range shares {
			shares[g] = reach[g] * math.Exp(logLik-highest)
		}
		visit(place, reach[:count], shares)
	}
}
