package partition

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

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
	weight, change := p.Sample.Scoring(int32(i), s.Eta[i], s.Dispersion)
	return s.Eta[i] + change - others, weight / (1 + weight*variance)
}
