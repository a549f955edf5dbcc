// Package backfit holds the numerics of multiscale geographically weighted
// regression (Fotheringham, Yang and Kang, 2017). Each term's coefficient is a
// one-term local regression on what the other terms leave, in a window of its own size:
//
//	β_k(s) = Σ_i K_k(s, i) w_i x_ik r_ik / (Σ_i K_k(s, i) w_i x_ik² + τ),   r_ik = y_i − Σ_{j≠k} x_ij β_j(s_i)
//
// Small layers are exact. In large ones a wide window sums cells of rows, so
// time and memory grow with the number of rows, not with its square.
package backfit

import (
	"context"
	"slices"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/rivals/sites"
	"github.com/scrpipe/scrpipe/neighbor"
)

const (
	// exactRows is the largest layer whose windows all sum single rows: its table takes 32 MB.
	exactRows = 2048
	// The tables of larger layers take no more than that, within these widths. A window holds at least half as many.
	fewestCells, mostCells = 64, 256
	// tolerance is the relative residual at which the coefficients count as solved.
	tolerance = 1e-9
	// roughShare is what a rough solve leaves of the residual.
	roughShare = 0.02
)

func tableWidth(rows int) int {
	if rows <= exactRows {
		return rows
	}
	return min(max(exactRows*exactRows/rows, fewestCells), mostCells)
}

// Fitter fits one design to a response and weights that may change, as they do in local scoring.
type Fitter struct {
	// Neighbors is the size of each term's window.
	Neighbors []int
	// Beta holds the coefficients term by term, then row by row.
	Beta []float64

	x     [][]float64 // by term
	y, w  []float64
	ridge float64 // τ
	space *neighbor.Space
	atlas *atlas
	tuner *tuner
}

// New takes a design, row by row. ridge is τ, which pulls a window that knows little toward zero.
func New(space *neighbor.Space, x []float64, neighbors []int, ridge float64) *Fitter {
	n, p := space.Len(), len(neighbors)
	f := &Fitter{Neighbors: slices.Clone(neighbors), Beta: make([]float64, n*p), ridge: ridge, space: space}
	f.atlas = newAtlas(sites.Merge(space), space, tableWidth(n))
	for k := range p {
		column := make([]float64, n)
		for i := range column {
			column[i] = x[i*p+k]
		}
		f.x = append(f.x, column)
	}
	return f
}

// SetResponse keeps the slices it is given.
func (f *Fitter) SetResponse(y, w []float64) { f.y, f.w = y, w }

// Coefficients is one term's part of Beta.
func (f *Fitter) Coefficients(term int) []float64 { return f.Beta[term*f.space.Len():][:f.space.Len()] }

// smoother is one term's local regression.
type smoother struct {
	*window
	x, w    []float64
	inverse []float64 // by place: 1 / (Σ K w x² + τ), or 0 if the window knows nothing
}

func (f *Fitter) smoother(ctx context.Context, a *atlas, term int) (*smoother, error) {
	window, err := a.window(ctx, f.Neighbors[term])
	if err != nil {
		return nil, err
	}
	s := &smoother{window: window, x: f.x[term], w: f.w, inverse: make([]float64, len(window.reach))}
	information := s.totals(s.x, s.w, s.x)
	return s, task.Each(ctx, len(s.inverse), rowChunk, func(from, to int) {
		for place := from; place < to; place++ {
			if total := s.sum(place, information) + f.ridge; total > 0 {
				s.inverse[place] = 1 / total
			}
		}
	})
}

