package glm

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/model/internal/linalg/vector"
)

// The range of ν. Counts no more variable than Poisson end at the cap.
const (
	MaxNu = 1e6
	MinNu = 1e-3
)

// NegBinomial has the log link and variance μ + μ²/ν. Its gamma functions
// depend on the count alone, so they are taken once for each distinct count.
//
//	log f = log(Γ(y+ν) / (Γ(ν) ν^y y!)) + y η − (y + ν) log(1 + μ/ν)
type NegBinomial struct{}

func (NegBinomial) Mean(eta, _ float64) float64             { return boundedExp(eta) }
func (NegBinomial) Information(mean, _, nu float64) float64 { return mean / (1 + mean/nu) }
func (NegBinomial) Dispersed() bool                         { return true }

func (NegBinomial) Deviance(y, mean, _, nu float64) float64 {
	return max(2*(xLogRatio(y, mean)-xLogRatio(y+nu, mean+nu)), 0)
}

func (NegBinomial) Draw(rng *rand.Rand, mean, _, nu float64) float64 {
	frailty := distuv.Gamma{Alpha: nu, Beta: nu, Src: rng}.Rand()
	return Poisson{}.Draw(rng, mean*frailty, 0, 0)
}

func (NegBinomial) Quantile(p, mean, variance, _, nu float64) float64 {
	return countQuantile(p, mean, variance, 1/nu)
}

func (NegBinomial) law(mean, variance, _, nu float64) law { return matchCount(mean, variance, 1/nu) }

func (NegBinomial) score(y, mean, _, nu float64) float64 { return (y - mean) / (1 + mean/nu) }

func (NegBinomial) prepare(s *Sample) {
	levelOf := map[float64]int32{}
	for _, y := range s.y {
		levelOf[y] = 0
	}
	s.counts = slices.Sorted(maps.Keys(levelOf))
	s.constant = make([]float64, len(s.counts))
	for level, y := range s.counts {
		levelOf[y] = int32(level)
		s.constant[level] = -logGamma(y + 1)
	}
	s.level = make([]int32, len(s.y))
	for i, y := range s.y {
		s.level[i] = levelOf[y]
	}
}

func (NegBinomial) start(s *Sample) (intercept, nu float64) {
	intercept, _ = Poisson{}.start(s)
	return intercept, 1
}

func (NegBinomial) atLimit(_ *Sample, nu float64) (float64, string) {
	if nu > (1-nearLimit)*MaxNu {
		return MaxNu, fmt.Sprintf("its counts vary no more than Poisson counts, "+
			"so the dispersion is at its cap of %.0f; if that holds everywhere, use family: poisson", MaxNu)
	}
	return nu, ""
}

func (NegBinomial) bind(s *Sample, p *Params) {
	nu := p.Dispersion
	p.Inverse = 1 / nu
	p.ByLevel = make([]levelTerms, len(s.counts))
	rising := newRising(nu)
	for level, y := range s.counts {
		rising.advance(y)
		constant := s.constant[level] + rising.log
		p.ByLevel[level] = levelTerms{
			Constant: constant,
			Peak:     constant + xLogRatio(y, 1) - (y+nu)*math.Log1p(y/nu),
		}
	}
}

func (NegBinomial) logDensity(s *Sample, p *Params, row int32, eta float64) float64 {
	y := s.y[row]
	constant := p.ByLevel[s.level[row]].Constant
	return constant + y*min(eta, maxEta) - (y+p.Dispersion)*math.Log(1+boundedExp(eta)*p.Inverse)
}

// logDensities is logDensity for a batch, with the same bits.
func (NegBinomial) logDensities(s *Sample, p *Params, rows []int32, etas, out []float64) {
	logSpreads(out, boundedExps(out, etas), p.Inverse)
	for k, row := range rows {
		y := s.y[row]
		out[k] = p.ByLevel[s.level[row]].Constant + y*min(etas[k], maxEta) - (y+p.Dispersion)*out[k]
	}
}

// logSpreads writes log(1 + μ/ν) for each mean.
func logSpreads(out, means []float64, inverse float64) {
	out = out[:len(means)]
	for k, mean := range means {
		out[k] = 1 + mean*inverse
	}
	vector.Log(out)
}

