package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/internal/wording"
	"github.com/scrpipe/scrpipe/output/summary"
)

// normalQuantile gives intervals of plugInLevel from standard errors.
const plugInLevel, normalQuantile = 0.95, wording.NormalQuantile

// The names of the two fits of a study with one cluster.
const adjustedName, unadjustedName = "Spatially adjusted", "Unadjusted"

// isAdjusted reports whether the fit is one regression that allows for what neighbours share.
func (s study) isAdjusted() bool {
	return s.Groups == 1 && s.Common != nil && (s.Model.Background.Surface || s.Panel != nil)
}

// fitNames is what to call the model and the one plain regression.
func (s study) fitNames() (fit, plain string) {
	if s.isAdjusted() {
		return adjustedName, unadjustedName
	}
	return "Model", "Global"
}

func (s study) plainName() string {
	_, plain := s.fitNames()
	return plain
}

// estimate is a coefficient with its interval, whose ends may be NaN.
type estimate struct {
	label, color        string
	value, lower, upper float64
}

func plugInEstimate(label, color string, r summary.Regression, k int) estimate {
	value, reach := float64(r.Coefficients[k].Value), normalQuantile*float64(r.SE[k].Value)
	return estimate{label, color, value, value - reach, value + reach}
}

// estimate returns term k in cluster g, with its bootstrap interval if there is one.
func (s study) estimate(g, k int) estimate {
	c := s.Clusters[g]
	e := plugInEstimate(strconv.Itoa(c.Cluster), s.colors[g], c.Regression, k)
	if c.Bootstrap != nil {
		e.lower, e.upper = float64(c.Bootstrap.Lower[k].Value), float64(c.Bootstrap.Upper[k].Value)
	}
	return e
}

// estimates lists term k in each cluster.
func (s study) estimates(k int) (list []estimate) {
	for g := range s.Clusters {
		list = append(list, s.estimate(g, k))
	}
	return list
}

func (e estimate) interval() string {
	if !finite(e.lower + e.upper) {
		return "no interval"
	}
	return e.format(e.lower) + " to " + e.format(e.upper)
}

// format adds digits where a narrow interval would otherwise look like one number.
func (e estimate) format(v float64) string {
	digits := 3
	needed := 2 + math.Floor(math.Log10(math.Abs(v))) - math.Floor(math.Log10(e.upper-e.lower))
	if finite(needed) {
		digits = min(8, max(digits, int(needed)))
	}
	return readable.Digits(v, digits)
}

// CoefficientPlots sets the clusters' intervals beside the global one, term by term.
func (s study) CoefficientPlots() (plots []*plot) {
	if len(s.Clusters) == 0 {
		return nil
	}
	for k, term := range s.Model.Terms {
		rows, caption := s.estimates(k), "Coefficient by cluster"
		if test, tested := s.test(term); tested && !test.Varies && len(rows) > 1 {
			caption = "By cluster; the differences could be chance"
		}
		if s.isAdjusted() {
			rows[0].label, caption = adjustedName, "Coefficient"
		} else if slices.Contains(s.Model.Shared, term) {
			rows[0].label, rows[0].color = "Shared", ink
			rows, caption = rows[:1], "One coefficient for all clusters"
		}
		global := math.NaN()
		if s.Diagnostics != nil {
			e := plugInEstimate(s.plainName(), "#ffffff", s.Diagnostics.Global.Regression, k)
			rows, global = append(rows, e), e.value
		}
		plots = append(plots, intervalPlot(s.NameWithUnit(term), caption, rows, global))
	}
	return plots
}

func intervalPlot(title, caption string, rows []estimate, reference float64) *plot {
	var labels []string
	for _, e := range rows {
		labels = append(labels, e.label)
	}
	p := newRowPlot(title, caption, estimateSpan(rows), labels)
	p.X.addRoundTicks(int(p.X.To-p.X.From)/42, 0, readable.Round)
	p.rule("zero", 0)
	p.rule("reference", reference)
	for i, e := range rows {
		y := float64(-i)
		p.line("interval", ink, []float64{e.lower, e.upper}, []float64{y, y})
		p.dot("estimate", e.color, e.value, y, fmt.Sprintf("%s: %s (%s)", e.label, e.format(e.value), e.interval()))
	}
	return p
}

// estimateSpan holds every estimate, and as much of the intervals as does not dwarf the rest.
func estimateSpan(rows []estimate) span {
	values, all := emptySpan(), emptySpan()
	var widths []float64
	for _, e := range rows {
		values.add(e.value)
		all.add(e.value, e.lower, e.upper)
		if width := e.upper - e.lower; finite(width) {
			widths = append(widths, width)
		}
	}
	reach := values.size()
	slices.Sort(widths)
	if widths != nil {
		reach = max(reach, 2*widths[len(widths)/2])
	}
	return span{max(all.low, values.low-reach), min(all.high, values.high+reach)}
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
	header := append([]string{"Locations"}, wording.Each(s.Model.Terms, s.NameWithUnit)...)
	t := s.clusterTable(title, header, func(g int, c summary.Cluster) []cell {
		row := cells(readable.Count(s.Members(c)))
		for _, estimates := range byTerm {
			row = append(row, estimates[g].cell(transform))
		}
		return row
	})
	if s.isAdjusted() {
		t.Header[0], t.Rows[0][0] = "Fit", cell{Text: adjustedName}
	}
	if t != nil && s.Diagnostics != nil {
		row := cells(s.plainName(), readable.Count(s.Locations()))
		for k := range s.Model.Terms {
			row = append(row, plugInEstimate("", "", s.Diagnostics.Global.Regression, k).cell(transform))
		}
		t.Rows = append(t.Rows, row)
	}
	return t.narrowed("Term")
}

