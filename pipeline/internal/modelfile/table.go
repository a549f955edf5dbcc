package modelfile

import (
	"slices"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
)

// table holds rows by column. A column that does not apply is empty.
// In a panel, IDs, X, Y, Covariates, Shapes and Totals have an entry for each place.
type table struct {
	IDs        []string          `json:"ids,omitempty"`
	X          packed[float64]   `json:"x"`
	Y          packed[float64]   `json:"y"`
	Response   packed[float64]   `json:"response,omitempty"`
	Offset     packed[float64]   `json:"offset,omitempty"`
	Trials     packed[float64]   `json:"trials,omitempty"`
	Terms      []term            `json:"terms,omitempty"`
	Covariates []packed[float64] `json:"covariates,omitempty"` // of the covariate graph
	Shapes     [][]byte          `json:"shapes,omitempty"`     // WKB
	Weights    packed[float64]   `json:"weights,omitempty"`
	Totals     packed[float64]   `json:"totals,omitempty"`
	Places     packed[int32]     `json:"places,omitempty"`
	Periods    packed[int32]     `json:"periods,omitempty"`
}

type term struct {
	Name   string          `json:"name"`
	Role   model.Role      `json:"role"`
	Values packed[float64] `json:"values"`
}

func newTable(rows Rows) table {
	d := rows.Data
	t := table{
		IDs: rows.IDs, Response: d.Response, Offset: d.Offset, Trials: d.Trials, Weights: d.Weights, Totals: d.Totals,
		X: make([]float64, d.Space.Len()), Y: make([]float64, d.Space.Len()),
	}
	for place := range t.X {
		p := d.Space.Point(place)
		t.X[place], t.Y[place] = p[0], p[1]
	}
	for _, column := range d.Terms {
		t.Terms = append(t.Terms, term{column.Name, column.Role, column.Values})
	}
	if d.Panel != nil {
		t.Places, t.Periods = d.Panel.Place, d.Panel.Period
	}
	return t
}

func (t table) rows() int {
	if t.Places != nil {
		return len(t.Places)
	}
	return len(t.X)
}

func (t table) sound() bool {
	places, rows := len(t.X), t.rows()
	optional := func(want int, lengths ...int) bool {
		return !slices.ContainsFunc(lengths, func(length int) bool { return length != 0 && length != want })
	}
	return len(t.Y) == places && len(t.Periods) == len(t.Places) &&
		optional(places, len(t.IDs), len(t.Shapes), len(t.Totals)) &&
		optional(rows, len(t.Response), len(t.Offset), len(t.Trials), len(t.Weights)) &&
		!slices.ContainsFunc(t.Places, func(place int32) bool { return place < 0 || int(place) >= places }) &&
		!slices.ContainsFunc(t.Terms, func(c term) bool { return len(c.Values) != rows }) &&
		!slices.ContainsFunc(t.Covariates, func(c packed[float64]) bool { return len(c) != places })
}

func (t table) space(crs gis.CRS) *neighbor.Space {
	points := make([]orb.Point, len(t.X))
	for place := range points {
		points[place] = orb.Point{t.X[place], t.Y[place]}
	}
	return neighbor.NewSpace(points, crs)
}

func (t table) data(crs gis.CRS) model.Data {
	d := model.Data{
		Response: t.Response, Offset: t.Offset, Trials: t.Trials, Weights: t.Weights, Totals: t.Totals,
		Space: t.space(crs),
	}
	for _, column := range t.Terms {
		d.Terms = append(d.Terms, model.Term{Name: column.Name, Role: column.Role, Values: column.Values})
	}
	if t.Places != nil {
		d.Panel = &model.Panel{Place: t.Places, Period: t.Periods}
	}
	return d
}
