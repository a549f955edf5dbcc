package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/output/internal/readable"
	"github.com/scrpipe/scrpipe/output/summary"
)

// normalQuantile gives 95% intervals from standard errors.
const normalQuantile = 1.959964

// estimate is a coefficient with its interval, whose ends may be NaN.
type estimate struct {
	label, color        string
	value, lower, upper float64
}

func plugInEstimate(label, color string, r summary.Regression, k int) estimate {
	value, reach := float64(r.Coefficients[k].Value), normalQuantile*float64(r.SE[k].Value)
	return estimate{label, color, value, value - reach, value + reach}
}

// estimates lists term k in each cluster, with bootstrap intervals where there are any.
func (s study) estimates(k int) []estimate {
	var list []estimate
	for g, c := range s.Clusters {
		e := plugInEstimate(strconv.Itoa(c.Cluster), s.colors[g], c.Regression, k)
		if c.Bootstrap != nil {
			e.lower, e.upper = float64(c.Bootstrap.Lower[k].Value), float64(c.Bootstrap.Upper[k].Value)
		}
		list = append(list, e)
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
	if needed := 2 + math.Floor(math.Log10(math.Abs(v))) - math.Floor(math.Log10(e.upper-e.lower)); finite(needed) {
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
		if slices.Contains(s.Model.Shared, term) {
			rows[0].label, rows[0].color = "Shared", ink
			rows, caption = rows[:1], "One coefficient for all clusters"
		}
		global := math.NaN()
		if s.Diagnostics != nil {
			e := plugInEstimate("Global", "#ffffff", s.Diagnostics.Global.Regression, k)
			rows, global = append(rows, e), e.value
		}
		plots = append(plots, intervalPlot(term, caption, rows, global))
	}
	return plots
}

func intervalPlot(title, caption string, rows []estimate, reference float64) *plot {
	var labels []string
	for _, e := range rows {
		labels = append(labels, e.label)
	}
	p := newRowPlot(title, caption, estimateSpan(rows), labels)
	p.X.addRoundTicks(6, 0, readable.Round)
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
	if slices.Sort(widths); widths != nil {
		reach = max(reach, 2*widths[len(widths)/2])
	}
	return span{max(all.low, values.low-reach), min(all.high, values.high+reach)}
}

// criterion returns the score by which a candidate was judged.
func (s study) criterion(c model.Candidate) float64 {
	switch {
	case s.Model.Criterion == model.AIC:
		return c.AIC
	case s.Model.Criterion != model.CV:
		return c.BIC
	case c.CV != nil:
		return *c.CV
	}
	return math.NaN()
}

// CriterionName names the score that chose the number of clusters.
func (s study) CriterionName() string {
	if s.Model.Criterion == model.CV {
		return "held-out deviance"
	}
	return strings.ToUpper(string(s.Model.Criterion))
}

func (s study) isChosen(c model.Candidate) bool {
	return c.Groups == s.Asked && (c.Lambda == nil || s.Penalty == nil || *c.Lambda == float64(s.Penalty.Lambda))
}

// SelectionPlots draws the criterion and the clusters kept against the number asked for.
func (s study) SelectionPlots() []*plot {
	if len(s.Selection) < 2 || len(s.Clusters) == 0 {
		return nil
	}
	name := s.CriterionName()
	plots := []*plot{s.candidatePlot(strings.ToUpper(name[:1])+name[1:], 0, s.criterion)}
	if slices.ContainsFunc(s.Selection, func(c model.Candidate) bool { return c.Clusters != c.Groups }) {
		plots = append(plots, s.candidatePlot("Clusters kept", 1, func(c model.Candidate) float64 { return float64(c.Clusters) }))
	}
	return append(plots, s.candidatePlot("Objective Q", 0, func(c model.Candidate) float64 { return c.Objective }))
}

// candidatePlot joins the best candidate of each number of clusters, or draws λ's path where that number is fixed.
func (s study) candidatePlot(title string, minStep float64, value func(model.Candidate) float64) *plot {
	position, caption := func(c model.Candidate) float64 { return float64(c.Groups) }, "by the number of clusters asked for"
	label := readable.Round
	if !slices.ContainsFunc(s.Selection, func(c model.Candidate) bool { return c.Groups != s.Asked || c.Lambda == nil || *c.Lambda <= 0 }) {
		position, caption, label = func(c model.Candidate) float64 { return math.Log10(*c.Lambda) }, "by the penalty λ", powerOfTen
	}
	x, y := emptySpan(), emptySpan()
	best := map[float64]model.Candidate{}
	var xs, ys []float64
	for _, c := range s.Selection {
		at := position(c)
		rival, seen := best[at]
		if !seen {
			xs = append(xs, at)
		}
		if !seen || s.isChosen(c) || !s.isChosen(rival) && s.criterion(c) < s.criterion(rival) {
			best[at] = c
		}
	}
	slices.Sort(xs)
	for _, at := range xs {
		ys = append(ys, value(best[at]))
	}
	x.add(xs...)
	y.add(ys...)
	p := newPlot(title, caption, x, y, 170)
	p.X.addRoundTicks(8, 1, label)
	p.Y.addRoundTicks(5, minStep, readable.Round)
	p.line("trend", ink, xs, ys)
	for i, at := range xs {
		style := "minor"
		if s.isChosen(best[at]) {
			style = "chosen"
		}
		p.dot(style, ink, at, ys[i], fmt.Sprintf("%d asked, %d kept: %s", best[at].Groups, best[at].Clusters, readable.Digits(ys[i], 5)))
	}
	return p
}

func powerOfTen(exponent float64) string { return readable.Number(math.Pow(10, exponent)) }

// SmoothPlots draws each smooth term's curve in every cluster.
func (s study) SmoothPlots() (plots []*plot) {
	for k, term := range s.Model.Smooth {
		x, y := emptySpan(), emptySpan()
		for _, c := range s.Clusters {
			x.add(c.Curves[k].X...)
			y.add(c.Curves[k].Values...)
		}
		p := newPlot(term, "Contribution to the linear predictor", x, y.padded(), 220)
		p.X.addRoundTicks(6, 0, readable.Round)
		p.Y.addRoundTicks(6, 0, readable.Round)
		for g, c := range s.Clusters {
			xs, ys := band(c.Curves[k])
			p.line("band", s.colors[g], xs, ys)
		}
		for g, c := range s.Clusters {
			p.line("curve", s.colors[g], c.Curves[k].X, c.Curves[k].Values)
		}
		plots = append(plots, p)
	}
	return plots
}

// band traces a curve's upper 95% bound and comes back along its lower one.
func band(curve model.Curve) (xs, ys []float64) {
	n := len(curve.Errors)
	xs, ys = make([]float64, 2*n), make([]float64, 2*n)
	for i, se := range curve.Errors {
		back := 2*n - 1 - i
		xs[i], ys[i] = curve.X[i], curve.Values[i]+normalQuantile*se
		xs[back], ys[back] = curve.X[i], curve.Values[i]-normalQuantile*se
	}
	return xs, ys
}

// contender is a model that was validated.
type contender struct {
	name, color string
	*summary.Performance
}

func (s study) contenders() []contender {
	v := s.Validation
	if v == nil {
		return nil
	}
	all := []contender{{"Model", "#0f6674", v.Model}, {"Global", "#8a929c", v.Global}, {"GWR", "#c98a1b", v.GWR}}
	return slices.DeleteFunc(all, func(c contender) bool { return c.Performance == nil })
}

// measure is a validation score.
type measure struct {
	name string
	of   func(summary.Scores) summary.Number
}

var measures = []measure{
	{"MAPE", func(s summary.Scores) summary.Number { return s.MAPE }},
	{"RMSE", func(s summary.Scores) summary.Number { return s.RMSE }},
	{"Deviance", func(s summary.Scores) summary.Number { return s.Deviance }},
	{"MAE", func(s summary.Scores) summary.Number { return s.MAE }},
}

// ValidationPlots draws the main scores of each fold and their means.
func (s study) ValidationPlots() (plots []*plot) {
	if contenders := s.contenders(); len(contenders) > 0 && len(contenders[0].Folds) > 1 {
		for _, m := range measures[:3] {
			plots = append(plots, scorePlot(m, contenders))
		}
	}
	return plots
}

func scorePlot(m measure, contenders []contender) *plot {
	x := emptySpan()
	var labels []string
	for _, c := range contenders {
		labels = append(labels, c.name)
		for _, fold := range c.Folds {
			x.add(float64(m.of(fold.Scores)))
		}
	}
	scale, label, minStep, caption := func(v float64) float64 { return v }, readable.Round, 0.0, "Each fold, and the mean"
	if x.low > 0 && x.high > 30*x.low { // one wild fold would squeeze the rest together
		scale, label, minStep, caption = math.Log10, powerOfTen, 1, caption+"; log scale"
	}
	p := newRowPlot(m.name, caption, span{scale(x.low), scale(x.high)}, labels)
	p.X.addRoundTicks(5, minStep, label)
	for i, c := range contenders {
		for _, fold := range c.Folds {
			score := m.of(fold.Scores)
			p.dot("fold", c.color, scale(float64(score)), float64(-i), "Fold "+foldName(fold)+": "+number(score))
		}
		p.dot("estimate", c.color, scale(float64(m.of(c.Scores))), float64(-i), "Mean: "+number(m.of(c.Scores)))
	}
	return p
}

func foldName(fold summary.Fold) string {
	if fold.Label != "" {
		return fold.Label
	}
	return strconv.Itoa(fold.Fold)
}
