package report

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/internal/wording"
	"github.com/scrpipe/scrpipe/model"
)

// Methods is a paragraph for a paper.
func (s study) Methods() string {
	return strings.Join(sentences(
		s.modelSentence(), s.scaleSentence(), s.termsSentence(), s.backgroundSentence(), s.areasSentence(), s.panelSentence(),
		s.robustSentence(), s.graphSentence(), s.searchSentence(), s.constraintSentence(), s.variantSentence(),
		s.selectionSentence(), s.penaltySentence(), s.errorsSentence(), s.answersSentence(), s.evidenceSentence(),
		s.ValidationSentence(),
		fmt.Sprintf("All computations used scrpipe %s with seed %d.", s.Provenance.Version, s.Model.Seed),
	), " ")
}

func (s study) modelSentence() string {
	m := s.Model
	sentence := fmt.Sprintf("We modelled %s at %s by %s",
		s.NameWithUnit(m.Response), readable.Plural(s.Locations(), "location"), s.Method().Title)
	switch {
	case s.Representative() || len(s.Clusters) > 0 && s.Common != nil:
		sentence += " (scrpipe's extension of Sugasawa and Murakami, 2021)"
	case len(s.Clusters) > 0:
		sentence += " (Sugasawa and Murakami, 2021)"
	}
	parts := []string{"a " + s.Family().Title + " response"}
	switch {
	case m.Exposure == "":
	case s.Family().Trials:
		parts = append(parts, s.Name(m.Exposure)+" as the number of trials")
	case m.Exposure == "$area_km2":
		parts = append(parts, "the area in km² as exposure")
	default:
		parts = append(parts, s.Name(m.Exposure)+" as exposure")
	}
	if m.Weights != "" {
		parts = append(parts, s.Name(m.Weights)+" as prior weights")
	}
	return sentence + ", with " + readable.List(parts) + "."
}

func (s study) termsSentence() string {
	m := s.Model
	var parts []string
	if len(m.Terms) > 1 {
		part := "the linear terms were "
		if len(m.Terms) == 2 {
			part = "the linear term was "
		}
		part += readable.List(wording.Each(m.Terms[1:], s.NameWithUnit))
		if m.Standardized {
			part += ", centred and scaled to unit standard deviation"
		}
		parts = append(parts, part)
	}
	if m.Shared != nil {
		parts = append(parts, s.List(m.Shared)+" had one coefficient for the whole area")
	}
	if m.Smooth != nil {
		parts = append(parts, "each cluster had a penalised spline in "+s.List(m.Smooth))
	}
	if parts == nil {
		return ""
	}
	return capitalised(strings.Join(parts, "; ")) + "."
}

func (s study) backgroundSentence() string {
	if !s.HasSharedParts() {
		return ""
	}
	var parts []string
	if s.Model.Background.Surface {
		parts = append(parts, fmt.Sprintf("a smooth spatial surface (%s effective degrees of freedom)",
			readable.Number(s.Common.SurfaceEDF)))
	}
	if s.Common.FineEDF > 0 {
		parts = append(parts, fmt.Sprintf("a short-range Gaussian process with exponential covariance (%s effective "+
			"degrees of freedom)", readable.Number(s.Common.FineEDF)))
	}
	if s.Model.Background.Curves && len(s.Model.Terms) > 1 {
		var curved []string
		for _, curve := range s.Common.Curves {
			curved = append(curved, curve.Term)
		}
		which := cmp.Or(s.List(curved), "none did")
		parts = append(parts, "a penalised curve for each covariate that needed one ("+which+")")
	}
	if parts == nil {
		return ""
	}
	return "All locations shared " + readable.List(parts) + ", with smoothness chosen from the data."
}

func (s study) areasSentence() string {
	if s.Common == nil || s.Common.AreaDispersion == 0 {
		return ""
	}
	law := "gamma"
	if s.Family().Trials {
		law = "beta"
	}
	return fmt.Sprintf("Each row also had a %s random effect of its own (ν = %s), which allows for overdispersion.",
		law, readable.Number(s.Common.AreaDispersion))
}

