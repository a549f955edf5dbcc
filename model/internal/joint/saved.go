package joint

import (
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/design"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/lattice"
	"github.com/scrpipe/scrpipe/model/internal/method"
)

// Saved is what estimates and predictions need, beside the fitted data. Rows are in the data's order.
type Saved struct {
	// Frame and Functions rebuild the basis from the fitted positions.
	Frame     lattice.Frame `json:"frame"`
	Functions int           `json:"functions"`

	// Index gives each of the model's clusters its place in the coefficients and in Mixing.
	Index  []int   `json:"index"`
	Mixing []uint8 `json:"mixing,omitempty"` // by place
	Fuzzy  bool    `json:"fuzzy,omitempty"`

	Clustered Part `json:"clustered"`
	// An ensemble gives the clustered part this share, and its smooth fields the rest.
	Share  float64 `json:"share"`
	Fields *Part   `json:"fields,omitempty"`
}

// Part is one fitted latent model.
type Part struct {
	latent.Structure
	Coefficients []float64         `json:"coefficients"`
	Variances    []latent.Variance `json:"variances"`
	Dispersion   float64           `json:"dispersion"`
	Rests        []float64         `json:"rests,omitempty"`
	Level        float64           `json:"level"`
	OddShare     float64           `json:"odd_share"`
	Outliers     sparse[float64]   `json:"outliers,omitzero"`
	SpotOf       sparse[int32]     `json:"spot_of,omitzero"`
}

// sparse holds the few rows whose value is not the usual one.
type sparse[T comparable] struct {
	Rows   []int `json:"rows"`
	Values []T   `json:"values"`
}

func newSparse[T comparable](values []T, usual T, order []int) (s sparse[T]) {
	for at, value := range values {
		if value != usual {
			s.Rows, s.Values = append(s.Rows, order[at]), append(s.Values, value)
		}
	}
	return s
}

func (s sparse[T]) expand(rows int, usual T) []T {
	values := slices.Repeat([]T{usual}, rows)
	for k, row := range s.Rows {
		values[row] = s.Values[k]
	}
	return values
}

func (s sparse[T]) sound(rows int, valid func(T) bool) bool {
	return len(s.Rows) == len(s.Values) &&
		!slices.ContainsFunc(s.Rows, func(row int) bool { return row < 0 || row >= rows }) &&
		!slices.ContainsFunc(s.Values, func(value T) bool { return !valid(value) })
}

func (p *Problem) save(r *Result) *Saved {
	count := r.Count()
	s := &Saved{
		Frame: p.frame, Functions: len(p.basis.Levels()), Fuzzy: r.Clusters.Shares != nil,
		Clustered: p.part(r), Share: 1, Index: make([]int, count),
	}
	for g := range s.Index {
		s.Index[g] = g
	}
	if count > 1 {
		s.Mixing = make([]uint8, len(r.Mixing))
		for at, place := range p.places {
			copy(s.Mixing[place*count:], r.Mixing[at*count:][:count])
		}
	}
	return s
}

func (p *Problem) part(r *Result) Part {
	part := Part{
		Structure: r.Structure, Coefficients: r.Coefficients, Variances: r.Variances, Dispersion: r.Dispersion,
		Rests: r.Rests, Level: r.Level, OddShare: r.OddShare,
		Outliers: newSparse(r.Outlier, 0, p.Order), SpotOf: newSparse(r.Spots.Labels, -1, p.Order),
	}
	part.Clusters, part.Spots = latent.Grouping{Count: r.Count()}, latent.Grouping{Count: r.Spots.Count}
	part.Panel.Place, part.Panel.Period = nil, nil
	return part
}

// reorder follows a renumbering of the model's clusters. order gives each cluster's former index.
func (s *Saved) reorder(order []int) { s.Index = glm.Pick(s.Index, order) }

// sound reports whether a decoded state holds together and suits the model and its rows.
func (s *Saved) sound(m *method.Model, fitted method.Data) bool {
	rows, count := method.Rows(fitted), len(m.Clusters)
	if s == nil || m.Common == nil || len(m.Labels) != rows || len(m.Params) != count || len(s.Index) != count ||
		s.Functions < 1 || !(s.Frame.Width > 0) || s.Clustered.Clusters.Count != count {
		return false
	}
	for g, index := range slices.Sorted(slices.Values(s.Index)) {
		if index != g {
			return false
		}
	}
	if count > 1 && len(s.Mixing) != fitted.Space.Len()*count || count == 1 && s.Mixing != nil {
		return false
	}
	for shares := range slices.Chunk(s.Mixing, count) {
		if slices.Max(shares) == 0 {
			return false
		}
	}
	if s.Fields == nil {
		return s.Share == 1 && s.Clustered.sound(m, fitted, s.Functions)
	}
	return s.Share >= 0 && s.Share <= 1 && s.Fields.Clusters.Count == 1 &&
		s.Clustered.sound(m, fitted, s.Functions) && s.Fields.sound(m, fitted, s.Functions)
}

func (p *Part) sound(m *method.Model, fitted method.Data, functions int) bool {
	layout, rows := m.Design.Layout, method.Rows(fitted)
	var periods, places int
	if fitted.Panel != nil && rows > 0 {
		periods, places = int(slices.Max(fitted.Panel.Period))+1, fitted.Space.Len()
	}
	if p.Panel.Periods != periods || p.Panel.Places != places || periods > 0 && p.Spots.Count > 0 ||
		len(p.Rests) != 0 && len(p.Rests) != periods {
		return false
	}
	unsoundCurve := func(c *latent.Curve) bool { return !c.Sound(layout.Columns) || termAt(m, c.Column) == nil }
	return len(p.Fields) <= 1+layout.Slopes && p.Spots.Count >= 0 && p.Spots.Count <= rows &&
		!slices.ContainsFunc(p.Fields, func(count int) bool { return count < 0 || count > functions }) &&
		!slices.ContainsFunc(p.Curves, unsoundCurve) && (p.Dispersion > 0) == m.Family.Dispersed() &&
		p.Outliers.sound(rows, func(outlier float64) bool { return outlier >= 0 && outlier <= 1 }) &&
		p.SpotOf.sound(rows, func(spot int32) bool { return spot >= 0 && int(spot) < p.Spots.Count })
}

// termAt is the term in a column of the design, or nil.
func termAt(m *method.Model, column int) *design.Column {
	for k := range m.Design.Terms {
		if m.Design.Terms[k].Column == column {
			return &m.Design.Terms[k]
		}
	}
	return nil
}
