package model

import "github.com/scrpipe/scrpipe/neighbor"

// Role says how a term enters the model.
type Role uint8

// The roles.
const (
	Varying Role = iota // a coefficient in each cluster
	Shared              // one coefficient for all clusters
	Smooth              // a penalised spline in each cluster
)

// Term is one numeric covariate. The intercept is implied.
type Term struct {
	Name   string
	Role   Role
	Values []float64
}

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
}

func (d Data) rows() int { return d.Space.Len() }
