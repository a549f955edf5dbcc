package output

import (
	"fmt"
	"slices"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/internal/wording"
	"github.com/scrpipe/scrpipe/output/internal/theme"
)

// scaleHints end a sentence by saying what a value of the linear predictor means.
var scaleHints = map[catalog.Link]string{
	catalog.Identity: ", in the units of the response.",
	catalog.Log:      ": 0.7 is twice the rate, and −0.7 half.",
	catalog.Logit:    ": 0.7 is twice the odds, and −0.7 half.",
}

// themes returns every map of the results, the default first.
func (w *Writer) themes() []theme.Theme {
	if w.allThemes != nil {
		return w.allThemes
	}
	// One cluster makes a blank map.
	switch len(w.results.Model.Clusters) {
	case 0:
	case 1:
		w.addRiskThemes()
		w.allThemes = append(w.allThemes, w.clusterTheme())
	default:
		w.allThemes = []theme.Theme{w.clusterTheme()}
		w.addRiskThemes()
	}
	w.addChangeThemes()
	w.addTermThemes()
	w.addTheme("background", "The level that the covariates leave unexplained. Red is more than they suggest, "+
		"and blue less"+scaleHints[w.results.family().Link], theme.Diverging)
	w.addTheme("place_effect", "What a place's own lasting effect adds to the linear predictor.", theme.Diverging)
	w.addTheme("outlier", "The probability that a row is an outlier. At 1 it had no part in the fit.", theme.Outliers)
	w.addTheme("agreement", "The share of plausible maps that put a location in its cluster.", theme.Shares)
	w.addTheme("pi_max", "The largest mixing weight. A pale location could as well belong to another cluster.",
		theme.Shares)
	w.addTheme("stability", "The share of bootstrap replicates in which a location kept its cluster.", theme.Shares)
	w.addTheme("residual", "Positive where more was observed than the model expects, negative where less.",
		theme.Diverging)
	w.addTheme("fitted", "The response that the model expects.", theme.Quantiles)
	if w.results.Exposure.Values != nil {
		w.addTheme("rate", "The expected response for each unit of exposure.", theme.Quantiles)
	}
	// A forecast without regions opens on the last of these, the rate or the mean, rather than on a blank map.
	if r, last := w.results, len(w.allThemes)-1; r.Panel != nil && len(r.Predicted) > 0 && len(r.Model.Clusters) == 1 {
		w.allThemes = slices.Concat(w.allThemes[last:], w.allThemes[:last])
	}
	return w.allThemes
}

func (w *Writer) addRiskThemes() {
	risk, a := w.field(riskField), w.results.Answers
	if risk.Column == nil {
		return
	}
	reference := readable.Number(a.Above)
	if a.Above == a.MapRate {
		reference = "the whole map's rate, " + reference
	}
	classify := theme.Ratios(risk.Reals, a.Above)
	w.addTheme(riskField, "Each place's underlying rate, given its own count, its neighbours and its covariates. "+
		"Red is above "+reference+".", classify)
	w.addTheme("risk_p", "The probability that the underlying rate is above "+reference+".", theme.Exceedance)
	w.addTheme(rawRateField, "The rate as counted, in the colours of the risk. Chance rules it in small places.",
		classify)
}

func (w *Writer) addChangeThemes() {
	if a := w.results.Answers; a != nil {
		for _, s := range a.Scenarios {
			w.addTheme(changePrefix+s.Name, "The mean under the scenario, less the fitted one.", theme.Changes)
		}
	}
}

func (w *Writer) addTermThemes() {
	m := w.results.Model
	var signs []theme.Theme
	// The intercept comes last, being seldom the map that a reader wants first.
	for _, term := range slices.Concat(m.Terms[1:], m.Terms[:1]) {
		added := w.addTheme(coefficientGroup.prefix+term, "The coefficient at each location.", theme.Diverging)
		sign := w.field(signGroup.prefix + term)
		if added == nil || sign.Column == nil {
			continue
		}
		rate := "at a false-discovery rate of " + readable.Percent(w.results.Evidence.Alpha) + "."
		added.Doubt = &theme.Doubt{
			Field: sign.Name, Below: 1, Description: "Faded where the slope cannot be told from zero " + rate,
		}
		signs = append(signs, theme.Theme{
			Field: sign.Name, Title: sign.alias, Description: "Where the slope differs from zero " + rate,
			Classes: theme.Signs(),
		})
	}
	w.allThemes = append(w.allThemes, signs...)
	for _, term := range m.Terms {
		w.addZoneTheme(w.field(zoneGroup.prefix + term))
	}
	for _, term := range m.SmoothTerms {
		w.addTheme(smoothGroup.prefix+term, "What the smooth term adds to the linear predictor.", theme.Diverging)
	}
	for _, term := range w.results.curvedTerms() {
		w.addTheme(curveGroup.prefix+term, "What the bend in this effect adds to the linear predictor.",
			theme.Diverging)
	}
}

func (w *Writer) addZoneTheme(f field) {
	if f.Column == nil {
		return
	}
	var zones []theme.Cluster
	for row, number := range f.Ints {
		for len(zones) < int(number) {
			zones = append(zones, theme.Cluster{Number: len(zones) + 1})
		}
		if !f.IsNull(row) && number > 0 {
			zones[number-1].Rows = append(zones[number-1].Rows, row)
		}
	}
	if classes := theme.Zones(zones, w.results.position); classes != nil {
		w.allThemes = append(w.allThemes, theme.Theme{
			Field: f.Name, Title: f.alias, Description: "Locations of one zone have the same coefficient.",
			Categorical: len(classes) == len(zones), Classes: classes,
		})
	}
}

// addTheme adds the theme of a field. It returns nil if the field is absent or empty.
func (w *Writer) addTheme(name, description string, classify func([]float64) []theme.Class) *theme.Theme {
	f := w.field(name)
	if f.Column == nil {
		return nil
	}
	classes := classify(f.Reals)
	if classes == nil {
		return nil
	}
	w.allThemes = append(w.allThemes, theme.Theme{
		Field: name, Title: f.alias, Description: description, Classes: classes,
	})
	return &w.allThemes[len(w.allThemes)-1]
}

// field returns a result field by name, or the zero field.
func (w *Writer) field(name string) field {
	for _, fields := range [][]field{w.fields, w.unasked} {
		if i := slices.IndexFunc(fields, func(f field) bool { return f.Name == name }); i >= 0 {
			return fields[i]
		}
	}
	return field{}
}

func (w *Writer) clusterTheme() theme.Theme {
	r := w.results
	clusters := make([]theme.Cluster, len(r.Model.Clusters))
	for g, rows := range r.members(r.parts()) {
		clusters[g] = theme.Cluster{Number: r.Model.Clusters[g].Number, Rows: rows}
	}
	t := theme.Theme{
		Field: "cluster", Title: "Clusters", Description: "Locations of one colour follow the same regression.",
		Categorical: true, Classes: theme.Clusters(clusters, r.position),
	}
	switch method := methodOf(r.Model.Settings); {
	case method.Has(catalog.Fuzzy):
		t.Description = "The cluster that weighs most in each location's mixture."
	case method.Has(catalog.Blended):
		t.Description = "One partition that represents the ensemble."
	}
	if w.field("agreement").Column != nil {
		t.Doubt = &theme.Doubt{Field: "agreement", Below: wording.FirmAgreement, Description: fmt.Sprintf(
			"Faded where under %s of plausible maps agree on the cluster.",
			readable.Percent(wording.FirmAgreement))}
	}
	return t
}
