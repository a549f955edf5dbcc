package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/internal/wording"
	"github.com/scrpipe/scrpipe/output/summary"
)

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
	var all []contender
	if v.Model != nil {
		all = append(all, contender{"Model", accent, v.Model})
	}
	for i, rival := range v.Rivals() {
		c := contender{strings.ToUpper(rival.Name), rivalColors[i%len(rivalColors)], rival.Performance}
		if len(rival.Name) > longestAcronym {
			c.name = capitalised(rival.Name)
		}
		all = append(all, c)
	}
	return all
}

const longestAcronym = 4

var rivalColors = []string{grey, "#c98a1b", "#aa4499", "#117733", "#332288", "#cc6677"}

// measure is a validation score.
type measure struct {
	name string
	of   func(summary.Scores) summary.Number
}

var measures = []measure{
	{"CRPS", wording.CRPS},
	{"Log score", func(s summary.Scores) summary.Number { return s.LogScore }},
	{"Deviance", func(s summary.Scores) summary.Number { return s.Deviance }},
	{"RMSE", func(s summary.Scores) summary.Number { return s.RMSE }},
	{"MAE", func(s summary.Scores) summary.Number { return s.MAE }},
	{"MAPE", func(s summary.Scores) summary.Number { return s.MAPE }},
}

// ValidationPlots draws the held-out rows, and the main scores of each fold with their means.
func (s study) ValidationPlots() (plots []*plot) {
	if p := s.heldOutPlot(); p != nil {
		plots = append(plots, p)
	}
	contenders := s.contenders()
	if len(contenders) > 0 && len(contenders[0].Folds) > 1 {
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
	scale, label := func(v float64) float64 { return v }, readable.Round
	minStep, caption := 0.0, "Each fold, and the mean"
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

// ValidationTable gives the scores, the best of each in bold.
func (s study) ValidationTable() *table {
	contenders := s.contenders()
	t := &table{Title: "Mean held-out scores", Header: []string{""}}
	if len(contenders) > 0 && contenders[0].Pooled != nil {
		t.Title = "Scores over all held-out rows"
	}
	for _, m := range measures {
		t.Header = append(t.Header, m.name)
	}
	covered := slices.ContainsFunc(contenders, func(c contender) bool { return c.Coverage != nil })
	if covered {
		t.Header = append(t.Header, "Inside the "+level(s.Model.Interval)+" interval")
	}
	for _, c := range contenders {
		row := []cell{{Text: c.name, Color: c.color}}
		for _, m := range measures {
			score := m.of(wording.Scores(c.Performance))
			beats := func(other contender) bool { return m.of(wording.Scores(other.Performance)) < score }
			best := len(contenders) > 1 && score.Exists() && !slices.ContainsFunc(contenders, beats)
			row = append(row, cell{Text: number(score), Strong: best})
		}
		if c.Coverage != nil {
			row = append(row, cell{Text: percent(*c.Coverage)})
		} else if covered {
			row = append(row, cell{Text: readable.Missing})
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

// heldOutDots is the most rows that the chart of held-out values draws.
const heldOutDots = 2000

// heldOutPlot sets each row's response against its prediction from the fold that lacked it.
func (s study) heldOutPlot() *plot {
	observed, held := s.rows.Observed, s.rows.HeldOut
	if observed == nil {
		return nil
	}
	rows, all := thin(func(yield func(int) bool) {
		for row, v := range held {
			if finite(v+observed[row]) && !yield(row) {
				return
			}
		}
	}, heldOutDots)
	if all == 0 {
		return nil
	}
	caption, scale := "Observed (up) against predicted (across)", func(v float64) float64 { return v }
	if s.Family().Counts { // most are small, and a few are large
		caption, scale = caption+"; log scale", math.Log1p
	}
	if len(rows) < all {
		caption += "; " + readable.Count(len(rows)) + " rows at random"
	}
	xs := pick(rows, func(row int) float64 { return scale(held[row]) })
	ys := pick(rows, func(row int) float64 { return scale(observed[row]) })
	both := emptySpan()
	both.add(slices.Concat(xs, ys)...)
	p := newPlot("Held out", caption, both, both, 250)
	for _, a := range []*axis{p.X, p.Y} {
		if s.Family().Counts {
			a.addCountTicks()
		} else {
			a.addRoundTicks(5, 0, readable.Round)
		}
	}
	p.cloud(accent, xs, ys)
	p.line("trend", ink, []float64{both.low, both.high}, []float64{both.low, both.high})
	return p
}

// ValidationSentence tells how rows were held out.
func (s study) ValidationSentence() string {
	v := s.Validation
	if v == nil || v.Model == nil {
		return ""
	}
	folds := v.Model.Folds
	held := readable.Plural(len(folds), "random fold")
	switch {
	case v.Scheme == "forward":
		return fmt.Sprintf("Prediction was assessed by forecasting %s, each %s ahead, with the whole model learnt "+
			"afresh from the periods before.", readable.Plural(len(folds), "period"),
			readable.Plural(max(v.Horizon, 1), "step"))
	case len(folds) == 1:
		held = "a hold-out of " + readable.Plural(folds[0].N, "row")
	case v.Scheme == "spatial":
		held = readable.Plural(len(folds), "spatial block")
	case v.Scheme != "random":
		held = readable.Plural(len(folds), "predefined fold")
	}
	return "Prediction was assessed on " + held + ", with the whole model learnt afresh from the remaining rows."
}

func (s study) validationFinding() string {
	v := s.Validation
	if v == nil || v.Model == nil {
		return ""
	}
	finding := s.ValidationLine()
	if v.Model.Coverage != nil {
		finding += fmt.Sprintf(" Its %s prediction intervals held %s of the values.",
			level(s.Model.Interval), percent(*v.Model.Coverage))
	}
	return strings.TrimSpace(finding + " " + s.HitLine())
}

// validationFigure is the headline's held-out error, beside the strongest rival's.
func (s study) validationFigure() figure {
	f := figure{Value: number(wording.Scores(s.Validation.Model).MAE), Label: "mean error when held out"}
	if rival, found := wording.Strongest(s.Validation, wording.CRPS); found {
		f.Note = "strongest rival, " + rival.Name + ": " + number(wording.Scores(rival.Performance).MAE)
	}
	return f
}

// HitTable gives the share of events in the top of each contender's forecast. It is nil without hit rates.
func (s study) HitTable() *table {
	var t *table
	for _, c := range s.contenders() {
		if c.HitRates == nil {
			continue
		}
		if t == nil {
			t = &table{
				Title:  "Share of the events in the " + c.HitRates.Of + " with the highest forecast",
				Header: []string{"", "Top 1%", "Top 5%", "Top 10%"},
			}
		}
		shares := cells(wording.HitShares(c.HitRates)...)
		t.Rows = append(t.Rows, append([]cell{{Text: c.name, Color: c.color}}, shares...))
	}
	return t
}
