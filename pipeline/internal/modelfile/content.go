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

// Keep records what prediction needs of a run's rows. Neighbors must be set.
func (f *File) Keep(fitted, predicted Rows, crs gis.CRS) error {
	f.System, f.Fitted, f.Graph = crs.String(), newTable(fitted), packGraph(fitted.Data.Graph)
	if f.Neighbors.Covariate != nil {
		for _, column := range fitted.Sites.Covariates {
			f.Fitted.Covariates = append(f.Fitted.Covariates, column)
		}
	}
	if f.Neighbors.Given != nil && len(predicted.Sites.Rows) > 0 {
		predicted = predicted.strangers()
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
	if f.Model == nil || n == 0 || !f.Fitted.sound() || !f.Predicted.sound() || !f.labelled() ||
		!f.Graph.sound(n) || !f.Given.sound(n+len(f.Predicted.X)) ||
		f.Given != nil && f.Fitted.Places == nil && len(f.Predicted.Terms) != len(f.Fitted.Terms) {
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

func (f *File) labelled() bool {
	m := f.Model
	return len(m.Clusters) == 0 ||
		len(m.Labels) == f.Fitted.rows() && slices.Min(m.Labels) >= 0 && int(slices.Max(m.Labels)) < len(m.Clusters)
}
