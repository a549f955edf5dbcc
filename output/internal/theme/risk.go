package theme

import (
	"math"
	"slices"
	"strconv"

	"github.com/scrpipe/scrpipe/internal/readable"
)

// Ratios returns a way to class rates in equal ratios about a reference, blue below it and red above.
// The steps suit the given rates, so that other maps of the same kind can share them.
func Ratios(rates []float64, reference float64) func(values []float64) []Class {
	low, high := Between(rates, 0.02, 0.98)
	step := max(math.Log(high/reference), math.Log(reference/low)) / (float64(len(blueRed)) / 2)
	if !(step > 1e-4) || math.IsInf(step, 0) {
		return Quantiles
	}
	digits := max(2, int(math.Ceil(1.3-math.Log10(step)))) // enough to keep the breaks apart
	breaks := make([]float64, len(blueRed)-1)
	for i := range breaks {
		exact := reference * math.Exp(step*(float64(i)-3.5))
		breaks[i], _ = strconv.ParseFloat(strconv.FormatFloat(exact, 'g', digits, 64), 64)
	}
	return func(values []float64) []Class { return newDistribution(values).classes(breaks, blueRed) }
}

// Changes classes signed amounts whose sizes differ as those of counts do, blue below zero and red above.
func Changes(values []float64) []Class {
	var sizes []float64
	for _, v := range values {
		if v != 0 {
			sizes = append(sizes, math.Abs(v))
		}
	}
	d := newDistribution(sizes)
	if !d.varies() {
		return Diverging(values)
	}
	breaks := make([]float64, len(blueRed)-1)
	for i, last := 0, 0.0; i < len(breaks)/2; i++ {
		last = readable.Step(max(d.quantile([]float64{0.05, 0.3, 0.6, 0.85}[i]), 1.5*last))
		breaks[len(breaks)/2+i], breaks[len(breaks)/2-1-i] = last, -last
	}
	return newDistribution(values).classes(breaks, blueRed)
}

// Exceedance classes the probabilities of being above a level, so that only the confident ones have a strong colour.
func Exceedance(values []float64) []Class {
	if !slices.ContainsFunc(values, func(p float64) bool { return p >= 0 }) {
		return nil
	}
	breaks := []float64{0, 0.05, 0.2, 0.8, 0.9, 0.95, 1}
	var classes []Class
	for i, color := range []string{blueRed[1], blueRed[3], blueRed[4], blueRed[5], blueRed[6], blueRed[8]} {
		label := readable.Round(breaks[i]) + " to " + readable.Round(breaks[i+1])
		classes = append(classes, Class{breaks[i], breaks[i+1], label, color})
	}
	return classes
}
