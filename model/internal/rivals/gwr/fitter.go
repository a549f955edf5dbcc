package gwr

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/neighbor"
)

// localChunk is the number of local regressions in one task.
const localChunk = 256

// localFitter runs kernel-weighted regressions. Each goroutine needs its own.
type localFitter struct {
	*method.Model
	sample *glm.Sample
	space  *neighbor.Space
	solver *glm.Solver
	group  glm.Group

	nearest, hits []neighbor.Hit
}

func newLocalFitter(m *method.Model, sample *glm.Sample, space *neighbor.Space) *localFitter {
	const tolerance = 1e-8 // in log-likelihood, which leaves the coefficients four digits of their errors
	solver := glm.NewSolver(sample)
	solver.Prior.Anchor, solver.Tolerance = m.Global.Beta, tolerance
	return &localFitter{Model: m, sample: sample, space: space, solver: solver}
}

// fit regresses on the gathered rows, leaving out one (or none, if negative).
// A window with no more rows than coefficients keeps the global fit.
func (f *localFitter) fit(w method.Window, without int32, start *glm.Params) (params *glm.Params, enough bool) {
	f.weigh(w, without)
	f.group.Params = f.Global
	enough = len(f.group.Rows) > f.sample.Columns
	if enough {
		f.group.Params = start
		f.group.Params = f.solver.FitOwn(f.group)
	}
	return f.group.Params, enough
}

// localFits is a run of local regressions.
type localFits struct {
	Surface           *method.Surface
	Leverage          float64
	Sparse, Irregular int // windows with too few rows; with held or separated terms
	Unsolved          int // windows that have a maximum and did not reach it
	Worst             glm.Status
}

func (f *localFits) append(more localFits) {
	s := f.Surface
	s.Beta, s.Errors = append(s.Beta, more.Surface.Beta...), append(s.Errors, more.Surface.Errors...)
	s.Dispersion = append(s.Dispersion, more.Surface.Dispersion...)
	s.Variance = append(s.Variance, more.Surface.Variance...)
	f.Unsolved, f.Worst = f.Unsolved+more.Unsolved, max(f.Worst, more.Worst)
	f.Leverage += more.Leverage
	f.Sparse += more.Sparse
	f.Irregular += more.Irregular
}

// fitRange fits the window around places from..to, whose terms design holds.
func (f *localFitter) fitRange(places *neighbor.Space, design *glm.Sample, from, to int) localFits {
	p, contrasts := f.sample.Columns, f.Contrasts()
	fits := localFits{Surface: method.NewSurface(to-from, p)}
	if f.Settings.Interval > 0 {
		fits.Surface.Variance = make([]float64, to-from)
	}
	for at := range to - from {
		f.gather(places.Point(from+at), f.Window)
		params, enough := f.fit(f.Window, -1, f.Global)
		copy(fits.Surface.Beta[at*p:], params.Beta)
		fits.Surface.Dispersion[at] = params.Dispersion
		standardErrors := fits.Surface.Errors[at*p : (at+1)*p]
		floats.AddConst(-1, standardErrors)
		if !enough {
			fits.Sparse++
			continue
		}
		own := int32(-1)
		if design == f.sample {
			own = int32(from + at)
		}
		local := f.solver.InferLocal(f.group, own)
		fits.Leverage += local.Leverage
		variance := local.Variance(design.Row(int32(from + at)))
		if fits.Surface.Variance != nil && method.Finite(variance) {
			fits.Surface.Variance[at] = variance
		}
		if params.Status != glm.Converged && !local.Separated {
			fits.Unsolved, fits.Worst = fits.Unsolved+1, max(fits.Worst, params.Status)
		}
		irregular := local.Separated
		for k, contrast := range contrasts {
			value := math.Sqrt(local.Variance(contrast.Weights))
			if local.Held[contrast.Column] || !method.Finite(value) {
				irregular = true
			} else {
				standardErrors[k] = value
			}
		}
		if irregular {
			fits.Irregular++
		}
	}
	return fits
}
