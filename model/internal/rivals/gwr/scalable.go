package gwr

import (
	"context"
	"math"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/rivals/gwr/scalable"
	"github.com/scrpipe/scrpipe/model/internal/rivals/local"
	"github.com/scrpipe/scrpipe/neighbor"
)

// scoringLimits end the local scoring of counts, which takes about 20 iterations.
var scoringLimits = local.Limits{Tolerance: 1e-5, Iterations: 200}

// tunedKernel is the result of the scalable kernel's first stage.
type tunedKernel struct {
	Kernel  scalable.Kernel
	Loss    float64
	Outcome local.Outcome
}

func tuneKernel(ctx context.Context, m *method.Model, sample *glm.Sample, data method.Data) (t tunedKernel, err error) {
	n, x, neighbors := sample.Len(), local.Design(m, data), m.Settings.Window.Neighbors
	if neighbors == 0 {
		neighbors = min(scalable.DefaultNeighbors, n)
	}
	t.Kernel = scalable.Start(n, neighbors, scalable.BaseBandwidth(data.Space, neighbors))
	smooth := func(ctx context.Context, z, w []float64, tune bool) (local.Pass, error) {
		r, last := scalable.New(data.Space, x, z, w), t.Kernel
		if tune {
			if t.Kernel, t.Loss, err = r.Tune(ctx, last); err != nil {
				return local.Pass{}, err
			}
		}
		pass := local.Pass{Fitted: make([]float64, n), Leverage: make([]float64, n), Solved: true}
		// A Gaussian fit's working problem never changes, so one tuning settles it, and the last stage fits it.
		if sample.IsGaussian() {
			return pass, nil
		}
		pass.Retuned = t.Kernel != last
		return pass, task.Each(ctx, n, localChunk, func(from, to int) {
			l := r.Local(t.Kernel)
			for row := from; row < to; row++ {
				l.Fit(data.Space.Point(row))
				pass.Fitted[row], pass.Leverage[row] = l.Own(row)
			}
		})
	}
	outcome, err := local.Score(ctx, m, sample, scoringLimits, smooth)
	t.Outcome = outcome
	return t, err
}

// scalableFits is a run of local regressions.
type scalableFits struct {
	Fits     local.Fits
	Leverage float64
}

// fitPlaces fits around every place, as a stage. The places are the fitted rows if own is set.
func fitPlaces(
	ctx context.Context, r *scalable.Regression, kernel scalable.Kernel, places *neighbor.Space, own bool,
) (all scalableFits, err error) {
	n := places.Len()
	err = task.Map(ctx, "local fits", (n+localChunk-1)/localChunk, func(_ context.Context, i int) (scalableFits, error) {
		var part scalableFits
		l := r.Local(kernel)
		covariance := make([]float64, len(l.Beta)*len(l.Beta))
		for row := i * localChunk; row < min((i+1)*localChunk, n); row++ {
			l.Fit(places.Point(row))
			l.Covariance(covariance)
			part.Fits.Append(local.Fits{Beta: l.Beta, Covariance: covariance})
			if own {
				_, leverage := l.Own(row)
				part.Leverage += leverage
			}
		}
		return part, nil
	}, func(_ int, part scalableFits) error {
		all.Fits.Append(part.Fits)
		all.Leverage += part.Leverage
		return nil
	})
	return all, err
}

func fitScalable(ctx context.Context, m *method.Model, sample *glm.Sample, data method.Data) error {
	var t tunedKernel
	err := task.Map(ctx, "kernel", 1, func(ctx context.Context, _ int) (tunedKernel, error) {
		return tuneKernel(ctx, m, sample, data)
	}, func(_ int, tuned tunedKernel) error {
		t = tuned
		return nil
	})
	if err != nil {
		return err
	}
	z, w := local.Working(m, sample, t.Outcome.Departure, t.Outcome.Dispersion)
	all, err := fitPlaces(ctx, scalable.New(data.Space, local.Design(m, data), z, w), t.Kernel, data.Space, true)
	if err != nil {
		return err
	}
	state, err := local.Finish(m, sample, all.Fits, t.Outcome, all.Leverage)
	if err != nil {
		return err
	}
	m.Own, m.Window.Neighbors = method.Save(&state), t.Kernel.Neighbors
	m.Window.Mixture = &method.Mixture{Base: t.Kernel.Base, Scale: t.Kernel.Scale, Global: t.Kernel.Global}
	if sample.IsGaussian() {
		m.Window.Mixture.RMSE = math.Sqrt(t.Loss)
	}
	if !m.Candidate.Converged {
		m.Warn("the scalable kernel's fit had not settled at iteration %d; "+
			"raise gwr.neighbors, or use another kernel", t.Outcome.Iterations)
	}
	return nil
}

func predictScalable(ctx context.Context, m *method.Model, fitted, fresh method.Data) (*method.Estimates, error) {
	state, sample, mixture := method.Load[local.State](m.Own), m.Sample(fitted, nil), m.Window.Mixture
	_, departure := local.Departures(m, sample)
	z, w := local.Working(m, sample, departure, state.Dispersion)
	kernel := scalable.Kernel{
		Neighbors: m.Window.Neighbors, Base: mixture.Base, Scale: mixture.Scale, Global: mixture.Global,
	}
	r := scalable.New(fitted.Space, local.Design(m, fitted), z, w)
	all, err := fitPlaces(task.Local(ctx), r, kernel, fresh.Space, false)
	if err != nil {
		return nil, err
	}
	return state.Predict(ctx, m, fresh, all.Fits)
}
