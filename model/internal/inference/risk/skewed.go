package risk

import (
	"math"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// Skewed is a distribution that is known by its first three cumulants. It is taken to be the shifted lognormal,
// or its mirror image, that has them (Johnson, 1949):
//
//	Mean + √Variance · (exp(sZ − s²/2) − 1) / u,   where u² = exp(s²) − 1 and the skewness is u³ + 3u.
//
// That is exact for normal and lognormal variables. For the logarithm of a gamma variable of shape 1 or more,
// its 95% bounds are within 0.02 standard deviations.
type Skewed struct{ Mean, Variance, Third float64 }

// LogGamma is the logarithm of a gamma variable of scale 1.
func LogGamma(shape float64) Skewed {
	d := Skewed{Mean: mathext.Digamma(shape)}
	// The polygamma functions, by their recurrence and then their series (Abramowitz and Stegun, §6.4).
	for ; shape < 6; shape++ {
		d.Variance, d.Third = d.Variance+1/(shape*shape), d.Third-2/(shape*shape*shape)
	}
	r := 1 / shape
	d.Variance += r * (1 + r*(0.5+r*(1.0/6-r*r/30)))
	d.Third -= r * r * (1 + r*(1+r*(0.5-r*r/6)))
	return d
}

// Plus is the sum of two independent variables, or with sign −1 their difference.
func (d Skewed) Plus(sign float64, other Skewed) Skewed {
	return Skewed{d.Mean + sign*other.Mean, d.Variance + other.Variance, d.Third + sign*other.Third}
}

func (d Skewed) shape() (sd, u, s float64) {
	const slight = 1e-6 // keeps the formulas from dividing by zero
	sd = math.Sqrt(d.Variance)
	u = 2 * math.Sinh(math.Asinh(d.Third/(sd*d.Variance)/2)/3)
	if !(math.Abs(u) > slight) || math.IsInf(u, 0) {
		u = slight
	}
	return sd, u, math.Copysign(math.Sqrt(math.Log1p(u*u)), u)
}

// Quantile is the value below which the share p lies.
func (d Skewed) Quantile(p float64) float64 {
	sd, u, s := d.shape()
	return d.Mean + sd*math.Expm1(s*distuv.UnitNormal.Quantile(p)-s*s/2)/u
}

// Survival is the probability of a value above x.
func (d Skewed) Survival(x float64) float64 {
	sd, u, s := d.shape()
	scaled := math.Max(u*(x-d.Mean)/math.Max(sd, math.SmallestNonzeroFloat64), -1)
	return distuv.UnitNormal.Survival(math.Log1p(scaled)/s + s/2)
}