func (s study) panelSentence() string {
	if s.Panel == nil {
		return ""
	}
	sentence := fmt.Sprintf("The data were a panel of %s in %s", readable.Plural(s.N, "row"),
		readable.Plural(s.fittedPeriods(), "period"))
	if s.Common == nil || s.Common.Periods == nil {
		return sentence + "."
	}
	sentence += "; each location had a lasting effect of its own that could drift as a random walk, and each period " +
		"a random effect shared by all locations, from a Gaussian process in time"
	var lengths []string
	for _, length := range s.Common.Seasons {
		lengths = append(lengths, readable.Digits(length, 3))
	}
	if lengths != nil {
		sentence += " with a cycle of " + readable.List(lengths) + " periods"
	}
	if s.Common.RecentEDF > 0 {
		sentence += ". The model also followed how each location and its neighbours had lately run against expectation, " +
			"so the slope of a covariate that changes locally is its effect within one period, with the past held fixed"
	}
	return sentence + "."
}

func (s study) robustSentence() string {
	var parts []string
	if s.Model.Downweight && s.Common != nil {
		parts = append(parts, fmt.Sprintf("outlying rows were downweighted (%s by more than half)",
			readable.Count(s.Common.Outliers)))
	}
	if s.Model.Shrink && s.Partitioned() && s.Groups > 1 {
		parts = append(parts, "the clusters' coefficients were shrunk toward common values by an amount "+
			"estimated from the data")
	}
	if parts == nil {
		return ""
	}
	return capitalised(strings.Join(parts, ", and ")) + "."
}

func (s study) graphSentence() string {
	if s.Graph == nil || s.Graph.Rule == "" || !s.Method().Has(catalog.Graph) {
		return ""
	}
	return "Neighbours were " + s.Graph.Rule + "."
}

func (s study) searchSentence() string {
	if len(s.Clusters) == 0 {
		return ""
	}
	search := "scrpipe's thorough search"
	if s.Model.Search == model.Paper {
		search = "the published algorithm"
	}
	reward := "a reward (φ = " + readable.Number(s.Model.Phi) + ") for neighbours that share a cluster"
	sentence := "Cluster labels and parameters were estimated by " + search +
		", which seeks the largest log-likelihood plus " + reward
	if s.byEvidence() {
		sentence = "Candidate partitions came from dividing, joining and redrawing clusters"
		if s.Panel == nil {
			sentence += ", and from a search with " + reward
		}
		sentence += "; each was fitted jointly with the shared parts"
		if s.Model.AutoPhi {
			sentence += ", and its borders were taken as level sets of smooth Gaussian fields"
		}
	}
	if !s.Converged && s.Stop != "" {
		sentence += "; it stopped at " + stopWords(s.Stop) + " without converging"
	}
	return sentence + "."
}

func stopWords(stop model.Stop) string {
	words := map[model.Stop]string{
		model.FixedPoint: "a fixed point", model.Cycle: "a cycle", model.IterationLimit: "the iteration limit",
	}
	return cmp.Or(words[stop], strings.ReplaceAll(string(stop), "_", " "))
}

func (s study) constraintSentence() string {
	var rules []string
	if s.Model.Contiguous {
		rules = append(rules, "be one connected piece")
	}
	if total := s.Model.MinTotal; total != nil {
		rules = append(rules, "have a total "+s.Name(total.Column)+" of at least "+readable.Round(total.Value))
	}
	if rules == nil {
		return ""
	}
	return "Each cluster had to " + readable.List(rules) + "."
}

func (s study) variantSentence() string {
	switch {
	case s.GWR != nil && s.GWR.Mixture != nil:
		return fmt.Sprintf("Local fits used the scalable kernel of Murakami and others (2020) over the nearest %s, "+
			"tuned on rows left out in turn.", readable.Plural(s.GWR.Neighbors, "location"))
	case s.Method().Has(catalog.Zones):
		return "Each coefficient was fused along the minimum spanning tree of the locations (Li and Sang, 2019), " +
			"with the penalty chosen by BIC."
	case s.Method().Has(catalog.TermWindows):
		return "Each term had its own adaptive bisquare window, and the terms were fitted in turn " +
			"(Fotheringham, Yang and Kang, 2017)."
	case s.Ensemble != nil && s.Common != nil:
		return fmt.Sprintf("Each location's coefficients blend those of fuzzy clusters (weight %s) with those of "+
			"a smooth field for each term, in shares set by their marginal likelihoods; "+
			"its intercept includes the surface.",
			readable.Digits(float64(s.Ensemble.Share), 2))
	case s.GWR != nil && s.GWR.Neighbors > 0:
		return fmt.Sprintf("Local fits used an adaptive %s kernel over the nearest %s.",
			s.GWR.Kernel, readable.Plural(s.GWR.Neighbors, "location"))
	case s.GWR != nil:
		return fmt.Sprintf("Local fits used a %s kernel with a fixed bandwidth of %s (metres, or layer units for "+
			"plain coordinates).", s.GWR.Kernel, readable.Digits(s.GWR.Bandwidth, 4))
	case s.Ensemble != nil:
		return fmt.Sprintf("Each location's coefficients blend their mean over %s (weight %s) with a smooth field for "+
			"each term; the cluster map is one representative partition.",
			readable.Plural(s.Ensemble.Members, "partition"), readable.Digits(float64(s.Ensemble.Share), 2))
	case s.Method().Has(catalog.Fuzzy):
		return fmt.Sprintf("Each location's coefficients are the clusters' coefficients averaged by its mixing "+
			"weights (δ = %s).", readable.Number(s.Model.Delta))
	}
	return ""
}

