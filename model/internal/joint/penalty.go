package joint

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/latent/background"
	"github.com/scrpipe/scrpipe/model/internal/method"
)

// PathStep is the fit at one λ, against the unpenalised one.
type PathStep struct {
	Lambda  float64
	Loss    float64 // of log-likelihood
	Dropped float64 // the effective number of slopes that the penalty takes away
}

// profile is the log-likelihood of the clusters' slopes b with all else integrated out, to second order:
// −(b − b̂)ᵀA(b − b̂) / 2. Penalising that is the least squares approximation of Wang and Leng (2007).
type profile struct {
	penalty          method.PenaltyType
	clusters, slopes int
	free             []float64 // b̂, cluster by cluster
	covariance       *mat.SymDense
	information      mat.SymDense // A
}

// penalise chooses λ, holds the slopes at their penalised values and refits the rest around them.
func (p *Problem) penalise(ctx context.Context, m *latent.Model, r *Result, lambdas []float64) error {
	settings := p.Model.Settings
	f := &profile{penalty: settings.Penalty.Type, clusters: r.Count(), slopes: p.Sample.Slopes}
	for g := range int32(f.clusters) {
		f.free = append(f.free, p.Coefficients(&r.Solution, g)[1:1+f.slopes]...)
	}
	f.covariance = m.Covariance(len(f.free), func(k int, set func(int, float64)) {
		p.combine(m, k/f.slopes, 1+k%f.slopes, set)
	})
	var factor mat.Cholesky
	if !factor.Factorize(f.covariance) || factor.InverseTo(&f.information) != nil {
		return fault.NoFit.Errorf("the slopes cannot be told apart well enough to be penalised")
	}
	charge := math.Log(float64(p.Sample.Len()))
	if settings.Criterion == method.AIC {
		charge = 2
	}
	var slopes []float64
	var settled bool
	b, least := slices.Clone(f.free), math.Inf(1)
	for step, lambda := range f.lambdas(lambdas) {
		converged := f.descend(b, lambda)
		at := PathStep{lambda, f.loss(b), f.dropped(b, lambda)}
		score := 2*at.Loss - charge*at.Dropped
		// Judged on shrunken estimates, a criterion would lower λ to spare the real terms, and so let noise in.
		if f.penalty != method.Ridge && len(lambdas) == 0 {
			score = 2*f.refittedLoss(b) - charge*at.Dropped
		}
		r.Path = append(r.Path, at)
		if score < least {
			least, r.Chosen, slopes, settled = score, step, slices.Clone(b), converged
		}
	}
	if err := p.holdSlopes(ctx, r, slopes); err != nil {
		return err
	}
	r.Converged = r.Converged && settled
	return p.measureLevel(ctx, m, r)
}

func (p *Problem) holdSlopes(ctx context.Context, r *Result, slopes []float64) error {
	held, count := map[int]float64{}, p.Sample.Slopes
	for k, value := range slopes {
		column := 1 + k%count
		held[column] = value
		if r.Count() > 1 {
			held[column], held[p.Sample.Columns+k/count*p.Sample.Own+column] = 0, value
		}
	}
	effort := latent.Options{Limit: background.Thorough.Limit, Tolerance: background.Thorough.Tolerance}
	effort.Adjust = func(precision, mean []float64) {
		for j, value := range held {
			precision[j], mean[j] = precision[0]*latent.Pinned, value
		}
	}
	variances, converged := r.Variances, r.Converged
	if _, err := p.Refit(ctx, &r.Solution, effort); err != nil {
		return err
	}
	for j, value := range held {
		r.Coefficients[j] = value
	}
	r.Variances, r.Converged = variances, converged && r.Converged
	return nil
}

