package design

import "gonum.org/v1/gonum/floats"

// ScaleWeights makes prior weights say only how rows compare. A count has no free variance to absorb their unit,
// so weights of 10 would make noise look ten times as sure. The score's variance grows with Σw² and the
// information with Σw, so they agree under the factor Σw / Σw². The weights then sum to Kish's effective
// number of rows, (Σw)² / Σw².
func (d *Design) ScaleWeights(weights []float64) {
	top := floats.Max(weights) // keeps the squares in range
	relative := floats.ScaleTo(make([]float64, len(weights)), 1/top, weights)
	d.WeightScale = floats.Sum(relative) / floats.Dot(relative, relative) / top
}

// Weights returns prior weights, which may be nil, as a fit takes them.
func (d *Design) Weights(given []float64) []float64 {
	if d.WeightScale == 0 || given == nil {
		return given
	}
	return floats.ScaleTo(make([]float64, len(given)), d.WeightScale, given)
}
