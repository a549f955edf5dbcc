package glm

import (
	"math"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

const (
	// largestVariance bounds the variance of a log or logit in a prediction. It already spans a factor
	// of 300 at 90%; beyond it the matched distribution's upper quantiles would shrink again.
	largestVariance = 3
	// largestSummed is the mean up to which probabilities are added one by one, before P(0) nears underflow.
	largestSummed = 300
)

// Interval bounds a row's response at a level such as 0.9. Its linear predictor
// has the given variance around the value that gives this mean.
func (s *Sample) Interval(row int32, level, mean, variance, dispersion float64) (lower, upper float64) {
	if s.IsGaussian() {
		dispersion /= math.Sqrt(s.Weight(row))
	}
	tail, trials := (1-level)/2, s.Trials(row)
	return s.Family.Quantile(tail, mean, variance, trials, dispersion),
		s.Family.Quantile(1-tail, mean, variance, trials, dispersion)
}

// countQuantile is the quantile of a count with variance μ + αμ², where log μ is normal with variance v.
// The mixture is replaced by the negative binomial with the same first two moments:
//
//	μ′ = μ exp(v/2)        α′ = (1 + α) exp(v) − 1
func countQuantile(p, mean, variance, alpha float64) float64 {
	variance = min(variance, largestVariance)
	mean *= math.Exp(variance / 2)
	alpha += (1 + alpha) * math.Expm1(variance)
	if mean > largestSummed {
		// So large a count is nearly a gamma variable of the same moments. gonum's inverse
		// is slow for a large shape, where the cube of Wilson and Hilferty (1931) is as good.
		const largeShape = 30
		shape := 1 / (1/mean + alpha)
		if shape < largeShape {
			return math.Round(mean / shape * mathext.GammaIncRegInv(shape, p))
		}
		root := 1 - 1/(9*shape) + distuv.UnitNormal.Quantile(p)/math.Sqrt(9*shape)
		return math.Round(mean * root * root * root)
	}
	mass := math.Exp(-mean)
	if alpha > 0 {
		mass = math.Exp(-math.Log1p(alpha*mean) / alpha)
	}
	y, ratio := 0.0, mean/(1+alpha*mean)
	for total := mass; total < p && mass > 0; total += mass {
		mass *= ratio * (1 + alpha*y) / (y + 1)
		y++
	}
	return y
}
