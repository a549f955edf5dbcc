package model

import "github.com/scrpipe/scrpipe/neighbor"

// Package method has a generated twin of each type and constant here. After a change, run `go generate ./model`.

// Data holds the rows to fit or to predict. Every value must be finite.
type Data struct {
	Response []float64 // nil for rows to predict
	Terms    []Term
	Offset   []float64 // added to the linear predictor, such as log exposure; may be nil
	Trials   []float64 // binomial only; nil means one trial a row
	Space    *neighbor.Space
	// Graph links fitted rows to each other, or rows to predict to the fitted rows.
	// GWR needs it only for diagnostics.
	Graph *neighbor.Graph
	Start []int // starting cluster numbers, each at least 1; may be nil

	// Weights are prior weights above 0, as in R: they divide a Gaussian row's variance,
	// and multiply a row's log-likelihood in the other families. Version 2 takes only
	// their ratios in every family. They may be nil.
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
	// PerYear is the number of periods in a year, or 0 if they are not dates.
	PerYear float64
}