func unchanged(v float64) float64 { return v }

// CoefficientTable lists the coefficients with their intervals.
func (s study) CoefficientTable() *table {
	return s.estimateTable("Coefficients", unchanged)
}

// RatioTable lists exp(β), where that has a meaning.
func (s study) RatioTable() *table {
	switch s.Family().Link {
	case catalog.Logit:
		return s.estimateTable("Odds ratios, exp(coefficient)", math.Exp)
	case catalog.Log:
		return s.estimateTable("Rate ratios, exp(coefficient)", math.Exp)
	}
	return nil
}

// locationsDiffer reports whether coefficients vary from one location to the next, and not only by cluster.
func (s study) locationsDiffer() bool { return !s.Partitioned() || s.Method().Has(catalog.Fuzzy) }

// SurfaceTable tells how coefficients range, for methods in which they vary from one location to the next.
func (s study) SurfaceTable() *table {
	if !s.locationsDiffer() {
		return nil
	}
	t := &table{Title: "Coefficients over all locations", Header: []string{"Term", "Lowest", "Mean", "Highest"}}
	if s.Diagnostics != nil {
		t.Header = append(t.Header, s.plainName())
	}
	if s.Ensemble != nil {
		t.Header = append(t.Header, "Degrees of freedom of the smooth field")
	}
	for _, surface := range s.Surfaces {
		row := cells(s.NameWithUnit(surface.Term), number(surface.Min), number(surface.Mean), number(surface.Max))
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

// ScaleTable tells how finely each term varies, for methods that let the terms differ in that.
func (s study) ScaleTable() *table {
	if s.Scales == nil {
		return nil
	}
	t := &table{
		Title: "How finely each term varies", Header: []string{"Term", "Locations in its window", "Degrees of freedom"},
	}
	if s.Method().Has(catalog.Zones) {
		t.Header[1] = "Zones"
	}
	for _, term := range s.Model.Terms {
		scale := s.Scales[term]
		t.Rows = append(t.Rows,
			cells(s.Name(term), readable.Count(max(scale.Neighbors, scale.Zones)), readable.Number(scale.EDF)))
	}
	return t
}

// CoefficientNote tells how to read the coefficients.
func (s study) CoefficientNote() string {
	notes := []string{"Each slope is for one " + s.step() + " of its term.", s.scaleSentence()}
	if len(s.Clusters) > 0 {
		kind := "plug-in"
		if s.Bootstrap != nil {
			kind = "bootstrap"
		} else if s.Common != nil {
			kind = "posterior"
		}
		notes = append(notes, fmt.Sprintf(
			"Lines are %s %s intervals, and bold figures are those whose interval leaves out zero.", s.Level(), kind))
	}
	if len(s.Clusters) > 0 && s.Diagnostics != nil {
		note := "“" + s.plainName() + "” is one plain regression for the whole area"
		if s.Bootstrap != nil {
			note += ", with its 95% plug-in interval"
		}
		notes = append(notes, note+".")
	}
	if s.Common != nil && len(s.Common.Curves) > 0 {
		notes = append(notes, "The slope of a term with a curve is only its straight part: see Effects for the whole.")
	}
	if s.Representative() {
		notes = append(notes, "The clusters are those of one representative partition; "+
			"the map shows the ensemble's own coefficients.")
	}
	return strings.Join(sentences(notes...), " ")
}

// Representative reports whether the clusters only sum up coefficients that were found otherwise.
func (s study) Representative() bool { return len(s.Clusters) > 0 && !s.Partitioned() }

// IntervalCaution says why the clusters' intervals may mislead. One cluster needs none.
func (s study) IntervalCaution() *wording.Step {
	const why = "Plug-in standard errors are too small: they treat the clusters as known, " +
		"though they were found in the same data. "
	switch {
	case len(s.Clusters) < 2:
		return nil
	case s.Common != nil && s.Bootstrap == nil:
		return &wording.Step{Text: "A cluster's interval takes its borders as known, though they were found in the " +
			"same data. For a location, use the standard errors in the layer, which allow for the borders."}
	case s.Bootstrap != nil:
		return &wording.Step{Text: why + "The clusters' intervals here come instead from " +
			readable.Plural(s.Bootstrap.Replicates, "bootstrap refit") + ", which let the clusters move."}
	case s.Method().Has(catalog.Bootstrap):
		return &wording.Step{
			Text: why + "Before you report an interval, run again with", Flag: "--set bootstrap.replicates=200",
		}
	}
	return &wording.Step{Text: why + "For a location's own coefficients, use the standard errors in the layer."}
}

// Level is the coverage that the clusters' intervals aim at.
func (s study) Level() string {
	if s.Bootstrap == nil {
		return "95%"
	}
	return level(s.Bootstrap.Level)
}

func level(share float64) string { return wording.Level(share) }
