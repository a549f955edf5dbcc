// Package inference goes from the posterior of a fitted latent model to answers for fitted and new rows:
// estimates, standard errors and intervals.
package inference

import (
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/latent/lattice"
	"github.com/scrpipe/scrpipe/model/internal/method"
)

// Posterior is what estimates and predictions need, beside the fitted data. Rows are in the data's order.
type Posterior struct {
	// Frame and Functions rebuild the basis from the fitted positions.
	Frame     lattice.Frame `json:"frame"`
	Functions int           `json:"functions"`

	// Index gives each of the model's clusters its place in the coefficients and in Mixing.
	Index  []int   `json:"index"`
	Mixing []uint8 `json:"mixing,omitempty"` // by place
	Fuzzy  bool    `json:"fuzzy,omitempty"`
	// RivalVariances is, by term, the doubt about a local slope that comes of a map with more clusters having lost.
	RivalVariances []float64 `json:"rival_variances,omitempty"`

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
	Outliers     Sparse[float64]   `json:"outliers,omitzero"`
	SpotOf       Sparse[int32]     `json:"spot_of,omitzero"`
	Fine         []float32         `json:"fine,omitempty"` // the fine process at each row
	Doubt        []float64         `json:"doubt,omitempty"`
	// Format3 is false in a model of format 2, which must predict what it did: with the weights of rare
	// events raised, with no variance for what the surface lacks in a gap, and with no floor under the bootstrap.
	Format3 bool `json:"format_3,omitempty"`
}

// Sparse holds the few rows whose value is not the usual one.
type Sparse[T comparable] struct {
	Rows   []int `json:"rows"`
	Values []T   `json:"values"`
}

// NewSparse keeps the unusual values. order gives the data's row behind each value.
func NewSparse[T comparable](values []T, usual T, order []int) (s Sparse[T]) {
	for at, value := range values {
		if value != usual {
			s.Rows, s.Values = append(s.Rows, order[at]), append(s.Values, value)
		}
	}
	return s
}

// Expand gives every row its value.
func (s Sparse[T]) Expand(rows int, usual T) []T {
	values := slices.Repeat([]T{usual}, rows)
	for k, row := range s.Rows {
		values[row] = s.Values[k]
	}
	return values
}

func (s Sparse[T]) sound(rows int, valid func(T) bool) bool {
	return len(s.Rows) == len(s.Values) &&
		!slices.ContainsFunc(s.Rows, func(row int) bool { return row < 0 || row >= rows }) &&
		!slices.ContainsFunc(s.Values, func(value T) bool { return !valid(value) })
}

// Reorder follows a renumbering of the model's clusters. order gives each cluster's former index.
func (s *Posterior) Reorder(order []int) { s.Index = glm.Pick(s.Index, order) }

// Sound reports whether a decoded state holds together and suits the model and its rows.
func (s *Posterior) Sound(m *method.Model, fitted method.Data) bool {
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
	if s.RivalVariances != nil && (len(s.RivalVariances) != len(m.Terms) || slices.Min(s.RivalVariances) < 0) {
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
	var periodOf []int32
	if fitted.Panel != nil && rows > 0 {
		periods, places = int(slices.Max(fitted.Panel.Period))+1, fitted.Space.Len()
		periodOf = fitted.Panel.Period
	}
	if p.Panel.Periods != periods || p.Panel.Places != places || periods > 0 && p.Spots.Count > 0 ||
		len(p.Rests) != 0 && len(p.Rests) != periods || !p.Panel.Sound(periodOf, layout.Columns) {
		return false
	}
	if (p.Spacing > 0) != (p.Fine != nil) || p.Fine != nil && (len(p.Fine) != rows || periods > 0) || p.Spacing < 0 ||
		p.Doubt != nil && len(p.Doubt) != layout.Columns {
		return false
	}
	unsoundCurve := func(c *latent.Curve) bool { return !c.Sound(layout.Columns) || m.Design.TermAt(c.Column) == nil }
	return len(p.Fields) <= 1+layout.Slopes && p.Spots.Count >= 0 && p.Spots.Count <= rows &&
		!slices.ContainsFunc(p.Fields, func(count int) bool { return count < 0 || count > functions }) &&
		!slices.ContainsFunc(p.Curves, unsoundCurve) && (p.Dispersion > 0) == glm.FittedAs(m.Family, p.Dispersion).Dispersed() &&
		p.Outliers.sound(rows, func(outlier float64) bool { return outlier >= 0 && outlier <= 1 }) &&
		p.SpotOf.sound(rows, func(spot int32) bool { return spot >= 0 && int(spot) < p.Spots.Count })
}
