package output

import (
	"slices"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/output/internal/qml"
	"github.com/scrpipe/scrpipe/output/internal/theme"
)

// styles encodes themes for a layer whose last columns are the fields and
// whose columns are stored under the given names.
func styles(themes []theme.Theme, layer *gis.Layer, fields []field, stored []string) ([]gis.Style, error) {
	names := layer.Names()
	drawn := qml.Layer{
		Dimensions: dimensions(layer.Geometry), Rows: layer.Rows, Aliases: aliases(names, fields, stored),
	}
	// storedName is empty for a result that the layer lacks, as regions lack most.
	storedName := func(name string) string {
		if at := slices.IndexFunc(fields, func(f field) bool { return f.Name == name }); at >= 0 {
			return stored[len(names)-len(fields)+at]
		}
		return ""
	}
	drawn.Start, drawn.End = storedName(startField), storedName(endField)
	var plain, faded []theme.Theme
	for _, t := range themes {
		t.Field = storedName(t.Field)
		if t.Field == "" {
			continue
		}
		if t.Doubt != nil && storedName(t.Doubt.Field) != "" {
			variant := t
			variant.Title, variant.Description = t.Title+", faded where uncertain", t.Doubt.Description
			variant.Doubt = &theme.Doubt{Field: storedName(t.Doubt.Field), Below: t.Doubt.Below}
			faded = append(faded, variant)
		}
		t.Doubt = nil
		plain = append(plain, t)
	}
	var all []gis.Style
	for _, t := range slices.Concat(plain, faded) {
		text, err := qml.Encode(t, drawn)
		if err != nil {
			return nil, err
		}
		all = append(all, gis.Style{Name: t.Title, Description: t.Description, QML: text})
	}
	return all, nil
}

// sidecarStyle returns the text of a layer's .qml file. Files that differ only
// in extension share it, so it must suit them all: it lists each alias under the
// shapefile's field name too, and draws a field that shapefiles do not rename.
func sidecarStyle(themes []theme.Theme, layer *gis.Layer, fields []field) ([]gis.Style, error) {
	names := layer.Names()
	short := formats.FieldNames(shapefileExtension, names)
	first := slices.IndexFunc(themes, func(t theme.Theme) bool {
		column := slices.Index(names, t.Field)
		return column >= len(names)-len(fields) && short[column] == t.Field
	})
	if first < 0 {
		return nil, nil
	}
	return styles(themes[first:first+1], layer, fields, short)
}

// aliases names the result fields in words and the renamed input columns in full.
func aliases(names []string, fields []field, stored []string) []qml.Alias {
	var list []qml.Alias
	inputs := len(names) - len(fields)
	for i, alias := range names {
		if i >= inputs {
			alias = fields[i-inputs].alias
			list = append(list, qml.Alias{Field: names[i], Name: alias})
		}
		if stored[i] != names[i] {
			list = append(list, qml.Alias{Field: stored[i], Name: alias})
		}
	}
	return list
}
