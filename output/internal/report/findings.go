package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/output/internal/readable"
)

var (
	methodWords = map[model.Method]string{
		model.SCR:      "spatially clustered regression",
		model.SFCR:     "spatially fuzzy clustered regression",
		model.Ensemble: "an ensemble of spatially clustered regressions",
		model.GWR:      "geographically weighted regression",
	}
	familyWords = map[model.Family]string{
		model.Gaussian: "Gaussian", model.Poisson: "Poisson", model.NegBinomial: "negative binomial", model.Binomial: "binomial",
	}
	stopWords = map[model.Stop]string{
		model.FixedPoint: "a fixed point", model.Cycle: "a cycle", model.IterationLimit: "the iteration limit",
	}
)

// Kind names the method and the family.
func (s study) Kind() string {
	return methodWords[s.Model.Method] + " · " + familyWords[s.Model.Family]
}

// covariates names what explains the response, unless the list would swamp a sentence.
func (s study) covariates() string {
	names := slices.Concat(s.Model.Terms[1:], s.Model.Smooth)
	if len(names) > 6 {
		return readable.Plural(len(names), "covariate")
	}
	return readable.List(names)
}

// Lead states the main result in a sentence.
func (s study) Lead() string {
	subject := "level of " + s.Model.Response
	if covariates := s.covariates(); covariates != "" {
		subject = "relation of " + s.Model.Response + " to " + covariates
	}
	n := readable.Count(s.N)
	switch {
	case s.Model.Method == model.GWR:
		return fmt.Sprintf("The %s was estimated afresh at each of %s locations, from the locations around it.", subject, n)
	case s.Model.Method == model.Ensemble:
		return fmt.Sprintf("The %s was allowed to change gradually across %s locations. A map of %s sums it up.",
			subject, n, readable.Plural(s.Groups, "cluster"))
	case s.Groups == 1:
		return fmt.Sprintf("All %s locations form one cluster, with a single %s.", n, subject)
	}
	return fmt.Sprintf("The %s locations fall into %d clusters, each with its own %s.", n, s.Groups, subject)
}

// figure is a headline number.
type figure struct{ Value, Label, Note string }

// Figures are the numbers to read first.
func (s study) Figures() []figure {
	figures := []figure{{Value: readable.Count(s.N), Label: "locations fitted"}}
	if s.Predicted+s.Skipped > 0 {
		figures[0].Note = readable.Count(s.Predicted) + " predicted, " + readable.Count(s.Skipped) + " skipped"
	}
	if s.Groups > 0 {
		clusters := figure{Value: readable.Count(s.Groups), Label: "clusters"}
		if s.Groups == 1 {
			clusters.Label = "cluster"
		}
		if len(s.Selection) > 1 {
			clusters.Note = "chosen by " + s.CriterionName()
		}
		figures = append(figures, clusters)
	}
	if d := s.Diagnostics; d != nil {
		figures = append(figures, figure{percent(d.DevianceExplained), "deviance explained", "global model " + percent(d.Global.DevianceExplained)})
	}
	if v := s.Validation; v != nil && v.Model != nil {
		score := figure{Value: number(v.Model.MAE), Label: "mean error when held out"}
		if v.Global != nil {
			score.Note = "global model " + number(v.Global.MAE)
		}
		figures = append(figures, score)
	}
	return figures
}

// Findings explain the results without statistical terms where they can.
func (s study) Findings() []string {
	return sentences(s.contrastFinding(), s.fitFinding(), s.moranFinding(), s.validationFinding(), s.stabilityFinding(), s.penaltyFinding())
}

func sentences(all ...string) []string {
	return slices.DeleteFunc(all, func(sentence string) bool { return sentence == "" })
}

// contrastFinding describes the slope that differs most from place to place.
func (s study) contrastFinding() string {
	k := s.mostVariedSlope()
	if k == 0 {
		return ""
	}
	term, unit := s.Model.Terms[k], "one unit"
	if s.Model.Standardized {
		unit = "one standard deviation"
	}
	if s.Model.Method == model.GWR || s.Model.Method == model.Ensemble {
		return fmt.Sprintf("The slope of %s varies most. Other things equal, %s more of it goes with anything from %s to %s, depending on the place.",
			term, unit, s.effect(float64(s.Surfaces[k].Min)), s.effect(float64(s.Surfaces[k].Max)))
	}
	estimates := s.estimates(k)
	low, high := estimates[0], estimates[0]
	for _, e := range estimates {
		if e.value < low.value {
			low = e
		}
		if e.value > high.value {
			high = e
		}
	}
	return fmt.Sprintf("Among the slopes, the clusters differ most clearly in %s. Other things equal, %s more of it goes with %s in cluster %s, and %s in cluster %s.",
		term, unit, s.effect(high.value), high.label, s.effect(low.value), low.label)
}

