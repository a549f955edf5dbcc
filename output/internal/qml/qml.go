// Package qml writes themes as QGIS layer styles.
package qml

import (
	"encoding/xml"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/output/internal/theme"
)

// Layer is what a style must know of the layer that it draws.
type Layer struct {
	Dimensions int // of its shapes: 0 points, 1 lines, 2 polygons
	Rows       int
	Aliases    []Alias
	// Start and End name the fields that bound each row's period, whose end is excluded. They may be empty.
	Start, End string
}

// Alias is the name that QGIS shows for a stored field. QGIS ignores an alias whose field is absent.
type Alias struct {
	Field string `xml:"field,attr"`
	Name  string `xml:"name,attr"`
}

type document struct {
	XMLName    xml.Name  `xml:"qgis"`
	Version    string    `xml:"version,attr"`
	Categories string    `xml:"styleCategories,attr"`
	Temporal   *temporal `xml:"temporal"`
	Renderer   renderer  `xml:"renderer-v2"`
	Aliases    []Alias   `xml:"aliases>alias"`
}

// temporal puts the layer under QGIS's temporal controller. It names the fields in expressions: given plain date
// fields, QGIS 3.22 lets a GeoPackage compare them with times as text, and each frame shows the next period too.
type temporal struct {
	Enabled int    `xml:"enabled,attr"`
	Mode    int    `xml:"mode,attr"`
	Start   string `xml:"startExpression,attr"`
	End     string `xml:"endExpression,attr"`
}

// QGIS's numbers for a temporal mode, and for a kind of data-defined property.
const (
	startAndEndExpressions = 4
	expressionProperty     = "3"
)

type renderer struct {
	Type       string   `xml:"type,attr"`
	Field      string   `xml:"attr,attr"`
	Categories []entry  `xml:"categories>category"`
	Ranges     []entry  `xml:"ranges>range"`
	Symbols    []symbol `xml:"symbols>symbol"`
}

// entry is a line of the legend. A category with an empty value takes every other row.
type entry struct {
	Value  *string `xml:"value,attr"`
	Lower  string  `xml:"lower,attr,omitempty"`
	Upper  string  `xml:"upper,attr,omitempty"`
	Label  string  `xml:"label,attr"`
	Symbol int     `xml:"symbol,attr"`
	Render bool    `xml:"render,attr"`
}

type symbol struct {
	Name    int      `xml:"name,attr"`
	Type    string   `xml:"type,attr"`
	Defined *defined `xml:"data_defined_properties"`
	Layer   struct {
		Class   string `xml:"class,attr"`
		Options option `xml:"Option"`
	} `xml:"layer"`
}

// defined holds the properties that QGIS computes for each row.
type defined struct {
	Options option `xml:"Option"`
}

type option struct {
	Type     string   `xml:"type,attr"`
	Name     string   `xml:"name,attr,omitempty"`
	Value    string   `xml:"value,attr,omitempty"`
	Children []option `xml:"Option"`
}

// Encode returns the style that draws a layer in a theme, and fades what the theme doubts.
func Encode(t theme.Theme, layer Layer) (string, error) {
	r := renderer{Type: "graduatedSymbol", Field: t.Field}
	for i, class := range t.Classes {
		line := entry{Label: class.Label, Symbol: i, Render: true}
		if t.Categorical {
			line.Value = new(strconv.Itoa(int(class.Lower)))
			r.Categories = append(r.Categories, line)
		} else {
			line.Lower, line.Upper = decimal(class.Lower), decimal(class.Upper)
			r.Ranges = append(r.Ranges, line)
		}
		r.Symbols = append(r.Symbols, layer.symbol(i, class.Color))
	}
	if t.Categorical {
		r.Type = "categorizedSymbol"
		others := entry{Value: new(""), Label: "No result", Symbol: len(r.Symbols), Render: true}
		r.Categories = append(r.Categories, others)
		r.Symbols = append(r.Symbols, layer.symbol(len(r.Symbols), theme.NoResult))
	}
	if t.Doubt != nil {
		for i := range t.Classes {
			r.Symbols[i].Defined = fading(*t.Doubt)
		}
	}
	style := document{Version: "3.22.0", Categories: "Symbology|Fields", Renderer: r, Aliases: layer.Aliases}
	if layer.Start != "" {
		style.Categories += "|Temporal"
		style.Temporal = &temporal{
			Enabled: 1, Mode: startAndEndExpressions,
			Start: "to_datetime(" + quoted(layer.Start) + ")", End: "to_datetime(" + quoted(layer.End) + ")",
		}
	}
	text, err := xml.MarshalIndent(style, "", " ")
	if err != nil {
		return "", fmt.Errorf("encoding the style of %s: %w", t.Field, err)
	}
	return "<!DOCTYPE qgis>\n" + string(text) + "\n", nil
}

// fading sets a symbol's opacity, which QGIS takes in percent.
func fading(d theme.Doubt) *defined {
	expression := fmt.Sprintf("if(abs(%s) < %s, %g, 100)", quoted(d.Field), decimal(d.Below), 100*theme.FadedOpacity)
	alpha := option{Type: "Map", Name: "alpha", Children: []option{
		{Type: "bool", Name: "active", Value: "true"},
		{Type: "QString", Name: "expression", Value: expression},
		{Type: "int", Name: "type", Value: expressionProperty},
	}}
	return &defined{option{Type: "Map", Children: []option{
		{Type: "Map", Name: "properties", Children: []option{alpha}},
		{Type: "QString", Name: "type", Value: "collection"},
	}}}
}

// crowded is the number of rows past which outlines would hide the colours.
const crowded = 20_000

func (l Layer) symbol(name int, color string) symbol {
	outline := "40,44,52,70"
	if l.Rows > crowded {
		outline = color
	}
	s := symbol{Name: name}
	switch l.Dimensions {
	case 0:
		millimetres := min(3, max(0.5, 100/math.Sqrt(float64(l.Rows))))
		s.Type, s.Layer.Class = "marker", "SimpleMarker"
		s.Layer.Options = options("name", "circle", "color", color,
			"size", strconv.FormatFloat(millimetres, 'f', 1, 64), "outline_color", outline, "outline_width", "0.1")
	case 1:
		s.Type, s.Layer.Class = "line", "SimpleLine"
		s.Layer.Options = options("line_color", color, "line_width", "0.6")
	default:
		s.Type, s.Layer.Class = "fill", "SimpleFill"
		s.Layer.Options = options("color", color, "outline_color", outline, "outline_width", "0.1")
	}
	return s
}

func options(namesAndValues ...string) option {
	all := option{Type: "Map"}
	for i := 0; i < len(namesAndValues); i += 2 {
		name, value := namesAndValues[i], namesAndValues[i+1]
		all.Children = append(all.Children, option{Type: "QString", Name: name, Value: value})
	}
	return all
}

// quoted writes a field's name as an expression reads it.
func quoted(field string) string { return `"` + strings.ReplaceAll(field, `"`, `""`) + `"` }

func decimal(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
