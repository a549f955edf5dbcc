package glm

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"
)

// Binomial has the logit link; its mean is trials times the probability.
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

func (Binomial) prepare(s *Sample) {
	s.constant = make([]float64, len(s.y))
	for i, y := range s.y {
		trials := s.Trials(int32(i))
		s.constant[i] = logGamma(trials+1) - logGamma(y+1) - logGamma(trials-y+1)
	}
}

func (Binomial) start(s *Sample) (intercept, dispersion float64) {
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
