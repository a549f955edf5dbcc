package output

import (
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/output/summary"
)

var missing = summary.Number(math.NaN())

// Summary describes the study. Its Outputs are empty: [Writer.WriteSummary] fills them in.
func (w *Writer) Summary() *summary.Summary {
	r, m := w.results, w.results.Model
	chosen := m.Candidate
	s := &summary.Summary{
		Format: summary.Format, Groups: len(m.Clusters), Asked: chosen.Groups,
		N: len(r.Fitted), Predicted: len(r.Predicted), Skipped: r.Input.Rows - len(r.Fitted) - len(r.Predicted),
		LogLik: summary.Number(chosen.LogLik), Objective: summary.Number(chosen.Objective),
		BIC: summary.Number(chosen.BIC), AIC: summary.Number(chosen.AIC), Dimension: summary.Number(chosen.Dimension),
		Converged: chosen.Converged, Iterations: chosen.Iterations, Stop: chosen.Stop,

		Model: r.describeModel(), Clusters: r.describeClusters(), Surfaces: r.surfaces(),
		Selection: append([]model.Candidate{}, m.Selection...),
		Penalty:   r.describePenalty(), Diagnostics: r.describeDiagnostics(), Validation: r.Validation,

		Graph: r.Graph, Joins: r.Joins, Counts: r.Counts, ShapefileFields: w.shapefileFields,
		Warnings:   append(append([]string{}, r.Warnings...), w.warnings...),
		Provenance: r.Provenance, Outputs: []summary.File{},
	}
	if m.Settings.Method == model.GWR {
		s.GWR, s.Objective = &m.Window, missing
	}
	if blend := m.Blend; blend != nil {
		s.Ensemble = &summary.Ensemble{Members: blend.Members, Share: summary.Number(blend.Share), TermEDF: r.byTerm(blend.TermEDF)}
	}
	if u := r.Uncertainty; u != nil {
		s.Bootstrap = &summary.Bootstrap{Replicates: u.Replicates, Level: u.Level, Stability: surface("", u.Fitted.Stability).Mean}
	}
	return s
}

func (r *Results) describeModel() summary.Model {
	settings := r.Model.Settings
	return summary.Model{
		Family: settings.Family, Method: settings.Method, Search: settings.Search, Criterion: settings.Criterion,
		Response: r.Response.Name, Exposure: r.Exposure.Name,
		Terms: r.Model.Terms, Shared: r.Shared, Smooth: r.Model.SmoothTerms,
		Standardized: settings.Standardize, Phi: settings.Phi, Delta: settings.Delta, Seed: settings.Seed,
	}
}

func (r *Results) describeClusters() []summary.Cluster {
	clusters := make([]summary.Cluster, len(r.Model.Clusters))
	for g, fit := range r.Model.Clusters {
		c := summary.Cluster{Cluster: fit.Number, Size: fit.Size, Regression: r.regression(fit), Curves: fit.Curves, Condition: missing}
		if r.Model.Settings.Penalty.Type != "" {
			c.Kept = r.slopesWhere(func(k int) bool { return fit.Coefficients[k] != 0 })
		}
		if r.Uncertainty != nil {
			c.Bootstrap = r.clusterIntervals(g)
		}
		if r.Diagnostics != nil {
			d := r.Diagnostics.Clusters[g]
			c.VIF, c.Condition, c.Pieces = r.byTerm(d.VIF)[1:], summary.Number(d.Condition), d.Pieces
		}
		clusters[g] = c
	}
	return clusters
}