func (f *Fitter) smoothers(ctx context.Context, a *atlas) (all []*smoother, err error) {
	all = make([]*smoother, len(f.x))
	for term := range all {
		if all[term], err = f.smoother(ctx, a, term); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// totals sums w·x·value in each cell. values holds one response, or lanes of them.
func (c *cells) totals(x, w, values []float64) []float64 {
	width := len(values) / len(x)
	totals := make([]float64, len(c.rows)*width)
	for i, cell := range c.of {
		if width == 1 {
			totals[cell] += w[i] * x[i] * values[i]
		} else {
			addLanes(totals[int(cell)*lanes:], w[i]*x[i], values[i*lanes:])
		}
	}
	return totals
}

// smooth regresses partial residuals on the term around each place, for one response or for lanes of them.
func (s *smoother) smooth(ctx context.Context, beta, partial []float64) error {
	totals, single := s.totals(s.x, s.w, partial), len(partial) == len(s.x)
	return task.Each(ctx, len(s.inverse), rowChunk, func(from, to int) {
		for place := from; place < to; place++ {
			if single {
				beta[place] = s.sum(place, totals) * s.inverse[place]
			} else {
				s.sumLanes(beta[place*lanes:], place, totals, s.inverse[place])
			}
		}
	})
}

// addTerm adds sign·x·β to the residuals.
func addTerm(residuals []float64, sign float64, x, beta []float64) {
	if len(residuals) == len(x) {
		for i, value := range x {
			residuals[i] += sign * value * beta[i]
		}
		return
	}
	for i, value := range x {
		addLanes(residuals[i*lanes:], sign*value, beta[i*lanes:])
	}
}

// solve brings beta to the fixed point of back-fitting y.
func solve(ctx context.Context, smoothers []*smoother, beta, y []float64, enough precision) (bool, error) {
	size, residuals := len(y), make([]float64, len(y))
	// sweep updates each term in turn, from the response that residuals holds. last lacks the first term.
	sweep := func(next, last []float64) error {
		for k, s := range smoothers[1:] {
			addTerm(residuals, -1, s.x, last[k*size:])
		}
		for k, s := range smoothers {
			if k > 0 {
				addTerm(residuals, -1, smoothers[k-1].x, next[(k-1)*size:])
				addTerm(residuals, 1, s.x, last[(k-1)*size:])
			}
			if err := s.smooth(ctx, next[k*size:], residuals); err != nil {
				return err
			}
		}
		return nil
	}
	// The first term follows from the others, so only they are unknowns.
	work := make([]float64, len(beta))
	sweepOthers := func(next, last []float64) error {
		err := sweep(work, last)
		copy(next, work[size:])
		return err
	}
	first, others := make([]float64, len(beta)-size), beta[size:]
	copy(residuals, y)
	if err := sweepOthers(first, first); err != nil {
		return false, err
	}
	converged, err := fixedPoint(others, first, enough, func(next, last []float64) error {
		clear(residuals)
		return sweepOthers(next, last)
	})
	if err != nil {
		return false, err
	}
	copy(residuals, y)
	return converged, sweep(beta, others)
}

// Solve fits the coefficients in the present windows. It returns each row's leverage,
// roughly: the sum over the terms as if each were alone.
// A rough solve serves when the response or the windows are about to change again.
func (f *Fitter) Solve(ctx context.Context, rough bool) (leverage []float64, converged bool, err error) {
	f.atlas.keepOnly(f.Neighbors)
	smoothers, err := f.smoothers(ctx, f.atlas)
	if err != nil {
		return nil, false, err
	}
	leverage = make([]float64, len(f.y))
	for _, s := range smoothers {
		for i, x := range s.x {
			leverage[i] += (1 - leverage[i]) * min(s.w[i]*x*x*s.inverse[i], 1)
		}
	}
	enough := precision{ofTarget: tolerance}
	if rough {
		enough.ofStart = roughShare
	}
	converged, err = solve(ctx, smoothers, f.Beta, f.y, enough)
	return leverage, converged, err
}

// Fitted returns Σ x·β for each row.
func (f *Fitter) Fitted() []float64 {
	fitted := make([]float64, f.space.Len())
	for term, x := range f.x {
		addTerm(fitted, 1, x, f.Coefficients(term))
	}
	return fitted
}

// partial returns what the other terms leave of the response.
func (f *Fitter) partial(term int) []float64 {
	partial := slices.Clone(f.y)
	for other, x := range f.x {
		if other != term {
			addTerm(partial, -1, x, f.Coefficients(other))
		}
	}
	return partial
}

// At returns the coefficients at other places, indexed [term][place]: the same regressions of the partial residuals.
func (f *Fitter) At(ctx context.Context, places *neighbor.Space) ([][]float64, error) {
	smoothers, err := f.smoothers(ctx, newAtlas(f.atlas.sites, places, f.atlas.width))
	if err != nil {
		return nil, err
	}
	beta := make([][]float64, len(smoothers))
	for term, s := range smoothers {
		beta[term] = make([]float64, places.Len())
		if err := s.smooth(ctx, beta[term], f.partial(term)); err != nil {
			return nil, err
		}
	}
	return beta, nil
}
