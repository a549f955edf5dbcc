package timeline

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/scrpipe/scrpipe/neighbor"
)

// Outage is some places that have no event in some periods, while the others have theirs.
type Outage struct {
	Places   []int
	Periods  Stretch // indices
	Expected float64 // the events that were due
}

// Outages finds the neighbours that fall silent together, in counts by period and then place. NaN is not on record.
//
// If a place has its usual share of each period's total, its n events all miss a window that has the part w of
// those totals with probability (1 − w)^n. So the candidates are the stretches of the map's Hilbert curve that are
// empty through a window of periods. Each is grown to all of its silence, and kept if the region's other periods,
// whose scatter may be far beyond Poisson's, still leave no doubt.
func Outages(counts [][]float64, space *neighbor.Space) (found []Outage) {
	if space.Len() < 2 {
		return nil
	}
	g := newGrid(counts, space)
	for width := 1 << bits.Len(uint(len(counts)-1)) / 2; width >= 1; width /= 2 {
		for from := 0; from < len(counts)-width/2; from += (width + 1) / 2 {
			start := min(from, len(counts)-width)
			for _, seed := range g.voids(start, start+width, g.unlikely) {
				if o, ok := g.grow(seed, start, start+width); ok {
					found = append(found, o)
				}
			}
		}
	}
	slices.SortStableFunc(found, func(a, b Outage) int { return cmp.Compare(b.Expected, a.Expected) })
	return found
}

type grid struct {
	counts [][]float64
	space  *neighbor.Space
	totals []float64 // by period
	// events and exposure are each place's running sums: of its counts, and of the totals of its periods on record.
	events, exposure [][]float64
	// unlikely is the −log probability that some stretch reaches in under one map in a hundred.
	unlikely   float64
	dispersion float64         // the variance of all counts about their places' shares, over their mean
	tried      map[[2]int]bool // the places and periods of the silences that were judged
}

func newGrid(counts [][]float64, space *neighbor.Space) *grid {
	n := space.Len()
	g := &grid{
		counts: counts, space: space, totals: make([]float64, len(counts)), tried: map[[2]int]bool{},
		events: [][]float64{make([]float64, n)}, exposure: [][]float64{make([]float64, n)},
		unlikely: math.Log(100 * float64(n) * float64(len(counts))),
	}
	for t, period := range counts {
		events, exposure := slices.Clone(g.events[t]), slices.Clone(g.exposure[t])
		for _, y := range period {
			if !math.IsNaN(y) {
				g.totals[t] += math.Abs(y)
			}
		}
		for place, y := range period {
			if !math.IsNaN(y) {
				events[place], exposure[place] = events[place]+math.Abs(y), exposure[place]+g.totals[t]
			}
		}
		g.events, g.exposure = append(g.events, events), append(g.exposure, exposure)
	}
	var squares, sum float64
	for t, period := range counts {
		for place, y := range period {
			if events := g.events[len(counts)][place]; y > 0 {
				// Zeros are left out, since they are what is in question.
				mean := events * g.totals[t] / g.exposure[len(counts)][place]
				squares, sum = squares+(y-mean)*(y-mean), sum+y
			}
		}
	}
	g.dispersion = squares / max(sum, 1)
	return g
}

// surprise returns whether a place has no event in a window, and if so the −log probability that all fell outside it.
func (g *grid) surprise(place, from, to int) (surprise float64, silent bool) {
	if g.events[to][place] > g.events[from][place] {
		return 0, false
	}
	end := len(g.counts)
	within := g.exposure[to][place] - g.exposure[from][place]
	if elsewhere := g.exposure[end][place] - within; elsewhere > 0 && g.events[end][place] > 0 {
		surprise = g.events[end][place] * math.Log1p(within/elsewhere)
	}
	return surprise, true
}

// voids lists the stretches of the curve that are silent through a window, with at least so much surprise.
func (g *grid) voids(from, to int, least float64) (voids [][]int) {
	order := g.space.Order()
	for start := 0; start < len(order); start++ {
		end, sum := start, 0.0
		for ; end < len(order); end++ {
			surprise, silent := g.surprise(order[end], from, to)
			if !silent {
				break
			}
			sum += surprise
		}
		if sum >= least {
			voids = append(voids, order[start:end])
		}
		start = end
	}
	return voids
}

