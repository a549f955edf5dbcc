// Package design turns terms into the standardised columns that fits work on, and
// fitted coefficients back into reported ones.
package design

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/spline"
)

// Role says how a term enters the model.
type Role uint8

// The roles.
const (
	Varying Role = iota // a coefficient in each cluster
	Shared              // one coefficient for all clusters
	Smooth              // a penalised spline in each cluster
)

// Term is one numeric covariate. The intercept is implied.
type Term struct {
	Name   string
	Role   Role
	Values []float64
}

// Design is what the fitted rows teach about their terms. Fits always work on
// standardised columns, so that no result depends on a covariate's unit.
type Design struct {
	Layout glm.Layout `json:"layout"`
	Terms  []Column   `json:"terms"` // in Data's order
	// WeightScale multiplies the prior weights, unless it is 0.
	WeightScale float64 `json:"weight_scale,omitempty"`
}

// Column is a term's place and scale in the design.
type Column struct {
	Name   string  `json:"name"`
	Role   Role    `json:"role"`
	Column int     `json:"column"`
	Centre float64 `json:"centre"`
	Scale  float64 `json:"scale"`
	// New rows are clamped to Low..High.
	Low  float64 `json:"low"`
	High float64 `json:"high"`

	Spline  *spline.Basis `json:"spline,omitempty"`
	Wiggles glm.Span      `json:"wiggles,omitzero"`
}

// New learns the design of some terms.
func New(terms []Term) *Design {
	d := &Design{Terms: make([]Column, len(terms))}
	column := 1
	for _, role := range []Role{Varying, Smooth, Shared} {
		if role == Smooth {
			d.Layout.Slopes = column - 1
		}
		d.Layout.Own = column
		for k, term := range terms {
			if term.Role != role {
				continue
			}
			t := newColumn(term, column)
			column++
			if role == Smooth {
				t.Wiggles = glm.Span{From: column, To: column + t.Spline.Len()}
				d.Layout.Wiggles = append(d.Layout.Wiggles, t.Wiggles)
				column = t.Wiggles.To
			}
			d.Terms[k] = t
		}
	}
	d.Layout.Columns = column
	return d
}

func newColumn(term Term, column int) Column {
	t := Column{Name: term.Name, Role: term.Role, Column: column}
	t.Low, t.High = floats.Min(term.Values), floats.Max(term.Values)
	t.Centre, t.Scale = stat.MeanStdDev(term.Values, nil)
	if t.Low == t.High {
		t.Centre, t.Scale = t.Low, 1
	}
	if term.Role == Smooth {
		standard := make([]float64, len(term.Values))
		for i, x := range term.Values {
			standard[i] = (x - t.Centre) / t.Scale
		}
		t.Spline = spline.New(standard)
	}
	return t
}

// clampTail is the share of fitted rows beyond each end of the range that new
// rows are held to. The extremes themselves would not do: one outlier among the
// fitted rows would let exp() run wild on the next.
const clampTail = 0.005

// TrimRanges narrows each term's range to its central quantiles. A term with few
// values, such as a rare dummy, has no outliers to fear and keeps its range.
func (d *Design) TrimRanges(terms []Term) {
	const probes, fewValues = 1 << 16, 10
	for k, term := range terms {
		var sorted []float64
		for i := 0; i < len(term.Values); i += 1 + len(term.Values)/probes {
			sorted = append(sorted, term.Values[i])
		}
		slices.Sort(sorted)
		cut := int(clampTail * float64(len(sorted)))
		low, high := sorted[cut], sorted[len(sorted)-1-cut]
		if low < high && len(slices.Compact(sorted)) > fewValues {
			d.Terms[k].Low, d.Terms[k].High = low, high
		}
	}
}

// Fill writes the term's columns of one row.
func (t *Column) Fill(row []float64, x float64) {
	row[t.Column] = (x - t.Centre) / t.Scale
	if t.Spline != nil {
		t.Spline.Fill(row[t.Wiggles.From:t.Wiggles.To], row[t.Column])
	}
}

