package main

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/internal/wording"
	"github.com/scrpipe/scrpipe/output/summary"
)

const (
	proseWidth = 100 // terminal cells
	mostTerms  = 8   // that fit across a terminal; more go down it
)

// printResults leads with what was found. A fit with neither answers nor evidence has only a caution, which comes last.
func printResults(out io.Writer, results *summary.Summary) {
	s := wording.Study{Summary: results}
	lead, found := s.Lead(), s.Evidence != nil || s.HotSpots != nil
	if found {
		printProse(out, "", lead.Headline)
		printProse(out, "", lead.Detail)
		for _, point := range lead.Points {
			printProse(out, "  * ", point)
		}
		printSteps(out, lead.Next)
		printEffects(out, s)
		fmt.Fprintln(out)
	}
	printFit(out, s)
	printTests(out, s)
	printValidation(out, s)
	if !found && lead.Next != nil {
		fmt.Fprintln(out)
		printProse(out, "", lead.Detail)
		printSteps(out, lead.Next)
	}
}

func printSteps(out io.Writer, steps []wording.Step) {
	for _, step := range steps {
		printProse(out, "  - ", step.Text, step.Flag)
	}
}

// printProse wraps a text under a hanging lead. The pieces that follow it are never broken.
func printProse(out io.Writer, lead, text string, pieces ...string) {
	line := ""
	for _, word := range append(strings.Fields(printable(text)), pieces...) {
		if word != "" && line != "" && cells(lead+line+" "+word) > proseWidth {
			fmt.Fprintln(out, lead+line)
			lead, line = strings.Repeat(" ", len(lead)), ""
		}
		line = strings.TrimSpace(line + " " + word)
	}
	if line != "" {
		fmt.Fprintln(out, lead+line)
	}
}

func printFit(out io.Writer, s wording.Study) {
	fmt.Fprintf(out, "%s %s of %s: %d rows fitted, %d predicted, %d skipped\n",
		s.Model.Family, s.Model.Method, printable(s.Model.Response), s.N, s.Predicted, s.Skipped)
	if p := s.Panel; p != nil && len(p.Periods) > 0 {
		fmt.Fprintf(out, "%s in %s, %s to %s\n", readable.Plural(p.Places, "place"),
			readable.Plural(len(p.Periods), "period"),
			printable(p.Periods[0].Label), printable(p.Periods[len(p.Periods)-1].Label))
	}
	printShared(out, s)
	if len(s.Clusters) > 0 {
		scores := fmt.Sprintf("Q = %.1f, BIC = %.1f", s.Objective, s.BIC)
		if s.Common != nil { // the objective is then a marginal likelihood, and BIC chose nothing
			scores = fmt.Sprintf("score = %.1f", s.Objective)
		}
		fmt.Fprintf(out, "%s, %s\n\n", readable.Plural(s.Groups, "cluster"), scores)
		printClusters(out, s)
	}
	if !s.Partitioned() {
		printSurfaces(out, s)
	}
}

func printSurfaces(out io.Writer, s wording.Study) {
	rows := [][]string{{"over locations", "least", "mean", "most"}}
	if s.Method().Has(catalog.Zones) {
		rows[0] = append(rows[0], "zones")
	} else if s.Scales != nil {
		rows[0] = append(rows[0], "neighbors")
	}
	for _, surface := range s.Surfaces {
		row := []string{surface.Term, short(surface.Min), short(surface.Mean), short(surface.Max)}
		if scale, found := s.Scales[surface.Term]; found {
			row = append(row, strconv.Itoa(max(scale.Neighbors, scale.Zones)))
		}
		rows = append(rows, row)
	}
	fmt.Fprintln(out)
	printTable(out, 1, rows)
}

// printShared tells what the fit found besides its slopes.
func printShared(out io.Writer, s wording.Study) {
	if s.Common == nil {
		return
	}
	var parts []string
	if s.HasSurface() {
		parts = append(parts, "a spatial background (standard deviation "+short(s.Common.SurfaceSD)+")")
	}
	var curved []string
	for _, curve := range s.Common.Curves {
		curved = append(curved, curve.Term)
	}
	if curved != nil {
		parts = append(parts, readable.Plural(len(curved), "curve")+" ("+strings.Join(curved, ", ")+")")
	}
	if s.Common.Outliers > 0 {
		parts = append(parts, readable.Plural(s.Common.Outliers, "outlier")+" set aside")
	}
	if parts != nil {
		printProse(out, "", "with "+readable.List(parts))
	}
}

func printClusters(out io.Writer, s wording.Study) {
	rows := [][]string{append([]string{"cluster", "size"}, s.Model.Terms...)}
	dispersed := s.Clusters[0].Dispersion > 0
	if dispersed {
		rows[0] = append(rows[0], "dispersion")
	}
	for _, c := range s.Clusters {
		row := []string{strconv.Itoa(c.Cluster), strconv.Itoa(s.Members(c))}
		for _, term := range s.Model.Terms {
			row = append(row, short(c.Coefficients.Get(term)))
		}
		if dispersed {
			row = append(row, short(c.Dispersion))
		}
		rows = append(rows, row)
	}
	if len(s.Model.Terms) <= max(mostTerms, len(s.Clusters)) {
		printTable(out, 0, rows)
		return
	}
	turned := make([][]string, len(rows[0]))
	for _, row := range rows {
		for k, cell := range row {
			turned[k] = append(turned[k], cell)
		}
	}
	printTable(out, 1, turned)
}

func printTests(out io.Writer, s wording.Study) {
	varying, others := s.Tested()
	if len(varying)+len(others) == 0 {
		return
	}
	rows := [][]string{{"slope of", "varies across the map", "p"}}
	for _, term := range varying {
		rows = append(rows, []string{term, "yes", readable.Digits(float64(s.Evidence.Terms[term].P), 2)})
	}
	for _, term := range others {
		rows = append(rows, []string{term, "no variation found", readable.Digits(float64(s.Evidence.Terms[term].P), 2)})
	}
	fmt.Fprintln(out)
	printTable(out, 2, rows)
}

func printValidation(out io.Writer, s wording.Study) {
	v := s.Validation
	if v == nil || v.Model == nil {
		return
	}
	rows := [][]string{{"held out", "MAPE", "RMSE", "MAE", "deviance", "log score", "CRPS"}}
	if v.Model.Coverage != nil {
		rows[0] = append(rows[0], "in interval")
	}
	for _, p := range append([]summary.Rival{{Name: "model", Performance: v.Model}}, v.Rivals()...) {
		scores := wording.Scores(p.Performance)
		row := []string{p.Name, short(scores.MAPE), short(scores.RMSE), short(scores.MAE), short(scores.Deviance),
			short(scores.LogScore), short(scores.CRPS)}
		if p.Coverage != nil {
			row = append(row, readable.Percent(float64(*p.Coverage)))
		}
		rows = append(rows, row)
	}
	fmt.Fprintln(out)
	printTable(out, 1, rows)
	if s.HotSpots == nil { // otherwise the lead has said it
		printProse(out, "", s.ValidationLine())
	}
	printProse(out, "", s.HitLine())
}
