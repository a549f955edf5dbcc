// Package risk gives the posterior of one row's own underlying mean, given its response and what the other
// rows say of it.
//
// The others make the row's linear predictor s normal. Its posterior is that prior times the row's own likelihood,
// which is integrated by adaptive Gauss–Hermite quadrature (Naylor and Smith, 1982). A negative binomial count
// is a Poisson one whose mean is exp(s) times a gamma effect of its own, so given s that mean is
//
//	μ ~ Gamma(ν + y, rate 1 + ν exp(−s)),
//
// and likewise a beta-binomial row's own probability is Beta(pν + y, (1 − p)ν + n − y), where p = logistic(s).
package risk

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/scrpipe/scrpipe/model/internal/glm"
)

// Prior is what the other rows say of a row's linear predictor.
type Prior struct {
	Mean, Variance float64
	// With probability Odd the row is an outlier, whose misses are Widening times as large.
	Odd, Widening float64
}

// Posterior describes a row's own mean μ.
type Posterior struct {
	Mean, Variance float64
	// Pull is the derivative of Mean in the prior's mean.
	Pull float64
	// Loading is the share of a change in the linear predictor that passes to the link of μ.
	Loading float64

	link Skewed // of μ, in an ordinary row
	odd  *outlier
}

type outlier struct {
	probability float64
	link        Skewed
}

// Rows are the rows of one fit.
type Rows struct {
	Sample *glm.Sample
	Params *glm.Params // the dispersion, bound to the sample
}

const points = 12

var nodes, logWeights = hermite()

// hermite is the rule for ∫ f(z) dz, where f is nearly a standard normal density.
func hermite() (nodes, logWeights [points]float64) {
	quad.Hermite{}.FixedLocations(nodes[:], logWeights[:], math.Inf(-1), math.Inf(1))
	for k, x := range nodes {
		nodes[k], logWeights[k] = math.Sqrt2*x, math.Log(logWeights[k])+x*x
	}
	return nodes, logWeights
}

// Posterior is that of a fitted row, or with observed false of one that has no response.
func (r Rows) Posterior(row int32, prior Prior, observed bool) Posterior {
	p := r.update(row, prior.Mean, prior.Variance, observed)
	if prior.Odd == 0 || !observed {
		return p
	}
	// The outlier's prior is so wide that its response misses by Widening standard deviations.
	s, scale := r.Sample, prior.Widening*prior.Widening
	mean := max(s.Family.Mean(prior.Mean, s.Trials(row)), math.Min(1, s.Response(row)))
	noise := 1 / s.Family.Information(mean, s.Trials(row), r.Params.Dispersion)
	if s.IsGaussian() {
		noise /= s.Weight(row)
	} else {
		noise = math.Min(noise, 1) // a count of one or more tells that much, whatever was expected
	}
	wide, o := r.update(row, prior.Mean, scale*(prior.Variance+noise)-noise, true), prior.Odd
	gap := wide.Mean - p.Mean
	return Posterior{
		Mean: p.Mean + o*gap, Variance: (1-o)*p.Variance + o*wide.Variance + o*(1-o)*gap*gap,
		Pull: (1-o)*p.Pull + o*wide.Pull, Loading: (1 - o) * p.Loading, link: p.link, odd: &outlier{o, wide.link},
	}
}

// mode returns the posterior's peak and its width there, by Fisher scoring.
func (r Rows) mode(row int32, centre, variance float64) (peak, width float64) {
	const steps, close = 50, 1e-3
	peak = centre
	for range steps {
		weight, change := r.Sample.Working(row, peak, r.Params.Dispersion)
		precision := weight + 1/variance
		step := (weight*change + (centre-peak)/variance) / precision
		if peak += step; step*step*precision < close*close {
			break
		}
	}
	weight, _ := r.Sample.Scoring(row, peak, r.Params.Dispersion)
	return peak, 1 / math.Sqrt(weight+1/variance)
}

