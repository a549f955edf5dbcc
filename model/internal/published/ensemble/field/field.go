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
	Status     glm.Status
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

// rowTolerance is the log-likelihood, for each row, that a solution may fall short by.
const rowTolerance = 1e-5

func newFitter(ctx context.Context, prior *Prior, sample *glm.Sample, global *glm.Params, start Field) *fitter {
	n, p := sample.Len(), sample.Columns
	f := &fitter{
		Field: start, sample: sample, global: global,
		held: make([]bool, n), right: make([]float64, n*p), tolerance: rowTolerance * float64(n),
	}
	f.Deviations, f.Variances = slices.Clone(start.Deviations), slices.Clone(start.Variances)
	f.equations = equations{
		Prior: prior, ctx: ctx, terms: p, x: sample.Matrix(), weights: make([]float64, n), variances: f.Variances,
		scaled: make([]float64, n*p),
	}
	return f
}

const (
	// A variance that is on its way to 0 never arrives, so the rounds are bounded. The
	// first few only bring the weights of a count family near their final values.
	fewestRounds, mostRounds = 4, 30
	// A round's change in log variance is measured in units of 1/√freedom, which is near its standard error.
	// Below settled the rounds end; above unsettled at the last round, the fit has not converged.
	settled, unsettled = 0.05, 0.5
	// The probes of a trace hold about probedRows in all, and are at most mostProbes.
	probedRows, mostProbes = 4000, 20
	// A round changes a variance by no more than this, as an early trace can be far off.
	leastRatio, largestRatio = 0.1, 10
	// leastVariance, as a share of the unit one, is a flat surface that can still be divided by.
	leastVariance = 1e-9
)

// Fit chooses each term's variance by approximate marginal likelihood, with the fixed-point update of MacKay (1992),
//
//	τ_k² ← b_kᵀQb_k / (the term's effective degrees of freedom)
//
// between steps of iteratively reweighted least squares.
func Fit(ctx context.Context, prior *Prior, sample *glm.Sample, global *glm.Params, rng *rand.Rand) (Field, error) {
	n, p := sample.Len(), sample.Columns
	unit := 1 / sample.UnitPrecision(global)
	f := newFitter(ctx, prior, sample, global, Field{
		Deviations: make([]float64, n*p), Variances: slices.Repeat([]float64{unit / float64(p)}, p),
		Dispersion: global.Dispersion,
	})
	probes := make([]probe, min(1+probedRows/n, mostProbes))
	for k := range probes {
		probes[k] = newProbe(n, p, rng)
	}
	var moved float64
	for round := 1; round <= mostRounds && ctx.Err() == nil; round++ {
		f.step()
		f.Freedom = f.traces(probes)
		moved = f.updateVariances(unit)
		f.updateSigma()
		if moved < settled && round >= fewestRounds {
			break
		}
	}
	f.Status = f.step()
	if moved > unsettled {
		f.Status = max(f.Status, glm.SmoothingLimit)
	}
	return f.Field, ctx.Err()
}

// updateVariances returns the largest change.
func (f *fitter) updateVariances(unit float64) (moved float64) {
	for k, roughness := range f.roughness(f.Deviations) {
		// Noise can put a trace below 0, and dividing by it would raise the variance without end.
		if f.Freedom[k] <= 0 {
			f.Freedom[k] = 0
			continue
		}
		ratio := min(max(roughness/f.Freedom[k]/f.Variances[k], leastRatio), largestRatio)
		f.Variances[k] = max(f.Variances[k]*ratio, leastVariance*unit)
		moved = max(moved, math.Sqrt(f.Freedom[k])*math.Abs(math.Log(ratio)))
	}
	return moved
}

// Without refits the surfaces without some rows' responses, at the same variances.
func (whole Field) Without(
	ctx context.Context, rows []int, prior *Prior, sample *glm.Sample, global *glm.Params,
) (Field, error) {
	const steps = 6 // as many as a regression of counts needs to be near enough for a held-out score
	// Starting from the full fit would leak the held responses through an early stop.
	whole.Deviations = make([]float64, len(whole.Deviations))
	f := newFitter(ctx, prior, sample, global, whole)
	for _, row := range rows {
		f.held[row] = true
	}
	for range steps {
		f.Status = f.step()
	}
	return f.Field, ctx.Err()
}

// DrawError draws the surfaces' error from its normal approximation, whose covariance is
// (Q/τ² + XᵀWX)⁻¹, by solving the equations for a random right side (Papandreou and Yuille, 2010).
// It allows for the bias of smoothing as the prior expects it, so intervals hold on average over
// the map (Nychka, 1988), and are too wide where the true surface is smoother than the prior.
func (whole Field) DrawError(
	ctx context.Context, prior *Prior, sample *glm.Sample, global *glm.Params, rng *rand.Rand,
) (Field, error) {
	f := newFitter(ctx, prior, sample, global, whole)
	f.linearise()
	f.noise(f.right, rng)
	clear(f.Deviations)
	f.Status = statusOf(f.solve(f.Deviations, f.right, f.tolerance))
	return f.Field, ctx.Err()
}

func statusOf(solved bool) glm.Status {
	if solved {
		return glm.Converged
	}
	return glm.StepLimit
}

// linearise sets the working weights W, and the right side XᵀWz for the working response z.
func (f *fitter) linearise() {
	for i := range f.weights {
		deviation := f.deviation(i)
		weight, change := f.sample.Working(int32(i), f.sample.Eta(f.global.Beta, int32(i))+deviation, f.Dispersion)
		if f.held[i] {
			weight = 0
		}
		f.weights[i] = weight
		floats.ScaleTo(f.row(f.right, i), weight*(deviation+change), f.row(f.x, i))
	}
}

// step takes one step of iteratively reweighted least squares.
func (f *fitter) step() glm.Status {
	f.linearise()
	if f.sample.IsGaussian() {
		return statusOf(f.solve(f.Deviations, f.right, f.tolerance))
	}
	// The weights hold only nearby, so a step that makes the fit worse is halved, down to a millionth.
	const halvings = 20
	before, limit := slices.Clone(f.Deviations), f.loss()+f.tolerance
	solved := f.solve(f.Deviations, f.right, f.tolerance)
	for range halvings {
		if f.loss() <= limit {
			return statusOf(solved)
		}
		floats.Add(f.Deviations, before)
		floats.Scale(0.5, f.Deviations)
	}
	copy(f.Deviations, before)
	return glm.Stalled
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

// traces estimates each term's share of the trace of the hat matrix H as the mean of zᵀHz
// over random signs z (Hutchinson, 1990). A solution's error is far below the probes' own.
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
	// Both bounds keep surfaces that could pass through every row from driving σ to 0.
	const rowsPerFreedom, floors = 100, 10
	squares := 0.0
	for i := range f.weights {
		residual := f.sample.Response(int32(i)) - f.sample.Eta(f.global.Beta, int32(i)) - f.deviation(i)
		squares += f.sample.Weight(int32(i)) * residual * residual
	}
	n := float64(len(f.weights))
	f.Dispersion = max(math.Sqrt(squares/max(n-floats.Sum(f.Freedom), n/rowsPerFreedom)), floors*f.sample.SigmaFloor)
}
