package report

import (
	"fmt"
	"slices"

	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/internal/wording"
	"github.com/scrpipe/scrpipe/model"
)

// Kind names the method and the family.
func (s study) Kind() string { return s.Method().Title + " · " + s.Family().Title }

// figure is a headline number.
type figure struct{ Value, Label, Note string }

// Figures are the numbers to read first.
func (s study) Figures() []figure {
	figures := []figure{{Value: readable.Count(s.Locations()), Label: "locations fitted"}}
	switch {
	case s.Panel != nil:
		figures[0].Note = readable.Plural(s.N, "row") + " in " + readable.Plural(s.fittedPeriods(), "period")
	case s.Predicted+s.Skipped > 0:
		figures[0].Note = readable.Count(s.Predicted) + " predicted, " + readable.Count(s.Skipped) + " skipped"
	}
	if h := s.HotSpots; h != nil && s.Family().Counts {
		figures = append(figures, figure{readable.Count(h.High.Count), "very likely high", wording.Period(h.Period)})
	}
	if s.Groups > 1 || s.Groups > 0 && s.HotSpots == nil {
		figures = append(figures, s.clustersFigure())
	}
	if d := s.Diagnostics; d != nil && s.HotSpots == nil {
		global := "one plain regression " + percent(d.Global.DevianceExplained)
		figures = append(figures, figure{percent(d.DevianceExplained), "deviance explained", global})
	}
	if v := s.Validation; v != nil && v.Model != nil {
		figures = append(figures, s.validationFigure())
	}
	return figures
}

func (s study) clustersFigure() figure {
	f := figure{readable.Count(s.Groups), "clusters", s.chooser()}
	switch {
	case s.Groups == 1:
		f.Label = "cluster"
	case s.Evidence != nil && s.Evidence.Verdict != model.RegionalSlopes:
		f.Note = "not real regions"
	case s.Evidence != nil && s.Evidence.Agreement.Exists():
		f.Note = percent(s.Evidence.Agreement) + " agreement"
	}
	return f
}

func (s study) fittedPeriods() (count int) {
	for _, period := range s.Panel.Periods {
		if period.Fitted > 0 {
			count++
		}
	}
	return count
}

// Findings explain the results without statistical terms where they can.
func (s study) Findings() []string {
	return sentences(slices.Concat(
		[]string{s.forecastFinding()},
		s.slopeFindings(),
		[]string{
			s.scaleSentence(), s.fragmentFinding(), s.curveFinding(), s.backgroundFinding(), s.outlierFinding(),
			s.fitFinding(), s.moranFinding(), s.validationFinding(), s.stabilityFinding(), s.penaltyFinding(),
		},
	)...)
}

var sentences, capitalised = wording.Sentences, wording.Capitalised

var scaleWords = map[string]string{
	"log": "the log scale", "log2": "a log scale", "log10": "a log scale", "log1p": "the scale of log(1 + y)",
	"sqrt": "the square-root scale",
}

// scaleSentence warns that a transformed response's results are not in its own units.
func (s study) scaleSentence() string {
	if s.Model.Scale == "" {
		return ""
	}
	scale, known := scaleWords[s.Model.Scale]
	if !known {
		scale = "the scale of its formula"
	}
	return fmt.Sprintf("The response is fitted on %s, as %s. Coefficients, fitted values, intervals and errors "+
		"are all on that scale, and are not transformed back.", scale, s.Model.Response)
}

func (s study) fitFinding() string {
	d := s.Diagnostics
	if d == nil || !d.DevianceExplained.Exists() {
		return ""
	}
	finding := fmt.Sprintf("The model accounts for %s of the variation (deviance) in %s",
		percent(d.DevianceExplained), s.Response())
	if s.isPlain() {
		return finding + "."
	}
	return finding + "; one plain regression for the whole area accounts for " + percent(d.Global.DevianceExplained) +
		". A more flexible model always does better on the rows that it has seen."
}

// isPlain reports whether the model is the global regression itself.
func (s study) isPlain() bool { return s.Partitioned() && s.Groups == 1 && s.Common == nil }

func (s study) moranFinding() string {
	d := s.Diagnostics
	if d == nil || d.Moran == nil {
		return ""
	}
	evidence := "Moran's I " + readable.Digits(d.Moran.I, 2)
	if d.Global.Moran != nil && !s.isPlain() {
		evidence += ", against " + readable.Digits(d.Global.Moran.I, 2) + " for the single regression"
	}
	switch {
	case d.Moran.P >= 0.05:
		return "What the model misses shows no clear spatial pattern (" + evidence + ")."
	case d.Moran.I < 0:
		return "Neighbours tend to err in opposite directions (" + evidence +
			"), as happens when a model follows the data closely."
	}
	return "Neighbours still tend to err in the same direction (" + evidence +
		"), so some spatial pattern is left unexplained."
}

func (s study) stabilityFinding() string {
	if s.Bootstrap == nil || s.Groups < 2 || !s.Bootstrap.Stability.Exists() {
		return ""
	}
	return fmt.Sprintf("Refitted to %s, the model keeps a location in its cluster %s of the time. "+
		"Those data were drawn from this very map, so that does not show that the clusters are real.",
		readable.Plural(s.Bootstrap.Replicates, "simulated data set"), percent(s.Bootstrap.Stability))
}

func (s study) penaltyFinding() string {
	if s.Penalty == nil || len(s.Penalty.Dropped) == 0 {
		return ""
	}
	return "Variable selection dropped " + s.List(s.Penalty.Dropped) + " from every cluster."
}
