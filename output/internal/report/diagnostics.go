package report

import (
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/internal/wording"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/output/summary"
)

// FitTable sets the model beside the global one.
func (s study) FitTable() *table {
	d := s.Diagnostics
	fit, plain := s.fitNames()
	row := func(name string, explained, logLik, dimension, bic, aic summary.Number, moran *model.Moran) []cell {
		return append(cells(name, percent(explained), readable.Digits(float64(logLik), 5), number(dimension),
			readable.Digits(float64(bic), 5), readable.Digits(float64(aic), 5)), moranCell(moran))
	}
	return &table{
		Title: "Against one regression for the whole area",
		Header: []string{
			"", "Deviance explained", "Log-likelihood", "Parameters", "BIC", "AIC", "Moran's I of residuals",
		},
		Rows: [][]cell{
			row(fit, d.DevianceExplained, s.LogLik, s.Dimension, s.BIC, s.AIC, d.Moran),
			row(plain, d.Global.DevianceExplained, d.Global.LogLik, d.Global.Dimension,
				d.Global.BIC, d.Global.AIC, d.Global.Moran),
		},
	}
}

func moranCell(m *model.Moran) cell {
	if m == nil {
		return cell{Text: readable.Missing}
	}
	p := "p = " + pValue(m.P)
	if m.P < leastP {
		p = "p " + pValue(m.P)
	}
	return cell{Text: readable.Digits(m.I, 2), Note: "z = " + readable.Number(m.Z) + ", " + p}
}

// leastP is the smallest p-value that is worth its digits.
const leastP = 0.001

func pValue(p float64) string {
	if p < leastP {
		return "< " + readable.Number(leastP)
	}
	return readable.Digits(p, 2)
}

// HealthTable describes each cluster's shape and collinearity.
func (s study) HealthTable() *table {
	type column struct {
		title string
		shown bool
		cell  func(c summary.Cluster) cell
	}
	columns := slices.DeleteFunc([]column{
		{"Locations", true, func(c summary.Cluster) cell {
			share := float64(s.Members(c)) / float64(s.Locations())
			return cell{Text: readable.Count(s.Members(c)), Note: readable.Percent(share)}
		}},
		{"Connected pieces", true, func(c summary.Cluster) cell { return cell{Text: readable.Count(c.Pieces)} }},
		{"Dispersion " + s.Family().Dispersion, s.Family().Dispersion != "", dispersionCell},
		{"Largest variance inflation", len(s.Model.Terms) > 1, s.inflationCell},
		{"Condition number", len(s.Model.Terms) > 1, func(c summary.Cluster) cell {
			return cell{Text: number(c.Condition)}
		}},
		{"Agreement", s.Evidence != nil && s.Evidence.Agreement.Exists(), func(c summary.Cluster) cell {
			return cell{Text: percent(*c.Agreement)}
		}},
		{"Stability", s.Bootstrap != nil, func(c summary.Cluster) cell {
			return cell{Text: percent(c.Bootstrap.Stability)}
		}},
		{"Terms kept", s.Penalty != nil, func(c summary.Cluster) cell {
			return cell{Text: strconv.Itoa(len(c.Kept)), Note: strings.Join(wording.Each(c.Kept, s.Name), ", ")}
		}},
	}, func(c column) bool { return !c.shown })
	var header []string
	for _, column := range columns {
		header = append(header, column.title)
	}
	return s.clusterTable("Each cluster", header, func(_ int, c summary.Cluster) (row []cell) {
		for _, column := range columns {
			row = append(row, column.cell(c))
		}
		return row
	})
}

func dispersionCell(c summary.Cluster) cell { return cell{Text: number(c.Dispersion)} }

// inflationCell stresses a variance inflation above 10, the customary alarm.
func (s study) inflationCell(c summary.Cluster) cell {
	var largest summary.TermValue
	for _, vif := range c.VIF {
		if vif.Value > largest.Value {
			largest = vif
		}
	}
	if largest.Term == "" {
		return cell{Text: readable.Missing}
	}
	return cell{Text: number(largest.Value), Note: s.Name(largest.Term), Strong: largest.Value > 10}
}
