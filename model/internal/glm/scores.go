package glm

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// component is a part of a mixture.
type component struct {
	law
	share float64
}

func (p Predictive) components() []component {
	ordinary := FittedAs(p.Family, p.Dispersion).law(p.Mean, p.Variance, p.Trials, p.Dispersion)
	if p.OddShare == 0 {
		return []component{{ordinary, 1}}
	}
	return []component{{ordinary, 1 - p.OddShare}, {ordinary.widened(OddScale * OddScale), p.OddShare}}
}

// LogScore is −log f(y).
func (p Predictive) LogScore(y float64) float64 {
	var terms []float64
	for _, c := range p.components() {
		terms = append(terms, math.Log(c.share)+c.logDensity(y))
	}
	return -floats.LogSumExp(terms)
}

// CRPS is the continuous ranked probability score, which for counts is the ranked probability
// score. With X and X′ drawn independently from F (Gneiting and Raftery, 2007):
//
//	∫ (F(x) − 1[y ≤ x])² dx = E|X − y| − ½ E|X − X′|
func (p Predictive) CRPS(y float64) (score float64) {
	parts := p.components()
	if _, counts := parts[0].law.(countingLaw); counts {
		return countCRPS(parts, y)
	}
	for _, c := range parts {
		mean, variance := c.moments()
		score += c.share * meanSize(mean-y, variance)
		for _, other := range parts {
			otherMean, otherVariance := other.moments()
			score -= c.share * other.share * meanSize(mean-otherMean, variance+otherVariance) / 2
		}
	}
	return score
}

// meanSize is E|X| of a normal X.
func meanSize(mean, variance float64) float64 {
	z := mean / math.Sqrt(2*variance)
	return mean*math.Erf(z) + math.Sqrt(2*variance/math.Pi)*math.Exp(-z*z)
}

// atom is a value and its probability.
type atom struct{ value, mass float64 }

// countCRPS sums 2 f(x) (x − y) (1[y < x] − F(x) + f(x)/2) over the values x.
func countCRPS(parts []component, y float64) (score float64) {
	var all []atom
	for _, c := range parts {
		all = append(all, atoms(c.law.(countingLaw), c.share)...)
	}
	slices.SortStableFunc(all, func(a, b atom) int { return cmp.Compare(a.value, b.value) })
	below := 0.0
	for _, a := range all {
		level := below + a.mass/2
		if y < a.value {
			level--
		}
		score, below = score+2*a.mass*(y-a.value)*level, below+a.mass
	}
	return score
}

// atoms lists a law's values, with probabilities that sum to share. Where those change slowly, a run of values
// is taken at its middle, so that the cost is bounded whatever the mean; the score then keeps four digits.
func atoms(l countingLaw, share float64) (list []atom) {
	const (
		resolution = 64    // runs in a standard deviation, or in the distance to an end
		reach      = 40    // standard deviations below the mean, beyond which there is no mass
		negligible = 1e-10 // of the largest mass
		largest    = 1e12  // a mean beyond which probabilities lose their digits
	)
	mean, variance := l.moments()
	if !(mean > 0 && mean < largest && variance > 0) {
		return []atom{{mean, share}}
	}
	// A skewed count's tail falls by a factor e over variance/mean values.
	scale, total, peak := max(math.Sqrt(variance), variance/mean), 0.0, 0.0
	for from := max(math.Floor(mean-reach*math.Sqrt(variance)), 0); from <= l.most(); {
		run := max(math.Floor(min(scale, from, l.most()-from)/resolution), 1)
		middle := from + (run-1)/2
		mass := run * math.Exp(l.logDensity(middle))
		list, total, peak, from = append(list, atom{middle, mass}), total+mass, max(peak, mass), from+run
		if middle > mean && !(share*mass > negligible*peak) {
			break
		}
	}
	for i := range list {
		list[i].mass *= share / total
	}
	return list
}
