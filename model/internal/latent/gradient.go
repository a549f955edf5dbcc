package latent

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// The parameters θ of the marginal likelihood are the components' log variances, and after them log 1/ν, the log
// variance of each row's own effect. That last one is held in a family without ν. A Gaussian σ is profiled out.

// noiseTerm is a vector u by row that belongs to no column of the design, with V⁻¹u. V is the covariance of the working
// response given the coefficients. For a parameter of V, u is (∂V/∂θ) times the rows' scores.
type noiseTerm struct {
	parameter int
	u, solved []float64
}

func (f *fitter) newNoiseTerm(parameter int) noiseTerm {
	term := noiseTerm{parameter, make([]float64, f.Sample.Len()), make([]float64, f.Sample.Len())}
	f.noise = append(f.noise, term)
	return term
}

func (f *fitter) hasOwnEffects() bool { return f.Sample.Family.Dispersed() && !f.Sample.IsGaussian() }

// openFamilyTerms starts the list of noise terms. Outside the Gaussian family the weights move with η,
// and the first term carries that into the gradient. It stands after the last parameter.
func (f *fitter) openFamilyTerms() {
	f.noise = nil
	if f.Tune && !f.Sample.IsGaussian() {
		f.newNoiseTerm(len(f.logs) + 1)
	}
	if f.Tune && f.hasOwnEffects() {
		f.newNoiseTerm(len(f.logs))
	}
}

// fillFamilyTerms sets a row's s = Var(η) ∂log w/∂η, and its u for log 1/ν.
func (f *fitter) fillFamilyTerms(row int32) {
	const nudge = 1e-5
	s := f.Sample
	if !f.Tune || s.IsGaussian() || f.Trust(int(row)) == 0 {
		return
	}
	trials := s.Trials(row)
	mean := s.Family.Mean(f.Eta[row], trials)
	weight := s.Family.Information(mean, trials, f.Dispersion)
	if !(weight > 0) {
		return
	}
	moved := s.Family.Information(s.Family.Mean(f.Eta[row]+nudge, trials), trials, f.Dispersion)
	f.noise[0].u[row] = f.EtaVariance[row] * (moved/weight - 1) / nudge
	if f.hasOwnEffects() {
		looser := s.Family.Information(mean, trials, f.Dispersion/(1+nudge))
		f.noise[1].u[row] = (weight/looser - 1) / nudge * f.score(row) / f.problem.Weights[row]
	}
}

// score is the derivative of a row's log-likelihood in η, as the working problem has it.
func (f *fitter) score(row int32) float64 {
	return f.problem.Weights[row] * (f.problem.Response[row] + f.offset(&f.Fit, row) - f.Eta[row])
}

// products returns u_aᵀPu_b, where P is the working response's marginal precision and u_a is what parameter a adds to
// the rows' η. It also returns each sum of squares S_a, the product of u_a and the rows' scores.
func (f *fitter) products(ctx context.Context) (products dense.Matrix, squares []float64, err error) {
	size := len(f.logs) + 2
	pulls, products := f.pull(floats.SubTo(make([]float64, f.Width()), f.Coefficients, f.problem.Mean), size)
	for a := range size {
		squares = append(squares, floats.Sum(products.Row(a)))
	}
	var solved [][]float64
	for _, term := range f.noise {
		solved = append(solved, term.solved)
		squares[term.parameter] = f.sum(ctx, func(row int32) float64 { return term.u[row] * f.score(row) })
		for _, other := range f.noise {
			products.Row(term.parameter)[other.parameter] = floats.Dot(term.u, other.solved)
		}
	}
	sums, err := f.system.Transpose(ctx, solved)
	for k, column := range sums {
		for j, sum := range column {
			pulls.Row(j)[f.noise[k].parameter] = -sum
		}
	}
	explained := f.system.Covariance(pulls)
	for a := range size {
		floats.Sub(products.Row(a), explained.Row(a))
	}
	return products, squares, err
}

// derivatives returns the gradient of the log marginal likelihood ℓ in θ, and its curvature. With the effective
// degrees of freedom d_a, which for a set of coefficients are Σ (1 − λ_j H⁻¹_jj),
//
//	∂ℓ/∂θ_a = (S_a − d_a − sᵀPu_a) / 2,   −∂²ℓ/∂θ_a∂θ_b ≈ u_aᵀPu_b / 2.
//
// The second is the average information of Gilmour, Thompson and Cullis (1995).
func (f *fitter) derivatives(ctx context.Context) (gradient []float64, curvature *mat.SymDense, err error) {
	products, squares, err := f.products(ctx)
	own := len(f.logs)
	gradient, curvature = make([]float64, own+1), mat.NewSymDense(own+1, nil)
	for a := range gradient {
		gradient[a] = -products.Row(a)[own+1] / 2
		if a < own {
			gradient[a] += (squares[a]/f.inflation - f.freedom[a]) / 2
		}
		for b := range a + 1 {
			information := products.Row(a)[b]
			if f.Sample.IsGaussian() {
				information -= squares[a] * squares[b] / (f.inflation * f.residualFreedom)
			}
			curvature.SetSym(b, a, information/(2*f.inflation))
		}
	}
	if f.hasOwnEffects() {
		slope, bend := f.ownDerivatives(ctx)
		gradient[own] += slope
		curvature.SetSym(own, own, max(curvature.At(own, own), bend))
	}
	for a := range gradient {
		// Far from the maximum the average information understates the curvature by about the gradient.
		curvature.SetSym(a, a, max(curvature.At(a, a), 0)+math.Abs(gradient[a])/2)
	}
	for _, h := range f.hyperpriors {
		for k, c := range h.components {
			gradient[c] -= h.miss(f.logs) * h.weights[k] / h.sd
			for l, d := range h.components[:k+1] {
				curvature.SetSym(d, c, curvature.At(d, c)+h.weights[k]*h.weights[l]/(h.sd*h.sd))
			}
		}
	}
	return gradient, curvature, err
}

