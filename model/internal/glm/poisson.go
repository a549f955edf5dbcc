package glm

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"
)

// Poisson has the log link.
//
//	log f = y η − exp η − log y!
type Poisson struct{ undispersed }

func (Poisson) Mean(eta, _ float64) float64            { return boundedExp(eta) }
func (Poisson) Information(mean, _, _ float64) float64 { return mean }

func (Poisson) Deviance(y, mean, _, _ float64) float64 {
	return max(2*(xLogRatio(y, mean)-(y-mean)), 0)
}

func (Poisson) Draw(rng *rand.Rand, mean, _, _ float64) float64 {
	// Beyond this the sampler loses its digits, and the noise is nil beside the mean.
	const largestSampled = 1e12
	if mean > largestSampled {
		return math.Round(mean)
	}
	return distuv.Poisson{Lambda: mean, Src: rng}.Rand()
}

func (Poisson) Quantile(p, mean, variance, _, _ float64) float64 {
	return countQuantile(p, mean, variance, 0)
}

func (Poisson) law(mean, variance, _, _ float64) law { return matchCount(mean, variance, 0) }

func (Poisson) prepare(s *Sample) {
	s.constant = make([]float64, len(s.y))
	for i, y := range s.y {
		s.constant[i] = -logGamma(y + 1)
	}
}

func (Poisson) start(s *Sample) (intercept, dispersion float64) {
	// Half an event keeps the start finite when all counts are 0.
	events, exposure := 0.5, 0.0
	for i, y := range s.y {
		events += y
		exposure += boundedExp(s.Offset(int32(i)))
	}
	return math.Log(events / exposure), 0
}

func (Poisson) logDensity(s *Sample, _ *Params, row int32, eta float64) float64 {
	return s.constant[row] + s.y[row]*min(eta, maxEta) - boundedExp(eta)
}

func (Poisson) derive(s *Sample, _ *Params, b *batch, e *expansion) {
	logLik, means := 0.0, boundedExps(b.mean[:], b.eta[:len(b.rows)])
	for k, row := range b.rows {
		y, w, mean := s.y[row], b.weight[k], means[k]
		logLik += w * (s.constant[row] + y*min(b.eta[k], maxEta) - mean)
		b.score[k], b.curvature[k] = w*(y-mean), w*mean
	}
	e.logLik += logLik
}
