package latent

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A model that release 7e45233 stored has no Timeline. Its periods' effects are a walk on the knots of the places'
// drift, plus Fit.Rests. This file lets such a model predict what it did; no new fit uses it.

func (m *Model) addKnots(course func(row int32) []float64) {
	if steps := m.Panel.Steps(); steps > 0 {
		term := &grouped{Grouping{Count: 1}, func(row int32) []float64 { return course(row)[1:] }, steps}
		m.add(Period, 0, term, func(int) Component { return Component{Kind: Period} })
	}
}

// carriedRest is the rest of a period after the fitted ones.
func (f *Fit) carriedRest(period int) float64 {
	c, last := f.season(), len(f.Rests)-1
	carried := f.Rests[last] - seasonalMean(f.Rests, last, c.lag)
	return seasonalMean(f.Rests, period, c.lag) + carried*math.Pow(c.memory, float64(period-last))
}

// seasonalMean is the mean of the values at the same point of earlier cycles, drawn in as if there were one more at 0.
func seasonalMean(values []float64, at, lag int) float64 {
	if lag == 0 {
		return 0
	}
	sum, count := 0.0, 0.0
	for t := at % lag; t < min(at, len(values)); t += lag {
		sum, count = sum+values[t], count+1
	}
	return sum / (count + 0.5)
}

// cycle forecasts the rests: r_t = seasonal mean + e_t, where e_t = memory · e_(t−1) + noise.
type cycle struct {
	lag                int // 0 for no season
	memory, meanSquare float64
}

// season returns the cycle that would have forecast the rests best, one period ahead. Its mean square is that of e.
func (f *Fit) season() (best cycle) {
	if len(f.Rests) == 0 {
		return best
	}
	least, e := math.Inf(1), make([]float64, len(f.Rests))
	// Quarters, days of the week, months and weeks.
	for _, lag := range []int{0, 4, 7, 12, 52} {
		for t, rest := range f.Rests {
			e[t] = rest - seasonalMean(f.Rests, t, lag)
		}
		c, squares := cycle{lag: lag}, floats.Dot(e, e)
		if squares > 0 {
			c.memory, c.meanSquare = max(floats.Dot(e[1:], e[:len(e)-1])/squares, 0), squares/float64(len(e))
		}
		if left := c.meanSquare * (1 - c.memory*c.memory); left < least {
			best, least = c, left
		}
	}
	return best
}