func (s study) penaltySentence() string {
	if s.Penalty == nil {
		return ""
	}
	kind := strings.ReplaceAll(string(s.Penalty.Type), "_", " ")
	return fmt.Sprintf("Standardised slopes bore a %s penalty with λ = %s.", kind, number(s.Penalty.Lambda))
}

func (s study) errorsSentence() string {
	switch {
	case s.Bootstrap != nil && s.Common != nil:
		return fmt.Sprintf("Standard errors are the larger of the posterior ones and those of a parametric bootstrap "+
			"with %s, and the %s intervals follow from them.", readable.Plural(s.Bootstrap.Replicates, "replicate"), s.Level())
	case s.Bootstrap != nil:
		return fmt.Sprintf("Standard errors and %s intervals come from a parametric bootstrap with %s, each with "+
			"randomly reweighted neighbour links.", s.Level(), readable.Plural(s.Bootstrap.Replicates, "replicate"))
	case s.GWR != nil:
		return "Standard errors are those of each local fit."
	case s.Method().Has(catalog.Zones):
		return "Standard errors take the zones as known, and so understate the uncertainty."
	case !s.Partitioned() && s.Common == nil:
		return "Standard errors are those of each location's estimate, and take the amount of smoothing as known."
	case s.Common != nil && (s.Groups == 1 || !s.Partitioned()):
		return "Standard errors are posterior standard deviations, which allow for every random part of the model."
	case s.Groups == 1:
		return "Standard errors are those of the one regression."
	case s.Common != nil:
		return "The clusters' standard errors allow for the shared parts but take the map as known; " +
			"a location's own also allow for its being in another cluster."
	}
	return "Standard errors are plug-in values that take the clusters as known, and so understate the uncertainty."
}

func (s study) evidenceSentence() string {
	if s.Evidence == nil {
		return ""
	}
	return fmt.Sprintf("Each slope was tested for spatial variation at α = %s by a score test (Lin, 1997), "+
		"which allows for a smooth level and does not use the clusters; local slopes were tested against zero at that "+
		"false-discovery rate (Benjamini and Hochberg, 1995). Smoothly varying and regional slopes were compared by "+
		"marginal likelihood.", readable.Number(s.Evidence.Alpha))
}

// DataNotes tell how the data were put together.
func (s study) DataNotes() (notes []string) {
	for _, j := range s.Joins {
		notes = append(notes, fmt.Sprintf("Joining %s on %s matched %s and left %s unmatched; %s of the table "+
			"went unused.",
			j.Path, j.Key, readable.Plural(j.Matched, "row"), readable.Count(j.Unmatched),
			readable.Plural(j.Unused, "row")))
	}
	for _, c := range s.Counts {
		notes = append(notes, fmt.Sprintf("%s counts %s of %s; %s fell in no polygon and %s had no position.",
			c.As, readable.Plural(c.Counted, "event"), c.Path, readable.Count(c.Outside), readable.Count(c.Unlocated)))
	}
	if g := s.Graph; g != nil {
		degree := fmt.Sprintf("%d to %d neighbours, %s on average", g.MinDegree, g.MaxDegree,
			readable.Number(g.MeanDegree))
		if g.MinDegree == g.MaxDegree {
			degree = readable.Plural(g.MinDegree, "neighbour") + " each"
		}
		notes = append(notes, fmt.Sprintf("Locations have %s. The graph has %s and %s.", degree,
			readable.Plural(g.Components, "connected part"), readable.Plural(g.Islands, "island")))
	}
	return notes
}
