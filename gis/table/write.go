package table

import (
	"cmp"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/rows"
	"github.com/scrpipe/scrpipe/gis/internal/sidecar"
	"github.com/scrpipe/scrpipe/gis/internal/wkt"
	"github.com/scrpipe/scrpipe/internal/numeral"
)

var gdalTypes = map[gis.Kind]string{
	gis.Integer: "Integer64", gis.Real: "Real", gis.Boolean: "Integer(Boolean)",
	gis.Date: "Date", gis.DateTime: "DateTime",
}

// Write writes UTF-8 CSV, with any geometry as a last column of WKT. The column
// types go in a .csvt and the CRS in a .prj, where GDAL and QGIS look for them.
func Write(path string, l *gis.Layer, _ gis.WriteOptions) (written gis.Written, err error) {
	written.Fields = l.Names()
	var head []byte
	var types []string
	for _, c := range l.Columns {
		head = append(appendText(head, c.Name), ',')
		types = append(types, cmp.Or(gdalTypes[c.Kind], "String"))
	}
	if l.Geometry != nil {
		name := "WKT"
		for slices.ContainsFunc(written.Fields, func(field string) bool { return strings.EqualFold(field, name) }) {
			name = "_" + name
		}
		head, types = append(head, name+","...), append(types, "WKT")
		if written.Warnings, err = sidecar.WriteCRS(path, l.CRS); err != nil {
			return written, err
		}
	}
	if err := os.WriteFile(sidecar.Name(path, ".csvt"), []byte(strings.Join(types, ",")+"\n"), 0o666); err != nil {
		return written, err
	}
	return written, rows.WriteFile(path, endLine(head), l.Rows, func(out []byte, from, to int) []byte {
		var numbers rows.Numbers
		for row := from; row < to; row++ {
			for _, c := range l.Columns {
				switch {
				case c.IsNull(row):
				case c.Kind == gis.Real:
					out = numbers.Append(out, c.Reals[row])
				case c.Kind == gis.Integer:
					out = strconv.AppendInt(out, c.Ints[row], 10)
				default:
					out = appendText(out, c.String(row))
				}
				out = append(out, ',')
			}
			if l.Geometry != nil {
				if l.Geometry[row] != nil {
					out = append(wkt.Append(append(out, '"'), l.Geometry[row], l.Heights(row)), '"')
				}
				out = append(out, ',')
			}
			out = endLine(out)
		}
		return out
	}, "")
}

// endLine replaces the comma after the last field.
func endLine(out []byte) []byte { return append(out[:max(len(out)-1, 0)], '\n') }

func appendText(out []byte, text string) []byte {
	if runsAsFormula(text) {
		text = "'" + text
	}
	// A semicolon or tab would start a new cell in a spreadsheet that splits on it.
	if strings.ContainsAny(text, ",\"\r\n;\t") || strings.HasPrefix(text, " ") {
		text = `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	return append(out, text...)
}

func runsAsFormula(text string) bool {
	if text == "" || text[0] > '@' && text[0] < 0x80 {
		return false
	}
	cleaned := numeral.Clean(text)
	if _, isNumber := numeral.Canonical(cleaned, '.'); isNumber || cleaned == "" || cleaned == "-" {
		return false
	}
	return strings.ContainsAny(cleaned[:1], "=+-@") || text[0] == '\t' || text[0] == '\r'
}
