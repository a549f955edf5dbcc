package model

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/spline"
)

// design is what the fitted rows teach about their terms. Fits always work on
// standardised columns, so that no result depends on a covariate's unit.
type design struct {
	Layout glm.Layout   `json:"layout"`
	Terms  []designTerm `json:"terms"` // in Data's order
}

type designTerm struct {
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

func newDesign(terms []Term) *design {
	d := &design{Terms: make([]designTerm, len(terms))}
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
			t := newDesignTerm(term, column)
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

func newDesignTerm(term Term, column int) designTerm {
	t := designTerm{Name: term.Name, Role: term.Role, Column: column, Low: floats.Min(term.Values), High: floats.Max(term.Values)}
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

// trimRanges narrows each term's range to its central quantiles. A term with few
// values, such as a rare dummy, has no outliers to fear and keeps its range.
func (d *design) trimRanges(terms []Term) {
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

// fill writes the term's columns of one row.
func (t *designTerm) fill(row []float64, x float64) {
	row[t.Column] = (x - t.Centre) / t.Scale
	if t.Spline != nil {
		t.Spline.Fill(row[t.Wiggles.From:t.Wiggles.To], row[t.Column])
	}
}

// smoothValue is a smooth term's part of the linear predictor.
func (t *designTerm) smoothValue(row, beta []float64) float64 {
	return floats.Dot(row[t.Column:t.Wiggles.To], beta[t.Column:t.Wiggles.To])
}

// sample builds the design matrix. If clamped is not nil, values are held to the
// fitted range and the rows that this touched are marked.
func (d *design) sample(family Family, data Data, clamped []bool) *glm.Sample {
	p := d.Layout.Columns
	x := make([]float64, data.rows()*p)
	for i := range data.rows() {
		row := x[i*p : (i+1)*p]
		row[0] = 1
		for k := range d.Terms {
			t, value := &d.Terms[k], data.Terms[k].Values[i]
			if clamped != nil && (value < t.Low || value > t.High) {
				value, clamped[i] = min(max(value, t.Low), t.High), true
			}
			t.fill(row, value)
		}
	}
	return glm.NewSample(family.glm(), d.Layout, glm.Rows{X: x, Y: data.Response, Offset: data.Offset, Trials: data.Trials})
}

// clampRow returns a row of the design with its terms held to the fitted range.
func (d *design) clampRow(row []float64) []float64 {
	clamped := slices.Clone(row)
	for k := range d.Terms {
		t := &d.Terms[k]
		t.fill(clamped, min(max(t.Centre+t.Scale*row[t.Column], t.Low), t.High))
	}
	return clamped
}

// names returns the names of the reported coefficients and of the smooth terms.
func (d *design) names() (linear, smooth []string) {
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

// contrast is a reported coefficient as a combination of the fitted ones.
type contrast struct {
	column  int
	weights []float64
}

func (c contrast) of(beta []float64) float64 {
	// Adding zero turns -0 into 0.
	return floats.Dot(c.weights, beta) + 0
}

// contrasts lists the reported coefficients in the order of names.
func (d *design) contrasts(standardize bool) []contrast {
	unit := func(column int) contrast {
		c := contrast{column, make([]float64, d.Layout.Columns)}
		c.weights[column] = 1
		return c
	}
	all := []contrast{unit(0)}
	for _, t := range d.Terms {
		if t.Role == Smooth {
			continue
		}
		slope := unit(t.Column)
		if !standardize {
			slope.weights[t.Column] = 1 / t.Scale
			all[0].weights[t.Column] = -t.Centre / t.Scale
		}
		all = append(all, slope)
	}
	return all
}
