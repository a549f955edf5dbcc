package backfit

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/rivals/sites"
)

const (
	// FewestNeighbors is the smallest window tried. In fewer rows, a term's AICc no longer sees what the others spend.
	FewestNeighbors = 10
	// sizeRatio spaces the windows tried; AICc cannot tell closer ones apart.
	sizeRatio = 1.04
	// mostProbes is the number of rows on which a large layer's AICc is estimated.
	mostProbes = 8192
	// leastGain is the fall in AICc for which a window changes; less is no evidence, and would let sizes creep for ever.
	leastGain = 0.1
)

// FirstNeighbors is where the search starts every term: midway, on a log scale,
// between the smallest window and the whole layer, so that no term begins with all the local detail.
func FirstNeighbors(rows int) int {
	return min(int(math.Sqrt(FewestNeighbors*float64(rows))), rows)
}

// tuner scores every size of window on a sample of the rows.
type tuner struct {
	probes []int
	atlas  *atlas
	sizes  []int // rising
}

func (f *Fitter) newTuner() *tuner {
	n := f.space.Len()
	t := &tuner{atlas: f.atlas, sizes: []int{n, FirstNeighbors(n)}}
	if n > exactRows {
		t.probes = sites.Spread(f.space, mostProbes)
		t.atlas = newAtlas(f.atlas.sites, f.space.Subset(t.probes), min(f.atlas.width, 2*fewestCells))
	} else {
		for row := range n {
			t.probes = append(t.probes, row)
		}
	}
	for size := float64(FewestNeighbors); size < float64(n); size *= sizeRatio {
		t.sizes = append(t.sizes, int(size))
	}
	slices.Sort(t.sizes)
	t.sizes = slices.Compact(t.sizes)
	return t
}

// Tune gives one term the window with the least AICc for its partial residuals, and refits the term in it:
//
//	AICc = n·log(Σ w e² / n) + n·(n + tr S) / (n − 2 − tr S)
func (f *Fitter) Tune(ctx context.Context, term int) (changed bool, err error) {
	if f.tuner == nil {
		f.tuner = f.newTuner()
	}
	t, partial := f.tuner, f.partial(term)
	var scores []float64
	for from, to := 0, 0; from < len(t.sizes); from = to {
		level := t.atlas.level(t.sizes[from])
		for to < len(t.sizes) && t.atlas.level(t.sizes[to]) == level {
			to++
		}
		more, err := f.score(ctx, term, partial, level, t.sizes[from:to])
		if err != nil {
			return false, err
		}
		scores = append(scores, more...)
	}
	best, present := floats.MinIdx(scores), slices.Index(t.sizes, f.Neighbors[term])
	if math.IsInf(scores[best], 1) {
		best = len(scores) - 1
	}
	// A sample's noise grows with the number of rows that each probe stands for.
	margin := leastGain * float64(len(partial)) / float64(len(t.probes))
	if best == present || present >= 0 && scores[present]-scores[best] <= margin {
		return false, nil
	}
	f.Neighbors[term] = t.sizes[best]
	s, err := f.smoother(ctx, f.atlas, term)
	if err != nil {
		return false, err
	}
	return true, s.smooth(ctx, f.Coefficients(term), partial)
}

// moments holds Σ v, Σ v·d² and Σ v·d⁴. The kernel is a polynomial in d², so
// one pass over a list of cells gives its sums for every size of window.
type moments struct{ m0, m1, m2 float64 }

func (m moments) plus(value, squared float64) moments {
	return moments{m.m0 + value, m.m1 + value*squared, m.m2 + value*squared*squared}
}

func (m moments) sum(inverse float64) float64 { return m.m0 - inverse*(2*m.m1-inverse*m.m2) }

// score returns the AICc of rising sizes that share a level.
func (f *Fitter) score(ctx context.Context, term int, partial []float64, level int, sizes []int) ([]float64, error) {
	t, err := f.tuner.atlas.table(ctx, level)
	if err != nil {
		return nil, err
	}
	x, probes := f.x[term], f.tuner.probes
	products, information := t.totals(x, f.w, partial), t.totals(x, f.w, x)
	chunks := make([][]float64, (len(probes)+rowChunk-1)/rowChunk)
	err = task.Each(ctx, len(probes), rowChunk, func(from, to int) {
		sums := make([]float64, 2*len(sizes)) // the squares of each size, then its leverages
		for place := from; place < to; place++ {
			row, list := probes[place], t.list(place)
			var top, bottom moments
			edge, summed, rows := 0, 0, int(t.rows[list[0].cell])
			for k, size := range sizes {
				for rows < size && edge < len(list)-1 {
					edge++
					rows += int(t.rows[list[edge].cell])
				}
				r := reachTo(list, edge)
				for ; summed < r.cells; summed++ {
					n := list[summed]
					top = top.plus(products[n.cell], float64(n.squared))
					bottom = bottom.plus(information[n.cell], float64(n.squared))
				}
				miss := partial[row]
				if total := bottom.sum(r.inverse) + f.ridge; total > 0 {
					miss -= x[row] * top.sum(r.inverse) / total
					sums[len(sizes)+k] += min(f.w[row]*x[row]*x[row]/total, 1)
				}
				sums[k] += f.w[row] * miss * miss
			}
		}
		chunks[from/rowChunk] = sums
	})
	if err != nil {
		return nil, err
	}
	for _, sums := range chunks[1:] {
		floats.Add(chunks[0], sums)
	}
	n, scores := float64(len(x)), make([]float64, len(sizes))
	for k := range scores {
		trace := chunks[0][len(sizes)+k] * n / float64(len(probes))
		scores[k] = math.Inf(1)
		if squares := chunks[0][k]; trace < n-2 && squares > 0 {
			scores[k] = n*math.Log(squares/float64(len(probes))) + n*(n+trace)/(n-2-trace)
		}
	}
	return scores, nil
}
