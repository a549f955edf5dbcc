// Package qml writes themes as QGIS layer styles.
package qml

import (
	"encoding/xml"
	"fmt"
	"math"
	"strconv"

	"github.com/scrpipe/scrpipe/output/internal/theme"
)

// Layer is what a style must know of the layer that it draws.
type Layer struct {
	Dimensions int // of its shapes: 0 points, 1 lines, 2 polygons
	Rows       int
	Aliases    []Alias
}

// Alias is the name that QGIS shows for a stored field. QGIS ignores an alias whose field is absent.
type Alias struct {
	Field string `xml:"field,attr"`
	Name  string `xml:"name,attr"`
}

type document struct {
	XMLName    xml.Name `xml:"qgis"`
	Version    string   `xml:"version,attr"`
	Categories string   `xml:"styleCategories,attr"`
	Renderer   renderer `xml:"renderer-v2"`
	Aliases    []Alias  `xml:"aliases>alias"`
}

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
	Name  int    `xml:"name,attr"`
	Type  string `xml:"type,attr"`
	Layer struct {
		Class   string `xml:"class,attr"`
		Options option `xml:"Option"`
	} `xml:"layer"`
}

type option struct {
	Type     string   `xml:"type,attr"`
	Name     string   `xml:"name,attr,omitempty"`
	Value    string   `xml:"value,attr,omitempty"`
	Children []option `xml:"Option"`
}

// Encode returns the style that draws a layer in a theme.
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
		r.Categories = append(r.Categories, entry{Value: new(""), Label: "No result", Symbol: len(r.Symbols), Render: true})
		r.Symbols = append(r.Symbols, layer.symbol(len(r.Symbols), theme.NoResult))
	}
	text, err := xml.MarshalIndent(document{Version: "3.22.0", Categories: "Symbology|Fields", Renderer: r, Aliases: layer.Aliases}, "", " ")
	if err != nil {
		return "", fmt.Errorf("encoding the style of %s: %w", t.Field, err)
	}
	return "<!DOCTYPE qgis>\n" + string(text) + "\n", nil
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
		s.Layer.Options = options("name", "circle", "color", color, "size", strconv.FormatFloat(millimetres, 'f', 1, 64),
			"outline_color", outline, "outline_width", "0.1")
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
		all.Children = append(all.Children, option{Type: "QString", Name: namesAndValues[i], Value: namesAndValues[i+1]})
	}
	return all
}

func decimal(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
