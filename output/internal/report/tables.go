package report

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/output/internal/readable"
	"github.com/scrpipe/scrpipe/output/summary"
)

// table is a grid whose first column names the rows.
type table struct {
	Title  string
	Header []string
	Rows   [][]cell
}

type cell struct {
	Text   string
	Note   string // in small type beneath
	Color  string // of a swatch before the text
	Strong bool
}

func cells(texts ...string) []cell {
	row := make([]cell, len(texts))
	for i, text := range texts {
		row[i].Text = text
	}
	return row
}

// clusterTable has a row for each cluster, whose cells after the first come from row. It is nil without clusters.
func (s study) clusterTable(title string, header []string, row func(g int, c summary.Cluster) []cell) *table {
	if len(s.Clusters) == 0 {
		return nil
	}
	t := &table{Title: title, Header: append([]string{"Cluster"}, header...)}
	for g, c := range s.Clusters {
		t.Rows = append(t.Rows, append([]cell{{Text: strconv.Itoa(c.Cluster), Color: s.colors[g]}}, row(g, c)...))
	}
	return t
}

func (e estimate) cell(transform func(float64) float64) cell {
	shown := estimate{lower: transform(e.lower), upper: transform(e.upper)}
	return cell{Text: shown.format(transform(e.value)), Note: shown.interval(), Strong: e.lower > 0 || e.upper < 0}
}

