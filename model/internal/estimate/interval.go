package estimate

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/method"
)

const (
	// largestSummed is the mean, or number of trials, up to which probabilities are summed count by
	// count. Beyond it a continuous distribution with the same mean and variance is as good.
	largestSummed = 500
	// vaguestEta caps the variance of a log or logit. Matching the moments of a vaguer one would narrow the interval.
	vaguestEta = 2
)

// AddBounds makes room for prediction intervals, if the settings ask for them. [Bounds] must then fill in every row.
func AddBounds(m *method.Model, e *method.Estimates) {
	if m.Settings.Interval > 0 {
		e.Lower, e.Upper = make([]float64, len(e.Mean)), make([]float64, len(e.Mean))
	}
}

// Bounds writes a row's prediction interval, if there is room for one, once its Mean is written. variance is
// that of the row's estimated linear predictor. dispersion is the family's, and for Gaussian data the unbiased σ.
//
// Gaussian intervals are normal. For counts the linear predictor's error is taken as normal, and matched
// by a gamma or a beta distribution, which makes the response negative binomial or beta-binomial.
func Bounds(m *method.Model, sample *glm.Sample, e *method.Estimates, row int, variance, dispersion float64) {
	if e.Lower == nil {
		return
	}
	if !(variance > 0) {
		variance = 0
	}
	mean, tail := e.Mean[row], (1-m.Settings.Interval)/2
	switch m.Response.Link {
	case catalog.Log:
		variance = min(variance, vaguestEta)
		excess := math.Expm1(variance)
		if m.Family.Dispersed() {
			excess += (1 + excess) / dispersion
		}
		e.Lower[row], e.Upper[row] = countBounds(mean*math.Exp(variance/2), excess, tail)
	case catalog.Logit:
		e.Lower[row], e.Upper[row] = successBounds(mean, sample.Trials(int32(row)), min(variance, vaguestEta), tail)
	default:
		spread := math.Sqrt(variance + dispersion*dispersion/sample.Weight(int32(row)))
		margin := -distuv.UnitNormal.Quantile(tail) * spread
		e.Lower[row], e.Upper[row] = mean-margin, mean+margin
	}
}

// countBounds returns the quantiles of a negative binomial count with variance mean + excess·mean².
func countBounds(mean, excess, tail float64) (lower, upper float64) {
	inflation := 1 + excess*mean
	if mean > largestSummed {
		// Beyond this shape the spread is below a millionth of the mean, and the quantile's iteration stalls.
		const largestShape = 1e12
		shape := min(mean/inflation, largestShape)
		gamma := distuv.Gamma{Alpha: shape, Beta: shape / mean}
		return math.Round(gamma.Quantile(tail)), math.Round(gamma.Quantile(1 - tail))
	}
	logZero := -mean
	if excess > 0 {
		logZero = -math.Log1p(excess*mean) / excess
	}
	return walk(logZero, tail, func(y float64) float64 { return mean * (1 + excess*y) / (inflation * (y + 1)) })
}

// successBounds returns the quantiles of a beta-binomial count whose logit has the given variance.
func successBounds(mean, trials, variance, tail float64) (lower, upper float64) {
	if !(mean > 0 && mean < trials) {
		return mean, mean
	}
	share := mean / trials
	if share > 0.5 {
		lower, upper = successBounds(trials-mean, trials, variance, tail)
		return trials - upper, trials - lower
	}
	// A beta distribution with a + b = 1/excess has about this variance on the logit scale.
	excess := variance * share * (1 - share)
	if trials > largestSummed && mean > largestSummed/10 {
		size := trials*(1+excess)/(1+trials*excess) - 1
		beta := distuv.Beta{Alpha: share * size, Beta: (1 - share) * size}
		return math.Round(trials * beta.Quantile(tail)), math.Round(trials * beta.Quantile(1-tail))
	}
	if trials > largestSummed {
		// Successes are rare, so the trials set no limit.
		return countBounds(mean, max(variance*(1-share)*(1-share)-1/trials, 0), tail)
	}
	logZero := 0.0
	for k := 0.0; k < trials; k++ {
		logZero += math.Log1p(-share / (1 + k*excess))
	}
	return walk(logZero, tail, func(y float64) float64 {
		if y >= trials {
			return 0
		}
		return (trials - y) / (y + 1) * (share + y*excess) / (1 - share + (trials-y-1)*excess)
	})
}

// walk sums probabilities from zero up to both quantiles. ratio is P(y+1) / P(y).
func walk(logZero, tail float64, ratio func(y float64) float64) (lower, upper float64) {
	probability := math.Exp(logZero)
	for total := probability; total < 1-tail; total += probability {
		probability *= ratio(upper)
		if total+probability == total {
			break
		}
		upper++
		if total < tail {
			lower = upper
		}
	}
	return lower, upper
}