// mostVariedSlope returns the index of a term, or 0 if no slope varies. Variation
// is measured in standard errors, so the terms' units do not matter.
func (s study) mostVariedSlope() (best int) {
	most := 1e-6
	for k := 1; k < len(s.Model.Terms); k++ {
		variation := s.heterogeneity(k)
		if (s.Model.Method == model.GWR || s.Model.Method == model.Ensemble) && s.Diagnostics != nil {
			variation = float64((s.Surfaces[k].Max - s.Surfaces[k].Min) / s.Diagnostics.Global.SE[k].Value)
		}
		if variation > most && !slices.Contains(s.Model.Shared, s.Model.Terms[k]) {
			best, most = k, variation
		}
	}
	return best
}

// heterogeneity is Cochran's Q of a term's estimates in the clusters.
func (s study) heterogeneity(k int) float64 {
	var weights, mean, squares float64
	for _, c := range s.Clusters {
		if se := float64(c.SE[k].Value); se > 0 {
			weight, step := 1/(se*se), float64(c.Coefficients[k].Value)-mean
			squares += weight * weights / (weights + weight) * step * step
			weights += weight
			mean += weight / weights * step
		}
	}
	return squares
}

// effect puts a slope in the terms of the response.
func (s study) effect(slope float64) string {
	direction := "higher"
	if slope < 0 {
		direction = "lower"
	}
	subject := "a rate"
	if s.Model.Family == model.Binomial {
		subject = "odds"
	}
	switch ratio := math.Exp(slope); {
	case slope == 0:
		return "no change"
	case s.Model.Family == model.Gaussian:
		return fmt.Sprintf("%s being %s %s", s.Model.Response, readable.Number(math.Abs(slope)), direction)
	case ratio >= 2:
		return fmt.Sprintf("%s %s times as high", subject, readable.Digits(ratio, 2))
	default:
		return fmt.Sprintf("%s %s %s", subject, readable.Percent(math.Abs(ratio-1)), direction)
	}
}

func (s study) fitFinding() string {
	d := s.Diagnostics
	if d == nil || !d.DevianceExplained.Exists() {
		return ""
	}
	finding := fmt.Sprintf("The model accounts for %s of the variation (deviance) in %s", percent(d.DevianceExplained), s.Model.Response)
	if s.Groups == 1 && s.Model.Method != model.Ensemble {
		return finding + "."
	}
	return finding + "; one regression for the whole area accounts for " + percent(d.Global.DevianceExplained) + "."
}

func (s study) moranFinding() string {
	d := s.Diagnostics
	if d == nil || d.Moran == nil {
		return ""
	}
	evidence := "Moran's I " + readable.Digits(d.Moran.I, 2)
	if d.Global.Moran != nil && s.Groups != 1 {
		evidence += ", against " + readable.Digits(d.Global.Moran.I, 2) + " for the single regression"
	}
	switch {
	case d.Moran.P >= 0.05:
		return "What the model misses shows no clear spatial pattern (" + evidence + ")."
	case d.Moran.I < 0:
		return "Neighbours tend to err in opposite directions (" + evidence + "), as happens when a model follows the data closely."
	}
	return "Neighbours still tend to err in the same direction (" + evidence + "), so some spatial pattern is left unexplained."
}

func (s study) validationFinding() string {
	v := s.Validation
	if v == nil || v.Model == nil {
		return ""
	}
	finding := "At locations held out of the fit, predictions miss by " + number(v.Model.MAE) + " on average"
	var rivals []string
	if v.Global != nil && v.Global.MAE.Exists() {
		rivals = append(rivals, number(v.Global.MAE)+" for the single regression")
	}
	if v.GWR != nil && v.GWR.MAE.Exists() {
		rivals = append(rivals, number(v.GWR.MAE)+" for geographically weighted regression")
	}
	if rivals != nil {
		finding += ", against " + readable.List(rivals)
	}
	return finding + "."
}

func (s study) stabilityFinding() string {
	if s.Bootstrap == nil || s.Groups < 2 || !s.Bootstrap.Stability.Exists() {
		return ""
	}
	return fmt.Sprintf("Refitted to %s, the model keeps a location in its cluster %s of the time.",
		readable.Plural(s.Bootstrap.Replicates, "simulated data set"), percent(s.Bootstrap.Stability))
}

func (s study) penaltyFinding() string {
	if s.Penalty == nil || len(s.Penalty.Dropped) == 0 {
		return ""
	}
	return "Variable selection dropped " + readable.List(s.Penalty.Dropped) + " from every cluster."
}
