package latent

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// Doubt returns what the posterior variances of some combinations of the coefficients gain once θ is not taken as
// known. By the law of total variance they become E Var(b | θ) + Var E(b | θ) (Kass and Steffey, 1989).
//
// The expectations are summed over the principal axes of θ's curvature. Each axis takes the three points of Gauss and
// Hermite's rule, reweighted by the marginal likelihood there, since a variance's posterior is far from normal.
// known, unless nil, names the components that are taken as known. The model's factor is left at the fit.
func (m *Model) Doubt(
	ctx context.Context, fit *Fit, known func(Component) bool, combinations dense.Matrix,
) ([]float64, error) {
	centre := m.newFitter(fit, Options{Tune: true, Fixed: known})
	axes, err := centre.doubtfulAxes(ctx)
	if err != nil {
		return nil, err
	}
	evaluate := func(f *fitter) (conditional, error) { return f.conditional(ctx, combinations) }
	if centre.learnsOnlyPeriods() {
		quick := centre.periodConditional(combinations)
		evaluate = func(f *fitter) (conditional, error) { return quick(f), nil }
	}
	var sides []conditional
	for _, axis := range axes {
		for _, side := range []float64{-math.Sqrt(3), math.Sqrt(3)} {
			f := m.newFitter(fit, Options{Tune: true, Bare: true})
			f.move(side, axis)
			at, err := evaluate(f)
			if err != nil {
				return nil, err
			}
			sides = append(sides, at)
		}
	}
	middle, err := evaluate(m.newFitter(fit, Options{Tune: true, Bare: true}))
	if err != nil {
		return nil, err
	}
	extra := make([]float64, combinations.Cols)
	for ; len(sides) > 0; sides = sides[2:] {
		// The rule's weights are 1/4, 1 and 1/4, for a log density that falls by 3/2 to either side.
		logWeights := []float64{middle.logMarginal, 0, 0}
		for s, side := range sides[:2] {
			logWeights[1+s] = side.logMarginal + 1.5 - math.Log(4)
		}
		total := floats.LogSumExp(logWeights)
		for s, side := range sides[:2] {
			for k := range extra {
				shift := side.means[k] - middle.means[k]
				extra[k] += math.Exp(logWeights[1+s]-total) * (side.variances[k] - middle.variances[k] + shift*shift)
			}
		}
	}
	for k := range extra {
		// A Gaussian σ has been profiled out, and integrating over it gives Student's t.
		if m.Sample.IsGaussian() {
			extra[k] += (middle.variances[k] + extra[k]) * 2 / max(centre.residualFreedom-2, 1)
		}
		extra[k] = max(extra[k], 0)
	}
	return extra, nil
}

func (f *fitter) learnsOnlyPeriods() bool {
	for a := range f.parameters() {
		if f.learns(a) && (a == len(f.logs) || f.components[a].Kind != Period) {
			return false
		}
	}
	return f.periods != nil
}

// doubtfulAxes returns the principal axes of θ's posterior along which it is in doubt, each one standard deviation long.
func (f *fitter) doubtfulAxes(ctx context.Context) (axes [][]float64, err error) {
	if _, err := f.round(ctx); err != nil {
		return nil, err
	}
	_, curvature, err := f.freeDerivatives(ctx)
	if err != nil {
		return nil, err
	}
	var eigen mat.EigenSym
	var vectors mat.Dense
	if !eigen.Factorize(curvature, true) {
		return nil, errFactor("the curvature of the marginal likelihood")
	}
	eigen.VectorsTo(&vectors)
	for k, value := range eigen.Values(nil) {
		if sd := 1 / math.Sqrt(max(value, 1/(tuning.MostDoubt*tuning.MostDoubt))); sd > tuning.LeastDoubt {
			axis := mat.Col(nil, k, &vectors)
			floats.Scale(sd, axis)
			axes = append(axes, axis)
		}
	}
	return axes, nil
}

// conditional is the posterior of some combinations at one value of θ.
type conditional struct {
	means, variances []float64
	logMarginal      float64
}

func (f *fitter) conditional(ctx context.Context, combinations dense.Matrix) (c conditional, err error) {
	if _, err := f.round(ctx); err != nil {
		return c, err
	}
	f.finish(ctx)
	c.logMarginal, c.means = f.LogMarginal, make([]float64, combinations.Cols)
	for j, coefficient := range f.Coefficients {
		floats.AddScaled(c.means, coefficient, combinations.Row(j))
	}
	covariance := f.system.Covariance(combinations)
	for k := range c.means {
		c.variances = append(c.variances, f.inflation*covariance.Row(k)[k])
	}
	return c, nil
}
