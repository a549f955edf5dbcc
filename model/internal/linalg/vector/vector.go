// Package vector takes the exponentials and logarithms of many numbers at once. The results have
// the bits that package math gives, whether or not the processor has the instructions that make them quick.
package vector

import "math"

// lanes is the number of values that a kernel takes at a time.
const lanes = 4

// kernel replaces whole groups of lanes from the start of values, stops before
// the first that holds an unusual value, and returns how many it has replaced.
type kernel func(values []float64) int

// Exp replaces each value by its exponential.
func Exp(values []float64) { apply(values, expKernel, math.Exp) }

// Log replaces each value by its natural logarithm.
func Log(values []float64) { apply(values, logKernel, math.Log) }

func apply(values []float64, quick kernel, plain func(float64) float64) {
	for len(values) > 0 {
		if quick != nil {
			values = values[quick(values):]
		}
		group := values[:min(lanes, len(values))]
		for i, value := range group {
			group[i] = plain(value)
		}
		values = values[len(group):]
	}
}
