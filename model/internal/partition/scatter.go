package partition

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// scatter compares the variance of some rows' scores with what the model expects of it. The model has one dispersion
// for the whole map, or none, so where the rows are noisier than that, chance differences in a slope pass for real.
type scatter struct{ found, expected float64 }

func (s *scatter) add(other scatter) {
	s.found, s.expected = s.found+other.found, s.expected+other.expected
}

// inflation is the factor by which the variance of two clusters' difference is understated, as in White's
// sandwich estimator but with one number for all terms. Each cluster's part in that variance is 1 / expected.
func inflation(a, b scatter) float64 {
	if a.expected == 0 || b.expected == 0 {
		return 1
	}
	actual := a.found/(a.expected*a.expected) + b.found/(b.expected*b.expected)
	return max(actual/(1/a.expected+1/b.expected), 1)
}

// scatterByCluster measures each cluster's leave-one-out residuals. A panel's are left empty, since
// its places' own effects take up their noise.
func (p *Searcher) scatterByCluster(s *Map) []scatter {
	scatters := make([]scatter, s.Count())
	for i := 0; i < p.Sample.Len() && !p.IsPanel(); i++ {
		residual, weight := p.leftOut(s, i)
		x := p.Sample.Row(int32(i))[:p.Sample.Own]
		information := s.Trust(i) * weight * floats.Dot(x, x)
		square := s.Trust(i) * s.Trust(i) * weight * residual * residual
		scatters[s.Clusters.Labels[i]].add(scatter{information * square, information})
	}
	return scatters
}

// Overdispersed reports whether a family that has no dispersion plainly needs one. The surface and the outliers have
// taken up most of any excess, so what is left of it need not be large.
func (p *Searcher) Overdispersed(s *Map) bool {
	const notable, deviations = 0.2, 4
	if p.Sample.Family.Dispersed() || p.IsPanel() {
		return false
	}
	squares, weights := make([]float64, p.Sample.Len()), make([]float64, p.Sample.Len())
	for i := range squares {
		residual, weight := p.leftOut(s, i)
		// A prior weight repeats a count, and leaves its variance as it is.
		squares[i], weights[i] = weight*residual*residual/max(p.Sample.Weight(int32(i)), 1), s.Trust(i)
	}
	mean, deviation := stat.MeanStdDev(squares, weights)
	return mean > 1+max(notable, deviations*stat.StdErr(deviation, floats.Sum(weights)))
}

// leftOut returns a row's working residual from what the other rows predict, and the inverse of its variance.
func (p *Searcher) leftOut(s *Map, i int) (residual, weight float64) {
	others, variance := s.LeaveOneOut(p.Sample, int32(i))
	weight, change := p.Sample.Working(int32(i), s.Eta[i], s.Dispersion)
	return s.Eta[i] + change - others, weight / (1 + weight*variance)
}
