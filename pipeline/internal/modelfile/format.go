package modelfile

import (
	"bytes"
	"encoding/json"
	"slices"

	"github.com/scrpipe/scrpipe/model"
)

// Format is the newest layout of the file. Every scrpipe reads every format up to its own.
//
// Format 2 adds all that a reader of format 1 would pass over, and so predict
// wrongly without: version 2's models, weights, panels and further ways to read a layer. Format 3 does the same
// for a reader of format 2: the areas' own effects, the fine process, a panel's new terms, calendars and grids.
const Format = 3

// format is 1 if that holds the file, so that a study which uses nothing newer
// still serves colleagues who have not upgraded.
func (f *File) format() int {
	s := f.Model.Settings
	settings, err := json.Marshal(s)
	if err == nil && fits[format1Settings](settings) && fits[format1Recipe](f.Recipe) &&
		slices.Contains([]model.Method{"scr", "sfcr", "ensemble", "gwr"}, s.Method) &&
		slices.Contains([]model.Kernel{"bisquare", "gaussian"}, s.Window.Kernel) &&
		f.Fitted.Weights == nil && f.Fitted.Places == nil {
		return 1
	}
	return Format
}

// fits reports whether T has a field for every key of a JSON text.
func fits[T any](text []byte) bool {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	return decoder.Decode(new(T)) == nil
}

// The types below list the keys of format 1, and never change.

type anyValue = json.RawMessage

type format1Settings struct {
	Family, Method, Search, Groups, Criterion, Seed, Phi, Delta, Tolerance, Standardize, Clamp, Penalty, Window anyValue

	MaxIterations  anyValue `json:"max_iterations"`
	MinClusterSize anyValue `json:"min_cluster_size"`
}

type format1Recipe struct {
	Family, Response, Exposure, Offset, Trials, Strict anyValue

	Terms, Alike []struct{ Text, Key, Role, Column, Transform, Levels anyValue }
	DeclaredCRS  anyValue `json:"declared_crs"`
	Labels       anyValue // only shown, so a reader may pass over them
	Input        struct {
		format1Source
		Coordinates, CRS, ID, Missing anyValue

		Join []struct {
			format1Source
			Key      anyValue
			LayerKey anyValue `json:"layer_key"`
		}
		Count []struct {
			format1Source
			Coordinates, CRS, As anyValue
		}
	}
}

type format1Source struct {
	Path, Layer, Encoding, Delimiter, Decimal, WKT anyValue

	HeaderRow anyValue `json:"header_row"`
}
