package report

import (
	"bytes"
	"encoding/base64"
	"encoding/csv"
	"html/template"
	"io"
	"math"
	"regexp"
	"strconv"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/wording"
	"github.com/scrpipe/scrpipe/output/summary"
)

// WriteCoefficients writes a CSV with a line for each term: in each cluster, in the global
// regression and, where locations have their own coefficients, at the lowest, the mean and the highest.
func WriteCoefficients(w io.Writer, results *summary.Summary) error {
	s := study{Study: wording.Study{Summary: results}, colors: make([]string, len(results.Clusters))}
	lines := [][]string{
		{"cluster", "locations", "term", "label", "unit", "coefficient", "se", "lower", "upper", "level", "ratio"},
	}
	for g, c := range s.Clusters {
		for k := range s.Model.Terms {
			se, coverage := c.SE[k].Value, plugInLevel
			if c.Bootstrap != nil {
				se, coverage = c.Bootstrap.SE[k].Value, s.Bootstrap.Level
			}
			lines = append(lines, s.csvLine(k, s.Members(c), s.estimate(g, k), float64(se), coverage))
		}
	}
	if s.Diagnostics != nil {
		global := s.Diagnostics.Global.Regression
		for k := range s.Model.Terms {
			e := plugInEstimate("global", "", global, k)
			lines = append(lines, s.csvLine(k, s.Locations(), e, float64(global.SE[k].Value), plugInLevel))
		}
	}
	if s.locationsDiffer() {
		for k, surface := range s.Surfaces {
			for i, value := range []summary.Number{surface.Min, surface.Mean, surface.Max} {
				none := math.NaN()
				e := estimate{
					label: []string{"lowest", "mean", "highest"}[i], value: float64(value), lower: none, upper: none,
				}
				lines = append(lines, s.csvLine(k, s.Locations(), e, none, none))
			}
		}
	}
	return WriteCSV(w, lines)
}

// WriteCSV writes a table for a spreadsheet.
func WriteCSV(w io.Writer, lines [][]string) error {
	// Without a byte order mark, Excel reads UTF-8 in the system's code page.
	if _, err := io.WriteString(w, "\ufeff"); err != nil {
		return err
	}
	return csv.NewWriter(w).WriteAll(lines)
}

func (s study) csvLine(k, locations int, e estimate, se, coverage float64) []string {
	term, ratio := s.Model.Terms[k], math.NaN()
	if s.Family().Link != catalog.Identity {
		ratio = math.Exp(e.value)
	}
	line := []string{
		e.label, strconv.Itoa(locations), Inert(term), Inert(s.Name(term)), Inert(s.Model.Labels[term].Unit),
	}
	return append(line, CSVNumbers(e.value, se, e.lower, e.upper, coverage, ratio)...)
}

// CSVNumbers writes numbers as cells, which are empty for those that do not exist.
func CSVNumbers(values ...float64) (line []string) {
	for _, v := range values {
		text := ""
		if finite(v) {
			text = strconv.FormatFloat(v, 'g', 15, 64) // all that a spreadsheet keeps
		}
		line = append(line, text)
	}
	return line
}

// formulaStart finds where a spreadsheet could begin a formula: at the start of a cell, which
// is also after a semicolon or a tab where one of those is taken to divide the cells.
var formulaStart = regexp.MustCompile(`(^|[;\t\r\n])([\s"]*[-=+@＝＋－＠])`)

// Inert puts an apostrophe before what would be a formula.
func Inert(text string) string { return formulaStart.ReplaceAllString(text, "$1'$2") }

// CoefficientsLink holds the CSV itself, so that saving it needs neither a script nor a second file.
func (s study) CoefficientsLink() (template.URL, error) {
	var text bytes.Buffer
	err := WriteCoefficients(&text, s.Summary)
	return template.URL("data:text/csv;charset=utf-8;base64," + base64.StdEncoding.EncodeToString(text.Bytes())), err
}
