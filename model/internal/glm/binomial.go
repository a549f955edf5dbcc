package glm

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// Binomial has the logit link; its mean is trials times the probability.
//
//	log f = log C(n, y) + y η − n log(1 + exp η)
type Binomial struct{ undispersed }

func (Binomial) Mean(eta, trials float64) float64 { return trials / (1 + boundedExp(-eta)) }

func (Binomial) Information(mean, trials, _ float64) float64 {
	if trials == 0 {
		return 0
	}
	return mean * (1 - mean/trials)
}

func (Binomial) Deviance(y, mean, trials, _ float64) float64 {
	return max(2*(xLogRatio(y, mean)+xLogRatio(trials-y, trials-mean)), 0)
}

func (Binomial) Draw(rng *rand.Rand, mean, trials, _ float64) float64 {
	if mean <= 0 || mean >= trials {
		return math.Round(mean)
	}
	return distuv.Binomial{N: trials, P: mean / trials, Src: rng}.Rand()
}

// Quantile takes the beta-binomial with the mean and variance of the logit-normal mixture,
// or where both outcomes are common, the normal limit of the empirical logit.
func (Binomial) Quantile(p, mean, variance, trials, _ float64) float64 {
	return successQuantile(p, mean, variance, trials, 0)
}

// successQuantile allows each row a beta effect of its own, whose θ is 1/ν.
func successQuantile(p, mean, variance, trials, own float64) float64 {
	if mean > trials/2 {
		return trials - successQuantile(1-p, trials-mean, variance, trials, own)
	}
	if mean <= 0 {
		return 0
	}
	eta, variance := math.Log(mean/(trials-mean)), min(variance, largestVariance)
	if mean > largestSummed {
		spread := math.Sqrt(variance + (1+own*trials)/(1+own)/Binomial{}.Information(mean, trials, 0))
		return math.Round(Binomial{}.Mean(eta+distuv.UnitNormal.Quantile(p)*spread, trials))
	}
	law := matchSuccesses(mean, variance, trials).withOwn(own)
	chance, theta := law.chance, law.theta
	logMass := trials * math.Log1p(-chance)
	if theta*trials > 1e-6 { // a smaller θ changes nothing, and the gamma functions would lose their digits
		alpha, beta := chance/theta, (1-chance)/theta
		logMass = mathext.Lbeta(alpha, beta+trials) - mathext.Lbeta(alpha, beta)
	}
	mass := math.Exp(logMass)
	y := 0.0
	for total := mass; total < p && y < trials && mass > 0; total += mass {
		mass *= (trials - y) / (y + 1) * (chance + y*theta) / (1 - chance + (trials-y-1)*theta)
		y++
	}
	return y
}

// matchSuccesses returns the beta-binomial with the mean and variance of the logit-normal mixture.
func matchSuccesses(mean, variance, trials float64) successLaw {
	// The three-point Gauss-Hermite rule has weights 1/6, 2/3 and 1/6, at 0 and ±√3.
	eta, reach := math.Log(mean/(trials-mean)), math.Sqrt(3*min(variance, largestVariance))
	low, middle, high := Binomial{}.Mean(eta-reach, 1), mean/trials, Binomial{}.Mean(eta+reach, 1)
	chance := (low + 4*middle + high) / 6
	spread := max((low*low+4*middle*middle+high*high)/6-chance*chance, 0)
	return successLaw{trials, chance, spread / (chance*(1-chance) - spread)}
}

func (Binomial) law(mean, variance, trials, _ float64) law {
	const leastChance = 1e-12 // of either outcome, so that a certain forecast that fails has a finite score
	if trials == 0 {
		return successLaw{chance: 0.5}
	}
	return matchSuccesses(min(max(mean, leastChance*trials), (1-leastChance)*trials), variance, trials)
}

func (Binomial) prepare(s *Sample) {
	s.constant = make([]float64, len(s.y))
	for i, y := range s.y {
		trials := s.Trials(int32(i))
		s.constant[i] = logGamma(trials+1) - logGamma(y+1) - logGamma(trials-y+1)
	}
}

func (Binomial) start(s *Sample) (intercept, dispersion float64) {
	// Half of each outcome keeps the start finite.
	successes, failures, offset := 0.5, 0.5, 0.0
	for i, y := range s.y {
		successes += y
		failures += s.Trials(int32(i)) - y
		offset += s.Offset(int32(i))
	}
	return math.Log(successes/failures) - offset/float64(len(s.y)), 0
}

func (Binomial) logDensity(s *Sample, _ *Params, row int32, eta float64) float64 {
	softplus := max(eta, 0) + math.Log1p(boundedExp(-math.Abs(eta)))
	return s.constant[row] + s.y[row]*eta - s.Trials(row)*softplus
}

func (f Binomial) derive(s *Sample, p *Params, b *batch, e *expansion) {
	for k, row := range b.rows {
		y, w, trials := s.y[row], b.weight[k], s.Trials(row)
		odds := boundedExp(b.eta[k])
		failure := 1 / (1 + odds)
		success := odds * failure
		e.logLik += w * f.logDensity(s, p, row, b.eta[k])
		b.score[k] = w * (y*failure - (trials-y)*success)
		b.curvature[k] = w * trials * success * failure
	}
}
