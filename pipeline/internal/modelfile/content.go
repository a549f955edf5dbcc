package modelfile

import (
	"encoding/json"
	"errors"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/encoding/wkb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
)

// File is a saved model.
type File struct {
	Version    string          `json:"version"` // of the scrpipe that wrote it
	Recipe     json.RawMessage `json:"recipe"`  // how a layer's columns become terms
	Neighbors  neighbor.Spec   `json:"neighbors"`
	Replicates int             `json:"replicates,omitempty"` // of the run's bootstrap
	Level      float64         `json:"level,omitempty"`
	System     string          `json:"crs,omitempty"`
	Model      *model.Model    `json:"model"`
	Fitted     table           `json:"fitted"`
	Graph      *graph          `json:"graph"`

	// A weights file cannot be applied to another layer, so its links are kept
	// for the rows that it had: the fitted ones, then the predicted.
	Given     *graph `json:"given,omitempty"`
	Predicted table  `json:"predicted,omitzero"`

	crs    gis.CRS
	shapes []orb.Geometry
}

// Rows are rows as the model and the graph see them.
type Rows struct {
	Data  model.Data
	Sites neighbor.Sites
	IDs   []string // may be nil
}

// Keep records what prediction needs of a run's rows. Neighbors must be set.
func (f *File) Keep(fitted, predicted Rows, crs gis.CRS) error {
	f.System, f.Fitted, f.Graph = crs.String(), newTable(fitted), packGraph(fitted.Data.Graph)
	if f.Neighbors.Covariate != nil {
		for _, column := range fitted.Sites.Covariates {
			f.Fitted.Covariates = append(f.Fitted.Covariates, column)
		}
	}
	if f.Neighbors.Given != nil && len(predicted.Sites.Rows) > 0 {
		predicted.Data.Response = nil
		rows := slices.Concat(fitted.Sites.Rows, predicted.Sites.Rows)
		f.Given, f.Predicted = packGraph(f.Neighbors.Given.Select(rows, rows)), newTable(predicted)
	}
	if !f.NeedsShapes() {
		return nil
	}
	for _, shape := range fitted.Sites.Shapes {
		packed, err := wkb.Marshal(shape)
		if err != nil {
			return err
		}
		f.Fitted.Shapes = append(f.Fitted.Shapes, packed)
	}
	return nil
}

// CRS is the system of the saved positions.
func (f *File) CRS() gis.CRS { return f.crs }

// NeedsShapes reports whether new rows are linked by their polygons.
func (f *File) NeedsShapes() bool {
	return f.Neighbors.Type == neighbor.Queen || f.Neighbors.Type == neighbor.Rook
}

// check refuses content that passes the checksum but does not hold together, and decodes the rest.
func (f *File) check() (err error) {
	n := len(f.Fitted.X)
	if f.Model == nil || n == 0 || !f.Fitted.sound() || !f.Predicted.sound() || !f.labelled(n) ||
		!f.Graph.sound(n) || !f.Given.sound(n+len(f.Predicted.X)) ||
		f.Given != nil && len(f.Predicted.Terms) != len(f.Fitted.Terms) {
		return errors.New("its parts do not agree")
	}
	if f.System != "" {
		if f.crs, err = gis.ParseCRS(f.System); err != nil {
			return err
		}
	}
	f.shapes = make([]orb.Geometry, len(f.Fitted.Shapes))
	for row, packed := range f.Fitted.Shapes {
		if len(packed) > 0 {
			if f.shapes[row], err = wkb.Unmarshal(packed); err != nil {
				return err
			}
		}
	}
	return nil
}

func (f *File) labelled(rows int) bool {
	m := f.Model
	return len(m.Clusters) == 0 ||
		len(m.Labels) == rows && slices.Min(m.Labels) >= 0 && int(slices.Max(m.Labels)) < len(m.Clusters)
}

// table holds rows by column. A column that does not apply is empty.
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
}

type term struct {
	Name   string          `json:"name"`
	Role   model.Role      `json:"role"`
	Values packed[float64] `json:"values"`
}

func newTable(rows Rows) table {
	d := rows.Data
	t := table{IDs: rows.IDs, Response: d.Response, Offset: d.Offset, Trials: d.Trials}
	for row := range d.Space.Len() {
		p := d.Space.Point(row)
		t.X, t.Y = append(t.X, p[0]), append(t.Y, p[1])
	}
	for _, column := range d.Terms {
		t.Terms = append(t.Terms, term{column.Name, column.Role, column.Values})
	}
	return t
}

func (t table) sound() bool {
	n := len(t.X)
	optional := []int{len(t.IDs), len(t.Response), len(t.Offset), len(t.Trials), len(t.Shapes)}
	return len(t.Y) == n &&
		!slices.ContainsFunc(optional, func(length int) bool { return length != 0 && length != n }) &&
		!slices.ContainsFunc(t.Terms, func(c term) bool { return len(c.Values) != n }) &&
		!slices.ContainsFunc(t.Covariates, func(c packed[float64]) bool { return len(c) != n })
}

func (t table) space(crs gis.CRS) *neighbor.Space {
	points := make([]orb.Point, len(t.X))
	for row := range points {
		points[row] = orb.Point{t.X[row], t.Y[row]}
	}
	return neighbor.NewSpace(points, crs)
}

func (t table) data(crs gis.CRS) model.Data {
	d := model.Data{Response: t.Response, Offset: t.Offset, Trials: t.Trials, Space: t.space(crs)}
	for _, column := range t.Terms {
		d.Terms = append(d.Terms, model.Term{Name: column.Name, Role: column.Role, Values: column.Values})
	}
	return d
}
