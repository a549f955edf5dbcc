package latent

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// linearise sets the weighted least squares problem that stands for the likelihood near Eta.
func (f *fitter) linearise(ctx context.Context) {
	p := &f.problem
	if p.Weights == nil {
		p.Weights, p.Response = make([]float64, len(f.Eta)), make([]float64, len(f.Eta))
	}
	scoring := f.Sample.Scoring
	if f.Format2 {
		scoring = f.Sample.Working
	}
	f.renewFine()
	p.Whiten = f.fine.whitener(p.Weights)
	f.residualFreedom = f.sum(ctx, func(row int32) float64 {
		weight, change := scoring(row, f.Eta[row], f.Dispersion)
		p.Weights[row], p.Response[row] = f.Trust(int(row))*weight, f.Eta[row]-f.offset(&f.Fit, row)+change
		if f.fine != nil && int(row) < f.grid.Fitted && p.Weights[row] < f.fine.leastWeight() {
			p.Weights[row], p.Response[row] = f.fine.leastWeight(), p.Response[row]-change
		}
		return f.Trust(int(row))
	})
	f.residualFreedom = max(f.residualFreedom-f.flatColumns(), 1)
	p.Precision, p.Mean = f.precisions(f.logs, f.Dispersion), make([]float64, f.Width())
	p.Mean[0], p.Tied = f.Centre, f.periods.prior(f.periodScales())
	if f.Adjust != nil {
		f.Adjust(p.Precision, p.Mean)
	}
}

// flatColumns counts the coefficients whose priors are flat.
func (m *Model) flatColumns() (count float64) {
	for _, c := range m.member[:m.Sample.Columns] {
		if m.components[c].Kind == Common {
			count++
		}
	}
	return count
}

// stepCoefficients takes a step of Fisher scoring, and returns a bound on what the next could gain. A step
// that goes farther than the working problem holds is taken again from part of the way.
func (f *fitter) stepCoefficients(ctx context.Context) (gain float64, err error) {
	// Scoring converges linearly, and each step gains well under a tenth of the last.
	const tries, rate = 30, 0.1
	for try := range tries {
		from := f.Eta
		if err := f.solve(ctx); err != nil || f.Sample.IsGaussian() {
			return 0, err
		}
		gain = rate / 2 * f.sum(ctx, func(row int32) float64 {
			return f.problem.Weights[row] * (f.Eta[row] - from[row]) * (f.Eta[row] - from[row])
		})
		nearer := f.shorten(ctx, from, f.Eta)
		// Under the fine process each row has much say in its own weight, and
		// a gradient that is taken far from the mode would send θ round in circles.
		if nearer == nil && (f.fine == nil || !f.Tune || gain < f.Tolerance || try > 0) {
			return gain, nil
		}
		if nearer != nil {
			f.Eta = nearer
		}
	}
	return math.Inf(1), f.solve(ctx)
}

// solve moves the fit to the minimum of its working problem.
func (f *fitter) solve(ctx context.Context) error {
	f.linearise(ctx)
	solution, err := f.system.Solve(ctx, f.problem)
	if err != nil {
		return err
	}
	if math.IsNaN(solution.LogDet - solution.LogDet) {
		return errFactor("the latent model's equations")
	}
	f.Coefficients, f.logDet, f.Fine = solution.Coefficients, solution.LogDet, nil
	if f.Eta, err = f.Predictor(ctx, &f.Fit); err != nil || f.fine == nil {
		return err
	}
	if f.Fine, err = f.fineMeans(ctx, f.Eta); err == nil {
		floats.Add(f.Eta, f.Fine)
	}
	return err
}

// shorten returns a point on the way from one η to the next, or nil if the whole step is sound. At its end the slope of
// the prior's penalty is the rows' working scores. The penalty is convex, so that slope bounds what the step costs.
func (f *fitter) shorten(ctx context.Context, from, to []float64) (nearer []float64) {
	const halvings, noticeable = 20, 0.01
	for row, eta := range to {
		if step := eta - from[row]; math.Abs(step) > tuning.LongestEtaStep && f.problem.Weights[row]*step*step > noticeable {
			if nearer == nil {
				nearer = slices.Clone(to)
			}
			nearer[row] = from[row] + math.Copysign(tuning.LongestEtaStep, step)
		}
	}
	if nearer != nil {
		return nearer
	}
	least := f.logLik(ctx, from) - max(f.Tolerance, noticeable)
	cost := f.sum(ctx, func(row int32) float64 { return f.score(row) * (to[row] - from[row]) })
	for k := 0; k < halvings && !(f.logLik(ctx, to)-cost >= least); k++ {
		nearer = floats.AddTo(make([]float64, len(to)), to, from)
		floats.Scale(0.5, nearer)
		to, cost = nearer, cost/2
	}
	return nearer
}
