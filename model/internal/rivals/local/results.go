package local

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/inference/estimate"
	"github.com/scrpipe/scrpipe/model/internal/linalg/symmetric"
	"github.com/scrpipe/scrpipe/model/internal/method"
)

// Design returns the data's standardised design, row by row.
func Design(m *method.Model, data method.Data) []float64 {
	return m.Design.Matrix(data.Terms, method.Rows(data), nil, nil)
}

// Fits are the coefficients at some places, row by row, as departures from the global fit's,
// and their covariance matrices for working rows of variance 1/w.
type Fits struct {
	Beta, Covariance []float64
}

// Append adds further places.
func (f *Fits) Append(more Fits) {
	f.Beta, f.Covariance = append(f.Beta, more.Beta...), append(f.Covariance, more.Covariance...)
}

// Noise is the spread of the response about a fit.
type Noise struct {
	Dispersion float64 `json:"dispersion"` // ν, or the maximum-likelihood σ
	Sigma      float64 `json:"sigma"`      // of a working row of weight 1: the unbiased σ, and 1 for counts
}

// Variance is what a row's prediction interval adds to the noise, given its linear predictor's variance
// for working rows of variance 1/w. For Gaussian data it also makes up the bias of the maximum-likelihood σ.
func (n Noise) Variance(sample *glm.Sample, row int, working float64) float64 {
	if !sample.IsGaussian() {
		return max(working, 0)
	}
	unbiased := n.Sigma * n.Sigma
	return unbiased*max(working, 0) + (unbiased-n.Dispersion*n.Dispersion)/sample.Weight(int32(row))
}

// State is what intervals need beyond the surface.
type State struct {
	Noise
	// Covariance holds each fitted row's matrix. It is kept only if the settings ask for intervals.
	Covariance []float64 `json:"covariance,omitempty"`
}

// Finish gives the model its Surface and Candidate. freedom is the trace of the hat matrix.
func Finish(m *method.Model, sample *glm.Sample, fits Fits, o Outcome, freedom float64) (State, error) {
	n, p := float64(sample.Len()), sample.Columns
	if !(freedom < n-1) || !method.Finite(floats.Sum(fits.Beta)+floats.Sum(fits.Covariance)) {
		return State{}, fault.NoFit.Errorf(
			"the local fits reproduce the %d rows and leave nothing to judge them by; widen the windows", sample.Len())
	}
	departure, squares := make([]float64, sample.Len()), 0.0
	for i := range int32(len(departure)) {
		departure[i] = floats.Dot(sample.Row(i), fits.Beta[int(i)*p:][:p])
		miss := sample.Response(i) - sample.Eta(m.Global.Beta, i) - departure[i]
		squares += sample.Weight(i) * miss * miss
	}
	state := State{Noise: Noise{Dispersion: o.Dispersion, Sigma: 1}}
	if sample.IsGaussian() {
		state.Dispersion = max(math.Sqrt(squares/n), sample.SigmaFloor)
		state.Sigma = state.Dispersion * math.Sqrt(n/(n-freedom))
	}
	if sample.Family.Dispersed() {
		freedom++
	}
	logLik := logLikelihood(atPredictor(m, sample, departure), state.Dispersion)
	m.Candidate = method.Candidate{Objective: logLik, Iterations: o.Iterations, Stop: o.Stop}
	if !o.Solved {
		m.Candidate.Stop = method.Unsolved
	}
	m.Candidate.Converged = m.Candidate.Stop == method.FixedPoint
	method.SetLikelihood(&m.Candidate, logLik, freedom, sample.Len())
	m.Surface = fits.surface(m, state.Noise)
	if m.Settings.Interval > 0 {
		state.Covariance = fits.Covariance
	}
	return state, nil
}

func (f Fits) surface(m *method.Model, noise Noise) *method.Surface {
	p, contrasts := len(m.Global.Beta), m.Contrasts()
	s := method.NewSurface(len(f.Beta)/p, p)
	for row := range s.Dispersion {
		s.Dispersion[row] = noise.Dispersion
		floats.AddTo(s.Beta[row*p:][:p], f.Beta[row*p:][:p], m.Global.Beta)
		for k, contrast := range contrasts {
			// A term that repeats others has no estimate of its own, and so no error.
			s.Errors[row*p+k] = -1
			if variance := symmetric.Form(f.Covariance[row*p*p:], contrast.Weights); variance > 0 {
				s.Errors[row*p+k] = noise.Sigma * math.Sqrt(variance)
			}
		}
	}
	return s
}

