package report

import (
	"fmt"
	"strings"

	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/output/internal/readable"
)

// Methods is a paragraph for a paper.
func (s study) Methods() string {
	return strings.Join(sentences(
		s.modelSentence(), s.termsSentence(), s.graphSentence(), s.searchSentence(), s.variantSentence(), s.selectionSentence(),
		s.penaltySentence(), s.errorsSentence(), s.ValidationSentence(),
		fmt.Sprintf("All computations used scrpipe %s with seed %d.", s.Provenance.Version, s.Model.Seed),
	), " ")
}

func (s study) modelSentence() string {
	m := s.Model
	sentence := fmt.Sprintf("We modelled %s at %s by %s", m.Response, readable.Plural(s.N, "location"), methodWords[m.Method])
	if m.Method == model.Ensemble {
		sentence += " (scrpipe's extension of Sugasawa and Murakami, 2021)"
	} else if m.Method != model.GWR {
		sentence += " (Sugasawa and Murakami, 2021)"
	}
	sentence += ", with a " + familyWords[m.Family] + " response"
	switch {
	case m.Exposure == "":
	case m.Family == model.Binomial:
		sentence += " and " + m.Exposure + " as the number of trials"
	case m.Exposure == "$area_km2":
		sentence += " and the area in km² as exposure"
	default:
		sentence += " and " + m.Exposure + " as exposure"
	}
	return sentence + "."
}

func (s study) termsSentence() string {
	m := s.Model
	var parts []string
	if len(m.Terms) > 1 {
		parts = []string{"the linear terms were " + readable.List(m.Terms[1:])}
		if len(m.Terms) == 2 {
			parts[0] = "the linear term was " + m.Terms[1]
		}
		if m.Standardized {
			parts[0] += ", centred and scaled to unit standard deviation"
		}
	}
	if m.Shared != nil {
		parts = append(parts, readable.List(m.Shared)+" had one coefficient for all clusters")
	}
	if m.Smooth != nil {
		parts = append(parts, "each cluster had a penalised spline in "+readable.List(m.Smooth))
	}
	if parts == nil {
		return ""
	}
	sentence := strings.Join(parts, "; ")
	return strings.ToUpper(sentence[:1]) + sentence[1:] + "."
}

func (s study) graphSentence() string {
	if s.Graph == nil || s.Graph.Rule == "" || s.GWR != nil {
		return ""
	}
	return "Neighbours were " + s.Graph.Rule + "."
}

func (s study) searchSentence() string {
	if s.GWR != nil {
		return ""
	}
	search := "scrpipe's thorough search"
	if s.Model.Search == model.Paper {
		search = "the published algorithm"
	}
	sentence := fmt.Sprintf("Cluster labels and parameters were estimated by %s, which seeks the largest log-likelihood plus a reward (φ = %s) for neighbours that share a cluster",
		search, readable.Number(s.Model.Phi))
	if !s.Converged && s.Stop != "" {
		sentence += "; it stopped at " + stopWords[s.Stop] + " without converging"
	}
	return sentence + "."
}

func (s study) variantSentence() string {
	switch {
	case s.GWR != nil && s.GWR.Neighbors > 0:
		return fmt.Sprintf("Local fits used an adaptive %s kernel over the nearest %s.", s.GWR.Kernel, readable.Plural(s.GWR.Neighbors, "location"))
	case s.GWR != nil:
		return fmt.Sprintf("Local fits used a %s kernel with a fixed bandwidth of %s (metres, or layer units for plain coordinates).",
			s.GWR.Kernel, readable.Digits(s.GWR.Bandwidth, 4))
	case s.Ensemble != nil:
		return fmt.Sprintf("Each location's coefficients blend their mean over %s (weight %s) with a smooth field for each term; the cluster map is one representative partition.",
			readable.Plural(s.Ensemble.Members, "partition"), readable.Digits(float64(s.Ensemble.Share), 2))
	case s.Model.Method == model.SFCR:
		return fmt.Sprintf("Each location's coefficients are the clusters' coefficients averaged by its mixing weights (δ = %s).", readable.Number(s.Model.Delta))
	}
	return ""
}

