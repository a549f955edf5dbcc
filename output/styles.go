package output

import (
	"slices"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/output/internal/qml"
	"github.com/scrpipe/scrpipe/output/internal/theme"
)

// themes returns every map of the results, the default first.
func (w *Writer) themes() []theme.Theme {
	if w.allThemes != nil {
		return w.allThemes
	}
	m := w.results.Model
	if len(m.Clusters) > 0 {
		w.allThemes = []theme.Theme{clusterTheme(w.results)}
	}
	// The intercept comes last, being seldom the map that a reader wants first.
	for _, term := range slices.Concat(m.Terms[1:], m.Terms[:1]) {
		w.addTheme(coefficientGroup.prefix+term, "The coefficient at each location.", theme.Diverging)
	}
	for _, term := range m.SmoothTerms {
		w.addTheme(smoothGroup.prefix+term, "What the smooth term adds to the linear predictor.", theme.Diverging)
	}
	w.addTheme("pi_max", "The largest mixing weight. A pale location could as well belong to another cluster.", theme.Shares)
	w.addTheme("stability", "The share of bootstrap replicates in which a location kept its cluster.", theme.Shares)
	w.addTheme("residual", "Positive where more was observed than the model expects, negative where less.", theme.Diverging)
	w.addTheme("fitted", "The response that the model expects.", theme.Quantiles)
	if w.results.Exposure.Values != nil {
		w.addTheme("rate", "The expected response for each unit of exposure.", theme.Quantiles)
	}
	return w.allThemes
}

// addTheme adds the theme of a field, unless the field is absent or empty.
func (w *Writer) addTheme(name, description string, classify func([]float64) []theme.Class) {
	if f := w.field(name); f.Column != nil {
		if classes := classify(f.Reals); classes != nil {
			w.allThemes = append(w.allThemes, theme.Theme{Field: name, Title: f.alias, Description: description, Classes: classes})
		}
	}
}

// field returns a result field by name, or the zero field.
func (w *Writer) field(name string) field {
	if i := slices.IndexFunc(w.fields, func(f field) bool { return f.Name == name }); i >= 0 {
		return w.fields[i]
	}
	return field{}
}

func clusterTheme(r *Results) theme.Theme {
	clusters := make([]theme.Cluster, len(r.Model.Clusters))
	for g, rows := range r.members() {
		clusters[g] = theme.Cluster{Number: r.Model.Clusters[g].Number, Rows: rows}
	}
	description := "Locations of one colour follow the same regression."
	if method := r.Model.Settings.Method; method == model.SFCR {
		description = "The cluster that weighs most in each location's mixture."
	} else if method == model.Ensemble {
		description = "One partition that represents the ensemble."
	}
	return theme.Theme{
		Field: "cluster", Title: "Clusters", Description: description,
		Categorical: true, Classes: theme.Clusters(clusters, r.position),
	}
}

// styles encodes themes for a layer whose last columns are the fields and
// whose columns are stored under the given names.
func styles(themes []theme.Theme, layer *gis.Layer, fields []field, stored []string) ([]gis.Style, error) {
	names := layer.Names()
	drawn := qml.Layer{Dimensions: dimensions(layer.Geometry), Rows: layer.Rows, Aliases: aliases(names, fields, stored)}
	var all []gis.Style
	for _, t := range themes {
		column := slices.Index(names, t.Field)
		if column < 0 {
			continue
		}
		t.Field = stored[column]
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
		return column >= 0 && short[column] == t.Field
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
