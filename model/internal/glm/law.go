package glm

import "math"

// law is the distribution of one response.
type law interface {
	// logDensity is the log of a probability for a count.
	logDensity(y float64) float64
	moments() (mean, variance float64)
	// widened has the same mean, and a variance that many times as large, as far as the law allows.
	widened(factor float64) law
}

// countingLaw is a law of the whole numbers from 0 to most.
type countingLaw interface {
	law
	most() float64
}

type normalLaw struct{ mean, variance float64 }

func (n normalLaw) moments() (mean, variance float64) { return n.mean, n.variance }
func (n normalLaw) widened(factor float64) law        { return normalLaw{n.mean, factor * n.variance} }

func (n normalLaw) logDensity(y float64) float64 {
	return -halfLog2Pi - math.Log(n.variance)/2 - (y-n.mean)*(y-n.mean)/(2*n.variance)
}

// countLaw is the negative binomial with variance μ + αμ², which is Poisson's at α = 0.
type countLaw struct{ mean, alpha float64 }

func (c countLaw) most() float64                     { return math.Inf(1) }
func (c countLaw) moments() (mean, variance float64) { return c.mean, c.mean * (1 + c.alpha*c.mean) }

func (c countLaw) widened(factor float64) law {
	return countLaw{c.mean, factor*c.alpha + (factor-1)/max(c.mean, leastMean)}
}

func (c countLaw) logDensity(y float64) float64 {
	nu := 1 / max(c.alpha, leastExcess)
	return logRising(nu, y) - logGamma(y+1) + y*math.Log(max(c.mean, leastMean)) - (y+nu)*math.Log1p(c.mean/nu)
}

// successLaw is the beta-binomial with θ = 1/(α + β), which is the binomial at θ = 0.
type successLaw struct{ trials, chance, theta float64 }

func (s successLaw) most() float64 { return s.trials }

func (s successLaw) moments() (mean, variance float64) {
	mean = s.trials * s.chance
	return mean, mean * (1 - s.chance) * (1 + s.trials*s.theta) / (1 + s.theta)
}

// widened stops at θ = 1, beyond which nearly all trials have the same outcome.
func (s successLaw) widened(factor float64) law {
	inflation := min(factor*(1+s.trials*s.theta)/(1+s.theta), (1+s.trials)/2)
	if s.trials > 1 {
		s.theta = max(s.theta, (inflation-1)/(s.trials-inflation))
	}
	return s
}

func (s successLaw) logDensity(y float64) float64 {
	n, total := s.trials, 1/max(s.theta, leastExcess)
	return logGamma(n+1) - logGamma(y+1) - logGamma(n-y+1) + y*math.Log(s.chance) + (n-y)*math.Log1p(-s.chance) +
		logRising(s.chance*total, y) + logRising((1-s.chance)*total, n-y) - logRising(total, n)
}

// leastExcess stands for an α or θ of 0.
const leastExcess = 1e-30

// logRising is log(Γ(y+ν) / (Γ(ν)·ν^y)).
func logRising(nu, y float64) float64 {
	const small = 1 // below which the gamma functions keep their digits, and a product of ratios could overflow
	if nu < small {
		return logGamma(y+nu) - logGamma(nu) - y*math.Log(nu)
	}
	r := newRising(nu)
	r.advance(y)
	return r.log
}
