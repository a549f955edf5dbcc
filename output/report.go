package output

import (
	"io"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/output/internal/report"
	"github.com/scrpipe/scrpipe/output/summary"
)

// WriteReport writes one HTML file that explains and maps the study, and needs no network.
func (w *Writer) WriteReport(t Target) error {
	s, atlas, rows := w.reported()
	return w.writeRecorded(t, func(file io.Writer) error { return report.Write(file, s, atlas, rows) })
}

// reported is all that the report and the figures show.
func (w *Writer) reported() (*summary.Summary, report.Atlas, report.Rows) {
	r := w.results
	atlas := report.Atlas{
		Layer: w.layer, Dimensions: dimensions(w.layer.Geometry), Position: r.position, Themes: w.themes(),
		Labels: r.labels(), Status: w.field("status").Column, Note: w.field("note").Column, Details: w.details(),
	}
	rows := report.Rows{
		Observed: r.Response.Values, Fitted: w.field("fitted").Reals, HeldOut: r.HeldOut,
		Cluster: w.field("cluster").Column,
	}
	if outlier := w.field("outlier"); outlier.Column != nil {
		rows.Outlier = outlier.Reals
	}
	if lower := w.field("pred_lo"); lower.Column != nil {
		rows.Lower, rows.Upper = lower.Reals, w.field("pred_hi").Reals
	}
	if r.Estimates != nil {
		rows.Coefficients = r.Estimates.Coefficients
	}
	if r.Panel != nil {
		rows.Place, rows.Period = r.Panel.Place, r.Panel.Period
	}
	s := w.Summary()
	s.ChosenBy = r.Model.ChosenBy // the report tells it in every version
	return s, atlas, rows
}

// WriteCoefficients writes the report's table of coefficients as CSV that is safe to open in a spreadsheet.
func (w *Writer) WriteCoefficients(t Target) error {
	return w.writeRecorded(t, func(file io.Writer) error { return report.WriteCoefficients(file, w.Summary()) })
}

func (w *Writer) writeRecorded(t Target, write func(io.Writer) error) error {
	if err := w.writeFile(t.Path, write); err != nil {
		return err
	}
	w.Record(t)
	return nil
}

// labels returns the columns that name a location: one that looks like a place name, and the id.
func (r *Results) labels() []*gis.Column {
	var labels []*gis.Column
	for _, column := range r.Input.Columns {
		name := strings.ToLower(column.Name)
		isID := r.ID != nil && r.ID.Name == column.Name
		if column.Kind == gis.Text && !isID && (strings.Contains(name, "name") || strings.Contains(name, "名")) {
			labels = append(labels, column)
			break
		}
	}
	if r.ID != nil {
		labels = append(labels, r.ID)
	}
	return labels
}

// details lists what the report tells of one location. It covers every field that a theme reads.
func (w *Writer) details() []report.Detail {
	r := w.results
	var details []report.Detail
	add := func(like report.Detail, names ...string) {
		for _, name := range names {
			if f := w.field(name); f.Column != nil {
				like.Title, like.Values = f.alias, f.Column
				details = append(details, like)
			}
		}
	}
	plain, essential := report.Detail{}, report.Detail{Essential: true}
	add(plain, "cluster", "agreement", "pi_max", "stability")
	if r.Response.Values != nil {
		details = append(details, report.Detail{
			Title: "Observed " + r.names().Of(r.Response.Name), Essential: true,
			Values: &gis.Column{Kind: gis.Real, Reals: r.Response.Values},
		})
	}
	add(plain, rawRateField, riskField, "risk_lo", "risk_hi", "risk_p")
	add(essential, "fitted")
	if r.Answers != nil {
		for _, s := range r.Answers.Scenarios {
			add(plain, changePrefix+s.Name)
		}
	}
	add(plain, "pred_lo", "pred_hi", "held_out")
	if r.Exposure.Values != nil {
		add(plain, "rate")
	}
	add(essential, "residual")
	add(plain, "outlier", "background", "place_effect")
	for _, term := range r.Model.Terms {
		add(report.Detail{Errors: w.field(errorGroup.prefix + term).Reals}, coefficientGroup.prefix+term)
		add(report.Detail{Unlisted: true}, signGroup.prefix+term, zoneGroup.prefix+term)
	}
	for _, term := range slices.Concat(r.Model.SmoothTerms, r.curvedTerms()) {
		add(plain, smoothGroup.prefix+term)
	}
	return details
}
