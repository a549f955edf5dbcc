// Package mincut finds the best subset of nodes when each node brings a gain or
// a loss and each edge that leaves the subset has a cost.
//
// It is the maximum-flow algorithm of Boykov and Kolmogorov (2004), growing only
// the source's tree: in label problems sinks are everywhere, so a second tree
// would add work and shorten few paths.
package mincut

const (
	none   = -1 // no edge; as a parent, a node outside the tree
	root   = -2
	orphan = -3
)

type node struct {
	excess       float64 // positive at sources, negative at sinks
	first        int32
	resume       int32 // the edge at which the last search for a parent broke off, or none
	parent       int32 // the edge that leads to the parent
	stamp, depth int32 // when depth was last known to be right
	queued       bool
}

type edge struct {
	capacity float64
	to, next int32
}

// Graph is a reusable problem. Edge e^1 is the reverse of edge e.
type Graph struct {
	nodes           []node
	edges           []edge
	active, orphans []int32
	clock           int32
}

// Reset empties the graph and gives it n nodes.
func (g *Graph) Reset(n int) {
	g.nodes, g.edges, g.active, g.clock = g.nodes[:0], g.edges[:0], g.active[:0], 0
	for range n {
		g.nodes = append(g.nodes, node{first: none, resume: none, parent: none})
	}
}

// AddGain adds to what choosing node i is worth.
func (g *Graph) AddGain(i int32, gain float64) { g.nodes[i].excess += gain }

// Connect charges cost when exactly one of i and j is chosen.
func (g *Graph) Connect(i, j int32, cost float64) {
	e := int32(len(g.edges))
	g.edges = append(g.edges, edge{cost, j, g.nodes[i].first}, edge{cost, i, g.nodes[j].first})
	g.nodes[i].first, g.nodes[j].first = e, e+1
}

// Chosen reports, after Solve, whether node i is in the smallest best subset.
func (g *Graph) Chosen(i int32) bool { return g.nodes[i].parent != none }

// Solve finds the best subset and returns its worth.
func (g *Graph) Solve() (worth float64) {
	for i := range g.nodes {
		g.drainToNeighbours(&g.nodes[i])
	}
	for i := range g.nodes {
		if n := &g.nodes[i]; n.excess > 0 {
			n.parent = root
			g.activate(int32(i))
		}
	}
	// The queue grows as it is worked off.
	for at := 0; at != len(g.active); at++ {
		i := g.active[at]
		g.nodes[i].queued = false
		g.grow(i)
	}
	for i := range g.nodes {
		worth += max(g.nodes[i].excess, 0)
	}
	return worth
}

// drainToNeighbours settles most sources without building a tree.
func (g *Graph) drainToNeighbours(n *node) {
	for e := n.first; e != none && n.excess > 0; e = g.edges[e].next {
		if sink := &g.nodes[g.edges[e].to]; sink.excess < 0 {
			flow := least(least(n.excess, -sink.excess), g.edges[e].capacity)
			n.excess -= flow
			sink.excess += flow
			g.push(e, flow)
		}
	}
}

// least is min without the cost of handling NaN.
func least(a, b float64) float64 {
	if a < b {
		return a
	}
	return b
}

func (g *Graph) push(e int32, flow float64) {
	g.edges[e].capacity -= flow
	g.edges[e^1].capacity += flow
}

func (g *Graph) activate(i int32) {
	if !g.nodes[i].queued {
		g.nodes[i].queued = true
		g.active = append(g.active, i)
	}
}

func (g *Graph) grow(i int32) {
	n := &g.nodes[i]
	for e := n.first; e != none && n.parent != none; {
		next := &g.nodes[g.edges[e].to]
		if next.parent == none && g.edges[e].capacity > 0 {
			if next.excess < 0 {
				g.augment(i, e)
				continue
			}
			next.parent, next.stamp, next.depth = e^1, n.stamp, n.depth+1
			g.activate(g.edges[e].to)
		}
		e = g.edges[e].next
	}
}

// augment sends flow from the root of i through edge last into a sink.
func (g *Graph) augment(i, last int32) {
	sink := &g.nodes[g.edges[last].to]
	flow := least(-sink.excess, g.edges[last].capacity)
	top := i
	for e := g.nodes[top].parent; e != root; e = g.nodes[top].parent {
		flow = least(flow, g.edges[e^1].capacity)
		top = g.edges[e].to
	}
	flow = least(flow, g.nodes[top].excess)

	sink.excess += flow
	g.push(last, flow)
	g.orphans = g.orphans[:0]
	for i != top {
		e := g.nodes[i].parent
		g.push(e^1, flow)
		if g.edges[e^1].capacity <= 0 {
			g.abandon(i)
		}
		i = g.edges[e].to
	}
	g.nodes[top].excess -= flow
	if g.nodes[top].excess <= 0 {
		g.abandon(top)
	}
	g.clock++
	for at := 0; at != len(g.orphans); at++ {
		g.adopt(g.orphans[at])
	}
}

func (g *Graph) abandon(i int32) {
	g.nodes[i].parent = orphan
	g.orphans = append(g.orphans, i)
}

// adopt gives an orphan the parent nearest to a root, or frees it and orphans its children.
func (g *Graph) adopt(i int32) {
	n := &g.nodes[i]
	best, bestDepth := g.findParent(n)
	n.parent = best
	if best != none {
		n.stamp, n.depth = g.clock, bestDepth+1
		return
	}
	for e := n.first; e != none; e = g.edges[e].next {
		j := g.edges[e].to
		if parent := g.nodes[j].parent; parent != none {
			if g.edges[e^1].capacity > 0 {
				g.activate(j)
			}
			if parent == e^1 {
				g.abandon(j)
			}
		}
	}
}

// findParent returns the edge to the neighbour nearest to a root, or none. A node that touches most others
// is orphaned by nearly every path, so it takes the best of a few and next time goes on from there.
func (g *Graph) findParent(n *node) (best, bestDepth int32) {
	const enough = 32 // edges; more than an ordinary node has
	start := n.first
	if n.resume != none {
		start = n.resume
	}
	best = none
	for e, seen := start, 1; e != none; seen++ {
		if g.edges[e^1].capacity > 0 {
			depth, rooted := g.depth(g.edges[e].to)
			if rooted && (best == none || depth < bestDepth) {
				best, bestDepth = e, depth
			}
		}
		e = g.edges[e].next
		if e == none {
			e = n.first
		}
		if e == start {
			break
		}
		if seen >= enough && best != none {
			n.resume = e
			break
		}
	}
	return best, bestDepth
}

// depth counts the edges from i up to a root, and remembers the path.
func (g *Graph) depth(i int32) (depth int32, rooted bool) {
	top := i
	for n := &g.nodes[top]; ; n = &g.nodes[top] {
		if n.parent == none || n.parent == orphan {
			return 0, false
		}
		if n.parent == root {
			break
		}
		if n.stamp == g.clock {
			depth += n.depth
			break
		}
		depth++
		top = g.edges[n.parent].to
	}
	for d := depth; i != top; d-- {
		n := &g.nodes[i]
		n.stamp, n.depth = g.clock, d
		i = g.edges[n.parent].to
	}
	return depth, true
}