// asked returns the range of the candidate numbers of clusters.
func (s study) asked() span {
	asked := emptySpan()
	for _, c := range s.Selection {
		asked.add(float64(c.Groups))
	}
	return asked
}

func (s study) selectionSentence() string {
	asked := s.asked()
	switch {
	case s.GWR != nil:
		return ""
	case asked.size() > 0:
		return fmt.Sprintf("The number of clusters, %d, was chosen by %s among candidates from %g to %g.", s.Groups, s.CriterionName(), asked.low, asked.high)
	case s.Groups < s.Asked:
		return fmt.Sprintf("The number of clusters was set to %d, of which %d kept members.", s.Asked, s.Groups)
	}
	return fmt.Sprintf("The number of clusters was set to %d.", s.Groups)
}

// SelectionNote explains the selection charts.
func (s study) SelectionNote() string {
	note := fmt.Sprintf("Lower %s is better, and the ring marks the chosen fit.", s.CriterionName())
	if s.asked().size() > 0 && s.Model.Search == model.Thorough {
		note += " The search takes each number as an upper bound and keeps only clusters that pay for their parameters, so the curve levels off once no more are worth having."
	}
	if s.asked().size() > 0 && s.Penalty != nil {
		note += " Each point is the best λ for its number of clusters."
	}
	return note
}

func (s study) penaltySentence() string {
	if s.Penalty == nil {
		return ""
	}
	return fmt.Sprintf("Standardised slopes bore a %s penalty with λ = %s.", strings.ReplaceAll(string(s.Penalty.Type), "_", " "), number(s.Penalty.Lambda))
}

func (s study) errorsSentence() string {
	switch {
	case s.Bootstrap != nil:
		return fmt.Sprintf("Standard errors and %s intervals come from a parametric bootstrap with %s, each with randomly reweighted neighbour links.",
			s.Level(), readable.Plural(s.Bootstrap.Replicates, "replicate"))
	case s.GWR != nil:
		return "Standard errors are those of each local fit."
	case s.Groups == 1 && s.Ensemble == nil:
		return "Standard errors are those of the one regression."
	}
	return "Standard errors are plug-in values that take the clusters as known, and so understate the uncertainty."
}

// Level is the coverage that the clusters' intervals aim at.
func (s study) Level() string {
	if s.Bootstrap == nil {
		return "95%"
	}
	return readable.Digits(100*s.Bootstrap.Level, 4) + "%"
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
	case len(folds) == 1:
		held = "a hold-out of " + readable.Plural(folds[0].N, "location")
	case v.Scheme == "spatial":
		held = readable.Plural(len(folds), "spatial block")
	case v.Scheme != "random":
		held = readable.Plural(len(folds), "predefined fold")
	}
	return "Prediction was assessed on " + held + ", with the whole model learnt afresh from the remaining locations."
}

// DataNotes tell how the data were put together.
func (s study) DataNotes() (notes []string) {
	for _, j := range s.Joins {
		notes = append(notes, fmt.Sprintf("Joining %s on %s matched %s and left %s unmatched; %s of the table went unused.",
			j.Path, j.Key, readable.Plural(j.Matched, "row"), readable.Count(j.Unmatched), readable.Plural(j.Unused, "row")))
	}
	for _, c := range s.Counts {
		notes = append(notes, fmt.Sprintf("%s counts %s of %s; %s fell in no polygon and %s had no position.",
			c.As, readable.Plural(c.Counted, "event"), c.Path, readable.Count(c.Outside), readable.Count(c.Unlocated)))
	}
	if g := s.Graph; g != nil {
		notes = append(notes, fmt.Sprintf("Locations have %d to %d neighbours, %s on average. The graph has %s and %s.", g.MinDegree, g.MaxDegree,
			readable.Number(g.MeanDegree), readable.Plural(g.Components, "connected part"), readable.Plural(g.Islands, "island")))
	}
	return notes
}
