package method

import "github.com/scrpipe/scrpipe/model/internal/design"

// Term is the twin of model.Term.
type Term = design.Term

// Rows is the number of rows. Helpers of the public types are functions, since a method would be public too.
func Rows(d Data) int {
	if d.Panel != nil {
		return len(d.Panel.Place)
	}
	return d.Space.Len()
}

// Trials is one row's number of binomial trials.
func Trials(d Data, row int) float64 { return valueOrOne(d.Trials, row) }

// Weight is one row's prior weight.
func Weight(d Data, row int) float64 { return valueOrOne(d.Weights, row) }

func valueOrOne(values []float64, row int) float64 {
	if values == nil {
		return 1
	}
	return values[row]
}

// Restore puts values that follow an order of the rows back in the data's order.
func Restore[T any](values []T, order []int) []T {
	restored := make([]T, len(values))
	for at, row := range order {
		restored[row] = values[at]
	}
	return restored
}

// Finite reports whether x is neither NaN nor infinite.
func Finite(x float64) bool { return x-x == 0 }

// PlaceLabels gives each place the label of its rows. Outside a panel it returns the labels themselves.
func PlaceLabels(d Data, labels []int32) []int32 {
	if d.Panel == nil {
		return labels
	}
	byPlace := make([]int32, d.Space.Len())
	for row, place := range d.Panel.Place {
		byPlace[place] = labels[row]
	}
	return byPlace
}
