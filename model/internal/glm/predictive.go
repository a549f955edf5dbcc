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

// OddScale is how many times as widely an odd row scatters as an ordinary one.
const OddScale = 6.0

// Predictive is the distribution of a response whose linear predictor is normal, with the
// given variance, around the value that gives Mean. With probability OddShare the row is odd.
// A family without a dispersion takes one above 0 as the ν of the row's own effect.
type Predictive struct {
	Family                                       Family
	Mean, Variance, Trials, Dispersion, OddShare float64
}

// Interval bounds the response at a level such as 0.9.
func (p Predictive) Interval(level float64) (lower, upper float64) {
	// Odd rows mostly fall outside, so the interval must hold a larger share of the others.
	tail := (1 - min(level/(1-p.OddShare), (1+level)/2)) / 2
	family := FittedAs(p.Family, p.Dispersion)
	return family.Quantile(tail, p.Mean, p.Variance, p.Trials, p.Dispersion),
		family.Quantile(1-tail, p.Mean, p.Variance, p.Trials, p.Dispersion)
}

// Predictive is the distribution of an ordinary row's response.
func (s *Sample) Predictive(row int32, mean, variance, dispersion float64) Predictive {
	if s.IsGaussian() {
		dispersion /= math.Sqrt(s.Weight(row))
	}
	return Predictive{s.Family, mean, variance, s.Trials(row), dispersion, 0}
}

// Interval bounds an ordinary row's response.
func (s *Sample) Interval(row int32, level, mean, variance, dispersion float64) (lower, upper float64) {
	return s.Predictive(row, mean, variance, dispersion).Interval(level)
}

// matchCount describes a count with variance μ + αμ², where log μ is normal with variance v.
// The mixture is replaced by the negative binomial with the same first two moments:
//
//	μ′ = μ exp(v/2)        α′ = (1 + α) exp(v) − 1
func matchCount(mean, variance, alpha float64) countLaw {
	variance = min(variance, largestVariance)
	return countLaw{mean * math.Exp(variance/2), alpha + (1+alpha)*math.Expm1(variance)}
}

// countQuantile is the quantile of [matchCount].
func countQuantile(p, mean, variance, alpha float64) float64 {
	law := matchCount(mean, variance, alpha)
	mean, alpha = law.mean, law.alpha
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
