package method

import (
	"github.com/scrpipe/scrpipe/model/internal/design"
	"github.com/scrpipe/scrpipe/neighbor"
)

// Data holds the rows to fit or to predict. Every value must be finite.
type Data struct {
	Response []float64 // nil for rows to predict
	Terms    []design.Term
	Offset   []float64 // added to the linear predictor, such as log exposure; may be nil
	Trials   []float64 // binomial only; nil means one trial a row
	Space    *neighbor.Space
	// Graph links fitted rows to each other, or rows to predict to the fitted rows.
	// GWR needs it only for diagnostics.
	Graph *neighbor.Graph
	Start []int // starting cluster numbers, each at least 1; may be nil

	// Weights are prior weights above 0, as in R: they divide a Gaussian row's variance,
	// and multiply a row's log-likelihood in the other families. They may be nil.
	Weights []float64
	Totals  []float64 // what Settings.MinTotal bounds, for each row of Space
	Panel   *Panel    // nil unless places are seen in several periods
}

// Panel says where and when each row is. With it, Space, Graph, Start and Totals
// have an entry for each place, while responses, terms and results have one for each row.
type Panel struct {
	Place  []int32 // each row's index into Space
	Period []int32 // each row's number of steps after the first fitted period
	// Known gives each place of the rows to predict its index among the fitted places, or -1.
	Known []int32
}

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
