package gis

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/suggest"
)

// NewLayer returns an empty layer named after its file.
func NewLayer(path, format string) *Layer {
	return &Layer{Name: strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), Path: path, Format: format}
}

// Names lists the columns' names.
func (l *Layer) Names() []string {
	names := make([]string, len(l.Columns))
	for i, column := range l.Columns {
		names[i] = column.Name
	}
	return names
}

// Find returns the column of that name, or else the only one that differs from
// it just in letter case, width or spacing. "$id" is the features' own ids.
func (l *Layer) Find(name string) (*Column, error) {
	if name == "$id" && l.FeatureIDs != nil {
		return l.FeatureIDs, nil
	}
	fold := func(s string) string { return strings.ToLower(strings.Join(strings.Fields(norm.NFKC.String(s)), " ")) }
	var alike []*Column
	for _, column := range l.Columns {
		if column.Name == name {
			return column, nil
		}
		if fold(column.Name) == fold(name) {
			alike = append(alike, column)
		}
	}
	switch names := l.Names(); {
	case len(alike) == 1:
		return alike[0], nil
	case len(alike) == 0 && l.FeatureIDs != nil && name != "" && fold(l.FeatureIDs.Name) == fold(name):
		// A GIS shows a GeoPackage's key among the columns.
		return l.FeatureIDs, nil
	case len(alike) > 1:
		return nil, fault.Data.Errorf("%s: %q could be column %q or %q; spell it exactly",
			l.Path, name, alike[0].Name, alike[1].Name)
	case suggest.Nearest(name, names) != "":
		return nil, fault.Data.Errorf("%s has no column %q; did you mean %q?",
			l.Path, name, suggest.Nearest(name, names))
	default:
		const shown = 20
		if len(names) > shown {
			names = append(names[:shown], "…")
		}
		return nil, fault.Data.Errorf("%s has no column %q; its columns are: %.400s",
			l.Path, name, cmp.Or(strings.Join(names, ", "), "none"))
	}
}

// Where names a row for a message, by its line in the file if it has one.
func (l *Layer) Where(row int) string {
	if l.Lines != nil && l.Format != "xlsx" && l.Format != "shapefile" {
		return fmt.Sprintf("%s, line %d (row %d)", l.Path, l.Lines[row], row+1)
	}
	if l.Lines != nil {
		row = int(l.Lines[row]) - 1
	}
	return fmt.Sprintf("%s, row %d", l.Path, row+1)
}

// Heights returns a row's Z values, or nil.
func (l *Layer) Heights(row int) []float64 {
	if l.Z == nil {
		return nil
	}
	return l.Z[row]
}

// CheckSize refuses a table beyond the limits.
func CheckSize(rows, columns int) error {
	if rows < 0 || rows > MaxRows || columns > MaxColumns || rows*columns > MaxCells {
		return fmt.Errorf("%d rows by %d columns is beyond the limit of %d rows, %d columns and %d values",
			rows, columns, MaxRows, MaxColumns, MaxCells)
	}
	return nil
}
