package sites

import (
	"context"
	"math"
)

// Tree is a spanning tree of the sites. Its nodes are numbered so that a parent comes before its children.
type Tree struct {
	Parent []int32 // by node; -1 for node 0, the root
	Node   []int32 // by site
}

// SpanningTree returns the Euclidean minimum spanning tree, by Borůvka's
// algorithm: in each round every component takes its shortest link to another,
// which at least halves their number. Equal lengths go to the lower pair of sites.
func (s Sites) SpanningTree(ctx context.Context) (Tree, error) {
	f := newForest(s.Space.Cartesian())
	n := len(f.points)
	adjacent, shortest := make([][]int32, n), make([]link, n)
	for components := n; components > 1; {
		if err := ctx.Err(); err != nil {
			return Tree{}, err
		}
		f.label(1, 0, n)
		for site := range shortest {
			shortest[site] = link{squared: math.Inf(1), low: math.MaxInt32}
		}
		for site := range int32(n) {
			f.nearestOutside(site, &shortest[f.component[site]], 1, 0, n)
		}
		for _, l := range shortest {
			if l.low != math.MaxInt32 && f.join(l.low, l.high) {
				adjacent[l.low], adjacent[l.high] = append(adjacent[l.low], l.high), append(adjacent[l.high], l.low)
				components--
			}
		}
	}
	return rooted(adjacent), nil
}

// rooted numbers the sites depth first, which keeps a branch together in memory.
func rooted(adjacent [][]int32) Tree {
	t := Tree{Node: make([]int32, len(adjacent))}
	type visit struct{ site, from, parent int32 }
	for stack := []visit{{0, -1, -1}}; len(stack) > 0; {
		v := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		t.Node[v.site] = int32(len(t.Parent))
		t.Parent = append(t.Parent, v.parent)
		for _, next := range adjacent[v.site] {
			if next != v.from {
				stack = append(stack, visit{next, v.site, t.Node[v.site]})
			}
		}
	}
	return t
}

type link struct {
	squared   float64
	low, high int32
}

func (l link) shorter(than link) bool {
	if l.squared != than.squared {
		return l.squared < than.squared
	}
	return l.low < than.low || l.low == than.low && l.high < than.high
}

// leafSites is the most sites in a box that is searched one by one.
const leafSites = 8

// mixed marks a box whose sites lie in several components.
const mixed = -1

// box bounds a run of sites. Box b is halved into boxes 2b and 2b+1.
type box struct {
	low, high [3]float64
	component int32
}

// forest holds the components so far, and boxes that let a search skip its own component whole.
type forest struct {
	points    [][3]float64
	leader    []int32 // a union-find structure
	component []int32 // each site's leader at the start of the round
	boxes     []box
}

func newForest(points [][3]float64) *forest {
	n := len(points)
	f := &forest{points: points, leader: make([]int32, n), component: make([]int32, n)}
	for site := range f.leader {
		f.leader[site] = int32(site)
	}
	f.boxes = make([]box, 4*(n/leafSites+1))
	f.bound(1, 0, n)
	return f
}

func (f *forest) bound(b, from, to int) {
	low, high := f.points[from], f.points[from]
	for _, p := range f.points[from:to] {
		for axis, x := range p {
			low[axis], high[axis] = min(low[axis], x), max(high[axis], x)
		}
	}
	f.boxes[b] = box{low: low, high: high}
	if to-from > leafSites {
		f.bound(2*b, from, (from+to)/2)
		f.bound(2*b+1, (from+to)/2, to)
	}
}

func (f *forest) find(site int32) int32 {
	for f.leader[site] != site {
		f.leader[site] = f.leader[f.leader[site]]
		site = f.leader[site]
	}
	return site
}

func (f *forest) join(a, b int32) (apart bool) {
	a, b = f.find(a), f.find(b)
	f.leader[max(a, b)] = min(a, b)
	return a != b
}

// label notes the component of each site and box, and returns that of box b.
func (f *forest) label(b, from, to int) int32 {
	common := f.find(int32(from))
	if to-from > leafSites {
		left, right := f.label(2*b, from, (from+to)/2), f.label(2*b+1, (from+to)/2, to)
		if left != common || right != common {
			common = mixed
		}
	} else {
		for site := from; site < to; site++ {
			f.component[site] = f.find(int32(site))
			if f.component[site] != common {
				common = mixed
			}
		}
	}
	f.boxes[b].component = common
	return common
}

// gap is the squared distance from a site to a box.
func (f *forest) gap(site int32, b int) float64 {
	nearest := f.points[site]
	for axis, x := range nearest {
		if low := f.boxes[b].low[axis]; x < low {
			nearest[axis] = low
		} else if high := f.boxes[b].high[axis]; x > high {
			nearest[axis] = high
		}
	}
	return SquaredDistance(f.points[site], nearest)
}

// nearestOutside improves best with the links from a site to the other components in box b.
func (f *forest) nearestOutside(site int32, best *link, b, from, to int) {
	own := f.component[site]
	if f.boxes[b].component == own || f.gap(site, b) > best.squared {
		return
	}
	middle := (from + to) / 2
	switch {
	case to-from <= leafSites:
		for other := int32(from); other < int32(to); other++ {
			l := link{SquaredDistance(f.points[site], f.points[other]), min(site, other), max(site, other)}
			if f.component[other] != own && l.shorter(*best) {
				*best = l
			}
		}
	case f.gap(site, 2*b) <= f.gap(site, 2*b+1):
		f.nearestOutside(site, best, 2*b, from, middle)
		f.nearestOutside(site, best, 2*b+1, middle, to)
	default:
		f.nearestOutside(site, best, 2*b+1, middle, to)
		f.nearestOutside(site, best, 2*b, from, middle)
	}
}