// derive uses the observed information (Lawless, 1987). With r = 1 + μ/ν, and without the gamma terms:
//
//	∂l/∂η = (y − μ)/r        −∂²l/∂η² = (y + ν) μ/(ν r²)        ∂l/∂ν = −log r − (y − μ)/(ν r)
func (NegBinomial) derive(s *Sample, p *Params, b *batch, e *expansion) {
	nu, inverse := p.Dispersion, 1/p.Dispersion
	var logLik, first, second float64
	means := boundedExps(b.mean[:], b.eta[:len(b.rows)])
	logSpreads(b.logSpread[:], means, inverse)
	for k, row := range b.rows {
		y, w, mean := s.y[row], b.weight[k], means[k]
		logSpread, shrink := b.logSpread[k], 1/(1+mean*inverse)
		score, share := (y-mean)*shrink, mean*inverse*shrink
		logLik += w * (y*min(b.eta[k], maxEta) - (y+nu)*logSpread)
		first -= w * (logSpread + score*inverse)
		second += w * inverse * (share + score*inverse*shrink)
		b.score[k] = w * score
		b.curvature[k] = w * (y + nu) * share * shrink
		b.coupling[k] = w * score * share
		e.levelWeight[s.level[row]] += w
	}
	e.logLik += logLik
	e.nuScore += first
	e.nuHessian += second
}

// finish adds the gamma terms, and turns the derivatives in ν into ones in log ν.
func (NegBinomial) finish(s *Sample, p *Params, e *expansion) {
	nu := p.Dispersion
	rising := newRising(nu)
	for level, w := range e.levelWeight {
		if w == 0 {
			continue
		}
		rising.advance(s.counts[level])
		e.logLik += w * (s.constant[level] + rising.log)
		e.nuScore += w * rising.digamma
		e.nuHessian += w * rising.trigamma
	}
	e.nuScore *= nu
	e.nuHessian = e.nuHessian*nu*nu + e.nuScore
}

// stepDispersion takes Newton's step in log ν, given the step in the coefficients.
func (NegBinomial) stepDispersion(_ *Sample, p *Params, e *expansion, step []float64) (change, gain float64) {
	const (
		longest       = 2.0 // in log ν, about as far as the quadratic model holds
		nearlyPoisson = 100
	)
	first := e.nuScore + floats.Dot(e.coupling, step)
	change = math.Copysign(longest, first)
	if math.Abs(first) < -e.nuHessian*longest {
		change = -first / e.nuHessian
	}
	// Far above the mean the likelihood is nearly linear in 1/ν, and steps of
	// 1 in log ν would crawl to the cap. Newton's step in 1/ν goes straight there.
	curve := e.nuHessian + first
	if first > 0 && curve+first > 0 && p.Dispersion > nearlyPoisson {
		change = 2 * longest
	}
	change = min(max(change, math.Log(MinNu/p.Dispersion)), math.Log(MaxNu/p.Dispersion))
	return change, first * change / 2
}

// rising tracks log(Γ(y+ν) / (Γ(ν)·ν^y)) and the first two derivatives in ν of
// log(Γ(y+ν)/Γ(ν)) as y grows. Short gaps are summed, which is quicker than
// gamma functions and keeps its digits when ν is large.
type rising struct {
	nu, y, log, digamma, trigamma float64
}

func newRising(nu float64) rising { return rising{nu: nu} }

func (r *rising) advance(to float64) {
	const longestSum = 12
	product := 1.0
	for steps := 0; r.y < to && steps < longestSum; steps++ {
		inverse := 1 / (r.nu + r.y)
		product *= 1 + r.y/r.nu
		r.digamma += inverse
		r.trigamma -= inverse * inverse
		r.y++
	}
	r.log += math.Log(product)
	if r.y == to {
		return
	}
	// Stirling's series, accurate to 1e-13 now that the argument exceeds 12.
	from, end, gap := r.nu+r.y, r.nu+to, to-r.y
	logRatio := math.Log1p(gap / from)
	low, high := stirling(from), stirling(end)
	r.log += (from-0.5)*logRatio + gap*(math.Log(end/r.nu)-1) + high[0] - low[0]
	r.digamma += logRatio + high[1] - low[1]
	r.trigamma += high[2] - low[2]
	r.y = to
}

// stirling returns the tails of log Γ, ψ and ψ′ beyond their logarithmic terms.
func stirling(x float64) [3]float64 {
	r := 1 / x
	q := r * r
	return [3]float64{
		r * (1.0/12 - q*(1.0/360-q*(1.0/1260-q/1680))),
		-r/2 - q*(1.0/12-q*(1.0/120-q*(1.0/252-q/240))),
		r + q/2 + r*q*(1.0/6-q*(1.0/30-q*(1.0/42-q/30))),
	}
}
