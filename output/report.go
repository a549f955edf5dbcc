package output

import (
	"io"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/output/internal/report"
)

// WriteReport writes one HTML file that explains and maps the study, and needs no network.
func (w *Writer) WriteReport(t Target) error {
	layer := w.mapped()
	atlas := report.Atlas{
		Layer: layer, Dimensions: dimensions(layer.Geometry), Position: w.results.position, Themes: w.themes(),
		Labels: w.results.labels(), Status: w.field("status").Column, Note: w.field("note").Column, Details: w.details(),
	}
	if err := writeFile(t.Path, func(file io.Writer) error { return report.Write(file, w.Summary(), atlas) }); err != nil {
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

// details lists what the report tells of one location. It covers every theme's field.
func (w *Writer) details() []report.Detail {
	var details []report.Detail
	add := func(name, errorName string) {
		f := w.field(name)
		if f.Column == nil {
			return
		}
		detail := report.Detail{Title: f.alias, Values: f.Column}
		if errors := w.field(errorName); errors.Column != nil {
			detail.Errors = errors.Reals
		}
		details = append(details, detail)
	}
	add("cluster", "")
	add("pi_max", "")
	add("stability", "")
	if response := w.results.Response; response.Values != nil {
		details = append(details, report.Detail{Title: "Observed " + response.Name, Values: &gis.Column{Kind: gis.Real, Reals: response.Values}})
	}
	add("fitted", "")
	if w.results.Exposure.Values != nil {
		add("rate", "")
	}
	add("residual", "")
	for _, term := range w.results.Model.Terms {
		add(coefficientGroup.prefix+term, errorGroup.prefix+term)
	}
	for _, term := range w.results.Model.SmoothTerms {
		add(smoothGroup.prefix+term, "")
	}
	return details
}