// estimateTable shows every term's estimate in each cluster and in the global model.
func (s study) estimateTable(title string, transform func(float64) float64) *table {
	byTerm := make([][]estimate, len(s.Model.Terms))
	for k := range byTerm {
		byTerm[k] = s.estimates(k)
	}
	t := s.clusterTable(title, append([]string{"Locations"}, s.Model.Terms...), func(g int, c summary.Cluster) []cell {
		row := cells(readable.Count(c.Size))
		for _, estimates := range byTerm {
			row = append(row, estimates[g].cell(transform))
		}
		return row
	})
	if t != nil && s.Diagnostics != nil {
		row := cells("Global", readable.Count(s.N))
		for k := range s.Model.Terms {
			row = append(row, plugInEstimate("", "", s.Diagnostics.Global.Regression, k).cell(transform))
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

// CoefficientTable lists the coefficients with their intervals.
func (s study) CoefficientTable() *table {
	return s.estimateTable("Coefficients", func(v float64) float64 { return v })
}

// RatioTable lists exp(β), where that has a meaning.
func (s study) RatioTable() *table {
	switch s.Model.Family {
	case model.Gaussian:
		return nil
	case model.Binomial:
		return s.estimateTable("Odds ratios, exp(coefficient)", math.Exp)
	}
	return s.estimateTable("Rate ratios, exp(coefficient)", math.Exp)
}

// SurfaceTable tells how coefficients range, for methods in which they vary from one location to the next.
func (s study) SurfaceTable() *table {
	if s.Model.Method == model.SCR {
		return nil
	}
	t := &table{Title: "Coefficients over all locations", Header: []string{"Term", "Lowest", "Mean", "Highest"}}
	if s.Diagnostics != nil {
		t.Header = append(t.Header, "Global")
	}
	if s.Ensemble != nil {
		t.Header = append(t.Header, "Degrees of freedom of the smooth field")
	}
	for _, surface := range s.Surfaces {
		row := cells(surface.Term, number(surface.Min), number(surface.Mean), number(surface.Max))
		if s.Diagnostics != nil {
			row = append(row, cell{Text: number(s.Diagnostics.Global.Coefficients.Get(surface.Term))})
		}
		if s.Ensemble != nil {
			row = append(row, cell{Text: number(s.Ensemble.TermEDF.Get(surface.Term))})
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

// SmoothTable gives the effective degrees of freedom of each curve, and is the curves' legend.
func (s study) SmoothTable() *table {
	return s.clusterTable("Effective degrees of freedom (1 is a straight line)", s.Model.Smooth, func(_ int, c summary.Cluster) (row []cell) {
		for _, curve := range c.Curves {
			row = append(row, cell{Text: readable.Number(curve.EDF)})
		}
		return row
	})
}

// SelectionTable lists every candidate.
func (s study) SelectionTable() *table {
	t := &table{Title: "All candidates", Header: []string{"Asked", "Kept", "Log-likelihood", "Q", "Parameters", s.CriterionName(), "Stopped at"}}
	if s.Penalty != nil {
		t.Header = append(t.Header, "λ")
	}
	for _, c := range s.Selection {
		row := cells(strconv.Itoa(c.Groups), strconv.Itoa(c.Clusters), readable.Digits(c.LogLik, 5), readable.Digits(c.Objective, 5),
			readable.Number(c.Dimension), readable.Digits(s.criterion(c), 5), stopWords[c.Stop])
		if c.Lambda != nil && s.Penalty != nil {
			row = append(row, cell{Text: readable.Number(*c.Lambda)})
		}
		for i := range row {
			row[i].Strong = s.isChosen(c)
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

// ValidationTable gives the mean scores, the best of each in bold.
func (s study) ValidationTable() *table {
	contenders := s.contenders()
	t := &table{Title: "Mean held-out scores", Header: []string{""}}
	for _, m := range measures {
		t.Header = append(t.Header, m.name)
	}
	for _, c := range contenders {
		row := cells(c.name)
		row[0].Color = c.color
		for _, m := range measures {
			score := m.of(c.Scores)
			beaten := slices.ContainsFunc(contenders, func(other contender) bool { return m.of(other.Scores) < score })
			row = append(row, cell{Text: number(score), Strong: len(contenders) > 1 && score.Exists() && !beaten})
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

// FoldTable lists every fold's scores.
func (s study) FoldTable() *table {
	t := &table{Title: "All folds", Header: []string{"", "Fold", "Held out"}}
	for _, m := range measures {
		t.Header = append(t.Header, m.name)
	}
	for _, c := range s.contenders() {
		for _, fold := range c.Folds {
			row := cells(c.name, foldName(fold), readable.Count(fold.N))
			for _, m := range measures {
				row = append(row, cell{Text: number(m.of(fold.Scores))})
			}
			t.Rows = append(t.Rows, row)
		}
	}
	return t
}

// FitTable sets the model beside the global one.
func (s study) FitTable() *table {
	d := s.Diagnostics
	row := func(name string, explained, logLik, dimension, bic, aic summary.Number, moran *model.Moran) []cell {
		return append(cells(name, percent(explained), readable.Digits(float64(logLik), 5), number(dimension),
			readable.Digits(float64(bic), 5), readable.Digits(float64(aic), 5)), moranCell(moran))
	}
	return &table{
		Title:  "Against one regression for the whole area",
		Header: []string{"", "Deviance explained", "Log-likelihood", "Parameters", "BIC", "AIC", "Moran's I of residuals"},
		Rows: [][]cell{
			row("Model", d.DevianceExplained, s.LogLik, s.Dimension, s.BIC, s.AIC, d.Moran),
			row("Global", d.Global.DevianceExplained, d.Global.LogLik, d.Global.Dimension, d.Global.BIC, d.Global.AIC, d.Global.Moran),
		},
	}
}

func moranCell(m *model.Moran) cell {
	if m == nil {
		return cell{Text: readable.Missing}
	}
	p := "p = " + readable.Digits(m.P, 2)
	if m.P < 0.001 {
		p = "p < 0.001"
	}
	return cell{Text: readable.Digits(m.I, 2), Note: "z = " + readable.Number(m.Z) + ", " + p}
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
			return cell{Text: readable.Count(c.Size), Note: readable.Percent(float64(c.Size) / float64(s.N))}
		}},
		{"Connected pieces", true, func(c summary.Cluster) cell { return cell{Text: readable.Count(c.Pieces)} }},
		{"Dispersion σ", s.Model.Family == model.Gaussian, dispersionCell},
		{"Dispersion ν", s.Model.Family == model.NegBinomial, dispersionCell},
		{"Largest variance inflation", len(s.Model.Terms) > 1, inflationCell},
		{"Condition number", len(s.Model.Terms) > 1, func(c summary.Cluster) cell { return cell{Text: number(c.Condition)} }},
		{"Stability", s.Bootstrap != nil, func(c summary.Cluster) cell { return cell{Text: percent(c.Bootstrap.Stability)} }},
		{"Terms kept", s.Penalty != nil, func(c summary.Cluster) cell {
			return cell{Text: strconv.Itoa(len(c.Kept)), Note: strings.Join(c.Kept, ", ")}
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
func inflationCell(c summary.Cluster) cell {
	var largest summary.TermValue
	for _, vif := range c.VIF {
		if vif.Value > largest.Value {
			largest = vif
		}
	}
	if largest.Term == "" {
		return cell{Text: readable.Missing}
	}
	return cell{Text: number(largest.Value), Note: largest.Term, Strong: largest.Value > 10}
}