// SmoothValue is a smooth term's part of the linear predictor.
func (t *Column) SmoothValue(row, beta []float64) float64 {
	return floats.Dot(row[t.Column:t.Wiggles.To], beta[t.Column:t.Wiggles.To])
}

// Matrix builds the design matrix, row by row. order, unless nil, gives the terms' row at each position.
// If clamped is not nil, values are held to the fitted range and the rows that this touched are marked.
func (d *Design) Matrix(terms []Term, rows int, order []int, clamped []bool) []float64 {
	p := d.Layout.Columns
	x := make([]float64, rows*p)
	for at := range rows {
		source, row := at, x[at*p:(at+1)*p]
		if order != nil {
			source = order[at]
		}
		row[0] = 1
		for k := range d.Terms {
			t, value := &d.Terms[k], terms[k].Values[source]
			if clamped != nil && (value < t.Low || value > t.High) {
				value, clamped[at] = min(max(value, t.Low), t.High), true
			}
			t.Fill(row, value)
		}
	}
	return x
}

// ClampRow returns a row of the design with its terms held to the fitted range.
func (d *Design) ClampRow(row []float64) []float64 {
	clamped := slices.Clone(row)
	for k := range d.Terms {
		t := &d.Terms[k]
		t.Fill(clamped, min(max(t.Centre+t.Scale*row[t.Column], t.Low), t.High))
	}
	return clamped
}

// Names returns the names of the reported coefficients and of the smooth terms.
func (d *Design) Names() (linear, smooth []string) {
	linear = []string{"intercept"}
	for _, t := range d.Terms {
		if t.Role == Smooth {
			smooth = append(smooth, t.Name)
		} else {
			linear = append(linear, t.Name)
		}
	}
	return linear, smooth
}

// Contrast is a reported coefficient as a combination of the fitted ones.
type Contrast struct {
	Column  int
	Weights []float64
}

// Of is the reported coefficient at the given fitted ones.
func (c Contrast) Of(beta []float64) float64 {
	// Adding zero turns -0 into 0.
	return floats.Dot(c.Weights, beta) + 0
}

// Contrasts lists the reported coefficients in the order of Names.
func (d *Design) Contrasts(standardize bool) []Contrast {
	unit := func(column int) Contrast {
		c := Contrast{column, make([]float64, d.Layout.Columns)}
		c.Weights[column] = 1
		return c
	}
	all := []Contrast{unit(0)}
	for _, t := range d.Terms {
		if t.Role == Smooth {
			continue
		}
		slope := unit(t.Column)
		if !standardize {
			slope.Weights[t.Column] = 1 / t.Scale
			all[0].Weights[t.Column] = -t.Centre / t.Scale
		}
		all = append(all, slope)
	}
	return all
}

// Sound reports whether a decoded design holds together.
func (d *Design) Sound() bool {
	columns, layout := 1, d.Layout
	for _, t := range d.Terms {
		columns++
		if t.Column < 1 || t.Column >= layout.Columns || !(t.Scale > 0) || (t.Role == Smooth) != (t.Spline != nil) {
			return false
		}
		if t.Spline == nil {
			continue
		}
		width := t.Spline.Len()
		wiggles := glm.Span{From: t.Column + 1, To: t.Column + 1 + width}
		if width > 0 && len(t.Spline.Knots) != width+2 || t.Wiggles != wiggles || wiggles.To > layout.Columns {
			return false
		}
		columns += width
	}
	return columns == layout.Columns && layout.Slopes >= 0 && layout.Slopes < layout.Own && layout.Own <= columns &&
		d.WeightScale >= 0
}

// TermAt is the term in a column of the design, or nil.
func (d *Design) TermAt(column int) *Column {
	for k := range d.Terms {
		if d.Terms[k].Column == column {
			return &d.Terms[k]
		}
	}
	return nil
}