// Sound reports whether a stored state and the model's surface suit the data.
func (s *State) Sound(m *method.Model, fitted method.Data) bool {
	rows, p := method.Rows(fitted), m.Design.Layout.Columns
	return len(m.Clusters) == 0 && m.SoundSurface(rows) && (m.Settings.Interval == 0 || len(s.Covariance) == rows*p*p)
}

// Departures returns the fitted coefficients less the global ones, row by row, and what they add to each row.
func Departures(m *method.Model, sample *glm.Sample) (beta, departure []float64) {
	p := sample.Columns
	beta, departure = slices.Clone(m.Surface.Beta), make([]float64, sample.Len())
	for i := range departure {
		floats.Sub(beta[i*p:][:p], m.Global.Beta)
		departure[i] = floats.Dot(sample.Row(int32(i)), beta[i*p:][:p])
	}
	return beta, departure
}

// Nearest returns the fitted row nearest to each new one.
func Nearest(ctx context.Context, fitted, fresh method.Data) ([]int32, error) {
	rows := make([]int32, method.Rows(fresh))
	return rows, task.Each(ctx, len(rows), estimate.Chunk, func(from, to int) {
		for row := from; row < to; row++ {
			rows[row] = fitted.Space.Nearest(fresh.Space.Point(row), 1, nil)[0].Row
		}
	})
}

// Estimate returns the results of the fitted rows.
func (s *State) Estimate(ctx context.Context, m *method.Model, fitted method.Data) (*method.Estimates, error) {
	sample, e := estimate.ForFitted(m, fitted)
	return e, s.write(ctx, m, sample, e, m.Surface)
}

// Borrow returns the results of new rows that take their errors from the given fitted rows,
// and their coefficients too unless beta, which holds departures from the global ones, is given.
func (s *State) Borrow(
	ctx context.Context, m *method.Model, fresh method.Data, sources []int32, beta []float64,
) (*method.Estimates, error) {
	p := len(m.Global.Beta)
	surface, borrowed := &method.Surface{}, State{Noise: s.Noise}
	for row, source := range sources {
		at := int(source) * p
		surface.Beta = append(surface.Beta, m.Surface.Beta[at:at+p]...)
		surface.Errors = append(surface.Errors, m.Surface.Errors[at:at+p]...)
		surface.Dispersion = append(surface.Dispersion, s.Dispersion)
		if beta != nil {
			floats.AddTo(surface.Beta[row*p:], beta[row*p:][:p], m.Global.Beta)
		}
		if m.Settings.Interval > 0 {
			borrowed.Covariance = append(borrowed.Covariance, s.Covariance[at*p:][:p*p]...)
		}
	}
	sample, e := estimate.ForFresh(m, fresh)
	return e, borrowed.write(ctx, m, sample, e, surface)
}

// Predict returns the results of new rows that have fits of their own.
func (n Noise) Predict(ctx context.Context, m *method.Model, fresh method.Data, fits Fits) (*method.Estimates, error) {
	sample, e := estimate.ForFresh(m, fresh)
	state := State{Noise: n, Covariance: fits.Covariance}
	return e, state.write(ctx, m, sample, e, fits.surface(m, n))
}

func (s *State) write(
	ctx context.Context, m *method.Model, sample *glm.Sample, e *method.Estimates, surface *method.Surface,
) error {
	p := sample.Columns
	return task.Each(ctx, sample.Len(), estimate.Chunk, func(from, to int) {
		w := estimate.NewWriter(m, sample, e)
		for row := from; row < to; row++ {
			w.TakeSurface(surface, row, []int32{int32(row)}, []float64{1})
			if m.Settings.Interval > 0 {
				w.Variance = s.Variance(sample, row, symmetric.Form(s.Covariance[row*p*p:], sample.Row(int32(row))))
			}
			w.Finish(row)
		}
	})
}
