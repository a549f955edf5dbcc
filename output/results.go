package output

import (
	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/wording"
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
	Evidence               *model.Evidence
	Answers                *Answers
	// HeldOut, by input row with NaN for none, is each row's prediction from the fold that lacked it.
	// The report plots it, and from version 2 on it is a field as well.
	HeldOut []float64
	// Panel is nil unless places are seen in several periods.
	Panel *Panel

	// Response is the observed outcome. Exposure divides the mean into a rate:
	// the exposure, the exponential of the offset, or the number of trials.
	Response, Exposure Variable
	// Shared names the terms that have one coefficient for all clusters.
	Shared []string
	// Scale is the function that the study applies to the response, such as "log" for log(price),
	// or "expression" for any other formula. It is empty for a plain column.
	Scale string
	// Weights names the prior weights, and Total the column that Settings.MinTotal bounds.
	Weights, Total string
	// Labels gives readable names and units to terms, the response and the exposure, by their names.
	Labels map[string]summary.Label

	Validation *summary.Validation
	Graph      *summary.Graph
	Joins      []summary.Join
	Counts     []summary.Count
	Provenance summary.Provenance
	// Warnings are all that the run raised so far, the model's among them.
	Warnings []string
}

func (r *Results) names() wording.Names { return r.Labels }

func (r *Results) family() catalog.Family {
	return catalog.FamilyNamed(string(r.Model.Settings.Family))
}

func methodOf(s model.Settings) catalog.Method {
	return catalog.MethodNamed(string(s.Method), s.Version)
}

// Variable is a named number for each input row, NaN where it is missing.
type Variable struct {
	Name   string
	Values []float64
}
