package inference

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/model/answer"
)

// roundStep is the step of a term that a person would use: the gap between its values if it has only two, and else
// the round number nearest its standard deviation. Whole numbers take a whole step.
func roundStep(values []float64) float64 {
	low, high := floats.Min(values), floats.Max(values)
	switch {
	case low == high:
		return 1
	case !slices.ContainsFunc(values, func(x float64) bool { return x != low && x != high }):
		return high - low
	}
	const reach = 1.5 // about half the ratio between round numbers
	step := readable.Step(stat.StdDev(values, nil) / reach)
	if !slices.ContainsFunc(values, func(x float64) bool { return x != math.Floor(x) }) {
		return max(step, 1)
	}
	return step
}

func (a *average) effects() (effects []answer.Effect) {
	z := distuv.UnitNormal.Quantile((1 + usualLevel) / 2)
	for k, term := range a.model.Design.Terms {
		mean, deviation := a.estimate(func(r *regression, out []float64) { out[r.features+k] = 1 })
		e := answer.Effect{
			Term: term.Name, Per: a.steps[k], Strength: stat.PopStdDev(a.contributions(k), nil),
			Interval: answer.Interval{Estimate: mean, Lower: mean - z*deviation, Upper: mean + z*deviation},
		}
		if slices.ContainsFunc(a.regressions, func(r *regression) bool { return len(r.featuresOf(&term)) > 1 }) {
			e.Curve = a.curve(k)
		}
		effects = append(effects, e)
	}
	return effects
}

// curve traces a term's whole effect over all but the extreme 1% of its values at each end.
func (a *average) curve(k int) *answer.Curve {
	const points, extreme, unusual = 25, 0.01, 0.05
	term, sorted := &a.model.Design.Terms[k], slices.Sorted(slices.Values(a.rows.Fitted.Terms[k].Values))
	quantile := func(p float64) float64 { return sorted[int(math.Round(p*float64(len(sorted)-1)))] }
	c := &answer.Curve{Median: quantile(0.5), Usual: [2]float64{quantile(unusual), quantile(1 - unusual)}}
	// Even steps trace a long tail, and quantiles the crowded part.
	c.X = floats.Span(make([]float64, points), quantile(extreme), quantile(1-extreme))
	for _, p := range floats.Span(make([]float64, points), extreme, 1-extreme) {
		c.X = append(c.X, quantile(p))
	}
	slices.Sort(c.X)
	c.X = slices.Compact(c.X)
	for _, x := range c.X {
		mean, deviation := a.estimate(func(r *regression, out []float64) {
			median := make([]float64, len(out))
			r.fill(out, term, x)
			r.fill(median, term, c.Median)
			floats.Sub(out, median)
		})
		c.Values, c.Errors = append(c.Values, mean), append(c.Errors, deviation)
	}
	return c
}
