package model

import (
	"slices"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model/internal/glm"
)

// checkState guards against a decoded model that does not hold together, or
// that was fitted on other data.
func (m *Model) checkState(fitted Data) error {
	if m.Settings.Validate() != nil || m.State.Design == nil || fitted.Space == nil || !m.State.Design.sound() || !m.sound(fitted.rows()) {
		return fault.Data.Errorf("the model is damaged, or was not fitted on these rows")
	}
	return m.checkTermCount(fitted)
}

func (m *Model) checkTermCount(data Data) error {
	if m.State.Design != nil && len(data.Terms) != len(m.State.Design.Terms) {
		return fault.Data.Errorf("the model has %d terms and the data have %d", len(m.State.Design.Terms), len(data.Terms))
	}
	return nil
}

func (d *design) sound() bool {
	columns := 1
	for _, t := range d.Terms {
		if columns++; t.Column < 1 || t.Column >= d.Layout.Columns || !(t.Scale > 0) || (t.Role == Smooth) != (t.Spline != nil) {
			return false
		}
		if t.Spline != nil {
			width := t.Spline.Len()
			if width > 0 && len(t.Spline.Knots) != width+2 || t.Wiggles != (glm.Span{From: t.Column + 1, To: t.Column + 1 + width}) || t.Wiggles.To > d.Layout.Columns {
				return false
			}
			columns += width
		}
	}
	return columns == d.Layout.Columns && d.Layout.Slopes >= 0 && d.Layout.Slopes < d.Layout.Own && d.Layout.Own <= columns
}

func (m *Model) sound(rows int) bool {
	s, columns := m.State, m.State.Design.Layout.Columns
	linear, smooth := s.Design.names()
	misshapen := func(p *glm.Params) bool { return p == nil || len(p.Beta) != columns }
	if !slices.Equal(linear, m.Terms) || !slices.Equal(smooth, m.SmoothTerms) || misshapen(s.Global) ||
		len(s.Params) != len(m.Clusters) || slices.ContainsFunc(s.Params, misshapen) || (s.Surface == nil) != m.Settings.partitions() {
		return false
	}
	if f := s.Surface; f != nil {
		spread := map[Method]int{Ensemble: rows * columns}[m.Settings.Method]
		if len(smooth) > 0 || len(f.Beta) != rows*columns || len(f.Errors) != rows*columns || len(f.Spread) != spread || len(f.Dispersion) != rows {
			return false
		}
	}
	if m.Settings.Method == GWR {
		return len(m.Clusters) == 0 && (m.Window.Neighbors > 0 || m.Window.Bandwidth > 0)
	}
	return len(m.Labels) == rows &&
		!slices.ContainsFunc(m.Labels, func(g int32) bool { return g < 0 || int(g) >= len(m.Clusters) }) &&
		!slices.ContainsFunc(m.Clusters, func(c Cluster) bool { return len(c.Coefficients) != len(linear) || len(c.Errors) != len(linear) })
}