// lambdas is the given path, or one from a quarter to twenty times the noise in a slope's score.
func (f *profile) lambdas(given []float64) []float64 {
	const steps, lowest, stepsPerDoubling = 20, 0.25, 3
	if len(given) > 0 {
		return slices.Compact(slices.Sorted(slices.Values(given)))
	}
	information := mat.Trace(&f.information) / float64(len(f.free))
	if f.penalty == method.GroupLasso {
		information *= float64(f.clusters)
	}
	path := make([]float64, steps)
	for step := range path {
		path[step] = math.Sqrt(information) * lowest * math.Exp2(float64(step)/stepsPerDoubling)
		if f.penalty == method.Ridge {
			// From a ten-thousandth of the information in a slope to about all of it.
			path[step] *= path[step] / (20 * 20)
		}
	}
	return path
}

// descend minimises the penalised profile from b, by accelerated proximal gradients (Beck and Teboulle, 2009)
// that restart when they overshoot. It reports whether it converged.
func (f *profile) descend(b []float64, lambda float64) bool {
	const steps, tolerance = 100_000, 1e-16
	size, curvature := len(b), mat.Norm(&f.information, 1) // which bounds A's eigenvalues
	ahead, next, gradient := slices.Clone(b), make([]float64, size), mat.NewVecDense(size, nil)
	run := 0.0
	for range steps {
		gradient.MulVec(&f.information, mat.NewVecDense(size, floats.SubTo(next, ahead, f.free)))
		floats.AddScaledTo(next, ahead, -1/curvature, gradient.RawVector().Data)
		f.threshold(next, lambda/curvature)
		moved, overshoot := 0.0, 0.0
		for k := range b {
			moved += curvature * (next[k] - ahead[k]) * (next[k] - ahead[k])
			overshoot += (ahead[k] - next[k]) * (next[k] - b[k])
		}
		if run++; overshoot > 0 {
			run = 0
		}
		for k := range b {
			ahead[k], b[k] = next[k]+run/(run+3)*(next[k]-b[k]), next[k]
		}
		if moved < tolerance {
			return true
		}
	}
	return false
}

// threshold is the penalty's proximal map.
func (f *profile) threshold(b []float64, t float64) {
	lengths := make([]float64, f.slopes)
	for k, value := range b {
		lengths[k%f.slopes] = math.Hypot(lengths[k%f.slopes], value)
	}
	for k, value := range b {
		length := math.Abs(value)
		if f.penalty == method.GroupLasso {
			length = lengths[k%f.slopes]
		}
		switch {
		case f.penalty == method.Ridge:
			b[k] /= 1 + t
		case length > t:
			b[k] *= 1 - t/length
		default:
			b[k] = 0
		}
	}
}

func (f *profile) loss(b []float64) float64 {
	miss := mat.NewVecDense(len(b), floats.SubTo(make([]float64, len(b)), b, f.free))
	return mat.Inner(miss, &f.information, miss) / 2
}

// refittedLoss is the loss if the slopes that are not zero were fitted freely: b̂_Dᵀ (A⁻¹)_DD⁻¹ b̂_D / 2 over
// the rest, D.
func (f *profile) refittedLoss(b []float64) float64 {
	var dropped []int
	var values []float64
	for k, value := range b {
		if value == 0 {
			dropped, values = append(dropped, k), append(values, f.free[k])
		}
	}
	if len(dropped) == 0 {
		return 0
	}
	var part mat.SymDense
	var solved mat.VecDense
	part.SubsetSym(f.covariance, dropped)
	if solved.SolveVec(&part, mat.NewVecDense(len(values), values)) != nil {
		return f.loss(b)
	}
	return floats.Dot(values, solved.RawVector().Data) / 2
}

// dropped counts the slopes at zero, or for ridge the degrees of freedom that are lost, tr λ(A + λI)⁻¹.
func (f *profile) dropped(b []float64, lambda float64) (count float64) {
	var eigen mat.EigenSym
	if f.penalty != method.Ridge || !eigen.Factorize(&f.information, false) {
		return float64(floats.Count(func(value float64) bool { return value == 0 }, b))
	}
	for _, value := range eigen.Values(nil) {
		count += lambda / (value + lambda)
	}
	return count
}
