package latent

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Variance is a component's prior variance, as the log of its ratio to σ² (or to 1 on a log or logit scale).
type Variance struct {
	Component
	Log float64 `json:"log"`
	// Freedom is the effective number of coefficients that the component had in the fit.
	Freedom float64 `json:"freedom"`
}

// Bounds on a log variance: under the first a component is nothing, and over the second it is unpenalised.
const leastLog, mostLog = -24.0, 14.0

// least is a component's lower bound. The common slopes' is a standard deviation of 0.14,
// so that only slopes which are vaguer than that are drawn toward zero by much.
func (c Component) least() float64 {
	if c.Kind == Slope {
		return -4
	}
	return leastLog
}

// hyperprior is a normal prior on a weighted sum of log variances.
type hyperprior struct {
	components []int
	weights    []float64
	mean, sd   float64
}

func (b hyperprior) miss(logs []float64) float64 {
	sum := -b.mean
	for k, c := range b.components {
		sum += b.weights[k] * logs[c]
	}
	return sum / b.sd
}

// The priors on log variances are weak. They matter where a few coefficients must speak for a variance.
const (
	// A cluster differs from the rest by about a quarter of σ for each standard deviation of a
	// covariate, give or take a factor of three.
	ClusterLog, ClusterSD = -2.8, 2.0
	// From one level to the next, log v changes by −0.7 for an exponential covariance, by −2 or
	// less for a smooth one, and by up to 1.4 on scales beyond the range.
	decay, decaySD = -1.0, 2.0
	// The spectrum bends slowly, so a level that the data barely inform follows its neighbours.
	bendSD = 0.5
	// Each kernel of a panel's periods may be anything from absent to the whole of their variation.
	periodLog, periodSD = -4.0, 3.0
	// This keeps the equations regular where the data say nothing at all.
	vagueSD = 10.0
)

// opening is the log variance that a component starts from.
func (m *Model) opening(c Component) float64 {
	switch c.Kind {
	case Common:
		if m.Sample.IsGaussian() {
			return mostLog
		}
		return math.Log(100) // far beyond any real effect, yet finite under separation
	case Cluster, Slope:
		return ClusterLog
	case Field:
		if c.Column > 0 {
			return -3 + decay*float64(c.Level)
		}
		return decay * float64(c.Level) / 2
	case Period:
		return periodLog
	case Place:
		return -2 - 2*float64(c.Level)
	case Spot:
		return 3
	}
	return -4
}

func (m *Model) hyperpriors() (hyperpriors []hyperprior) {
	for at, c := range m.components {
		sd := vagueSD
		if c.Kind == Cluster || c.Kind == Spot || c.Kind == Tail || c.Kind == Slope {
			sd = ClusterSD
		}
		if c.Kind == Period {
			sd = periodSD
		}
		if c.Kind != Field || c.Level == 0 {
			hyperpriors = append(hyperpriors, hyperprior{[]int{at}, []float64{1}, m.opening(c), sd})
			continue
		}
		coarser := slices.Index(m.components, Component{Field, c.Column, c.Level - 1})
		hyperpriors = append(hyperpriors, hyperprior{[]int{coarser, at}, []float64{-1, 1}, decay, decaySD})
		if finer := slices.Index(m.components, Component{Field, c.Column, c.Level + 1}); finer >= 0 {
			hyperpriors = append(hyperpriors, hyperprior{[]int{coarser, at, finer}, []float64{1, -2, 1}, 0, bendSD})
		}
	}
	return hyperpriors
}

// inherit returns the log variances that the model shares with an earlier one, and openings for the rest.
func (m *Model) inherit(earlier []Variance) []float64 {
	logs := make([]float64, len(m.components))
	for at, c := range m.components {
		logs[at] = m.opening(c)
		coarser := slices.Index(m.components[:at], Component{Field, c.Column, c.Level - 1})
		if c.Kind == Field && coarser >= 0 {
			logs[at] += logs[coarser] - m.opening(m.components[coarser])
		}
		// Where covariates are smooth, the surface can stand in for the slopes' fields, and grows far beyond σ. A field
		// that started far under it would have no gradient to climb by.
		surface := slices.Index(m.components[:at], Component{Field, 0, 0})
		if c.Kind == Field && c.Level == 0 && surface >= 0 {
			logs[at] += max(logs[surface], 0)
		}
		if known := slices.IndexFunc(earlier, func(v Variance) bool { return v.Component == c }); known >= 0 {
			logs[at] = earlier[known].Log
		}
	}
	return logs
}

// stepVariances returns a Newton step in the log variances θ and the gain that it promises. With
// S_a = Σ λ_j c_j² and the effective degrees of freedom d_a = Σ (1 − λ_j H⁻¹_jj) of component a,
//
//	∂ℓ/∂θ_a = (S_a − d_a) / 2,   −∂²ℓ/∂θ_a∂θ_b ≈ c_aᵀ(Λ − ΛH⁻¹Λ)c_b / 2,
//
// the average information of Gilmour, Thompson and Cullis (1995). A Gaussian σ is profiled out.
func (f *fitter) stepVariances() (step []float64, gain float64) {
	const longest = 2.5 // a variance changes by at most a factor of 12
	count := len(f.logs)
	scaled, products := f.pull(floats.SubTo(make([]float64, f.Width()), f.Coefficients, f.problem.Mean))
	squares := make([]float64, count)
	for a := range squares {
		squares[a] = floats.Sum(products.Row(a))
	}
	explained := f.system.Covariance(scaled)
	gradient, curvature := make([]float64, count), mat.NewSymDense(count, nil)
	for a := range count {
		gradient[a] = (squares[a]/f.inflation - f.freedom[a]) / 2
		for b := range a + 1 {
			information := products.Row(a)[b] - explained.Row(a)[b]
			if f.Sample.IsGaussian() {
				information -= squares[a] * squares[b] / (f.inflation * f.residualFreedom)
			}
			curvature.SetSym(b, a, information/(2*f.inflation))
		}
		// Far from the maximum the average information understates the curvature in θ by about the gradient.
		curvature.SetSym(a, a, max(curvature.At(a, a), 0)+math.Abs(gradient[a])/2)
	}
	for _, b := range f.hyperpriors {
		for k, c := range b.components {
			gradient[c] -= b.miss(f.logs) * b.weights[k] / b.sd
			for l, d := range b.components[:k+1] {
				curvature.SetSym(d, c, curvature.At(d, c)+b.weights[k]*b.weights[l]/(b.sd*b.sd))
			}
		}
	}
	for a, c := range f.components {
		atBound := f.logs[a] <= c.least() && gradient[a] < 0 || f.logs[a] >= mostLog && gradient[a] > 0
		if atBound || c.Kind == Common || f.Fixed != nil && f.Fixed(c) {
			gradient[a] = 0
			for b := range count {
				curvature.SetSym(a, b, 0)
			}
			curvature.SetSym(a, a, 1)
		}
	}
	step = make([]float64, count)
	var factor mat.Cholesky
	if !factor.Factorize(curvature) {
		return step, 0
	}
	// An ill-conditioned system still gives a usable direction.
	_ = factor.SolveVecTo(mat.NewVecDense(count, step), mat.NewVecDense(count, gradient))
	for a := range step {
		step[a] = min(max(step[a], -longest, f.components[a].least()-f.logs[a]), longest, mostLog-f.logs[a])
	}
	return step, math.Abs(floats.Dot(gradient, step)) / 2
}