// update is the posterior under one normal prior.
func (r Rows) update(row int32, centre, variance float64, observed bool) Posterior {
	s := r.Sample
	variance = math.Max(variance, 1e-20*(1+centre*centre)) // so that the nodes stay apart
	peak, width := centre, math.Sqrt(variance)
	if observed {
		peak, width = r.mode(row, centre, variance)
	}
	var eta, weights [points]float64
	top := math.Inf(-1)
	for k, z := range nodes {
		eta[k] = peak + width*z
		weights[k] = logWeights[k] - (eta[k]-centre)*(eta[k]-centre)/(2*variance)
		if observed {
			weights[k] += s.LogDensityAt(r.Params, row, eta[k])
		}
		top = max(top, weights[k])
	}
	total := 0.0
	for k := range weights {
		weights[k] = math.Exp(weights[k] - top)
		total += weights[k]
	}
	for k := range weights {
		weights[k] /= total
	}
	// The laws of total variance and of total cumulance add up what holds given each s.
	var p Posterior
	given := r.given(row, eta, observed)
	for k, weight := range weights {
		p.Mean, p.Loading = p.Mean+weight*given[k].Mean, p.Loading+weight*given[k].Loading
		p.link.Mean += weight * given[k].link.Mean
	}
	for k, weight := range weights {
		g := &given[k]
		gap, miss := g.link.Mean-p.link.Mean, g.Mean-p.Mean
		p.link.Variance += weight * (g.link.Variance + gap*gap)
		p.link.Third += weight * (g.link.Third + 3*gap*g.link.Variance + gap*gap*gap)
		p.Variance, p.Pull = p.Variance+weight*(g.Variance+miss*miss), p.Pull+weight*miss*(eta[k]-peak)/variance
	}
	return p
}

// given returns the posterior of μ at each of some values of s.
func (r Rows) given(row int32, eta [points]float64, observed bool) (given [points]Posterior) {
	s, nu, trials := r.Sample, r.Params.Dispersion, r.Sample.Trials(row)
	var y, tried float64
	if observed {
		y, tried = s.Response(row), trials
	}
	var gamma Skewed
	for k := range given {
		g, mean := &given[k], s.Family.Mean(eta[k], trials)
		switch s.Family.(type) {
		case glm.NegBinomial:
			if k == 0 {
				gamma = LogGamma(nu + y)
			}
			g.Loading = nu / (nu + tried*mean)
			scale := mean * g.Loading / nu
			g.Mean, g.Variance, g.link = (nu+y)*scale, (nu+y)*scale*scale, gamma
			g.link.Mean += math.Log(scale)
		case glm.BetaBinomial:
			const least = 1e-3 // a shape below it puts the logit beyond all use
			a, b := max(nu*mean/trials+y, least), max(nu*(1-mean/trials)+tried-y, least)
			g.Mean, g.Variance = trials*a/(a+b), trials*trials*a*b/((a+b)*(a+b)*(a+b+1))
			g.Loading, g.link = nu*mean*(trials-mean)/(trials*trials)*(a+b)/(a*b), LogGamma(a).Plus(-1, LogGamma(b))
		default:
			g.Mean, g.Loading, g.link.Mean = mean, 1, eta[k]
		}
	}
	return given
}

// Exceeds is the probability that the link of μ is above a value, which is itself uncertain by the given variance.
func (p *Posterior) Exceeds(value, variance float64) float64 {
	survival := func(d Skewed) float64 { return d.Plus(1, Skewed{Variance: variance}).Survival(value) }
	if p.odd == nil {
		return survival(p.link)
	}
	return (1-p.odd.probability)*survival(p.link) + p.odd.probability*survival(p.odd.link)
}

// Quantile is that of the link of μ.
func (p *Posterior) Quantile(share float64) float64 {
	a := p.link.Quantile(share)
	if p.odd == nil {
		return a
	}
	// A mixture's quantile lies between those of its parts.
	const halvings = 30
	b := p.odd.link.Quantile(share)
	low, high := min(a, b), max(a, b)
	for range halvings {
		if middle := (low + high) / 2; p.Exceeds(middle, 0) > 1-share {
			low = middle
		} else {
			high = middle
		}
	}
	return (low + high) / 2
}
