package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/internal/wording"
	"github.com/scrpipe/scrpipe/model"
)

// rankedTerms lists the terms that have an effect: those with a clear link, then the others, the strongest first.
func (s study) rankedTerms() []string { return slices.Concat(s.Linked()) }

func (s study) effectEstimate(term string) estimate {
	e := s.Effects[term]
	return estimate{s.Name(term), accent, float64(e.Estimate), float64(e.Lower), float64(e.Upper)}
}

// EffectNote tells how to read the effects.
func (s study) EffectNote() string {
	note := fmt.Sprintf("Each effect compares places that differ by one step of a term and are otherwise alike. "+
		"It is the change in %s (the %s), averaged over the whole map, with a 95%% interval.",
		s.Outcome(), s.EffectHeading())
	if s.isAdjusted() && s.Diagnostics != nil {
		note += " The unadjusted one is from a plain regression that takes the places as independent, " +
			"so its interval is usually too narrow."
	}
	return note
}

// EffectTable gives every term's effect for its step.
func (s study) EffectTable() *table {
	t := &table{Title: "Effects for the whole map", Header: []string{"Term", "Step", capitalised(s.EffectHeading())}}
	compared := s.isAdjusted() && s.Diagnostics != nil && !s.Model.Standardized
	if compared {
		t.Header = []string{"Term", "Step", adjustedName, unadjustedName}
	}
	for _, term := range s.rankedTerms() {
		e, row := s.Effects[term], cells(s.Name(term), s.Step(term))
		if e.Curve != nil {
			row[0].Note = "averaged along its curve"
		}
		row = append(row, s.effectEstimate(term).cell(s.Shown))
		if k := slices.Index(s.Model.Terms, term); compared && k > 0 {
			plain := plugInEstimate("", "", s.Diagnostics.Global.Regression, k)
			plain.value, plain.lower, plain.upper = e.Per*plain.value, e.Per*plain.lower, e.Per*plain.upper
			row = append(row, plain.cell(s.Shown))
		} else if compared {
			row = append(row, cell{Text: readable.Missing})
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

// EffectPlots sets the effects side by side.
func (s study) EffectPlots() []*plot {
	var rows []estimate
	var labels []string
	x := span{}
	for _, term := range s.rankedTerms() {
		e := s.effectEstimate(term)
		rows, labels = append(rows, e), append(labels, e.label+" ("+s.Step(term)+")")
		if contrast := s.Effects[term].Contrast; contrast != nil {
			labels[len(labels)-1] = s.Step(term)
		}
		x.add(e.lower, e.upper)
	}
	if rows == nil {
		return nil
	}
	p := newRowPlot("Effects", capitalised(s.EffectHeading())+" for one step, with its 95% interval", x, labels)
	s.addEffectTicks(p.X, 4)
	p.rule("zero", 0)
	for i, e := range rows {
		y := float64(-i)
		p.line("interval", ink, []float64{e.lower, e.upper}, []float64{y, y})
		p.dot("estimate", e.color, e.value, y, e.label+": "+s.Change(e.value, e.lower, e.upper))
	}
	return []*plot{p}
}

// addEffectTicks marks an axis of the linear predictor in the reader's terms.
func (s study) addEffectTicks(a *axis, count int) {
	if !s.InRatios() {
		a.addRoundTicks(count+1, 0, readable.Round)
		return
	}
	const narrow = 1.4 // within a factor of 4, even steps of the ratio are evenly enough spaced
	if a.size() < narrow {
		step := readable.Step((math.Exp(a.high) - math.Exp(a.low)) / float64(count+1))
		for k := math.Ceil(math.Exp(a.low) / step); math.Log(k*step) <= a.high; k++ {
			a.addTick(math.Log(k*step), readable.Round(k*step))
		}
		return
	}
	doublings := math.Ceil(a.size() / math.Ln2 / float64(count+1))
	for k := math.Ceil(a.low / math.Ln2 / doublings); k*doublings*math.Ln2 <= a.high; k++ {
		a.addTick(k*doublings*math.Ln2, readable.Number(math.Exp2(k*doublings)))
	}
}

// CurvePlots draws the whole effect of each term that has a curve.
func (s study) CurvePlots() (plots []*plot) {
	for _, term := range s.rankedTerms() {
		c := s.Effects[term].Curve
		if c == nil {
			continue
		}
		caption := fmt.Sprintf("%s against the median, %s; 95%% band",
			capitalised(s.EffectHeading()), readable.Number(c.Median))
		curve := model.Curve{X: c.X, Values: c.Values, Errors: c.Errors}
		p := curvePlot(s.NameWithUnit(term), caption, []model.Curve{curve}, []string{accent})
		p.Y.Ticks = nil
		s.addEffectTicks(p.Y, 5)
		p.line("zero", ink, []float64{p.X.low, p.X.high}, []float64{0, 0})
		plots = append(plots, p)
	}
	return plots
}

// ScenarioTable gives each scenario's change in the total.
func (s study) ScenarioTable() *table {
	t := &table{
		Title:  "Change in the total of " + s.Response(),
		Header: []string{"Scenario", "Supposes", "Change", "Share of the total", "Rows beyond the data's range"},
	}
	for _, name := range s.ScenarioNames() {
		c := s.Scenarios[name]
		change := estimate{value: float64(c.Change), lower: float64(c.Lower), upper: float64(c.Upper)}
		t.Rows = append(t.Rows, []cell{
			{Text: name}, {Text: readable.List(c.Supposes), Prose: true}, change.cell(unchanged),
			{Text: percent(c.Change / c.Base)}, {Text: readable.Count(c.Beyond), Strong: c.Beyond > 0},
		})
		t.Header[2] = "Change, with its " + wording.Level(c.Level) + " interval"
	}
	return t
}

func (s study) answersSentence() string {
	h := s.HotSpots
	if h == nil {
		return ""
	}
	sentence := "Each place's underlying level"
	if s.Family().Counts {
		sentence = "Each place's risk is the posterior mean of its underlying rate, which"
	}
	sentence += fmt.Sprintf(" combines its own value with what the other places predict for it; hot spots were chosen "+
		"by their posterior probabilities at a false-discovery rate of at most %s (Newton and others, 2004).",
		readable.Percent(h.FalseDiscoveries))
	if len(s.Effects) > 0 {
		sentence += " Effects are changes in the linear predictor, averaged over the fitted rows."
	}
	if len(s.Scenarios) > 0 {
		sentence += " Scenarios keep each place's cluster and background, and their intervals come from joint " +
			"draws from the posterior."
	}
	return sentence
}
