package glm

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"
)

// BetaBinomial is the binomial whose probability is each row's own, a draw from Beta(pν, qν) about p = logistic(η).
// It stands to the binomial as the negative binomial does to the Poisson. With R(a, k) = Γ(a + k) / Γ(a),
//
//	f = C(n, y) R(pν, y) R(qν, n − y) / R(ν, n).
//
// Only the latent model learns its ν, so the Newton solver holds that where it is.
type BetaBinomial struct{ Binomial }

func (BetaBinomial) Dispersed() bool { return true }

// Information is that of Williams's (1982) quasi-likelihood, whose variance is npq (ν + n) / (ν + 1).
func (f BetaBinomial) Information(mean, trials, nu float64) float64 {
	return f.Binomial.Information(mean, trials, 0) * (nu + 1) / (nu + trials)
}

// Deviance measures the fall in log f from where the mean is y.
func (BetaBinomial) Deviance(y, mean, trials, nu float64) float64 {
	if trials == 0 {
		return 0
	}
	perfect, _ := betaKernel(y, trials, y/trials, nu)
	fitted, _ := betaKernel(y, trials, mean/trials, nu)
	return max(2*(perfect-fitted), 0)
}

func (f BetaBinomial) Draw(rng *rand.Rand, mean, trials, nu float64) float64 {
	if mean > 0 && mean < trials {
		mean = trials * distuv.Beta{Alpha: nu * mean / trials, Beta: nu * (1 - mean/trials), Src: rng}.Rand()
	}
	return f.Binomial.Draw(rng, mean, trials, 0)
}

func (BetaBinomial) Quantile(p, mean, variance, trials, nu float64) float64 {
	return successQuantile(p, mean, variance, trials, 1/nu)
}

func (f BetaBinomial) law(mean, variance, trials, nu float64) law {
	return f.Binomial.law(mean, variance, trials, 0).(successLaw).withOwn(1 / nu)
}

// withOwn adds a beta effect to the probability. Each leaves the share 1/(1 + θ) of pq to the trials.
func (s successLaw) withOwn(theta float64) successLaw {
	s.theta += theta * (1 + s.theta)
	return s
}

func (BetaBinomial) score(y, mean, trials, nu float64) float64 {
	if trials == 0 {
		return 0
	}
	_, score := betaKernel(y, trials, mean/trials, nu)
	return score
}

func (BetaBinomial) logDensity(s *Sample, p *Params, row int32, eta float64) float64 {
	trials, all := s.Trials(row), newRising(p.Dispersion)
	all.advance(trials)
	kernel, _ := betaKernel(s.y[row], trials, 1/(1+boundedExp(-eta)), p.Dispersion)
	return s.constant[row] + kernel - all.log
}

func (f BetaBinomial) derive(s *Sample, p *Params, b *batch, e *expansion) {
	for k, row := range b.rows {
		w, trials := b.weight[k], s.Trials(row)
		mean := f.Mean(b.eta[k], trials)
		e.logLik += w * f.logDensity(s, p, row, b.eta[k])
		b.score[k] = w * f.score(s.y[row], mean, trials, p.Dispersion)
		b.curvature[k] = w * f.Information(mean, trials, p.Dispersion)
	}
}

// betaKernel returns log(R(pν, y) R(qν, n − y) / νⁿ) and its derivative in η.
func betaKernel(y, trials, p, nu float64) (value, score float64) {
	const least = 1e-15
	p = min(max(p, least), 1-least)
	successes, failures := newRising(p*nu), newRising((1-p)*nu)
	successes.advance(y)
	failures.advance(trials - y)
	value = successes.log + failures.log + y*math.Log(p) + (trials-y)*math.Log1p(-p)
	return value, nu * p * (1 - p) * (successes.digamma - failures.digamma)
}

// WithOwnEffects returns the family in which each row has a random effect of its own, integrated out:
// a gamma one for Poisson counts, and a beta one for binomial counts. Other families have theirs already.
func WithOwnEffects(family Family) Family {
	switch family.(type) {
	case Poisson:
		return NegBinomial{}
	case Binomial:
		return BetaBinomial{}
	}
	return family
}

// FittedAs is the family of a fit that has the given dispersion.
func FittedAs(family Family, dispersion float64) Family {
	if dispersion > 0 {
		return WithOwnEffects(family)
	}
	return family
}
