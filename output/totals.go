package output

import (
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/scrpipe/scrpipe/model/answer"
	"github.com/scrpipe/scrpipe/output/internal/report"
)

// Totals is the table of sums for larger districts and for periods.
type Totals struct {
	By    string // the column that names the districts; empty if the whole map is one
	Lines []Total
}

// Total is one district in one period.
type Total struct {
	District string
	Period   int     // in Panel.Periods
	Observed float64 // the sum of the responses
	// Fitted and Predicted count the rows with and without one.
	Fitted, Predicted int
	answer.Total
}

// WriteTotals writes the table of [Answers] as CSV that is safe to open in a spreadsheet.
func (w *Writer) WriteTotals(t Target) error {
	r, table := w.results, w.results.Answers.Table
	// keys gives the cells that say what a line is about.
	keys := func(district string, period func() string) (cells []string) {
		if table.By != "" {
			cells = append(cells, report.Inert(district))
		}
		if r.Panel != nil {
			cells = append(cells, report.Inert(period()))
		}
		return cells
	}
	header := append(keys(table.By, func() string { return r.Panel.Time }), "observed", "mean", "lo", "hi")
	for _, s := range r.Answers.Scenarios {
		header = append(header, changePrefix+s.Name, changePrefix+s.Name+"_lo", changePrefix+s.Name+"_hi")
	}
	// Where a line has rows of both kinds, its mean covers more than was observed.
	mixed := slices.ContainsFunc(table.Lines, func(t Total) bool { return t.Fitted > 0 && t.Predicted > 0 })
	if mixed {
		header = append(header, "unobserved")
	}
	lines := [][]string{header}
	for _, total := range table.Lines {
		line := keys(total.District, func() string { return r.Panel.Periods[total.Period].Label })
		if total.Fitted == 0 {
			total.Observed = math.NaN()
		}
		line = append(line, report.CSVNumbers(total.Observed, total.Estimate, total.Lower, total.Upper)...)
		for _, change := range total.Changes {
			line = append(line, report.CSVNumbers(change.Estimate, change.Lower, change.Upper)...)
		}
		if mixed {
			line = append(line, strconv.Itoa(total.Predicted))
		}
		lines = append(lines, line)
	}
	return w.writeRecorded(t, func(file io.Writer) error { return report.WriteCSV(file, lines) })
}