// ownDerivatives returns the slope and the curvature in log 1/ν of Σ_i log f(y_i | η_i) − w_i Var(η_i) / 2, whose
// second part is the change in the log determinant, and of the prior.
func (f *fitter) ownDerivatives(ctx context.Context) (slope, bend float64) {
	const nudge = 0.05
	s := f.Sample
	at := func(change float64) float64 {
		params := s.Bind(&glm.Params{Dispersion: f.Dispersion * math.Exp(-change)})
		return ownPrior(params.Dispersion) + f.sum(ctx, func(row int32) float64 {
			mean := s.Family.Mean(f.Eta[row], s.Trials(row))
			weight := s.Weight(row) * s.Family.Information(mean, s.Trials(row), params.Dispersion)
			return f.Trust(int(row)) * (s.LogDensityAt(params, row, f.Eta[row]) - weight*f.EtaVariance[row]/2)
		})
	}
	below, here, above := at(-nudge), at(0), at(nudge)
	return (above - below) / (2 * nudge), (2*here - above - below) / (nudge * nudge)
}

// ownPrior is the log density of log 1/ν, when the standard deviation ν^−½ of a row's own effect has a flat prior up to
// about 1. That keeps the mode off zero, where a small layer often has it by chance (Chung and others, 2013).
func ownPrior(nu float64) float64 { return -math.Log1p(nu) / 2 }

// OwnFreedom is the effective number of the rows' own effects: the share of each row's variance that they make up.
func (f *Fit) OwnFreedom(sample *glm.Sample) (sum float64) {
	for row, eta := range f.Eta {
		trials := sample.Trials(int32(row))
		mean := sample.Family.Mean(eta, trials)
		if without := sample.Family.Information(mean, trials, glm.MaxNu); without > 0 {
			sum += 1 - sample.Family.Information(mean, trials, f.Dispersion)/without
		}
	}
	return sum
}

// parameters returns θ.
func (f *fitter) parameters() []float64 {
	own := 0.0
	if f.hasOwnEffects() {
		own = -math.Log(f.Dispersion)
	}
	return append(f.logs[:len(f.logs):len(f.logs)], own)
}

// move changes θ by a multiple of a step, within its bounds.
func (f *fitter) move(by float64, step []float64) {
	theta := f.parameters()
	for a := range theta {
		least, most := f.bounds(a)
		theta[a] = min(max(theta[a]+by*step[a], least), most)
	}
	f.logs = theta[:len(f.logs)]
	if f.hasOwnEffects() {
		f.Dispersion = math.Exp(-theta[len(f.logs)])
	}
}

func (f *fitter) bounds(parameter int) (least, most float64) {
	switch {
	case parameter == len(f.logs):
		return -math.Log(glm.MaxNu), -math.Log(glm.MinNu)
	case f.components[parameter] == fineVariance:
		return tuning.LeastLog, tuning.MostFineLog
	case f.components[parameter] == fineRange:
		return tuning.LeastFineRangeLog, tuning.MostFineRangeLog
	}
	return tuning.LeastLog, tuning.MostLog
}

// learns reports whether a parameter is free.
func (f *fitter) learns(parameter int) bool {
	if parameter == len(f.logs) {
		return f.hasOwnEffects() && (f.Fixed == nil || !f.Fixed(Component{Kind: Own}))
	}
	c := f.components[parameter]
	return c.Kind != Common && c.Kind != Past && (f.Fixed == nil || !f.Fixed(c))
}

// freeDerivatives is derivatives with those parameters held that are not learnt, or that press against a bound.
func (f *fitter) freeDerivatives(ctx context.Context) (gradient []float64, curvature *mat.SymDense, err error) {
	const margin, certain = 1e-9, 1e12
	gradient, curvature, err = f.derivatives(ctx)
	for a, value := range f.parameters() {
		least, most := f.bounds(a)
		if f.learns(a) && (value > least+margin || gradient[a] > 0) && (value < most-margin || gradient[a] < 0) {
			continue
		}
		gradient[a] = 0
		for b := range gradient {
			curvature.SetSym(a, b, 0)
		}
		curvature.SetSym(a, a, certain)
	}
	return gradient, curvature, err
}

// stepParameters returns a Newton step in θ, and the gain that it promises.
func (f *fitter) stepParameters(ctx context.Context) (step []float64, gain float64, err error) {
	gradient, curvature, err := f.freeDerivatives(ctx)
	if err != nil {
		return nil, 0, err
	}
	step = make([]float64, len(gradient))
	var factor mat.Cholesky
	if factor.Factorize(curvature) {
		// An ill-conditioned system still gives a usable direction.
		_ = factor.SolveVecTo(mat.NewVecDense(len(step), step), mat.NewVecDense(len(step), gradient))
	} else {
		// Rounding has spoilt the cross terms. A step for each parameter alone is zero only where the gradient is.
		for a := range step {
			step[a] = gradient[a] / max(curvature.At(a, a), math.SmallestNonzeroFloat64)
		}
	}
	for a, value := range f.parameters() {
		least, most := f.bounds(a)
		step[a] = min(max(step[a], -tuning.LongestLogStep, least-value), tuning.LongestLogStep, most-value)
	}
	return step, math.Abs(floats.Dot(gradient, step)) / 2, nil
}