// grow widens a void to the periods and neighbours that share its silence, and judges the whole.
func (g *grid) grow(seed []int, from, to int) (o Outage, ok bool) {
	busiest := slices.MaxFunc(seed, func(a, b int) int {
		return cmp.Compare(g.events[len(g.counts)][a], g.events[len(g.counts)][b])
	})
	if g.tried[[2]int{busiest, from}] {
		return o, false
	}
	from, to = g.widen(seed, from, to)
	o.Places = g.spread(seed, from, to)
	from, to = g.widen(o.Places, from, to)
	own, means, evidence := g.judge(o.Places, from, to)
	// Growing picks silent places, which doubles what chance can give.
	ok = evidence >= 2*g.unlikely
	// A stray event or two, or a place at the edge that was silent by chance, does not end an outage.
	const fewest, share = 10, 0.1
	nearlySilent := func(t int) bool { return ok && means[t] >= fewest && own[t] <= share*means[t] }
	for from > 0 && nearlySilent(from-1) {
		from--
	}
	for to < len(g.counts) && nearlySilent(to) {
		to++
	}
	for t := from; t < to; t++ {
		for _, place := range o.Places {
			g.tried[[2]int{place, t}] = true
		}
		if ok {
			o.Expected += means[t]
		}
	}
	o.Periods = Stretch{int32(from), int32(to - 1)}
	return o, ok
}

func (g *grid) widen(places []int, from, to int) (int, int) {
	silent := func(t int) bool {
		return !slices.ContainsFunc(places, func(place int) bool { return math.Abs(g.counts[t][place]) > 0 })
	}
	for from > 0 && silent(from-1) {
		from--
	}
	for to < len(g.counts) && silent(to) {
		to++
	}
	return from, to
}

// spread adds each silent neighbour that lies in an unlikely void of its own, or that has the region on most sides.
func (g *grid) spread(seed []int, from, to int) []int {
	const neighbours, telling = 8, 4
	region, touches := slices.Clone(seed), map[int]int{}
	for _, place := range seed {
		touches[place] = math.MinInt
	}
	inVoid := map[int]bool{}
	for _, place := range slices.Concat(g.voids(from, to, telling)...) {
		inVoid[place] = true
	}
	var hits []neighbor.Hit
	for i := 0; i < len(region); i++ {
		hits = g.space.Nearest(g.space.Point(region[i]), neighbours+1, hits[:0])
		for _, hit := range hits {
			place := int(hit.Row)
			touches[place]++
			_, silent := g.surprise(place, from, to)
			if silent && touches[place] > 0 && (inVoid[place] || 2*touches[place] >= neighbours) {
				region, touches[place] = append(region, place), math.MinInt
			}
		}
	}
	slices.Sort(region)
	return region
}

// judge returns a region's events and those that were due in each period, and the −log probability of its silence.
// That is the lesser of two negative binomials', with variances φμ and μ + αμ² from the region's other periods, or
// the whole map's φ if that is higher.
// Periods that rise and fall together count as fewer, by (1 − ρ)/(1 + ρ).
func (g *grid) judge(places []int, from, to int) (own, means []float64, evidence float64) {
	own, rest := make([]float64, len(g.counts)), slices.Clone(g.totals)
	var others []int
	var ownSum, restSum float64
	for t, period := range g.counts {
		known := false
		for _, place := range places {
			if y := math.Abs(period[place]); !math.IsNaN(y) {
				own[t], rest[t], known = own[t]+y, rest[t]-y, true
			}
		}
		if !known {
			rest[t] = 0
		} else if (t < from || t >= to) && g.totals[t] > 0 {
			others, ownSum, restSum = append(others, t), ownSum+own[t], restSum+rest[t]
		}
	}
	if len(others) < 2 || !(restSum > 0 && ownSum > 0) {
		return nil, nil, 0
	}
	share := ownSum / restSum
	var squares, meanSquares, lagged, previous float64
	for _, t := range others {
		residual := own[t] - share*rest[t]
		squares, meanSquares = squares+residual*residual, meanSquares+share*rest[t]*share*rest[t]
		lagged, previous = lagged+residual*previous, residual
	}
	const tiny = 1e-9
	squares *= float64(len(others)) / float64(len(others)-1)
	phi, alpha := max(squares/ownSum, g.dispersion, 1+tiny), max((squares-ownSum)/meanSquares, tiny)
	rho := max(lagged/max(squares, tiny), 0)
	for _, events := range rest {
		means = append(means, share*events)
	}
	expected := 0.0
	for _, mean := range means[from:to] {
		expected, evidence = expected+mean, evidence+min(mean*math.Log(phi)/(phi-1), math.Log1p(alpha*mean)/alpha)
	}
	if expected > 0 { // the share was itself measured on ownSum events
		evidence *= math.Log1p(expected/ownSum) / (expected / ownSum)
	}
	return own, means, evidence * max((1-rho)/(1+rho), 1/float64(to-from))
}
