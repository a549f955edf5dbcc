// Package local holds what the methods share whose coefficients come from a linear
// smoother of the map: fitting any family with one, and turning its fit into results.
package local

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/method"
)

const (
	// longestStep bounds a row's change on a log or logit scale, which the first steps can overshoot.
	longestStep = 2
	// leastWeight keeps the working response finite where a row has no information.
	leastWeight = 1e-12
	// mostTunings ends a search for a smoother's settings that goes round in circles. Ten passes usually do.
	mostTunings = 50
)

// Working is the weighted linear problem of one step of Fisher scoring, for the departure from
// the global fit: z = departure + score / w, where w is the row's information. Gaussian rows have σ = 1.
func Working(m *method.Model, sample *glm.Sample, departure []float64, dispersion float64) (z, w []float64) {
	if sample.IsGaussian() {
		dispersion = 1
	}
	z, w = make([]float64, len(departure)), make([]float64, len(departure))
	for i, d := range departure {
		row := int32(i)
		eta, trials := sample.Eta(m.Global.Beta, row)+d, sample.Trials(row)
		weight, change := sample.Working(row, eta, dispersion)
		information := sample.Family.Information(sample.Family.Mean(eta, trials), trials, dispersion)
		w[i] = sample.Weight(row) * max(information, leastWeight)
		z[i] = d + weight*change/w[i]
	}
	return z, w
}

// Pass is a smoother's fit to one working problem.
type Pass struct {
	Fitted, Leverage []float64
	Retuned          bool // its settings changed
	Solved           bool // its own iterations, if any, converged
}

// Smoother fits z with weights w. It may change its settings only if tune is set.
type Smoother func(ctx context.Context, z, w []float64, tune bool) (Pass, error)

// Limits end local scoring.
type Limits struct {
	Tolerance  float64 // of the linear predictor
	Iterations int
}

// Outcome is how local scoring ended.
type Outcome struct {
	Departure  []float64 // of each row's linear predictor from the global fit's
	Dispersion float64   // one for the whole map; Gaussian fits leave the global σ here
	Iterations int
	Stop       method.Stop // Cycle if the smoother's settings never settled
	Solved     bool
}

// Score is local scoring (Hastie and Tibshirani, 1990): smooth the working response,
// form it again at the new fit, and repeat until neither the fit nor the smoother's settings change.
func Score(ctx context.Context, m *method.Model, sample *glm.Sample, limits Limits, smooth Smoother) (Outcome, error) {
	o := Outcome{Departure: make([]float64, sample.Len()), Dispersion: m.Global.Dispersion, Stop: method.IterationLimit}
	ending := method.FixedPoint
	for o.Iterations < limits.Iterations && o.Stop == method.IterationLimit {
		z, w := Working(m, sample, o.Departure, o.Dispersion)
		pass, err := smooth(ctx, z, w, ending == method.FixedPoint)
		if err != nil {
			return o, err
		}
		o.Iterations, o.Solved = o.Iterations+1, pass.Solved
		settled := !pass.Retuned
		if sample.IsGaussian() {
			o.Departure = pass.Fitted
		} else {
			settled = o.step(m, sample, pass) <= limits.Tolerance && settled
		}
		switch {
		case settled:
			o.Stop = ending
		case pass.Retuned && o.Iterations >= mostTunings:
			ending = method.Cycle
		}
	}
	return o, nil
}

// step moves to a pass's fit, and returns the largest change in a linear predictor or in the log dispersion.
func (o *Outcome) step(m *method.Model, sample *glm.Sample, pass Pass) (largest float64) {
	for i, fitted := range pass.Fitted {
		change := fitted - o.Departure[i]
		o.Departure[i] += min(max(change, -longestStep), longestStep)
		largest = max(largest, math.Abs(change))
	}
	if !sample.Family.Dispersed() {
		return largest
	}
	last := o.Dispersion
	o.Dispersion = fitDispersion(atPredictor(m, sample, o.Departure), pass.Leverage, last)
	return max(largest, math.Abs(math.Log(o.Dispersion/last)))
}

// atPredictor is the sample's responses with no design, and the fitted linear predictor as their offset.
func atPredictor(m *method.Model, sample *glm.Sample, departure []float64) *glm.Sample {
	n := sample.Len()
	rows := glm.Rows{
		X: make([]float64, n), Y: make([]float64, n), Offset: make([]float64, n),
		Trials: make([]float64, n), Weights: make([]float64, n),
	}
	for i := range int32(n) {
		rows.Y[i], rows.Offset[i] = sample.Response(i), sample.Eta(m.Global.Beta, i)+departure[i]
		rows.Trials[i], rows.Weights[i] = sample.Trials(i), sample.Weight(i)
	}
	return glm.NewSample(sample.Family, glm.Layout{Columns: 1, Own: 1}, rows)
}

// logLikelihood is that of a sample from atPredictor.
func logLikelihood(fit *glm.Sample, dispersion float64) (sum float64) {
	params := fit.Bind(&glm.Params{Beta: []float64{0}, Dispersion: dispersion})
	for row := range int32(fit.Len()) {
		sum += fit.LogDensity(params, row)
	}
	return sum
}

// fitDispersion maximises Cox and Reid's (1987) adjusted likelihood, ℓ(ν) − ½ Σ leverage·log w(ν),
// since the plain one would take what the smoother has absorbed for a lack of dispersion.
func fitDispersion(fit *glm.Sample, leverage []float64, last float64) float64 {
	const (
		smallest  = 1e-3
		grid      = 9    // values tried at a time; each round narrows the range fourfold
		precision = 0.01 // of log ν, far below its standard error
		leastGain = 0.01 // in log-likelihood; smaller moves would keep the scoring from ever ending
	)
	means := make([]float64, len(leverage))
	for i := range means {
		means[i] = fit.Mean([]float64{0}, int32(i))
	}
	adjusted := func(dispersion float64) float64 {
		sum := logLikelihood(fit, dispersion)
		for i, h := range leverage {
			sum -= h / 2 * math.Log(fit.Family.Information(means[i], fit.Trials(int32(i)), dispersion))
		}
		return sum
	}
	values, scores, best := make([]float64, grid), make([]float64, grid), 0
	for low, high := smallest, float64(glm.MaxNu); math.Log(high/low) > 2*precision; {
		for k, value := range floats.LogSpan(values, low, high) {
			scores[k] = adjusted(value)
		}
		best = floats.MaxIdx(scores)
		low, high = values[max(best-1, 0)], values[min(best+1, grid-1)]
	}
	if scores[best] > adjusted(last)+leastGain {
		return min(values[best], glm.MaxNu)
	}
	return last
}
