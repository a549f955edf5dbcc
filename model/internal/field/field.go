package field

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/glm"
)

// Field is a fitted surface for each column of a design.
type Field struct {
	Deviations []float64 // from the global coefficients, row by row
	Variances  []float64 // of each term's process
	Freedom    []float64 // effective degrees of freedom of each term
	Dispersion float64
}

type fitter struct {
	equations
	Field
	sample    *glm.Sample
	global    *glm.Params
	held      []bool // rows whose response is not used
	right     []float64
	tolerance float64
}

func newFitter(prior *Prior, sample *glm.Sample, global *glm.Params, start Field) *fitter {
	n, p := sample.Len(), sample.Columns
	f := &fitter{
		Field: start, sample: sample, global: global, held: make([]bool, n), right: make([]float64, n*p), tolerance: 1e-5 * float64(n),
	}
	f.Deviations, f.Variances = slices.Clone(start.Deviations), slices.Clone(start.Variances)
	f.equations = equations{Prior: prior, terms: p, weights: make([]float64, n), variances: f.Variances}
	for row := range int32(n) {
		f.x = append(f.x, sample.Row(row)...)
	}
	return f
}

// Fit chooses each term's variance by approximate marginal likelihood, with
// MacKay's fixed-point updates and a stochastic estimate of the traces.
func Fit(ctx context.Context, prior *Prior, sample *glm.Sample, global *glm.Params, rng *rand.Rand) (Field, error) {
	const rounds, settled, probedRows = 30, 0.5, 4000
	n, p := sample.Len(), sample.Columns
	unit := 1 / sample.UnitPrecision(global)
	f := newFitter(prior, sample, global, Field{
		Deviations: make([]float64, n*p), Variances: slices.Repeat([]float64{unit / float64(p)}, p), Dispersion: global.Dispersion,
	})
	probes := make([]probe, min(1+probedRows/n, 20))
	for k := range probes {
		probes[k] = newProbe(n, p, rng)
	}
	for round := range rounds {
		if err := ctx.Err(); err != nil {
			return Field{}, err
		}
		f.step()
		f.Freedom = f.traces(probes)
		moved := 0.0
		for k, roughness := range f.roughness(f.Deviations) {
			// Noise can put a trace below 0, and dividing by it would raise the variance without end.
			if f.Freedom[k] <= 0 {
				f.Freedom[k] = 0
				continue
			}
			ratio := min(max(roughness/f.Freedom[k]/f.Variances[k], 0.1), 10)
			f.Variances[k] = max(f.Variances[k]*ratio, 1e-9*unit)
			moved = max(moved, math.Sqrt(f.Freedom[k])*math.Abs(math.Log(ratio)))
		}
		f.updateSigma()
		if moved < settled/10 && round > 2 {
			break
		}
	}
	f.step()
	return f.Field, nil
}

// Without refits the surfaces without some rows' responses, at the same variances.
func (whole Field) Without(rows []int, prior *Prior, sample *glm.Sample, global *glm.Params) []float64 {
	const steps = 6
	// Starting from the full fit would leak the held responses through an early stop.
	whole.Deviations = make([]float64, len(whole.Deviations))
	f := newFitter(prior, sample, global, whole)
	for _, row := range rows {
		f.held[row] = true
	}
	for range steps {
		f.step()
	}
	return f.Deviations
}

// step takes one step of iteratively reweighted least squares.
func (f *fitter) step() {
	for i := range f.weights {
		deviation := f.deviation(i)
		weight, change := f.sample.Working(int32(i), f.sample.Eta(f.global.Beta, int32(i))+deviation, f.Dispersion)
		if f.weights[i] = weight; f.held[i] {
			f.weights[i] = 0
		}
		floats.ScaleTo(f.row(f.right, i), f.weights[i]*(deviation+change), f.row(f.x, i))
	}
	if f.sample.IsGaussian() {
		f.solve(f.Deviations, f.right, f.tolerance)
		return
	}
	// The weights hold only nearby, so a step that makes the fit worse is halved.
	const halvings = 20
	before, limit := slices.Clone(f.Deviations), f.loss()+f.tolerance
	f.solve(f.Deviations, f.right, f.tolerance)
	for range halvings {
		if f.loss() <= limit {
			return
		}
		floats.Add(f.Deviations, before)
		floats.Scale(0.5, f.Deviations)
	}
	copy(f.Deviations, before)
}

// loss is the penalised deviance that the steps minimise.
func (f *fitter) loss() (loss float64) {
	for k, roughness := range f.roughness(f.Deviations) {
		loss += roughness / f.Variances[k]
	}
	for i, held := range f.held {
		if row := int32(i); !held {
			mean := f.sample.Family.Mean(f.sample.Eta(f.global.Beta, row)+f.deviation(i), f.sample.Trials(row))
			loss += f.sample.Deviance(row, mean, f.Dispersion)
		}
	}
	return loss
}

// deviation is what the surfaces add to a row's linear predictor.
func (f *fitter) deviation(i int) float64 { return floats.Dot(f.row(f.x, i), f.row(f.Deviations, i)) }

// probe is a vector of random signs, with the last solution that it gave.
type probe struct{ signs, solution []float64 }

func newProbe(rows, terms int, rng *rand.Rand) probe {
	p := probe{make([]float64, rows), make([]float64, rows*terms)}
	for i := range p.signs {
		p.signs[i] = float64(2*rng.IntN(2) - 1)
	}
	return p
}

// traces estimates each term's share of the trace of the hat matrix.
func (f *fitter) traces(probes []probe) []float64 {
	traces := make([]float64, f.terms)
	for _, p := range probes {
		for i, sign := range p.signs {
			floats.ScaleTo(f.row(f.right, i), sign*math.Sqrt(f.weights[i]), f.row(f.x, i))
		}
		f.solve(p.solution, f.right, f.tolerance)
		for at, value := range p.solution {
			traces[at%f.terms] += value * f.right[at] / float64(len(probes))
		}
	}
	return traces
}

// updateSigma re-estimates a Gaussian σ. The negative binomial keeps the global
// ν, which errs toward smoothness.
func (f *fitter) updateSigma() {
	if !f.sample.IsGaussian() {
		return
	}
	squares := 0.0
	for i := range f.weights {
		residual := f.sample.Response(int32(i)) - f.sample.Eta(f.global.Beta, int32(i)) - f.deviation(i)
		squares += f.sample.Weight(int32(i)) * residual * residual
	}
	n := float64(len(f.weights))
	f.Dispersion = max(math.Sqrt(squares/max(n-floats.Sum(f.Freedom), n/100)), 10*f.sample.SigmaFloor)
}
