package output

import (
	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/output/summary"
)

// Results is everything a study found. Input, Model and the estimates of the
// listed rows are required; the rest may be zero. Nothing in it is changed.
type Results struct {
	// Input has every row, with joined and counted columns and the CRS that was settled on.
	Input *gis.Layer
	// Positions, by input row with NaN for none, become the points of an Input without geometry.
	Positions []orb.Point
	// ID names the input rows in the report.
	ID *gis.Column

	// Fitted and Predicted list the input row of each row of Estimates and of
	// Predictions, in any order. Every other row is skipped.
	Fitted, Predicted []int
	// Notes says why an input row was skipped.
	Notes map[int]string

	Model                  *model.Model
	Estimates, Predictions *model.Estimates
	Uncertainty            *model.Uncertainty
	Diagnostics            *model.Diagnostics

	// Response is the observed outcome. Exposure divides the mean into a rate:
	// the exposure, the exponential of the offset, or the number of trials.
	Response, Exposure Variable
	// Shared names the terms that have one coefficient for all clusters.
	Shared []string

	Validation *summary.Validation
	Graph      *summary.Graph
	Joins      []summary.Join
	Counts     []summary.Count
	Provenance summary.Provenance
	// Warnings are all that the run raised so far, the model's among them.
	Warnings []string
}

// Variable is a named number for each input row, NaN where it is missing.
type Variable struct {
	Name   string
	Values []float64
}
