package model

import (
	"slices"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model/internal/design"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/spline"
)

// state is the stored form of what a Model needs to estimate and predict.
type state struct {
	Line    int           `json:"line,omitempty"` // among the lines of its method in the table
	Design  *storedDesign `json:"design"`
	Global  *glm.Params   `json:"global"`
	Params  []*glm.Params `json:"params,omitempty"`
	Surface *surface      `json:"surface,omitempty"`
	Own     *method.Saved `json:"own,omitempty"`
}

// Model.State exposes these types, so the released API needs them declared here.
type (
	storedDesign struct {
		Layout glm.Layout     `json:"layout"`
		Terms  []storedColumn `json:"terms"`

		WeightScale float64 `json:"weight_scale,omitempty"`
	}
	storedColumn struct {
		Name   string  `json:"name"`
		Role   Role    `json:"role"`
		Column int     `json:"column"`
		Centre float64 `json:"centre"`
		Scale  float64 `json:"scale"`
		Low    float64 `json:"low"`
		High   float64 `json:"high"`

		Spline  *spline.Basis `json:"spline,omitempty"`
		Wiggles glm.Span      `json:"wiggles,omitzero"`
	}
	surface method.Surface
)

// blank returns the code of one line of a method, and a model for it with valid settings and nothing else.
func blank(s Settings, line int) (method.Interface, *method.Model) {
	chosen, family := linesOf(s.Method)[line], familyOf(s.Family)
	return chosen.code, &method.Model{
		Line: chosen.describe(), Response: family.Family, Family: family.code, Settings: s.inner(),
	}
}

// publish is the public form of a method's model.
func publish(from *method.Model, line int) *Model {
	stored := twin[*storedDesign](from.Design)
	return &Model{
		Settings: twin[Settings](from.Settings), Terms: from.Terms, SmoothTerms: from.SmoothTerms,
		Clusters: twin[[]Cluster](from.Clusters), Labels: from.Labels, ChosenBy: Choice(from.ChosenBy),
		Candidate: twin[Candidate](from.Candidate), Selection: twin[[]Candidate](from.Selection),
		Window: twin[Window](from.Window), Blend: (*Blend)(from.Blend), Common: twin[*Common](from.Common),
		Warnings: from.Warnings, Scales: twin[[]Scale](from.Scales),
		State: state{line, stored, from.Global, from.Params, (*surface)(from.Surface), from.Own},
	}
}

var errDamaged = fault.Data.Errorf("the model is damaged, or was not fitted on these rows")

// open undoes publish. It guards against a decoded model whose common parts do not hold together.
func (m *Model) open() (method.Interface, *method.Model, error) {
	s := m.State
	if m.Settings.Validate() != nil || s.Design == nil || s.Line < 0 || s.Line >= len(linesOf(m.Settings.Method)) {
		return nil, nil, errDamaged
	}
	code, to := blank(m.Settings, s.Line)
	to.Terms, to.SmoothTerms, to.Labels, to.Warnings = m.Terms, m.SmoothTerms, m.Labels, m.Warnings
	to.Clusters, to.ChosenBy = twin[[]method.Cluster](m.Clusters), method.Choice(m.ChosenBy)
	to.Candidate, to.Selection = twin[method.Candidate](m.Candidate), twin[[]method.Candidate](m.Selection)
	to.Window, to.Blend = twin[method.Window](m.Window), (*method.Blend)(m.Blend)
	to.Common, to.Scales = twin[*method.Common](m.Common), twin[[]method.Scale](m.Scales)
	to.Global, to.Params, to.Surface, to.Own = s.Global, s.Params, (*method.Surface)(s.Surface), s.Own
	to.Design = twin[*design.Design](s.Design)
	if !sound(to) {
		return nil, nil, errDamaged
	}
	return code, to, nil
}

// openFor also guards against a model that was fitted on other data.
func (m *Model) openFor(fitted method.Data) (method.Interface, *method.Model, error) {
	code, opened, err := m.open()
	if err != nil {
		return nil, nil, err
	}
	if fitted.Space == nil || !code.Sound(opened, fitted) {
		return nil, nil, errDamaged
	}
	return code, opened, checkTermCount(opened, fitted)
}

func checkTermCount(m *method.Model, data method.Data) error {
	if len(data.Terms) != len(m.Design.Terms) {
		return fault.Data.Errorf("the model has %d terms and the data have %d", len(m.Design.Terms), len(data.Terms))
	}
	return nil
}

func sound(m *method.Model) bool {
	linear, smooth := m.Design.Names()
	badParams := func(p *glm.Params) bool { return p == nil || len(p.Beta) != m.Design.Layout.Columns }
	badLabel := func(g int32) bool { return g < 0 || int(g) >= len(m.Clusters) }
	badCluster := func(c method.Cluster) bool {
		return len(c.Coefficients) != len(linear) || len(c.Errors) != len(linear)
	}
	return m.Design.Sound() && slices.Equal(linear, m.Terms) && slices.Equal(smooth, m.SmoothTerms) &&
		!badParams(m.Global) && !slices.ContainsFunc(m.Params, badParams) &&
		(m.Params == nil || len(m.Params) == len(m.Clusters)) &&
		!slices.ContainsFunc(m.Labels, badLabel) && !slices.ContainsFunc(m.Clusters, badCluster)
}
