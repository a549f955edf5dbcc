package output

import (
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/internal/catalog"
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
		Common: m.Common, Panel: r.describePanel(), Evidence: r.describeEvidence(),

		Graph: r.Graph, Joins: r.Joins, Counts: r.Counts, ShapefileFields: w.shapefileFields,
		Warnings:   append(append([]string{}, r.Warnings...), w.warnings...),
		Provenance: r.Provenance, Outputs: []summary.File{},
	}
	if m.Settings.Version >= 2 {
		s.ChosenBy = m.ChosenBy
	}
	r.describeAnswers(s, w.field("fitted").Reals)
	if m.Scales != nil {
		s.Scales = map[string]model.Scale{}
		for k, scale := range m.Scales {
			s.Scales[m.Terms[k]] = scale
		}
	}
	method := methodOf(m.Settings)
	if method.Has(catalog.Window) {
		s.GWR = &m.Window
	}
	if !method.Has(catalog.Clusters) {
		s.Objective = missing
	}
	if blend := m.Blend; blend != nil {
		s.Ensemble = &summary.Ensemble{
			Members: blend.Members, Share: summary.Number(blend.Share), TermEDF: r.byTerm(blend.TermEDF),
		}
	}
	if u := r.Uncertainty; u != nil {
		s.Bootstrap = &summary.Bootstrap{Replicates: u.Replicates, Level: u.Level, Stability: mean(u.Fitted.Stability)}
	}
	return s
}

func (r *Results) describeModel() summary.Model {
	settings := r.Model.Settings
	m := summary.Model{
		Family: settings.Family, Method: settings.Method, Search: settings.Search, Criterion: settings.Criterion,
		Response: r.Response.Name, Exposure: r.Exposure.Name,
		Terms: r.Model.Terms, Shared: r.Shared, Smooth: r.Model.SmoothTerms,
		Standardized: settings.Standardize, Phi: settings.Phi, Delta: settings.Delta, Seed: settings.Seed,

		Scale: r.Scale, Weights: r.Weights, Labels: r.Labels,
		Background: settings.Background, Downweight: settings.Downweight, Shrink: settings.Shrink,
		AutoGroups: settings.AutoGroups, AutoPhi: settings.AutoPhi,
		Interval: settings.Interval, Contiguous: settings.Contiguous,
	}
	if settings.Version >= 2 {
		m.Version = settings.Version
	}
	if settings.AutoPhi && r.Model.Common != nil {
		m.Phi = r.Model.Common.Phi
	}
	if settings.MinTotal > 0 {
		m.MinTotal = &summary.Total{Column: r.Total, Value: settings.MinTotal}
	}
	return m
}

func (r *Results) describeEvidence() *summary.Evidence {
	e := r.Evidence
	if e == nil {
		return nil
	}
	described := &summary.Evidence{
		Verdict: e.Verdict, Alpha: e.Alpha, Agreement: mean(e.Agreement), Terms: map[string]summary.TermEvidence{},
		HeldOut: summary.HeldOut{
			Constant: summary.Number(e.HeldOut.Constant), Smooth: summary.Number(e.HeldOut.Smooth),
			Regions: summary.Number(e.HeldOut.Regions),
		},
	}
	for k, test := range e.Terms {
		term := summary.TermEvidence{
			P: summary.Number(test.P), Varies: test.Varies, Positive: missing, Negative: missing,
		}
		if k < len(e.Signs) {
			term.Positive, term.Negative = shareOf(e.Signs[k], 1), shareOf(e.Signs[k], -1)
		}
		described.Terms[test.Term] = term
	}
	return described
}

func shareOf(signs []int8, wanted int8) summary.Number {
	var count summary.Number
	for _, sign := range signs {
		if sign == wanted {
			count++
		}
	}
	return count / summary.Number(len(signs))
}

func mean(values []float64) summary.Number { return surface("", values).Mean }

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
	return summary.Surface{
		Term: term, Min: summary.Number(low), Mean: summary.Number(sum / count), Max: summary.Number(high),
	}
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
