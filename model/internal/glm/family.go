package glm

import (
	"math"
	"math/rand/v2"

	"github.com/scrpipe/scrpipe/model/internal/linalg/vector"
)

// Family is a response distribution with its link. Each has a file here and a line in model/table.go.
type Family interface {
	// Mean is the expected response at linear predictor eta.
	Mean(eta, trials float64) float64
	// Deviance is the unit deviance of y at the given mean.
	Deviance(y, mean, trials, dispersion float64) float64
	// Draw samples a response.
	Draw(rng *rand.Rand, mean, trials, dispersion float64) float64
	// Information is the expected information about eta in one row.
	Information(mean, trials, dispersion float64) float64
	// Quantile is the predictive quantile at probability p: that of a response whose linear
	// predictor is normal, with the given variance, around the value that gives this mean.
	Quantile(p, mean, variance, trials, dispersion float64) float64
	// Dispersed reports whether the family estimates a dispersion.
	Dispersed() bool

	// law is the distribution behind Quantile.
	law(mean, variance, trials, dispersion float64) law
	// prepare stores what does not depend on the parameters.
	prepare(s *Sample)
	// start guesses an intercept and a dispersion.
	start(s *Sample) (intercept, dispersion float64)
	// atLimit is behind [Sample.AtLimit].
	atLimit(s *Sample, dispersion float64) (reported float64, caution string)
	// bind caches in p what logDensity and ceiling need.
	bind(s *Sample, p *Params)
	logDensity(s *Sample, p *Params, row int32, eta float64) float64
	// score is the derivative of the log density in eta.
	score(y, mean, trials, dispersion float64) float64
	// derive fills the batch's scores and curvatures, and adds to e's scalars.
	derive(s *Sample, p *Params, b *batch, e *expansion)
	// finish completes e after the last batch.
	finish(s *Sample, p *Params, e *expansion)
	// stepDispersion returns the change in log dispersion that goes with a
	// step in the coefficients, and the gain it promises.
	stepDispersion(s *Sample, p *Params, e *expansion, step []float64) (change, gain float64)
}

// batched is a family whose densities come quicker by the batch.
type batched interface {
	logDensities(s *Sample, p *Params, rows []int32, etas, out []float64)
}

// undispersed is embedded by families whose variance follows from the mean, and whose link is canonical.
type undispersed struct{}

func (undispersed) Dispersed() bool                     { return false }
func (undispersed) finish(*Sample, *Params, *expansion) {}

func (undispersed) score(y, mean, _, _ float64) float64 { return y - mean }

func (undispersed) atLimit(*Sample, float64) (float64, string) { return 0, "" }

// bind sets the ceiling of a probability.
func (undispersed) bind(_ *Sample, p *Params) { p.Peak = 0 }

func (undispersed) stepDispersion(*Sample, *Params, *expansion, []float64) (change, gain float64) {
	return 0, 0
}

// nearLimit is the share by which a dispersion may miss the end of its range and still count as there.
const nearLimit = 0.01

// maxEta keeps the mean and its square finite, whatever a covariate holds.
const maxEta = 200

func bounded(eta float64) float64 {
	if eta > maxEta {
		return maxEta
	}
	if eta < -maxEta {
		return -maxEta
	}
	return eta
}

func boundedExp(eta float64) float64 { return math.Exp(bounded(eta)) }

// boundedExps is boundedExp for a batch, and returns the part of out that it has filled.
func boundedExps(out, etas []float64) []float64 {
	out = out[:len(etas)]
	for k, eta := range etas {
		out[k] = bounded(eta)
	}
	vector.Exp(out)
	return out
}

// leastMean stands for a mean that underflowed, and leaves room to divide a count by it.
const leastMean = math.SmallestNonzeroFloat64 * 1e100

// xLogRatio is x·log(x/y), and 0 at x = 0.
func xLogRatio(x, y float64) float64 {
	if x == 0 {
		return 0
	}
	return x * math.Log(x/max(y, leastMean))
}

func logGamma(x float64) float64 {
	value, _ := math.Lgamma(x)
	return value
}