func (r *Results) regression(fit model.Cluster) summary.Regression {
	errors := repeat(math.NaN(), len(r.Model.Terms))
	for k, se := range fit.Errors {
		if se != nil {
			errors[k] = *se
		}
	}
	ratios := make([]float64, len(fit.Coefficients))
	for k, coefficient := range fit.Coefficients {
		ratios[k] = math.Exp(coefficient)
	}
	result := summary.Regression{Coefficients: r.byTerm(fit.Coefficients), SE: r.byTerm(errors), Dispersion: missing}
	family := r.Model.Settings.Family
	if hasDispersion(family) {
		result.Dispersion = summary.Number(fit.Dispersion)
	}
	if family == model.Binomial {
		result.OddsRatios = r.byTerm(ratios)
	} else if family != model.Gaussian {
		result.RateRatios = r.byTerm(ratios)
	}
	return result
}

func (r *Results) clusterIntervals(g int) *summary.Intervals {
	of := func(table [][]float64) summary.ByTerm {
		values := make([]float64, len(table))
		for k := range table {
			values[k] = table[k][g]
		}
		return r.byTerm(values)
	}
	var stabilities []float64
	for i, stability := range r.Uncertainty.Fitted.Stability {
		if int(r.Estimates.Labels[i]) == g {
			stabilities = append(stabilities, stability)
		}
	}
	all := r.Uncertainty.Clusters
	return &summary.Intervals{SE: of(all.Errors), Lower: of(all.Lower), Upper: of(all.Upper), Stability: surface("", stabilities).Mean}
}

func (r *Results) describePenalty() *summary.Penalty {
	m := r.Model
	if m.Settings.Penalty.Type == "" {
		return nil
	}
	penalty := &summary.Penalty{Type: m.Settings.Penalty.Type, Lambda: missing}
	if m.Candidate.Lambda != nil {
		penalty.Lambda = summary.Number(*m.Candidate.Lambda)
	}
	penalty.Dropped = r.slopesWhere(func(k int) bool {
		return !slices.ContainsFunc(m.Clusters, func(c model.Cluster) bool { return c.Coefficients[k] != 0 })
	})
	return penalty
}

func (r *Results) describeDiagnostics() *summary.Diagnostics {
	d := r.Diagnostics
	if d == nil {
		return nil
	}
	fit := d.Global.Candidate
	return &summary.Diagnostics{
		DevianceExplained: summary.Number(d.DevianceExplained), Moran: d.Moran,
		Global: summary.Global{
			Regression: r.regression(d.Global.Cluster),
			LogLik:     summary.Number(fit.LogLik), BIC: summary.Number(fit.BIC), AIC: summary.Number(fit.AIC),
			Dimension:         summary.Number(fit.Dimension),
			DevianceExplained: summary.Number(d.Global.DevianceExplained), Moran: d.Global.Moran,
		},
	}
}

func (r *Results) surfaces() []summary.Surface {
	surfaces := []summary.Surface{}
	if r.Estimates != nil {
		for k, term := range r.Model.Terms {
			surfaces = append(surfaces, surface(term, r.Estimates.Coefficients[k]))
		}
	}
	return surfaces
}

// surface summarises the values that exist. With none, no figure of it exists.
func surface(term string, values []float64) summary.Surface {
	low, high, sum, count := math.Inf(1), math.Inf(-1), 0.0, 0.0
	for _, v := range values {
		if !math.IsNaN(v) {
			low, high, sum, count = min(low, v), max(high, v), sum+v, count+1
		}
	}
	return summary.Surface{Term: term, Min: summary.Number(low), Mean: summary.Number(sum / count), Max: summary.Number(high)}
}

// byTerm names values that are in the model's order. Terms past their end have none.
func (r *Results) byTerm(values []float64) summary.ByTerm {
	named := make(summary.ByTerm, len(r.Model.Terms))
	for k, term := range r.Model.Terms {
		named[k] = summary.TermValue{Term: term, Value: missing}
		if k < len(values) {
			named[k].Value = summary.Number(values[k])
		}
	}
	return named
}

// slopesWhere lists the terms, other than the intercept, whose index passes a test.
func (r *Results) slopesWhere(test func(k int) bool) []string {
	terms := []string{}
	for k, term := range r.Model.Terms {
		if k > 0 && test(k) {
			terms = append(terms, term)
		}
	}
	return terms
}
