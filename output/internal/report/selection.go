package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/model"
)

// asked returns the range of the candidate numbers of clusters.
func (s study) asked() span {
	asked := emptySpan()
	for _, c := range s.Selection {
		asked.add(float64(c.Groups))
	}
	return asked
}

// criterionChose reports whether the candidates ended with different numbers of clusters, for a score to choose from.
func (s study) criterionChose() bool {
	differs := func(c model.Candidate) bool { return c.Clusters != s.Selection[0].Clusters }
	return s.asked().size() > 0 && slices.ContainsFunc(s.Selection, differs)
}

// chooser says in a few words what settled the number of clusters.
func (s study) chooser() string {
	switch {
	case s.byEvidence() && (s.Model.AutoGroups || len(s.Selection) > 1):
		return "chosen from the data"
	case s.ChosenBy == model.BySearch && s.criterionChose():
		return "kept by the search and " + s.CriterionName()
	case s.criterionChose():
		return "chosen by " + s.CriterionName()
	case s.asked().size() > 0 || s.Groups < s.Asked:
		return "kept by the search"
	}
	return "set by the study"
}

// byEvidence reports whether partitions were judged by their marginal likelihood, of which more is better.
func (s study) byEvidence() bool { return s.ChosenBy == model.ByEvidence }

func (s study) selectionSentence() string {
	asked := s.asked()
	switch {
	case len(s.Clusters) == 0:
		return ""
	case s.byEvidence():
		return fmt.Sprintf("Of the partitions tried, one with %s had the highest score: its log marginal likelihood, "+
			"less a cost for its borders and its number of clusters.", readable.Plural(s.Groups, "cluster"))
	case s.ChosenBy == model.BySearch:
		return s.pruningSentence()
	case s.ChosenBy == model.ByStart:
		return "The starting labels set the number of clusters, and " + readable.Count(s.Groups) + " kept members."
	case asked.size() > 0 && s.Groups < s.Asked:
		return fmt.Sprintf("Among candidates from %g to %g clusters, %s chose %d, of which %d kept members.",
			asked.low, asked.high, s.CriterionName(), s.Asked, s.Groups)
	case asked.size() > 0:
		return fmt.Sprintf("The number of clusters, %d, was chosen by %s among candidates from %g to %g.",
			s.Groups, s.CriterionName(), asked.low, asked.high)
	case s.Groups < s.Asked:
		return fmt.Sprintf("The number of clusters was set to %d, of which %d kept members.", s.Asked, s.Groups)
	}
	return fmt.Sprintf("The number of clusters was set to %d.", s.Groups)
}

func (s study) pruningSentence() string {
	asked, name := s.asked(), s.CriterionName()
	sentence := fmt.Sprintf("The search took each candidate number of clusters, from %g to %g, as an upper limit, "+
		"and kept a cluster only if it raised the objective by about half of what %s charges for its parameters",
		asked.low, asked.high, name)
	if s.criterionChose() {
		return fmt.Sprintf("%s; of its results, %s preferred one with %s.", sentence,
			name, readable.Plural(s.Groups, "cluster"))
	}
	return sentence + "; under every limit it kept " + readable.Plural(s.Groups, "cluster") + "."
}

// SelectionNote explains the selection charts.
func (s study) SelectionNote() string {
	if s.byEvidence() {
		return s.selectionSentence() +
			" The chart has the best score that was found for each number, and a ring on the fit."
	}
	note := s.selectionSentence() +
		fmt.Sprintf(" Lower %s is better, and the ring marks the chosen fit.", s.CriterionName())
	if s.asked().size() > 0 && s.Penalty != nil {
		note += " Each point is the best λ for its number of clusters."
	}
	return note
}

// criterion returns the score by which a candidate was judged.
func (s study) criterion(c model.Candidate) float64 {
	switch {
	case s.byEvidence():
		return c.Objective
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
	if s.byEvidence() {
		return "score"
	}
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
	plots := []*plot{s.candidatePlot(capitalised(name), 0, s.criterion)}
	if s.byEvidence() {
		return plots
	}
	if slices.ContainsFunc(s.Selection, func(c model.Candidate) bool { return c.Clusters != c.Groups }) {
		kept := func(c model.Candidate) float64 { return float64(c.Clusters) }
		plots = append(plots, s.candidatePlot("Clusters kept", 1, kept))
	}
	objective := func(c model.Candidate) float64 { return c.Objective }
	return append(plots, s.candidatePlot("Objective Q", 0, objective))
}

// candidatePlot joins the best candidate of each number of clusters, or draws λ's path where that number is fixed.
func (s study) candidatePlot(title string, minStep float64, value func(model.Candidate) float64) *plot {
	position := func(c model.Candidate) float64 { return float64(c.Groups) }
	caption, label := "by the number of clusters asked for", readable.Round
	if s.byEvidence() {
		caption = "by the number of clusters; higher is better"
	}
	offPath := func(c model.Candidate) bool { return c.Groups != s.Asked || c.Lambda == nil || *c.Lambda <= 0 }
	if !slices.ContainsFunc(s.Selection, offPath) {
		position = func(c model.Candidate) float64 { return math.Log10(*c.Lambda) }
		caption, label = "by the penalty λ", powerOfTen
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
		tip := fmt.Sprintf("%d asked, %d kept: %s", best[at].Groups, best[at].Clusters, readable.Digits(ys[i], 5))
		p.dot(style, ink, at, ys[i], tip)
	}
	return p
}

func powerOfTen(exponent float64) string { return readable.Number(math.Pow(10, exponent)) }

// SelectionTable lists every candidate.
func (s study) SelectionTable() *table {
	if s.byEvidence() {
		return s.scoreTable()
	}
	t := &table{Title: "All candidates"}
	t.Header = []string{"Asked", "Kept", "Log-likelihood", "Q", "Parameters", s.CriterionName(), "Stopped at"}
	if s.Penalty != nil {
		t.Header = append(t.Header, "λ")
	}
	for _, c := range s.Selection {
		row := cells(strconv.Itoa(c.Groups), strconv.Itoa(c.Clusters),
			readable.Digits(c.LogLik, 5), readable.Digits(c.Objective, 5),
			readable.Number(c.Dimension), readable.Digits(s.criterion(c), 5), stopWords(c.Stop))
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

func (s study) scoreTable() *table {
	t := &table{Title: "The best partition of each size", Header: []string{"Clusters", "Score"}}
	for _, c := range s.Selection {
		t.Rows = append(t.Rows, []cell{
			{Text: strconv.Itoa(c.Clusters)}, {Text: readable.Digits(c.Objective, 5), Strong: s.isChosen(c)},
		})
	}
	return t
}
