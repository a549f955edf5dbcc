package report

import (
	"slices"

	"github.com/scrpipe/scrpipe/internal/readable"
)

// RecordPlots show what the input has in each period, from 0, so that a fault in its dates stands out.
func (s study) RecordPlots() (plots []*plot) {
	for _, r := range s.Panel.Records {
		var values []float64
		for _, value := range r.Values {
			values = append(values, float64(value))
		}
		p, steps := s.timePlot(r.Column, "The input's "+r.Of+" in each period", append(slices.Clone(values), 0))
		p.line("trend", grey, steps, values)
		for t, value := range values {
			if r.Missing[t] > 0 {
				p.dot("minor", accent, steps[t], value, s.Panel.Periods[t].Label+": "+placesMissing(r.Missing[t]))
			}
		}
		plots = append(plots, p)
	}
	return plots
}

func placesMissing(places int) string { return readable.Plural(places, "place") + " not on record" }

// RecordTable has the same in figures.
func (s study) RecordTable() *table {
	t := &table{Title: "What is on record in each period", Header: []string{"Period"}}
	for _, r := range s.Panel.Records {
		t.Header = append(t.Header, r.Column+", "+r.Of)
	}
	for at, period := range s.Panel.Periods {
		row := cells(period.Label)
		for _, r := range s.Panel.Records {
			c := cell{Text: "not on record"}
			if value := float64(r.Values[at]); finite(value) {
				if c.Text = readable.Round(value); r.Missing[at] > 0 {
					c.Note = placesMissing(r.Missing[at])
				}
			}
			row = append(row, c)
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}
