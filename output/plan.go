package output

import (
	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/model/answer"
	"github.com/scrpipe/scrpipe/output/summary"
)

// Plan is what is known of a study before it is fitted.
type Plan struct {
	Settings model.Settings
	Terms    []model.Term // only their names and roles are read
	// Clusters is the number of clusters to allow for, each of which has a field. A method without any ignores it.
	Clusters                             int
	Bootstrap, Validate, Evidence, Panel bool
	Risk                                 bool
	Scenarios                            []string // their names
}

// Columns returns the columns that the result layer of a plan can have: the input's, renamed where a result
// takes their name, and then the results, which have no rows. A fit that needs fewer curves has fewer.
func (p Plan) Columns(input *gis.Layer) []*gis.Column {
	layer, _ := resultLayer(input, resultFields(p.results()))
	return layer.Columns
}

// results stands in for a fit of no rows that has everything which the plan allows.
func (p Plan) results() *Results {
	m := &model.Model{Settings: p.Settings, Terms: []string{"intercept"}, Common: &model.Common{}}
	evidence := &model.Evidence{}
	for _, term := range p.Terms {
		if term.Role == model.Smooth {
			m.SmoothTerms = append(m.SmoothTerms, term.Name)
			continue
		}
		m.Terms = append(m.Terms, term.Name)
		if p.Settings.Background.Curves {
			m.Common.Curves = append(m.Common.Curves, model.Curve{Term: term.Name})
		}
		if term.Role == model.Varying {
			evidence.Terms = append(evidence.Terms, model.TermEvidence{Term: term.Name})
			evidence.Signs = append(evidence.Signs, nil)
		}
	}
	if methodOf(p.Settings).Has(catalog.Clusters) {
		for g := range max(p.Clusters, 1) {
			m.Clusters = append(m.Clusters, model.Cluster{Number: g + 1})
		}
		evidence.Agreement = []float64{}
	}
	r := &Results{Input: &gis.Layer{}, Model: m, Estimates: &model.Estimates{}}
	present := func(asked bool) []float64 {
		if !asked {
			return nil
		}
		return []float64{}
	}
	r.Estimates.Background = present(p.Settings.Background.Surface || p.Settings.Background.Fine)
	r.Estimates.Outlier = present(p.Settings.Downweight)
	r.Estimates.Lower, r.Estimates.PlaceEffect = present(p.Settings.Interval > 0), present(p.Panel)
	r.Estimates.Upper = r.Estimates.Lower
	r.HeldOut = present(p.Validate)
	if p.Bootstrap {
		r.Uncertainty = &model.Uncertainty{}
	}
	if p.Evidence {
		r.Evidence = evidence
	}
	r.Answers = &Answers{Answers: &answer.Answers{Changes: make([][]float64, len(p.Scenarios))}, RiskFields: p.Risk}
	for _, name := range p.Scenarios {
		r.Answers.Scenarios = append(r.Answers.Scenarios, Scenario{Name: name})
	}
	if p.Panel {
		r.Panel = &Panel{Periods: []summary.Period{{Start: "2000-01-01"}}}
	}
	return r
}
