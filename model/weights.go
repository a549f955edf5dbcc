package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/method"
)

// settleWeights decides what the size of prior weights means in a family of counts: nothing in version 2,
// and in version 1 a number of repeats, as in R. It warns where a user may mean the other.
func settleWeights(m *method.Model, weights []float64) {
	// At twice the likelihood, a search begins to take noise for clusters.
	const inflating = 2
	if weights == nil || !m.Response.Counts {
		return
	}
	if m.Settings.Version < 2 {
		if factor := floats.Dot(weights, weights) / floats.Sum(weights); factor >= inflating {
			m.Warn("the weights count each row as about %.3g observations, which narrows the errors and may turn "+
				"noise into clusters; unless rows do repeat, divide the weights by that, or use version 2", factor)
		}
		return
	}
	m.Design.ScaleWeights(weights)
	fractional := func(weight float64) bool { return weight != math.Floor(weight) }
	if floats.Max(weights) > 1 && !slices.ContainsFunc(weights, fractional) {
		m.Warn("the weights say only how rows compare, so %d rows count as %.0f; if a row stands for several "+
			"observations, give their total as the response, with exposure or trials",
			len(weights), m.Design.WeightScale*floats.Sum(weights))
	}
}
